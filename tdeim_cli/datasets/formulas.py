"""The paper's tensors that come from formulas."""

import math
from collections.abc import Callable

import numpy as np

from ..base import memory
from ..base.arrays import Array, Shape, Tensor, shape_text
from ..base.errors import InputError
from ..base.threads import map_threads

FUNCTIONS: dict[str, Callable[[Array, Array], Array]] = {
    "exponential": lambda x, y: -np.exp(-0.5 * (x**2 + y**2)),
    "rastrigin": lambda x, y: (
        20 + x**2 + y**2 - 10 * (np.cos(2 * np.pi * x) + np.cos(2 * np.pi * y))
    ),
    # The paper drops the second exponent.
    "booth": lambda x, y: (x + 2 * y - 7) ** 2 + (2 * x + y - 5) ** 2,
    "matyas": lambda x, y: 0.26 * (x**2 + y**2) - 0.48 * x * y,
    "easom": lambda x, y: -np.cos(x) * np.cos(y) * np.exp(-((x - np.pi) ** 2 + (y - np.pi) ** 2)),
}


def synthetic(shape: Shape, power: float) -> Tensor:
    """X(i, j, k) = (iᵖ + jᵖ + kᵖ)^(−1/p), with indices from 1."""
    memory.require(shape, np.float64, "The synthetic tensor")
    if max(power * math.log2(max(shape)), 2 / power) > 900:
        raise InputError(f"The power {power:g} leaves float64's range. Choose one nearer to 1.")
    i, j, k = np.ix_(*(np.arange(1.0, side + 1) ** power for side in shape))
    total = np.empty(shape)

    def fill(row: int) -> None:
        np.power(i[row] + j[0] + k[0], -1 / power, out=total[row])

    map_threads(fill, range(shape[0]), size=total.size)
    return total


def function_tensor(name: str, shape: Shape) -> Tensor:
    """f on a square integer grid from 1, x along the columns, reshaped as MATLAB does."""
    memory.require(shape, np.float64, f"The {name} tensor")
    side = math.isqrt(math.prod(shape))
    if side**2 != math.prod(shape):
        raise InputError(
            f"The shape {shape_text(shape)} does not hold a square grid. "
            "Choose sides whose product is a square, such as [100, 100, 100]."
        )
    grid = np.arange(1.0, side + 1)
    return FUNCTIONS[name](grid[None, :], grid[:, None]).reshape(shape, order="F")

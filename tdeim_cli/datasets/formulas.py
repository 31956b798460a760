"""The paper's tensors that come from formulas."""

import hashlib
import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..base import memory
from ..base.arrays import Array, Shape, Tensor, shape_text
from ..base.errors import InputError
from ..base.threads import map_threads
from .shipped import shipped

# float64 reaches from about 2^−1022 to 2^1024. Staying within 2^±900 leaves room for sums.
LARGEST_EXPONENT = 900


def synthetic(shape: Shape, power: float) -> Tensor:
    """Return the tensor X(i, j, k) = (iᵖ + jᵖ + kᵖ)^(−1/p), with indices from 1 and p = `power`."""
    memory.require(shape, np.float64, "The synthetic tensor")
    _check_power(power, shape)
    i_powers, j_powers, k_powers = (np.arange(1.0, side + 1) ** power for side in shape)
    tensor = np.empty(shape)

    def fill_row(row: int) -> None:
        """Compute one horizontal slice in place."""
        sums = i_powers[row] + j_powers[:, None] + k_powers  # (n, n3)
        np.power(sums, -1 / power, out=tensor[row])

    map_threads(fill_row, range(len(tensor)), size=tensor.size)
    return tensor


def _check_power(power: float, shape: Shape) -> None:
    """Raise an InputError if the synthetic tensor would overflow or underflow with this power."""
    # A large p makes iᵖ huge. A small p makes the values tiny: about 3^(−1/p), or above 2^(−2/p).
    overflow_exponent = power * math.log2(max(shape))
    underflow_exponent = 2 / power
    if max(overflow_exponent, underflow_exponent) > LARGEST_EXPONENT:
        raise InputError(
            f"The power {power:g} exceeds the range of float64. Choose one closer to 1."
        )


def _exponential(x: Array, y: Array) -> Array:
    """Return the exponential function, a bell turned upside down."""
    values: Array = -np.exp(-0.5 * (x**2 + y**2))
    return values


def _rastrigin(x: Array, y: Array) -> Array:
    """Return Rastrigin's function, a bowl with ripples."""
    values: Array = 20 + x**2 + y**2 - 10 * (np.cos(2 * np.pi * x) + np.cos(2 * np.pi * y))
    return values


def _booth(x: Array, y: Array) -> Array:
    """Return Booth's function, a quadratic. The paper prints it without the second exponent."""
    values: Array = (x + 2 * y - 7) ** 2 + (2 * x + y - 5) ** 2
    return values


def _matyas(x: Array, y: Array) -> Array:
    """Return Matyas's function, a quadratic with a long, flat valley."""
    values: Array = 0.26 * (x**2 + y**2) - 0.48 * x * y
    return values


def _easom(x: Array, y: Array) -> Array:
    """Return Easom's function, which is flat except for a narrow well at (π, π)."""
    values: Array = -np.cos(x) * np.cos(y) * np.exp(-((x - np.pi) ** 2 + (y - np.pi) ** 2))
    return values


# Standard test functions of optimisation, by the names that settings give them.
FUNCTIONS: dict[str, Callable[[Array, Array], Array]] = {
    "exponential": _exponential,
    "rastrigin": _rastrigin,
    "booth": _booth,
    "matyas": _matyas,
    "easom": _easom,
}


def function_tensor(name: str, shape: Shape) -> Tensor:
    """Return one of FUNCTIONS on a square grid of the integers from 1, reshaped to a tensor.

    x runs along the grid's columns, and the reshaping goes column by column, as in MATLAB.
    """
    memory.require(shape, np.float64, f"The {name} tensor")
    size = math.prod(shape)
    side = math.isqrt(size)
    if side**2 != size:
        raise InputError(
            f"The shape {shape_text(shape)} cannot be filled from a square grid. "
            "Choose sides whose product is a square, such as [100, 100, 100]."
        )
    points = np.arange(1.0, side + 1)
    x = points[None, :]
    y = points[:, None]
    values = FUNCTIONS[name](x, y)  # (side, side)
    return values.reshape(shape, order="F")


def named_tensors() -> dict[str, Callable[[], Tensor]]:
    """Return a function that computes each of the paper's tensors, by names such as "synth3"."""
    synth = shipped("experiments/synth.yaml")
    optfuncs = shipped("experiments/optfuncs.yaml")
    tensors: dict[str, Callable[[], Tensor]] = {}
    for power in synth["powers"]:
        tensors[f"synth{power:g}"] = partial(synthetic, tuple(synth["shape"]), power)
    for name in optfuncs["functions"]:
        tensors[name] = partial(function_tensor, name, tuple(optfuncs["shape"]))
    return tensors


def formula_identity(name: str, x: Tensor) -> dict[str, Any]:
    """Return what a run's record says of a tensor that comes from no file."""
    checksum = hashlib.sha256(np.ascontiguousarray(x).data)
    return {"name": name, "sha256": checksum.hexdigest()}

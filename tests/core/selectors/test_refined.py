import numpy as np
import pytest

import tdeim_cli as td
from tdeim_cli.core.selectors.refined import Exchange
from tdeim_cli.core.tubal.transform import RealFourier
from tdeim_cli.datasets.formulas import synthetic
from tests import reference


@pytest.mark.parametrize("seed", range(40))
def test_refined_is_never_worse_than_tdeim(seed):
    rng = np.random.default_rng(seed)
    shape = (*rng.integers(2, 40, 2), rng.integers(1, 7))
    x = [
        rng.normal(size=shape),
        reference.low_rank(rng, shape, 3),
        rng.normal(size=shape) * (rng.random(shape) < 0.03),
        synthetic(shape, 3),
    ][seed % 4]
    rank, basis = rng.integers(1, min(shape[:2]) + 1), "randomized" if seed % 5 == 0 else "auto"
    refined, plain = (td.cur(x, rank, selector=s, basis=basis) for s in ("refined", "tdeim"))
    assert refined.abs_error <= plain.abs_error
    assert len(set(refined.rows)) == len(set(refined.cols)) == rank


@pytest.mark.parametrize("n3", [1, 3, 4])
@pytest.mark.parametrize("own_target", [True, False])
def test_the_gain_formula_is_the_fall_in_the_directly_computed_error(rng, n3, own_target):
    x = rng.normal(size=(10, 7, n3))
    target = x if own_target else rng.normal(size=(3, 7, n3))

    def squared_error(rows):
        kept = reference.product(target, reference.pseudoinverse(x[rows]), x[rows])
        return np.linalg.norm(target - kept) ** 2

    fourier = RealFourier((n3,))
    stacks = fourier.forward(x), fourier.forward(target)
    exchange, start = Exchange(*stacks, fourier.weights, np.arange(3)), [0, 1, 2]
    for _ in range(2):  # The second round checks the state that the swaps have updated.
        picks, benefits = exchange.picks.tolist(), exchange.benefits(slice(None))
        for (position, row), benefit in np.ndenumerate(benefits):
            swapped = [*picks[:position], row, *picks[position + 1 :]]
            fall = squared_error(picks) - squared_error(swapped)
            assert benefit == pytest.approx(max(fall, 0), abs=1e-9)
        exchange.swap_round()
    assert squared_error(exchange.picks) < squared_error(start)


@pytest.mark.parametrize(
    ("file", "rank", "target"),
    [
        (None, 5, 0.0100),
        (None, 15, 2.0e-5),
        ("lena.bmp", 20, 0.130),
        ("peppers.bmp", 20, 0.161),
        ("suzie_qcif.mat", 10, 0.106),
        ("suzie_qcif.mat", 40, 0.0385),
        ("foreman_176x144.yuv", 40, 0.0520),
    ],
)
def test_refined_meets_its_targets(real_file, file, rank, target):
    x = td.read_tensor(real_file(file)) if file else synthetic((300, 400, 300), 3)
    restored = td.cur(x, rank, selector="refined").reconstruct()
    assert np.linalg.norm(x - restored) <= target * np.linalg.norm(x)

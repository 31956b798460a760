"""Claims that hold for any tensor."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import tdeim_cli as td
from tdeim_cli.core.factors.middle import MIDDLES
from tdeim_cli.core.selectors.registry import SELECTORS
from tdeim_cli.core.tubal.bases import TINY_SIDE
from tdeim_cli.datasets.formulas import synthetic
from tests import reference

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=120)
KINDS = ("noise", "decaying", "low rank", "smooth", "sparse")
LARGER_SIDES = st.integers(TINY_SIDE + 1, 2 * TINY_SIDE)  # where `auto` takes its shortcuts
ANY_SIDES = st.integers(1, TINY_SIDE) | LARGER_SIDES


def tensor(rng, kind, shape):
    if kind == "smooth":
        return synthetic(shape, rng.choice([1, 2, 3, 5]))
    if kind == "decaying":
        return reference.with_singular_values(
            rng, shape, rng.uniform(0.2, 0.9) ** np.arange(min(shape[:2]))
        )
    if kind == "low rank":
        return reference.low_rank(rng, shape, rng.integers(1, 4))
    return rng.normal(size=shape) * (rng.random(shape) < (0.05 if kind == "sparse" else 1))


@st.composite
def cases(draw, kinds=KINDS, sides=ANY_SIDES):
    """A tensor, its scale and a rank."""
    shape = draw(st.tuples(sides, sides, st.integers(1, 9)))
    x = tensor(
        np.random.default_rng(draw(st.integers(0, 999))), draw(st.sampled_from(kinds)), shape
    )
    dtype = np.dtype(draw(st.sampled_from(["f8", "f8", ">f8", "f4", "i4", np.longdouble])))
    scale = draw(st.sampled_from([1, 1e-150, 1e150])) if dtype.itemsize >= 8 else 1e4
    x = (x * scale).astype(dtype, order=draw(st.sampled_from("CF")))
    return (
        x[:: draw(st.sampled_from([1, -1]))],
        scale,
        np.int64(draw(st.integers(1, min(shape[:2])))),
    )


def true_error(x, fit, scale=1):
    x = x.astype(float) / scale
    return np.linalg.norm(x - fit.reconstruct() / scale) / (np.linalg.norm(x) or 1)


@seeded
@given(cases(), st.sampled_from(list(SELECTORS)), st.sampled_from(list(MIDDLES)))
def test_the_error_is_true_picks_are_distinct_and_saving_changes_nothing(case, selector, middle):
    x, scale, rank = case
    fit = td.cur(x, rank, selector=selector, middle=middle)
    truth = true_error(x, fit, scale)
    assert abs(fit.rel_error - truth) <= 1e-3 * truth + 1e-14
    assert len(set(fit.rows)) == len(set(fit.cols)) == rank
    td.save(fit, "fit.npz")
    loaded = td.load("fit.npz")
    assert_array_equal(loaded.reconstruct(), fit.reconstruct())
    assert (loaded.rel_error, loaded.C.dtype) == (fit.rel_error, fit.C.dtype)


@seeded
@given(cases(), st.floats(0.1, 12))
def test_a_tolerance_is_met(case, digits):
    x, scale, _ = case
    assert true_error(x, td.cur(x, tol=10**-digits), scale) <= 1.001 * 10**-digits + 1e-14


@seeded
@given(cases(("noise", "decaying"), LARGER_SIDES))
def test_auto_agrees_with_exact(case):
    x, _, rank = case
    auto, exact = (td.cur(x, min(rank, 8), basis=basis) for basis in ("auto", "exact"))
    assert (auto.rows.tolist(), auto.cols.tolist()) == (exact.rows.tolist(), exact.cols.tolist())

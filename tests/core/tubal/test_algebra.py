import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import tdeim_cli as td
from tests import reference
from tests.reference import circulant

each_parity = pytest.mark.parametrize("n3", [1, 2, 5, 6])


@each_parity
def test_the_algebra_is_that_of_block_circulant_matrices(rng, n3):
    a, b = rng.normal(size=(4, 3, n3)), rng.normal(size=(3, 3, n3))
    assert_allclose(circulant(td.tprod(a, b)), circulant(a) @ circulant(b), atol=1e-12)
    assert_array_equal(circulant(td.ttranspose(a)), circulant(a).T)
    assert_array_equal(circulant(td.teye(3, n3)), np.eye(3 * n3))
    assert_allclose(circulant(td.tinv(b)), np.linalg.inv(circulant(b)), atol=1e-10)
    assert_allclose(circulant(td.tpinv(a)), np.linalg.pinv(circulant(a)), atol=1e-10)


def test_pseudoinverse_leaves_fourier_slices_of_pure_rounding_alone(rng):
    still = np.repeat(rng.normal(size=(5, 3, 1)), 7, axis=2)
    assert_allclose(td.tpinv(still), reference.pseudoinverse(still), atol=1e-12)


@each_parity
@pytest.mark.parametrize("basis", ["auto", "exact"])
def test_tsvd_is_orthonormal_diagonal_and_optimal(rng, n3, basis):
    x = rng.normal(size=(40, 30, n3))
    u, s, v = td.tsvd(x, rank=6, basis=basis)
    for side in (u, v):
        assert_allclose(circulant(side).T @ circulant(side), np.eye(6 * n3), atol=1e-12)
    assert not s[~np.eye(6, dtype=bool)].any()
    error = np.linalg.norm(x - reference.product(u, s, td.ttranspose(v)))
    assert error == pytest.approx(reference.optimal_error(x, 6), rel=1e-12)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: td.tprod(np.ones((2, 3, 4)), np.ones((3, 2, 5))), "Cannot multiply"),
        (lambda: td.tinv(np.ones((3, 3, 2))), "singular"),
        (lambda: td.tinv(np.ones((3, 2, 2))), "not square"),
        (lambda: td.tpinv(np.full((2, 2, 2), np.nan)), "8 NaN"),
        (lambda: td.teye(0, 3), "at least 1"),
        (lambda: td.tsvd(np.ones((2, 3, 4)), 3), "from 1 to 2"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_tsvd_keeps_the_scale(rng, scale):
    x = rng.normal(size=(5, 4, 3))
    assert_allclose(td.tsvd(x * scale)[1] / scale, td.tsvd(x)[1])


def test_tinv_draws_the_line_at_rounding():
    assert td.tinv(np.diag([1, 1e-14]))[1, 1, 0] == pytest.approx(1e14)
    with pytest.raises(ValueError, match="singular"):
        td.tinv(np.diag([1, 1e-16]))

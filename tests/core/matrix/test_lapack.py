"""With 64-bit integers in LAPACK, the results come by another route."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import tdeim_cli as td
from tdeim_cli.core.matrix import lapack


@pytest.fixture(autouse=True)
def long_integers(monkeypatch):
    name_of = lapack._capsule_name
    monkeypatch.setattr(lapack, "_capsule_name", lambda c: name_of(c).replace(b"int", b"int64_t"))
    monkeypatch.setattr(lapack, "_routine", lapack._routine.__wrapped__)  # without its cache
    with pytest.raises(lapack.UnsupportedLapackError):
        lapack.call_lapack("dsterf", 1, np.ones(1), np.ones(1))


def test_cur_falls_back_to_the_full_svd(rng):
    x = rng.normal(size=(60, 70, 4))
    assert_array_equal(td.cur(x, 20).rows, td.cur(x, 20, basis="exact").rows)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_the_inverse_of_a_gram_matrix(rng, dtype):
    a = rng.normal(size=(9, 5)).astype(dtype)
    inverse = lapack.ridge_inverse(a @ a.T, 2.0)
    assert inverse.dtype == dtype
    assert_allclose(inverse @ (a @ a.T + 2 * np.eye(9)), np.eye(9), atol=1e-5)

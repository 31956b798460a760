"""Arrays as people have them."""

import sys
from dataclasses import dataclass
from types import SimpleNamespace

import ml_dtypes
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from numpy.testing import assert_array_equal

import tdeim_cli as td

X = np.random.default_rng(0).normal(size=(8, 6, 4))


@dataclass
class Parameter:
    """Refuses what a PyTorch parameter refuses. `make bench` checks PyTorch itself."""

    values: np.ndarray
    dtype: str
    layout: str = "torch.strided"

    @property
    def shape(self):
        return self.values.shape

    def is_floating_point(self):
        return "float" in self.dtype

    def to(self, dtype):
        return Parameter(self.values.astype(dtype), dtype)

    def numpy(self, force=False):
        if not force or self.dtype == "bfloat16":
            raise TypeError("It requires grad, or its type is unsupported.")
        return self.values

    def __array__(self, *_, **__):
        return self.numpy()


def test_pytorch_parameters_and_short_floats(monkeypatch):
    types = {name: name for name in ("float16", "float32", "float64", "complex32", "complex64")}
    monkeypatch.setitem(sys.modules, "torch", SimpleNamespace(Tensor=Parameter, **types))
    assert_array_equal(td.cur(Parameter(X, "float64"), 2).U, td.cur(X, 2).U)
    assert_array_equal(td.fill(Parameter(X, "float64")).tensor, X)
    rows = [Parameter(row, "float64") for row in X]
    assert_array_equal(td.cur(rows, 2).U, td.cur(X, 2).U)
    assert_array_equal(td.fill(rows).tensor, X)
    rounded = X.astype(ml_dtypes.bfloat16)
    assert_array_equal(td.cur(Parameter(rounded, "bfloat16"), 2).U, td.cur(rounded, 2).U)
    with pytest.raises(ValueError, match=r"sparse array.*to_dense\(\)"):
        td.cur(Parameter(X, "float64", layout="torch.sparse_coo"), 1)


def test_the_bfloat16_of_jax():
    rounded = X.astype(ml_dtypes.bfloat16)
    assert_array_equal(td.cur(rounded, 2).U, td.cur(rounded.astype(float), 2).U)


def test_a_nullable_frame_is_a_matrix_and_its_na_is_missing():
    frame = pd.DataFrame(X[:, :, 0]).assign(count=range(8), flag=X[:, 0, 1] > 0)
    values = frame.to_numpy(float)
    nullable = frame.convert_dtypes()
    assert_array_equal(td.cur(nullable, 2).U, td.cur(values, 2).U)
    nullable.loc[3, "count"] = pd.NA
    values[3, 6] = np.nan
    assert td.cur(nullable, 2).rel_error == td.cur(np.ma.masked_invalid(values), 2).rel_error
    with pytest.raises(ValueError, match="object data"):
        td.cur(nullable.assign(name="a"), 2)


@pytest.mark.parametrize("sparse", [scipy.sparse.csr_array, scipy.sparse.coo_matrix])
@pytest.mark.parametrize(
    "call", [td.deim, td.tsvd, td.fill, lambda x: td.cur(x, 1), lambda x: td.compare(x, 1)]
)
def test_a_sparse_array_is_named_with_the_remedy(sparse, call):
    with pytest.raises(ValueError, match=r"is a sparse array.*toarray\(\)"):
        call(sparse(np.eye(4)))


def test_a_ragged_list_is_refused():
    with pytest.raises(ValueError, match="differ in shape"):
        td.cur([[1, 2], [3]], 1)


@pytest.mark.parametrize(
    "call",
    [
        lambda x, seed: td.cur(x, 5, selector="uniform", seed=seed).rows.tolist(),
        lambda x, seed: td.compare(x, 2, selectors=["uniform"], seed=seed).errors,
        lambda x, seed: td.tsvd(x, 2, basis="randomized", seed=seed)[1].tolist(),
    ],
)
def test_a_generator_as_the_seed_is_reproducible_and_moves_on(rng, call):
    x = rng.normal(size=(40, 30, 2))
    generator = np.random.default_rng(1)
    first, second = call(x, generator), call(x, generator)
    assert first == call(x, np.random.default_rng(1)) != second

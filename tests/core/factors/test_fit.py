"""Indexing a fit, against NumPy's indexing of the block-circulant product."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import basic_indices, integer_array_indices
from numpy.testing import assert_allclose

import tdeim_cli as td
from tdeim_cli.base import memory
from tdeim_cli.core.factors import fit as fit_module
from tests import reference
from tests.kinds import SOME_KINDS

SHAPE = (6, 7, 5)
FIT = td.cur(np.random.default_rng(0).normal(size=SHAPE), (3, 4))
PRODUCT = reference.product(FIT.C, FIT.U, FIT.R)
s_ = np.s_


def assert_same(found, expected):
    assert type(found) is type(expected)
    assert_allclose(found, expected, atol=1e-10, strict=True)


@settings(derandomize=True, deadline=None, max_examples=200, database=None)
@given(st.one_of(basic_indices(SHAPE, allow_newaxis=True), integer_array_indices(SHAPE)))
def test_any_basic_or_integer_index(key):
    assert_same(FIT[key], PRODUCT[key])


@pytest.mark.parametrize(
    "key",
    [
        s_[[4, 0, 4]],
        s_[:, [5, -1], 2],
        s_[[1, 2], :, [0, 3]],
        s_[2, :, [0, 3]],
        s_[[1, 2, 3], [6, 0, 2]],
        s_[[1, 2, 3], None, [6, 0, 2], ::-1],
        s_[[[1], [5]], [[0, 1], [2, 3]], 1:],
        s_[np.arange(6) % 2 == 0, ..., 1],
        s_[np.arange(6) < 3, np.arange(7) > 3],
        s_[[]],
        s_[[], []],
        s_[np.int8(3), np.array(4)],
        np.ix_([3, 1], [0, 6, 2]),
    ],
    ids=repr,
)
def test_arrays_among_the_indices(monkeypatch, key):
    monkeypatch.setattr(fit_module, "BLOCK_VALUES", 40)
    assert_same(FIT[key], PRODUCT[key])


@pytest.mark.parametrize("middle", ["optimal", "factored"])
@pytest.mark.parametrize("kind", SOME_KINDS, ids=str)
def test_every_kind_of_fit(rng, kind, middle):
    fit = td.cur(kind.noise(rng, 6, 7), 3, transform=kind.transform, middle=middle)
    product = kind.algebra.product(fit.C, fit.U, fit.R)
    for key in s_[3, 4], s_[:, 6, 1], s_[1:4, ..., ::-1], s_[[0, 5], [2, 1], ..., -1]:
        assert_same(fit[key], product[key])


def test_a_part_of_a_factored_fit_has_the_reported_error():
    x = 1 / (1.0 + np.indices((60, 70, 20)).sum(axis=0))
    fit = td.cur(x, 20, middle="factored")
    by_rows = np.stack([fit[row] for row in range(60)])
    assert np.linalg.norm(x - by_rows) / np.linalg.norm(x) < 1e-13
    assert np.linalg.norm(x - reference.product(fit.C, fit.U, fit.R)) / np.linalg.norm(x) > 1e-9


@pytest.mark.parametrize(
    ("key", "message"),
    [
        (s_[0, 7], "index 7 is out of bounds for axis 1 with size 7"),
        (s_[..., -6], "axis 2"),
        (s_[0, 0, 0, 0], "Too many indices"),
        (s_[..., 0, ...], "single ellipsis"),
        (s_[1.5], "only integers"),
        ("C", "only integers"),
        (s_[[0, 1], [0, 1, 2]], "do not broadcast"),
        (np.ones(5, bool), "boolean index did not match"),
        (np.ones((6, 7), bool), "nonzero"),
    ],
)
def test_a_wrong_index_is_an_index_error(key, message):
    with pytest.raises(IndexError, match=message):
        FIT[key]


def test_a_fit_cannot_be_unpacked():
    with pytest.raises(TypeError, match="not iterable"):
        iter(FIT)


def test_only_what_is_asked_for_needs_memory(monkeypatch):
    monkeypatch.setattr(fit_module, "BLOCK_VALUES", 1)
    monkeypatch.setattr(memory, "available", lambda: 6 * 7 * 8)
    assert_same(FIT[:, :, 2], PRODUCT[:, :, 2])
    with pytest.raises(ValueError, match=r"That part of the fit \(6×7×2\) needs 672 bytes"):
        FIT[:, :, :2]
    with pytest.raises(ValueError, match="Index the fit"):
        FIT.reconstruct()

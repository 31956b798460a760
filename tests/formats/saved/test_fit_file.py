import errno
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import tdeim_cli as td
from tests import reference

VERSION_1 = Path(__file__).with_name("fit_version_1.npz")


def test_a_file_of_version_1_still_opens():
    x = (np.arange(60).reshape(5, 4, 3) ** 2 % 17).astype(np.uint8)
    fit = td.load(VERSION_1)
    assert (fit.shape, fit.rank, fit.selector) == (x.shape, 2, "tdeim")
    assert_array_equal(fit.C, x[:, fit.cols], strict=True)
    assert np.linalg.norm(x - fit.reconstruct()) == pytest.approx(fit.abs_error)
    assert fit.abs_error == pytest.approx(reference.cur_error(x * 1.0, fit.rows, fit.cols))


def test_a_saved_fit_opens_with_numpy_alone(rng):
    td.save(fit := td.cur(rng.normal(size=(6, 7, 4)), 3), "new/folder/x.npz")
    with np.load("new/folder/x.npz", allow_pickle=False) as file:
        arrays = dict(file)
    assert arrays["format_version"] == 1
    assert_allclose(reference.product(*(arrays[name] for name in "CUR")), fit.reconstruct())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 5}, "version 5, newer"),
        ({"format_version": 4}, "no array transform"),
        ({"U": np.ones((2, 2, 3), complex)}, "U has the wrong shape or type"),
        ({"format_version": None}, "not a saved fit"),
        ({"U": None}, "no array U"),
        ({"U": np.ones((3, 3, 3))}, "do not fit together"),
        ({"U": np.full((2, 2, 3), np.nan)}, "NaN"),
        ({"rows": [0, 9]}, "do not fit together"),
    ],
)
def test_a_wrong_file_is_refused_by_name(change, message):
    with np.load(VERSION_1) as file:
        np.savez("bad.npz", **{k: v for k, v in (dict(file) | change).items() if v is not None})
    with pytest.raises(ValueError, match=rf"bad\.npz.*{message}"):
        td.load("bad.npz")


def test_a_failed_save_keeps_the_old_file_and_leaves_nothing_else(monkeypatch):
    def fill_the_disk(file, **arrays):
        file.write(b"half")
        raise OSError(errno.ENOSPC, "No space left on device")

    Path("x.npz").write_text("old")
    monkeypatch.setattr(np, "savez_compressed", fill_the_disk)
    with pytest.raises(RuntimeError, match="disk is full"):
        td.save(td.load(VERSION_1), "x.npz")
    assert [(p.name, p.read_text()) for p in Path().iterdir()] == [("x.npz", "old")]


def test_a_fit_of_version_2_and_sensors_of_version_1_still_open():
    x = np.ma.masked_equal(np.arange(60).reshape(5, 4, 3) ** 2 % 17, 8)
    fit = td.load(VERSION_1.with_name("fit_version_2.npz"))
    assert (fit.rows.tolist(), fit.cols.tolist()) == ([0, 3], [1, 2, 3])
    assert np.linalg.norm((x - fit.reconstruct()).compressed()) == pytest.approx(fit.abs_error)
    assert_array_equal(fit._gaps, x.mask)
    sensors = td.load(VERSION_1.with_name("sensors_version_1.npz"))
    line = np.arange(1.0, 6)[:, None, None] * x.data[:1]
    assert_allclose(sensors.recover(line[sensors.rows]), line, atol=1e-8)


def test_fits_of_version_4_still_open():
    x = (np.arange(120).reshape(5, 4, 3, 2) ** 2 % 17).astype(np.uint8)
    swap = np.eye(6)[::-1]
    samples = {"complex": (x + 1j * x[::-1], "dct"), "order_4": (x, "fft"), "matrix": (x, swap)}
    for name, (tensor, transform) in samples.items():
        fit = td.load(VERSION_1.with_name(f"fit_version_4_{name}.npz"))
        algebra = reference.Algebra((3, 2), transform)
        c, r = tensor[:, fit.cols], tensor[fit.rows]
        expected = algebra.product(c, algebra.pseudoinverse(c), tensor, algebra.pseudoinverse(r), r)
        assert_array_equal(fit.transform, transform)
        assert_allclose(fit.reconstruct(), expected, atol=1e-10)


def test_a_fit_of_version_4_with_an_estimated_error_still_opens():
    x = 1 / (1.0 + np.indices((70, 80, 2)).sum(axis=0))
    fit = td.load(VERSION_1.with_name("fit_version_4_estimate.npz"))
    assert fit.error_is_estimate is True
    assert np.linalg.norm(x - fit.reconstruct()) == pytest.approx(fit.abs_error, rel=0.01)
    td.save(fit, "again.npz")
    assert np.load("again.npz")["format_version"] == 4


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"error_is_estimate": "no"}, "error_is_estimate has the wrong shape or type"),
        ({"transform": "haar"}, "transform is invalid"),
        ({"transform": np.tri(6)}, "transform is invalid"),
        ({"transform": "fft"}, "do not fit together"),  # The factors have other slices.
        ({"U": np.ones((2, 2, 3, 2))}, "do not fit together"),
        ({"tube_axes": [2, 2]}, "the tube axes are"),
        ({"tube_axes": [2, 4]}, "the tube axes are"),
        ({"tube_axes": [2]}, "do not fit together"),
        ({"format_version": 3}, "C has the wrong shape or type"),
    ],
)
def test_a_wrong_file_of_version_4_is_refused(change, message):
    name = "matrix" if "fft" in str(change) else "complex"
    with np.load(VERSION_1.with_name(f"fit_version_4_{name}.npz")) as file:
        np.savez("bad.npz", **dict(file) | change)
    with pytest.raises(ValueError, match=message):
        td.load("bad.npz")

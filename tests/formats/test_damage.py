"""A damaged file gives a clean refusal or a correct read, and nothing else."""

import gzip
import struct
import tracemalloc
import zlib
from pathlib import Path

import h5py
import hdf5plugin
import nibabel
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse
from numpy.testing import assert_array_equal
from PIL import Image
from spectral.io import envi

import tdeim_cli as td
from tdeim_cli.base.errors import InputError
from tests.clips import planar_frames, write_video, write_y4m

X = np.random.default_rng(0).integers(0, 256, (4, 6, 3), np.uint8)
IDX = struct.pack(">4I", 0x803, *X.shape) + X.tobytes()
WRITERS = {
    "x.y4m": lambda path: write_y4m(path, X, "C420", 12),
    "x_6x4.yuv": lambda path: path.write_bytes(b"".join(planar_frames(X, 12))),
    "x.idx": lambda path: path.write_bytes(IDX),
    "x.gz": lambda path: path.write_bytes(gzip.compress(IDX, mtime=0)),
    "x.npz": lambda path: np.savez(path, x=X, decoy=np.eye(3)),
    "z.npz": lambda path: np.savez_compressed(path, x=X),
}


def readings(path, variants, read):
    for data in variants:
        path.write_bytes(data)
        try:
            yield read(path)
        except InputError as error:
            assert path.stem + "." in str(error)  # noqa: PT017


def flips(data, seed):
    rng = np.random.default_rng(seed)
    for place in range(len(data)):
        yield data[:place] + bytes([data[place] ^ rng.integers(1, 256)]) + data[place + 1 :]


@pytest.mark.parametrize("name", WRITERS)
def test_a_file_that_is_cut_off_or_padded(name):
    WRITERS[name](path := Path(name))
    whole = path.read_bytes()
    variants = [whole[:length] for length in range(len(whole) + 1)] + [whole + b"junk"]
    found = list(readings(path, variants, td.read_tensor))
    assert found
    for x in found:
        # A clip that ends between two frames is a shorter clip.
        assert_array_equal(x, X[:, :, : x.shape[2]] if name[-4:] in (".y4m", ".yuv") else X)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", WRITERS)
def test_a_file_with_one_wrong_byte(name, seed):
    WRITERS[name](path := Path(name))
    has_checksum = path.suffix in (".gz", ".npz")
    assert_array_equal(td.read_tensor(path), X)
    found = list(readings(path, flips(path.read_bytes(), seed), td.read_tensor))
    # Each sample may be wrong unnoticed. With a checksum, only such bytes as a date may be.
    assert len(found) >= (1 if has_checksum else X.size)
    for x in found:
        # Without a checksum, a wrong sample is a valid file, as is IDX's type for signed bytes.
        assert x.shape == X.shape
        assert np.count_nonzero(x.view(np.uint8) != X) <= (0 if has_checksum else 1)


def test_a_saved_fit_with_one_wrong_byte_or_cut_off():
    td.save(fit := td.cur(X, 2), path := Path("fit.npz"))
    whole = path.read_bytes()
    variants = [*list(flips(whole, 0))[::3], *(whole[:n] for n in range(0, len(whole), 29)), whole]
    loaded = list(readings(path, variants, td.load))
    assert 1 < len(loaded) < len(variants) / 2  # the whole file, and those with a wrong date or so
    assert_array_equal(td.load(path).rows, fit.rows)  # The last variant is the whole file.
    for found in loaded:
        assert_array_equal(found.reconstruct(), fit.reconstruct())
        assert (found.rows.tolist(), found.abs_error) == (fit.rows.tolist(), fit.abs_error)


def write_netcdf(path):
    with scipy.io.netcdf_file(path, "w") as file:
        for name, side in zip("abc", X.shape, strict=True):
            file.createDimension(name, None if name == "a" else side)
        file.createVariable("x", "i2", tuple("abc"))[:] = X


def write_zstd(path):
    with h5py.File(path, "w") as file:
        file.create_dataset("x", data=X, fletcher32=True, **hdf5plugin.Zstd())


FRAMES = [Image.fromarray(X[:, :, k]) for k in range(3)]
OTHERS = {
    "x.nc": write_netcdf,
    "x.h5": write_zstd,
    "x.nii": lambda path: nibabel.save(nibabel.Nifti1Image(X, None), path),
    "x.nii.gz": lambda path: nibabel.save(nibabel.Nifti1Image(X, None), path),
    "x.hdr": lambda path: envi.save_image(str(path), X),
    "x.mat": lambda path: scipy.io.savemat(path, {"s": {"x": X}}, do_compression=True),
    "plain.mat": lambda path: scipy.io.savemat(path, {"s": {"x": X, "title": "text"}}),
    "x.tif": lambda path: Image.fromarray(X).save(path),
    "x.mkv": lambda path: write_video(path, X, "ffv1"),
    "x.ppm": lambda path: Image.fromarray(X).save(path),
    "x.png": lambda path: FRAMES[0].save(path, save_all=True, append_images=FRAMES[1:]),
    "x.nut": lambda path: write_video(path, X, "ffv1"),
}


@pytest.mark.parametrize("name", OTHERS)
def test_seeded_damage_is_refused_quickly_and_in_little_memory(name):
    OTHERS[name](path := Path(name))
    whole = path.read_bytes()
    step = len(whole) // 100 + 1
    assert_array_equal(td.read_tensor(path), X)
    tracemalloc.start()
    try:
        cuts = [whole[:length] for length in range(0, len(whole), step)]
        for x in readings(path, cuts, td.read_tensor):
            assert_array_equal(x, X[:, :, : x.shape[2]] if name in ("x.nut", "x.mkv") else X)
        for x in readings(path, list(flips(whole, 0))[::step], td.read_tensor):
            assert not name.endswith((".gz", ".png")) or np.array_equal(x, X)
        assert tracemalloc.get_traced_memory()[1] < 2**28
    finally:
        tracemalloc.stop()


TABLE = pd.DataFrame(X[:, :, 0] / 4, pd.date_range("2024-03-01", periods=4), list("abcdef"))


@pytest.mark.parametrize("name", ["x.csv.gz", "x.xlsx"])
def test_a_packed_table_is_read_whole_or_called_damaged(name):
    path = Path(name)
    (TABLE.to_excel if path.suffix == ".xlsx" else TABLE.to_csv)(path)
    whole = path.read_bytes()
    step = len(whole) // 300 + 1
    cuts = [whole[:length] for length in range(0, len(whole), step)]
    found = list(readings(path, [*cuts, *list(flips(whole, 0))[::step], whole], td.read_tensor))
    assert found
    for x in found:
        assert_array_equal(x[:, :, 0], TABLE.T)
    path.write_bytes(whole[:-30])
    with pytest.raises(InputError, match="damaged or truncated"):
        td.read_tensor(path)


@pytest.mark.parametrize("seed", range(3))
def test_a_text_table_with_one_wrong_byte_gets_a_refusal_of_its_own_or_a_reading(seed):
    path = Path("x.dat")
    TABLE.to_csv(path)
    assert_array_equal(td.read_tensor(path)[:, :, 0], TABLE.T)
    refusals = []
    for data in flips(path.read_bytes(), seed):
        path.write_bytes(data)
        try:
            assert td.read_tensor(path).ndim == 3
        except InputError as error:
            refusals.append(str(error))
    assert 0 < len(refusals) < path.stat().st_size
    # That is how an error that the reader did not foresee is worded.
    assert [refusal for refusal in refusals if "not supported" in refusal] == []


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("x.ppm", b"6 4", b"999999 999999"),
        ("x.hdr", b"lines = 4", b"lines = 999999999999"),
        ("x.nii", struct.pack("<4h", 3, *X.shape), struct.pack("<4h", 3, *[32000] * 3)),
        ("x.nc", b"CDF\1\0\0\0\4", b"CDF\1\x7f\0\0\4"),
    ],
)
def test_a_header_that_promises_terabytes(name, old, new):
    OTHERS[name](path := Path(name))
    path.write_bytes(path.read_bytes().replace(old, new, 1))
    with pytest.raises(InputError, match="promises"):
        td.read_tensor(path)


MATRICES = {
    "dense": X / 2,
    "nested": {"title": "text", "x": X},
    "sparse": scipy.sparse.csc_array(X[:, :, 0] / 2),
}


@pytest.mark.parametrize("kind", MATRICES)
def test_no_wrong_bit_in_a_mat_file_crashes_the_process_or_changes_many_values(kind):
    scipy.io.savemat(path := Path("x.mat"), {"x": MATRICES[kind]})
    whole, sound = path.read_bytes(), td.read_tensor(path)
    variants = [
        whole[:place] + bytes([whole[place] ^ bit]) + whole[place + 1 :]
        for place in range(128, min(len(whole), 400))
        for bit in (1, 2, 8, 128)
    ]
    found = list(readings(path, variants, td.read_tensor))
    assert 100 < len(found) < len(variants)
    if kind != "sparse":  # There, one wrong index can move a whole column.
        same_type = [x for x in found if x.dtype == sound.dtype]
        assert max(np.count_nonzero(x != sound) for x in same_type) == 1


def test_a_wrong_type_tag_in_a_compressed_mat_file_is_named():
    scipy.io.savemat(path := Path("x.mat"), {"x": X / 2})
    whole = bytearray(path.read_bytes())
    whole[185] ^= 2
    packed = zlib.compress(whole[128:])
    path.write_bytes(whole[:128] + struct.pack("<2I", 15, len(packed)) + packed)
    with pytest.raises(InputError, match=r"damaged .* unknown data type 521"):
        td.read_tensor(path)


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("x.hdr", b"lines = 4", b"lines = four", "'four' in place of a number"),
        ("x.mkv", b"\x18\x53\x80\x67", b"\0\0\0\0", "no Matroska segment"),
        ("x.tif", b"\x06\x01\x03\0\1\0\0\0\2", b"\x06\x01\x03\0\1\0\0\0\x2e", "model 46"),
        ("x.tif", b"\x06\x01\x03\0\1", b"\x06\x01\x03\0\2", "in place of a number"),
    ],
)
def test_nonsense_that_our_own_code_meets_is_the_files_fault(name, old, new, cause):
    OTHERS[name](path := Path(name))
    path.write_bytes(path.read_bytes().replace(old, new, 1))
    with pytest.raises(InputError, match=cause):
        td.read_tensor(path)

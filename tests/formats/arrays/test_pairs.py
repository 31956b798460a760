"""ENVI and NIfTI under other names and in other layouts, and HDF5 through links."""

import gzip
import shutil
from pathlib import Path

import h5py
import nibabel
import numpy as np
import pytest
import zarr
from numpy.testing import assert_array_equal
from spectral.io import envi

import tdeim_cli as td
from tests.scientific import read_map

X = np.arange(60, dtype="u2").reshape(3, 4, 5)


@pytest.mark.parametrize(
    ("header", "cube"),
    [
        ("x.hdr", "x.envi"),
        ("x.hdr", "x.cube"),
        ("x.hdr", "x.RFL"),
        ("x.cube.hdr", "x.cube"),
        ("X.Hdr", "x.Img"),
        ("x.v2.hdr", "x.v2"),
        ("x.v2.hdr", "x.v2.sli"),
    ],
)
def test_an_envi_cube_under_any_name_beside_other_files(header, cube):
    envi.save_image("made.hdr", X)
    Path("made.hdr").rename(header)
    Path("made.img").rename(cube)
    for other in ("x.sta", "x.txt", "x.log"):
        Path(other).write_text("statistics")
    np.save("x.npy", X + 1)
    assert_array_equal(td.read_tensor(header), X)
    assert_array_equal(td.read_tensor(cube), X)
    assert_array_equal(td.read_tensor("x.npy"), X + 1)
    Path(cube).unlink()
    with pytest.raises(ValueError, match="absent"):
        td.read_tensor(header)


def test_of_two_cubes_that_of_the_right_size_is_taken():
    envi.save_image("x.hdr", X, ext=".dat")
    Path("x.img").write_bytes(bytes(1000))
    assert_array_equal(td.read_tensor("x.hdr"), X)


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_an_envi_header_in_any_encoding(cli, encoding, newline):
    envi.save_image("x.hdr", X)
    more = "; bands = 9\ndata ignore value =\n"
    more += "Wavelength  Units = µm\ndescription = {\n at 20 °C,\n lines = 7}\n"
    text = Path("x.hdr").read_text() + more
    Path("x.hdr").write_text(text, encoding, newline=newline)
    assert_array_equal(td.read_tensor("x.hdr"), X)
    assert_array_equal(td.read_tensor("x.img"), X)
    cli("fill", "x.hdr", "-o", "y.hdr")
    assert "wavelength units = µm" in Path("y.hdr").read_text("utf-8")


@pytest.mark.parametrize(
    ("interleave", "order"), [("bsq", (2, 0, 1)), ("bil", (0, 2, 1)), ("bip", (0, 1, 2))]
)
@pytest.mark.parametrize(
    ("major", "minor"), [((16, 3), (0, 0)), ((0, 0), (1, 2)), ((5, 0), (0, 7))]
)
@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_envi_frame_offsets(interleave, order, major, minor):
    def framed(data, offsets):
        return b"\xaa" * offsets[0] + data + b"\xbb" * offsets[1]

    offsets = {"major frame offsets": major, "minor frame offsets": minor}
    envi.save_image("x.hdr", X, interleave=interleave, byteorder=0)
    with Path("x.hdr").open("a") as file:
        file.writelines(f"{key} = {{{a}, {b}}}\n" for key, (a, b) in offsets.items())
    frames = [b"".join(framed(run.tobytes(), minor) for run in at) for at in X.transpose(order)]
    Path("x.img").write_bytes(b"".join(framed(frame, major) for frame in frames))
    assert_array_equal(td.read_tensor("x.hdr"), X)
    if interleave != "bsq" and not any(minor):  # GDAL knows no more than that.
        assert_array_equal(read_map("x.img"), X)


@pytest.mark.parametrize("kind", [nibabel.Nifti1Pair, nibabel.Nifti2Pair])
@pytest.mark.parametrize(
    "names",
    [
        ("a.hdr", "a.img"),
        ("A.HDR", "A.IMG"),
        ("a.HDR", "a.img"),
        ("T1.Hdr", "t1.IMG"),
        ("a.hdr", "a.img.gz"),
        ("a.hdr.gz", "a.IMG.GZ"),
    ],
)
def test_a_nifti_pair_by_either_file_in_any_case(kind, names):
    nibabel.save(kind(X, np.eye(4)), "made.hdr")
    for made, name in zip(("made.hdr", "made.img"), names, strict=True):
        data = Path(made).read_bytes()
        Path(name).write_bytes(gzip.compress(data) if name.lower().endswith(".gz") else data)
    for name in names:
        assert_array_equal(td.read_tensor(name), X)


@pytest.mark.parametrize("link", ["soft", "hard", "external"])
@pytest.mark.parametrize("var", ["scan/plot/frames", "/scan/plot/frames", "scan.plot.frames"])
def test_var_leads_through_a_link_to_a_group(link, var):
    with h5py.File("other.h5", "w") as other, h5py.File("x.h5", "w") as file:
        (other if link == "external" else file)["detector/frames"] = X
        file["decoy"] = X + 1
        if link == "external":
            file["first"] = h5py.ExternalLink("other.h5", "detector")
            file["scan/plot"] = h5py.ExternalLink("other.h5", "detector")
        else:
            file["scan/plot"] = h5py.SoftLink("/detector") if link == "soft" else file["detector"]
    assert_array_equal(td.read_tensor("x.h5", var=var), X)
    with pytest.raises(ValueError, match="no numeric variable 'scan/plot'"):
        td.read_tensor("x.h5", var="scan/plot")


@pytest.mark.parametrize("version", [2, 3])
def test_a_zipped_zarr_store_is_named_as_that(version):
    zarr.create_array("x.zarr", data=X, zarr_format=version)
    shutil.make_archive("x", "zip", base_dir="x.zarr")
    with pytest.raises(ValueError, match=r"zipped Zarr store\. Unpack it"):
        td.read_tensor("x.zip")

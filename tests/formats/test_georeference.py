"""Outputs lie where their inputs did, as rasterio, xarray, nibabel and Spectral Python see them."""

import json
from pathlib import Path

import netCDF4
import nibabel
import numpy as np
import pytest
import rasterio
import rasterio.shutil
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from rasterio.control import GroundControlPoint
from rasterio.transform import Affine
from spectral.io import envi

import tdeim_cli as td
from tdeim_cli.cli.app import execute
from tdeim_cli.formats.access.export import Export
from tdeim_cli.formats.access.options import ReadOptions
from tdeim_cli.formats.tensors import open_tensor, write_tensor
from tests.scientific import (
    AFFINE,
    UTM,
    air,
    low_rank,
    read_map,
    scattered,
    with_nan,
    write_cube,
    write_map,
    write_scan,
)

X = low_rank(12, 14, 6)
GAPS = scattered(X.shape)
OUTSIDE = scattered(X.shape[:2], seed=1)
LAMBERT = "+proj=lcc +lat_1=33 +lat_2=45 +lat_0=39.5 +lon_0=-96 +ellps=GRS80 +units=m"


@pytest.fixture
def through_a_fit(cli):
    def run(name, out, *flags):
        cli("compress", name, "--rank", 1, "-o", "fit.npz", *flags)
        return cli("restore", "fit.npz", "-o", out, "--force").err

    return run


def facts_of(name):
    with rasterio.open(name) as file:
        names = ("crs", "transform", "count", "descriptions", "units", "colorinterp")
        return {name: getattr(file, name) for name in names} | {"nodata": str(file.nodata)}


@pytest.mark.parametrize(
    ("dtype", "nodata"),
    [("u1", 0), ("u2", 65535), ("i2", -9999), ("f4", np.nan), ("f4", float(np.finfo("f4").min))],
)
@pytest.mark.parametrize("bands", [1, 2, 3, 6])
def test_a_geotiff_keeps_its_georeference_bands_and_gaps(cli, through_a_fit, dtype, nodata, bands):
    names = {"descriptions": [f"<é & {band}>" for band in range(bands)], "units": ["m"] * bands}
    values = np.where(GAPS, nodata, X)[:, :, :bands].astype(dtype)
    write_map("x.tif", values, attributes=names, nodata=nodata)
    assert "georeference" not in through_a_fit("x.tif", "restored.tif")
    cli("fill", "x.tif", "-o", "filled.tif")
    assert facts_of("restored.tif") == facts_of("filled.tif") == facts_of("x.tif")
    assert_allclose(read_map("restored.tif"), read_map("x.tif"), atol=1)
    assert not np.isnan(read_map("filled.tif")).any()

    through_a_fit("restored.tif", "again.tif")
    assert facts_of("again.tif") == facts_of("x.tif")
    assert_array_equal(np.isnan(read_map("again.tif")), GAPS[:, :, :bands])


@pytest.mark.parametrize(
    "profile",
    [
        {"crs": LAMBERT},
        {"crs": "EPSG:4326", "transform": Affine(0.1, 0, -9, 0, 0.1, 40)},
        {"transform": UTM["transform"] @ Affine.rotation(20)},
        {"endianness": "big", "bigtiff": "yes", "compress": "lzw", "interleave": "band"},
        {"crs": None, "profile": "BASELINE", "tfw": "YES"},
    ],
    ids=str,
)
def test_any_projection_and_transform(through_a_fit, profile):
    with rasterio.Env(GDAL_PAM_ENABLED=False):
        write_map("x.tif", X, **profile)
    through_a_fit("x.tif", "y.tif")
    assert facts_of("y.tif") == facts_of("x.tif")
    with rasterio.open("y.tif") as file:
        assert (file.compression is not None) == ("compress" in profile)


def test_control_points_and_tags_stay_but_statistics_do_not(through_a_fit):
    points = [GroundControlPoint(row, col, 9.0 + col, 50.0 - row) for row, col in np.ndindex(2, 2)]
    write_map("x.tif", X, gcps=points, transform=None, crs="EPSG:4326")
    with rasterio.open("x.tif", "r+") as file:
        file.update_tags(SENSOR="OLI")
        file.update_tags(2, WAVELENGTH="480", STATISTICS_MAXIMUM="9")
    through_a_fit("x.tif", "y.tif")
    with rasterio.open("x.tif") as given, rasterio.open("y.tif") as back:
        assert repr(back.gcps) == repr(given.gcps)
        assert (back.tags()["SENSOR"], back.tags(2)) == ("OLI", {"WAVELENGTH": "480"})


def test_a_packed_geotiff_is_not_unpacked_twice(through_a_fit):
    packing = {"scales": [0.5] * 6}
    write_map("x.tif", np.where(GAPS, 0, X).astype("u2"), attributes=packing, nodata=0)
    through_a_fit("x.tif", "y.tif")
    assert_allclose(read_map("y.tif"), read_map("x.tif"), rtol=0.01)


@pytest.mark.parametrize("dtype", ["u1", "f4"])
def test_the_gaps_of_a_mask_stay_gaps(through_a_fit, dtype):
    write_map("x.tif", X[:, :, :3].astype(dtype), ~OUTSIDE)
    through_a_fit("x.tif", "y.tif")
    assert_allclose(read_map("y.tif"), read_map("x.tif"), atol=1)
    assert_array_equal(with_nan(td.read_tensor("y.tif")), read_map("y.tif"))
    assert td.read_tensor("y.tif").dtype == ("u1" if dtype == "u1" else "f8")


@pytest.mark.parametrize(
    ("dtype", "nodata", "estimate"),
    [("u1", 6, 6.2), ("u1", 0, -3), ("u1", 255, 300), ("f4", -9999, -9999.001), ("f4", 0, 0)],
)
def test_an_estimate_never_becomes_a_gap(dtype, nodata, estimate):
    write_map("x.tif", X.astype(dtype), nodata=nodata)
    metadata = open_tensor(Path("x.tif"), ReadOptions()).metadata
    estimates = np.where(GAPS, np.nan, estimate)
    blocks = [(slice(0, len(estimates)), estimates.astype(float))]
    largest = float(X.astype(dtype).max())
    export = Export(blocks, estimates.shape, np.dtype(dtype), largest, metadata, Path("x.tif"))
    write_tensor(export, Path("y.tif"))
    assert_array_equal(np.isnan(read_map("y.tif")), GAPS)
    assert_allclose(read_map("y.tif")[~GAPS], nodata, atol=1)


def test_a_folder_of_maps_becomes_bands_and_is_recovered_in_place(cli):
    Path("days").mkdir()
    days = np.where(OUTSIDE[:, :, None], -1, low_rank(12, 14, 20))
    for day in range(20):
        write_map(f"days/d{day}.tif", days[:, :, day].astype("f4"), None, {"units": "K"}, nodata=-1)
    cli("fill", "days", "--period", 5, "-o", "y.tif")
    facts = facts_of("y.tif")
    assert (facts["crs"], facts["transform"], facts["nodata"]) == (*UTM.values(), "-1.0")
    assert facts["units"] == ("K",) * 20
    assert facts["descriptions"] == tuple(f"d{day}" for day in range(20))

    cli("select", "days", "--period", 5, "--count", 2, "-o", "p.npz")
    np.save("new.npy", days.reshape(-1, 4, 5)[td.load("p.npz").rows])
    for readings in ("new.npy", "days", "y.tif"):
        cli("recover", "p.npz", readings, "-o", "all.tif")
        assert facts_of("all.tif") == facts | dict.fromkeys(("descriptions", "units"), (None,) * 20)
        assert_allclose(read_map("all.tif"), np.where(days < 0, np.nan, days), rtol=1e-5)


def test_a_value_of_one_file_that_is_the_nodata_of_another_stays_a_value(through_a_fit):
    Path("days").mkdir()
    for day, nodata in enumerate([1, 200]):
        write_map(f"days/d{day}.tif", X[:, :, 0].astype("u1"), nodata=nodata)
    through_a_fit("days", "y.tif")
    assert facts_of("y.tif")["nodata"] == "nan"
    assert_allclose(read_map("y.tif"), with_nan(td.read_tensor("days")), atol=0.3)


def test_notes_point_from_a_stack_of_bands_to_a_period(cli):
    write_map("x.tif", np.where(OUTSIDE[:, :, None], -1, X), nodata=-1)
    assert "--period takes a grid's" in cli("select", "x.tif", "--count", 1, "-o", "p.npz").err
    assert "--period 1 leaves them missing" in cli("fill", "x.tif", "-o", "y.tif").err
    cli("fill", "x.tif", "--period", 1, "-o", "y.tif")
    assert_array_equal(read_map("y.tif"), read_map("x.tif"))


@pytest.mark.parametrize("suffix", [".tif", ".hdr", ".nii"])
def test_readings_that_lie_elsewhere_are_refused(cli, suffix):
    for name, east in {"old": 0, "same": 0, "moved": 50}.items():
        if suffix == ".tif":
            write_map(name + suffix, X, transform=Affine.translation(east, 0) @ UTM["transform"])
        elif suffix == ".hdr":
            write_cube(name + suffix, X, metadata={"map info": f"{{UTM, 1, 1, {east}, 0, 1, 1}}"})
        else:
            nibabel.save(nibabel.Nifti1Image(X, AFFINE + east * np.eye(4, k=3)), name + suffix)
    cli("select", f"old{suffix}", "--period", 2, "--tube-axis", 2, "--count", 1, "-o", "p.npz")
    cli("recover", "p.npz", f"same{suffix}", "-o", f"all{suffix}")
    assert_allclose(td.read_tensor(f"all{suffix}"), X, rtol=1e-4)
    refusal = cli("recover", "p.npz", f"moved{suffix}", "-o", f"all{suffix}", status=2).err
    assert "georeference of moved" in refusal


def test_readings_of_another_level_are_refused(cli):
    air(20).to_netcdf("x.nc")
    cli("select", "x.nc", "--at", "level=1", "--period", 5, "--count", 1, "-o", "p.npz")
    recover = ("recover", "p.npz", "x.nc", "-o", "all.nc")
    assert "is 1000, and the sensors were chosen at 850" in cli(*recover, "--at=1=0", status=2).err
    assert "with the same --at" in cli(*recover, status=2).err
    cli(*recover, "--at", "level=1")


def test_a_tiff_of_floats_declares_its_gaps(through_a_fit):
    np.save("x.npy", np.where(GAPS, np.nan, X))
    through_a_fit("x.npy", "y.tif", "--missing", "nan")
    through_a_fit("y.tif", "z.tif")
    assert_array_equal(td.read_tensor("z.tif").mask, GAPS)


def load(name):
    return xr.load_dataset(name, decode_coords="all")


@pytest.mark.parametrize("kind", ["NETCDF4", "NETCDF3_CLASSIC", "zarr"])
@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_netcdf_keeps_its_mapping_bounds_methods_and_attributes(cli, through_a_fit, kind):
    data = air()
    data["air"] = data.air.where(~scattered(data.air.shape))
    data.to_netcdf("expected.nc")
    name = "x.zarr" if kind == "zarr" else "x.nc"
    data.to_zarr(name) if kind == "zarr" else data.to_netcdf(name, format=kind)
    expected = load("expected.nc").isel(level=[1], time=slice(1, 5))

    flags = ("--at", "level=1", "--tube-axis", "time", "--frames", "1:5")
    assert "georeference" not in through_a_fit(name, "restored.nc", *flags)
    cli("fill", name, *flags, "-o", "filled.nc")
    assert_allclose(load("restored.nc").air, expected.air, rtol=0.02)
    for back in map(load, ("restored.nc", "filled.nc")):
        xr.testing.assert_identical(back.copy(data={"air": expected.air.values}), expected)
        assert back.air.encoding["grid_mapping"] == "crs"


def test_gdal_finds_the_projection_of_our_netcdf(cli):
    write_map("x.tif", X[:, :, 0], crs=LAMBERT)
    rasterio.shutil.copy("x.tif", "x.nc", driver="netCDF")
    cli("fill", "x.nc", "-o", "y.nc")
    with rasterio.open("x.nc") as given, rasterio.open("y.nc") as back:
        assert (back.crs, back.transform) == (given.crs, UTM["transform"])
        assert_array_equal(back.read(), given.read())


def test_netcdf_names_no_variable_that_it_lacks_and_keeps_gaps_of_coordinates(cli):
    data = air().isel(level=0).drop_vars(["crs", "lat_bounds"])
    data.coords["depth"] = ("lon", [np.nan, 1, 2, 3, 4, 5, 6])
    data.coords["area"] = (("lat", "lon"), np.ones((5, 7)))
    data.air.attrs["cell_measures"] = "area: area"
    data.attrs["history"] = "a long story " * 10_000
    data.to_netcdf("x.nc", encoding={"depth": {"dtype": "i2", "_FillValue": -9}})
    cli("fill", "x.nc", "-o", "y.nc")
    with netCDF4.Dataset("y.nc") as file:
        assert "grid_mapping" not in file["air"].ncattrs()
        assert "bounds" not in file["lat"].ncattrs()
        assert (file["air"].cell_measures, file.history) == ("area: area", data.history)
        assert_array_equal(with_nan(file["depth"][:]), data.depth)


def test_recovered_netcdf_has_no_trace_of_the_training_times(cli):
    data = air(40).isel(level=0).assign_attrs(time_coverage_start="2024-03-01")
    data.isel(time=slice(30)).to_netcdf("old.nc")
    data.isel(time=slice(30, None)).to_netcdf("new.nc")
    cli("select", "old.nc", "--period", 5, "--count", 2, "-o", "p.npz")
    cli("recover", "p.npz", "new.nc", "-o", "all.nc")
    back, expected = load("all.nc"), load("new.nc")
    del expected.attrs["time_coverage_start"]
    xr.testing.assert_identical(back.copy(data={"air": expected.air.values}), expected)


def test_the_stored_numbers_of_a_packed_variable_have_no_units(cli):
    packing = {"air": {"dtype": "i2", "scale_factor": 0.5, "_FillValue": -1}}
    air().isel(level=0).to_netcdf("x.nc", encoding=packing)
    cli("fill", "x.nc", "--raw", "-o", "y.nc")
    assert "units" not in load("y.nc").air.attrs


@pytest.mark.parametrize("kind", [nibabel.Nifti1Image, nibabel.Nifti2Image, nibabel.Nifti1Pair])
@pytest.mark.parametrize("out", ["y.nii", "y.nii.gz"])
def test_nifti_keeps_its_affines_and_units(through_a_fit, kind, out):
    name = "x.img" if kind is nibabel.Nifti1Pair else "x.nii"
    write_scan(name, np.where(GAPS, np.nan, X).astype("f4"), kind)
    through_a_fit(name, out, "--missing", "nan", "--tube-axis", 0)
    given, back = nibabel.load(name), nibabel.load(out)
    assert_allclose(back.get_fdata(), given.get_fdata(), rtol=0.02)
    assert_array_equal(back.affine, AFFINE)
    assert_array_equal(back.get_qform(), given.get_qform())
    for key in ("sizeof_hdr", "pixdim", "xyzt_units", "sform_code", "qform_code", "slice_code"):
        assert_array_equal(back.header[key], given.header[key])


@pytest.mark.parametrize(
    ("flags", "index"),
    [
        ("--at t=2", np.s_[:, :, :, 2]),
        ("--at t=2 --tube-axis y --frames 1:4", np.s_[:, 1:4, :, 2]),
        ("--at z=3 --frames 2:5", np.s_[:, :, 3:4, 2:5]),
        ("--period 3", np.s_[:, :, :, :6]),
    ],
)
def test_a_part_of_a_scan_lies_where_nibabel_puts_it(cli, flags, index):
    write_scan("x.nii", low_rank(4, 5, 6, 6))
    cli("fill", "x.nii", *flags.split(), "-o", "y.nii")
    given, back = nibabel.load("x.nii"), nibabel.load("y.nii")
    expected = given.slicer[index]
    assert_array_equal(back.get_fdata(), expected.get_fdata(), strict=True)
    assert_allclose(back.affine, expected.affine)
    assert_allclose(back.get_qform(), expected.affine + np.eye(4, k=3), atol=1e-4)
    assert back.header["slice_code"] == (0 if "z=" in flags or "axis y" in flags else 3)
    assert back.header["toffset"] == (0 if "period" in flags else 1600)


@pytest.mark.parametrize("interleave", ["bsq", "bil", "bip"])
@pytest.mark.parametrize("tube_axis", range(3))
def test_envi_keeps_its_map_and_wavelengths(through_a_fit, interleave, tube_axis):
    entries = {"data ignore value": -9, "reflectance scale factor": 100}
    write_cube("x.hdr", np.where(GAPS, -9, X), dtype="i2", interleave=interleave, metadata=entries)
    through_a_fit("x.hdr", "y.hdr", "--tube-axis", tube_axis)
    given, back = envi.open("x.hdr").metadata, envi.open("y.hdr").metadata
    assert back == given | {"data type": "5"}
    assert facts_of("y.img") == facts_of("x.img")
    assert_allclose(read_map("y.img"), read_map("x.img"), rtol=0.02)


@pytest.mark.parametrize(
    ("flags", "index"),
    [
        ("--frames 2:4", np.s_[0:, 0:, 2:4]),
        ("--at bands=3", np.s_[0:, 0:, 3:4]),
        ("--tube-axis lines --frames 5:9", np.s_[5:9, 0:, 0:]),
        ("--at samples=4", np.s_[0:, 4:5, 0:]),
    ],
)
@pytest.mark.parametrize("degrees", [0, 30])
def test_a_part_of_a_cube_keeps_its_own_position_and_wavelengths(cli, flags, index, degrees):
    map_info = f"{{UTM, 2, 3, 500000, 4600000, 10, 10, 33, North, WGS-84, rotation={degrees}}}"
    write_cube("x.hdr", X, metadata={"map info": map_info})
    cli("fill", "x.hdr", *flags.split(), "-o", "y.hdr")
    assert_array_equal(read_map("y.img"), X[index])
    assert envi.open("y.hdr").bands.centers == envi.open("x.hdr").bands.centers[index[2]]
    shift = Affine.translation(index[1].start, index[0].start)
    assert facts_of("y.img")["transform"].almost_equals(facts_of("x.img")["transform"] @ shift)


@pytest.mark.parametrize("shape", [(12, 14), (12, 14, 6)])
@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_any_array_can_be_written_as_envi_or_nifti(through_a_fit, shape):
    x = np.where(scattered(shape), np.nan, low_rank(*shape))
    np.save("x.npy", x)
    through_a_fit("x.npy", "y.hdr", "--missing", "nan")
    through_a_fit("y.hdr", "y.nii")
    assert_allclose(read_map("y.img").squeeze(), x, rtol=0.05)
    assert_allclose(nibabel.load("y.nii").get_fdata().squeeze(), x, rtol=0.05)


@pytest.mark.parametrize(
    ("header", "cube", "given"),
    [("y.hdr", "y.dat", "y.dat"), ("y.img.hdr", "y.img", "y.img.hdr"), ("y.hdr", "y.img", "y.img")],
)
def test_neither_file_of_an_input_is_replaced(cli, header, cube, given):
    write_cube("x.hdr", X)
    Path("x.hdr").rename(header)
    Path("x.img").rename(cube)
    assert "is the input" in cli("fill", given, "-o", "y.hdr", "--force", status=2).err


def test_a_header_is_not_written_beside_a_file_that_would_pass_for_its_cube(cli):
    write_cube("x.hdr", X)
    write_cube("y.hdr", X + 1, ext="")
    assert "y would be taken for the cube" in cli("fill", "x.hdr", "-o", "y.hdr", status=2).err


def test_a_scan_without_a_handedness_can_be_cut(cli):
    write_scan("x.nii", X)
    header = nibabel.load("x.nii").header
    header["pixdim"][0] = 0
    header["vox_offset"] = 352
    with Path("x.nii").open("r+b") as file:
        file.write(header.binaryblock)
    cli("fill", "x.nii", "--frames", "2:4", "-o", "y.nii")
    expected = nibabel.load("x.nii").get_qform() @ [0, 0, 2, 1]
    assert_allclose(nibabel.load("y.nii").get_qform()[:, 3], expected, atol=1e-4)


def test_a_scan_as_netcdf_is_not_named_as_its_axis(cli):
    write_scan("x.nii", low_rank(4, 5, 6, 3))
    cli("fill", "x.nii", "--at", "t=1", "-o", "y.nc")
    assert xr.load_dataarray("y.nc").dims == ("x", "y", "z", "t")


def test_both_older_files_are_kept_and_a_stale_sidecar_is_named(cli):
    write_cube("x.hdr", X)
    for name in ("y.hdr", "y.img", "y.img.aux.xml"):
        Path(name).write_text(name)
    assert "old y.img.aux.xml would be applied" in cli("fill", "x.hdr", "-o", "y.hdr").err
    assert [Path(f"y.{end}.bak").read_text() for end in ("hdr", "img")] == ["y.hdr", "y.img"]


INPUTS = {
    "x.tif": lambda: write_map("x.tif", X),
    "x.hdr": lambda: write_cube("x.hdr", X),
    "x.nii": lambda: write_scan("x.nii", X),
    "x.nc": lambda: air().isel(level=0).to_netcdf("x.nc"),
}


@pytest.mark.parametrize("name", INPUTS)
@pytest.mark.parametrize("suffix", [".tif", ".hdr", ".nii", ".nc", ".npy", ".gif"])
def test_a_note_says_where_the_georeference_is_lost(through_a_fit, name, suffix):
    INPUTS[name]()
    notes = through_a_fit(name, f"y{suffix}")
    remedy = f"georeference. Write {Path(name).suffix} to keep"
    assert (remedy in notes) == (not name.endswith(suffix))


@pytest.mark.parametrize("name", ["x.tif", "x.hdr", "x.nii"])
def test_no_damage_to_a_saved_georeference_gives_a_traceback(cli, capsys, name):
    INPUTS[name]()
    cli("compress", name, "--rank", 1, "--frames", "0:1", "-o", "fit.npz")
    arrays = dict(np.load("fit.npz"))
    hints = json.loads(arrays["hints"].item())
    sound = hints["georeference"]
    wrong = (None, -1, "x", [], [-1], ["x"], [[0, 1]], {"x": 1})
    variants = [sound | {key: value} for key in sound for value in wrong]
    for key in sound["header"]:
        variants += [sound | {"header": sound["header"] | {key: value}} for value in ("é", [-1])]
    for variant in variants:
        text = json.dumps(hints | {"georeference": variant}).encode()
        np.savez("bad.npz", **arrays | {"hints": text})
        status = execute(["restore", "bad.npz", "-o", f"y{Path(name).suffix}", "--force"])
        assert status == 0 or "bad.npz" in capsys.readouterr().err, variant


@pytest.mark.parametrize("suffix", [".tif", ".hdr", ".nii"])
def test_stored_samples_of_each_georeference_still_restore(cli, suffix):
    """The maps were saved from INPUTS at rank 1, and the scan with --period 3."""
    sample = Path(__file__).parent / "saved" / f"fit_with_georeference_{suffix[1:]}.npz"
    cli("restore", sample, "-o", f"y{suffix}")
    if suffix == ".nii":
        assert np.load(sample)["format_version"] == 3
        assert_allclose(nibabel.load("y.nii").get_fdata(), low_rank(4, 5, 6, 6))
        assert_array_equal(nibabel.load("y.nii").affine, AFFINE)
    else:
        raster = "y.img" if suffix == ".hdr" else "y.tif"
        assert_allclose(read_map(raster), X)
        assert (facts_of(raster)["crs"], facts_of(raster)["transform"]) == tuple(UTM.values())

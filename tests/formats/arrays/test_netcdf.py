"""NetCDF as its own library writes and reads it."""

import unicodedata
from pathlib import Path

import h5py
import netCDF4
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import tdeim_cli as td
from tests.scientific import scattered, with_nan

CLASSIC = ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA"]
SHAPE = (5, 7, 9)
DIMS = ("time", "lat", "lon")
X = np.arange(315).reshape(SHAPE) % 101
GAPS = scattered(SHAPE)


def create(kind="NETCDF4", unlimited=False):
    file = netCDF4.Dataset("x.nc", "w", format=kind)
    for dim, side in zip(DIMS, SHAPE, strict=True):
        file.createDimension(dim, None if unlimited and dim == "time" else side)
    return file


def write(stored, dtype, kind="NETCDF4", name="x", fill_value=None, **attributes):
    with create(kind) as file:
        variable = file.createVariable(name, dtype, DIMS, fill_value=fill_value)
        variable[:] = stored
        variable.setncatts(attributes)


def by_the_library(name="x", masked=True):
    with netCDF4.Dataset("x.nc") as file:
        file.set_auto_maskandscale(masked)
        return file[name][:]


def assert_read_as_by_the_library(**options):
    name = options.get("var", "x")
    assert_allclose(with_nan(td.read_tensor("x.nc", **options)), with_nan(by_the_library(name)))
    raw = td.read_tensor("x.nc", raw=True, **options)
    assert type(raw) is np.ndarray
    assert_array_equal(raw, by_the_library(name, masked=False))


@pytest.mark.parametrize("kind", CLASSIC)
@pytest.mark.parametrize("seed", range(8))
def test_classic_files_of_any_layout(kind, seed):
    rng = np.random.default_rng(seed)
    types = ["i1", "i2", "i4", "f4", "f8"] + ["u1", "u2", "u4", "i8", "u8"] * (kind == CLASSIC[2])
    names = [f"v{'a' * number}" for number in range(1 + seed % 4)]  # One alone is not padded.
    with create(kind, unlimited=seed != 7) as file:
        file.createVariable("scalar", "i2")[...] = 3
        for name in names:
            variable = file.createVariable(name, rng.choice(types), DIMS)
            variable[:] = rng.integers(0, 100, SHAPE)
            variable.long_name = name
        if seed % 2:
            file.createVariable("time", "i2", ("time",))[:] = range(5)
    for name in names:
        assert_read_as_by_the_library(var=name)
        part = td.read_tensor("x.nc", var=name, tube_axis="time", frames="1:3")
        assert_array_equal(part, np.moveaxis(by_the_library(name)[1:3], 0, 2))


@pytest.mark.parametrize("kind", CLASSIC)
@pytest.mark.parametrize("unlimited", [False, True])
def test_a_classic_file_that_lacks_its_last_byte_is_damaged(kind, unlimited):
    with create(kind, unlimited) as file:
        file.createVariable("x", "f4", DIMS)[:] = X
    Path("x.nc").write_bytes(Path("x.nc").read_bytes()[:-1])
    with pytest.raises(ValueError, match="damaged"):
        td.read_tensor("x.nc")


def test_a_classic_file_that_was_streamed_has_as_many_records_as_it_holds():
    with create(CLASSIC[0], unlimited=True) as file:
        file.createVariable("x", "f4", DIMS)[:] = X
    data = Path("x.nc").read_bytes()
    Path("x.nc").write_bytes(data[:4] + b"\xff" * 4 + data[8:])
    assert_array_equal(td.read_tensor("x.nc"), X)


@pytest.mark.parametrize("name", ["variables", "dimensions", "data", "shape", "fp", "NAME"])
def test_an_attribute_may_have_any_name(cli, name):
    with create(CLASSIC[0]) as file:
        file.createVariable("x", "f4", DIMS)[:] = X
        file.setncattr(name, "text")
        file["x"].setncattr(name, "text")
    assert_array_equal(td.read_tensor("x.nc"), X)
    cli("fill", "x.nc", "-o", "y.nc")


@pytest.mark.parametrize("kind", [CLASSIC[0], "NETCDF4"])
@pytest.mark.parametrize("form", ["NFC", "NFD"])
def test_names_are_utf8_however_their_accents_are_typed(kind, form):
    write(X, "f4", kind, name="température")
    assert_array_equal(td.read_tensor("x.nc", var=unicodedata.normalize(form, "température")), X)


@pytest.mark.parametrize("var", [None, "lat", "_nc4_non_coord_lat"])
def test_a_variable_with_the_name_of_a_dimension(cli, var):
    write(X, "f4", name="lat")
    assert_array_equal(td.read_tensor("x.nc", var=var), X)
    cli("fill", "x.nc", "-o", "y.nc")
    with netCDF4.Dataset("y.nc") as file:
        assert_array_equal(file["lat"][:], X)


@pytest.mark.parametrize("dtype", ["i2", "u2", "i4", "u4", "i8", "u8", "f4", "f8"])
@pytest.mark.parametrize("kind", ["NETCDF4", CLASSIC[2]])
@pytest.mark.parametrize("attributes", [{}, {"missing_value": 7}, {"scale_factor": 0.5}], ids=str)
def test_the_default_fill_value_marks_gaps(dtype, kind, attributes):
    write(np.ma.MaskedArray(X, GAPS), dtype, kind, **attributes)
    assert td.read_tensor("x.nc").mask[GAPS].all()
    assert_read_as_by_the_library()


@pytest.mark.parametrize(
    ("dtype", "value", "more"),
    [("u1", 255, {}), ("i2", -32767, {"fill_value": -1}), ("i2", -32767, {"_Unsigned": "true"})],
)
def test_where_the_default_fill_value_is_data(dtype, value, more):
    write(np.where(GAPS, value, X), dtype, **more)
    assert not np.ma.is_masked(td.read_tensor("x.nc"))


@pytest.mark.parametrize("kind", [CLASSIC[0], "NETCDF4"])
@pytest.mark.parametrize(
    "attributes",
    [
        {"valid_range": np.int16([10, 90])},
        {"valid_range": np.int16([10, 40]), "scale_factor": 0.01},
        {"valid_range": np.float32([10, 90]), "scale_factor": 0.0001},
        {"valid_min": np.int16(10)},
        {"valid_max": np.int16(90), "add_offset": 273.0},
        {"valid_min": np.int16(10), "valid_max": np.int16(90)},
    ],
    ids=str,
)
def test_a_valid_range_masks_and_a_note_counts_the_cells(cli, caplog, kind, attributes):
    write(np.where(GAPS, -99, X), "i2", kind, fill_value=-99, **attributes)
    assert_read_as_by_the_library()
    count = np.ma.count_masked(by_the_library()) - GAPS.sum()
    assert count > 0
    assert f"missing: {count} cells" in caplog.text
    assert f"missing: {count} cells" in cli("info", "x.nc").err


def test_flags_are_masked_even_where_they_are_most_cells():
    is_land = scattered(SHAPE, 0.9)
    write(np.where(is_land, 254, X), "u1", valid_range=np.uint8([0, 100]), scale_factor=0.01)
    assert_array_equal(td.read_tensor("x.nc").mask, is_land)


def test_a_limit_is_rounded_to_the_type_of_the_numbers():
    write(np.where(GAPS, 0.3, 0.1), "f4", valid_max=0.1)
    assert_array_equal(td.read_tensor("x.nc").mask, GAPS)


@pytest.mark.parametrize(
    "attributes",
    [
        {"_Unsigned": "true", "valid_range": np.int8([0, -56])},
        {"valid_range": np.int16([0, 200])},
        {"valid_range": "0, 200"},
    ],
    ids=str,
)
def test_the_range_of_unsigned_bytes_in_a_classic_file(attributes):
    meant = np.where(GAPS, 254, 2 * X)
    write(meant.astype("u1").view("i1"), "i1", CLASSIC[0], **attributes)
    assert_array_equal(with_nan(td.read_tensor("x.nc")), np.where(GAPS, np.nan, meant))


@pytest.mark.parametrize(
    ("stored", "scale", "offset", "limits", "reason"),
    [
        (X, 1, 0, np.int16([90, 10]), "is inverted"),
        (X * 50 - 20_000, 0.01, 477.65, np.float32([185.16, 331.16]), "unpacked units"),
        (X * 8, 0.1, 0, np.float32([0, 500]), "unpacked units"),
        (X * 100, 0.01, 0, np.int16([0, 100]), "unpacked units"),
        (X * 600 - 30_000, 0.001, 270, np.float32([0, 400]), "unpacked units"),
        (X + 250, 1, 0, np.int16([7500, 30_000]), "none of the stored numbers"),
    ],
)
def test_a_range_that_cannot_apply_masks_nothing(caplog, stored, scale, offset, limits, reason):
    write(stored, "i2", scale_factor=scale, add_offset=offset, valid_range=limits)
    assert_allclose(with_nan(td.read_tensor("x.nc")), stored * scale + offset)
    assert f"{reason}, so it masks nothing" in caplog.text


def test_a_range_is_tested_on_samples_from_all_over_a_large_variable():
    stored = np.full((40, 100, 100), 30_000, "i2")  # It starts with nothing but a flag.
    stored[10:] = np.arange(10_000).reshape(100, 100)
    with netCDF4.Dataset("x.nc", "w") as file:
        for dim, side in zip(DIMS, stored.shape, strict=True):
            file.createDimension(dim, side)
        file.createVariable("x", "i2", DIMS)[:] = stored
        file["x"].setncatts({"scale_factor": 0.01, "valid_range": np.int16([0, 100])})
    assert not np.ma.is_masked(td.read_tensor("x.nc"))


def test_a_missing_code_in_words_is_ignored(caplog):
    write(np.where(GAPS, -9, X), "f4", fill_value=-9, missing_value="N/A")
    assert_array_equal(td.read_tensor("x.nc").mask, GAPS)
    assert "'N/A', which is not a number" in caplog.text


@pytest.mark.parametrize("written", [0, 1, 3])
@pytest.mark.parametrize(("dtype", "fill_value"), [("f4", -999), ("f4", None), ("u1", None)])
@pytest.mark.parametrize("longest", ["time", "other"])
def test_a_variable_is_as_long_as_its_dimension(written, dtype, fill_value, longest):
    with create(unlimited=True) as file:
        file.createVariable(longest, "f4", ("time",))[:] = range(5)
        file.createVariable("x", dtype, DIMS, fill_value=fill_value)[:written] = X[:written]
    expected = np.where(np.arange(5)[:, None, None] < written, X, np.nan)
    assert_array_equal(with_nan(td.read_tensor("x.nc")), expected)
    assert_array_equal(with_nan(td.read_tensor("x.nc", raw=True)), by_the_library(masked=False))
    part = td.read_tensor("x.nc", tube_axis=0, frames="2:4")
    assert_array_equal(with_nan(part), np.moveaxis(expected[2:4], 0, 2))


@pytest.mark.parametrize(
    ("name", "conventions", "has_dummy", "is_netcdf"),
    [
        ("x.h5", "CF-1.0", False, True),
        ("x.h5", "COARDS", False, True),
        ("x.h5", None, True, True),
        ("x.nc", None, False, True),
        ("x.h5", "ODIM_H5/V2_2", False, False),
    ],
)
def test_early_netcdf4_has_no_private_attributes(name, conventions, has_dummy, is_netcdf):
    with h5py.File(name, "w") as file:
        file["x"] = np.where(GAPS, -9999.0, X)
        file["x"].attrs["_FillValue"] = -9999.0
        for axis, dim in enumerate(DIMS):
            file[dim] = np.arange(SHAPE[axis])
            dummy = "This is a netCDF dimension but not a netCDF variable.         5"
            file[dim].make_scale(dummy if has_dummy else dim)
            file["x"].dims[axis].attach_scale(file[dim])
        if conventions:
            file.attrs["Conventions"] = np.bytes_(conventions)
    assert_array_equal(np.ma.getmaskarray(td.read_tensor(name)), GAPS & is_netcdf)


def test_a_limit_beyond_unsigned_bytes_masks_nothing():
    write(X, "i1", CLASSIC[0], _Unsigned="true", valid_range=np.int16([0, 256]))
    assert_array_equal(with_nan(td.read_tensor("x.nc")), X)


@pytest.mark.parametrize("dtype", ["i1", "i2"])
def test_records_of_one_variable_are_not_padded(dtype):
    with create(CLASSIC[0], unlimited=True) as file:
        file.createVariable("x", dtype, DIMS)[:] = X
    assert_array_equal(td.read_tensor("x.nc"), X)


def test_a_field_of_nothing_but_flags_is_all_missing():
    write(np.where(GAPS, 253, 254), "u1", valid_range=np.uint8([0, 100]), scale_factor=0.01)
    assert td.read_tensor("x.nc").mask.all()

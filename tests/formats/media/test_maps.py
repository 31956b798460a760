"""GeoTIFF as GDAL writes and reads it."""

from pathlib import Path

import numpy as np
import pytest
import rasterio
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from rasterio.transform import Affine

import tdeim_cli as td
from tests.scientific import read_map, scattered, with_nan, write_map

X = np.random.default_rng(0).integers(1, 250, (37, 41, 5))
GAPS = scattered(X.shape)
OUTSIDE = scattered(X.shape[:2], seed=1)
TILES = {"tiled": True, "blockxsize": 16, "blockysize": 16}


def assert_read_as_by_gdal(name="x.tif"):
    assert_allclose(with_nan(td.read_tensor(name)), read_map(name))
    with rasterio.open(name) as file:
        stored = np.moveaxis(file.read(), 0, 2)
    raw = td.read_tensor(name, raw=True, missing="nan")
    assert_array_equal(np.ma.getdata(raw), stored, strict=True)
    assert_array_equal(np.ma.getmaskarray(raw), np.isnan(stored))


@pytest.mark.parametrize("scales", [[2.75e-5] * 5, [0.1, 1, 2, 1, -3]])
@pytest.mark.parametrize("offsets", [[-0.2] * 5, [0, 0, 0, 0, 273]])
def test_scale_and_offset(caplog, scales, offsets):
    packing = {"scales": scales, "offsets": offsets}
    write_map("x.tif", np.where(GAPS, 0, X).astype("u2"), attributes=packing, nodata=0)
    assert_read_as_by_gdal()
    assert "raw=True skips" in caplog.text


@pytest.mark.parametrize("is_inside", [True, False])
@pytest.mark.parametrize("bands", [1, 3, 5])
@pytest.mark.parametrize("has_overviews", [False, True])
def test_a_mask_inside_or_beside_the_file(is_inside, bands, has_overviews):
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=is_inside):
        write_map("x.tif", X[:, :, :bands].astype("u1"), ~OUTSIDE, **TILES)
        if has_overviews:
            with rasterio.open("x.tif", "r+") as file:
                file.build_overviews([2])
    assert Path("x.tif.msk").exists() != is_inside
    assert_array_equal(td.read_tensor("x.tif").mask[:, :, -1], OUTSIDE)
    assert_read_as_by_gdal()


def test_a_mask_of_another_size_is_refused_unless_raw():
    write_map("x.tif", X.astype("u1"))
    write_map("x.tif.msk", X[:5, :, 0].astype("u1"))
    with pytest.raises(ValueError, match=r"mask in x\.tif\.msk is 5×41"):
        td.read_tensor("x.tif")
    assert_array_equal(td.read_tensor("x.tif", raw=True), X)


@pytest.mark.parametrize("nodata", [None, 0])
@pytest.mark.parametrize(("dtype", "opaque"), [("u1", 255), ("u2", 65535), ("f4", 255)])
@pytest.mark.parametrize("bands", [1, 3])
def test_a_map_is_missing_where_it_is_clear_or_has_nodata(nodata, dtype, opaque, bands):
    values = np.where(GAPS, 0, X)[:, :, :bands]
    alpha = np.where(OUTSIDE, 0, opaque)
    alpha[0, :3] //= 2  # A feathered edge keeps its values.
    colours = "RGB" if bands == 3 else "MINISBLACK"
    stored = np.dstack([values, alpha]).astype(dtype)
    write_map("x.tif", stored, nodata=nodata, alpha="YES", photometric=colours)
    gaps = OUTSIDE[:, :, None] | (values == nodata)
    assert_array_equal(with_nan(td.read_tensor("x.tif")), np.where(gaps, np.nan, values))
    assert_array_equal(td.read_tensor("x.tif", raw=True), stored)


def test_near_infrared_that_gdal_tags_as_alpha_is_data(caplog):
    write_map("x.tif", X[:, :, :4].astype("u1"))
    assert_array_equal(td.read_tensor("x.tif"), X[:, :, :4])
    assert "kept as data" in caplog.text


@pytest.mark.parametrize("compress", ["lerc", "lerc_deflate", "lerc_zstd"])
@pytest.mark.parametrize("layout", [{}, {"blockysize": 8}, TILES], ids=str)
@pytest.mark.parametrize(("bands", "interleave"), [(1, "band"), (3, "band"), (3, "pixel")])
@pytest.mark.parametrize("are_gaps_shared", [False, True])
def test_the_gaps_of_lerc(compress, layout, bands, interleave, are_gaps_shared):
    gaps = OUTSIDE[:, :, None] if are_gaps_shared else GAPS
    values = np.where(gaps, np.nan, X)[:, :, :bands].astype("f4")
    values[16:32] = X[16:32, :, :bands]  # pieces without a mask
    values[:16, :16] = np.nan  # a whole tile
    write_map("x.tif", values, nodata=np.nan, compress=compress, interleave=interleave, **layout)
    assert_array_equal(with_nan(td.read_tensor("x.tif")), values)
    assert_read_as_by_gdal()


@pytest.mark.parametrize("nodata", [-9999, np.nan, float(np.finfo("f4").min)])
def test_tiles_that_were_never_written_are_gaps(nodata):
    values = X.astype("f4")
    values[:16] = nodata
    write_map("x.tif", values, nodata=nodata, sparse_ok=True, **TILES)
    assert_array_equal(with_nan(td.read_tensor("x.tif")), read_map("x.tif"))


def test_each_file_of_a_folder_has_its_own_gaps_and_packing(caplog):
    Path("months").mkdir()
    names = [f"months/m{month}.tif" for month in range(5)]
    for month, nodata in enumerate([-9999, 7, None, 100, None]):
        values = np.where(GAPS, nodata or 1, X)[:, :, month].astype("i2")
        mask = ~OUTSIDE if month == 2 else None
        with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=False, TIFF_USE_OVR=True):
            write_map(names[month], values, mask, {"scales": [month + 1]}, nodata=nodata)
            with rasterio.open(names[month], "r+") as file:
                file.build_overviews([2])
    assert {".ovr", ".msk"} < {path.suffix for path in Path("months").iterdir()}
    expected = np.dstack([read_map(name) for name in names])
    assert_array_equal(with_nan(td.read_tensor("months")), expected)
    assert_array_equal(with_nan(td.read_tensor("months", frames="1:3")), expected[:, :, 1:3])
    assert "Skipped" not in caplog.text
    assert "different georeferences" not in caplog.text


@pytest.mark.parametrize("other", [{"crs": "EPSG:32634"}, {"transform": Affine.scale(10, -10)}])
def test_maps_that_lie_apart_get_a_note_and_no_georeference(cli, other):
    Path("scenes").mkdir()
    write_map("scenes/a.tif", X[:, :, 0].astype("f4"))
    write_map("scenes/b.tif", X[:, :, 1].astype("f4"), **other)
    err = cli("fill", "scenes", "-o", "y.tif").err
    assert "b.tif and a.tif have different georeferences" in err
    with pytest.warns(rasterio.errors.NotGeoreferencedWarning), rasterio.open("y.tif") as file:
        assert file.crs is None


def test_bands_can_be_folded_as_times():
    write_map("x.tif", X[:, :, :4].astype("i2"))
    assert_array_equal(td.read_tensor("x.tif", period=2), X[:, :, :4].reshape(-1, 2, 2))


def test_corrections_beside_the_file_get_a_note(caplog):
    write_map("x.tif", X.astype("i2"), nodata=3, profile="BASELINE")
    td.read_tensor("x.tif")
    assert "x.tif.aux.xml gives" in caplog.text


def test_a_map_in_which_zero_shows_white_keeps_its_numbers():
    write_map("x.tif", X[:, :, 0].astype("u2"), photometric="MINISWHITE")
    assert_read_as_by_gdal()


@pytest.mark.parametrize("meridian", [10, 100])
def test_projections_without_a_code_are_compared_by_their_numbers(caplog, meridian):
    Path("scenes").mkdir()
    for name, lon in {"a": 10, "b": meridian}.items():
        write_map(f"scenes/{name}.tif", X[:, :, 0].astype("f4"), crs=f"+proj=laea +lon_0={lon}")
    td.read_tensor("scenes")
    assert ("different georeferences" in caplog.text) == (meridian != 10)


@pytest.mark.parametrize("dtype", ["u1", "i2", "f8"])
@pytest.mark.parametrize("endianness", ["little", "big"])
def test_lerc_without_gaps(dtype, endianness):
    write_map("x.tif", X.astype(dtype), compress="lerc", endianness=endianness, blockysize=6)
    assert_read_as_by_gdal()


def test_lerc_keeps_an_alpha_band_as_its_mask():
    write_map("x.tif", np.dstack([X[:, :, :3], ~OUTSIDE * 255]).astype("u1"), compress="lerc")
    assert_array_equal(with_nan(td.read_tensor("x.tif")), read_map("x.tif")[:, :, :3])


def test_a_map_of_bits_is_zeros_and_ones():
    write_map("x.tif", OUTSIDE.astype("u1"), nbits=1)
    assert_read_as_by_gdal()


def test_a_mask_that_comes_after_the_overviews():
    write_map("x.tif", X[:, :, :3].astype("u1"))
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=True), rasterio.open("x.tif", "r+") as file:
        file.build_overviews([2])
        file.write_mask(~OUTSIDE)
    assert_array_equal(td.read_tensor("x.tif").mask[:, :, 0], OUTSIDE)


def test_a_map_is_not_turned_by_its_orientation_tag():
    tags = [(33550, "d", 3, (1, 1, 0)), (33922, "d", 6, (0, 0, 0, 9, 9, 0)), (274, "H", 1, 3)]
    tifffile.imwrite("x.tif", X[:, :, 0].astype("u1"), extratags=tags)
    assert_read_as_by_gdal()


@pytest.mark.parametrize(("dtype", "of_channels"), [("u1", np.all), ("f4", np.any)])
def test_the_gaps_of_luma(dtype, of_channels):
    gaps = GAPS[:, :, :3] | OUTSIDE[:, :, None]
    Path("scenes").mkdir()
    write_map("scenes/a.tif", np.where(gaps, 0, X[:, :, :3]).astype(dtype), nodata=0)
    assert_array_equal(td.read_tensor("scenes").mask[:, :, 0], of_channels(gaps, axis=2))

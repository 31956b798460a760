"""The map of `select`, checked on the figure that is saved."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from PIL import Image

import tdeim_cli as td
from tdeim_cli.report import figures
from tests.records import smooth

LAT, LON = np.linspace(65, 55, 11), np.linspace(-10, 20, 16)


@pytest.fixture
def drawn(cli, monkeypatch):
    """Run `select` on a field with these axes and coordinates, and return its figure."""
    saved = []
    save = figures._save
    monkeypatch.setattr(figures, "_save", lambda *args: (save(*args), saved.append(args[0])))

    def draw(dims, coords, shape=(11, 16), units="K"):
        values = smooth((12, *shape), (0, 2, 2))
        values[:, :2, :2] = np.nan
        field = xr.DataArray(values, coords, ("time", *dims), "t", {"units": units})
        field.to_netcdf("x.nc", engine="h5netcdf")
        cli("select", "x.nc", "--count", 3, "-o", "p.npz")
        return saved[-1]

    return draw


def on_paper(axes, x, y):
    return axes.transData.transform((x, y))


@pytest.mark.parametrize("lat", [LAT, LAT[::-1]])
@pytest.mark.parametrize("dims", [("lat", "lon"), ("lon", "lat")])
def test_north_is_up_and_a_mile_is_as_long_in_both_directions(drawn, dims, lat):
    coords = {"lat": lat, "lon": LON}
    shape = tuple(len(coords[dim]) for dim in dims)
    _, axes, bar = drawn(dims, coords, shape).axes
    east = on_paper(axes, 1, 60) - on_paper(axes, 0, 60)
    north = on_paper(axes, 0, 61) - on_paper(axes, 0, 60)
    assert_allclose([east / north[1], north / abs(north[1])], [[0.5, 0], [0, 1]], atol=1e-6)

    sensors = td.load("p.npz")
    index = dict(zip(dims, np.unravel_index(sensors.rows, shape), strict=True))
    expected = np.column_stack([LON[index["lon"]], lat[index["lat"]]])
    assert_allclose([label.get_position() for label in axes.texts], expected)
    colours = axes.collections[0].get_array().filled(np.nan)
    assert_allclose(colours.ravel(), sensors.place_rmse)
    assert bar.get_ylabel() == "RMSE (K)"


@pytest.mark.parametrize("lon", [(LON + 350) % 360 - 180, np.sort(LON % 360)])
def test_a_grid_across_the_date_line_or_greenwich_stays_in_one_piece(drawn, lon):
    _, axes, _ = drawn(("lat", "lon"), {"lat": LAT, "lon": lon}).axes
    assert np.ptp(axes.get_xlim()) < 40
    mesh = axes.collections[0]
    west_edges = mesh.get_coordinates()[0, :-1, 0]
    columns = [np.abs((lon - edge - 1 + 180) % 360 - 180).argmin() for edge in west_edges]
    errors = td.load("p.npz").place_rmse.reshape(11, 16)
    assert_allclose(mesh.get_array().filled(np.nan), errors[:, columns])


def test_projected_axes_keep_their_proportions_with_y_up(drawn):
    coords = {"x": ("x", 1e3 * LAT, {"units": "m"}), "y": ("y", 1e3 * LON, {"units": "m"})}
    _, axes, _ = drawn(("x", "y"), coords).axes
    assert (axes.get_xlabel(), axes.get_ylabel(), axes.get_aspect()) == ("x (m)", "y (m)", 1)
    assert not axes.yaxis_inverted()


@pytest.mark.parametrize("dims", [("depth", "y"), ("lat", "depth")])
def test_a_section_has_its_depth_downward(drawn, dims):
    _, axes, _ = drawn(dims, dict(zip(dims, (LAT, LON), strict=True))).axes
    assert (axes.get_ylabel(), axes.yaxis_inverted(), axes.get_aspect()) == ("depth", True, "auto")


def test_metres_are_no_degrees_whatever_their_name(drawn):
    coords = {"lat": ("lat", LAT, {"units": "m"}), "lon": ("lon", LON, {"units": "m"})}
    _, axes, _ = drawn(("lat", "lon"), coords).axes
    assert (axes.get_ylabel(), axes.get_aspect()) == ("lat (m)", 1)


def test_a_grid_without_coordinates_lies_as_a_picture_does(drawn):
    _, axes, _ = drawn(("a", "b"), {}).axes
    assert (axes.get_ylabel(), axes.get_aspect(), axes.yaxis_inverted()) == ("Row", 1, True)


@pytest.mark.parametrize("shape", [(11, 16), (60, 3), (3, 90)])
def test_no_label_is_clipped(drawn, shape):
    coords = {"y": 5_000_000 + 250.0 * np.arange(shape[0]), "x": 250.0 * np.arange(shape[1])}
    drawn(("y", "x"), coords, shape, units="$kg m-2 s-1$ since some long-gone start")
    pixels = np.asarray(Image.open("p.png").convert("L"))
    assert pixels[[0, -1]].min() == pixels[:, [0, -1]].min() == 255

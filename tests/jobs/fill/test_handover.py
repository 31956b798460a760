"""What says which values were invented: the mask, the limit on gaps, the report and the chart."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

import tdeim_cli as td
from tests.records import hidden, land_and_clouds, rmse, sea, smooth, weather, weather_frame


@pytest.fixture
def log():
    """A table with gaps of 1, 6, 7 and 60 hours, which is in log.csv too."""
    frame = weather_frame(tz="Europe/Paris").rename(columns={"d": "=d$1$"})
    frame.iloc[5, 0] = frame.iloc[30:36, 0] = frame.iloc[100:107, 1] = frame.iloc[200:260, 3] = None
    frame.to_csv("log.csv")
    return frame


def has_colour(path, colour):
    differences = np.asarray(Image.open(path).convert("RGB"), int) - colour
    return (np.abs(differences) < 40).all(axis=2).sum() > 1000


def test_the_mask_has_the_filled_cells_of_a_table(log):
    given = log.assign(site="north", empty=np.nan).reset_index()
    given.loc[9, "c"] = -9999
    filled = td.fill(given)
    expected = given.isna() | (given.astype(str) == "-9999.0")
    assert_array_equal(filled.mask, expected.assign(empty=False))


def test_the_mask_of_a_field_has_its_axes_and_no_land():
    field = sea()
    land, clouds = land_and_clouds(field)
    filled = td.fill(field.where(~land & ~clouds))
    assert_array_equal(filled.mask, clouds)
    assert_array_equal(np.isnan(filled.place_rmse), land.ravel())
    assert 0.6 < filled.rmse / rmse(filled.tensor, field, clouds) < 1.6


@pytest.mark.parametrize("container", ["times", "no times", "tall", "wide"])
def test_each_series_has_its_error_in_its_own_units(rng, container):
    truth = weather(places=4).reshape(4, -1).T * [1, 1000, 0.01, 1]
    gaps = (rng.random(truth.shape) < 0.2) & [True, True, True, False]
    given = hidden(truth, gaps)
    frame = pd.DataFrame(given, columns=list("abcd"))
    x = {"times": frame.set_axis(weather_frame().index), "no times": frame, "tall": given}
    filled = td.fill(x.get(container, given.T))
    values, mask = (a.T if container == "wide" else a for a in (filled.tensor, filled.mask))
    true = [rmse(values[:, k], truth[:, k], gaps[:, k]) for k in range(3)]
    assert_array_equal(mask, gaps)
    assert_allclose(filled.place_rmse, [*true, 0], rtol=0.4)


@pytest.mark.parametrize("limit", ["6h", 6, "390min", pd.Timedelta(hours=6)])
def test_only_gaps_up_to_the_limit_are_filled_and_each_wholly(log, caplog, limit):
    filled = td.fill(log, period="1d", max_gap=limit)
    assert filled.labelled.isna().sum().tolist() == [0, 7, 0, 60]
    assert filled.mask.sum() == 7
    assert "stay missing: 2 gaps with 67 cells" in caplog.text


def test_skipped_rows_count_in_a_gap_and_closed_hours_do_not():
    frame = weather_frame()
    office = frame[(frame.index.hour >= 9) & (frame.index.hour < 17)].copy()
    office.iloc[[7, 8], 0] = office.iloc[42, 1] = np.nan  # over a night, and beside skipped rows
    filled = td.fill(office.drop(office.index[43:45]), max_gap="2h").labelled
    assert filled.isna().sum().tolist() == [0, 1, 0, 0]


def test_rows_outside_the_cycles_and_skipped_rows_stay_as_they_are_in_a_long_gap(cli):
    days = pd.date_range("2023-01-01", periods=800, name="date")
    frame = pd.DataFrame(weather(2, 800, 1)[:, :, 0].T.round(2), days, ["a", "b"])
    frame.loc["2024-02-20":"2024-03-10", "a"] = frame.loc["2024-02-29", "b"] = np.nan
    frame = frame.drop(days[100:110])
    frame.to_csv("log.csv")
    cli("fill", "log.csv", "--period", "1y", "--max-gap", "3d", "-o", "out.csv")
    filled = pd.read_csv("out.csv")
    assert len(filled) == len(frame)
    assert filled.isna().sum().tolist() == [0, 20, 0]


def test_among_uneven_times_a_gap_lasts_from_one_known_value_to_the_next(rng):
    minutes = np.cumsum(rng.integers(1, 6, 60) * np.where(np.arange(60) == 30, 100, 1))
    times = pd.Timestamp("2024") + pd.to_timedelta(minutes, "min")
    series = pd.Series(hidden(np.sin(minutes / 50), np.isin(np.arange(60), [10, 30])), times)
    assert np.flatnonzero(td.fill(series, max_gap="1h").labelled.isna()).tolist() == [30]


@pytest.mark.parametrize(
    ("limit", "message"),
    [("6h", "cannot be a duration"), ("soon", "Invalid max_gap"), (0, "max_gap"), (1.5, "max_gap")],
)
def test_a_bad_limit_is_refused(limit, message):
    with pytest.raises(ValueError, match=message):
        td.fill([[1, np.nan, 3, 2]], max_gap=limit)


def test_the_report_lists_every_gap(cli, log):
    done = cli("fill", "log.csv", "--max-gap", "1d", "--report", "gaps.csv", "-o", "out.csv")
    report = pd.read_csv("gaps.csv")
    assert report.series.tolist() == ["a", "a", "b", "'=d$1$"]
    assert report.start.tolist() == [time.isoformat() for time in log.index[[5, 30, 100, 200]]]
    assert report.end.tolist() == [time.isoformat() for time in log.index[[5, 35, 106, 259]]]
    assert report.cells.tolist() == [1, 6, 7, 60]
    assert report.filled.tolist() == report.expected_rmse.notna().tolist() == [True] * 3 + [False]
    assert pd.read_csv("out.csv").isna().sum(axis=None).sum() == 60
    assert "Wrote out.csv, gaps.csv" in done.out


def test_a_longer_gap_in_a_random_walk_has_a_larger_error(cli, rng):
    """In the middle of a gap of n steps the variance is (n + 1)/4, and its mean is (n + 2)/6."""
    walks = pd.DataFrame(rng.normal(size=(4000, 4)).cumsum(axis=0), columns=list("abcd"))
    for start in range(50, 3900, 100):
        walks.iloc[start, :2] = walks.iloc[start + 30 : start + 46, :2] = np.nan
    walks.to_csv("walks.csv", index=False)
    cli("fill", "walks.csv", "--report", "gaps.csv", "-o", "out.csv")
    errors = pd.read_csv("gaps.csv").groupby("cells").expected_rmse.mean()
    assert_allclose(errors[[1, 16]], np.sqrt([3 / 6, 18 / 6]), rtol=0.35)


def test_the_report_says_which_errors_are_not_validated(cli, log):
    log.assign(c=log.c[:50]).to_csv("log.csv")
    cli("fill", "log.csv", "--report", "gaps.csv", "-o", "out.csv")
    assert pd.read_csv("gaps.csv").validated.tolist() == [True, True, True, False, True]


def test_a_table_without_gaps_gets_an_empty_report_and_a_chart(cli):
    weather_frame().to_csv("log.csv")
    cli("fill", "log.csv", "--report", "gaps.csv", "--plot", "gaps.png", "-o", "out.csv")
    assert pd.read_csv("gaps.csv").empty
    assert Image.open("gaps.png").width > 1000


def test_the_chart_of_a_table_marks_the_filled_values(cli, log):
    cli("fill", "log.csv", "--plot", "gaps.PNG", "-o", "out.csv")
    assert has_colour("gaps.PNG", (0xE8, 0x59, 0x0C))


@pytest.mark.parametrize("flags", [(), ("--period", 4), ("--tube-axis", "lat")])
def test_a_field_is_drawn_and_listed_by_its_coordinates(cli, flags):
    field = sea().assign_coords(lon=100 + np.arange(28.0))
    land, clouds = land_and_clouds(field)
    field.where(~land & ~clouds).to_netcdf("sst.nc", engine="h5netcdf")
    flags = (*flags, "--report", "gaps.csv", "--plot", "gaps.png")
    cli("fill", "sst.nc", *flags, "-o", "out.nc")
    report = pd.read_csv("gaps.csv")
    assert report.cells.sum() == clouds.sum()
    for row in report[::50].itertuples():
        where = dict(part.split() for part in row.series.partition(" at ")[2].split(", "))
        cell = clouds[:, int(where["lat"]), int(where["lon"]) - 100]
        assert cell[field.indexes["time"].slice_indexer(row.start, row.end)].all()
    assert has_colour("gaps.png", (255, 0, 0))


def test_an_image_can_be_drawn_but_has_no_gaps_in_time(cli):
    pixels = (10 * smooth((40, 40, 3), (3, 3, 1))).astype(np.uint8)
    pixels[10:14, 20:26] = 0
    Image.fromarray(pixels).save("a.png")
    fill = ("fill", "a.png", "--missing", 0, "-o", "out.png")
    for flags in (("--report", "gaps.csv"), ("--max-gap", 3)):
        assert "needs an axis of time" in cli(*fill, *flags, status=2).err
    cli(*fill, "--plot", "gaps.svg")
    assert "24 filled" in Path("gaps.svg").read_text("utf-8")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--report", "log.csv"), "is the input"),
        (("--report", "./out.csv"), "is the output too"),
        (("--report", "gaps.xlsx"), "in .csv"),
        (("--plot", "gaps.jpg"), "in .png, .pdf or .svg"),
    ],
)
def test_a_bad_name_is_refused_before_anything_is_written(cli, log, flags, message):
    before = Path("log.csv").read_bytes()
    assert message in cli("fill", "log.csv", *flags, "-o", "out.csv", status=2).err
    assert Path("log.csv").read_bytes() == before
    assert not Path("out.csv").exists()


def test_a_file_with_the_name_of_the_report_is_kept(cli, log):
    Path("gaps.csv").write_text("mine")
    cli("fill", "log.csv", "--report", "gaps.csv", "-o", "out.csv")
    assert Path("gaps.csv.bak").read_text() == "mine"


@pytest.fixture
def buoy(rng):
    """99 is a direction in one column and a gap in another. 999 is a gap in a third."""
    frame = weather_frame(places=2).set_axis(["WVHT", "PRES"], axis=1)
    frame["WDIR"] = rng.integers(90, 110, len(frame))
    frame["PRES"] += 980
    frame.iloc[[7, 8], 0], frame.iloc[20, 1] = 99, 999
    frame.to_csv("buoy.csv")
    return frame


@pytest.mark.parametrize(
    "flags",
    [
        ("--missing", "WVHT=99", "--missing", "pres=999"),
        ("--missing", "WVHT=99", "PRES=999"),
        ("--missing", "WVHT=99,PRES=999"),
    ],
)
def test_a_code_for_one_column_spares_the_others(cli, buoy, flags):
    cli("fill", *flags, "buoy.csv", "--report", "gaps.csv", "-o", "out.csv")
    filled = pd.read_csv("out.csv")
    assert_array_equal(filled.WDIR, buoy.WDIR)
    assert filled.WVHT.max() < 30
    assert pd.read_csv("gaps.csv").set_index("series").cells.to_dict() == {"WVHT": 2, "PRES": 1}


def test_the_advice_names_the_column_and_a_code_for_all_is_warned_of(cli, buoy):
    assert "give --missing WVHT=99." in cli("info", "buoy.csv").err
    assert "99 counts as missing in WDIR too" in cli("info", "buoy.csv", "--missing", 99).err
    assert td.read_tensor("buoy.csv", missing={"WVHT": 99}).mask.sum() == 2


def test_a_code_for_a_column_that_is_not_there_is_refused(cli, buoy):
    assert "not a column" in cli("info", "buoy.csv", "--missing", "WAVE=99", status=2).err
    np.save("x.npy", np.ones((3, 3)))
    assert "not a table" in cli("info", "x.npy", "--missing", "WVHT=99", status=2).err

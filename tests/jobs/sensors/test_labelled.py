"""DataFrames and DataArrays give what their plain arrays give, with their labels."""

import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import tdeim_cli as td

PAST = 14 * 24  # hours


def in_days(frame):
    return frame.to_numpy().T.reshape(frame.shape[1], -1, 24)


LAYOUTS = {
    "times": lambda frame: frame,
    "zoned": lambda frame: frame.tz_localize("Asia/Tokyo"),
    "text": lambda frame: frame.set_axis(frame.index.astype(str)),
    "periods": lambda frame: frame.to_period("h"),
    "elapsed": lambda frame: frame.set_axis(frame.index - pd.Timestamp("2024-05-06")),
    "numbered": lambda frame: frame.set_axis([50, 4, 3, 2, 1, 0], axis=1),
    "two levels": lambda frame: pd.concat({"t": frame}, axis=1, names=["kind", "site"]),
    "nullable": lambda frame: frame.astype("Float64"),
    "backwards": lambda frame: frame[::-1],
}


@pytest.mark.parametrize("layout", LAYOUTS.values(), ids=list(LAYOUTS))
def test_a_frame_comes_back_with_every_column(frame, layout):
    plain = td.select(in_days(frame[:PAST]), 3)
    expected = frame[PAST:].copy()
    expected[:] = plain.recover(in_days(frame[PAST:])[plain.rows]).reshape(6, -1).T

    past, new = layout(frame[:PAST]), layout(frame[PAST:])
    sensors = td.select(past, 3, period=24)
    assert sensors.places == tuple(past.columns[plain.rows])
    assert sensors.rmse == pytest.approx(plain.rmse)
    recovered = sensors.recover(new[list(sensors.places)])
    pd.testing.assert_frame_equal(recovered, layout(expected).astype(float))


def test_a_frame_may_start_in_mid_cycle_and_skip_or_repeat_rows(frame):
    sensors = td.select(frame[:PAST], 3, period="1d")
    new = frame.iloc[np.r_[PAST + 7 : PAST + 30, PAST + 33 : PAST + 60, PAST + 40]]
    recovered = sensors.recover(new)
    assert recovered.index.equals(new.index)
    assert_array_equal(recovered[list(sensors.places)], new[list(sensors.places)])
    assert np.sqrt(((recovered - new) ** 2).mean(axis=None)) < 1.5 * sensors.rmse


def test_without_a_period_the_columns_are_still_the_places(frame):
    sensors = td.select(frame.assign(remark="fine"), 2, keep="c", avoid=["a", 1])
    plain = td.select(frame.to_numpy().T, 2, keep=[2], avoid=[0, 1])
    assert_array_equal(sensors.rows, plain.rows)
    assert_allclose(sensors.place_rmse, plain.place_rmse)


def test_a_column_of_times_serves_as_an_index_does(frame):
    frame.to_csv("x.csv")
    read = pd.read_csv("x.csv")
    sensors = td.select(read[:PAST], 3, period="1d")
    recovered = sensors.recover(read[PAST + 5 :][["time", *sensors.places]])
    assert list(recovered) == list(read)
    assert_allclose(recovered[list(frame)], sensors.recover(frame[PAST + 5 :]))


def test_a_frame_without_times_is_a_matrix_unless_it_has_a_period(frame, caplog):
    untimed = frame.reset_index(drop=True)
    assert len(td.select(untimed, 2).place_rmse) == len(frame)
    assert "its rows are taken as the series" in caplog.text
    sensors = td.select(untimed, 2, period=24)
    assert sensors.rmse == pytest.approx(td.select(frame, 2, period=24).rmse)
    assert sensors.recover(untimed[:48]).shape == (48, 6)


@pytest.mark.parametrize(
    "labels", [[" a", *"bcdef"], [50, 4, 3, 2, 1, 0], pd.MultiIndex.from_product([["t"], range(6)])]
)
def test_labels_outlast_saving(frame, labels):
    frame = frame.set_axis(labels, axis=1)
    sensors = td.select(frame, 2, period="1d", keep=labels[0])
    td.save(sensors, "p.npz")
    loaded = td.load("p.npz")
    assert (loaded.places, loaded.rmse) == (sensors.places, sensors.rmse)
    readings = frame[list(loaded.places)]
    pd.testing.assert_frame_equal(loaded.recover(readings), sensors.recover(readings))


@pytest.mark.parametrize("labels", [list("abcdef"), [50, 4, 3, 2, 1, 0]])
@pytest.mark.parametrize("dims", [("time", "station"), ("station", "time")])
def test_stations_of_a_data_array_are_matched_by_label(frame, dims, labels):
    frame = frame.set_axis(labels, axis=1)
    array = xr.DataArray(frame, dims=("time", "station"), name="t").transpose(*dims)
    sensors = td.select(array.isel(time=slice(PAST)), 3, period="1d")
    of_frame = td.select(frame[:PAST], 3, period="1d")
    assert sensors.places == of_frame.places

    new = array.isel(time=slice(PAST + 5, None))
    recovered = sensors.recover(new.sel(station=list(sensors.places)[::-1]))
    assert (recovered.dims, recovered.name) == (dims, "t")
    assert recovered.coords.equals(new.coords)
    assert_allclose(recovered.transpose("time", ...), of_frame.recover(frame[PAST + 5 :]))
    with pytest.raises(ValueError, match="lacks the sensor"):
        sensors.recover(new.drop_sel(station=sensors.places[0]))


def test_a_grid_is_recovered_from_its_cells_or_from_the_whole_in_either_order(field):
    field = field.expand_dims(depth=[5], axis=1)
    sensors, new = td.select(field[:18], 4), field[18:]
    cells = new.to_numpy().reshape(6, -1).T
    expected = sensors.recover(cells[sensors.rows]).filled(np.nan).T.reshape(new.shape)
    some = xr.DataArray(cells[sensors.rows], {"time": new.time}, ("cell", "time"))
    for readings in (some, new, new.transpose("lon", "depth", "time", "lat")):
        xr.testing.assert_identical(sensors.recover(readings), new.copy(data=expected))
    with pytest.raises(ValueError, match="The lat of <DataArray> differs"):
        sensors.recover(new.sortby("lat"))


@pytest.mark.parametrize(
    ("make", "period", "message"),
    [
        (lambda frame: frame, "90min", "not a multiple of the time step .* period=2"),
        (lambda frame: frame, "soon", "^Invalid period='soon'"),
        (lambda frame: frame[:10], 24, "Lower period"),
        (lambda frame: pd.concat([frame, frame + 1]), 24, "repeats the time .* one row for each"),
        (lambda frame: frame.rename(columns={"a": "b"}), 24, "two columns named b"),
        (lambda frame: frame.assign(a=np.inf), 24, "infinite .* Give finite values"),
        (lambda frame: frame.astype(str), 24, "Give each series a column of numbers"),
        (lambda frame: frame.mask(frame > 22).to_numpy(), None, "NaN .* numpy.ma.masked_invalid"),
    ],
)
def test_a_refusal_names_arguments_and_no_flags(frame, make, period, message):
    with pytest.raises(ValueError, match=message) as refusal:
        td.select(make(frame), 2, period=period)
    assert not re.search("--[a-z]", str(refusal.value))


def test_a_note_names_arguments_and_no_flags(frame, caplog):
    frame.iloc[5, 0] = -9999
    td.select(frame * [1, 1000, 1, 1, 1, 1], 2, period="1d")
    assert "-9999 far outside its other values" in caplog.text
    assert re.search(r"picks there: b\. .* give scale=True", caplog.text)
    assert not re.search("--[a-z]", caplog.text)


def test_labels_that_are_not_the_chosen_ones_are_never_taken_by_position(frame):
    array = xr.DataArray(frame.set_axis(range(11, 17), axis=1), dims=("time", "station"))
    sensors = td.select(array, 2, keep=[12, 15])
    for wrong in (array.sel(station=[12, 12]), array.sel(station=[11, 13]).rename(station="site")):
        with pytest.raises(ValueError, match="lacks the sensor"):
            sensors.recover(wrong)
    counted = array.sel(station=[12, 15]).rename(station="n").assign_coords(n=[0, 1])
    xr.testing.assert_identical(sensors.recover(counted), sensors.recover(array))


def test_a_station_that_a_frame_lacks_is_not_looked_for_by_its_index(frame):
    frame = frame.set_axis(range(1, 7), axis=1)
    sensors = td.select(xr.DataArray(frame, dims=("time", "station")), 2, keep=[3, 5])
    with pytest.raises(ValueError, match="no column for 3"):
        sensors.recover(frame.drop(columns=3))


def test_cells_that_are_labelled_with_their_indices_may_come_in_any_order(field):
    sensors = td.select(field, 3)
    rows = sensors.rows[::-1]
    cells = field.to_numpy().reshape(24, -1)[:, rows]
    labelled = xr.DataArray(cells, {"time": field.time, "cell": rows})
    xr.testing.assert_identical(sensors.recover(labelled), sensors.recover(field))


def test_a_grid_that_is_shifted_by_a_cell_is_refused_but_not_one_in_float32(field):
    field = field.assign_coords(lat=5e6 + np.arange(20), lon=field.lon + 0.1)
    sensors = td.select(field, 2)
    assert sensors.recover(field.assign_coords(lon=field.lon.astype("f4"))).shape == field.shape
    with pytest.raises(ValueError, match="The lat of"):
        sensors.recover(field.assign_coords(lat=field.lat + 1))


def test_a_rising_column_named_time_is_no_place_and_numbers_as_objects_are(frame, caplog):
    plain = frame.reset_index(drop=True).rename(columns={"a": "T"})
    timed = plain.astype({"b": object}).assign(time=3600.0 * np.arange(len(frame)), remark="fine")
    sensors = td.select(timed, 2, period=24)
    assert_allclose(sensors.place_rmse, td.select(plain, 2, period=24).place_rmse)
    assert "remark (text)" in caplog.text
    assert list(sensors.recover(timed[5:])) == ["time", *plain]


def test_the_zone_of_a_data_array_counts(frame, caplog):
    zoned = xr.DataArray(frame.tz_localize("Asia/Tokyo"), dims=("time", "station"))
    sensors = td.select(zoned[:PAST], 3, period="1d")
    expected = td.select(frame[:PAST], 3, period="1d").recover(frame[PAST + 5 :])
    assert_allclose(sensors.recover(zoned[PAST + 5 :]), expected)
    assert "zone" not in caplog.text
    sensors.recover(xr.DataArray(frame, dims=("time", "station")))
    assert "have no time zone" in caplog.text


def test_places_are_matched_by_any_coordinates_that_tell_them_apart(frame, field):
    named = xr.DataArray(frame.to_numpy(), {"time": frame.index}, ("time", "station"))
    named = named.assign_coords(name=("station", list(frame)))
    sensors = td.select(named, 2)
    for order in (sensors.rows[::-1], slice(None, None, -1)):
        xr.testing.assert_identical(sensors.recover(named[:, order]), sensors.recover(named))

    sensors = td.select(field, 3)
    points = field.stack(point=("lon", "lat"))
    xr.testing.assert_identical(sensors.recover(points), sensors.recover(field))


def test_a_matrix_whose_columns_are_numerals_stays_a_matrix(rng):
    matrix = pd.DataFrame(rng.normal(size=(5, 30)), list("vwxyz"), list(map(str, range(30))))
    sensors = td.select(matrix, 2)
    assert sensors.recover(matrix.iloc[sensors.rows]).shape == (5, 30)


@pytest.mark.parametrize("rows", [[5, 8], [5, 8, 60]])
def test_a_few_scattered_rows_are_placed_by_the_learnt_step(frame, rows):
    sensors, new = td.select(frame[:PAST], 3, period="1d"), frame[PAST:]
    with_gaps = new.iloc[rows].reindex(new.index)
    assert_allclose(sensors.recover(new.iloc[rows]), sensors.recover(with_gaps).iloc[rows])


def test_tdeim_takes_missing_readings_to_be_near_the_mean_cycle(frame):
    sensors = td.select(frame[:PAST], 3, period="1d", selector="tdeim")
    new = frame[PAST + 5 : PAST + 15]
    silent = new.assign(**{sensors.places[0]: np.nan})
    for readings in (new, silent):
        assert (sensors.recover(readings) - new).abs().max(axis=None) < 1


def test_both_rows_of_the_hour_that_repeats_in_autumn_keep_their_readings(frame):
    sensors = td.select(frame[:PAST], 3, period="1d")
    new = frame.iloc[np.r_[PAST : PAST + 3, PAST + 2 : PAST + 9]].copy()
    new.index += pd.Timestamp("2024-10-27") - new.index[0]
    new.iloc[3] += 0.1
    assert_array_equal(sensors.recover(new)[list(sensors.places)], new[list(sensors.places)])


def test_times_that_count_from_another_start_do_not_place_the_readings(frame, caplog):
    def counted(part, units):
        days = ("time", np.arange(len(part)) + 5, {"units": units, "calendar": "noleap"})
        return xr.DataArray(part.to_numpy(), {"time": days}, ("time", "station"))

    sensors = td.select(counted(frame[:PAST], "hours since 2001-01-01"), 3, period=24)
    new = counted(frame[PAST:], "hours since 2001-01-15")
    shifted = new.assign_coords(time=new.time.copy(data=new.time + 7))
    assert_allclose(sensors.recover(shifted), sensors.recover(new))
    assert "is taken to start where a cycle starts" in caplog.text


def test_a_dataset_is_refused_with_a_remedy(field):
    with pytest.raises(ValueError, match="Give one of them"):
        td.select(field.to_dataset(), 2)


def test_an_attribute_that_cannot_be_saved_is_noted_once_and_only_by_select(field, caplog):
    field.attrs["long_name"] = None
    td.fill(field)
    assert "attribute" not in caplog.text
    td.save(td.select(field, 2), "p.npz")
    assert caplog.text.count("The attribute long_name") == 1


def test_columns_that_were_found_by_id_are_not_matched_again_by_index(cli, frame):
    frame = frame.set_axis([1, 0, 2, 3, 4, 9], axis=1)
    xr.DataArray(frame, dims=("time", "station")).to_netcdf("x.nc", engine="h5netcdf")
    cli("select", "x.nc", "--count", 2, "--keep", 0, 1, "-o", "p.npz")
    recovered = td.load("p.npz").recover(frame)
    assert_array_equal(recovered.iloc[:, :2], frame.iloc[:, :2])

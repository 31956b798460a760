import numpy as np
import pandas as pd
import pytest

import tdeim_cli as td

HOURS = pd.date_range("2024-05-06", periods=48, freq="h", name="time")


@pytest.fixture
def frame(rng):
    frame = pd.DataFrame(rng.normal(size=(48, 3)), HOURS, list("abc"))
    frame.iloc[20, 1] = np.nan
    return frame


@pytest.mark.parametrize("period", [10_001, "100y", 10**25])
def test_a_period_far_longer_than_the_data_is_refused(cli, frame, period):
    array = frame.to_xarray().to_dataarray("station", "level")
    frame.to_csv("t.csv")
    array.to_netcdf("t.nc")
    for name in ("t.csv", "t.nc"):
        assert "period" in cli("fill", name, "--period", period, "-o", "o.npy", status=2).err
    for data in (frame, array):
        with pytest.raises(ValueError, match="period"):
            td.fill(data, period=period)


@pytest.mark.parametrize("period", ["1w", "1y"])
def test_a_table_may_be_shorter_than_one_cycle(frame, period):
    assert td.fill(frame, period=period).labelled.notna().all(axis=None)

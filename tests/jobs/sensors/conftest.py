import numpy as np
import pytest
import xarray as xr

from tests.records import sea, weather_frame


@pytest.fixture
def frame():
    """Six places a to f, hourly for 20 days. The first 14 days are the past."""
    return weather_frame(places=6)


@pytest.fixture
def field():
    """A day-by-day field whose latitudes fall, with land in the north-west."""
    values = sea().to_numpy()
    values[:, :6, :9] = np.nan
    coords = {
        "time": sea().time,
        "lat": ("lat", np.linspace(69.5, 50.5, 20), {"units": "degrees_north"}),
        "lon": ("lon", np.linspace(-20, 7, 28), {"units": "degrees_east"}),
    }
    return xr.DataArray(values, coords, ("time", "lat", "lon"), "sst", {"units": "degC"})

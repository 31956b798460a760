"""Made-up readings and fields whose true values are known, for the tests of filling gaps."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy import ndimage


def weather(places=6, days=20, period=24, seed=0):
    """Return places × days × hours with a daily course, weather that all share, and some noise."""
    rng = np.random.default_rng(seed)
    count = days * period
    daily = np.sin(2 * np.pi * np.arange(count) / period)
    shared = ndimage.gaussian_filter1d(rng.normal(size=(2, count)), 6, axis=1) * 5
    mixed = rng.uniform(0.5, 1.5, (places, 3)) @ np.vstack([daily, shared])
    noise = 0.05 * rng.normal(size=mixed.shape)
    return (20 + mixed + noise).reshape(places, days, period)


def weather_frame(places=4, days=20, start="2024-05-06", **options):
    """Return hourly weather as a DataFrame with two decimals, from a Monday."""
    hours = pd.date_range(start, periods=24 * days, freq="h", name="time", **options)
    values = weather(places, days).reshape(places, -1).T.round(2)
    return pd.DataFrame(values, hours, list("abcdefgh"[:places]))


def smooth(shape, widths, seed=0):
    """Return noise that is blurred over these widths, with the mean 15 and the spread 1."""
    blurred = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=shape), widths)
    return 15 + (blurred - blurred.mean()) / blurred.std()


def sea():
    """Return a field of time × lat × lon in degC, which land and clouds are to be put on."""
    values = smooth((24, 20, 28), (2, 3, 3)) + 0.02 * np.random.default_rng(1).normal(
        size=(24, 20, 28)
    )
    coords = {"time": pd.date_range("2020-01-01", periods=24), "lat": np.arange(20.0)}
    return xr.DataArray(values, coords, ("time", "lat", "lon"), "sst", {"units": "degC"})


def land_and_clouds(field):
    """Return the land of a field as lat × lon, and its clouds over the sea in its own shape."""
    land = np.zeros(field.shape[1:], bool)
    land[:9, :12] = land[-1] = True
    clouds = smooth(field.shape, (0, 2, 2), seed=5) > 15.8
    return land, clouds & ~land


def hidden(x, cells):
    return np.where(cells, np.nan, x)


def rmse(estimate, truth, cells):
    return float(np.sqrt(np.mean((np.asarray(estimate) - np.asarray(truth))[cells] ** 2)))


def rel_error(estimate, truth, cells):
    return rmse(estimate, truth, cells) / rmse(0, truth, cells)

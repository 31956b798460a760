"""The inputs from which commit 8272819 made the saved samples that have hints."""

import numpy as np
import pandas as pd
import xarray as xr
from PIL import Image

# Seven times on a 2×3 grid. All places follow one curve, so that rank 1 is exact.
CLIP = np.arange(1, 7).reshape(2, 3, 1) * np.array([3, 20, 9, 40, 1, 17, 30])
MILLISECONDS = [50, 400, 50, 120, 80, 60, 200]
DAYS = pd.date_range("2024-03-01", periods=7, name="time")
FIELD = xr.DataArray(
    CLIP.transpose(2, 0, 1)[:, None] * 1.0,
    {"time": DAYS, "lat": [50.5, 51.5], "lon": ["w", "c", "é"], "site": "north"},
    ("time", "z", "lat", "lon"),
    "sst",
    {"units": "degC"},
)
TABLE = pd.DataFrame(CLIP.reshape(6, 7).T * 1.0, DAYS, list("abcdef"))


def write_inputs():
    first, *rest = (Image.fromarray(CLIP[:, :, k].astype(np.uint8)) for k in range(7))
    first.save("clip.gif", save_all=True, append_images=rest, duration=MILLISECONDS)
    FIELD.to_netcdf("field.nc", engine="h5netcdf")
    TABLE.to_csv("table.csv")

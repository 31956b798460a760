"""Small scientific files, written by each field's own library."""

import nibabel
import numpy as np
import rasterio
import xarray as xr
from rasterio.transform import Affine
from spectral.io import envi

UTM = {"crs": "EPSG:32633", "transform": Affine(10, 0, 500_000, 0, -10, 4_600_000)}
AFFINE = np.array([[0, -2, 0, 90], [1.5, 0, 0, -126], [0, 0, 3, -72], [0, 0, 0, 1]])


def low_rank(*shape):
    """Return positive whole numbers whose every slice has rank 1, so that a fit is exact."""
    factors = [1 + (np.arange(side) * (axis + 2)) % 5 for axis, side in enumerate(shape)]
    return np.prod(np.meshgrid(*factors, indexing="ij"), axis=0).astype(float)


def scattered(shape, share=0.1, seed=0):
    return np.random.default_rng(seed).random(shape) < share


def with_nan(x):
    return np.ma.filled(np.ma.asarray(x).astype(float), np.nan)


def write_map(path, values, mask=None, attributes=(), **profile):
    """Write height × width × bands through GDAL. `attributes` are such as its scales."""
    height, width, count = np.atleast_3d(values).shape
    sizes = {"height": height, "width": width, "count": count, "dtype": values.dtype}
    with rasterio.open(path, "w", **{"driver": "GTiff"} | sizes | UTM | profile) as file:
        file.write(np.moveaxis(np.atleast_3d(values), 2, 0))
        if mask is not None:
            file.write_mask(mask)
        for name, value in dict(attributes).items():
            setattr(file, name, value)


def read_map(path):
    """Return what GDAL makes of a file: height × width × bands, unpacked and with NaN in gaps."""
    with rasterio.open(path) as file:
        return np.moveaxis(with_nan(file.read(masked=True)), 0, 2) * file.scales + file.offsets


def write_scan(path, values, kind=nibabel.Nifti1Image):
    image = kind(values, AFFINE)
    image.set_qform(AFFINE + np.eye(4, k=3), "scanner")
    image.set_sform(AFFINE, "mni")
    image.header.set_xyzt_units("mm", "msec")
    image.header["pixdim"][4] = 800
    image.header["slice_code"] = 3
    nibabel.save(image, path)


def write_cube(path, values, **options):
    bands = values.shape[2]
    metadata = {
        "map info": ["UTM", 1, 1, 500_000, 4_600_000, 10, 10, 33, "North", "WGS-84"],
        "wavelength": [400.5 + 10 * band for band in range(bands)],
        "wavelength units": "Nanometers",
        "band names": [f"band {band}" for band in range(bands)],
    } | options.pop("metadata", {})
    envi.save_image(path, values, metadata=metadata, **options)


def air(times=6):
    """Return a field of four axes, with bounds, a grid mapping and global attributes."""
    hours = np.arange(times) * 6.0
    lat = 40.0 + np.arange(5)
    return xr.Dataset(
        {
            "air": (
                ("time", "level", "lat", "lon"),
                low_rank(times, 3, 5, 7),
                {"units": "K", "cell_methods": "time: mean", "grid_mapping": "crs"},
            ),
            "time_bounds": (("time", "ends"), np.stack([hours, hours + 6], axis=1)),
            "lat_bounds": (("lat", "ends"), np.stack([lat - 0.5, lat + 0.5], axis=1)),
            "crs": ((), 0, {"grid_mapping_name": "latitude_longitude", "earth_radius": 6371229.0}),
        },
        {
            "time": ("time", hours, {"units": "hours since 2024-03-01", "bounds": "time_bounds"}),
            "level": ("level", [1000, 850, 500], {"units": "hPa"}),
            "lat": ("lat", lat, {"units": "degrees_north", "bounds": "lat_bounds"}),
            "lon": ("lon", np.arange(7.0), {"units": "degrees_east"}),
        },
        {"Conventions": "CF-1.8", "title": "Température", "version": 3, "comment": ""},
    )

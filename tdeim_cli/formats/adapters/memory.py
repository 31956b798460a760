"""What the adapters for data in memory offer, and which one serves a container."""

from typing import Any, Protocol

from ...base.arrays import Array
from ...base.conversion import is_instance_of
from ...base.errors import InputError
from ...sensors.model import SensorModel
from ...sensors.recover import Recovery
from ...series.series_set import SeriesSet
from ..access.options import ReadOptions
from .numpy_array import Encoded, NumpyAdapter


class Adapter(Protocol):
    """A container in memory that has been decoded to `data`."""

    data: SeriesSet

    def decode_mask(self, mask: Any) -> Array:
        """Return a mask that broadcasts to the container as one of series × times, or refuse it."""

    def encode_filled(self, filled: SeriesSet, leave: Any) -> Encoded:
        """Return the container with its gaps filled.

        `leave` is None, or the user's mask of the gaps that are to stay.
        """

    def encode_recovered(self, recovery: Recovery) -> Any:
        """Return all series in a container of this kind, at the times of this one."""


def decode(x: Any, options: ReadOptions, model: SensorModel | None = None) -> Adapter:
    """Return the adapter for a container. With a model, it has the sensors' new measurements."""
    if is_instance_of(x, "pandas", "DataFrame") or is_instance_of(x, "pandas", "Series"):
        from .data_frame import decode_pandas

        return decode_pandas(x, options, model)
    if is_instance_of(x, "xarray", "DataArray"):
        from .data_array import XarrayAdapter

        return XarrayAdapter(x, options, model)
    if is_instance_of(x, "xarray", "Dataset"):
        raise InputError("A Dataset may have many variables. Give one of them, as dataset[name].")
    return NumpyAdapter(x, options, model, nan_is_gap=options.for_filling or model is not None)

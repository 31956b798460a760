"""`td.fill`: fill an array, a DataFrame or a DataArray that is in memory."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...base.arrays import Tensor
from ...base.checks import is_instance_of
from ...base.errors import InputError
from ...formats.access.options import parse_read_options
from ...impute.estimate import require_memory
from .notes import note_harder_gaps
from .plain import checked_mask, fill_plain, with_nan


@dataclass(frozen=True, eq=False)
class Filled:
    """Data with its gaps filled, as `fill` returns it.

    Attributes
    ----------
    tensor : ndarray
        The values, as floats, in the shape of the input. Known cells are as they were, but in a
        DataFrame of times a number such as −9999 is a gap, as in a file. Gaps that were left are
        NaN, and so are a DataFrame's columns that hold no numbers.
    rel_error : float
        An estimate of the error in the gaps, relative to the norm of what belongs there. It is
        measured on known cells that were set aside. Where there are gaps of several kinds, such as
        missing frames beside scattered cells, it is that of the commonest kind, and a note gives
        that of any much harder one.
    labelled : DataFrame, DataArray or ndarray
        A copy of the input with its labels and the filled values. For a plain array it is `tensor`.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> import tdeim_cli as td
    >>> hours = pd.date_range("2024-03-04", periods=240, freq="h")
    >>> frame = pd.DataFrame({"north": np.sin(np.arange(240) / 4)}, hours)
    >>> frame.iloc[100] = np.nan
    >>> filled = td.fill(frame)
    >>> filled.tensor.shape, float(filled.labelled.loc["2024-03-08 04:00", "north"].round(1))
    ((240, 1), -0.1)
    """

    tensor: Tensor = field(repr=False)
    rel_error: float
    labelled: Any = field(repr=False)


def fill_data(x: Any, leave: ArrayLike | None, period: int | str | None) -> Filled:
    """Return what `td.fill` does."""
    cycle = parse_read_options(period=period).period
    require_memory(np.shape(x), "The data")
    if is_instance_of(x, "pandas", "DataFrame"):
        from .frame import fill_frame, with_values

        estimate = fill_frame(x, leave, cycle)
        labelled = with_values(x, estimate.values)
    elif is_instance_of(x, "xarray", "DataArray"):
        from .data_array import fill_data_array

        estimate = fill_data_array(x, leave, cycle)
        labelled = x.copy(data=estimate.values.copy())
    elif cycle:
        raise InputError(
            "period is for a DataFrame or a DataArray. Give an array as places × cycles × period."
        )
    else:
        values = with_nan(x)
        estimate = fill_plain(values, checked_mask(leave, values.shape))
        labelled = estimate.values
    note_harder_gaps(estimate)
    return Filled(estimate.values, estimate.rel_error, labelled)

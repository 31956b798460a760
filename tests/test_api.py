import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import tdeim_cli as td

MATRIX = np.random.default_rng(0).normal(size=(9, 8))


class FrameOfPandas2(pd.DataFrame):
    """Has the attribute that pandas 3 dropped, whichever pandas is installed."""

    _data = object()


HOLDERS = {
    "DataFrame": pd.DataFrame,
    "DataFrame of pandas 2": FrameOfPandas2,
    "columns named as NumPy's fields": lambda x: pd.DataFrame(
        x, None, ["_data", "_mask", *"abcdef"]
    ),
    "attributes so named": lambda x: xr.DataArray(x, attrs={"_data": 2, "_mask": 1}),
    "nested lists": np.ndarray.tolist,
}
CALLS = {
    "cur": lambda x: td.cur(x, 3).reconstruct(),
    "fill": lambda x: td.fill(x).tensor,
    "select": lambda x: td.select(x, 2).rel_errors,
    "recover": lambda x: td.select(np.vstack([MATRIX, MATRIX**2]), 9).recover(x),
    "compare": lambda x: [row["rel_error"] for row in td.compare(x, 2).errors],
    "tsvd": lambda x: td.tsvd(x, 2)[1],
}


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize("holder", HOLDERS)
def test_whatever_holds_a_matrix_gives_what_the_matrix_gives(holder, call):
    assert_allclose(CALLS[call](HOLDERS[holder](MATRIX)), CALLS[call](MATRIX), atol=1e-12)


def test_the_nan_of_a_frame_is_filled():
    gappy = MATRIX.copy()
    gappy[2, 3] = np.nan
    filled = td.fill(FrameOfPandas2(gappy)).tensor
    assert np.isfinite(filled).all()
    assert_allclose(filled, td.fill(gappy).tensor)

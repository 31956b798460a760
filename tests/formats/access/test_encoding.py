import numpy as np
import pytest

import tdeim_cli as td


@pytest.mark.parametrize(("missing", "count"), [(0, 1), (1, 7), (2, 0), (1e20, 0)])
def test_booleans_match_only_the_codes_0_and_1(missing, count):
    x = np.ones((2, 2, 2), bool)
    x[1, 0, 1] = False
    np.save("x.npy", x)
    assert np.ma.count_masked(td.read_tensor("x.npy", missing=missing)) == count


@pytest.mark.parametrize(
    ("code", "stored"),
    [(3.40283e38, np.finfo("f4").max), (-3.40283e38, np.finfo("f4").min), (-3.40283e38, -np.inf)],
)
def test_a_code_just_beyond_float32_matches_what_its_writer_stored(code, stored):
    x = np.ones((2, 2, 2), "f4")
    x[1, 0, 1] = stored
    np.save("x.npy", x)
    assert np.ma.count_masked(td.read_tensor("x.npy", missing=code)) == 1

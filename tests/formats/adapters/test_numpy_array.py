"""Plain arrays, in the forms in which people have them."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import tdeim_cli as td


@pytest.mark.parametrize("nest", [list, tuple, lambda x: [list(frame) for frame in x]])
def test_a_list_of_masked_arrays_keeps_its_masks(rng, nest):
    x = rng.normal(size=(6, 2)) @ rng.normal(size=(2, 72))
    masked = np.ma.masked_equal(np.where(rng.random(x.shape) < 0.2, -999, x), -999).reshape(6, 8, 9)
    assert_array_equal(td.fill(nest(masked)).tensor, td.fill(masked).tensor)
    assert td.cur(nest(masked), 2).rel_error == td.cur(masked, 2).rel_error
    assert td.compare(nest(masked), 2).errors == td.compare(masked, 2).errors
    sensors = td.select(nest(masked), 2)
    assert sensors.rmse == td.select(masked, 2).rmse
    readings = masked[sensors.rows]
    assert_array_equal(sensors.recover(nest(readings)), sensors.recover(readings))
    with pytest.raises(ValueError, match="masked"):
        td.tsvd(nest(masked))


def test_one_snapshot_is_recovered_as_a_vector(rng):
    past = rng.normal(size=(30, 3)) @ rng.normal(size=(3, 40))
    sensors = td.select(past[:, 1:], 3)
    assert sensors.recover(past[sensors.rows, 0]) == pytest.approx(past[:, 0], abs=1e-6)

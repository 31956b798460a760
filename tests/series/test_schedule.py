"""ClosedHours against the plain way: list the open steps, and count them."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tdeim_cli.series.schedule import ClosedHours


@pytest.mark.parametrize("seed", range(30))
def test_slots_number_the_open_steps_from_any_first_step(seed):
    rng = np.random.default_rng(seed)
    is_closed = rng.random(rng.integers(3, 20)) < 0.5
    is_closed[:2] = False, True
    first = int(rng.choice(np.flatnonzero(~is_closed))) + len(is_closed) * int(rng.integers(-2, 3))
    closed_hours = ClosedHours.of(is_closed).from_step(first)

    steps = np.arange(-50, 50)
    are_closed = is_closed[(steps + first) % len(is_closed)]
    open_steps = steps[~are_closed]
    slots = np.arange(len(open_steps)) - np.count_nonzero(open_steps < 0)
    assert_array_equal(closed_hours.are_closed(steps), are_closed)
    assert_array_equal(closed_hours.slots_of(open_steps), slots)
    assert_array_equal(closed_hours.steps_of(slots), open_steps)

from contextlib import contextmanager

import numpy as np
import pytest

from tdeim_cli.base import progress


@pytest.fixture
def shown():
    """The positions that each task reports, from 0 to 1, by its label."""
    positions = {}

    @contextmanager
    def listener(label, total):
        positions[label] = [0]
        yield lambda steps=1: positions[label].append(positions[label][-1] + steps / total)

    with progress.listening(listener):
        yield positions


def loop(label, count):
    for _ in progress.track(range(count), label, count):
        pass


def test_each_portion_takes_its_share_of_what_is_left(shown):
    with progress.combined("all"):
        with progress.portion(0.2):
            loop("first", 2)
        with progress.portion(0.5):
            with progress.portion(0.25):
                pass
            loop("second", 1)
        loop("third", 2)
    assert list(shown) == ["all"]
    np.testing.assert_allclose(shown["all"], [0, 0.1, 0.2, 0.3, 0.6, 0.8, 1])


def test_what_runs_within_a_loop_does_not_move_the_bar(shown):
    with progress.combined("all"):
        for _ in progress.track(range(2), "outer", 2):
            with progress.portion(0.9):
                loop("inner", 5)
    assert shown == {"all": [0, 0.5, 1]}


def test_outside_a_combined_task_a_portion_changes_nothing(shown):
    with progress.portion(0.1):
        loop("alone", 2)
    assert shown == {"alone": [0, 0.5, 1]}

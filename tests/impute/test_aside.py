import numpy as np
import pytest
from scipy import ndimage

from tdeim_cli.impute.holdout import set_aside


def test_outages_are_tried_by_outages_even_beside_scattered_gaps(rng):
    gaps = rng.random((10, 1, 4000)) < 0.15
    for start in range(0, 4000, 1000):
        gaps[:, 0, start : start + 40] |= np.arange(10)[:, None] % 4 == start // 1000
    (kind,) = set_aside(gaps, ~gaps, True, rng).kinds
    assert 0.05 <= kind.aside.sum() / (~gaps).sum() <= 0.11
    # Real gaps interrupt the shifted ones, so an outage is a run of cells that are of either.
    links = np.zeros((3, 3, 3), bool)
    links[1, 1] = True
    labels, _ = ndimage.label(gaps | kind.aside, links)
    assert np.count_nonzero(np.bincount(labels[kind.aside]) >= 28) >= 2


def test_a_missing_frame_is_tried_by_whole_frames_of_the_sea(rng):
    land = np.zeros((20, 20, 1), bool)
    land[:8, :9] = True
    gaps = (rng.random((20, 20, 40)) < 0.2) & ~land
    gaps[:, :, 7] = ~land[:, :, 0]
    known = ~gaps & ~land
    frames, others = set_aside(gaps, known, False, rng).kinds
    tried = frames.aside.any(axis=(0, 1))
    assert frames.gaps.sum() == (~land).sum()
    assert (frames.aside == known & tried).all()
    assert not (others.aside & frames.aside).any()


@pytest.mark.parametrize("seed", range(5))
def test_a_vast_gap_leaves_each_place_most_of_its_readings(seed):
    gaps = np.zeros((3, 500, 1), bool)
    gaps[0, 100:400] = True
    trial = set_aside(gaps, ~gaps, True, np.random.default_rng(seed))
    assert trial.kinds[0].aside.any()
    assert not (trial.used & gaps).any()
    assert (trial.used.sum(axis=(1, 2)) >= 0.66 * (~gaps).sum(axis=(1, 2))).all()

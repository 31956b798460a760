import numpy as np
import pytest
from scipy import ndimage

from tdeim_cli.impute.holdout import split_holdout


def test_outages_are_validated_on_outages_even_beside_scattered_gaps(rng):
    gaps = rng.random((10, 1, 4000)) < 0.15
    for start in range(0, 4000, 1000):
        gaps[:, 0, start : start + 40] |= np.arange(10)[:, None] % 4 == start // 1000
    split = split_holdout(gaps, ~gaps, True, rng)
    _, kind, _ = split.kinds
    assert kind.name == "long gaps"
    assert 0.05 <= 1 - split.train.sum() / (~gaps).sum() <= 0.14
    # Real gaps interrupt the shifted ones, so an outage is a run of cells that are of either.
    links = np.zeros((3, 3, 3), bool)
    links[1, 1] = True
    labels, _ = ndimage.label(gaps | kind.holdout, links)
    assert np.count_nonzero(np.bincount(labels[kind.holdout]) >= 28) >= 2


def test_a_missing_frame_is_validated_on_whole_frames_of_the_sea(rng):
    land = np.zeros((20, 20, 1), bool)
    land[:8, :9] = True
    gaps = (rng.random((20, 20, 40)) < 0.2) & ~land
    gaps[:, :, 7] = ~land[:, :, 0]
    known = ~gaps & ~land
    frames, others = split_holdout(gaps, known, False, rng).kinds
    held_out = frames.holdout.any(axis=(0, 1))
    assert frames.gaps.sum() == (~land).sum()
    assert (frames.holdout == known & held_out).all()
    assert not (others.holdout & frames.holdout).any()


@pytest.mark.parametrize("seed", range(5))
def test_a_vast_gap_leaves_each_series_most_of_its_values(seed):
    gaps = np.zeros((3, 500, 1), bool)
    gaps[0, 100:400] = True
    split = split_holdout(gaps, ~gaps, True, np.random.default_rng(seed))
    assert split.kinds[0].holdout.any()
    assert not (split.train & gaps).any()
    assert (split.train.sum(axis=(1, 2)) >= 0.66 * (~gaps).sum(axis=(1, 2))).all()

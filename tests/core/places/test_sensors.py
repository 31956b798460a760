import tracemalloc

import numpy as np
import pytest
from numpy.linalg import norm
from numpy.testing import assert_allclose, assert_array_equal

import tdeim_cli as td
from tdeim_cli.core.places.covariance import Covariance, Samples
from tdeim_cli.core.places.recovery import with_estimates
from tdeim_cli.core.tubal import fourier
from tests import reference


@pytest.mark.parametrize("share", [0, 0.3, 1])
@pytest.mark.parametrize("shape", [(30, 7, 3), (8, 20, 4)])
def test_each_greedy_pick_lowers_the_unexplained_variance_most(rng, shape, share):
    stack, weights = fourier.forward(rng.normal(size=shape)), fourier.weights(shape[2])
    own = stack @ stack.conj().swapaxes(1, 2)
    pooled = np.tensordot(weights, own, 1).real
    s = (1 - share) * own + share * pooled * (np.trace(own, 0, 1, 2) / np.trace(pooled))[
        :, None, None
    ]

    def explained(rows):
        return (
            weights
            @ np.trace(
                s[:, :, rows] @ np.linalg.solve(s[:, rows][:, :, rows], s[:, rows]), 0, 1, 2
            ).real
        )

    picks = [2]
    for _ in range(4):
        picks.append(max(set(range(shape[0])) - {0, *picks}, key=lambda i: explained([*picks, i])))
    assert (
        Covariance(Samples(stack, weights), share).greedy(5, np.array([2]), np.array([0])).tolist()
        == picks
    )


@pytest.mark.parametrize("selector", ["greedy", "tdeim"])
@pytest.mark.parametrize(("tubes", "scale"), [(1, 1), (4, 1e-200), (5, 1e200)])
def test_a_low_rank_field_is_recovered_also_after_saving(rng, tubes, scale, selector):
    x = reference.low_rank(rng, (20, 16, tubes), 3) * scale
    td.save(td.select(x[:, :12], 3, selector=selector), "s.npz")
    sensors = td.load("s.npz")
    found = sensors.recover(x[sensors.rows, 12:])
    assert_allclose(found / scale, x[:, 12:] / scale, atol=1e-6)
    assert_array_equal(found[sensors.rows], x[sensors.rows, 12:])
    assert sensors.rel_error < 1e-6 < sensors.rel_errors[2]


def test_noise_is_not_taken_for_signal_with_more_places_than_samples(rng):
    x = rng.normal(size=(60, 6, 1))
    sensors = td.select(x, 10)
    assert len(set(sensors.rows)) == len(sensors.rel_errors) - 1 == 10
    assert sensors.rel_error > 0.85


@pytest.mark.parametrize("x", [np.zeros((5, 4, 3)), np.ones((5, 2, 1))])
def test_constant_readings(x):
    sensors = td.select(x, 3)
    assert_allclose(sensors.recover(x[:3]), x)


def test_missing_readings_get_their_conditional_mean(rng):
    factor = rng.normal(size=(3, 9, 4))
    kernel = reference.product(factor, td.ttranspose(factor))
    y, gaps = rng.normal(size=(3, 1, 4)), np.array([[1, 1, 1, 1], [0, 1, 0, 0], [0, 0, 1, 1]], bool)
    k, flat, known = reference.circulant(kernel), y[:, 0].T.ravel(), ~gaps.T.ravel()
    expected = k[:, known] @ np.linalg.solve(k[known][:, known], flat[known])
    found = with_estimates(y * ~gaps[:, None], gaps[:, None], fourier.forward(kernel))
    assert_allclose(found[:, 0].T.ravel(), expected)


def test_a_note_gives_the_share_of_missing_readings(rng, caplog):
    sensors, readings = td.select(rng.normal(size=(9, 12, 2)), 4), rng.normal(size=(4, 3, 2))
    sensors.recover(readings)
    assert not caplog.text
    readings[1] = np.nan
    sensors.recover(readings)
    assert "25% of the readings are missing" in caplog.text


def test_many_places_need_no_square_matrix(rng):
    tracemalloc.start()
    td.select(rng.normal(size=(6000, 5, 2)), 2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 6000**2


@pytest.mark.parametrize(("count", "target"), [(5, 0.115), (10, 0.098)])
def test_the_metro_is_recovered_about_as_predicted(real_file, count, target):
    x = td.read_tensor(real_file("hangzhou_metro.mat")).astype(float)
    sensors, new = td.select(x[:, :18], count), x[:, 18:]
    error = norm(sensors.recover(new[sensors.rows]) - new) / norm(new)
    assert error <= target
    assert sensors.rel_error == pytest.approx(error, rel=0.2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"count": 6}, "from 1 to 5"),
        ({"count": 1, "keep": [0, 1]}, "Raise the count"),
        ({"count": 1, "keep": [1], "avoid": [1]}, "both"),
        ({"count": 1, "avoid": [5]}, "out of range"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        td.select(np.ones((5, 4, 2)), **options)

from dataclasses import replace

import numpy as np
import pytest
import scipy.signal
from numpy.testing import assert_allclose

from tdeim_cli.base import memory
from tdeim_cli.base.errors import InputError
from tdeim_cli.formats.arrays.idx import read_idx
from tdeim_cli.paper.mnist.cross_validation import Digits
from tdeim_cli.paper.mnist.features import DigitFeatures, features_by_digit, gabor_features
from tdeim_cli.paper.mnist.lda import Pair, train
from tdeim_cli.studies.settings import load_settings


def primal(samples, positive, shrinkage):
    means = samples[positive].mean(axis=0), samples[~positive].mean(axis=0)
    centred = samples - np.where(positive[:, None], *means)
    scatter = centred.T @ centred
    ridge = shrinkage * np.diag(scatter).mean()
    return np.linalg.solve(scatter + ridge * np.eye(len(scatter)), means[0] - means[1])


def fold_weights(pair, folds, shrinkage):
    return [classifier.weights for classifier in train(pair, folds, shrinkage)]


def pair_of(samples, positive_count):
    classes = np.split(samples, [positive_count])
    return Pair(*(DigitFeatures(part, part @ part.T) for part in classes))


@pytest.mark.parametrize("dimension", [5, 60, 600])
def test_the_dual_solution_is_the_primal_one(rng, dimension):
    samples, positive = rng.normal(3, size=(23, dimension)), np.arange(23) < 8
    folds = np.arange(23) % 4 != np.array([[0], [1], [9]])
    for used, weights in zip(folds, fold_weights(pair_of(samples, 8), folds, 0.3), strict=True):
        assert_allclose(weights, primal(samples[used], positive[used], 0.3))


def test_the_rounding_of_a_float32_gram_matrix_does_not_reach_the_weights(rng):
    # As with real features, a few directions and the mean are most of each sample.
    samples = rng.normal(size=(300, 20)) @ rng.normal(size=(20, 1500)) + 10
    samples = (samples + rng.normal(size=samples.shape)).astype(np.float32)
    positive = np.arange(300) < 150
    folds = np.arange(300) % 3 != np.array([[0], [1]])
    for used, weights in zip(folds, fold_weights(pair_of(samples, 150), folds, 1), strict=True):
        expected = primal(samples[used].astype(float), positive[used], 1)
        assert np.linalg.norm(weights - expected) < 2e-7 * np.linalg.norm(expected)


def test_a_shrinkage_that_rounding_swamps_is_refused(rng):
    samples, used = rng.normal(size=(40, 3)), np.ones((1, 40), bool)
    with pytest.raises(InputError, match="shrinkage is too small"):
        fold_weights(pair_of(samples, 20), used, 1e-30)


@pytest.mark.parametrize(
    ("change", "shrinkage", "dtype"),
    [
        pytest.param(lambda x: x, 1, np.float32, id="ordinary"),
        pytest.param(lambda x: x, 1e-7, np.float64, id="a small shrinkage"),
        pytest.param(lambda x: x + 1e3, 1, np.float64, id="images that barely differ"),
        pytest.param(lambda x: x, 1e45, np.float64, id="a shrinkage beyond float32"),
        pytest.param(lambda x: x * 1e160, 1, np.float32, id="products that would overflow"),
        pytest.param(lambda x: x * 1e-170, 1, np.float32, id="products that would underflow"),
        pytest.param(lambda x: x * np.r_[1e3, [1] * 11][:, None, None], 1, np.float64, id="huge"),
    ],
)
def test_features_are_in_float32_only_where_the_weights_stay_right(rng, change, shrinkage, dtype):
    settings = replace(load_settings("mnist"), scales=1, shrinkage=shrinkage)
    images = change(rng.random((2, 12, 4, 4)))
    digits = features_by_digit(images, settings)
    assert [digit.samples.dtype for digit in digits] == [dtype, dtype]

    used = np.arange(24) % 4 != 0
    (weights,) = fold_weights(Pair(*digits), used[None], shrinkage)
    samples = gabor_features(images.reshape(24, 4, 4) / images.max(), settings).reshape(24, -1)
    expected = primal(samples[used], (np.arange(24) < 12)[used], shrinkage)
    direction, expected_direction = (w / np.linalg.norm(w) for w in (weights, expected))
    assert np.linalg.norm(direction - expected_direction) < 1e-5


def test_gabor_features_are_the_magnitude_of_a_convolution(rng):
    image, (y, x) = rng.random((9, 11)), np.mgrid[-10:11, -10:11]
    frequency, angle = 0.25 / 2, 3 * np.pi / 8  # scale 2, orientation 3
    sigma = 0.56 / frequency
    phase = 2j * np.pi * frequency * (x * np.cos(angle) + y * np.sin(angle))
    kernel = np.exp(phase - (x**2 + y**2) / (2 * sigma**2)) / (2 * np.pi * sigma**2)
    expected = abs(scipy.signal.convolve2d(image, kernel, "same"))
    assert_allclose(gabor_features(image[None], load_settings("mnist"))[0, :, :, 19], expected)


def test_folds_are_stratified_and_each_model_is_trained_on_the_others_alone(rng):
    settings = replace(
        load_settings("mnist"), images_per_digit=9, folds=3, scales=1, digits=(1, 7), rank=2
    )
    folds = list(Digits(rng.random((18, 4, 4)), np.tile([1, 7], 9), settings).folds(1, 7))
    assert [(len(fold.positives), len(fold.negatives)) for fold in folds] == [(3, 3)] * 3
    for fold in folds:
        others = [other for other in folds if other is not fold]
        training = np.vstack([o.positives for o in others] + [o.negatives for o in others])
        training = training.astype(float)
        expected = primal(training, np.arange(12) < 6, 1)
        assert np.linalg.norm(fold.weights.ravel() - expected) < 1e-6 * np.linalg.norm(expected)
        assert_allclose(fold.midpoint, training.mean(axis=0), rtol=1e-6)  # in float32


def test_a_fold_without_the_one_outlier_is_still_solved_exactly(rng):
    samples, positive = rng.normal(size=(24, 60)), np.arange(24) < 8
    samples[0] *= 1000  # The fold that leaves it out has a far smaller ridge than the other.
    folds = np.arange(24) % 4 != np.array([[0], [1]])
    for used, weights in zip(folds, fold_weights(pair_of(samples, 8), folds, 1.0), strict=True):
        assert_allclose(weights, primal(samples[used], positive[used], 1.0), rtol=1e-5)


def test_a_digit_with_fewer_images_than_folds_gets_a_remedy_that_can_be_followed(rng):
    settings = replace(load_settings("mnist"), images_per_digit=9, folds=3, digits=(1, 7))
    with pytest.raises(InputError, match=r"0 images of the digit 7.*Leave it out of digits"):
        Digits(rng.random((18, 4, 4)), np.tile([1, 2], 9), settings)


def test_features_that_would_not_fit_in_memory_are_refused(monkeypatch):
    images = np.ones((2, 12, 4, 4))  # Being all alike, they need float64.
    monkeypatch.setattr(memory, "available", lambda: images.size * 32 * 6)
    with pytest.raises(InputError, match=r"Gabor features \(24×4×4×32\) needs 98.3 kB.*fewer"):
        features_by_digit(images, load_settings("mnist"))


def test_on_mnist_float32_gives_the_weights_of_float64(real_file):
    images = read_idx(real_file("train-images-idx3-ubyte.gz"))
    labels = read_idx(real_file("train-labels-idx1-ubyte.gz"))
    by_digit = np.array([images[labels == digit][:1000] for digit in (1, 7)])
    settings = load_settings("mnist")
    folds = np.arange(2000) % 10 != np.array([[0], [1]])

    digits = features_by_digit(by_digit, settings)
    assert digits[0].samples.dtype == np.float32
    weights = np.array(fold_weights(Pair(*digits), folds, 1))
    samples = gabor_features(by_digit.reshape(2000, 28, 28) / 256, settings).reshape(2000, -1)
    expected = np.array(fold_weights(pair_of(samples, 1000), folds, 1))
    assert np.linalg.norm(weights - expected) < 7e-7 * np.linalg.norm(expected)

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tdeim_cli.core.tubal import spectrum
from tdeim_cli.core.tubal.tiles import tiles


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("shape", [(90, 70, 101), (5, 700, 400), (600, 500, 2)])
def test_tiles_and_batches_make_up_the_whole_transform(rng, shape, order):
    x = np.asarray(rng.normal(size=shape), order=order)
    transformed = spectrum.spectrum_of(x)
    assert len(tiles(x)) > 2
    assert len(transformed.stored) > min(3, shape[2] - 1)  # So long tubes have cut batches.

    expected = np.fft.rfft(x).transpose(2, 0, 1)
    (slices,) = transformed.map(lambda batch: (batch,))
    assert_allclose(slices, expected, atol=1e-12)
    assert transformed.norm == pytest.approx(np.linalg.norm(x))
    fourier = transformed.transform
    assert_allclose(fourier.inverse(fourier.forward(x)), x, atol=1e-12)


@pytest.mark.parametrize("exponent", [-1073, -1024, -1023, -5, 8, 1023, 1024])
def test_scaling_is_exact_up_to_the_ends_of_float64(rng, exponent):
    block = np.ldexp(rng.uniform(-1, 1, (3, 3, 3)), exponent)
    assert_array_equal(np.ldexp(spectrum.scaled(block, exponent), exponent), block)

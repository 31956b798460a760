import numpy as np
import pytest
from scipy.stats import kstest

from tdeim_cli.paper.image import ks_p_value


@pytest.mark.parametrize("count", [1, 2, 5, 20, 100])
@pytest.mark.parametrize("power", [1, 1.5, 4])
def test_the_p_value_is_that_of_scipy(rng, count, power):
    for _ in range(5):
        samples = rng.random(count) ** power
        expected = kstest(samples, "uniform").pvalue
        assert ks_p_value(samples) == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize(
    "samples", [(np.arange(20) + 0.5) / 20, (np.arange(8) + 0.5) / 256, [0.25, 0.25, 0.75], [0, 1]]
)
def test_samples_on_a_grid_get_that_of_scipy_too(samples):
    expected = kstest(samples, "uniform").pvalue
    assert ks_p_value(samples) == pytest.approx(expected, abs=1e-10)

"""Ridge regression of each series on the others, which is what fills a long gap or a dead sensor.

A series is estimated from the other series and from the time of the cycle. What that leaves
unexplained at the ends of a gap is carried into it as an AR(1) process, so the estimate joins the
known values without a jump.

Everything here is standardised, and is series × times.
"""

import statistics

import numpy as np
from scipy import ndimage
from scipy.linalg import lapack

from ..base.arrays import Array, Indices
from ..base.threads import map_threads
from .known_cells import nearest_known

# A series is regressed on the others that are most correlated with it, up to the first of these
# numbers. The closest few also enter in further forms, which `_Predictors.rows` lists.
MOST_SERIES, CLOSE_SERIES, CLOSEST_SERIES = 24, 4, 2
WINDOWS = (12, 72)  # the times in each moving average
RIDGES = (1e-6, 1e-3, 1e-2, 0.1, 1)  # relative to a predictor's variance, which is about 1
FOLDS = 3
# Choosing a ridge takes longer than all the rest. So it is done for at most so many series, and any
# others get the median of their ridges.
MOST_TUNED = 16
MAX_CORRELATION = 0.9999  # At 1, the weights of the residuals would be 0/0.
TINY = 1e-100  # keeps a sum over no pairs above 0


class SeriesRegression:
    """The regressions of all series. Each keeps the ridge that its first fit chose."""

    def __init__(self, cycle: Array, times: Array) -> None:
        """Take the `harmonics` of the period, and each time in units of the usual step."""
        self._cycle = cycle
        self._times = times
        self._ridges: dict[int, float] = {}

    def estimate(self, z: Array, guess: Array) -> Array:
        """Return `z` with estimates for its NaN. `guess` fills those where they are predictors."""
        is_gap = np.isnan(z)
        complete = np.where(is_gap, guess, z)
        predictors = _Predictors(complete, self._cycle)
        fitted = complete.copy()

        def fit(series: int, ridge: float | None) -> float:
            """Put a series' regression into `fitted`. Return the ridge, chosen here if None."""
            rows = predictors.rows(series)
            grams = _grams_of_folds(rows.compress(~is_gap[series], axis=1))
            ridge = ridge or _best_ridge(grams)
            fitted[series] = _coefficients(grams.sum(axis=0), ridge) @ rows[:-1]
            return ridge

        with_gaps = np.flatnonzero(is_gap.any(axis=1) & ~is_gap.all(axis=1)).tolist()
        tuned, others = with_gaps[:MOST_TUNED], with_gaps[MOST_TUNED:]
        size = z.shape[1] * MOST_SERIES  # Threads pay only if each series is much work.
        ridges = map_threads(lambda series: fit(series, self._ridges.get(series)), tuned, size=size)
        self._ridges |= dict(zip(tuned, ridges, strict=True))
        map_threads(lambda series: fit(series, statistics.median_high(ridges)), others, size=size)

        complete[is_gap] = fitted[is_gap] + _residuals_in_gaps(z - fitted, self._times)
        return complete


class _Predictors:
    """All that any series may be regressed on."""

    def __init__(self, values: Array, cycle: Array) -> None:
        """Take series × times without gaps, and the harmonics of the period."""
        self._values = values
        self._cycle = cycle
        self._ranking = _by_correlation(values)
        self._padded = np.pad(values, ((0, 0), (1, 1)), mode="edge")
        self._averages = [_moving_average(values, window) for window in WINDOWS]

    def rows(self, series: int) -> Array:
        """Return the predictors of a series as rows, the constant first, and the series last."""
        others = self._ranking[series]
        close = others[:CLOSE_SERIES]
        rows = [self._cycle, self._values[others]]
        # A response may be delayed, or be slow like that of the soil to the air.
        rows += [self._padded[close, :-2], self._padded[close, 2:]]
        rows += [average[close] for average in self._averages]
        # It may bend, or change over the cycle like that of a tilted solar panel.
        rows += [np.abs(self._values[close])]
        rows += [self._values[others[:CLOSEST_SERIES]] * wave for wave in self._cycle[1:3]]
        return np.vstack([*rows, self._values[series]])


def _by_correlation(values: Array) -> Indices:
    """Return for each series up to `MOST_SERIES` others, the most correlated first."""
    strengths = np.abs(values @ values.T)
    np.fill_diagonal(strengths, -1)
    count = min(MOST_SERIES, len(values) - 1)
    return np.argsort(-strengths, kind="stable")[:, :count]


def _moving_average(values: Array, window: int) -> Array:
    """Return the mean of each value and of those before it, in a window of this length."""
    shift = (window - 1) // 2  # from a centred window to one that ends at the value
    return np.asarray(ndimage.uniform_filter1d(values, window, origin=shift, mode="nearest"))


def _grams_of_folds(rows: Array) -> Array:
    """Return the products of all rows with one another, in each block of consecutive times."""
    return np.array([block @ block.T for block in np.array_split(rows, FOLDS, axis=1)])


def _coefficients(gram: Array, ridge: float) -> Array:
    """Return the ridge regression of the last row on the others, from the products of the rows."""
    time_count = max(gram[0, 0], 1)  # The first row is the constant 1.
    penalties = np.full(len(gram) - 1, ridge * time_count)
    penalties[0] = RIDGES[0]  # The constant is not shrunk.
    # NumPy's solver takes three times as long for so small a system.
    _, solution, _ = lapack.dposv(gram[:-1, :-1] + np.diag(penalties), gram[:-1, -1])
    return np.asarray(solution)


def _best_ridge(grams: Array) -> float:
    """Return the ridge with which each fold is best predicted by a fit to the others."""
    without_fold = grams.sum(axis=0) - grams

    def squared_error(ridge: float) -> float:
        # With these weights, the rows of each fold sum to its residual.
        weights = np.array([np.append(_coefficients(gram, ridge), -1) for gram in without_fold])
        return float(np.vdot(weights, np.matvec(grams, weights)))

    return min(RIDGES, key=squared_error)


def _residuals_in_gaps(residuals: Array, times: Array) -> Array:
    """Return the conditional means of the NaN of some AR(1) processes, as a vector in C order.

    Each depends only on the nearest known value on either side. With the correlations p and q to
    those, their weights are p·(1 − q²) and q·(1 − p²), over 1 − p²·q².
    """
    is_gap = np.isnan(residuals)
    series, gaps = np.nonzero(is_gap)
    before, after = (indices[is_gap] for indices in nearest_known(~is_gap))
    correlation = _correlations(residuals, times)[series]
    # A side without a known value gets an added last time, which is uncorrelated with all others.
    values = np.pad(residuals, ((0, 0), (0, 1)))
    all_times = np.append(times, np.inf)
    p = correlation ** np.abs(all_times[before] - times[gaps])
    q = correlation ** np.abs(all_times[after] - times[gaps])
    weighted = p * (1 - q**2) * values[series, before] + q * (1 - p**2) * values[series, after]
    return np.asarray(weighted / (1 - (p * q) ** 2))


def _correlations(residuals: Array, times: Array) -> Array:
    """Return each series' correlation at one step, from its pairs of successive known values."""
    series, known = np.nonzero(~np.isnan(residuals))
    values = residuals[series, known]
    is_pair = np.diff(series) == 0
    earlier, later = values[:-1][is_pair], values[1:][is_pair]
    spans = np.diff(times[known])[is_pair]
    weights = np.maximum(spans, 1) ** -2.0  # Pairs that are far apart say little about one step.
    series_of_pairs = series[1:][is_pair]

    def total(terms: Array | float) -> Array:
        return np.bincount(series_of_pairs, weights * terms, minlength=len(residuals)) + TINY

    of_pairs = total(earlier * later) / np.sqrt(total(earlier**2) * total(later**2))
    mean_span = total(spans) / total(1)
    return np.asarray(np.minimum(np.maximum(of_pairs, 0) ** (1 / mean_span), MAX_CORRELATION))

"""The Kalman smoother of a vector autoregression, solved as one banded linear system.

The model is that each time, less a smooth mean cycle, is a linear function of the `ORDER` times
before it, plus noise. Take a *window* to be the values y of all series at `ORDER` + 1 consecutive
times. Let y₀ be its first `ORDER` times, and Γ and Γ₀ the covariances of y and y₀. Then

    yᵀ·Γ⁻¹·y − y₀ᵀ·Γ₀⁻¹·y₀

is the squared error with which a window's last time is predicted, in units of the noise. The
likeliest values minimise its sum over all windows, plus y₀ᵀ·Γ₀⁻¹·y₀ for the first. That is a
quadratic form xᵀ·Q·x in all cells x. So the gaps g solve Q[g, g]·x[g] = −Q[g, known]·x[known].
Only cells that share a window are coupled. So Q is banded if the cells go by time, and within a
time by series.

Everything here is standardised.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import linalg

from ..base.arrays import Array, Indices

ORDER = 3
WINDOW = ORDER + 1
RIDGE = 1e-6  # added to the variances in Γ, which is singular if a series follows from others
# Γ is estimated from this share of the windows, namely those that have the fewest gaps.
USED_SHARE = 0.75
WINDOWS_PER_VALUE = 3  # The data must have this many times as many windows as each has values.
BAND_PER_CELL = 24  # A band with more entries for each cell of the data takes too long.


def can_smooth(is_gap: Array) -> bool:
    """Return whether series × times with these gaps are long enough, and their band not too big."""
    n_series, length = is_gap.shape
    if length < WINDOWS_PER_VALUE * WINDOW * n_series:
        return False
    band_size = np.count_nonzero(is_gap) * _gaps_in_windows(is_gap).max()
    return bool(band_size <= BAND_PER_CELL * is_gap.size)


def smooth(z: Array, guess: Array, cycle: Array) -> Array:
    """Return series × times with the conditional means in place of its NaN.

    The model is fitted with `guess` in their place. `cycle` has the harmonics of the mean, as rows.
    """
    is_gap = np.isnan(z)
    complete = np.where(is_gap, guess, z)
    mean = np.linalg.lstsq(cycle @ cycle.T, cycle @ complete.T)[0].T @ cycle
    cells = np.ravel(complete - mean, order="F")  # by time, and within a time by series
    gaps = np.flatnonzero(is_gap.T)
    n_series = len(z)

    counts = _gaps_in_windows(is_gap)
    windows = sliding_window_view(cells, WINDOW * n_series)[::n_series]  # one in each row
    windows = windows[counts <= np.quantile(counts, USED_SHARE)]
    covariance = windows.T @ windows / len(windows) + RIDGE * np.eye(WINDOW * n_series)
    del windows
    form = _QuadraticForm(covariance, n_series)

    cells[gaps] = 0
    band = form.band(gaps, z.shape[1])
    right_side = -form.multiply(cells)[gaps]
    cells[gaps] = linalg.solveh_banded(band, right_side, lower=True, overwrite_ab=True)
    return np.asarray(mean + cells.reshape(z.shape, order="F"))


def _gaps_in_windows(is_gap: Array) -> Array:
    """Return the number of gaps in each window of series × times."""
    return np.convolve(np.count_nonzero(is_gap, axis=0), np.ones(WINDOW, int), mode="valid")


class _QuadraticForm:
    """The matrix Q, for any number of times."""

    def __init__(self, covariance: Array, n_series: int) -> None:
        """Take Γ."""
        self._n_series = n_series
        self._past = slice(ORDER * n_series)  # the part of a window that Γ₀ covers
        self._first = np.linalg.inv(covariance[self._past, self._past])  # Γ₀⁻¹
        # Γ⁻¹ − Γ₀⁻¹ is Wᵀ·W, where W has the last rows of the inverse of Γ's Cholesky factor.
        # Unlike the difference, that product stays positive in spite of rounding.
        self._whitening = np.linalg.inv(np.linalg.cholesky(covariance))[-n_series:]

    def multiply(self, cells: Array) -> Array:
        """Return Q·x."""
        by_time = cells.reshape(-1, self._n_series)
        count = len(by_time) - ORDER  # of windows
        blocks = np.hsplit(self._whitening, WINDOW)  # one for each time of a window
        errors = sum(by_time[lag : lag + count] @ block.T for lag, block in enumerate(blocks))
        terms = np.zeros(by_time.shape)
        for lag, block in enumerate(blocks):
            terms[lag : lag + count] += errors @ block
        product = terms.ravel()
        product[self._past] += self._first @ cells[self._past]
        return product

    def band(self, gaps: Indices, length: int) -> Array:
        """Return the diagonal of Q[g, g] and those below it as rows, for data of `length` times.

        Q repeats itself, except in the first and the last `ORDER` times. So every entry can be
        looked up in the Q of a short record, which has just one time between those.
        """
        size = WINDOW * self._n_series  # of a window
        short = self._matrix(2 * ORDER + 1)
        short = np.pad(short, (0, size))  # Cells that share no window find 0, also near the end.
        times = gaps // self._n_series
        times_skipped = np.clip(times - ORDER, 0, length - (2 * ORDER + 1))
        positions = gaps - self._n_series * times_skipped  # in the short record

        window_ends = np.searchsorted(times, times + WINDOW)
        width = (window_ends - np.arange(len(gaps))).max()
        band = np.zeros((width, len(gaps)), order="F")
        for offset, diagonal in enumerate(band):
            count = len(gaps) - offset
            distances = np.minimum(gaps[offset:] - gaps[:count], size)
            diagonal[:count] = short[positions[:count], positions[:count] + distances]
        return band

    def _matrix(self, length: int) -> Array:
        """Return Q itself, for so many times."""
        size = length * self._n_series
        matrix = np.zeros((size, size))
        matrix[self._past, self._past] = self._first
        of_window = self._whitening.T @ self._whitening
        for time in range(length - ORDER):
            window = slice(time * self._n_series, (time + WINDOW) * self._n_series)
            matrix[window, window] += of_window
        return matrix

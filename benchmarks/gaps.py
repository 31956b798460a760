"""td.fill beside what people use today, and beside the published figures for a metro's records.

An error is the root mean square in the hidden cells. Each rival runs with its library's defaults.
"""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import ndimage, signal
from skimage.restoration import inpaint_biharmonic
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.exceptions import ConvergenceWarning
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.impute import IterativeImputer, KNNImputer
from sklearn.linear_model import RidgeCV
from tensorly import cp_to_tensor
from tensorly.decomposition import parafac

import tdeim_cli as td
from tdeim_cli.core.completion import complete

from .measuring import Report, best_times

Filler = Callable[[np.ndarray], np.ndarray]

# The best errors in Xinyu Chen's github.com/xinychen/transdim, imputer/LRTC-TNN.ipynb and
# imputer/LATC.ipynb, for the masks that `published_cases` makes.
PUBLISHED = {
    ("cells", 0.3): ("LRTC-TNN", 24.9491),
    ("cells", 0.7): ("LATC", 28.2549),
    ("days", 0.3): ("LATC", 47.3845),
    ("days", 0.7): ("LRTC-TNN", 41.8327),
    ("hours at all stations", 0.3): ("LATC", 28.6362),
}


class Case(NamedTuple):
    name: str
    truth: np.ndarray  # NaN where the source itself has no value
    hidden: np.ndarray  # It broadcasts to the truth.
    rivals: dict[str, Filler]
    published: tuple[str, float] | None = None


def over_time(fill_columns: Filler, is_clip: bool = False) -> Filler:
    """Return a filler of tensors, from one of a matrix of times × series."""

    def fill(x: np.ndarray) -> np.ndarray:
        series = x.reshape(-1, x.shape[2]) if is_clip else x.reshape(len(x), -1)
        return fill_columns(series.T).T.reshape(x.shape)

    return fill


def linear(columns: np.ndarray) -> np.ndarray:
    return pd.DataFrame(columns).interpolate(limit_direction="both").to_numpy()


def iterative(columns: np.ndarray) -> np.ndarray:
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        return IterativeImputer(random_state=0).fit_transform(columns)


def regressing(model: Any) -> Filler:
    """Return a filler of series × cycles × period, which regresses each series on the others."""

    def fill(x: np.ndarray) -> np.ndarray:
        columns = x.reshape(len(x), -1).T.copy()
        angles = 2 * np.pi * np.outer(np.arange(len(columns)), (1, 2, 3)) / x.shape[2]
        predictors = np.hstack([linear(columns), np.cos(angles), np.sin(angles)])
        for series, gaps in enumerate(np.isnan(columns).T):
            if gaps.any():
                others = np.delete(predictors, series, axis=1)
                fitted = model.fit(others[~gaps], columns[~gaps, series])
                columns[gaps, series] = fitted.predict(others[gaps])
        return columns.T.reshape(x.shape)

    return fill


def biharmonic(x: np.ndarray) -> np.ndarray:
    """Inpaint all channels at once if they share their gaps, and else each frame by itself."""
    gaps, values = np.isnan(x), np.nan_to_num(x)
    if (gaps == gaps[:, :, :1]).all():
        return inpaint_biharmonic(values, gaps[:, :, 0].copy(), channel_axis=2)
    frames = [np.moveaxis(part, 2, 0).copy() for part in (values, gaps)]
    return np.dstack(list(map(inpaint_biharmonic, *frames)))


def masked_cp(x: np.ndarray) -> np.ndarray:
    known = 1.0 * ~np.isnan(x)
    return cp_to_tensor(parafac(np.nan_to_num(x), 5, mask=known, init="random", random_state=0))


FOR_RECORDS = {"linear": over_time(linear), "IterativeImputer": over_time(iterative)}
FOR_DEAD_SENSORS = {
    "KNNImputer": over_time(KNNImputer().fit_transform),
    "ridge": regressing(RidgeCV(np.logspace(-1, 7, 9))),
    "boosting": regressing(HistGradientBoostingRegressor(random_state=0)),
}
FOR_PICTURES = {"biharmonic": biharmonic}
FOR_CLIPS = {"linear": over_time(linear, is_clip=True), "biharmonic": biharmonic}


def read(name: str, **options: object) -> np.ndarray:
    return np.ma.array(td.read_tensor(name, **options), float).filled(np.nan)


def drawn(shape: tuple[int, ...], share: float) -> np.ndarray:
    return np.random.default_rng(0).random(shape) < share


def outages(shape: tuple[int, ...], length: int) -> np.ndarray:
    """Return runs of this length at each place, which hide about a seventh of the cells."""
    starts = drawn((shape[0], shape[1] * shape[2]), 0.15 / length)
    return ndimage.maximum_filter1d(starts, length, axis=1).reshape(shape)


def published_cases() -> Iterator[Case]:
    """Yield the metro with the notebooks' masks. As there, counts of 0 are not scored."""
    x = read("hangzhou")
    places, days, times = x.shape
    for (kind, share), published in PUBLISHED.items():
        draw = np.random.RandomState(1000).rand
        if kind == "cells":
            draws = draw(places, times, days).swapaxes(1, 2)
        elif kind == "days":
            draws = draw(places, days, 1)
        else:
            draws = np.repeat(draw(days, times // 6), 6, axis=1)
        yield Case(f"metro, {share:.0%} of {kind}", x, draws < share, FOR_RECORDS, published)


def parking_cases() -> Iterator[Case]:
    x = read("birmingham", missing=0)
    yield Case("parking, 20% of cells", x, drawn(x.shape, 0.2), FOR_RECORDS)
    yield Case("parking, outages of 4 hours", x, outages(x.shape, 8), FOR_RECORDS)


def dead_sensor_cases() -> Iterator[Case]:
    """Yield the metro with every eighth station dead for its last five days."""
    x = read("hangzhou")
    dead = np.zeros(x.shape, bool)
    dead[::8, -5:] = True
    yield Case("metro, dead stations", x, dead, FOR_DEAD_SENSORS)


def picture_cases() -> Iterator[Case]:
    x = read("lena")
    for share in (0.2, 0.7):
        yield Case(f"lena, {share:.0%} of pixels", x, drawn((256, 256, 1), share), FOR_PICTURES)
    holes = ndimage.maximum_filter(drawn((256, 256, 1), 0.0006), (9, 9, 1))
    yield Case("lena, holes of 9 × 9", x, holes, FOR_PICTURES)


def clip_cases() -> Iterator[Case]:
    x = read("foreman100", frames="0:30")[30:110, 50:130]
    yield Case("a crop of Foreman, 20% of cells", x, drawn(x.shape, 0.2), FOR_CLIPS)
    frames = np.isin(np.arange(30), (6, 14, 23))
    yield Case("a crop of Foreman, 3 frames", x, frames, {"linear": FOR_CLIPS["linear"]})


def made_up_cases() -> Iterator[Case]:
    """Yield data that is exactly what a rival assumes, so that the rival ought to win."""
    rng = np.random.default_rng(1)
    walks = rng.normal(size=(10, 2000, 1)).cumsum(axis=1)
    yield Case("unrelated random walks", walks, outages(walks.shape, 8), FOR_RECORDS)
    exact = cp_to_tensor((None, [rng.normal(size=(side, 5)) for side in (40, 30, 20)]))
    noisy = rng.normal(exact, 0.1)
    yield Case("CP of rank 5, with noise", noisy, drawn(noisy.shape, 0.2), {"TensorLy": masked_cp})


def compare(report: Report, case: Case) -> float:
    """Report one case, and return the ratio of our error to that of the best rival."""
    given = np.ascontiguousarray(np.where(case.hidden, np.nan, case.truth))
    scored = np.isnan(given) & ~np.isnan(case.truth)
    if case.published:
        scored &= case.truth != 0
    results = {}

    def run_and_keep(name: str, fill: Callable[[np.ndarray], object]) -> None:
        results[name] = fill(given)

    fillers = {"ours": td.fill, **case.rivals}
    times = best_times(
        {name: (partial(run_and_keep, name, f), 1) for name, f in fillers.items()}, 2
    )
    filled = results.pop("ours")
    error, *others = (
        np.sqrt(np.mean((values - case.truth)[scored] ** 2))
        for values in (filled.tensor, *results.values())
    )
    expected = filled.rel_error * np.sqrt(np.mean(case.truth[scored] ** 2))
    parts = [f"{error:.4g} (expected {expected:.3g}) in {times['ours']:.2f} s"]
    for name, other in zip(results, others, strict=True):
        parts.append(f"{name} {other:.4g} in {times[name]:.3f} s")
    if case.published:
        parts.append("{} {:.4g} as published".format(*case.published))
        others.append(case.published[1])
    ratio = error / min(others)
    report.line(case.name, f"{', '.join(parts)}; {ratio:.2f} of the best")
    return ratio


def megapixel() -> np.ndarray:
    """Return 1000 × 1000 pixels of the sample portrait, as four crops, each turned its own way."""
    portrait = read("hopper")
    tiles = [np.rot90(portrait[30 * k : 30 * k + 500, 4 * k : 4 * k + 500], k) for k in range(4)]
    return np.vstack([np.hstack(tiles[:2]), np.hstack(tiles[2:])])


def logger_record(days: int) -> np.ndarray:
    """Return 20 series × days × 24 hours that share a daily course and three slow signals."""
    rng = np.random.default_rng(2)
    mixtures = rng.normal(size=(20, 4))
    slow = signal.lfilter([0.2], [1, -0.98], rng.normal(size=(3, 24 * days)))
    shared = np.vstack([slow, np.sin(np.arange(24 * days) * np.pi / 12)])
    return rng.normal(mixtures @ shared, 0.3).reshape(20, days, 24)


def report_growth(report: Report, name: str, small: np.ndarray, large: np.ndarray) -> None:
    jobs = {"small": (partial(td.fill, small), 1), "large": (partial(td.fill, large), 1)}
    short, long = best_times(jobs, 3).values()
    found = f"{long / short:.1f} times as long ({short:.2f} s and {long:.2f} s)"
    report.line(f"ten times the {name}", found)


def report_sizes(report: Report) -> None:
    photograph = megapixel()
    hidden = drawn((1000, 1000, 1), 0.2)
    compare(report, Case("a megapixel, 20% of pixels", photograph, hidden, FOR_PICTURES))
    given = np.where(hidden, np.nan, photograph)
    jobs = {
        "ours": (partial(td.fill, given), 1),
        "shrinkage": (partial(complete, given, np.isnan(given)), 1),
    }
    ours, shrinkage = best_times(jobs, 1).values()
    found = f"{ours / shrinkage:.2f} of the {shrinkage:.0f} s of shrinkage alone"
    report.line("a megapixel", found)

    report_growth(report, "pixels", given[100:420, 100:412], given)
    record = logger_record(3600)
    record[drawn(record.shape, 0.2)] = np.nan
    report_growth(report, "days", record[:, :360], record)
    series = record.reshape(20, -1)
    report_growth(report, "times, without cycles", series[:, :8640], series)


def run(report: Report) -> None:
    ratios = []
    for cases in (published_cases, parking_cases, dead_sensor_cases, picture_cases, clip_cases):
        with report.needing_data(cases.__name__):
            ratios += [compare(report, case) for case in cases()]
    if ratios:
        mean = float(np.exp(np.mean(np.log(ratios))))
        found = f"{mean:.2f} of the best rival's error, as a geometric mean of {len(ratios)}"
        report.line("real data", found)
    for case in made_up_cases():
        compare(report, case)
    report_sizes(report)

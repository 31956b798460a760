"""td.select beside PySensors in error and in time, and how its cost grows."""

import os
import warnings

import numpy as np
from pysensors import SSPOR
from pysensors.basis import SVD

import tdeim_cli as td

from .measuring import Report, best_times, resident_memory

LEARNT_DAYS = 18
COUNT = 20  # places, in the timed runs


def pysensors_error(past: np.ndarray, new: np.ndarray, count: int, centred: bool) -> float:
    """Each time step is a snapshot. The best over the number of modes, judged on the new days."""
    mean = past.mean(axis=1, keepdims=True) * centred
    before, after = ((x - mean).reshape(len(x), -1).T for x in (past, new))
    errors = []
    for modes in (count, count + 2, 2 * count, 4 * count):
        model = SSPOR(SVD(modes, random_state=0), n_sensors=count).fit(before, quiet=True, seed=0)
        rows = model.get_selected_sensors()
        for method in (None, "unregularized"):
            with warnings.catch_warnings(action="ignore"):  # of its default noise
                estimate = model.predict(after[:, rows], method=method)
            estimate[:, rows] = after[:, rows]
            errors.append(np.linalg.norm(estimate - after) / np.linalg.norm(new))
    return min(errors)


def compare_errors(
    report: Report, name: str, past: np.ndarray, new: np.ndarray, count: int
) -> None:
    sensors = td.select(past, count)
    errors = sensors.recover(new[sensors.rows]) - new
    ours = np.linalg.norm(errors) / np.linalg.norm(new)
    rmse = np.sqrt(np.mean(np.delete(errors, sensors.rows, axis=0) ** 2))
    plain, centred = (pysensors_error(past, new, count, centre) for centre in (False, True))
    report.line(
        f"{name}, {count} sensors",
        f"{ours:.3f}, PySensors {plain:.3f}, and {centred:.3f} with the mean subtracted. "
        f"RMSE {rmse:.3g}, expected {sensors.rmse:.3g}",
    )


def waves(places: int, cycles: int) -> np.ndarray:
    """A smooth simulation: twenty waves that travel along a line, each at a speed of its own."""
    rng = np.random.default_rng(0)
    where = np.linspace(0, 1, places)[:, None]
    when = np.arange(cycles * 24) / 24
    total = np.zeros((places, len(when)))
    for k in range(1, 21):
        frequency = 0.53 * k + 0.1 * rng.random()
        total += np.sin(2 * np.pi * (0.7 * k * where - frequency * when + rng.random())) / k
    return total.reshape(places, cycles, 24)


def mixtures(places: int, cycles: int) -> np.ndarray:
    """Thirty signals, mixed at every place, with noise."""
    rng = np.random.default_rng(0)
    x = rng.normal(size=(places, 30)) @ rng.normal(size=(30, cycles * 24))
    return (x + rng.normal(size=x.shape)).reshape(places, cycles, 24)


def compare_times(report: Report) -> None:
    """PySensors fits once, with as many modes as sensors, and estimates no error."""
    x = mixtures(2000, 50)
    snapshots = np.ascontiguousarray(x.reshape(len(x), -1).T)
    more = {"series": mixtures(20_000, 50), "cycles": mixtures(2000, 500)}

    def pysensors() -> None:
        SSPOR(SVD(COUNT, random_state=0), n_sensors=COUNT).fit(snapshots, quiet=True, seed=0)

    jobs = {"ours": (lambda: td.select(x, COUNT), 2), "PySensors": (pysensors, 2)}
    for name, larger in more.items():
        jobs[name] = (lambda larger=larger: td.select(larger, COUNT), 1)
    seconds = best_times(jobs, rounds=3)

    ours, rival = seconds["ours"], seconds["PySensors"]
    found = f"{ours:.2f} s, PySensors {rival:.2f} s, so {ours / rival:.1f}× its time"
    report.line(f"2,000 × 50 × 24, {COUNT} sensors", found)
    for name, larger in more.items():
        with resident_memory(os.getpid()) as samples:
            td.select(larger, COUNT)
        gigabytes = (max(samples) - samples[0] + larger.nbytes) / 1e9
        growth = seconds[name] / ours
        found = f"{seconds[name]:.1f} s and {gigabytes:.1f} GB, {growth:.1f}× as long"
        report.line(f"ten times the {name}", found)


def run(report: Report) -> None:
    with report.needing_data("hangzhou"):
        past, new = np.split(td.read_tensor("hangzhou").astype(float), [LEARNT_DAYS], axis=1)
        for count in (5, 10):
            compare_errors(report, "hangzhou", past, new, count)
    past, new = np.split(waves(400, 40), [28], axis=1)
    for count in (5, 10):
        compare_errors(report, "waves", past, new, count)
    compare_times(report)

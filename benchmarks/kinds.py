"""What complex values, a fourth axis and another transform cost, and do to the error."""

from functools import partial

import numpy as np
import torch
from mprod import generate_dct
from mprod.decompositions import svdm

import tdeim_cli as td
from tdeim_cli.datasets.formulas import synthetic

from .inputs import POWER, RANK, SHAPE
from .measuring import Report, best_times

PAPERS_RANKS = {
    "synth3": 15,
    "synth5": 15,
    "lena": 20,
    "peppers": 20,
    "foreman100": 40,
    "suzie": 40,
}


def with_phase(x: np.ndarray) -> np.ndarray:
    """A complex tensor with the magnitudes of `x`, and a smooth phase such as an MRI scan has."""
    i, j, k = np.ix_(*(np.linspace(0, 1, side) for side in x.shape))
    return x * np.exp(1j * (2 * i**2 + j + i * k))


def times(report: Report, case: str, x: np.ndarray, rank: int, tube_shapes: list[tuple]) -> None:
    """Report the time of each kind over that of the real tensor `x`, which is in float64."""
    n3 = x.shape[2]
    orthogonal = np.linalg.qr(np.vander(np.linspace(-1, 1, n3), increasing=True)).Q.T
    calls = {
        "real": partial(td.cur, x, rank),
        "complex": partial(td.cur, with_phase(x), rank),
        "dct": partial(td.cur, x, rank, transform="dct"),
        "a real matrix": partial(td.cur, x, rank, transform=orthogonal),
    }
    for tube_shape in tube_shapes:
        calls[f"tubes of {tube_shape}"] = partial(
            td.cur, x.reshape(*x.shape[:2], *tube_shape), rank
        )
    best = best_times({name: (call, 2) for name, call in calls.items()}, rounds=6)
    for name, seconds in best.items():
        report.line(f"{case}, {name}", f"{seconds:.3f} s, {seconds / best['real']:.2f}×")


def errors(report: Report, name: str, rank: int) -> None:
    """Report the errors of TDEIM and of the t-SVD under both transforms."""
    x = td.read_tensor(name)
    fft, dct = (
        td.compare(x, rank, selectors=["tdeim"], transform=t).errors for t in ("fft", "dct")
    )
    for selector in ("tsvd", "tdeim"):
        of_fft, of_dct = (
            np.array([row["rel_error"] for row in table if row["selector"] == selector])
            for table in (fft, dct)
        )
        ratios = of_dct / of_fft
        found = (
            f"at R = {rank}, fft {of_fft[-1]:.3g} and dct {of_dct[-1]:.3g}. dct over fft at all "
            f"ranks: {ratios.min():.2f} to {ratios.max():.2f}, median {np.median(ratios):.2f}"
        )
        report.line(f"{name}, {selector}", found)


def check_other_libraries(report: Report) -> None:
    """Check the cosine transform against mprod, and that PyTorch's tensors are taken."""
    x = np.random.default_rng(0).normal(size=(30, 20, 7))
    _, tubes, _ = svdm(x, *generate_dct(x.shape[2]))
    _, s, _ = td.tsvd(x, transform="dct")
    gap = np.abs(np.diagonal(s).T - tubes).max()
    report.check("mprod", f"its singular tubes under the DCT differ by {gap:.0e}", gap < 1e-10)

    weights = torch.nn.Parameter(torch.tensor(x)).bfloat16()
    is_same = np.array_equal(td.cur(weights, 5).U, td.cur(weights.detach().double().numpy(), 5).U)
    report.check("PyTorch", "a parameter in bfloat16 gives the fit of its values", is_same)


def run(report: Report) -> None:
    check_other_libraries(report)
    times(report, "synthetic", synthetic(SHAPE, POWER), RANK, [(100, 3), (3, 100), (20, 15)])
    with report.needing_data("suzie"):
        clip = np.ascontiguousarray(td.read_tensor("suzie"), float)
        times(report, "suzie", clip, 40, [(50, 3), (3, 50), (15, 10)])
    for name, rank in PAPERS_RANKS.items():
        with report.needing_data(name):
            errors(report, name, rank)

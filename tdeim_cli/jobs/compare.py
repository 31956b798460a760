"""Compare selectors from Python, as `tdeim run tensor` does on the command line."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from ..base import output
from ..base.checks import (
    as_tensor,
    check_choice,
    check_integer,
    check_rank,
    check_seed,
    short_repr,
    without_mask,
)
from ..base.conversion import as_array
from ..base.errors import InputError
from ..base.table import Table
from ..core.selectors.custom import Function
from ..core.selectors.registry import SELECTORS
from ..core.tubal.transform import checked_transform
from ..datasets.formulas import formula_identity
from ..report import plots
from ..report.figures import checked_formats
from ..studies.constants import PendingConstants
from ..studies.custom_selectors import with_functions
from ..studies.datasets import sweep_outcome
from ..studies.results import Wanted
from ..studies.settings import MOST_TRIALS, CustomSelector, Settings, load_settings
from ..studies.sweep import Sweep
from .run import write_outcome


@dataclass(frozen=True, repr=False)
class Study:
    """The errors of several selectors at several ranks, as `compare` returns them.

    Attributes
    ----------
    errors : list of dict
        One row for every selector and rank, which `pandas.DataFrame` takes as it is. The keys are:

        selector
            Its name or label. "tsvd" is the truncated t-SVD, whose error no selector can beat.
        rank
            The number of slices on both sides.
        abs_error, rel_error
            ‖x − C ∗ U ∗ R‖, and that divided by ‖x‖. For a random selector it is the median of
            the trials.
        rel_min, rel_max
            The range of the relative error over the trials.
        trials
            How often the selector ran, which is 1 unless it is random.
        rel_rounding
            An estimate of how far rounding moves C ∗ U ∗ R, relative to ‖x‖.

    Examples
    --------
    >>> import tdeim_cli as td
    >>> study = td.compare([[3, 0], [0, 4]], rank=1, selectors=["tdeim"])
    >>> [(row["selector"], round(row["rel_error"], 9)) for row in study.errors]
    [('tdeim', 0.6), ('tsvd', 0.6)]
    """

    _tables: Mapping[str, Table]  # all but the selectors' constants
    _constants: PendingConstants
    _settings: Settings
    _identity: dict[str, Any]

    def __repr__(self) -> str:
        """Return a summary without the rows."""
        shape = self._identity["shape"]
        settings = self._settings
        rank = list(settings.ranks) or settings.rank
        return f"Study(shape={shape}, rank={rank}, selectors={list(settings.selectors)})"

    @property
    def errors(self) -> Table:
        """A copy of the rows, with the columns of errors.csv."""
        return [dict(row) for row in self._tables["errors"]]

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the relative error of every selector against the rank.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new pyplot figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.

        Examples
        --------
        >>> import tdeim_cli as td
        >>> study = td.compare([[3, 0], [0, 4]], rank=1)
        >>> study.plot().figure.savefig("errors.pdf")
        """
        if ax is None:
            from matplotlib import pyplot

            _, ax = pyplot.subplots(layout="constrained")
        plots.error_curves(ax, self._tables["errors"])
        ax.legend(frameon=False)
        return ax

    def save(self, folder: str | os.PathLike[str], formats: Sequence[str] = ("png",)) -> None:
        """Write the tables and figures that `tdeim run tensor` writes.

        Parameters
        ----------
        folder : str or path-like
            Where to write. It is created if needed, and an earlier study's files are replaced.
        formats : sequence of {"png", "pdf", "svg"}, default ("png",)
            The file formats of the figures.

        Raises
        ------
        ValueError
            If a format is unknown, or the folder cannot be written.

        Examples
        --------
        >>> from pathlib import Path
        >>> import tdeim_cli as td
        >>> td.compare([[3, 0], [0, 4]], rank=1).save("study", formats=["pdf"])
        >>> sorted(path.name for path in Path("study").glob("errors.*"))
        ['errors.csv', 'errors.pdf', 'errors.tex']
        """
        formats = checked_formats(formats)
        output.check_folder(Path(folder))
        tables = {**self._tables, "selector_constants": self._constants.table()}
        outcome = sweep_outcome(tables, self._settings, self._identity, title="")
        write_outcome(outcome, Path(folder), formats)


def compare_selectors(
    x: ArrayLike,
    rank: int | Sequence[int],
    selectors: Sequence[str | Function] | Mapping[str, str | Function] | None,
    *,
    trials: int,
    seed: int | np.random.Generator,
    basis: str,
    middle: str,
    transform: str | ArrayLike,
) -> Study:
    """Check the arguments of `compare`, which describes them, and run the sweep."""
    array = as_array(x)
    values = as_tensor(without_mask(array))
    check_integer(trials, "trials", 1, MOST_TRIALS)
    rank_option = _checked_ranks(rank, values.shape)
    settings = load_settings(
        "tensor",
        None,
        **rank_option,
        trials=trials,
        seed=check_seed(seed),
        basis=basis,
        middle=middle,
    )
    settings = settings.with_transform(checked_transform(transform, values.shape[2:]))
    if isinstance(selectors, Mapping):
        settings = settings.with_selectors(_labelled(selectors))
    elif selectors is not None:
        settings = with_functions(settings, _checked_selectors(selectors))
    identity = formula_identity("array", values) | {"shape": values.shape}
    sweep = Sweep(array, settings)
    tables = sweep.tables(Wanted(frozenset({"errors", "picks", "scores", "constants"})))
    return Study(tables, sweep.constants_of(settings.selectors), settings, identity)


def _checked_ranks(rank: Any, shape: tuple[int, ...]) -> dict[str, Any]:
    """Check the ranks, and return the setting `rank` for one number, or `ranks` for several."""
    if isinstance(rank, str) or not np.iterable(rank):
        return {"rank": check_rank(rank, shape)}
    ranks = [check_rank(one, shape) for one in rank]
    if not ranks:
        raise InputError("The list of ranks is empty. List at least one.")
    return {"ranks": ranks}


def _checked_selectors(selectors: Sequence[str | Function] | Function) -> list[str | Function]:
    """Return the selectors as a list, if every name is known. A single one needs no list."""
    if isinstance(selectors, str) or callable(selectors):
        selectors = [selectors]
    listed = list(selectors)
    if not listed:
        raise InputError("selectors is empty. List at least one name or function.")
    for selector in listed:
        if not callable(selector):
            check_choice(selector, SELECTORS, "selector")
    return listed


def _labelled(selectors: Mapping[str, str | Function]) -> list[str | CustomSelector]:
    """Return the selectors of a dict under its keys, if those are text and every name is known."""
    choices = _checked_selectors(list(selectors.values()))
    labelled: list[str | CustomSelector] = []
    for label, choice in zip(selectors, choices, strict=True):
        if not isinstance(label, str) or not label.strip():
            raise InputError(f"Invalid label {short_repr(label)} in selectors. Give some text.")
        if label == choice:  # one of ours, under its own name
            labelled.append(label)
        else:
            labelled.append(CustomSelector(label, choice, is_dict_key=True))
    return labelled

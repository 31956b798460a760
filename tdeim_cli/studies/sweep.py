"""The rank sweep behind synth, image, video and tensor: every selector at every rank.

A draw is one run of a selector at one rank, and gives one set of picks. A random selector makes a
draw for each trial, and any other makes just one. The floor is the error of the truncated t-SVD,
which no picks of the same rank can beat.

Evaluating a draw finds its error. In the fast evaluation from `core/factors/`, all draws share
their work. A draw for which that is not accurate enough is solved for on its own.

An error depends on the tensor, the settings and the top rank. Even its last digit does not depend
on which other ranks or selectors are evaluated, or in what order.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import islice, product
from typing import Any, NamedTuple

import numpy as np

from ..base import progress
from ..base.arrays import EPS, Array, adjoint
from ..base.table import Row, Table
from ..base.threads import SMALL_WORK, map_threads
from ..core.cur import assemble, prepared, slices_of
from ..core.factors.bounds import slice_constants
from ..core.factors.fit import Fit
from ..core.factors.known import Known
from ..core.factors.picks import Counts, Picks
from ..core.factors.scoring import Scorer, fast_scorer
from ..core.factors.solution import Score, Solution
from ..core.factors.workspace import Workspace
from ..core.selectors.custom import BasisSelector, selector_of
from ..core.tubal.tsvd import Basis, truncation_errors
from .constants import PendingConstants
from .results import EVERYTHING, Wanted
from .settings import Settings

# The floor's labels in the column "selector".
FLOOR = "tsvd"
FILLED_FLOOR = "tsvd-filled"  # of the filled tensor, so not a strict floor for the known cells
AXES = ("row", "col")  # the values of the column "axis", in the order of the sides of `Picks`

# Each step's usual share of the time that is left when it starts. These only pace the progress bar.
TRANSFORM_SHARE = 0.03
FILLING_SHARE = 0.7  # in place of the transform's, if there are gaps
BASIS_SHARE = 0.25
ERRORS_SHARE = 0.6
TDEIM_CONSTANTS_SHARE = 0.07
ALL_CONSTANTS_SHARE = 0.8

# The same within the errors. Solving for the remaining draws comes last.
DRAWING_SHARE = 0.05
FAST_EVALUATION_SHARE = 0.9


class Case(NamedTuple):
    """One selector at one rank, which is one row of the table of errors."""

    selector: str
    rank: int


class _Draw(NamedTuple):
    """Picks to be evaluated."""

    picks: Picks
    within: Picks  # as `Workspace.solve` takes it: their selector's first draw at the top rank


class _RandomState(NamedTuple):
    """All that changes in a random generator when it is used."""

    bits: Any  # the state of its stream
    children: int  # how many generators it has spawned, which leaves its stream as it was


def _random_state(rng: np.random.Generator) -> _RandomState:
    """Return a generator's state, to check later whether it has been used."""
    children = getattr(rng.bit_generator.seed_seq, "n_children_spawned", 0)
    return _RandomState(rng.bit_generator.state, children)


def rounding_cell(relative: float) -> Row:
    """Return the cell that says how much of a relative error may be rounding.

    The regression check reads this estimate, which is good to two digits at best.
    """
    return {"rel_rounding": float(f"{relative:.2g}")}


def _errors_on_known_cells(basis: Basis, known: Known, ranks: Sequence[int]) -> list[float]:
    """Return the error of the truncated t-SVD over the known cells, at each of these ranks."""
    left = basis.u * basis.s[:, None, :]  # (frequencies, rows, rank)
    right = adjoint(basis.v)  # (frequencies, rank, columns)
    return [known.error_of(left[:, :, :rank], right[:, :rank]) for rank in ranks]


class Sweep:
    """The tables of results for one tensor, each from the method of the same name.

    One transform and one basis at the top rank serve every table. The ranks are those given, or
    else the settings' ranks, or else all from 1 to their rank. Without `fast_evaluation`, every
    draw is solved for. Use that where errors are all rounding, as the fast way rounds differently.
    """

    def __init__(
        self,
        x: Array,
        settings: Settings,
        ranks: Sequence[int] = (),
        fast_evaluation: bool = True,
    ) -> None:
        self.settings = settings
        self.ranks = sorted(ranks or settings.ranks or range(1, settings.rank + 1))
        self._top_rank = self.ranks[-1]
        with progress.portion(FILLING_SHARE if np.ma.is_masked(x) else TRANSFORM_SHARE):
            # Any gaps are filled in `x`, and `_known` is None if there were none.
            self.x, self.spectrum, self._known = prepared(x, settings.transform)
        # The fast evaluation cannot leave out gaps, and on a small tensor it saves nothing.
        self._uses_fast_evaluation = (
            fast_evaluation and self._known is None and self.x.size >= SMALL_WORK
        )
        self._workspace = Workspace(
            self.spectrum,
            method=settings.basis,
            seed=settings.seed,
            middle=settings.middle,
            deim_rank=settings.deim_rank,
            leverage_rank=self._top_rank,
            known=self._known,
        )
        with progress.portion(BASIS_SHARE):
            self.basis = self._workspace.basis(self._top_rank)
        self._picks: dict[Case, list[Picks]] = {}  # of each draw, for the cases drawn so far
        self._evaluations: dict[Case, list[Score]] = {}  # for the cases evaluated so far

    def tables(self, wanted: Wanted = EVERYTHING) -> dict[str, Table]:
        """Return those of a sweep's tables that are wanted."""
        makers: dict[str, Callable[[], Table]] = {
            "errors": self.errors,
            "picks": self.picks,
            "scores": self.scores,
            "constants": self.constants,
            "selector_constants": self.selector_constants,
        }
        return wanted.computed(makers)

    def errors(self, selectors: Sequence[str] = (), ranks: Sequence[int] = ()) -> Table:
        """Return the error of each selector at each rank, and then the floor at each rank.

        The selectors and ranks are by default the sweep's own, and no rank may exceed its top rank.
        No draw is evaluated twice.
        """
        ranks = ranks or self.ranks
        cases = self._cases(selectors or self.settings.selectors, ranks)
        with progress.portion(ERRORS_SHARE):
            self._evaluate_cases(cases)
        selector_rows = [self._error_row(case, self._evaluations[case]) for case in cases]
        return selector_rows + self._floor_rows(ranks)

    def picks(self) -> Table:
        """Return each selector's picks at the top rank, in the order in which it made them."""
        table = []
        for selector in self.settings.selectors:
            picks = self.first_draw(selector, self._top_rank)
            for axis, indices in zip(AXES, picks, strict=True):
                table += [
                    {"selector": selector, "axis": axis, "order": order, "index": int(index)}
                    for order, index in enumerate(indices)
                ]
        return table

    def scores(self) -> Table:
        """Return the leverage score of every row and column, and when TDEIM picks it, if ever."""
        picks = self.first_draw("tdeim", self._top_rank)
        leverage = self.basis.scores(self._top_rank)
        table = []
        for axis, scores, indices in zip(AXES, leverage, picks, strict=True):
            order_of = {int(index): order for order, index in enumerate(indices)}
            table += [
                {"axis": axis, "index": i, "score": float(score), "tdeim_order": order_of.get(i)}
                for i, score in enumerate(scores)
            ]
        return table

    def constants(self) -> Table:
        """Return TDEIM's error constants η̃p and η̃q at each rank, and the bound that they give."""
        return [
            {column: value for column, value in row.items() if column != "selector"}
            for row in self._constants_of_tdeim
        ]

    def selector_constants(self) -> Table:
        """Return the same for each of the sweep's selectors."""
        with progress.portion(ALL_CONSTANTS_SHARE):
            return self.constants_of(self.settings.selectors).table()

    def constants_of(self, selectors: Sequence[str]) -> PendingConstants:
        """Return what the table of these selectors' error constants is computed from."""
        optimal_errors = np.array([self.spectrum.absolute(e) for e in self._truncation_errors])
        cases = self._cases(selectors, self.ranks)
        draws = {(selector, rank): self.draws(selector, rank) for selector, rank in cases}
        return PendingConstants(self.basis, self.spectrum.transform.gain, optimal_errors, draws)

    def peaks(self, selectors: Sequence[str]) -> Table:
        """Return each error constant, the Fourier slice that sets it, and that slice's energy.

        A constant is the largest of one value for each Fourier slice. The energy is a share of the
        tensor's.
        """
        energies = self.spectrum.weights * self._workspace.energies  # (frequencies,)
        cases = list(product(selectors, self.ranks))
        draws = [self.first_draw(selector, rank) for selector, rank in cases]
        gain = self.spectrum.transform.gain
        sides_by_case = map_threads(
            lambda picks: slice_constants(self.basis, [picks], gain), draws, size=self.basis.u.size
        )
        table = []
        for (selector, rank), sides in zip(cases, sides_by_case, strict=True):
            for axis, (constants,) in zip(AXES, sides, strict=True):  # (frequencies,) each
                peak = int(constants.argmax())
                row = {
                    "selector": selector,
                    "rank": rank,
                    "axis": axis,
                    "eta": float(constants[peak]),
                    "slice": peak,
                    "share": float(energies[peak] / energies.sum()),
                }
                table.append(row)
        return table

    def fits(self) -> dict[str, Fit]:
        """Return each selector's fit at the top rank, from its first draw."""
        selectors = self.settings.selectors
        fits = {}
        for selector in progress.track(selectors, "Fitting", len(selectors)):
            solution = self._workspace.solve(self.first_draw(selector, self._top_rank))
            fits[selector] = self.as_fit(solution, selector)
        return fits

    def draws(self, selector: str, rank: int) -> list[Picks]:
        """Return the picks of each of a selector's draws at one rank, which are made only once."""
        if rank < self._top_rank:
            # A selector may compute a wider basis, which then serves its lower ranks too. With the
            # top rank first, that is the same basis whichever ranks are asked for.
            self.draws(selector, self._top_rank)
        case = Case(selector, rank)
        if case not in self._picks:
            self._picks[case] = list(self._new_draws(selector, rank))
        return self._picks[case]

    def first_draw(self, selector: str, rank: int) -> Picks:
        """Return the picks that stand for a selector wherever only one set is shown."""
        return self.draws(selector, rank)[0]

    def median_draw(self, selector: str, rank: int) -> Picks:
        """Return the picks with the median error, or the better of the two middle draws."""
        case = Case(selector, rank)
        self._evaluate_cases([case])
        best_first = np.argsort([evaluation.error for evaluation in self._evaluations[case]])
        middle = int(best_first[(len(best_first) - 1) // 2])
        return self.draws(selector, rank)[middle]

    def error_rows(self, label: str, draws: list[Picks]) -> Table:
        """Return rows like those of the table of errors, for these picks.

        None may exceed the top rank. `label` stands in the column "selector".
        """
        evaluations = self._evaluate_draws([_Draw(picks, within=picks) for picks in draws])
        return [
            self._error_row(Case(label, picks.rank), [evaluation])
            for picks, evaluation in zip(draws, evaluations, strict=True)
        ]

    def median_error_row(self, label: str, draws: list[Picks]) -> Row:
        """Return one such row for several draws of one rank, with their median and range."""
        evaluations = self._evaluate_draws([_Draw(picks, within=picks) for picks in draws])
        return self._error_row(Case(label, draws[0].rank), evaluations)

    def solutions(self, selector: str, rank: int, middle: str | None = None) -> Iterator[Solution]:
        """Yield the middle tensor and the error of each of a selector's draws at one rank.

        `middle` is the kind of middle tensor, by default the settings'.
        """
        top_picks = self.first_draw(selector, self._top_rank)
        for picks in self.draws(selector, rank):
            yield self._workspace.solve(picks, middle, within=top_picks)

    def as_fit(self, solution: Solution, selector: str) -> Fit:
        """Return a solution together with its slices C and R."""
        slices = slices_of(self.x, solution.picks)
        return assemble(self.spectrum, solution, slices, selector)

    def _new_draws(self, selector: str, rank: int) -> Iterator[Picks]:
        """Yield one set of picks for each trial, or just one if the selector is not random."""
        choice = self.settings.choice(selector)
        if isinstance(choice, BasisSelector) and choice.nested and rank < self._top_rank:
            for picks in self.draws(selector, self._top_rank):
                yield picks.leading(rank)
            return
        select = selector_of(choice, self.x, self._known)
        for draw in range(self.settings.trials):
            # Seeded by rank and draw, so that a result does not depend on what else is run.
            rng = np.random.default_rng([self.settings.seed, rank, draw])
            state_before = _random_state(rng)
            yield select(self._workspace, Counts(rank, rank), rng)
            if _random_state(rng) == state_before:  # It drew nothing, so it would only repeat.
                return

    def _cases(self, selectors: Sequence[str], ranks: Sequence[int]) -> list[Case]:
        """Return each selector at each rank, but custom picks only as far as they go."""
        cases = []
        for selector, rank in product(selectors, ranks):
            choice = self.settings.choice(selector)
            if isinstance(choice, Picks) and rank > choice.rank:
                continue
            cases.append(Case(selector, rank))
        return cases

    def _evaluate_cases(self, cases: list[Case]) -> None:
        """Make and evaluate the draws of the cases that are new, and store their errors."""
        cases = [case for case in cases if case not in self._evaluations]
        draws = []
        with progress.portion(DRAWING_SHARE):
            for case in progress.track(cases, "Picking", len(cases)):
                top_picks = self.first_draw(case.selector, self._top_rank)
                draws += [_Draw(picks, within=top_picks) for picks in self.draws(*case)]
        # They are evaluated together, since they can then share most of the work.
        remaining = iter(self._evaluate_draws(draws))
        for case in cases:
            self._evaluations[case] = list(islice(remaining, len(self.draws(*case))))

    def _evaluate_draws(self, draws: list[_Draw]) -> list[Score]:
        """Return each draw's error: by fast evaluation where that is accurate, else by solving."""
        errors: dict[int, Score] = {}  # by position in `draws`
        if draws and self._uses_fast_evaluation:
            with progress.portion(FAST_EVALUATION_SHARE):
                fast_errors = self._fast_evaluator([draw.picks for draw in draws])
            errors = {index: error for index, error in enumerate(fast_errors) if error is not None}
        remaining = [index for index in range(len(draws)) if index not in errors]
        for index in progress.track(remaining, "Solving", len(remaining)):
            solution = self._workspace.solve(draws[index].picks, within=draws[index].within)
            errors[index] = Score(solution.error, solution.rounding)
        return [errors[index] for index in range(len(draws))]

    @cached_property
    def _fast_evaluator(self) -> Scorer:
        """The fast evaluator for this tensor."""
        least_error = self._truncation_errors[-1]
        return fast_scorer(self.spectrum, self.settings.middle, self._top_rank, least_error)

    def _error_row(self, case: Case, evaluations: Sequence[Score]) -> Row:
        """Return the median and the range of the errors of a case's draws."""
        errors = [evaluation.error for evaluation in evaluations]
        median = float(np.median(errors))
        rounding = max(evaluation.rounding for evaluation in evaluations)
        relative = self.spectrum.relative
        return {
            "selector": case.selector,
            "rank": case.rank,
            "abs_error": self.spectrum.absolute(median),
            "rel_error": relative(median),
            "rel_min": relative(min(errors)),
            "rel_max": relative(max(errors)),
            "trials": len(errors),
            **rounding_cell(relative(rounding)),
        }

    def _floor_rows(self, ranks: Sequence[int]) -> Table:
        """Return the floor at each rank, as if it were one more selector."""
        floor_label = FLOOR if self._known is None else FILLED_FLOOR
        rounding = EPS * self.spectrum.norm
        return [
            self._error_row(Case(floor_label, rank), [Score(error, rounding)])
            for rank, error in zip(ranks, self._floor_errors(ranks), strict=True)
        ]

    def _floor_errors(self, ranks: Sequence[int]) -> list[float]:
        """Return the floor at each of these ranks."""
        # A randomized basis is only near the best, so the floor then needs an accurate one.
        is_approximate = self.settings.basis == "randomized"
        basis = Workspace(self.spectrum).basis(self._top_rank) if is_approximate else self.basis
        if self._known is not None:
            return _errors_on_known_cells(basis, self._known, ranks)
        errors = (
            truncation_errors(self.spectrum, basis) if is_approximate else self._truncation_errors
        )
        return [float(errors[rank - 1]) for rank in ranks]

    @cached_property
    def _constants_of_tdeim(self) -> Table:
        """TDEIM's rows of the table of constants, which the report's bounds need again."""
        with progress.portion(TDEIM_CONSTANTS_SHARE):
            return self.constants_of(["tdeim"]).table()

    @cached_property
    def _truncation_errors(self) -> Array:
        """The error over all cells of the sweep's own basis, cut at each rank from 1 to the top."""
        return truncation_errors(self.spectrum, self.basis)

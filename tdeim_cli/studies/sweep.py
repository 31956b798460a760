"""The rank sweep behind synth, image, video and tensor: every selector at every rank.

A draw is one run of a selector at one rank, and gives one set of picks. A random selector makes a
draw for each trial, and any other makes just one. The floor is the error of the truncated t-SVD,
which no picks of the same rank can beat.

To score a draw is to find its error, and a fast score is one from `core/factors/scoring.py`, which
needs no pass over the tensor. The table named "scores" is another thing: it has leverage scores.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial
from itertools import chain, islice, product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..base import progress
from ..base.arrays import EPS, Array, adjoint
from ..base.table import Row, Table
from ..base.threads import SMALL_WORK, map_threads
from ..core.cur import assemble, prepared, slices_of
from ..core.factors.bounds import error_bound, slice_constants
from ..core.factors.fit import Fit
from ..core.factors.known import Known
from ..core.factors.picks import Picks
from ..core.factors.scoring import Score, Scorer, fast_scorer
from ..core.factors.solution import Solution
from ..core.factors.workspace import Workspace
from ..core.selectors.custom import selector_of
from ..core.tubal.tsvd import Basis, truncation_errors
from .settings import Settings
from .wanted import EVERYTHING, Wanted

# The floor's labels in the column "selector".
FLOOR = "tsvd"
FILLED_FLOOR = "tsvd-filled"  # of the filled tensor, and so no strict floor for the known cells
AXES = ("row", "col")  # the values of the column "axis", in the order of the sides of `Picks`

MANY_DRAWS = 30  # Once a sweep has this many to score, preparing fast scores pays.
# A fast score counts as one part in this many of a pass over the tensor. That only decides whether
# the scores are enough work to start threads for.
FAST_SCORES_PER_PASS = 100


class Case(NamedTuple):
    """One selector at one rank, which is one row of the table of errors."""

    selector: str
    rank: int


class _RandomState(NamedTuple):
    """All that changes in a random generator when it is used."""

    bits: Any  # the state of its stream
    children: int  # how many generators it has spawned, which leaves its stream as it was


def _random_state(rng: np.random.Generator) -> _RandomState:
    """Return a generator's state, to tell later whether it has been used."""
    children = getattr(rng.bit_generator.seed_seq, "n_children_spawned", 0)
    return _RandomState(rng.bit_generator.state, children)


def rounding_cell(relative: float) -> Row:
    """Return the cell that says how much of a relative error may be rounding.

    The regression check reads this estimate, which is good to two digits at best.
    """
    return {"rel_rounding": float(f"{relative:.2g}")}


def _errors_on_known_cells(basis: Basis, known: Known, top_rank: int) -> Array:
    """Return the error of the truncated t-SVD over the known cells, at ranks 1 to `top_rank`."""
    left = basis.u * basis.s[:, None, :]  # (frequencies, rows, rank)
    right = adjoint(basis.v)  # (frequencies, rank, columns)
    errors = [
        known.error_of(left[:, :, :rank] @ right[:, :rank]) for rank in range(1, top_rank + 1)
    ]
    return np.array(errors)


class Sweep:
    """The tables of results for one tensor, each from the method of the same name.

    One transform and one basis at the top rank serve every table. The ranks are those given, or
    else all from 1 to the settings' rank.
    """

    def __init__(self, x: ArrayLike, settings: Settings, ranks: Sequence[int] = ()) -> None:
        self.settings = settings
        self.ranks = sorted(ranks or range(1, settings.rank + 1))
        self._top_rank = self.ranks[-1]
        # Any gaps are filled in `x`, and `_known` is None if there were none.
        self.x, self._spectrum, self._known = prepared(x)
        self._workspace = Workspace(
            self._spectrum,
            method=settings.basis,
            seed=settings.seed,
            middle=settings.middle,
            deim_rank=settings.deim_rank,
            score_rank=self._top_rank,
            known=self._known,
        )
        self.basis = self._workspace.basis(self._top_rank)
        self._scores: dict[Case, list[Score]] = {}  # of each draw, for the cases scored so far
        self._draws_so_far = 0

    def tables(self, label: str, wanted: Wanted = EVERYTHING) -> dict[str, Table]:
        """Return the wanted ones of a sweep's four tables, showing progress under `label`."""
        makers: dict[str, Callable[[], Table]] = {
            "errors": partial(self.errors, label),
            "picks": self.picks,
            "scores": self.scores,
            "constants": self.constants,
        }
        return wanted.computed(makers)

    def errors(
        self, label: str = "", selectors: Sequence[str] = (), ranks: Sequence[int] = ()
    ) -> Table:
        """Return the error of each selector at each rank, and then the floor at each rank.

        The selectors and ranks are by default the sweep's own. No draw is scored twice.
        Progress is shown under `label`.
        """
        selectors = selectors or self.settings.selectors
        ranks = ranks or self.ranks
        # From the top down, so that nested picks share the first projection.
        self._score_cases(self._cases(selectors, ranks[::-1]), label)
        selector_rows = [
            self._error_row(case, self._scores[case]) for case in self._cases(selectors, ranks)
        ]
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
        # This is computed on first use, which must come before the threads start.
        truncation_error = self._truncation_errors
        tubes = self.x.shape[2]

        def constants_row(picks: Picks) -> Row:
            optimal_error = truncation_error[picks.rank - 1]
            eta_p, eta_q, bound = error_bound(self.basis, picks, tubes, optimal_error)
            abs_bound = self._spectrum.absolute(bound)
            return {"rank": picks.rank, "eta_p": eta_p, "eta_q": eta_q, "abs_bound": abs_bound}

        picks_by_rank = [self.first_draw("tdeim", rank) for rank in self.ranks]
        return map_threads(constants_row, picks_by_rank, size=self.basis.u.size)

    def peaks(self, selectors: Sequence[str]) -> Table:
        """Return each error constant, the Fourier slice that sets it, and that slice's energy.

        A constant is the largest of one value for each Fourier slice. The energy is a share of the
        tensor's.
        """
        energies = self._spectrum.weights * self._workspace.energies  # (frequencies,)
        tubes = self.x.shape[2]
        cases = list(product(selectors, self.ranks))
        draws = [self.first_draw(selector, rank) for selector, rank in cases]
        constants_of = partial(slice_constants, self.basis, tubes=tubes)
        sides_by_case = map_threads(constants_of, draws, size=self.basis.u.size)
        table = []
        for (selector, rank), sides in zip(cases, sides_by_case, strict=True):
            for axis, constants in zip(AXES, sides, strict=True):  # (frequencies,) each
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

    def fit(self, selector: str) -> Fit:
        """Return a selector's fit at the top rank, from its first draw."""
        picks = self.first_draw(selector, self._top_rank)
        return self.as_fit(self._workspace.solve(picks), selector)

    def first_draw(self, selector: str, rank: int) -> Picks:
        """Return the picks that stand for a selector wherever only one set is shown."""
        return next(self._draws(selector, rank))

    def median_draw(self, selector: str, rank: int) -> Picks:
        """Return the picks with the median error, or of an even number the better of the two."""
        case = Case(selector, rank)
        self._score_cases([case])
        best_first = np.argsort([score.error for score in self._scores[case]])
        middle = int(best_first[(len(best_first) - 1) // 2])
        return list(self._draws(selector, rank))[middle]

    def error_rows(self, label: str, draws: list[Picks]) -> Table:
        """Return the rows that the table of errors would have for these picks.

        None may exceed the top rank. `label` stands in the column "selector", and names the
        progress.
        """
        scores = self._score_draws(draws, label)
        return [
            self._error_row(Case(label, picks.rank), [score])
            for picks, score in zip(draws, scores, strict=True)
        ]

    def solutions(self, selector: str, rank: int, middle: str | None = None) -> Iterator[Solution]:
        """Yield the middle tensor and the error of each of a selector's draws at one rank.

        `middle` is the kind of middle tensor, by default the settings'.
        """
        for picks in self._draws(selector, rank):
            yield self._workspace.solve(picks, middle)

    def as_fit(self, solution: Solution, selector: str) -> Fit:
        """Return a solution together with its slices C and R."""
        slices = slices_of(self.x, solution.picks)
        return assemble(self._spectrum, solution, slices, selector)

    def _draws(self, selector: str, rank: int) -> Iterator[Picks]:
        """Yield one set of picks for each trial, or just one if the selector is not random."""
        select = selector_of(self.settings.choice(selector), self.x, self._known)
        for draw in range(self.settings.trials):
            # Seeded by rank and draw, so that a result does not depend on what else is run.
            rng = np.random.default_rng([self.settings.seed, rank, draw])
            state_before = _random_state(rng)
            yield select(self._workspace, rank, rng)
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

    def _score_cases(self, cases: list[Case], label: str = "") -> None:
        """Make and score the draws of those cases that have no scores yet, and store the scores."""
        cases = [case for case in cases if case not in self._scores]
        draws_by_case = {}
        for case in progress.track(cases, label, len(cases)):
            draws_by_case[case] = list(self._draws(case.selector, case.rank))
        # All draws are scored together, as their number decides how that is best done.
        all_draws = list(chain.from_iterable(draws_by_case.values()))
        remaining_scores = iter(self._score_draws(all_draws, label))
        for case, draws in draws_by_case.items():
            self._scores[case] = list(islice(remaining_scores, len(draws)))

    def _score_draws(self, draws: list[Picks], label: str) -> list[Score]:
        """Return each draw's error: by the fast way where that is sure, and else by solving."""
        fast_scores = self._fast_scores(draws, label)
        pairs = zip(draws, fast_scores, strict=True)
        scores = []
        for picks, fast_score in progress.track(pairs, label, len(draws)):
            if fast_score is None:
                scores.append(self._solved_score(picks))
            else:
                scores.append(fast_score)
        return scores

    def _fast_scores(self, draws: list[Picks], label: str) -> list[Score | None]:
        """Return each draw's error without a pass over the tensor, or None where that fails.

        All are None until the sweep has been given MANY_DRAWS in all, counting these.
        """
        self._draws_so_far += len(draws)
        scorer = self._fast_scorer if self._draws_so_far >= MANY_DRAWS else None
        if scorer is None:
            return [None] * len(draws)
        work = len(draws) * self.x.size // FAST_SCORES_PER_PASS
        return map_threads(scorer, draws, size=work, label=label)

    @cached_property
    def _fast_scorer(self) -> Scorer | None:
        """A fast scorer, if one suits the tensor. Preparing it takes several passes."""
        if self.x.size < SMALL_WORK:  # A pass then costs no more than a fast score.
            return None
        # It knows only the error of the optimal middle tensor, and only over all cells.
        if self.settings.middle != "optimal" or self._known is not None:
            return None
        energies = self._workspace.energies
        least_error = self._truncation_errors[-1]
        return fast_scorer(self._spectrum, energies, self._top_rank, least_error)

    def _solved_score(self, picks: Picks) -> Score:
        """Return the error of some picks by solving for their middle tensor."""
        solution = self._workspace.solve(picks)
        return Score(solution.error, solution.rounding)

    def _error_row(self, case: Case, scores: Sequence[Score]) -> Row:
        """Return the median and the range of the errors of a case's draws."""
        errors = [score.error for score in scores]
        median = float(np.median(errors))
        rounding = max(score.rounding for score in scores)
        relative = self._spectrum.relative
        return {
            "selector": case.selector,
            "rank": case.rank,
            "abs_error": self._spectrum.absolute(median),
            "rel_error": relative(median),
            "rel_min": relative(min(errors)),
            "rel_max": relative(max(errors)),
            "trials": len(errors),
            **rounding_cell(relative(rounding)),
        }

    def _floor_rows(self, ranks: Sequence[int]) -> Table:
        """Return the floor at each rank, as if it were one more selector."""
        floor_label = FLOOR if self._known is None else FILLED_FLOOR
        errors = self._floor_errors()
        rounding = EPS * self._spectrum.norm
        table = []
        for rank in ranks:
            score = Score(float(errors[rank - 1]), rounding)
            table.append(self._error_row(Case(floor_label, rank), [score]))
        return table

    def _floor_errors(self) -> Array:
        """Return the floor at each rank from 1 to the top."""
        # A randomized basis is only near the best, so the floor then needs an accurate one.
        is_approximate = self.settings.basis == "randomized"
        basis = Workspace(self._spectrum).basis(self._top_rank) if is_approximate else self.basis
        if self._known is not None:
            return _errors_on_known_cells(basis, self._known, self._top_rank)
        if is_approximate:
            return truncation_errors(self._spectrum, basis)
        return self._truncation_errors

    @cached_property
    def _truncation_errors(self) -> Array:
        """The error over all cells of the sweep's own basis, cut at each rank from 1 to the top."""
        return truncation_errors(self._spectrum, self.basis)

"""The paper's two selectors. The algorithms themselves are in `tubal/deim.py`."""

from numpy.random import Generator

from ..factors.picks import Counts, Picks
from ..factors.workspace import Workspace


def tdeim(workspace: Workspace, counts: Counts, rng: Generator) -> Picks:
    """Pick by TDEIM (Algorithm 5): the rows from the basis u, and the columns from v.

    Every pick is the slice where the next singular slice is worst interpolated from the picks so
    far. It is the default: fast, deterministic and with an error bound. Its picks are nested, so a
    higher rank only adds to them.
    """
    rows, cols = workspace.basis(max(counts)).interpolations
    return Picks(rows.picks[: counts.rows], cols.picks[: counts.cols])


def htdeim(workspace: Workspace, counts: Counts, rng: Generator) -> Picks:
    """Pick by HTDEIM (Algorithm 6): TDEIM on a smaller basis, and then by leverage in its residual.

    Choose it when the basis is most of the cost, and a larger error will do. It does badly on
    smooth data, where the slices of high leverage are neighbours.
    """
    rank = min(counts)
    half = (rank + 1) // 2  # The paper gives no value.
    deim_rank = min(workspace.deim_rank or half, rank)
    rows, cols = workspace.basis(deim_rank).interpolations
    return Picks(rows.hybrid(deim_rank, counts.rows), cols.hybrid(deim_rank, counts.cols))

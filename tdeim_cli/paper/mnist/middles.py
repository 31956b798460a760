"""The tables of Figure 11 sorted by middle tensor, for drawing and judging the two side by side."""

from typing import NamedTuple

from ...base.table import Table, where
from ...studies.items import Tables
from .accuracy import INTERSECTION, UNCOMPRESSED


class WithMiddle(NamedTuple):
    """The main selector's rows for one middle tensor."""

    name: str  # of the middle tensor
    selector: str
    by_rank: Table  # of the one pair of digits that is tried at every rank, ascending
    pairs: Table  # of all pairs, at the top rank


def by_middle(tables: Tables, chosen_middle: str) -> list[WithMiddle]:
    """Return the rows for the middle tensor that the settings chose, and then the intersection's.

    `tables` are those of `cross_validate`. The intersection is left out if it is the chosen one, or
    if its tables are missing, as in the results of earlier releases.
    """
    pairs = [row for row in tables["pairs"] if row["selector"] != UNCOMPRESSED]
    selector = pairs[0]["selector"]
    by_rank = where(tables["accuracy"], selector=selector)
    chosen = WithMiddle(chosen_middle, selector, by_rank, pairs)
    has_intersection = "intersection_accuracy" in tables and "intersection_pairs" in tables
    if chosen_middle == INTERSECTION or not has_intersection:
        return [chosen]
    intersection = WithMiddle(
        INTERSECTION, selector, tables["intersection_accuracy"], tables["intersection_pairs"]
    )
    return [chosen, intersection]

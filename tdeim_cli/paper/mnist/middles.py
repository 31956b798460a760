"""The tables of Figure 11 sorted by middle tensor, for drawing and judging the two side by side."""

from typing import NamedTuple

from ...base.table import Table, where
from ...studies.items import Tables
from .accuracy import INTERSECTION


class WithMiddle(NamedTuple):
    """The main selector's rows for one middle tensor."""

    name: str  # of the middle tensor
    selector: str
    by_rank: Table  # of the one pair of digits that is tried at every rank, ascending
    pairs: Table  # of all pairs, at the top rank


def by_middle(tables: Tables, middle_as_set: str) -> list[WithMiddle]:
    """Return the rows for the settings' middle tensor, and then any others for the intersection.

    `tables` are those of `cross_validate`. Earlier releases wrote none for the intersection.
    """
    pairs = [row for row in tables["pairs"] if row["rank"]]
    selector = pairs[0]["selector"]
    middles = [
        WithMiddle(middle_as_set, selector, where(tables["accuracy"], selector=selector), pairs)
    ]
    by_rank = tables.get("intersection_accuracy")
    pairs = tables.get("intersection_pairs", [])
    if by_rank and pairs and middle_as_set != INTERSECTION:
        middles.append(WithMiddle(INTERSECTION, selector, by_rank, pairs))
    return middles

"""The lines of the report's tables that have a column for each rank, as Tables 2 and 3 do."""

from collections.abc import Iterable, Mapping

from ...base.table import Table, column, distinct
from ...report.markdown import in_italics


def rank_header(first_heading: str, table: Table) -> list[str]:
    """Return a header with one heading for each of a table's ranks."""
    return [first_heading, *(f"R = {rank}" for rank in distinct(table, "rank"))]


def line_by_rank(
    label: str, values: Iterable[float], number_format: str, is_quoted: bool = False
) -> list[str]:
    """Return the cells of one line. One that is quoted from the paper is in italics."""
    cells = [label, *(format(value, number_format) for value in values)]
    return [in_italics(cell) for cell in cells] if is_quoted else cells


def lines_beside_the_papers(
    table: Table, quantity: str, number_format: str, paper: Mapping[str, list[float]]
) -> list[list[str]]:
    """Return a line of one quantity for each selector, and below it any that the paper prints."""
    lines = []
    for selector in distinct(table, "selector"):
        ours = column(table, quantity, selector=selector)
        lines.append(line_by_rank(selector, ours, number_format))
        if selector in paper:
            lines.append(line_by_rank(f"{selector}, paper", paper[selector], "g", is_quoted=True))
    return lines

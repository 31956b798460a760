"""A table of results, as rows of named cells, and queries on it."""

from typing import Any, TypeAlias

Row: TypeAlias = dict[str, Any]
Table: TypeAlias = list[Row]


def where(table: Table, **wanted: Any) -> Table:
    """Return the rows whose cells have the wanted values."""

    def matches(row: Row) -> bool:
        return all(row[key] == value for key, value in wanted.items())

    return [row for row in table if matches(row)]


def column(table: Table, name: str, **wanted: Any) -> list[Any]:
    """Return one column of the rows whose cells have the wanted values."""
    return [row[name] for row in where(table, **wanted)]


def cell(table: Table, name: str, **wanted: Any) -> Any:
    """Return one cell of the only row that has the wanted values."""
    (value,) = column(table, name, **wanted)
    return value


def distinct(table: Table, name: str) -> list[Any]:
    """Return the different values of a column, in the order in which they first occur."""
    return list(dict.fromkeys(column(table, name)))

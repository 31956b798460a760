"""General rules for the value of a setting. `settings.py` says which key has which.

A rule takes a value as YAML or a flag gave it, and the name by which a message calls the setting.
It returns the value in the type that `Settings` holds, or raises an InputError.
"""

import math
import sys
from collections.abc import Callable, Collection
from typing import Any, TypeAlias

from ..base.checks import check_choice, check_integer, short_repr
from ..base.errors import InputError

Rule: TypeAlias = Callable[[object, str], Any]


def positive_number(value: object, name: str) -> float:
    """Return a finite number above zero, as a float."""
    # YAML reads `yes` as True, which Python would take for 1.
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 < value < math.inf:
        raise InputError(f"{name} is {short_repr(value)}. Give a positive number.")
    # A whole number can have any length, and is finite even where no float can hold it.
    if value > sys.float_info.max:
        raise InputError(f"{name} is too large to compute with. Give a number below 1e308.")
    return float(value)


def text(value: object, name: str) -> str:
    """Return a string, and refuse what YAML has read as anything else."""
    if not isinstance(value, str):
        raise InputError(f"{name} is {short_repr(value)}. Give text, in quotes.")
    return value


def mapping(value: object, name: str) -> dict[str, Any]:
    """Return a mapping, whatever it holds."""
    if not isinstance(value, dict):
        raise InputError(f"{name} is {short_repr(value)}. Give a mapping, or leave it out.")
    return value


def whole_number(least: int, most: int | None = None) -> Rule:
    """Return the rule for a whole number of at least `least`, and of at most any `most`."""

    def check(value: object, name: str) -> int:
        return check_integer(value, name, least, most)

    return check


def one_of(choices: Collection[str]) -> Rule:
    """Return the rule for a name among these choices."""

    def check(value: object, name: str) -> str:
        return check_choice(value, choices, f"value of {name}")

    return check


def optional(rule: Rule) -> Rule:
    """Return a rule like `rule` that also takes None, which YAML writes as null."""

    def check(value: object, name: str) -> Any:
        return None if value is None else rule(value, name)

    return check


def list_of(rule: Rule, *, least: int = 1, most: float = math.inf, distinct: bool = True) -> Rule:
    """Return the rule for a list of `least` to `most` items, each of which obeys `rule`.

    The list becomes a tuple, and a single value counts as a list of one. With `distinct`, repeats
    are dropped before the items are counted.
    """
    amount = f"exactly {least}" if least == most else f"at least {least}"
    if distinct:
        amount += " different"

    def check(value: object, name: str) -> tuple[Any, ...]:
        unchecked = value if isinstance(value, list) else [value]
        items = [rule(item, name) for item in unchecked]
        if distinct:
            items = list(dict.fromkeys(items))
        if not least <= len(items) <= most:
            raise InputError(f"{name} is {short_repr(value)}. List {amount}.")
        return tuple(items)

    return check

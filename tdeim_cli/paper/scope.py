"""Parse the `only` option into the items that it names and the tables that they need."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from ..base.errors import InputError, Option
from ..studies.items import Item
from ..studies.results import EVERYTHING, Wanted
from .index import EXPERIMENTS, numbered_items, papers_experiments

_KIND = r"(figure|fig|table|tab)"
# "Figure 3" is two words, whether or not it was quoted. This finds the space between them.
_SPACE_BEFORE_NUMBER = re.compile(rf"\b{_KIND}\.?\s+(?=\d)")
# Such as figure3, fig.3, table_1, and the name of a figure's file: figure03.png.
_NUMBERED = re.compile(rf"{_KIND}[._-]?0*([0-9]+)(?:\.[a-z]+)?")


class Scope(NamedTuple):
    """The part of the reproduction that is to be made or checked."""

    items: Sequence[Item]  # the numbered ones, in the paper's order
    wanted: Wanted  # the tables to compute for them


def word_for(item: Item) -> str:
    """Return the name of an item as a user types it, such as figure3."""
    return item.name.lower().replace(" ", "")


def _names_in(words: Sequence[str]) -> list[str]:
    """Return one name in lower case for each thing that the words list, by spaces or by commas."""
    text = " ".join(words).lower()
    text = _SPACE_BEFORE_NUMBER.sub(r"\1", text)
    return text.replace(",", " ").split()


def _items_named(name: str) -> Sequence[Item]:
    """Return the item with this name, or all those of an experiment, or none if it is unknown."""
    if name in EXPERIMENTS:
        return EXPERIMENTS[name].items
    match = _NUMBERED.fullmatch(name)
    if match is None:
        return []
    kind, number = match.groups()
    word = f"figure{number}" if kind.startswith("fig") else f"table{number}"
    return [item for item in numbered_items() if word_for(item) == word]


def names_items(word: str) -> bool:
    """Return whether a word of a command line names items, and nothing else."""
    return all(_items_named(name) for name in _names_in([word]))


def _unknown_item_error(name: str) -> InputError:
    """Return the error for an unknown name, which lists the valid ones."""
    items = ", ".join(word_for(item) for item in numbered_items())
    experiments = ", ".join(experiment.name for experiment in papers_experiments())
    return InputError(
        f"Unknown item {name!r} for {Option('only')}. Choose from {items}, or an experiment: "
        f"{experiments}."
    )


def scope_of(words: Sequence[str]) -> Scope:
    """Return the scope that the values of the `only` option select, by default everything."""
    if not words:
        return Scope(numbered_items(), EVERYTHING)

    names = _names_in(words)
    if not names:  # The value was empty, which must not select everything.
        raise _unknown_item_error(words[0])
    chosen: list[Item] = []
    paths = set()
    for name in names:
        items = _items_named(name)
        if not items:
            raise _unknown_item_error(name)
        chosen += items
        if name in EXPERIMENTS:  # Its whole folder is wanted, with the tables that no item shows.
            paths.add(name)
    for item in chosen:
        paths.update(item.table_names)
    in_order = [item for item in numbered_items() if item in chosen]
    return Scope(in_order, Wanted(frozenset(paths)))

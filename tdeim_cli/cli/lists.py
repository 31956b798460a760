"""Options that take several values: `--selector a b`, and `--selector a,b`.

Typer knows only `--selector a --selector b`, so the command line is rewritten to that first.
"""

import re
from pathlib import Path

from ..core.selectors.registry import SELECTORS
from ..datasets.catalogue import catalogue
from ..paper.scope import names_items
from ..report.figures import FORMATS

_LIST_FLAGS = (
    "--selector",
    "--ranks",
    "--format",
    "--keep",
    "--avoid",
    "--only",
    "--time",
    "--columns",
    "--drop",
    "--at",
    "--missing",
)
# Also a negative or fractional number, so that it is refused as a rank and not as an input.
_NUMBERS = re.compile(r"-?[0-9][0-9.,]*")
_WHOLE_NUMBER = re.compile(r"-?[0-9]{1,18}")


def with_repeated_flags(words: list[str]) -> list[str]:
    """Return the command line with a list's flag in front of every one of its values."""
    result: list[str] = []
    for word in words:
        flag = _flag_before(word, result)
        if flag == "--selector" and words[0] == "compress":  # There it takes a single name.
            flag = None
        if flag is not None and _continues_list(flag, word):
            result.append(flag)
        result.append(word)
    return result


def _flag_before(word: str, earlier: list[str]) -> str | None:
    """Return the flag of the list that `word` might continue, after the `earlier` words."""
    # Every value so far has been given its flag, so within a list those end in flag, value.
    if len(earlier) >= 2 and earlier[-2] in _LIST_FLAGS:
        return earlier[-2]
    if earlier and earlier[-1].startswith("--only="):
        return "--only"
    # After --flag=value, whatever could be an input is one. A name could be any word.
    for flag in ("--selector", "--ranks", "--format"):
        if earlier and earlier[-1].startswith(f"{flag}=") and not Path(word).exists():
            return flag
    return None


def _continues_list(flag: str, word: str) -> bool:
    """Return whether a word is a further value of `flag`, and not an input or another option."""
    if flag == "--only":
        return _is_meant_as_item(word)
    if flag == "--ranks":
        return _NUMBERS.fullmatch(word) is not None
    if Path(word).is_file():
        return False
    if flag in ("--at", "--missing"):
        return "=" in word and not word.startswith("--") and not Path(word).exists()
    if flag == "--selector":
        return all(name in SELECTORS or ".py:" in name for name in selector_names([word]))
    if flag == "--format":
        return all(name in FORMATS for name in word.lower().split(","))
    # Any other word names a series or a column. If it also names an input, it needs its own flag.
    is_input = Path(word).is_dir() or word in catalogue()
    return not is_input and not word.startswith("-")


def _is_meant_as_item(word: str) -> bool:
    """Return whether a word belongs to `--only`, and is not an option or the folder to check."""
    if word.startswith("-"):
        return False
    if Path(word).is_dir():
        return names_items(word)  # A folder may happen to be called mnist.
    return True  # A misspelt item stays in the list, to be refused there.


def rank_values(words: list[str]) -> list[int | str]:
    """Return the ranks in some words, which commas may join. Other text stays as it is."""
    parts = ",".join(words).replace(",", " ").split()
    return [int(part) if _WHOLE_NUMBER.fullmatch(part) else part for part in parts or words]


def selector_names(words: list[str]) -> list[str]:
    """Return the selector names in some words, split at commas. Built-in names ignore case."""
    names = []
    for word in words:
        file, _, _ = word.rpartition(":")
        # The path in FILE.py:FUNCTION may have commas of its own.
        parts = [word] if Path(file).is_file() else word.split(",")
        for part in parts:
            name = part.strip()
            if name.lower() in SELECTORS:
                names.append(name.lower())
            elif name:
                names.append(name)
    return names

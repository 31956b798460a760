"""Tables, lists and links, as the report prints them."""

import re
from collections.abc import Iterable, Sequence


def markdown(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Return a Markdown table."""
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def spans(numbers: Iterable[int]) -> str:
    """Return rising whole numbers as text, with runs joined: 1, 2, 3, 7 becomes "1–3, 7"."""
    runs: list[list[int]] = []
    for number in numbers:
        if runs and number == runs[-1][-1] + 1:
            runs[-1].append(number)
        else:
            runs.append([number])
    return ", ".join(f"{run[0]}–{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def listed(phrases: Sequence[str]) -> str:
    """Return phrases as a list in a sentence: "a, b and c"."""
    *others, last = phrases
    return f"{', '.join(others)} and {last}" if others else last


def in_italics(text: str) -> str:
    """Return text in italics."""
    return f"*{text}*"


def table_link(name: str) -> str:
    """Return a link to the CSV file of a table, given its name within the results."""
    return f"[{name}.csv]({name}.csv)"


def plain_text(text: str) -> str:
    """Return any text as one line of Markdown that shows it as it is, in a table too."""
    one_line = " ".join(text.split())
    return re.sub(r"[\\`*\[\]<>|]", r"\\\g<0>", one_line)

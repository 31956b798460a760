"""Messages as a caller in Python needs them: with arguments in place of the command's flags."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from ...base.errors import InputError

_ARGUMENTS = {
    "--count": "count",
    "--rmse": "rmse",
    "--period": "period",
    "--scale": "scale=True",
}
_FLAG = re.compile("|".join(_ARGUMENTS))
_FLAG_WITHOUT_ARGUMENT = re.compile(r"--(missing|raw|time|by|drop|tube-axis|at)\b")
_NAME_AT_START = re.compile(r"(?:^|(?<=\. ))the Data")  # It stands where a file's name would.
_BETWEEN_SENTENCES = re.compile(r"(?<=\.) (?=[A-Z-])")


@contextmanager
def in_python_terms(remedy: str) -> Iterator[None]:
    """Reword the notes and the refusals of the block.

    Advice to use a flag that has no argument is left out, and a refusal gets `remedy` instead.
    """
    try:
        yield
    except InputError as error:
        raise InputError(_reworded(str(error), remedy)) from None


def _reworded(text: str, remedy: str = "") -> str:
    """Return a message with arguments for its flags, and `remedy` for sentences with others."""
    text = _NAME_AT_START.sub("The Data", text)
    sentences = _BETWEEN_SENTENCES.split(text)
    usable = [sentence for sentence in sentences if not _FLAG_WITHOUT_ARGUMENT.search(sentence)]
    if remedy and len(usable) < len(sentences):
        usable.append(remedy)
    return _FLAG.sub(lambda flag: _ARGUMENTS[flag[0]], " ".join(usable))

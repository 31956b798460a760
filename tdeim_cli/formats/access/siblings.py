"""Find the other file of a pair, such as the header beside a file of raw values."""

import os
from contextlib import suppress
from pathlib import Path


def siblings(path: Path, stem: str) -> list[Path]:
    """Return the other files beside `path` that are named `stem` or `stem.*`, in any case.

    Those that spell the stem exactly come first.
    """
    prefix = f"{stem}.".casefold()
    files = []
    with suppress(PermissionError):  # A folder may forbid listing it.
        names = os.listdir(path.parent)  # noqa: PTH208 (Paths are slow to make in a large folder.)
        files = [path.with_name(name) for name in names if f"{name}.".casefold().startswith(prefix)]
    others = [file for file in files if file.name != path.name and file.is_file()]
    return sorted(others, key=lambda file: (not file.name.startswith(stem), file.name))


def siblings_ending(path: Path, stem: str, endings: tuple[str, ...]) -> list[Path]:
    """Return those `siblings` whose stem is followed by one of these endings, in any case."""
    return [file for file in siblings(path, stem) if file.name[len(stem) :].lower() in endings]

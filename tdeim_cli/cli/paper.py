"""`tdeim reproduce`, `tdeim check` and `tdeim data`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from ..base.checks import check_choice
from ..datasets.catalogue import UnavailableError, catalogue, data_folder
from ..datasets.download import fetch
from .options import Formats
from .terminal import say, show_table, tell

MOST_DIFFERENCES = 100


def reproduce(
    out: Annotated[
        Path, Option("--out", "--output", "-o", metavar="DIR", help="Where to write.")
    ] = Path("results"),
    strict: Annotated[bool, Option("--strict", help="Fail if a data set cannot be had.")] = False,
    formats: Formats = None,
) -> None:
    """Make every figure and table of the paper, and a report of what holds."""
    from ..jobs.reproduce import reproduce as run_all

    outcome = run_all(out, formats or ())
    show_table("The paper's items", ["item", "verdict"], outcome.verdicts.items(), labels=2)
    say(f"Wrote {out / 'README.md'}")
    for reason in outcome.optional.values():
        tell(f"Note: an optional extra run was left out. {reason}")
    if outcome.skipped:
        say(f"Skipped for lack of data: {', '.join(outcome.affected)}.")
        say("Any earlier results for that data were left alone.")
        for reason in outcome.skipped.values():
            say(f"- {reason}")
        raise Exit(int(strict))


def check(
    folder: Annotated[Path, Argument(metavar="DIR", help="What `tdeim reproduce` wrote.")],
    against: Annotated[Path, Option(metavar="DIR", help="The reference.")] = Path("results"),
) -> None:
    """Compare fresh results with the committed ones."""
    from ..paper.check import check as compare

    outcome = compare(folder, against)
    if folder.samefile(against):
        tell(f"Note: {folder} is compared with itself. Make fresh results with --out.", "yellow")
    for extra in outcome.extras:
        say(f"Extra, not compared: {extra}")
    for file, row, column, expected, found in outcome.differences[:MOST_DIFFERENCES]:
        say(f"{file}: {row}: {column + ': ' if column else ''}expected {expected}, found {found}")
    if count := len(outcome.differences):
        files = ", ".join(dict.fromkeys(difference.file for difference in outcome.differences))
        say(f"{count} difference{'s' * (count > 1)} from {against}, in {files}.")
        raise Exit(1)
    say(f"All {outcome.files} files agree with {against}.")


def list_data() -> None:
    """Show the data sets, and which are present."""
    rows = ([d.name, d.status(), d.about, d.terms] for d in catalogue().values())
    show_table(f"Data folder: {data_folder()}", ["name", "status", "tensor", "terms"], rows, 4)


def fetch_data(
    names: Annotated[
        list[str] | None, Argument(metavar="[NAME]...", help="By default all.")
    ] = None,
) -> None:
    """Download the data sets that are missing."""
    sets, failed = catalogue(), False
    for name in [check_choice(name, sets, "data set") for name in names or sets]:
        try:
            say(f"{name}: {', '.join(map(str, fetch(sets[name])))}")
        except UnavailableError as error:
            required = bool(names) or not sets[name].optional
            tell(f"Error: {error}" if required else f"Note: the optional set {error}")
            failed |= required
    raise Exit(int(failed))

"""`tdeim reproduce` and `tdeim check`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from .options import Formats
from .terminal import say, show_table, tell

MOST_DIFFERENCES = 100  # that are printed. The last line counts them all.

Only = Annotated[
    list[str] | None,
    Option(
        metavar="ITEM",
        help="One or more of figure1 to figure11, table1 to table3, or an experiment's name.",
        show_default="all",
    ),
]


def reproduce(
    out: Annotated[
        Path, Option("--out", "--output", "-o", metavar="DIR", help="Where to write.")
    ] = Path("results"),
    strict: Annotated[bool, Option("--strict", help="Fail if a data set is unavailable.")] = False,
    formats: Formats = None,
    only: Only = None,
) -> None:
    """Make every figure and table of the paper, and a report on its claims.

    For example:

        tdeim reproduce
        tdeim reproduce --out fresh --format pdf
        tdeim reproduce --only figure3 table1 mnist
    """
    from ..jobs import reproduce as job

    reproduction = job.reproduce(out, formats or (), only or ())
    verdicts = reproduction.verdicts.items()
    if verdicts:
        show_table("The paper's items", ["item", "verdict"], verdicts, text_columns=2)
    say(f"Wrote {out / 'README.md'}")
    for reason in reproduction.optional.values():
        tell(f"Note: an optional extra run was skipped. {reason}")
    if not reproduction.skipped:
        return
    say(f"Skipped for lack of data: {', '.join(reproduction.affected)}.")
    say("Any earlier results for that data were left alone.")
    for reason in reproduction.skipped.values():
        say(f"- {reason}")
    if strict or not verdicts:  # With no verdict at all, nothing that was asked for got done.
        raise Exit(1)


def check(
    folder: Annotated[Path, Argument(metavar="DIR", help="What `tdeim reproduce` wrote.")],
    against: Annotated[Path, Option(metavar="DIR", help="The reference.")] = Path("results"),
    only: Only = None,
) -> None:
    """Compare fresh results with the committed ones.

    For example:

        tdeim reproduce --out fresh
        tdeim check fresh
        tdeim check fresh --only figure7
    """
    from ..paper import check as job

    comparison = job.check(folder, against, only or ())
    if folder.samefile(against):
        tell(f"Note: {folder} is compared with itself. Make fresh results with --out.", "yellow")
    for extra in comparison.extras:
        say(f"Extra, not compared: {extra}")
    differences = comparison.differences
    if not differences:
        count = comparison.file_count
        agree = "The one file agrees" if count == 1 else f"All {count} files agree"
        say(f"{agree} with {against}.")
        return

    for file, row, column, expected, actual in differences[:MOST_DIFFERENCES]:
        where = f"{file}: {row}: {column}" if column else f"{file}: {row}"
        say(f"{where}: expected {expected}, found {actual}")
    noun = "difference" if len(differences) == 1 else "differences"
    distinct_files = dict.fromkeys(difference.file for difference in differences)
    say(f"{len(differences)} {noun} from {against}, in {', '.join(distinct_files)}.")
    raise Exit(1)

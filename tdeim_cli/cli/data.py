"""`tdeim data list` and `tdeim data fetch`."""

from typing import Annotated

from typer import Argument, Exit

from ..base.checks import check_choice
from ..datasets.catalogue import UnavailableError, catalogue, data_folder
from ..datasets.download import fetch
from .terminal import say, show_table, tell


def data() -> None:
    """List or download the paper's data sets.

    For example:

        tdeim data list
        tdeim data fetch lena peppers
    """


def data_list() -> None:
    """Show the data sets, and which are present.

    For example:

        tdeim data list
    """
    header = ["name", "status", "tensor", "terms"]
    rows = [
        [dataset.name, dataset.status(), dataset.about, dataset.terms]
        for dataset in catalogue().values()
    ]
    show_table(f"Data folder: {data_folder()}", header, rows, text_columns=len(header))


def data_fetch(
    names: Annotated[
        list[str] | None, Argument(metavar="[NAME]...", help="By default all.")
    ] = None,
) -> None:
    """Download the data sets that are missing.

    For example:

        tdeim data fetch lena peppers
    """
    datasets = catalogue()
    for name in names or []:  # A misspelt name is rejected before any download.
        check_choice(name, datasets, "data set")
    has_failed = False
    for name in names or datasets:
        try:
            paths = fetch(datasets[name])
        except UnavailableError as error:
            if datasets[name].optional and not names:
                tell(f"Note: the optional set {error}")
            else:
                tell(f"Error: {error}")
                has_failed = True
        else:
            say(f"{name}: {', '.join(map(str, paths))}")
    if has_failed:
        raise Exit(1)

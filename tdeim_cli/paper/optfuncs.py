"""Table 1: every selector on the five function tensors."""

from ..base import progress
from ..base.checks import check_rank
from ..base.table import Table
from ..datasets.formulas import function_tensor
from ..studies.settings import Settings
from ..studies.sweep import Sweep


def run(settings: Settings) -> dict[str, Table]:
    check_rank(settings.rank, settings.shape, "the function tensors", "--rank")
    names = progress.track(settings.functions, "optfuncs", len(settings.functions))
    table = [
        {"tensor": name} | row
        for name in names
        for row in Sweep(function_tensor(name, settings.shape), settings, [settings.rank]).errors()
    ]
    return {"table1": table}

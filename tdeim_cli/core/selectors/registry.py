"""The selectors by name. A new one is one function and one line in `SELECTORS`."""

from collections.abc import Callable
from typing import TypeAlias

from numpy.random import Generator

from ..factors.picks import Counts, Picks
from ..factors.workspace import Workspace
from . import deim, pivoting, refined, sampling, stratified

Selector: TypeAlias = Callable[[Workspace, Counts, Generator], Picks]
SELECTORS: dict[str, Selector] = {
    "tdeim": deim.tdeim,
    "htdeim": deim.htdeim,
    "top-leverage": sampling.top_leverage,
    "leverage-sampling": sampling.leverage_sampling,
    "uniform": sampling.uniform,
    "refined": refined.refined,
    "stratified": stratified.stratified,
    "t-qdeim": pivoting.t_qdeim,
    "t-arp": pivoting.t_arp,
}
# These can pick more slices than the tensor has singular slices. The others need one for each pick.
UNLIMITED_BY_RANK = ("htdeim", "top-leverage", "leverage-sampling", "uniform")

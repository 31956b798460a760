"""Tubal CUR: approximate a third-order tensor by a few of its own slices.

The names in `__all__` are the whole public API. The subpackages are private.
"""

from .api import compare, cur, load, read_tensor, save
from .core.factors.fit import Fit
from .core.gaps.completion import fill
from .core.places.sensors import select
from .core.tubal.algebra import teye, tinv, tpinv, tprod, ttranspose
from .core.tubal.deim import deim, htdeim, leverage_scores, tdeim
from .core.tubal.tsvd import tsvd
from .version import __version__ as __version__

__all__ = [
    "Fit",
    "compare",
    "cur",
    "deim",
    "fill",
    "htdeim",
    "leverage_scores",
    "load",
    "read_tensor",
    "save",
    "select",
    "tdeim",
    "teye",
    "tinv",
    "tpinv",
    "tprod",
    "tsvd",
    "ttranspose",
]

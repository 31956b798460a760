"""Tubal CUR: approximate a tensor by a few of its own slices.

The names in `__all__` are the whole public API. The subpackages are private.

- `cur` fits a tensor, and `compare` runs several selectors at every rank.
- `cross` fits a tensor that is too large to form, from a few of its slices.
- `select` chooses sensors to keep, and `fill` imputes missing values.
- `Fit`, `Study`, `Sensors` and `Filled` are the results of those five.
- `read_tensor` reads a file, and `save` and `load` store a result.
- `tprod`, `ttranspose`, `teye`, `tinv`, `tpinv` and `tsvd` are the t-product algebra.
- `deim`, `tdeim`, `htdeim` and `leverage_scores` pick from a basis of your own.
- `basis_selector` makes a selector from such a function.
- `interpolate` recovers a tensor from its picked slices, and `error_constant` bounds its error.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from .version import __version__ as __version__

__all__ = [
    "Filled",
    "Fit",
    "Sensors",
    "Study",
    "basis_selector",
    "compare",
    "cross",
    "cur",
    "deim",
    "error_constant",
    "fill",
    "htdeim",
    "interpolate",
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

# These three load libraries that `cur` does not need. All other names are in api.py.
_MODULES = {"Filled": ".jobs.fill", "Sensors": ".jobs.sensors", "Study": ".jobs.compare"}

# The names are imported on first use. Python runs this file before the command line's first
# line, and that must be ready for Ctrl-C before NumPy starts to load.
if TYPE_CHECKING:
    from .api import (
        Fit,
        basis_selector,
        compare,
        cross,
        cur,
        deim,
        error_constant,
        fill,
        htdeim,
        interpolate,
        leverage_scores,
        load,
        read_tensor,
        save,
        select,
        tdeim,
        teye,
        tinv,
        tpinv,
        tprod,
        tsvd,
        ttranspose,
    )
    from .jobs.compare import Study
    from .jobs.fill import Filled
    from .jobs.sensors import Sensors
else:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(_MODULES.get(name, ".api"), __name__), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]

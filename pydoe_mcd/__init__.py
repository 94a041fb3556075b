"""Marginally coupled designs for computer experiments with categorical and continuous inputs."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"
__all__ = [
    "Design",
    "DesignWarning",
    "MarginallyCoupled",
    "OALatinHypercube",
    "Report",
    "check",
    "constructions",
    "couple",
    "mcd",
    "mcd_frame",
    "oa_lhd",
    "plot",
    "run_sizes",
]

from ._checker.report import Report, check
from ._design import Design
from ._warnings import DesignWarning

if TYPE_CHECKING:
    from . import constructions
    from . import smt as smt
    from ._engines import MarginallyCoupled, OALatinHypercube
    from ._frame import mcd_frame
    from ._functions import couple, mcd, oa_lhd, run_sizes
    from ._plot import plot

_LAZY = {
    "MarginallyCoupled": "._engines",
    "OALatinHypercube": "._engines",
    "couple": "._functions",
    "mcd": "._functions",
    "mcd_frame": "._frame",
    "oa_lhd": "._functions",
    "plot": "._plot",
    "run_sizes": "._functions",
}


def __getattr__(name: str) -> Any:
    """Load each part on first use. The engines need scipy.stats, which takes about a second."""
    if name in _LAZY:
        return getattr(import_module(_LAZY[name], __name__), name)
    if name in ("constructions", "smt"):
        return import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})

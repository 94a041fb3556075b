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

from . import constructions
from ._checker.report import Report, check
from ._design import Design
from ._frame import mcd_frame
from ._functions import couple, mcd, oa_lhd, run_sizes
from ._plot import plot
from ._warnings import DesignWarning

if TYPE_CHECKING:
    from ._engines import MarginallyCoupled, OALatinHypercube


def __getattr__(name: str) -> Any:
    """Load on first use what needs scipy.stats or SMT, which are slow to import."""
    if name in ("MarginallyCoupled", "OALatinHypercube"):
        return getattr(import_module("._engines", __name__), name)
    if name == "smt":
        return import_module(".smt", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})

"""Marginally coupled designs for computer experiments with categorical and continuous inputs."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.3.0"
__all__ = [
    "Choice",
    "Design",
    "DesignWarning",
    "Integer",
    "MarginallyCoupled",
    "OALatinHypercube",
    "Real",
    "Report",
    "Space",
    "augment",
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
    from ._factors.choice import Choice
    from ._factors.ranges import Integer, Real
    from ._functions import augment, couple, mcd, run_sizes
    from ._oa_lhd import oa_lhd
    from ._plot import plot
    from ._space.frames import mcd_frame
    from ._space.space import Space

_LAZY = {
    "Choice": "._factors.choice",
    "Integer": "._factors.ranges",
    "MarginallyCoupled": "._engines",
    "OALatinHypercube": "._engines",
    "Real": "._factors.ranges",
    "Space": "._space.space",
    "augment": "._functions",
    "couple": "._functions",
    "mcd": "._functions",
    "mcd_frame": "._space.frames",
    "oa_lhd": "._oa_lhd",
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

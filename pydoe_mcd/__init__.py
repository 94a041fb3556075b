"""Marginally coupled designs for computer experiments with categorical and continuous inputs."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.5.0"
__all__ = [
    "Analyses",
    "Analysis",
    "Choice",
    "Design",
    "DesignWarning",
    "Integer",
    "MarginallyCoupled",
    "OALatinHypercube",
    "Real",
    "Report",
    "Space",
    "Truncated",
    "augment",
    "check",
    "constructions",
    "couple",
    "mcd",
    "oa_lhd",
    "plot",
    "run_sizes",
    "select",
]

if TYPE_CHECKING:
    from pydoe_mcd import constructions
    from pydoe_mcd import optuna as optuna
    from pydoe_mcd import sklearn as sklearn
    from pydoe_mcd import smt as smt
    from pydoe_mcd._api.analyses import Analyses
    from pydoe_mcd._api.analysis import Analysis
    from pydoe_mcd._api.engines import MarginallyCoupled, OALatinHypercube
    from pydoe_mcd._api.functions import augment, couple, mcd, run_sizes
    from pydoe_mcd._api.oa_lhd import oa_lhd
    from pydoe_mcd._api.plot import plot
    from pydoe_mcd._api.select import select
    from pydoe_mcd._api.space import Space
    from pydoe_mcd._model.factors.choice import Choice
    from pydoe_mcd._model.factors.ranges import Integer, Real
    from pydoe_mcd._model.factors.truncated import Truncated
    from pydoe_mcd._report.checker.report import Report, check
    from pydoe_mcd._support.design import Design
    from pydoe_mcd._support.warnings import DesignWarning

_LAZY = {
    "Analyses": "._api.analyses",
    "Analysis": "._api.analysis",
    "Choice": "._model.factors.choice",
    "Design": "._support.design",
    "DesignWarning": "._support.warnings",
    "Integer": "._model.factors.ranges",
    "MarginallyCoupled": "._api.engines",
    "OALatinHypercube": "._api.engines",
    "Real": "._model.factors.ranges",
    "Report": "._report.checker.report",
    "Space": "._api.space",
    "Truncated": "._model.factors.truncated",
    "augment": "._api.functions",
    "check": "._report.checker.report",
    "couple": "._api.functions",
    "mcd": "._api.functions",
    "oa_lhd": "._api.oa_lhd",
    "plot": "._api.plot",
    "run_sizes": "._api.functions",
    "select": "._api.select",
}


def __getattr__(name: str) -> Any:
    """Load each part on first use. The engines need scipy.stats, which takes about a second."""
    if name in _LAZY:
        return getattr(import_module(_LAZY[name], __name__), name)
    if name in ("constructions", "optuna", "sklearn", "smt"):
        return import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})

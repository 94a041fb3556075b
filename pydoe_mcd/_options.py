"""The optimiser's arguments, checked without loading the optimiser."""

from dataclasses import dataclass
from typing import Any

from . import _arguments as arguments

_CRITERIA = {
    "center": None,
    "c": None,
    "maximin": "maximin",
    "m": "maximin",
    "centermaximin": "maximin",
    "cm": "maximin",
    "correlation": "correlation",
    "corr": "correlation",
    "maxpro": "maxpro",
    "discrepancy": "discrepancy",
}


@dataclass(frozen=True)
class Options:
    criterion: str | None = None  # the name of a module in `_optimise.criteria`
    iterations: int | None = None
    centred: bool = False
    progress: bool | None = None

    @property
    def spreads_runs(self) -> bool:
        return self.criterion not in (None, "correlation")


def read_options(
    criterion: Any, iterations: Any, progress: Any, name: str = "criterion"
) -> Options:
    iterations = arguments.optional_count("iterations", iterations)
    progress = None if progress is None else arguments.flag("progress", progress)
    if criterion is None:
        return Options()
    known = _CRITERIA | ({"random-cd": "discrepancy"} if name == "optimization" else {})
    if not isinstance(criterion, str) or criterion.lower() not in known:
        kind = ValueError if isinstance(criterion, str) else TypeError
        names = ", ".join(repr(option) for option in known if len(option) > 4)
        raise kind(f"{name} must be None or one of {names}, got {arguments.shown(criterion)}.")
    return Options(
        known[criterion.lower()] if iterations != 0 else None, iterations, True, progress
    )

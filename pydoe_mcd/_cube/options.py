"""The optimiser's arguments, checked without loading the optimiser."""

from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from pydoe_mcd._support import arguments
from pydoe_mcd._support.types import Rng

from .optimise import criteria

CriterionName: TypeAlias = Literal[
    "uniform",
    "maxpro",
    "maximin",
    "discrepancy",
    "correlation",
    "center",
    "c",
    "m",
    "cm",
    "centermaximin",
    "corr",
]
_CRITERIA = {
    "uniform": criteria.UNIFORM,
    "maxpro": criteria.MAXPRO,
    "maximin": criteria.MAXIMIN,
    "discrepancy": criteria.DISCREPANCY,
    "correlation": criteria.CORRELATION,
    "center": None,
}
_ALIASES = {"c": "center", "corr": "correlation"} | dict.fromkeys(
    ["m", "cm", "centermaximin"], "maximin"
)
# What serves the same aim as the names of other libraries.
_RELATIVES = {"lhsmu": "uniform", "lloyd": "maximin", "ese": "maximin", "random-cd": "discrepancy"}


@dataclass(frozen=True)
class Options:
    """Pickled engines of version 0.1.0 name this class and its module."""

    criterion: criteria.Criterion | None = None
    iterations: int | None = None
    centred: bool = False
    progress: bool | None = None
    scrambled: bool = False  # shares are rounded at random, and no rule favours central runs

    def jitter(self, rng: Rng) -> "Rng | None":
        """Return what places points in their cells, or None for the centres."""
        return None if self.centred else rng


def read_options(
    criterion: Any, iterations: Any, progress: Any, name: str = "criterion"
) -> Options:
    iterations = arguments.optional_count("iterations", iterations)
    progress = None if progress is None else arguments.flag("progress", progress)
    if criterion is None:
        return Options(progress=progress and None)
    aliases = _ALIASES | ({"random-cd": "discrepancy"} if name == "optimization" else {})
    word = aliases.get(criterion.lower(), criterion.lower()) if isinstance(criterion, str) else ""
    if word not in _CRITERIA:
        from difflib import get_close_matches

        kind = ValueError if isinstance(criterion, str) else TypeError
        similar = get_close_matches(word, [*_CRITERIA, *_RELATIVES], 1)
        advice = "".join(f" The nearest is {_RELATIVES.get(near, near)!r}." for near in similar)
        raise kind(
            f"{name} must be None or one of {', '.join(map(repr, _CRITERIA))}, "
            f"got {arguments.shown(criterion)}.{advice}"
        )
    if iterations == 0 or _CRITERIA[word] is None:
        return Options(centred=True, progress=progress and None)
    return Options(_CRITERIA[word], iterations, True, progress)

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
# Other libraries' names, each with the criterion that an error suggests in its place.
_RELATIVES = {"lhsmu": "uniform", "lloyd": "maximin", "ese": "maximin", "random-cd": "discrepancy"}


@dataclass(frozen=True)
class Options:
    """The checked arguments of the optimiser.

    Pickled engines of version 0.1.0 name this class, as `pydoe_mcd._options.Options`.
    """

    criterion: criteria.Criterion | None = None
    iterations: int | None = None
    centred: bool = False  # points lie at the centres of their cells
    progress: bool | None = None
    scrambled: bool = False  # shares are rounded at random, and no rule favours central runs

    def jitter(self, rng: Rng) -> "Rng | None":
        """Return the generator that places points within their cells, or None for the centres."""
        return None if self.centred else rng


def read_options(
    criterion: Any, iterations: Any, progress: Any, name: str = "criterion"
) -> Options:
    """Check the user's arguments. `name` is what the caller calls the criterion's argument."""
    iterations = arguments.optional_count("iterations", iterations)
    progress = None if progress is None else arguments.flag("progress", progress)
    if criterion is None:
        return Options(progress=progress and None)
    aliases = _ALIASES | ({"random-cd": "discrepancy"} if name == "optimization" else {})
    key = aliases.get(criterion.lower(), criterion.lower()) if isinstance(criterion, str) else ""
    if key not in _CRITERIA:
        from difflib import get_close_matches

        error_type = ValueError if isinstance(criterion, str) else TypeError
        similar = get_close_matches(key, [*_CRITERIA, *_RELATIVES], 1)
        advice = "".join(f" The nearest is {_RELATIVES.get(match, match)!r}." for match in similar)
        raise error_type(
            f"{name} must be None or one of {', '.join(map(repr, _CRITERIA))}, "
            f"got {arguments.shown(criterion)}.{advice}"
        )
    if iterations == 0 or _CRITERIA[key] is None:
        return Options(centred=True, progress=progress and None)
    return Options(_CRITERIA[key], iterations, True, progress)

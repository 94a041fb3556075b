"""Tell a study whose later runs were aimed at a question, after a pilot that covers the space."""

from collections.abc import Sequence
from dataclasses import replace

from . import evenness
from .variables import Variable

_MIN_RUNS = 8  # at either end
_PARTS = (2, 4, 8)  # an end has one of so many parts of the runs
_MIN_PILOT_EVENNESS = 2
_MAX_LATER_EVENNESS = 0.35
_PROBES = 256
SENTENCE = (
    "The first runs cover the space evenly, and later ones crowd into parts of it. That is as it "
    "should be if suggest chose them: analyze allows for it, but plain averages of the results "
    "mislead. If it was not meant, add runs with augment."
)


def are_aimed(variables: Sequence[Variable]) -> bool:
    """Tell whether the first runs are far more even than random ones, and the last far less."""
    runs = len(variables[0].places)
    sizes = {max(runs // parts, _MIN_RUNS) for parts in _PARTS if runs >= 2 * _MIN_RUNS}

    def evenness_of(rows: slice) -> float:
        return evenness.estimated([replace(v, places=v.places[rows]) for v in variables], _PROBES)

    is_crowded = any(evenness_of(slice(-size, None)) < _MAX_LATER_EVENNESS for size in sizes)
    return is_crowded and any(evenness_of(slice(size)) > _MIN_PILOT_EVENNESS for size in sizes)

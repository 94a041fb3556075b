"""What harms a study, in its rows and in each factor alone.

A departure from the target counts if it is large enough to matter, and random runs would seldom
show it. A planned design is more even than those, so it raises no false alarm.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from pydoe_mcd._support.arguments import shown
from pydoe_mcd._support.types import Bools
from pydoe_mcd._support.wording import LISTED_LABELS, RowNames, counted, ordered_forms

from .stretches import Stretches
from .variables import Variable

_CHANCE = 0.25  # that random runs are faulted in any one way, for any factor
_MIN_GAP, _MIN_MISFIT = 0.02, 0.05  # shares of the runs
_MIN_MISCOUNT = 0.1  # of a level's due
_MISSED_IF_DUE = 2  # runs; with fewer, its neighbours stand in for a label that has an order
ADD_RUNS = "Add runs with augment"


def broken_rows(is_feasible: Bools, rows: RowNames) -> Iterator[str]:
    if len(broken := np.flatnonzero(~is_feasible)):
        yield (
            f"The constraint is broken in {rows.several(broken)}. Drop such runs, and replace them "
            "with augment."
        )


def too_few_runs(variables: Sequence[Variable]) -> Iterator[str]:
    runs, needed = len(variables[0].places), 1 + sum(map(_effects, variables))
    if runs < needed:
        yield (
            f"With {counted(runs, 'run')}, the factors' main effects cannot be told apart. "
            f"{ADD_RUNS}, up to {needed} or more."
        )


def _effects(variable: Variable) -> int:
    if not variable.labels:
        return 1
    differences = max(int(np.count_nonzero(variable.shares)) - 1, 0)
    return min(differences, 1) if variable.is_ordered else differences


def of_factor(variable: Variable, factors: int) -> list[str]:
    """`factors` is how many are judged in all."""
    if not variable.exists.any():
        return [f"No run has {variable.name}. Check its condition. {ADD_RUNS} if it is right."]
    found = list(_of_labels(variable)) if variable.labels else []
    return found or list(_of_range(variable, _CHANCE / factors) if variable.is_ordered else ())


def _of_labels(variable: Variable) -> Iterator[str]:
    labels, shares = variable.labels, variable.shares
    counts = np.bincount(variable.levels(variable.places[variable.exists]), minlength=len(labels))
    due = counts.sum() * shares
    is_unused = (counts == 0) & (due > _MISSED_IF_DUE * variable.is_ordered)
    if is_unused.any():
        unused = [labels[level] for level in np.flatnonzero(is_unused)[:LISTED_LABELS]]
        advice = f"{ADD_RUNS}, or drop such labels."
        if not variable.is_ordered and (forms := ordered_forms(labels)):
            advice += f" To spread the runs along its numbers instead, write {forms}."
        yield f"A level is unused: {variable.name} never takes {shown(unused)}. {advice}"
        return
    leeway = np.maximum(1.5 + 1.5 * np.sqrt(due * (1 - shares).clip(0)), _MIN_MISCOUNT * due)
    if (excess := np.abs(counts - due) / leeway * (shares > 0)).max() > 1:
        worst = int(excess.argmax())
        held = counted(int(counts[worst]), "run")
        yield (
            f"The shares of {variable.name} are not followed: {shown(labels[worst])} has {held}, "
            f"where {due[worst]:.1f} are due. {ADD_RUNS}, or give the factor the weights that are "
            "meant."
        )


def _of_range(variable: Variable, chance: float) -> Iterator[str]:
    places = variable.places[variable.exists]
    law = variable.law and variable.law.existing()
    if law is not None and not len(law.places):
        return
    stretches = Stretches(places, law, len(places))
    gap, uneven = stretches.widest_gap(), stretches.most_uneven()
    has_gap = gap.share > _MIN_GAP and gap.chance < chance
    if has_gap:
        yield (
            f"Part of the range of {variable.name} is left empty: no run lies "
            f"{gap.text(variable)}, where {gap.due:.1f} are due. {ADD_RUNS}, or narrow the range."
        )
    if uneven.share > _MIN_MISFIT + has_gap * gap.share and uneven.chance < chance:
        aim = (
            "follow its distribution" if variable.has_distribution else "have an even distribution"
        )
        yield (
            f"The runs of {variable.name} do not {aim}: it has {uneven.held} "
            f"{uneven.text(variable)}, where {uneven.due:.1f} are due. {ADD_RUNS}, or give the "
            "factor the scale or distribution that is meant."
        )

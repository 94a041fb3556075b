"""What harms a study, in its rows and in each factor alone.

A departure from the target counts if it is large enough to matter, and random runs would seldom
show it. A planned design is more even than random runs, so it raises no false alarm.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from pydoe_mcd._support.arguments import shown
from pydoe_mcd._support.types import Bools
from pydoe_mcd._support.wording import LISTED_LABELS, RowNames, counted, ordered_forms

from .stretches import Stretches
from .variables import Variable

_ALPHA = 0.25  # significance level of each test of ranges, shared among the factors
_MIN_GAP_SHARE = 0.02  # of the runs, expected in an empty stretch
_MIN_MISFIT_SHARE = 0.05  # of the runs, too many or too few in a stretch
_MIN_RELATIVE_MISCOUNT = 0.1  # of a level's expected count
# An ordered label that expects at most this many runs may be unused: its neighbours stand in.
_MAX_EXPECTED_IF_UNUSED = 2
# On the chance of a gap. Under a rule no design is Latin, so a good one has gaps as random runs do.
_DEPENDENT_GAP_DISCOUNT = 0.1
ADD_RUNS = "Add runs with augment"


def broken_rows(is_feasible: Bools, rows: RowNames) -> Iterator[str]:
    if len(broken := np.flatnonzero(~is_feasible)):
        yield (
            f"The constraint is broken in {rows.name_rows(broken)}. Drop such runs, and replace "
            "them with augment."
        )


def too_few_runs(variables: Sequence[Variable]) -> Iterator[str]:
    """Yield a sentence if a model of the main effects has more parameters than there are runs."""
    runs, needed = len(variables[0].places), 1 + sum(map(_degrees_of_freedom, variables))
    if runs < needed:
        yield (
            f"With {counted(runs, 'run')}, the factors' main effects cannot be told apart. "
            f"{ADD_RUNS}, up to {needed} or more."
        )


def _degrees_of_freedom(variable: Variable) -> int:
    """Return the number of parameters in a factor's main effect. An ordered factor has a slope."""
    if not variable.labels:
        return 1
    contrasts = max(int(np.count_nonzero(variable.shares)) - 1, 0)
    return min(contrasts, 1) if variable.is_ordered else contrasts


def judge_factor(variable: Variable, n_factors: int) -> list[str]:
    """Return the sentences on a single factor, which is one of `n_factors` that are tested."""
    if not variable.exists.any():
        return [f"No run has {variable.name}. Check its condition. {ADD_RUNS} if it is right."]
    sentences = list(_label_problems(variable)) if variable.labels else []
    return sentences or list(
        _range_problems(variable, _ALPHA / n_factors) if variable.is_ordered else ()
    )


def _label_problems(variable: Variable) -> Iterator[str]:
    """Yield a sentence if labels are unused, or else if a label's count is far from its share."""
    labels, shares = variable.labels, variable.shares
    counts = np.bincount(variable.levels(variable.places[variable.exists]), minlength=len(labels))
    expected = counts.sum() * shares
    is_unused = (counts == 0) & (expected > _MAX_EXPECTED_IF_UNUSED * variable.is_ordered)
    if is_unused.any():
        unused = [labels[level] for level in np.flatnonzero(is_unused)[:LISTED_LABELS]]
        advice = f"{ADD_RUNS}, or drop such labels."
        if not variable.is_ordered and (forms := ordered_forms(labels)):
            advice += f" To spread the runs along its numbers instead, write {forms}."
        yield f"A level is unused: {variable.name} never takes {shown(unused)}. {advice}"
        return
    tolerance = np.maximum(
        1.5 + 1.5 * np.sqrt(expected * (1 - shares).clip(0)), _MIN_RELATIVE_MISCOUNT * expected
    )
    if (excess := np.abs(counts - expected) / tolerance * (shares > 0)).max() > 1:
        worst = int(excess.argmax())
        observed_text = counted(int(counts[worst]), "run")
        yield (
            f"The shares of {variable.name} are not followed: {shown(labels[worst])} has "
            f"{observed_text}, where {expected[worst]:.1f} are due. {ADD_RUNS}, or give the factor "
            "the weights that are meant."
        )


def _range_problems(variable: Variable, alpha: float) -> Iterator[str]:
    """Yield a sentence for an empty stretch of the range, and another for an uneven stretch."""
    places = variable.places[variable.exists]
    law = variable.law and variable.law.existing()
    if law is not None and not len(law.places):
        return
    stretches = Stretches(places, law, len(places))
    gap, uneven = stretches.widest_gap(), stretches.most_uneven()
    gap_alpha = alpha if variable.group is None else _DEPENDENT_GAP_DISCOUNT * alpha
    has_gap = gap.share > _MIN_GAP_SHARE and gap.p_value < gap_alpha
    if has_gap:
        yield (
            f"Part of the range of {variable.name} is left empty: no run lies "
            f"{gap.text(variable)}, where {gap.expected:.1f} are due. {ADD_RUNS}, or narrow the "
            "range."
        )
    if uneven.share > _MIN_MISFIT_SHARE + has_gap * gap.share and uneven.p_value < alpha:
        aim = (
            "follow its distribution" if variable.has_distribution else "have an even distribution"
        )
        yield (
            f"The runs of {variable.name} do not {aim}: it has {uneven.observed} "
            f"{uneven.text(variable)}, where {uneven.expected:.1f} are due. {ADD_RUNS}, or give "
            "the factor the scale or distribution that is meant."
        )

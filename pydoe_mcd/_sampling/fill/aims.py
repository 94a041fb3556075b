"""Check the aims of a target on the final runs of a whole study, whichever blocks made them."""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any

import numpy as np

from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._model.rules.correlations import Miss, tolerance
from pydoe_mcd._model.target import Target
from pydoe_mcd._sampling.blocks.contract import Block, Law
from pydoe_mcd._sampling.blocks.partition import Blocks
from pydoe_mcd._support.arguments import shown
from pydoe_mcd._support.wording import counted, listed

from .marginals import Marginal

_NAMED_MISSES = 3
_NOTABLE_LACK = 2  # runs fewer than a row is due; herding itself can miss by more than one
_NO_ROOM = (
    "Old runs, or the need for runs to differ, left no room for them. More runs help in the first "
    "case, and fewer in the second."
)


def shortfalls(
    target: Target, blocks: Blocks, whole: Runs, old_count: int, excused: set[Any]
) -> Iterator[str]:
    """Yield a sentence for each aim that is missed. The old runs come first in `whole`.

    The `excused` factors have had a warning already.
    """
    yield from _of_conditions(whole)
    for block in blocks.offering:
        names = [n for n in block.factors.names if n not in excused and whole.exists(n).any()]
        marginals = [Marginal(whole, name, old_count, block.law) for name in names]
        if block.law is None:
            yield from chain.from_iterable(map(_of_free_factor, marginals))
        else:
            yield from _of_region(block, block.law, marginals, whole)
        yield from filter(None, (marginal.missed_distribution() for marginal in marginals))
    yield from _of_correlations(target, blocks, whole)


def _of_conditions(whole: Runs) -> Iterator[str]:
    names = [name for name in whole.factors.names if not whole.exists(name).any()]
    if names:
        yield (
            f"With {counted(len(whole), 'run')}, none meets the condition of factor "
            f"{listed(list(map(shown, names)))}. Check it, or use more runs."
        )


def _of_free_factor(marginal: Marginal) -> Iterator[str]:
    name, miss = shown(marginal.name), marginal.missed_shares()
    if miss is None:
        yield from filter(None, [marginal.unused_labels()])
    elif marginal.kind.is_log and miss.is_lack:
        yield (
            f"The log scale of factor {name} gave way, so that fewer runs repeat: {miss.text}. "
            "To keep the scale, use fewer runs, or a Real."
        )
    else:
        yield f"Factor {name} misses its shares: {miss.text}. {_NO_ROOM}"


def _of_region(block: Block, law: Law, marginals: Sequence[Marginal], whole: Runs) -> Iterator[str]:
    """The factors whose shares are missed have one cause, so they share a sentence."""
    misses = {}
    for marginal in marginals:
        if marginal.name in law.balanced:
            is_counted = bool(marginal.kind.level_labels or marginal.kind.keeps_shares)
            if miss := marginal.missed_shares(is_roughly=not is_counted):
                misses[shown(marginal.name)] = miss
            else:
                yield from filter(None, [marginal.unused_labels()])
    if misses:
        first, *others = misses
        also = f" The same goes for {listed(others)}." if others else ""
        yield (
            f"Under the constraint, factor {first} misses its shares: {misses[first].text}.{also} "
            "Give weights that the constraint and any old runs allow, or accept these."
        )
    scaled = [shown(name) for name, kind in block.factors.items() if kind.is_log]
    if scaled and block.cardinality is not None:
        counts = whole.select(block.factors).counts_in(law.rows)
        if (len(whole) * law.weights - counts).max() > _NOTABLE_LACK:
            yield (
                f"The log scale of factor {' and '.join(scaled)} gave way, so that fewer runs "
                "repeat. To keep the scale, use fewer runs, or a Real."
            )


def _of_correlations(target: Target, blocks: Blocks, whole: Runs) -> Iterator[str]:
    misses = {
        miss.pair: miss
        for factors in blocks.correlated
        for miss in target.correlations.misses(whole.select(factors))
    }.values()
    runs = counted(len(whole), "run")
    if large := [str(miss) for miss in misses if _is_notable(miss, whole)]:
        yield (
            f"With {runs}, the correlations are missed: {listed(large, _NAMED_MISSES)}. "
            "Few values, few runs or old runs can put one out of reach."
        )
    for pair, reached, wanted in misses:
        if wanted and np.isnan(reached):
            yield (
                f"With {runs}, factors {listed(list(map(shown, pair)))} never vary together, "
                "so they have no correlation. Use more runs, or leave that pair out."
            )


def _is_notable(miss: Miss, runs: Runs) -> bool:
    shared = int(np.count_nonzero(runs.exists(miss.pair[0]) & runs.exists(miss.pair[1])))
    return bool(abs(miss.reached - miss.wanted) > tolerance(max(shared, 1), miss.wanted))

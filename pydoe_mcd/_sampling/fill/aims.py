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

from .independence import dependent_pairs
from .marginals import Marginal

_MAX_NAMED_PAIRS = 3  # in one warning
_MAX_ROW_DEFICIT = 2  # runs fewer than a row is due; herding itself can miss by more than one
_SHARES_ADVICE = (
    "Old runs, or the need for runs to differ, left no room for them. More runs help in the first "
    "case, and fewer in the second."
)


def shortfalls(
    target: Target, blocks: Blocks, all_runs: Runs, old_count: int, excused: set[Any]
) -> Iterator[str]:
    """Yield a sentence for each aim that is missed. The old runs come first in `all_runs`.

    The `excused` factors have had a warning already.
    """
    yield from _condition_shortfalls(all_runs)
    for block in blocks.offering:
        names = [n for n in block.factors.names if n not in excused and all_runs.exists(n).any()]
        marginals = [Marginal(all_runs, name, old_count, block.law) for name in names]
        if block.law is None:
            yield from chain.from_iterable(map(_free_factor_shortfalls, marginals))
        else:
            yield from _region_shortfalls(block, block.law, marginals, all_runs)
        yield from filter(None, (marginal.missed_distribution() for marginal in marginals))
    yield from _correlation_shortfalls(target, blocks, all_runs)
    yield from _independence_shortfalls(blocks, all_runs)


def _condition_shortfalls(all_runs: Runs) -> Iterator[str]:
    names = [name for name in all_runs.factors.names if not all_runs.exists(name).any()]
    if names:
        yield (
            f"With {counted(len(all_runs), 'run')}, none meets the condition of factor "
            f"{listed(list(map(shown, names)))}. Check it, or use more runs."
        )


def _free_factor_shortfalls(marginal: Marginal) -> Iterator[str]:
    name, miss = shown(marginal.name), marginal.missed_shares()
    if miss is None:
        yield from filter(None, [marginal.unused_labels()])
    elif marginal.factor.is_log and miss.is_deficit:
        yield (
            f"The log scale of factor {name} gave way, so that fewer runs repeat: {miss.text}. "
            "To keep the scale, use fewer runs, or a Real."
        )
    else:
        yield f"Factor {name} misses its shares: {miss.text}. {_SHARES_ADVICE}"


def _region_shortfalls(
    block: Block, law: Law, marginals: Sequence[Marginal], all_runs: Runs
) -> Iterator[str]:
    """Yield a region's missed aims. Missed shares have one cause, so they get one sentence."""
    misses = {}
    for marginal in marginals:
        if marginal.name in law.balanced:
            is_exact = bool(marginal.factor.level_labels or marginal.factor.has_stated_shares)
            if miss := marginal.missed_shares(is_rough=not is_exact):
                misses[marginal.name] = miss
            else:
                yield from filter(None, [marginal.unused_labels()])
    if misses:
        first, *others = misses
        also = f" The same goes for {listed(list(map(shown, others)))}." if others else ""
        yield (
            f"Under the constraint, factor {shown(first)} misses its shares: "
            f"{misses[first].text}.{also} "
            "Give weights that the constraint and any old runs allow, or accept these."
        )
    if block.cardinality is not None:
        unreported = [marginal for marginal in marginals if marginal.name not in misses]
        yield from filter(None, [_crowded_out(block, law, unreported, all_runs)])


def _crowded_out(
    block: Block, law: Law, marginals: Sequence[Marginal], all_runs: Runs
) -> str | None:
    """Say which scale gave way, if a region's rows were due more runs than they can take."""
    due = len(all_runs) * law.weights
    deficit = (due - all_runs.select(block.factors).counts_in(law.rows)).max()
    log_scaled = [shown(name) for name, factor in block.factors.items() if factor.is_discrete_log]
    if log_scaled and deficit > _MAX_ROW_DEFICIT:
        return (
            f"The log scale of factor {' and '.join(log_scaled)} gave way, so that fewer runs "
            "repeat. To keep the scale, use fewer runs, or a Real."
        )
    for marginal in marginals:
        is_range = marginal.factor.has_order and not marginal.factor.has_stated_shares
        if is_range and (gap := marginal.largest_gap()):
            return f"Factor {shown(marginal.name)} is not spread evenly: {gap}. {_SHARES_ADVICE}"
    return None


def _correlation_shortfalls(target: Target, blocks: Blocks, all_runs: Runs) -> Iterator[str]:
    misses = {
        miss.pair: miss
        for factors in blocks.correlated
        for miss in target.correlations.misses(all_runs.select(factors))
    }.values()
    runs = counted(len(all_runs), "run")
    if large := [str(miss) for miss in misses if _is_notable(miss, all_runs)]:
        yield (
            f"With {runs}, the correlations are missed: {listed(large, _MAX_NAMED_PAIRS)}. "
            "Few values, few runs or old runs can put one out of reach."
        )
    for pair, reached, wanted in misses:
        if wanted and np.isnan(reached):
            yield (
                f"With {runs}, factors {listed(list(map(shown, pair)))} never vary together, "
                "so they have no correlation. Use more runs, or leave that pair out."
            )


def _is_notable(miss: Miss, runs: Runs) -> bool:
    """Tell whether a correlation is off by more than the runs with both factors excuse."""
    shared_runs = int(np.count_nonzero(runs.exists(miss.pair[0]) & runs.exists(miss.pair[1])))
    return bool(abs(miss.reached - miss.wanted) > tolerance(max(shared_runs, 1), miss.wanted))


def _independence_shortfalls(blocks: Blocks, all_runs: Runs) -> Iterator[str]:
    pairs = [
        f"{shown(first)} with {shown(second)}"
        for first, second in dependent_pairs(blocks, all_runs)
    ]
    if pairs:
        yield (
            "These factors depend on each other in the runs, though no rule ties them: "
            f"{listed(pairs, _MAX_NAMED_PAIRS)}. Old runs, the need for runs to differ, or a "
            "criterion other than 'uniform' can cause that. More runs help in the first case, and "
            "fewer in the second."
        )

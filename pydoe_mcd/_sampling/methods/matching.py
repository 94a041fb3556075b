"""Bring correlations closer by swapping values that are near in rank.

A swap is taken if it lowers a sum of squares. Its terms are what each *group* of runs misses of the
sums that it is due: of each factor's standard score, and of each product of two. The groups are
the whole study and each level of each choice. One more term keeps every value near its start, as
that holds the design's evenness in all other respects.
"""

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from pydoe_mcd._model.factors.named import Factors
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._model.rules.spearman import mid_ranks, spearman
from pydoe_mcd._support.compiled import helper, kernel, random_below, random_stream, random_uniform
from pydoe_mcd._support.types import Floats, Ints, Rng

# Of the whole study's products, of a level's, and of a value's distance from its start. The sum of
# a level's scores has 1.
_WHOLE_WEIGHT, _LEVEL_WEIGHT, _START_WEIGHT = 10.0, 0.3, 0.1
_REPEAT_WEIGHT, _STRAY_WEIGHT = 1e3, 1e6  # a repeat outweighs those, but not a miss past its limit
_PROPOSALS_PER_VALUE, _MAX_WORK = 100, 3 * 10**7  # per round; work is proposals times terms
_ROUNDS = 3  # each starts from the true correlations, which missing values set apart from the sums
_MAX_GROUPS = 256
_SLOTS_PER_RUN = 64


class _State(NamedTuple):
    scores: Floats  # (runs, factors + 1): 0 where missing, and 1 in the last column
    start: Floats
    run_at: Ints  # (factors, new runs): those that have the factor, by rank
    counts: Ints  # per factor: how many those are
    groups: Ints  # (runs, choices + 1), with the whole first
    excess: Floats  # (groups, factors, factors + 1)
    limit: float  # for the whole's excess
    key_at: Ints  # like `run_at`: a random number per value, whose sum gives a run's slot
    slots: Ints  # per run
    tally: Ints  # per slot; empty if repeats do not count
    stream: Ints


def matched_ranks(
    whole: Runs,
    own: Factors,
    count: int,
    wanted: Floats,
    tolerance: float,
    rng: Rng,
    held: Collection[Any] = (),
) -> Floats:
    """Return better ranks for the first `count` runs, with a row for each of the `own` factors.

    The `held` factors keep their ranks. They may depend on the others, so they form no groups.
    """
    ranks = mid_ranks(whole.select(own))
    exists, scores = ~np.isnan(ranks), _standard_scores(ranks)
    run_at = np.ascontiguousarray(np.argsort(ranks[:, :count], axis=1))
    groups = _groups(whole, {*own.names, *held})
    state = _State(
        scores,
        scores.copy(),
        run_at,
        exists[:, :count].sum(axis=1) * [name not in held for name in own.names],
        groups,
        np.zeros((groups.max() + 1, len(own), len(own) + 1)),
        len(whole) * tolerance / 2,
        *_repeats(whole, own, run_at, rng),
        random_stream(rng),
    )
    proposals = min(
        _PROPOSALS_PER_VALUE * run_at.size, _MAX_WORK // state.excess[0, 0].size // groups.shape[1]
    )
    for _ in range(_ROUNDS):
        _measure(state, exists, wanted)
        swap_near(state, proposals)
    return scores[:count, :-1].T


def _standard_scores(ranks: Floats) -> Floats:
    scores = np.zeros((ranks.shape[1], len(ranks) + 1))
    scores[:, -1] = 1
    for column, row in zip(scores.T, ranks, strict=False):
        if len(own := row[~np.isnan(row)]):
            column[:] = np.nan_to_num((row - own.mean()) / (own.std() or 1))
    return scores


def _groups(whole: Runs, left_out: set[Any]) -> Ints:
    """Number the levels of the other factors on from 1, as far as there is room for them."""
    columns, first = [np.zeros(len(whole), np.int64)], 1
    others = [name for name in whole.factors.names if name not in left_out]
    for levels in whole.select(whole.factors.subset(others)).levels().T if others else ():
        if first + levels.max() < _MAX_GROUPS:
            columns.append(first + levels)
            first += levels.max() + 1
    return np.column_stack(columns)


def _measure(state: _State, exists: Any, wanted: Floats) -> None:
    scores, shared = state.scores, exists.astype(float)
    for group, excess in enumerate(state.excess):
        members = (state.groups == group).any(axis=1)
        excess[:] = scores[members, :-1].T @ scores[members]
        excess[:, :-1] -= wanted * (shared[:, members] @ shared[:, members].T)
    reached = spearman(np.where(exists, scores[:, :-1].T, np.nan))
    state.excess[0, :, :-1] = np.nan_to_num(reached - wanted) * (shared @ shared.T)


def _repeats(whole: Runs, own: Factors, run_at: Ints, rng: Rng) -> tuple[Ints, Ints, Ints]:
    """Repeats count where they can occur, unless stated shares may ask for them."""
    factors = whole.factors
    if factors.cardinality() is None or any(kind.keeps_shares for kind in factors.by_position):
        return np.zeros_like(run_at), np.zeros(len(whole), np.int64), np.zeros(0, np.int64)
    size, keys = _SLOTS_PER_RUN * len(whole) + 1, {}
    for name, column in zip(factors.names, whole.columns, strict=True):
        values, codes = np.unique(column, return_inverse=True)
        keys[name] = rng.integers(size, size=len(values))[codes]
    slots = np.sum(list(keys.values()), axis=0) % size
    key_at = np.array([keys[name][runs] for name, runs in zip(own.names, run_at, strict=True)])
    return key_at, slots, np.bincount(slots, minlength=size)


@kernel
def swap_near(state: _State, proposals: int) -> None:
    for _ in range(proposals):
        j = random_below(state.stream, len(state.counts))
        low = random_below(state.stream, max(state.counts[j], 1))
        high = low + int(state.counts[j] ** random_uniform(state.stream))
        if high >= state.counts[j]:
            continue
        a, b, step = (
            state.run_at[j, low],
            state.run_at[j, high],
            state.key_at[j, high] - state.key_at[j, low],
        )
        if state.scores[a, j] == state.scores[b, j]:
            state.run_at[j, low], state.run_at[j, high] = (
                b,
                a,
            )  # so that either can be near the next value
            continue
        change = _moment_change(state, j, a, b, False)
        change += _moved(state, a, step) + _moved(state, b, -step)
        if change < 0:
            _moment_change(state, j, a, b, True)
            state.scores[a, j], state.scores[b, j] = state.scores[b, j], state.scores[a, j]
            state.run_at[j, low], state.run_at[j, high] = b, a
        else:
            _moved(state, b, step)
            _moved(state, a, -step)


@helper
def _moved(state: _State, run: int, step: int) -> Any:
    """Move a run to another slot, and return the change in what repeats cost."""
    if not len(state.tally):
        return 0.0
    old, new = state.slots[run], (state.slots[run] + step) % len(state.tally)
    state.tally[old] -= 1
    change = _REPEAT_WEIGHT * ((state.tally[new] > 0) - (state.tally[old] > 0))
    state.tally[new] += 1
    state.slots[run] = new
    return change


@helper
def _moment_change(state: _State, j: int, a: int, b: int, commit: bool) -> Any:
    """Return the change in the sum of squares if runs `a` and `b` swap factor `j`."""
    first, second = state.scores[a], state.scores[b]
    rise = second[j] - first[j]
    change = 2 * _START_WEIGHT * rise * (state.start[b, j] - state.start[a, j])
    for choice in range(state.groups.shape[1]):
        of_a, of_b = state.groups[a, choice], state.groups[b, choice]
        for k in range(len(first)):
            for_a, for_b = rise * first[k], -rise * second[k]
            if k == j:
                for_a = second[j] ** 2 - first[j] ** 2
                for_b = -for_a
            if of_a == of_b:
                change += _shift(state, of_a, j, k, for_a + for_b, commit)
            else:
                change += _shift(state, of_a, j, k, for_a, commit)
                change += _shift(state, of_b, j, k, for_b, commit)
    return change


@helper
def _shift(state: _State, group: int, j: int, k: int, step: float, commit: bool) -> Any:
    before, is_product = state.excess[group, j, k], k < len(state.counts)
    after = before + step
    if commit:
        state.excess[group, j, k] = after
        if is_product:
            state.excess[group, k, j] = after
    if group:
        return (_LEVEL_WEIGHT if is_product else 1.0) * (after**2 - before**2)
    stray = max(abs(after) - state.limit, 0.0) ** 2 - max(abs(before) - state.limit, 0.0) ** 2
    return _WHOLE_WEIGHT * (after**2 - before**2) + _STRAY_WEIGHT * stray

"""Plan parameters that are known only from the trials so far.

Parameters that occur in the same trials form a *group*, which has a plan of its own. A branch uses
only some runs of its plan, and `_pairing` picks those. A parameter with a new distribution is a
new parameter, and its first value is random.
"""

import warnings
from collections.abc import Collection
from contextlib import suppress
from typing import Any
from zlib import crc32

import numpy as np
from optuna.distributions import BaseDistribution, CategoricalDistribution, IntDistribution
from optuna.samplers import RandomSampler
from optuna.trial import FrozenTrial, TrialState

from pydoe_mcd import Choice, DesignWarning, Space

from ._ledger import Ledger, Row, fixed_values
from ._pairing import least_alike

_MAX_EXACT_INTEGER = 2**53
_Group = dict[str, tuple[str, BaseDistribution]]  # names and distributions, by their keys


def _key(name: str, distribution: BaseDistribution) -> str:
    return f"{name} {crc32(repr(distribution).encode()):x}"


def _factor(distribution: BaseDistribution) -> Any:
    if isinstance(distribution, CategoricalDistribution):
        return Choice(range(len(distribution.choices)))
    (factor,) = Space.from_optuna({repr(distribution): distribution}).factors.values()
    return factor


def _can_plan(distribution: BaseDistribution) -> bool:
    """Tell whether a parameter varies, within the integers that a float holds."""
    is_huge = isinstance(distribution, IntDistribution) and (
        max(-distribution.low, distribution.high) >= _MAX_EXACT_INTEGER
    )
    return not distribution.single() and not is_huge


def _parameters(trial: FrozenTrial) -> _Group:
    found = trial.distributions.items()
    return {_key(name, value): (name, value) for name, value in found if _can_plan(value)}


class LearntSpace:
    """The planner of every parameter that no given `Space` has a value for."""

    def __init__(self, seed: int, given_names: Collection[Any]) -> None:
        self._seed, self._given_names = seed, frozenset(given_names)

    def value(self, ledger: Ledger, name: str, distribution: BaseDistribution) -> Any:
        key = _key(name, distribution)
        if not _can_plan(distribution):
            random = RandomSampler(crc32(f"{self._seed} {ledger.number} {key}".encode()))
            return random.sample_independent(ledger.study, ledger.trial, name, distribution)
        if key not in ledger.own_claim():
            with ledger.locked():
                trial = ledger.trials[ledger.number]
                if key not in ledger.claim_of(trial):
                    self._claim_first(ledger, trial, key, {key: (name, distribution)})
                if key not in ledger.own_claim():  # another trial has claimed it for this one
                    ledger.claim(ledger.number, ledger.claim_of(trial))
        number = ledger.own_claim()[key]
        is_whole = isinstance(distribution, IntDistribution | CategoricalDistribution)
        return distribution.to_external_repr(number) if is_whole else float(number)

    def _claim_first(self, ledger: Ledger, trial: FrozenTrial, key: str, alone: _Group) -> None:
        """Claim a parameter's value, and with it those of the rest of its group."""
        rng = np.random.default_rng([self._seed, trial.number, crc32(key.encode())])
        if not any(key in _row(ledger, other, alone) for other in ledger.trials):
            value = _factor(alone[key][1]).from_unit([rng.random()]).tolist()[0]
            ledger.claim(trial.number, {key: value})
            return
        self._complete(ledger, trial, alone | self._group(ledger, key, alone[key][0]), rng)

    def _group(self, ledger: Ledger, key: str, name: str) -> _Group:
        """Return the parameters that occur with this one: in the complete trials, if any has it."""
        if name in self._given_names:  # the objective asks for it where the space leaves it out
            return {}
        parameters = {trial.number: self._learnt_in(trial) for trial in ledger.trials}
        complete = [parameters[t.number] for t in ledger.trials if t.state == TrialState.COMPLETE]
        if not any(key in found for found in complete):
            return max(
                (found for found in parameters.values() if key in found), key=len, default={}
            )
        first = next(found for found in complete if key in found)
        return {
            other: parameter
            for other, parameter in first.items()
            if all((other in found) == (key in found) for found in complete)
        }

    def _learnt_in(self, trial: FrozenTrial) -> _Group:
        found = _parameters(trial).items()
        return {key: value for key, value in found if value[0] not in self._given_names}

    def _complete(self, ledger: Ledger, trial: FrozenTrial, group: _Group, rng: Any) -> None:
        """Claim for a trial the group's values that it lacks."""
        group = {
            key: group[key] for key in sorted(group.keys() - _row(ledger, trial, group).keys())
        }
        for other in ledger.trials:
            # A plan can only allow for whole rows.
            if not other.state.is_finished() and 0 < len(_row(ledger, other, group)) < len(group):
                self._complete(ledger, other, group, rng)
        rows = {other.number: _row(ledger, other, group) for other in ledger.trials}
        rows = {number: row for number, row in rows.items() if len(row) == len(group)}
        runs = ledger.pending("\n".join(group), rows, lambda count: _plan(group, rows, count, rng))
        others = {k: v for other in ledger.trials for k, v in _parameters(other).items()}
        context = _row(ledger, trial, {key: others[key] for key in others.keys() - group.keys()})
        beside = {key: others[key] for key in sorted(context)}
        old = [_row(ledger, ledger.trials[number], beside) | row for number, row in rows.items()]
        factors = {key: _factor(value) for key, (_, value) in (group | beside).items()}
        ledger.claim(trial.number, least_alike(runs, context, old, factors))


def _row(ledger: Ledger, trial: FrozenTrial, group: _Group) -> Row:
    """Return the group's values that a trial has, or is to have."""
    # A trial that stopped early has still used up its run. A complete one has all that it needs.
    is_complete = trial.state == TrialState.COMPLETE
    claim, fixed = ({}, {}) if is_complete else (ledger.claim_of(trial), fixed_values(trial))
    row = {}
    for key, (name, distribution) in group.items():
        if name in trial.distributions and trial.distributions[name] == distribution:
            row[key] = distribution.to_internal_repr(trial.params[name])
        elif name in fixed:
            with suppress(ValueError):  # only its own trial is to fail for a faulty value
                row[key] = distribution.to_internal_repr(fixed[name])
        elif key in claim:
            row[key] = claim[key]
    return row


def _plan(group: _Group, rows: dict[int, Row], count: int, rng: Any) -> list[Row]:
    import pandas

    factors = {key: _factor(distribution) for key, (_, distribution) in group.items()}
    old = [row for row in rows.values() if all(row[key] in factors[key] for key in factors)]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DesignWarning)  # they would speak of a part of the study
        space = Space(factors)
        frame = pandas.DataFrame(old, columns=list(factors))
        return space.records(space.augment(frame, count, seed=rng, scramble=True, progress=False))

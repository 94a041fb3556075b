"""Plan parameters that are known only from the trials so far.

Parameters that occur in the same trials form a *group*, which has a plan of its own. A branch uses
only some runs of its plan, and `_pairing` picks those. A parameter with a new distribution is a
new parameter, and its first value is random.
"""

import warnings
from collections.abc import Collection
from contextlib import suppress
from functools import cached_property
from typing import Any
from zlib import crc32

import numpy as np
from optuna.distributions import BaseDistribution
from optuna.samplers import RandomSampler
from optuna.trial import FrozenTrial, TrialState

from pydoe_mcd import DesignWarning, Space

from ._ledger import Ledger, Row, fixed_values
from ._pairing import least_alike
from ._parameters import Parameter

_Group = dict[str, Parameter]  # by `stored_key` if the objective has asked for it, or else by `key`


class _Read:
    """What has been read of a trial."""

    def __init__(self, trial: FrozenTrial) -> None:
        self.trial = trial
        self.parameters = [Parameter.of(*item) for item in trial.distributions.items()]
        self.places: Row = {}  # of its values, once it has finished


class LearntSpace:
    """The planner of every parameter that no given `Space` has a value for."""

    def __init__(self, seed: int, given_names: Collection[Any]) -> None:
        self._seed, self._given_names = seed, frozenset(given_names)

    def __getstate__(self) -> dict[str, Any]:
        return {"_seed": self._seed, "_given_names": self._given_names}

    @cached_property
    def _known(self) -> dict[str, tuple[str, Parameter]]:
        """For each `key` met so far, the key in the plans and the parameter that it stands for."""
        return {}

    @cached_property
    def _finished(self) -> dict[int, _Read]:
        return {}

    def _read(self, trial: FrozenTrial) -> _Read:
        """Each trial is planned around all the others, so finished ones are read only once."""
        read = self._finished.get(trial.number)
        if read is None or read.trial is not trial:
            read = _Read(trial)
        if trial.state.is_finished():
            self._finished[trial.number] = read
        return read

    def value(self, ledger: Ledger, name: str, distribution: BaseDistribution) -> Any:
        parameter = Parameter.of(name, distribution)
        key = parameter.stored_key
        if parameter.factor is None:
            random = RandomSampler(crc32(f"{self._seed} {ledger.number} {key}".encode()))
            return random.sample_independent(ledger.study, ledger.trial, name, distribution)
        self._known[parameter.key] = self._known[key] = key, parameter
        if key not in ledger.own_claim():
            with ledger.locked():
                trial = ledger.trials[ledger.number]
                if key not in ledger.claim_of(trial):
                    self._claim_first(ledger, trial, key, parameter)
                if key not in ledger.own_claim():  # another trial has claimed it for this one
                    ledger.claim(ledger.number, ledger.claim_of(trial))
        return parameter.value(ledger.own_claim()[key])

    def _parameters(self, read: _Read) -> _Group:
        """Return a trial's parameters that can be planned, as the objective asks for them."""
        known = (self._known.setdefault(found.key, (found.key, found)) for found in read.parameters)
        return {key: parameter for key, parameter in known if parameter.factor is not None}

    def _claim_first(
        self, ledger: Ledger, trial: FrozenTrial, key: str, parameter: Parameter
    ) -> None:
        """Claim a parameter's value, and with it those of the rest of its group."""
        rng = np.random.default_rng([self._seed, trial.number, crc32(key.encode())])
        reads = list(map(self._read, ledger.trials))
        history = _History(ledger, list(map(self._parameters, reads)), [r.places for r in reads])
        alone = {key: parameter}
        if not any(history.row(other, alone) for other in ledger.trials):
            ledger.claim(trial.number, {key: parameter.factor.from_unit([rng.random()]).item()})
        elif parameter.name in self._given_names:  # asked for where the space leaves it out
            history.complete(trial, alone, rng)
        else:
            history.complete(trial, history.group(key, self._given_names) | alone, rng)


class _History:
    """The trials of a locked ledger, with the parameters that each has."""

    def __init__(self, ledger: Ledger, parameters: list[_Group], places: list[Row]) -> None:
        self._ledger, self._parameters, self._places = ledger, parameters, places

    def group(self, key: str, left_out: Collection[str]) -> _Group:
        """Return the parameters that occur with this one: in the complete trials, if any has it."""
        parameters = [
            {other: found for other, found in had.items() if found.name not in left_out}
            for had in self._parameters
        ]
        trials = self._ledger.trials
        complete = [parameters[t.number] for t in trials if t.state == TrialState.COMPLETE]
        if not any(key in found for found in complete):
            return max((found for found in parameters if key in found), key=len, default={})
        first = next(found for found in complete if key in found)
        return {
            other: parameter
            for other, parameter in first.items()
            if all((other in found) == (key in found) for found in complete)
        }

    def complete(self, trial: FrozenTrial, group: _Group, rng: Any) -> None:
        """Claim for a trial the group's values that it lacks."""
        ledger = self._ledger
        group = {key: group[key] for key in sorted(group.keys() - self.row(trial, group).keys())}
        for other in ledger.trials:
            # A plan can only allow for whole rows.
            if not other.state.is_finished() and 0 < len(self.row(other, group)) < len(group):
                self.complete(other, group, rng)
        rows = {other.number: self.row(other, group) for other in ledger.trials}
        rows = {number: row for number, row in rows.items() if len(row) == len(group)}
        runs = ledger.pending("\n".join(group), rows, lambda count: _plan(group, rows, count, rng))
        others = {key: found for had in self._parameters for key, found in had.items()}
        context = self.row(trial, {key: others[key] for key in others.keys() - group.keys()})
        beside = {key: others[key] for key in sorted(context)}
        old = [self.row(ledger.trials[number], beside) | row for number, row in rows.items()]
        factors = {key: parameter.factor for key, parameter in (group | beside).items()}
        ledger.claim(trial.number, least_alike(runs, context, old, factors))

    def row(self, trial: FrozenTrial, group: _Group) -> Row:
        """Return the places of the group's values that a trial has, or is to have."""
        if group.keys() <= (places := self._places[trial.number]).keys():
            return {key: places[key] for key in group}
        claim, fixed = self._ledger.claim_of(trial), fixed_values(trial)
        row = {}
        for key, parameter in group.items():
            name = parameter.name
            if key in self._parameters[trial.number]:
                value = trial.params[name]
            elif trial.state == TrialState.COMPLETE:
                continue
            elif name in fixed:
                value = fixed[name]
            else:
                if key in claim:  # a trial that stopped early has still used up its run
                    row[key] = claim[key]
                continue
            with suppress(ValueError):  # only its own trial is to fail for a faulty value
                row[key] = parameter.place(value, claim.get(key), trial.number)
        if trial.state.is_finished():
            places.update(row)
        return row


def _plan(group: _Group, rows: dict[int, Row], count: int, rng: Any) -> list[Row]:
    import pandas

    factors = {key: parameter.factor for key, parameter in group.items()}
    old = [row for row in rows.values() if all(row[key] in factors[key] for key in factors)]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DesignWarning)  # they would speak of a part of the study
        space = Space(factors)
        frame = pandas.DataFrame(old, columns=list(factors))
        return space.records(space.augment(frame, count, seed=rng, scramble=True, progress=False))

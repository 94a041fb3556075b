"""Warn of a finished trial that escapes the rules of a `Space`.

Optuna does not ask the sampler for a parameter that is enqueued, pinned or has one value, and
`then` knows no rules. So only a trial's final values tell whether the rules held.
"""

import warnings
from collections.abc import Iterator
from difflib import get_close_matches
from typing import Any

from optuna.trial import FrozenTrial, TrialState

from pydoe_mcd import DesignWarning, Space

from ._given import GivenSpace
from ._ledger import Ledger
from ._parameters import Parameter, are_same


class Audit:
    """Warns once per study of each way in which its trials leave a space."""

    def __init__(self, given: GivenSpace) -> None:
        space = given.space
        self._given, self._names = given, list(space.factors)
        self._conditional = set(space.when or ())
        rules = space.describe()["rules"]
        is_opaque = callable(space.constraint)  # a function may read any factor
        self._ruled = {name for name in self._names if is_opaque or rules[name]}
        # What stands in for a factor that a trial lacks, where no rule minds its value.
        free = {
            name: factor
            for name, factor in space.factors.items()
            if name not in self._ruled and name not in self._conditional
        }
        self._stand_ins = _any_run(free) if free and self._ruled else {}
        self._warned: set[tuple[str, str]] = set()

    def check(self, ledger: Ledger, state: TrialState, is_planned: bool) -> None:
        faults = self._faults(ledger.trial, self._given.planned(ledger), state, is_planned)
        if fault := next(faults, None):
            cause, message = fault
            if (ledger.study.study_name, cause) not in self._warned:
                self._warned.add((ledger.study.study_name, cause))
                warnings.warn(f"Trial {ledger.number} {message}", DesignWarning, stacklevel=2)

    def _faults(
        self, trial: FrozenTrial, planned: dict[str, Any], state: TrialState, is_planned: bool
    ) -> Iterator[tuple[str, str]]:
        """Yield causes with their messages. An earlier one explains the later ones."""
        values = self._given.in_own_terms(trial.params)
        for name, value in planned.items():
            if name in self._ruled and name in values and not _has_value(trial, name, value):
                message = (
                    f"has {name}={values[name]!r}, not the planned {value!r}, so the space's rules "
                    "may not hold. If the parameter is pinned or has one value, give it that "
                    f"value in the space too: {name!r}: [{values[name]!r}]."
                )
                yield f"pinned {name}", message

        expected = planned or [name for name in self._names if name not in self._conditional]
        unknown = [name for name in trial.params if name not in self._names]
        for name in expected:
            if name in values:
                continue
            alike = get_close_matches(str(name), unknown, n=1)
            if state == TrialState.COMPLETE:
                is_suspect = name in self._ruled or bool(unknown)
            else:  # the trial may just have stopped early
                is_suspect = bool(alike)
            if is_suspect:
                yield f"missing {name}", _never_asked(name, alike or unknown)

        if self._ruled and self._breaks_rules(values, planned, state):
            if is_planned:
                advice = "Enqueue or pin only values that the space allows."
            else:
                advice = (
                    "The sampler in `then` does not know them, so later trials may break them too. "
                    "Leave `then` out, or have the objective deal with such values."
                )
            yield f"broken {is_planned}", f"breaks the space's rules with {values!r}. {advice}"

    def _breaks_rules(
        self, values: dict[str, Any], planned: dict[str, Any], state: TrialState
    ) -> bool:
        if values.items() <= planned.items():
            return False
        run = self._stand_ins | planned | values
        if self._given.as_run(run) is None:  # which is no fault in a trial that stopped early
            return state == TrialState.COMPLETE
        return self._given.allowed(run) is None


def _any_run(factors: dict[str, Any]) -> dict[str, Any]:
    space = Space(factors)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DesignWarning)  # one run is no design
        return space.records(space.sample(1, None, seed=0))[0]


def _has_value(trial: FrozenTrial, name: str, planned: Any) -> bool:
    parameter = Parameter.of(name, trial.distributions[name])
    try:
        return are_same(parameter.matching(planned), trial.params[name])
    except ValueError:
        return False


def _never_asked(name: str, unknown: list[str]) -> str:
    instead = ""
    if unknown:
        instead = f" It asked for {', '.join(map(repr, unknown))}, which the space lacks."
    return (
        f"never asked for the space's factor {name!r}, so the space's plan and rules may not "
        f"hold.{instead} Use the same names in both, or give {name!r} a condition in `when`."
    )

"""Plan the parameters of a `Space`, which keeps its rules."""

import warnings
from contextlib import suppress
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial

from pydoe_mcd import Choice, DesignWarning, Space, select

from ._ledger import Ledger, Row, fixed_values
from ._parameters import Labels, Parameter

# Around the values that a trial was enqueued with: the runs that are tried, and those compared.
_COMPLETIONS, _CHOICES = 512, 96


class GivenSpace:
    """The planner of a space's factors. A trial claims a whole run at once."""

    def __init__(self, space: Space, seed: int) -> None:
        self._space, self._seed = space, seed
        factors = space.factors
        self._names = list(factors)
        self._key = space.describe().to_csv()  # the same in every process, unlike a function's repr
        self._labels = {name: f.labels for name, f in factors.items() if isinstance(f, Choice)}

    @property
    def space(self) -> Space:
        return self._space

    @cached_property
    def _finders(self) -> dict[str, Labels]:
        return {name: Labels(labels) for name, labels in self._labels.items()}

    def has(self, ledger: Ledger, name: str) -> bool:
        """Tell whether the trial's run has this factor. The run is claimed if it is not yet."""
        if name not in self._names:
            return False
        if not self._names_in(ledger.own_claim()):
            with ledger.locked():
                ledger.claim(ledger.number, self._next_run(ledger))
        if name not in ledger.own_claim():
            warnings.warn(
                f"The objective asks for {name!r} where its condition in the space does not hold. "
                "The plan does not allow for that. Ask only where it holds, or drop the condition.",
                DesignWarning,
                stacklevel=2,
            )
        return name in ledger.own_claim()

    def planned(self, ledger: Ledger) -> dict[str, Any]:
        """Return the run that the trial has claimed, which is empty if it has claimed none."""
        return self._decoded(ledger.own_claim())

    def value(self, ledger: Ledger, name: str, distribution: BaseDistribution) -> Any:
        value = self.planned(ledger)[name]
        try:
            return Parameter.of(name, distribution).matching(value)
        except ValueError:
            raise ValueError(
                f"The space gives {name!r} the value {value!r}, but the objective asks for "
                f"{distribution!r}. Make the two agree."
            ) from None

    def in_own_terms(self, values: dict[str, Any]) -> dict[str, Any]:
        """Return a trial's values of the factors, with the labels that the space was given."""
        own = self._names_in(values)
        for name in own.keys() & self._finders.keys():
            with suppress(ValueError):
                own[name] = self._labels[name][self._finders[name].position(own[name])]
        return own

    def _names_in(self, values: dict[str, Any]) -> dict[str, Any]:
        return {name: value for name, value in values.items() if name in self._names}

    def _decoded(self, row: Row) -> dict[str, Any]:
        return {
            name: self._labels[name][int(number)] if name in self._labels else number
            for name, number in self._names_in(row).items()
        }

    def _coded(self, run: dict[str, Any]) -> Row:
        return {
            name: self._finders[name].position(value) if name in self._finders else value
            for name, value in run.items()
        }

    def _frame(self, runs: list[dict[str, Any]]) -> Any:
        import pandas

        cells = [[run.get(name, np.nan) for name in self._names] for run in runs]
        return pandas.DataFrame(cells, columns=self._names, dtype=object)

    def as_run(self, values: dict[str, Any]) -> Row | None:
        """Return a trial's values as a run of the space, or None if they are no whole one."""
        try:
            return self._coded(*self._space.records(self._frame([values])))
        except ValueError:
            return None

    def _row(self, ledger: Ledger, trial: FrozenTrial) -> Row | None:
        """Return a trial's run. A claim counts whatever the trial did, so it is never reused."""
        if claim := self._names_in(ledger.claim_of(trial)):
            return claim
        values = self.in_own_terms(fixed_values(trial) | trial.params)
        return self.as_run(values) if values else None

    def _next_run(self, ledger: Ledger) -> Row:
        trial = ledger.trials[ledger.number]
        rng = np.random.default_rng([self._seed, trial.number])
        rows = {other.number: self._row(ledger, other) for other in ledger.trials}
        old = {number: row for number, row in rows.items() if row and number != trial.number}
        if values := self.in_own_terms(fixed_values(trial) | trial.params):
            return self._around(values, list(old.values()), rng)

        def plan(count: int) -> list[Row]:
            if old:
                frame = self._frame(list(map(self._decoded, old.values())))
                runs = self._space.augment(frame, count, seed=rng, progress=False)
            else:
                runs = self._space.sample(count, seed=self._seed, progress=False)
            return list(map(self._coded, self._space.records(runs)))

        return ledger.pending(self._key, old, plan)[0]

    def _around(self, values: dict[str, Any], old: list[Row], rng: Any) -> Row:
        """Return a run with the values that a trial has already, which keeps to the rules.

        Of such runs, it is the one that best completes the old runs in the other factors.
        """
        free = [name for name in self._names if name not in values]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DesignWarning)  # these runs are no design
            drawn = self._space.records(self._space.sample(_COMPLETIONS, None, seed=rng))
            completed = (self.allowed(run | values) for run in drawn)
            allowed = list(islice(filter(None, completed), _CHOICES))
            if allowed and free:
                rows = self._frame([*allowed, *old]).infer_objects()
                rows = rows.astype(dict.fromkeys(self._labels, "category"))
                chosen = select(rows, 1, columns=free, chosen=rows.index[len(allowed) :], seed=rng)
                return allowed[chosen.index[0]]
        if allowed:
            return allowed[0]
        warnings.warn(
            f"No run of the space was found that has the trial's values {values!r}, so this trial "
            "may break its rules. Enqueue a value for every factor.",
            DesignWarning,
            stacklevel=2,
        )
        return self.as_run(drawn[0] | values) or self._coded(drawn[0])

    def allowed(self, values: dict[str, Any]) -> Row | None:
        """Return values as a run of the space, or None unless they keep to its constraint."""
        row = self.as_run(values)
        is_ruled = row is not None and self._space.constraint is not None
        return None if is_ruled and self._space.check(self._frame([values])).violations else row

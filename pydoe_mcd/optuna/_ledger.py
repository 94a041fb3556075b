"""What the workers of a study share: the plans, and the values that each trial has claimed.

Both are kept in the trials' system attributes, as Optuna's own samplers keep their state. A *row*
maps parameters to numbers, in which a label is its position among the choices. A trial's claims
and its plans are each a list, to which only that trial appends.
"""

import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from itertools import chain
from typing import Any

from optuna import Study
from optuna.trial import FrozenTrial

from ._attributes import appended, items

Row = dict[str, float]
_CLAIMS, _PLANS, _LOCK = "claims", "plans", "lock"
_LOCK_SECONDS = 120  # after which a worker that holds the lock is taken for dead
_POLL_SECONDS = 0.02


def _key(entry: str, number: int) -> str:
    """The number makes an entry void in a copy of its trial, as by a retry or by `add_trial`."""
    return f"pydoe_mcd:{entry}:{number}"


def _entries(trial: FrozenTrial, entry: str) -> Iterator[Any]:
    return items(trial.system_attrs, _key(entry, trial.number))


class Ledger:
    """One trial's view of its study. Inside `locked`, `trials` is complete and stays so."""

    def __init__(self, study: Study, trial: FrozenTrial, batch_end: int) -> None:
        self.study, self.trial = study, trial
        self._storage, self._study_id = study._storage, study._study_id
        self._trial_id, self.number = trial._trial_id, trial.number
        self._batch_end = batch_end  # the number of the first trial of the next batch
        self.trials: list[FrozenTrial] = []
        self._claims: dict[int, Row] = {}

    def _own(self, entry: str) -> Iterator[Any]:
        return items(self._storage.get_trial_system_attrs(self._trial_id), _key(entry, self.number))

    def _append(self, entry: str, item: list[Any] | dict[str, Any]) -> None:
        attributes = self._storage.get_trial_system_attrs(self._trial_id)
        for key, value in appended(attributes, _key(entry, self.number), item).items():
            self._storage.set_trial_system_attr(self._trial_id, key, value)

    def _set_lock(self, since: float) -> None:
        self._storage.set_trial_system_attr(self._trial_id, _key(_LOCK, self.number), since)

    def _refresh(self) -> list[int]:
        """Read the trials, and return the numbers of the others that want or hold the lock."""
        self.trials = self._storage.get_all_trials(self._study_id, deepcopy=False)
        return [
            trial.number
            for trial in self.trials
            if trial.number != self.number
            and not trial.state.is_finished()
            and trial.system_attrs.get(_key(_LOCK, trial.number), 0) > time.time() - _LOCK_SECONDS
        ]

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other workers out, by Burns's algorithm: a trial gives way to any earlier one."""
        try:
            while True:
                self._set_lock(time.time())
                if not (rivals := self._refresh()):
                    break
                if min(rivals) < self.number:
                    self._set_lock(0)
                    while min(self._refresh(), default=self.number) < self.number:
                        time.sleep(_POLL_SECONDS)
                else:
                    time.sleep(_POLL_SECONDS)
            self._claims = {}
            for trial in self.trials:
                for number, row in chain.from_iterable(_entries(trial, _CLAIMS)):
                    self._claims[number] = row | self._claims.get(number, {})
            yield
        finally:
            self._set_lock(0)

    def own_claim(self) -> Row:
        """Return the values that this trial has claimed for itself, which needs no lock."""
        claims = chain.from_iterable(self._own(_CLAIMS))
        return {k: v for number, row in claims if number == self.number for k, v in row.items()}

    def claim_of(self, trial: FrozenTrial) -> Row:
        return self._claims.get(trial.number, {})

    def claim(self, number: int, row: Row) -> None:
        """Record values for this trial, or for another that is running."""
        self._claims[number] = self._claims.get(number, {}) | row
        self._append(_CLAIMS, [[number, row]])

    def pending(
        self, group: str, rows: Mapping[int, Row], plan: Callable[[int], list[Row]]
    ) -> list[Row]:
        """Return the planned runs of a group of parameters that no trial has yet.

        `rows` has the group's values in the trials that have them, by number. If a trial has values
        that the latest plan did not foresee, or no run is left, `plan` is asked for a new one.
        """
        others = (_entries(trial, _PLANS) for trial in self.trials if trial.number != self.number)
        plans = (found[group] for found in chain(*others, self._own(_PLANS)) if group in found)
        latest = max(plans, key=lambda found: found["version"], default=None)
        if latest and latest["end"] >= self._batch_end and (runs := _unused(latest, rows)):
            return runs
        is_settled = (
            trial.number in rows or trial.state.is_finished()
            for trial in self.trials[: self._batch_end]
        )
        runs = plan(max(self._batch_end - sum(is_settled), 1))
        version = latest["version"] + 1 if latest else 0
        new = {"version": version, "end": self._batch_end, "old": [*rows], "runs": runs}
        self._append(_PLANS, {group: new})
        return runs


def _unused(plan: Mapping[str, Any], rows: Mapping[int, Row]) -> list[Row]:
    """Return a plan's runs that are left, or none if a trial has strayed from it."""
    old = set(plan["old"])
    used = Counter(frozenset(row.items()) for number, row in rows.items() if number not in old)
    left = []
    for run in plan["runs"]:
        if used[key := frozenset(run.items())]:
            used[key] -= 1
        else:
            left.append(run)
    return [] if any(used.values()) else left


def fixed_values(trial: FrozenTrial) -> dict[str, Any]:
    """Return the values that a trial was enqueued with."""
    return dict(trial.system_attrs.get("fixed_params", {}))

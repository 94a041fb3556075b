"""A sampler for Optuna that spreads a study's trials evenly."""

from collections.abc import Sequence
from functools import cached_property
from operator import index
from typing import Any

import numpy as np

from pydoe_mcd import Space
from pydoe_mcd._support.extras import optional_import

with optional_import("optuna", "optuna", "pydoe_mcd.optuna"):
    from optuna import Study
    from optuna.distributions import BaseDistribution
    from optuna.samplers import BaseSampler
    from optuna.trial import FrozenTrial, TrialState

from ._audit import Audit
from ._given import GivenSpace
from ._learnt import LearntSpace
from ._ledger import Ledger

__all__ = ["DesignSampler"]


class DesignSampler(BaseSampler):
    """Spread the first trials of a study as a design, and then hand over to another sampler.

    Trials that are enqueued or done already count as old runs, which the others complete. The plan
    is kept in the study's storage, so threads, processes and resumed studies all share it.

    Parameters
    ----------
    n_trials : int
        How many trials to spread, counted from the study's first.
    space : Space, optional
        The parameters, by their names in the objective. Its constraint, conditions and correlations
        then hold in the planned trials, and the first trial that escapes them draws a
        `DesignWarning`. By default the space is learnt from the trials.
    then : optuna.samplers.BaseSampler, optional
        The sampler for later trials, such as ``TPESampler()``. By default those come in further
        batches of `n_trials`, which fill the gaps.
    seed : optional
        Anything that `numpy.random.default_rng` takes.

    Examples
    --------
    >>> from pydoe_mcd.optuna import DesignSampler
    >>> import optuna
    >>> def objective(trial):
    ...     solver = trial.suggest_categorical("solver", ["adam", "sgd"])
    ...     return trial.suggest_float("rate", 1e-4, 1, log=True) + (solver == "sgd")
    >>> study = optuna.create_study(sampler=DesignSampler(12, seed=0))
    >>> study.optimize(objective, n_trials=12)
    >>> sum(trial.params["solver"] == "sgd" for trial in study.trials)
    6
    """

    def __init__(
        self,
        n_trials: int,
        *,
        space: Space | None = None,
        then: BaseSampler | None = None,
        seed: Any = None,
    ) -> None:
        if isinstance(n_trials, bool) or not hasattr(n_trials, "__index__") or n_trials < 1:
            raise ValueError(f"n_trials must be a whole number of at least 1, got {n_trials!r}.")
        if not isinstance(space, Space | None):
            raise TypeError(f"space must be a Space, as from Space.from_optuna, got {space!r}.")
        if not isinstance(then, BaseSampler | None):
            raise TypeError(f"then must be a sampler, such as TPESampler(), got {then!r}.")
        self._n_trials, self._then = index(n_trials), then
        rng = np.random.default_rng(seed)
        self._seed = seed if isinstance(seed, int) else int(rng.integers(2**63))
        self._given = None if space is None else GivenSpace(space, self._seed)
        self._learnt = LearntSpace(self._seed, () if space is None else space.factors)

    @cached_property
    def _audit(self) -> Audit | None:
        return None if self._given is None else Audit(self._given)

    def _ledger(self, study: Study, trial: FrozenTrial) -> Ledger:
        batch_end = (trial.number // self._n_trials + 1) * self._n_trials
        return Ledger(study, trial, batch_end)

    def _successor(self, trial: FrozenTrial) -> BaseSampler | None:
        """Return the sampler that has taken over by this trial, if any."""
        return self._then if trial.number >= self._n_trials else None

    def infer_relative_search_space(
        self, study: Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        then = self._successor(trial)
        return then.infer_relative_search_space(study, trial) if then else {}

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        if then := self._successor(trial):
            return then.sample_relative(study, trial, search_space)
        return {
            name: self.sample_independent(study, trial, name, distribution)
            for name, distribution in search_space.items()
        }

    def sample_independent(
        self,
        study: Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        if then := self._successor(trial):
            return then.sample_independent(study, trial, param_name, param_distribution)
        ledger = self._ledger(study, trial)
        if self._given and self._given.has(ledger, param_name):
            return self._given.value(ledger, param_name, param_distribution)
        return self._learnt.value(ledger, param_name, param_distribution)

    def before_trial(self, study: Study, trial: FrozenTrial) -> None:
        if then := self._successor(trial):
            then.before_trial(study, trial)

    def after_trial(
        self, study: Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None
    ) -> None:
        if self._then:  # for planned trials too, since it may record their constraints
            self._then.after_trial(study, trial, state, values)
        if self._audit:
            is_planned = self._successor(trial) is None
            self._audit.check(self._ledger(study, trial), state, is_planned)

    def reseed_rng(self) -> None:
        """Reseed the later sampler. Planned trials differ anyway, since they share one plan."""
        if self._then:
            self._then.reseed_rng()

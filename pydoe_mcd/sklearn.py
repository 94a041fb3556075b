"""A search for scikit-learn that spreads its candidates evenly."""

import warnings
from collections.abc import Mapping, Sequence
from math import inf, prod
from numbers import Real
from typing import Any

import numpy as np

from pydoe_mcd import Choice, DesignWarning, Integer, Space
from pydoe_mcd._support.extras import optional_import

with optional_import("scikit-learn", "sklearn", "pydoe_mcd.sklearn"):
    from sklearn.model_selection import ParameterSampler, RandomizedSearchCV
    from sklearn.utils import check_random_state

__all__ = ["DesignSearchCV"]
_Candidate = dict[str, Any]


class DesignSearchCV(RandomizedSearchCV):  # type: ignore[misc]
    """``RandomizedSearchCV`` with a design in place of random draws.

    Each label gets its share of the candidates, and each distribution is covered evenly. The
    attributes and the methods are those of ``RandomizedSearchCV``.

    Parameters
    ----------
    estimator : estimator
        The model or the pipeline to tune.
    param_distributions : dict or list of dicts
        Maps each parameter to its values or to a SciPy distribution. A tuple holds values too.
        Numbers in rising or falling order are spread along that order. An object that has only
        ``rvs`` is drawn from at random, with a warning.
    n_iter : int
        The number of candidates.
    scoring, n_jobs, refit, cv, verbose, pre_dispatch, random_state, error_score, return_train_score
        As in ``RandomizedSearchCV``.

    Examples
    --------
    >>> from pydoe_mcd.sklearn import DesignSearchCV
    >>> from scipy.stats import loguniform
    >>> from sklearn.datasets import load_iris
    >>> from sklearn.svm import SVC
    >>> parameters = {"C": loguniform(0.01, 100), "kernel": ["rbf", "linear"]}
    >>> search = DesignSearchCV(SVC(), parameters, n_iter=8, random_state=0)
    >>> tried = search.fit(*load_iris(return_X_y=True)).cv_results_["params"]
    >>> sum(candidate["kernel"] == "rbf" for candidate in tried)
    4
    """

    def _run_search(self, evaluate_candidates: Any, *, callback_ctx: Any = None) -> None:
        candidates = _candidates(self.param_distributions, self.n_iter, self.random_state)
        if callback_ctx is None:  # scikit-learn has callbacks since 1.9
            evaluate_candidates(candidates)
            return
        fits = len(candidates) * self.n_splits_
        context = callback_ctx.subcontext(
            task_name="search", max_subtasks=fits, sequential_subtasks=False
        )
        context = context.call_on_fit_task_begin(estimator=self)
        evaluate_candidates(candidates, callback_ctx=context)
        context.call_on_fit_task_end(estimator=self)


def _candidates(param_distributions: Any, n_iter: int, random_state: Any) -> list[_Candidate]:
    random = ParameterSampler(param_distributions, n_iter, random_state=random_state)
    grids = [dict(sorted(grid.items())) for grid in random.param_distributions]
    sizes = [
        prod(inf if hasattr(values, "rvs") else len(values) for values in grid.values())
        for grid in grids
    ]
    is_invalid = 0 in sizes or any(isinstance(v, str) for grid in grids for v in grid.values())
    if sum(sizes) <= n_iter or is_invalid:  # every candidate, with scikit-learn's own messages
        return list(random)
    state = check_random_state(random_state)
    rng = np.random.default_rng(state.randint(2**31))
    counts = _shared_out(n_iter, np.array(sizes, float), rng)
    return [
        candidate
        for grid, count in zip(grids, counts, strict=True)
        if count
        for candidate in _design(grid, count, rng, state)
    ]


def _shared_out(total: int, sizes: Any, rng: np.random.Generator) -> list[int]:
    """Share the candidates among the dicts as random search does, but with no repeats.

    That is by their sizes if all hold only lists, and else equally.
    """
    weights = sizes if np.isfinite(sizes).all() else np.ones(len(sizes))
    counts, offsets = np.zeros(len(sizes), int), rng.uniform(0.25, 0.75, len(sizes))
    for _ in range(total):
        counts[np.where(counts < sizes, weights / (counts + offsets), -1).argmax()] += 1
    return list(map(int, counts))


def _design(grid: Mapping[str, Any], count: int, rng: Any, state: Any) -> list[_Candidate]:
    """Return the candidates of one dict. A list enters the design by its positions."""
    factors, drawn = {}, []
    for name, values in grid.items():
        if not hasattr(values, "rvs"):
            size = len(values)
            factors[name] = Integer(0, size - 1) if _is_ordered(values) else Choice(range(size))
        elif _is_factor(values):
            factors[name] = values
        else:
            drawn.append(name)
    if drawn:
        warnings.warn(
            f"The values of {', '.join(map(repr, drawn))} are drawn at random, since their "
            "quantiles are not known. To have them spread evenly, give a list or a SciPy "
            "distribution of one number.",
            DesignWarning,
            stacklevel=2,
        )
    runs: list[_Candidate] = [{} for _ in range(count)]
    if factors:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DesignWarning)  # a search need not try every label
            space = Space(factors)
            runs = space.records(space.sample(count, seed=rng, scramble=True, progress=False))

    def value(name: str, run: _Candidate) -> Any:
        if name in drawn:
            return grid[name].rvs(random_state=state)
        return run[name] if hasattr(grid[name], "rvs") else grid[name][run[name]]

    return [{name: value(name, run) for name in grid} for run in runs]


def _is_factor(distribution: Any) -> bool:
    try:
        return hasattr(distribution, "ppf") and bool(Space({"x": distribution}).factors)
    except (TypeError, ValueError):
        return False


def _is_ordered(values: Sequence[Any]) -> bool:
    if isinstance(values, range):
        return len(values) > 1
    if len(values) < 2 or not all(isinstance(v, Real) and not isinstance(v, bool) for v in values):
        return False
    steps = np.diff(np.array(values, float))
    return bool((steps >= 0).all() or (steps <= 0).all())

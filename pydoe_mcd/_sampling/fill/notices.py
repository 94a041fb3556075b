"""The warnings about what a fill had to give up."""

from collections.abc import Sequence

import numpy as np

from pydoe_mcd._cube.optimise.criteria import UNIFORM
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._model.target import Target
from pydoe_mcd._sampling.blocks.contract import MappedBlock
from pydoe_mcd._sampling.blocks.partition import Blocks
from pydoe_mcd._support.arguments import is_number
from pydoe_mcd._support.warnings import warn
from pydoe_mcd._support.wording import counted

from .aims import shortfalls
from .job import Job


def warn_of_what_gave_way(target: Target, blocks: Blocks, job: Job, old: Runs, new: Runs) -> None:
    """Warn of a criterion that was not applied in full, of repeats, and of missed aims.

    `job` is that of the offering blocks, while `old` and `new` have every factor.
    """
    settings, factors, mapped = job.settings, job.factors, blocks.mapped
    if settings.options.criterion not in (None, UNIFORM):
        _warn_of_criterion(job, mapped, new)
    old = old.distinct() if len(job.old) < len(old) else old  # as the job counts them
    all_runs = old.concat(new) if len(old) else new
    if job.cardinality is not None or (mapped and not _has_distinct_column(all_runs)):
        _warn_of_repeats(job, mapped, old, all_runs)
    if not settings.has_names:
        return
    # The planner's own warning of an inexact design has named a factor with too many levels.
    planner_warned = job.has_planner_warnings and not factors.level_shares()
    choices = zip(factors.categorical, factors.levels, strict=True)
    excused = {factors.names[j] for j, levels in choices if planner_warned and levels > job.count}
    for sentence in shortfalls(target, blocks, all_runs, len(old), excused):
        warn(sentence)


def _warn_of_criterion(job: Job, mapped: Sequence[MappedBlock], new: Runs) -> None:
    has_branches = job.completions is not None and len(job.factors) < len(new.factors)
    if job.held_positions or has_branches:
        which = "that the constraint involves" if job.held_positions else "with a condition"
        warn(
            f"The factors {which} are spread by {UNIFORM.name!r}. The criterion that was asked for "
            "arranges only the others."
        )
    if any(not block.parts for block in mapped):
        warn(
            "The criterion arranges the runs before they get their correlations, and little of it "
            f"may be left. Only {UNIFORM.name!r} carries over."
        )


def _has_distinct_column(runs: Runs) -> bool:
    """Tell whether some continuous factor differs in every run, so that no run repeats."""
    by_factor = zip(runs.factors.by_position, runs.columns, strict=True)
    return any(
        factor.indices is None and len(np.unique(column)) == len(runs)
        for factor, column in by_factor
    )


def _warn_of_repeats(job: Job, mapped: Sequence[MappedBlock], old: Runs, all_runs: Runs) -> None:
    cardinality = _study_cardinality(job, all_runs)
    distinct_count = all_runs.count_distinct()
    repeats = job.count - (distinct_count - old.count_distinct())
    if not repeats:
        return
    repeat_clause = (
        f"{counted(repeats, 'run')} of {job.count} {'repeats' if repeats == 1 else 'repeat'}"
    )
    is_counted = all(block.is_counted for block in job.blocks)
    if cardinality is None or distinct_count < cardinality:
        is_known = cardinality is not None and is_counted
        although = f", although {cardinality} different runs exist" if is_known else ""
        warn(f"{repeat_clause} another{although}: {_cause_of_repeats(job, mapped, all_runs)}.")
        return
    runs = counted(cardinality, "different run")
    limit_clause = f"Only {runs} {'exists' if cardinality == 1 else 'exist'}"
    if not is_counted:
        limit_clause = f"The search of the region found only {runs}"
    advice = "Use fewer runs, unless the simulator is random."
    advice += _advice_on_ranges(job) if job.settings.has_names else ""
    warn(f"{limit_clause}, so {repeat_clause} another. {advice}")


def _study_cardinality(job: Job, all_runs: Runs) -> int | None:
    """Return the number of distinct runs that exist, or None if it is unknown or infinite.

    With branches, they can only be counted if the study holds every row of the other factors.
    """
    if job.completions is None or job.cardinality is None:
        return job.cardinality
    rows = all_runs.select(job.factors).distinct()
    total = job.completions(rows).sum() if len(rows) == job.cardinality else np.inf
    return int(total) if total < np.inf else None


def _cause_of_repeats(job: Job, mapped: Sequence[MappedBlock], all_runs: Runs) -> str:
    if any(
        factor.has_stated_shares
        for factor in all_runs.factors.by_position
        if factor.indices is not None
    ):
        return "the weights or distributions ask for some runs more than once"
    if job.settings.strict:
        return f"an exact design needs that, unlike {job.settings.wording.not_strict}"
    if mapped or all_runs.missing:
        return "the factors' dependence on each other leaves no more room. Use fewer runs"
    return "the search did not reach the last unused ones. Use a few runs fewer"


def _advice_on_ranges(job: Job) -> str:
    """Return advice on the first list of two numbers, which may have been meant as a range."""
    for name, factor in job.factors.items():
        if len(factor.level_labels) == 2 and all(map(is_number, factor.level_labels)):
            return (
                f" Factor {name!r} is a list, so it has just those two values. For the range "
                "between them, write a tuple, (low, high)."
            )
    return ""

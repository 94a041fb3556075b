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
    """`job` is that of the offering blocks, and the runs have every factor."""
    settings, factors, mapped = job.settings, job.factors, blocks.mapped
    if settings.options.criterion not in (None, UNIFORM):
        _warn_of_criterion(job, mapped, new)
    old = old.distinct() if len(job.old) < len(old) else old  # as the job counts them
    whole = old.concat(new) if len(old) else new
    if job.cardinality is not None or (mapped and not _has_distinct_column(whole)):
        _warn_of_repeats(job, mapped, old, whole)
    if not settings.has_names:
        return
    # The planner's own warning of an inexact design has named a factor with too many levels.
    has_spoken = job.is_planned and settings.wording.warns_if_inexact and not factors.level_shares()
    choices = zip(factors.categorical, factors.levels, strict=True)
    excused = {factors.names[j] for j, levels in choices if has_spoken and levels > job.count}
    for sentence in shortfalls(target, blocks, whole, len(old), excused):
        warn(sentence)


def _warn_of_criterion(job: Job, mapped: Sequence[MappedBlock], new: Runs) -> None:
    has_branches = job.completions is not None and len(job.factors) < len(new.factors)
    if job.held or has_branches:
        which = "that the constraint involves" if job.held else "with a condition"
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
    by_kind = zip(runs.factors.by_position, runs.columns, strict=True)
    return any(kind.indices is None and len(np.unique(own)) == len(runs) for kind, own in by_kind)


def _warn_of_repeats(job: Job, mapped: Sequence[MappedBlock], old: Runs, whole: Runs) -> None:
    different, used = _different_runs(job, whole), whole.count_distinct()
    repeats = job.count - (used - old.count_distinct())
    if not repeats:
        return
    lost = f"{counted(repeats, 'run')} of {job.count} {'repeats' if repeats == 1 else 'repeat'}"
    is_counted = all(block.is_counted for block in job.blocks)
    if different is None or used < different:
        is_known = different is not None and is_counted
        although = f", although {different} different runs exist" if is_known else ""
        warn(f"{lost} another{although}: {_cause(job, mapped, whole)}.")
        return
    runs = counted(different, "different run")
    exist = f"Only {runs} {'exists' if different == 1 else 'exist'}"
    if not is_counted:
        exist = f"The search of the region found only {runs}"
    advice = "Use fewer runs, unless the simulator is random."
    advice += _list_for_range(job) if job.settings.has_names else ""
    warn(f"{exist}, so {lost} another. {advice}")


def _different_runs(job: Job, whole: Runs) -> int | None:
    """With branches, the runs can be counted if they hold every row of the other factors."""
    if job.completions is None or job.cardinality is None:
        return job.cardinality
    rows = whole.select(job.factors).distinct()
    total = job.completions(rows).sum() if len(rows) == job.cardinality else np.inf
    return int(total) if total < np.inf else None


def _cause(job: Job, mapped: Sequence[MappedBlock], whole: Runs) -> str:
    if any(kind.keeps_shares for kind in whole.factors.by_position if kind.indices is not None):
        return "the weights or distributions ask for some runs more than once"
    if job.settings.strict:
        return f"an exact design needs that, unlike {job.settings.wording.not_strict}"
    if mapped or whole.missing:
        return "the factors' dependence on each other leaves no more room. Use fewer runs"
    return "the search did not reach the last unused ones. Use a few runs fewer"


def _list_for_range(job: Job) -> str:
    for name, kind in job.factors.items():
        if len(kind.level_labels) == 2 and all(map(is_number, kind.level_labels)):
            return (
                f" Factor {name!r} is a list, so it has just those two values. For the range "
                "between them, write a tuple, (low, high)."
            )
    return ""

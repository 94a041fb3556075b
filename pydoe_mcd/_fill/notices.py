"""The warnings about what a fill had to give up."""

from .._factors.ranges import is_number
from .._factors.runs import Runs
from .._optimise.criteria import UNIFORM
from .._warnings import warn
from .._wording import counted
from .job import Job


def warn_of_what_gave_way(job: Job, new: Runs) -> None:
    settings, factors = job.settings, job.factors
    if job.held and settings.options.criterion not in (None, UNIFORM):
        warn(
            f"The factors that the constraint involves are spread by {UNIFORM.name!r}. The "
            "criterion that was asked for arranges only the others."
        )
    whole = job.old.then(new) if len(job.old) else new
    if job.different_runs is not None:
        _warn_of_repeats(job, whole)
    # The planner's own warning of an inexact design has named a factor with too many levels.
    has_spoken = job.is_planned and settings.wording.minds_inexact and not factors.level_shares()
    for block in job.blocks if settings.has_names else ():
        if not (has_spoken and max(block.factors.levels, default=0) > job.count):
            for sentence in block.shortfalls(whole.of(block.factors)):
                warn(sentence)


def _warn_of_repeats(job: Job, whole: Runs) -> None:
    different, used = job.different_runs or 0, whole.different_rows()
    repeats = job.count - (used - job.old.different_rows())
    if not repeats:
        return
    lost = f"{counted(repeats, 'run')} of {job.count} {'repeats' if repeats == 1 else 'repeat'}"
    if used < different:
        warn(f"{lost} another, although {different} different runs exist: {_cause(job)}.")
        return
    runs = counted(different, "different run")
    exist = f"Only {runs} {'exists' if different == 1 else 'exist'}"
    if not all(block.is_counted for block in job.blocks):
        exist = f"The search of the region found only {runs}"
    advice = "Use fewer runs, unless the simulator is random."
    advice += _list_for_range(job) if job.settings.has_names else ""
    warn(f"{exist}, so {lost} another. {advice}")


def _cause(job: Job) -> str:
    if any(kind.keeps_shares for kind in job.factors.kinds):
        return "the weights or distributions ask for some runs more than once"
    if job.settings.strict:
        return f"an exact design needs that, unlike {job.settings.wording.not_strict}"
    return "the search did not reach the last unused ones. Use a few runs fewer"


def _list_for_range(job: Job) -> str:
    for name, kind in job.factors.items():
        if len(kind.level_labels) == 2 and all(map(is_number, kind.level_labels)):
            return (
                f" Factor {name!r} is a list, so it has just those two values. For the range "
                "between them, write a tuple, (low, high)."
            )
    return ""

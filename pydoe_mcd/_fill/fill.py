"""The one road from a target and old runs to new runs."""

from dataclasses import replace

from .._factors.runs import Runs
from .._optimise.criteria import UNIFORM
from .._optimise.effort import can_anneal, require_within_limits
from .._plan.sizes import default_sizes
from .._quasi.thresholds import is_constructed
from .._target.pool import changing_verdicts
from .._target.target import Target
from .annealing import annealed
from .distinct import Distinctness, redrafted
from .job import Draft, Job, Settings
from .notices import warn_of_what_gave_way
from .starts import MOST_PAIRED, PlannedStart, constructed_start, dealt_start, refuse_weights


def fill(target: Target, old: Runs | None, count: int | None, settings: Settings) -> Runs:
    """Return `count` runs that complete the old ones, which the target must allow.

    The default count is the smallest exact size.
    """
    factors = target.factors
    old = Runs.none(factors) if old is None else old
    count = count or default_sizes(len(factors.numeric), factors.levels, 1)[0]
    _refuse_the_impossible(target, len(old) + count, settings)
    for binds_all in (False, True):  # the second, if a rule reads a factor that probes missed
        blocks = target.blocks(len(old) + count, settings.rng, binds_all=binds_all)
        job = _without_old_repeats(Job(blocks, old, count, settings))
        new = _paired(job)
        if target.allows(new).all():
            warn_of_what_gave_way(job, new)
            return new
    raise changing_verdicts()


def _refuse_the_impossible(target: Target, total: int, settings: Settings) -> None:
    factors, wording = target.factors, settings.wording
    if settings.strict and target.has_rules:
        raise ValueError(
            "An exact design fills the whole space, so it cannot keep to a constraint. "
            f"Use {wording.not_strict}, or drop the constraint."
        )
    if settings.strict:
        refuse_weights(factors, wording.not_strict)
    n, m = len(factors.numeric), len(factors.levels)
    require_within_limits(total, n, m, settings.options, wording.size)


def _without_old_repeats(job: Job) -> Job:
    """Count each old row once, if the study can still do without repeats."""
    different = job.different_runs
    if different is None or any(kind.keeps_shares for kind in job.factors.kinds):
        return job
    distinct = job.old.distinct()
    return replace(job, old=distinct) if len(distinct) + job.count <= different else job


def _paired(job: Job) -> Runs:
    options, may_repeat = job.settings.options, job.different_runs is not None
    if job.is_planned and not may_repeat:
        return PlannedStart(job, options).runs()
    draft = _start_for_annealing(job)
    if draft is None:
        start = PlannedStart(job, options).runs() if job.is_planned else constructed_start(job)
    else:
        start = draft.runs()
    common_rows = None
    if may_repeat:
        distinctness = Distinctness(job, start)
        distinctness.improve()
        start, common_rows = distinctness.runs(), distinctness.common_rows()
        draft = draft and redrafted(draft, start, job.held)
    if draft is None or not options.criterion:
        return start
    return annealed(job, draft, common_rows).runs()


def _start_for_annealing(job: Job) -> Draft | None:
    """Return None if the design is to be constructed."""
    options, n = job.settings.options, len(job.factors.numeric)
    if job.is_planned:
        if not options.criterion or is_constructed(options, job.count, n, job.factors.levels):
            return None
        return PlannedStart(job, replace(options, criterion=None, iterations=None)).draft()
    if options.criterion not in (None, UNIFORM):
        return dealt_start(job)
    larger_blocks = sum(not block.is_free for block in job.blocks)
    is_too_large = larger_blocks > 1 and job.total > MOST_PAIRED
    return None if is_too_large or not can_anneal(UNIFORM, job.total, n) else dealt_start(job)

"""Pair the rows that the blocks offer: make a start, remove its repeats, and anneal it."""

from dataclasses import replace

from pydoe_mcd._cube.optimise.criteria import UNIFORM
from pydoe_mcd._cube.optimise.effort import can_anneal
from pydoe_mcd._cube.spreading import is_dealt
from pydoe_mcd._model.factors.runs import Runs

from .annealing import annealed
from .construction import constructed
from .distinct import Distinctness
from .job import Draft, Job
from .starts import MAX_PAIRED_RUNS, PlannedStart, dealt_start

_MAX_ANNEALED_RUNS_WITH_OLD = 4000  # only the full kernel sees all that the old runs lack


def paired(job: Job) -> Runs:
    """Return the job's new runs, each with one row of every block."""
    options = job.settings.options
    if job.is_planned and job.cardinality is None:
        return PlannedStart(job, options).runs()
    if (draft := _start_for_annealing(job)) is not None:
        return improved(job, draft.runs(), draft)
    start = PlannedStart(job, options).runs() if job.is_planned else constructed(job)
    runs = improved(job, start, None)
    if job.cardinality is not None and job.settings.is_ordered_later:
        # Trades change the later copies of a row, but the ordering draws on a random order.
        runs = runs.take(job.settings.rng.permutation(job.count))
    return runs


def improved(job: Job, start: Runs, draft: Draft | None) -> Runs:
    """Remove the start's needless repeats. Then anneal it, given a draft of it and a criterion."""
    common_rows = None
    if job.cardinality is not None:
        distinctness = Distinctness(job, start)
        distinctness.improve()
        start, common_rows = distinctness.runs(), distinctness.common_rows()
        draft = draft and Draft.from_runs(start, job.held_positions, draft)
    if draft is None or not job.settings.options.criterion:
        return start
    return annealed(job, draft, common_rows).runs()


def without_old_repeats(job: Job) -> Job:
    """Return the job with each old run counted once, if the study can then avoid new repeats."""
    cardinality = job.cardinality
    if (
        cardinality is None
        or job.completions
        or any(factor.has_stated_shares for factor in job.factors.by_position)
    ):
        return job
    distinct = job.old.distinct()
    return replace(job, old=distinct) if len(distinct) + job.count <= cardinality else job


def _start_for_annealing(job: Job) -> Draft | None:
    """Return the draft to start from, or None if the design is made without annealing here."""
    options, n = job.settings.options, len(job.factors.numeric)
    if job.is_planned:
        if not options.criterion or is_dealt(options, job.count, n, job.factors.levels):
            return None
        return PlannedStart(job, replace(options, criterion=None, iterations=None)).draft()
    if options.criterion not in (None, UNIFORM):
        return dealt_start(job)
    return dealt_start(job) if job.total <= _max_annealed_runs(job) else None


def _max_annealed_runs(job: Job) -> int:
    """Return the size of study beyond which construction is as good as annealing, and quicker.

    A user who sets `iterations` asks for annealing, which lifts the limit where that is possible.
    """
    if not can_anneal(UNIFORM, job.total, len(job.factors.numeric)):
        return 0
    if sum(not block.is_free for block in job.blocks) > 1:
        return MAX_PAIRED_RUNS
    if job.settings.options.iterations is not None:
        return job.total
    return _MAX_ANNEALED_RUNS_WITH_OLD if len(job.old) else MAX_PAIRED_RUNS

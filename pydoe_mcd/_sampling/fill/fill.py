"""The entry point, which every design with named factors or old runs goes through."""

from pydoe_mcd._cube.optimise.criteria import UNIFORM
from pydoe_mcd._cube.optimise.effort import require_within_limits
from pydoe_mcd._cube.plan.sizes import default_sizes
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._model.target import Target
from pydoe_mcd._sampling.blocks.partition import Blocks, partition
from pydoe_mcd._sampling.pools.pool import changing_verdicts

from .aliasing import without_aliasing
from .job import Job, Settings
from .mapping import mapped_fill
from .notices import warn_of_what_gave_way
from .starts import refuse_weights
from .weak_spots import count_weak_spots

_MAX_JUDGED_RUNS = 128  # a larger design is slower to draw again, and its pairs have more runs
_MAX_DRAWS = 6


def fill(target: Target, old: Runs | None, count: int | None, settings: Settings) -> Runs:
    """Return `count` new runs, with which the study comes closest to the target.

    The target must allow the old runs. The default count is the smallest size of an exact design.
    """
    factors = target.factors
    old = target.conditions.mark_missing(Runs.empty(factors) if old is None else old)
    count = count or default_sizes(len(factors.numeric), factors.levels, 1)[0]
    total = len(old) + count
    _refuse_the_impossible(target, total, settings)
    maps_rules = settings.options.criterion in (None, UNIFORM)  # a map would spoil any other
    # The second pass is for a rule that reads a factor which the probes missed, and for a mixture
    # that is infeasible at some values of its deciders.
    for binds_all in (False, True):
        blocks = partition(
            target,
            total,
            settings.rng,
            binds_all=binds_all,
            maps_rules=maps_rules,
            is_scrambled=settings.options.scrambled,
        )
        job, new = _soundest_draw(target, blocks, old, count, settings)
        if target.allows(new).all():
            warn_of_what_gave_way(target, blocks, job, old, new)
            return new
    raise changing_verdicts()


def _soundest_draw(
    target: Target, blocks: Blocks, old: Runs, count: int, settings: Settings
) -> tuple[Job, Runs]:
    """Fill the blocks. A small first design under rules is drawn again while it has weak spots.

    A scrambled one is not, as choosing among draws would bias its averages.
    """
    options = settings.options
    is_judged = target.dependence and options.criterion == UNIFORM and not options.scrambled
    if not is_judged or len(old) or count > _MAX_JUDGED_RUNS:
        return _draw(target, blocks, old, count, settings)
    draws, weak_spots = [], []
    for _ in range(_MAX_DRAWS):
        job, new = _draw(target, blocks, old, count, settings)
        draws.append((job, new))
        weak_spots.append(count_weak_spots(new, blocks))
        if not weak_spots[-1]:
            break
    return draws[weak_spots.index(min(weak_spots))]


def _draw(
    target: Target, blocks: Blocks, old: Runs, count: int, settings: Settings
) -> tuple[Job, Runs]:
    job, new = mapped_fill(target, blocks, old, count, settings)
    if job.has_planner_warnings:  # they describe these very runs
        return job, new
    return job, without_aliasing(target, blocks, old, new, settings.rng)


def _refuse_the_impossible(target: Target, total: int, settings: Settings) -> None:
    factors, wording = target.factors, settings.wording
    if settings.strict and target.dependence:
        raise ValueError(
            f"An exact design fills the whole space, so it cannot keep to {target.dependence}. "
            f"Use {wording.not_strict}."
        )
    if settings.strict:
        refuse_weights(factors, wording.not_strict)
    n, m = len(factors.numeric), len(factors.levels)
    require_within_limits(total, n, m, settings.options, wording.size)

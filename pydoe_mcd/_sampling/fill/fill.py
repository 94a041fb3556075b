"""The entry point, which every design with named factors or old runs goes through."""

from pydoe_mcd._cube.optimise.criteria import UNIFORM
from pydoe_mcd._cube.optimise.effort import require_within_limits
from pydoe_mcd._cube.plan.sizes import default_sizes
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._model.target import Target
from pydoe_mcd._sampling.blocks.partition import partition
from pydoe_mcd._sampling.pools.pool import changing_verdicts

from .aliasing import without_aliasing
from .job import Settings
from .mapping import mapped_fill
from .notices import warn_of_what_gave_way
from .starts import refuse_weights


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
        job, new = mapped_fill(blocks, old, count, settings)
        if not job.has_planner_warnings:  # which describe these very runs
            new = without_aliasing(target, blocks, old, new, settings.rng)
        if target.allows(new).all():
            warn_of_what_gave_way(target, blocks, job, old, new)
            return new
    raise changing_verdicts()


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

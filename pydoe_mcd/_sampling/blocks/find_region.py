"""Find the pool that stands for a rule's region, and the kind of block that suits it."""

from math import prod
from typing import NamedTuple

from pydoe_mcd._model.factors.named import Factors
from pydoe_mcd._model.rules.constraints import Rule
from pydoe_mcd._sampling.pools.pool import Pool, feasible_pool
from pydoe_mcd._sampling.pools.prior import Prior
from pydoe_mcd._support.types import Rng

from .blends import Blends, blending, has_blends
from .region import Region

# A pool of blends with too few distinct rows is sampled again, at a larger size.
_GROWTH_MARGIN = 2  # times the growth that the pool needs
_MAX_GROWTH_FACTOR = 16
_MAX_GROWN_POINTS = 2**20


class FoundRegion(NamedTuple):
    """A pool, and the class of block that is to be built on it."""

    pool: Pool
    block_class: type[Region]


def find_region(
    rule: Rule,
    prior: Prior,
    study_factors: Factors,
    total: int,
    size: int,
    rng: Rng,
    *,
    binds_all: bool,
    is_scrambled: bool = False,
) -> FoundRegion | None:
    """Search the rule's region for about `size` points, for a study of `total` runs.

    Return None if no factor is seen to change the rule's verdict.
    """
    pool = feasible_pool(rule, prior, size, rng, binds_all=binds_all, is_scrambled=is_scrambled)
    if pool is None:
        return None
    if not has_blends(pool, rule, prior):
        return FoundRegion(pool, Region)
    other_indices = [
        factor.indices for name, factor in study_factors.items() if name not in pool.rows.factors
    ]
    capacity = min(
        prod(total if indices is None else len(indices) for indices in other_indices), total
    )
    blended, shortage = blending(pool, rule, prior, total, capacity)
    larger_size = min(
        int(size * min(_GROWTH_MARGIN * shortage, _MAX_GROWTH_FACTOR)), _MAX_GROWN_POINTS
    )
    if shortage > 1 and larger_size > size:
        pool = (
            feasible_pool(
                rule, prior, larger_size, rng, binds_all=binds_all, is_scrambled=is_scrambled
            )
            or pool
        )
        blended = blending(pool, rule, prior, total, capacity).pool
    return FoundRegion(blended, Blends)

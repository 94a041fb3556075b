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

_SPARE_GROWTH, _MAX_GROWTH = 2, 16  # of a pool that is short: beyond its need, and in all
_LARGEST_GROWN = 2**20  # points


class Found(NamedTuple):
    pool: Pool
    kind: type[Region]


def find_region(
    rule: Rule,
    prior: Prior,
    study: Factors,
    total: int,
    size: int,
    rng: Rng,
    *,
    binds_all: bool,
    is_scrambled: bool = False,
) -> Found | None:
    """Search for about `size` points, for a study of `total` runs with these factors.

    Return None if no factor can change the rule's verdict.
    """
    pool = feasible_pool(rule, prior, size, rng, binds_all=binds_all, is_scrambled=is_scrambled)
    if pool is None:
        return None
    if not has_blends(pool, rule, prior):
        return Found(pool, Region)
    others = [kind.indices for name, kind in study.items() if name not in pool.rows.factors]
    room = min(prod(total if values is None else len(values) for values in others), total)
    blended, shortage = blending(pool, rule, prior, total, room)
    larger = min(int(size * min(_SPARE_GROWTH * shortage, _MAX_GROWTH)), _LARGEST_GROWN)
    if shortage > 1 and larger > size:
        pool = (
            feasible_pool(rule, prior, larger, rng, binds_all=binds_all, is_scrambled=is_scrambled)
            or pool
        )
        blended = blending(pool, rule, prior, total, room).pool
    return Found(blended, Blends)

"""What a picture shows of the region where runs fail."""

import numpy as np

from pydoe_mcd._analysis.tables import places
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._report.findings.contents import FailurePicture, MainEffect
from pydoe_mcd._support.types import Bools, Floats

from .cluster import Cluster

_SHOWN_RUNS = 2000
_BINS = 24


def failure_picture(cluster: Cluster, failed: Runs, effects: list[MainEffect]) -> FailurePicture:
    sample, names = cluster.sample, failed.factors.names
    is_inside, failed = cluster.region.holds(sample), failed.take(slice(_SHOWN_RUNS))
    sampled = [places(sample, name) for name in names]
    shares = [
        _failing_shares(along, is_inside, effect.places, has_labels=bool(effect.labels))
        for along, effect in zip(sampled, effects, strict=True)
    ]
    in_region = [failed.factors.position(name) for name in cluster.region.factors.names]
    by_sway = sorted(in_region, key=lambda j: -np.ptp(shares[j]) if len(shares[j]) else 0)
    others = [j for j in range(len(names)) if j not in in_region]
    axes = tuple(sorted([*by_sway, *others][:2], key=lambda j: bool(effects[j].labels)))
    return FailurePicture(
        [places(failed, name) for name in names],
        [share if j in in_region else np.zeros_like(share) for j, share in enumerate(shares)],
        axes,
        [sampled[j][is_inside] for j in axes],
    )


def _failing_shares(along: Floats, is_inside: Bools, at: Floats, *, has_labels: bool) -> Floats:
    """Return the share of the target that fails, at some places on a factor's axis."""
    exists = ~np.isnan(along)
    along, is_inside = along[exists], is_inside[exists]
    if not len(along):
        return np.zeros(len(at))
    edges = np.unique(along if has_labels else np.quantile(along, np.linspace(0, 1, _BINS, False)))
    bins, wanted = (np.searchsorted(edges, part, "right").clip(1) - 1 for part in (along, at))
    return (np.bincount(bins, is_inside) / np.bincount(bins).clip(1))[wanted]

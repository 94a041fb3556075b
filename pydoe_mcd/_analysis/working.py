"""Leave the region in which runs fail out of a target."""

from typing import NamedTuple

import numpy as np

from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._model.results import Results
from pydoe_mcd._model.target import Target
from pydoe_mcd._support.arguments import shown
from pydoe_mcd._support.types import Rng
from pydoe_mcd._support.warnings import warn
from pydoe_mcd._support.wording import counted

from .failures import FailureRegion, failure_region
from .quadrature import Quadrature
from .region_text import describe_region

_SAMPLE_SIZE = 2**12


class Cluster(NamedTuple):
    region: FailureRegion
    sentences: str  # that say where it is


def failure_cluster(target: Target, runs: Runs, results: Results, rng: Rng) -> Cluster | None:
    """Return the part of the target in which the runs fail, if they fail in one."""
    if not results.has_failed.any():
        return None
    if not results.is_done.any():
        raise ValueError(
            f"No run has a number for the result {shown(results.name)}, so all count as failed. "
            "Check the column. Write pending for a run that is still to come."
        )
    runs, has_failed = runs.take(~results.is_pending), results.has_failed[~results.is_pending]
    region = failure_region(runs, has_failed, rng)
    if region is None:
        return None
    sample = Quadrature(target).runs(_SAMPLE_SIZE, rng).select(region.factors)
    is_inside = region.holds(sample)
    if is_inside.all() or not is_inside.any():
        return None
    run_is_inside = region.holds(runs)
    sentences = (
        f"Runs tend to fail {describe_region(sample, is_inside)}: "
        f"{np.count_nonzero(has_failed & run_is_inside)} of "
        f"{counted(int(run_is_inside.sum()), 'run')} in that region failed, and "
        f"{np.count_nonzero(has_failed & ~run_is_inside)} of {np.count_nonzero(~run_is_inside)} "
        f"elsewhere. It is {max(is_inside.mean(), 0.01):.0%} of the space."
    )
    return Cluster(region, sentences)


def around_failures(target: Target, old: Runs, results: Results) -> tuple[Target, Runs]:
    """Return the target for added runs, and the old runs that count as done.

    Runs that failed at random leave gaps to fill again. Where they failed in a region, those near
    its edge keep their places, or new runs would be drawn to just where failure is likeliest.
    """
    cluster = failure_cluster(target, old, results, np.random.default_rng(0))
    if cluster is None:
        return target, old.take(~results.has_failed)
    warn(f"{cluster.sentences} New runs keep out of there.")
    return target.with_rule(cluster.region.rule()), old

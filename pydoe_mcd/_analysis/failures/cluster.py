"""Leave the region in which runs fail out of a target."""

from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

import numpy as np

from pydoe_mcd._analysis.quadrature import Quadrature
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._model.results import Results
from pydoe_mcd._model.target import Target
from pydoe_mcd._report.findings.problems import Failures
from pydoe_mcd._support.arguments import shown
from pydoe_mcd._support.types import Bools, Rng
from pydoe_mcd._support.warnings import warn
from pydoe_mcd._support.wording import listed

from .description import Description, any_of, describe_region, written
from .region import Part, Region
from .search import failure_region

_SAMPLE_SIZE = 2**12


class Cluster(NamedTuple):
    region: Region
    sample: Runs  # of the whole target
    problem: Failures


def failure_cluster(target: Target, runs: Runs, results: Results, rng: Rng) -> Cluster | None:
    """Return the part of the target in which the runs fail, if they fail in one."""
    if not results.has_failed.any():
        return None
    if not results.is_done.any():
        raise ValueError(
            f"No run has a number for the result {shown(results.name)}, so all count as failed. "
            "Check the column. Write pending for a run that is still to come."
        )
    # A run that breaks the constraint may fail for that, and tells nothing of the target.
    counts = ~results.is_pending & target.allows(runs, is_rounded=True)
    runs, has_failed = runs.take(counts), results.has_failed[counts]
    if (region := failure_region(runs, has_failed, rng)) is None:
        return None
    sample = Quadrature(target).runs(_SAMPLE_SIZE, rng)
    parts = [part for part in region.parts if part.holds(sample).any()]
    if not parts or region.holds(sample).all():
        return None
    region = Region.of(parts)
    return Cluster(region, sample, _worded(region, sample, runs, has_failed))


def _worded(region: Region, sample: Runs, runs: Runs, has_failed: Bools) -> Failures:
    found = [_described(part, sample, runs, has_failed) for part in region.parts]
    holds: Callable[[Runs], Bools] = region.holds
    where = f"at some values of {listed(list(map(written, region.factors.names)))}"
    if all(found):
        text, holds, _ = any_of(list(filter(None, found)))
        is_negation = len(found) == 1 and text.startswith("not (")
        where = f"{f'unless {text[5:-1]}' if is_negation else f'where {text}'}, or about there"
    is_inside = holds(runs)
    inside, outside = (
        (int(has_failed[side].sum()), int(side.sum())) for side in (is_inside, ~is_inside)
    )
    return Failures(where, inside, outside, float(holds(sample).mean()))


def _described(part: Part, sample: Runs, runs: Runs, has_failed: Bools) -> Description | None:
    """The runs that the part explains weigh as much as the sample, so the words suit them too."""
    explained = np.flatnonzero(part.holds(runs) == has_failed)
    both = sample.concat(runs.take(np.resize(explained, len(sample))))
    return describe_region(both.select(part.factors), part.holds(both))


def around_failures(target: Target, old: Runs, results: Results) -> tuple[Target, Runs]:
    """Return the target for added runs, and the old runs that count as done.

    Runs that failed at random leave gaps to fill again. Where they failed in a region, those near
    its edge keep their places, or new runs would be drawn to just where failure is likeliest.
    """
    cluster = failure_cluster(target, old, results, np.random.default_rng(0))
    if cluster is None:
        return target, old.take(~results.has_failed)
    warn(f"{cluster.problem.finding} New runs keep out of there.")
    return reduce(Target.with_rule, cluster.region.rules(), target), old

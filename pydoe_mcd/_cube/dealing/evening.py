"""Even a design's points in rounds, within a budget of work.

The first round corrects `moments` of high degree, which smooths the plot of each pair of columns.
Later ones correct only the low degrees that matter most for averages, and so disturb the points
less and less. Rounds on the `corners` in between restore the fine detail that those moves blur.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from pydoe_mcd._support.types import Floats

from .moments import Degrees, move_groups
from .partitions import Partition

MAX_HELD_COLUMNS = 64


class Round(NamedTuple):
    """One move of all points."""

    degree: int  # the highest of its moments, or 0 for a round on the corners
    is_overall: bool = False  # it leaves the levels alone, and so moves the points least


_CORNERS, _OVERALL = Round(0), Round(1, is_overall=True)
# The rounds after the first, from the most thorough to the quickest. Each stage corrects the
# moments of some degree, and then spends so many rounds on the corners.
_STAGES = (
    ((4, 0), (3, 0), (3, 2), (2, 2), (2, 5), (1, 5), (1, 5), (1, 0)),
    ((3, 0), (3, 2), (2, 2), (2, 3), (1, 3), (1, 0)),
    ((3, 2), (2, 2), (1, 0)),
    ((2, 2), (1, 0)),
    ((2, 0), (1, 0)),
    ((1, 0),),
    (),
)
_FIRST_DEGREES = (24, 16, 12, 8, 6, 4, 3, 2, 1)
_FIRST_SHARE = 0.5  # of the budget
# Work is counted in nanoseconds, roughly, and never timed.
_WORK_PER_COLUMN, _MAX_WORK = 2 * 10**8, 10**10
_SETTLING_WORK, _CORNER_WORK, _CORNER_WORK_PER_COLUMN = 30, 60, 3  # per value


class Evening(NamedTuple):
    """What is to be even: each part of the `partitions`, also against the `held` columns."""

    partitions: Sequence[Partition]
    held: Floats  # a row per column in [0, 1] that stays as it is; there may be none
    # Columns that follow each other bias an average, by about 1 / runs. To avoid that, each column
    # is only evened in itself and against the held ones.
    is_unbiased: bool = False
    is_required: bool = False  # nothing else spreads the levels, so one round overrides the budget

    def applied(self, points: Floats, settled: Callable[[Floats], Floats]) -> Floats:
        """Return better points, with a row per column.

        `settled` gives the places that runs with such points would get in the design. From the
        second round on, those are measured, so the rounds also make up for what settling adds.
        """
        for number, step in enumerate(self._schedule(*points.shape)):
            moves = self._moves(settled(points) if number else points, step)
            moves += points
            points = moves.clip(0, 1, out=moves)
        return points

    def _moves(self, places: Floats, step: Round) -> Floats:
        if step == _CORNERS:
            from .corners import corner_moves

            return corner_moves(places)
        moved = places.copy()
        for partition in self._partitions_of(step):
            degrees = partial(self._degrees, partition, len(places), step.degree)
            move_groups(moved, self.held, partition.groups, degrees)
        moved -= places
        return moved

    def _partitions_of(self, step: Round) -> Sequence[Partition]:
        return self.partitions[-1:] if step.is_overall else self.partitions

    def _degrees(self, partition: Partition, n: int, degree: int, size: int) -> Degrees:
        """Return the moments that a round corrects in a group of `size` runs."""
        partners = n - 1 if partition.has_products and not self.is_unbiased else 0
        return Degrees.within(min(degree, partition.max_degree), size, partners, len(self.held))

    def _schedule(self, n: int, runs: int) -> list[Round]:
        """Return the most thorough rounds that the budget allows."""
        budget = min(_WORK_PER_COLUMN, _MAX_WORK / n) / runs
        has_corners = n > 1 and not self.is_unbiased and not len(self.held)
        firsts = (Round(degree) for degree in _FIRST_DEGREES)
        max_first_work = _FIRST_SHARE * budget
        first = next((step for step in firsts if self._work(n, step) <= max_first_work), Round(1))
        for stages in _STAGES:
            rounds = [first]
            for degree, corner_rounds in stages:
                rounds += [Round(degree), *[_CORNERS] * (corner_rounds if has_corners else 0)]
            rounds += [_OVERALL] * (len(stages) // 2)
            if sum(self._work(n, step) for step in rounds) <= budget:
                return rounds
        return [first] if self.is_required else []

    def _work(self, n: int, step: Round) -> float:
        """Return the work of a round, per value."""
        if step == _CORNERS:
            return _SETTLING_WORK + _CORNER_WORK + _CORNER_WORK_PER_COLUMN * n
        all_degrees = (
            self._degrees(partition, n, step.degree, int(partition.groups.sizes.max()))
            for partition in self._partitions_of(step)
        )
        return _SETTLING_WORK + sum(degrees.work(n, len(self.held)) for degrees in all_degrees)

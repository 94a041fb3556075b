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
_CORNERS = 0  # in a schedule, where the other rounds stand as their highest degree
_SCHEDULES = (  # for the rounds after the first, from the most thorough to the quickest
    (3, 3, *[_CORNERS] * 3, 2, *[_CORNERS] * 3, 2, *[_CORNERS] * 5, 1, 1, 1),
    (3, 3, _CORNERS, _CORNERS, 2, _CORNERS, _CORNERS, 2, _CORNERS, _CORNERS, _CORNERS, 1),
    (3, _CORNERS, _CORNERS, 2, _CORNERS, _CORNERS, 1),
    (2, _CORNERS, _CORNERS, 1),
    (2, 1),
    (1,),
    (),
)
_FIRST_DEGREES = (24, 16, 12, 8, 6, 4, 3, 2, 1)
_FIRST_SHARE = 0.5  # of the budget
# Work is counted in nanoseconds, roughly, and never timed.
_WORK_PER_COLUMN = 2 * 10**8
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
        for number, degree in enumerate(self._schedule(*points.shape)):
            moves = self._moves(settled(points) if number else points, degree)
            moves += points
            points = moves.clip(0, 1, out=moves)
        return points

    def _moves(self, places: Floats, degree: int) -> Floats:
        if degree == _CORNERS:
            from .corners import corner_moves

            return corner_moves(places)
        moved = places.copy()
        for partition in self.partitions:
            degrees = partial(self._degrees, partition, len(places), degree)
            move_groups(moved, self.held, partition.groups, degrees)
        moved -= places
        return moved

    def _degrees(self, partition: Partition, n: int, degree: int, size: int) -> Degrees:
        """Return the moments that a round corrects in a group of `size` runs."""
        partners = n - 1 if partition.has_products and not self.is_unbiased else 0
        return Degrees.within(min(degree, partition.max_degree), size, partners, len(self.held))

    def _schedule(self, n: int, runs: int) -> list[int]:
        """Return the most thorough rounds that the budget allows."""
        budget = _WORK_PER_COLUMN / runs
        has_corners = n > 1 and not self.is_unbiased and not len(self.held)
        affordable = (d for d in _FIRST_DEGREES if self._work(n, [d]) <= _FIRST_SHARE * budget)
        first = next(affordable, 1)
        schedules = (
            [first, *(degree for degree in later if degree != _CORNERS or has_corners)]
            for later in _SCHEDULES
        )
        fallback = [first] if self.is_required else []
        return next((rounds for rounds in schedules if self._work(n, rounds) <= budget), fallback)

    def _work(self, n: int, rounds: Sequence[int]) -> float:
        """Return the work of these rounds, per value."""
        work: float = _SETTLING_WORK * len(rounds)
        for degree in rounds:
            if degree == _CORNERS:
                work += _CORNER_WORK + _CORNER_WORK_PER_COLUMN * n
                continue
            for partition in self.partitions:
                degrees = self._degrees(partition, n, degree, int(partition.groups.sizes.max()))
                work += degrees.work(n, len(self.held))
        return work

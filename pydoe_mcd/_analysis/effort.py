"""How much work one result gets."""

from typing import NamedTuple

_MANY_RESULTS = 16


class Effort(NamedTuple):
    members: int  # of a model, that are tested
    grid_points: int  # at most
    drawn_points: int  # of a grid, at which draws are evaluated

    @classmethod
    def among(cls, results: int) -> "Effort":
        """Less effort widens the narrowest intervals, which include the error of integration."""
        if results > _MANY_RESULTS:
            return cls(members=2, grid_points=2**10, drawn_points=2**8)
        return cls(members=3, grid_points=2**13, drawn_points=2**10)

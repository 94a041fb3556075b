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
        return cls(2, 2**10, 2**8) if results > _MANY_RESULTS else cls(3, 2**13, 2**10)

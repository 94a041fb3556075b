"""The general construction of Section 3.1, from vectors to arrays."""

import numpy as np

from pydoe_mcd._cube.algebra.field import Field
from pydoe_mcd._cube.algebra.linear import evaluate, linear_array
from pydoe_mcd._support.design import Layout
from pydoe_mcd._support.types import Ints

from .generators import complete_generators, first_generators


def space_filling_generators(field: Field, z: Ints, x: Ints) -> Ints:
    """Return generators that give the grids of Propositions 4 and 5."""
    k, u = x.shape
    if u == 1 or k == 0:
        return np.empty((k, u - 1, u), np.int64)
    return complete_generators(field, x, first_generators(field, z, x))


def build(field: Field, z: Ints, generators: Ints) -> Layout:
    """Build the layout by Steps 1 and 2.

    Inside a bin, the runs stand in the order of the first factor's levels.
    """
    ranks = np.empty((len(generators), field.order ** z.shape[1]), np.int32)
    for column, basis in zip(ranks, generators, strict=True):
        column[:] = evaluate(field, np.concatenate([basis, z[:1]]))
    return Layout(linear_array(field, z), ranks)

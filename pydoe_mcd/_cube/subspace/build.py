"""The general construction of Section 3.1, from vectors to arrays."""

import numpy as np

from pydoe_mcd._cube.algebra.field import Field
from pydoe_mcd._cube.algebra.linear import evaluate, linear_array
from pydoe_mcd._support.design import Layout
from pydoe_mcd._support.types import Ints


def build(field: Field, z: Ints, generators: Ints) -> Layout:
    """Build the layout by Steps 1 and 2.

    Inside a bin, the runs stand in the order of the first factor's levels.
    """
    ranks = np.empty((len(generators), field.order ** z.shape[1]), np.int32)
    for column, basis in zip(ranks, generators, strict=True):
        column[:] = evaluate(field, np.concatenate([basis, z[:1]]))
    return Layout(linear_array(field, z), ranks)

"""Count short words, the dependent sets of z vectors and first generators (minimum aberration).

A tie is a word that breaks a grid: two generators and a z, or for s = 2 also three generators.
"""

import numpy as np

from pydoe_mcd._cube.algebra.field import Field
from pydoe_mcd._cube.algebra.linear import normalise, null_space
from pydoe_mcd._support.integers import from_digits
from pydoe_mcd._support.types import Bools, Ints

_MAX_LOOKUPS = 768  # per generator, for words of length 4: more compare more points, more slowly


class Words:
    """The words of a growing list of first generators, given as normalised points."""

    def __init__(self, field: Field, z: Ints) -> None:
        self._field, self._chosen, self._m = field, z, len(z)
        self._z_normals = null_space(field, z)
        # By a point's digits: the lines through two chosen points that it lies on, and the ties.
        self._lines, self._ties = np.zeros((2, 2 * field.order ** (z.shape[1] - 1)), np.int16)
        left, right = np.triu_indices(len(z), 1)
        np.add.at(self._lines, self._between(z[left], z[right]), 1)
        # Ties, words of length 3, words of length 4, and generators that added no rank.
        self.pattern = np.zeros(4, np.int64)

    def would_tie(self, points: Ints) -> Bools:
        return self._ties[from_digits(points, self._field.order)] > 0

    def is_unbeatable(self) -> bool:
        """Tell whether no word is as short as 4, or as 3 in a plane, where any 4 points are one."""
        return not self.pattern[: min(self._chosen.shape[1] - 1, 3)].any()

    def take_best(self, points: Ints) -> int:
        """Choose the point that adds least to `pattern`, and return its index."""
        field, chosen, m = self._field, self._chosen, self._m
        s, u = field.order, points.shape[1]
        codes = from_digits(points, s)
        ties, triples = self._ties[codes], self._lines[codes]
        if len(self._z_normals):
            # In the span of the z vectors, a generator keeps each combination to one stratum.
            triples = triples + ~field.dot(points, self._z_normals).any(axis=1)
        shortlist = np.lexsort([triples, ties])[: 1 + _MAX_LOOKUPS // (len(chosen) * (s - 1))]
        lines = self._between(points[shortlist, None], chosen)
        quadruples = self._lines[lines].sum(axis=(1, 2))
        in_span = np.ones(len(shortlist), bool)
        if len(chosen) < m + u:
            in_span[:] = ~field.dot(points[shortlist], null_space(field, chosen)).any(axis=1)
        added = np.array([ties[shortlist], triples[shortlist], quadruples, in_span])
        best = np.lexsort(added[::-1])[0]
        self.pattern += added[:, best]
        np.add.at(self._lines, lines[best], 1)
        np.add.at(self._ties, lines[best] if s == 2 else lines[best, :m], 1)
        self._chosen = np.concatenate([chosen, points[shortlist[best], None]])
        return int(shortlist[best])

    def _between(self, a: Ints, b: Ints) -> Ints:
        """Return the s - 1 further points of each line through `a` and `b`, along a last axis."""
        field = self._field
        multiples = field.multiply(b[..., None, :], np.arange(1, field.order)[:, None])
        return from_digits(normalise(field, field.add(a[..., None, :], multiples)), field.order)

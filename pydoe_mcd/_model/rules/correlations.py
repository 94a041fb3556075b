"""The rank correlations that a user asks for, and those that runs have."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations
from math import comb
from typing import Any, NamedTuple

import numpy as np

from pydoe_mcd._model.factors.named import Factors
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._support.arguments import is_number, shown
from pydoe_mcd._support.types import Floats
from pydoe_mcd._support.wording import listed

from .spearman import mid_ranks, spearman
from .ties import connected_groups

_MAX_LISTED_FACTORS = 256
_ACCEPTED_FORMS = (
    "a dict such as {('porosity', 'permeability'): 0.8}, a DataFrame, or the path of a CSV file"
)
_EIGENVALUE_TOLERANCE = 1e-3  # how far below 0 rounding a valid matrix may push an eigenvalue
_MAX_SUBSETS = 50_000  # of one size, that are tried for a conflict
_MAX_SHOWN_PAIRS = 45  # in a message: all the pairs of ten factors
_PROJECTIONS = 200  # iterations of Higham's method
_MIN_TOLERANCE = 0.01  # of a correlation, however many runs there are
_UNCORRELATED_MULTIPLIER = 3  # widens the tolerance of a pair that is to have no correlation


def tolerance(runs: int, wanted: float = 1) -> float:
    """Return the largest miss of a wanted correlation that is not worth a warning."""
    return max(_MIN_TOLERANCE, 1 / runs) * (1 if wanted else _UNCORRELATED_MULTIPLIER)


class Miss(NamedTuple):
    """The correlation that a pair of factors has in some runs, beside the wanted correlation."""

    pair: tuple[Any, Any]
    reached: float  # NaN if the runs have none
    wanted: float

    def __str__(self) -> str:
        first, second = map(shown, self.pair)
        reached = round(self.reached, 3) + 0  # never -0.000
        return f"{first} and {second} have {reached:.3f}, where {self.wanted:g} is asked for"

    def summary(self) -> str:
        if np.isnan(self.reached):
            return "none can be measured"
        return f"largest miss {abs(self.reached - self.wanted):.4f}: {self}"


class Correlations:
    """The wanted Spearman correlations of pairs of factors. A pair that is not listed has 0.

    `pairs` holds the correlations other than 0. `listed` holds every factor that the user named,
    even if only with a correlation of 0.
    """

    def __init__(self, factors: Factors, pairs: Any = None) -> None:
        if not isinstance(pairs, Mapping | None):
            raise TypeError(f"correlations must be {_ACCEPTED_FORMS}, got {shown(pairs)}.")
        self.pairs: dict[frozenset[Any], float] = {}
        for pair, value in (pairs or {}).items():
            _require_valid(factors, pair, value)
            if self.pairs.setdefault(frozenset(pair), float(value)) != float(value):
                raise ValueError(
                    f"correlations gives {shown(pair)} both {self.pairs[frozenset(pair)]:g} and "
                    f"{value:g}. Give each pair once."
                )
        self.listed = set[Any]().union(*self.pairs)
        if len(self.listed) > _MAX_LISTED_FACTORS:
            raise ValueError(
                f"correlations is limited to {_MAX_LISTED_FACTORS} factors, "
                f"got {len(self.listed):,}."
            )
        self.pairs = {pair: value for pair, value in self.pairs.items() if value}
        self._groups = [
            set[Any]().union(*group) for group in connected_groups(list(self.pairs), set)
        ]
        for names in self._groups:
            ordered_names = factors.subset(names).names
            _require_possible(ordered_names, self.matrix(ordered_names))

    def partners_of(self, names: Iterable[Any]) -> set[Any]:
        """Return the factors that a chain of correlations ties to any of these."""
        wanted = set(names)
        return set[Any]().union(*(group for group in self._groups if group & wanted))

    def matrix(self, names: Sequence[Any]) -> Floats:
        """Return the wanted correlation matrix of these factors, in this order."""
        matrix = np.eye(len(names))
        positions = {name: j for j, name in enumerate(names)}
        for pair, value in self.pairs.items():
            if pair <= positions.keys():
                j, k = (positions[name] for name in pair)
                matrix[j, k] = matrix[k, j] = value
        return matrix

    def misses(self, runs: Runs) -> list[Miss]:
        """Return every pair of the runs' factors, with the largest miss first."""
        names = runs.factors.names
        reached, wanted = spearman(mid_ranks(runs)), self.matrix(names)
        pairs = combinations(range(len(names)), 2)
        misses = [Miss((names[j], names[k]), reached[j, k], wanted[j, k]) for j, k in pairs]
        return sorted(
            misses, key=lambda miss: -np.nan_to_num(abs(miss.reached - miss.wanted), nan=-1)
        )


def _require_valid(factors: Factors, pair: Any, value: Any) -> None:
    if not isinstance(pair, tuple) or len(pair) != 2:
        raise TypeError(f"correlations must be {_ACCEPTED_FORMS}, got the key {shown(pair)}.")
    for name in pair:
        factors.require(name, "correlations")
        if not factors.named(name).has_order:
            raise ValueError(
                f"correlations names factor {shown(name)}, whose labels have no order. If they do "
                "have one, make it an ordered choice. If not, tie it to others with a constraint."
            )
    if pair[0] == pair[1]:
        raise ValueError(f"correlations pairs factor {shown(pair[0])} with itself. Leave that out.")
    if not is_number(value) or not -1 <= float(value) <= 1:
        error_type = ValueError if is_number(value) else TypeError
        raise error_type(
            f"The correlation of {shown(pair)} must be a number from -1 to 1, got {shown(value)}."
        )


def _require_possible(names: Sequence[Any], matrix: Floats) -> None:
    """Refuse a matrix that no runs can have. Name a small conflict, and values that would do."""
    if not _is_impossible(matrix):
        return
    conflict = _smallest_conflict(matrix)
    nearest = _nearest_possible(matrix[np.ix_(conflict, conflict)])
    values = [
        f"{shown((names[conflict[j]], names[conflict[k]]))}: {nearest[j, k] + 0:g}"
        for j, k in combinations(range(len(conflict)), 2)
    ]
    raise ValueError(
        f"No runs can have the correlations among {listed([shown(names[j]) for j in conflict])}, "
        "where a pair that is not listed counts as 0. The nearest possible values are "
        f"{{{', '.join(values[:_MAX_SHOWN_PAIRS])}{', ...' * (len(values) > _MAX_SHOWN_PAIRS)}}}."
    )


def _is_impossible(matrices: Floats) -> Any:
    """Tell, for each matrix, whether it is further from positive semidefinite than rounding."""
    return np.linalg.eigvalsh(matrices)[..., 0] < -_EIGENVALUE_TOLERANCE


def _smallest_conflict(matrix: Floats) -> list[int]:
    """Return the indices of a small set of factors whose correlations are impossible together.

    Factors are dropped while the rest still conflict. Then all smaller sets are tried, as far as
    that is quick.
    """
    conflict = list(range(len(matrix)))
    for j in np.argsort(np.abs(np.linalg.eigh(matrix)[1][:, 0])):
        others = [k for k in conflict if k != j]
        conflict = others if _is_impossible(matrix[np.ix_(others, others)]) else conflict
    for size in range(3, len(conflict)):
        if comb(len(matrix), size) > _MAX_SUBSETS:
            break
        subsets = np.array(list(combinations(range(len(matrix)), size)))
        if (is_conflict := _is_impossible(matrix[subsets[:, :, None], subsets[:, None, :]])).any():
            return subsets[is_conflict.argmax()].tolist()
    return conflict


def _nearest_possible(matrix: Floats) -> Floats:
    """Return the nearest correlation matrix, by Higham's alternating projections (2002).

    The result is rounded to three decimals, after shrinking it until that leaves it possible.
    """
    correction = np.zeros_like(matrix)
    for _ in range(_PROJECTIONS):
        shifted = matrix - correction
        matrix = symmetric_power(shifted, 1)
        correction = matrix - shifted
        np.fill_diagonal(matrix, 1)
    while _is_impossible(rounded := matrix.round(3)):
        matrix = 0.999 * matrix + 0.001 * np.eye(len(matrix))
    return rounded


def symmetric_power(matrix: Floats, power: float, floor: float = 0) -> Floats:
    """Return a symmetric matrix to a power, with its eigenvalues raised to `floor` first."""
    eigenvalues, eigenvectors = np.linalg.eigh(matrix)
    return (eigenvectors * eigenvalues.clip(floor) ** power) @ eigenvectors.T

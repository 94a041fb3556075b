"""Designs for the design spaces of SMT, the Surrogate Modeling Toolbox."""

from dataclasses import dataclass
from typing import Any, SupportsIndex

import numpy as np

from . import _arguments as arguments
from ._extras import needing
from ._factors import Choices, Range, Scale, columns_of, factor_error, request
from ._functions import mcd
from ._plan.exact import has_exact_plan
from ._plan.plans import Request
from ._plan.sizes import varying
from ._types import Floats, Seed

__all__ = ["sample"]


def sample(
    design_space: Any,
    samples: SupportsIndex | None = None,
    criterion: str | None = None,
    iterations: SupportsIndex | None = None,
    *,
    strict: bool = True,
    seed: Seed = None,
) -> Floats:
    """Generate a marginally coupled design for SMT's kriging models and ``EGO(xdoe=...)``.

    Float and integer variables are the continuous factors. Ordinal variables join the categorical
    ones, unless `samples` has no exact design that way: then they are spread as integers are.

    Parameters
    ----------
    design_space : smt.design_space.DesignSpace
        A space without conditional variables.
    samples, criterion, iterations, strict, seed
        As in `mcd`.

    Returns
    -------
    ndarray of float
        One column per variable, in their order, with level indices from 0.

    Examples
    --------
    >>> from smt.design_space import CategoricalVariable, DesignSpace, FloatVariable
    >>> from pydoe_mcd.smt import sample
    >>> space = DesignSpace([FloatVariable(20, 80), CategoricalVariable(["steel", "brass"])])
    >>> sorted(sample(space, 4, seed=0)[:, 1].tolist())
    [0.0, 0.0, 1.0, 1.0]
    """
    with needing("smt", "smt", "pydoe_mcd.smt.sample"):
        from smt.design_space import BaseDesignSpace

    if not isinstance(design_space, BaseDesignSpace):
        raise TypeError(
            f"design_space must be an SMT DesignSpace, got {arguments.shown(design_space)}."
        )
    if not design_space.design_variables:
        raise ValueError("design_space must have at least one variable, got none.")
    if conditional := [f"x{i}" for i in np.flatnonzero(design_space.is_conditionally_acting)]:
        raise ValueError(
            f"design_space has conditional (decreed) variables, which a coupled design cannot "
            f"hold: {', '.join(conditional)}. Sample one space per branch, without the conditions."
        )
    runs = arguments.optional_count("samples", samples, 1)
    factors = _factors(design_space, couple_ordinals=True)
    if runs is not None:
        n, levels = request(factors)
        arguments.within_size_limit(runs, len(factors))
        if not has_exact_plan(Request(n, varying(tuple(levels)), runs)):
            factors = _factors(design_space, couple_ordinals=False)
    design = mcd(*request(factors), runs, criterion, iterations, strict=strict, seed=seed)
    return np.column_stack(columns_of(design, factors)).astype(np.float64)


@dataclass(frozen=True)
class _Integers:
    low: int
    high: int  # included

    def quantiles(self, unit: Floats) -> Floats:
        return self.low + np.floor(unit * (self.high - self.low + 1))


def _factors(design_space: Any, *, couple_ordinals: bool) -> list[Choices | Scale]:
    from smt import design_space as kinds

    factors: list[Choices | Scale] = []
    for index, variable in enumerate(design_space.design_variables):
        name, is_ordinal = f"x{index}", isinstance(variable, kinds.OrdinalVariable)
        if isinstance(variable, kinds.CategoricalVariable) or (is_ordinal and couple_ordinals):
            factors.append(Choices(name, range(len(variable.values))))
        elif is_ordinal or isinstance(variable, kinds.IntegerVariable | kinds.FloatVariable):
            bounds = Range(name, float(variable.lower), float(variable.upper))
            is_float = isinstance(variable, kinds.FloatVariable)
            if not is_float and (bounds.low % 1 or bounds.high % 1):
                raise factor_error(name, f"needs whole numbers as bounds, got {variable!r}.")
            factors.append(bounds if is_float else _Integers(int(bounds.low), int(bounds.high)))
        else:
            raise factor_error(name, "must be a float, integer, ordinal or categorical variable.")
    return factors

"""Designs for the design spaces of SMT, the Surrogate Modeling Toolbox."""

from typing import Any, SupportsIndex

import numpy as np

from pydoe_mcd._cube.options import CriterionName, read_options
from pydoe_mcd._cube.plan.exact import has_exact_plan
from pydoe_mcd._cube.plan.plans import Request
from pydoe_mcd._cube.plan.sizes import varying
from pydoe_mcd._model.factors.choice import Choice
from pydoe_mcd._model.factors.contract import Factor
from pydoe_mcd._model.factors.errors import BadValue, naming_factor
from pydoe_mcd._model.factors.named import Factors
from pydoe_mcd._model.factors.ranges import Integer, Real
from pydoe_mcd._model.target import Target
from pydoe_mcd._sampling.fill.fill import fill
from pydoe_mcd._sampling.fill.job import Settings
from pydoe_mcd._support import arguments
from pydoe_mcd._support.extras import optional_import
from pydoe_mcd._support.types import Floats, Seed
from pydoe_mcd._support.warnings import warn
from pydoe_mcd._support.wording import Wording

from ._decrees import Decrees

__all__ = ["sample"]


def sample(
    design_space: Any,
    samples: SupportsIndex | None = None,
    criterion: CriterionName | None = None,
    iterations: SupportsIndex | None = None,
    *,
    strict: bool | None = None,
    seed: Seed = None,
) -> Floats:
    """Generate a marginally coupled design for SMT's kriging models and ``EGO(xdoe=...)``.

    Float and integer variables are the continuous factors. Ordinal variables join the categorical
    ones, unless `samples` has no exact design that way: then they are spread as integers are.

    Parameters
    ----------
    design_space : smt.design_space.DesignSpace
        With decreed variables no design is exact. Where one does not act, it has the value that
        SMT imputes.
    samples, criterion, iterations, strict, seed
        As in `mcd`. Without a seed, the design space's own generator is drawn from.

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
    with optional_import("smt", "smt", "pydoe_mcd.smt.sample"):
        from smt.design_space import BaseDesignSpace

    if not isinstance(design_space, BaseDesignSpace):
        raise TypeError(
            f"design_space must be an SMT DesignSpace, got {arguments.shown(design_space)}."
        )
    if not design_space.design_variables:
        raise ValueError("design_space must have at least one variable, got none.")
    runs = arguments.optional_count("samples", samples, 1)
    options, strict = (
        read_options(criterion, iterations, None),
        arguments.optional_flag("strict", strict),
    )
    conditional = [f"x{i}" for i in np.flatnonzero(design_space.is_conditionally_acting)]
    if conditional and strict is not False:
        cause = (
            "design_space has conditional (decreed) variables, which an exact design cannot "
            f"hold: {', '.join(conditional)}."
        )
        if strict:
            raise ValueError(f"{cause} Use strict=False.")
        warn(f"{cause} So the design is not exact. Use strict=False to accept that.")
    factors = _factors(design_space, couple_ordinals=not conditional)
    if runs is not None:
        arguments.require_within_size_limit(runs, len(factors))
        if not has_exact_plan(Request(len(factors.numeric), varying(factors.levels), runs)):
            factors = _factors(design_space, couple_ordinals=False)
    rng = arguments.generator(getattr(design_space, "seed", None) if seed is None else seed)
    if not conditional:
        table = fill(Target(factors), None, runs, Settings(options, rng, Wording(), strict))
        return np.column_stack(table.decoded()).astype(np.float64)
    decrees = Decrees(design_space, factors)
    target = Target(factors, conditions=decrees.conditions())
    table = fill(target, None, runs, Settings(options, rng, Wording(warns_if_inexact=False)))
    return design_space.correct_get_acting(decrees.vectors(table))[0]


def _factors(design_space: Any, *, couple_ordinals: bool) -> Factors:
    from smt import design_space as smt_space

    factors: dict[str, Factor] = {}
    for index, variable in enumerate(design_space.design_variables):
        with naming_factor(name := f"x{index}"):
            if isinstance(variable, smt_space.CategoricalVariable | smt_space.OrdinalVariable):
                is_ordered = isinstance(variable, smt_space.OrdinalVariable) and not couple_ordinals
                factors[name] = Choice(range(len(variable.values)), ordered=is_ordered)
            elif isinstance(variable, smt_space.IntegerVariable):
                factors[name] = Integer(variable.lower, variable.upper)
            elif isinstance(variable, smt_space.FloatVariable):
                factors[name] = Real(float(variable.lower), float(variable.upper))
            else:
                raise BadValue("must be a float, integer, ordinal or categorical variable.")
    return Factors(factors)

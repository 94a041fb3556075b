"""`pydoe_mcd.smt`, against the real SMT."""

import numpy as np
import pytest
from definitions import assert_exact
from smt.applications import EGO
from smt.design_space import (
    CategoricalVariable,
    DesignSpace,
    FloatVariable,
    IntegerVariable,
    OrdinalVariable,
)
from smt.surrogate_models import KRG, MixIntKernelType

import pydoe_mcd

pytestmark = pytest.mark.recent


def space():
    return DesignSpace(
        [
            FloatVariable(-1, 3),
            CategoricalVariable(["steel", "brass"]),
            IntegerVariable(-2, 3),
            OrdinalVariable(["coarse", "medium", "fine"]),
        ]
    )


def simulator(x):
    return ((x[:, 0] - 1) ** 2 + x[:, 1] + 0.1 * x[:, 2] + 0.3 * x[:, 3])[:, None]


def kriging():
    return KRG(
        design_space=space(),
        categorical_kernel=MixIntKernelType.GOWER,
        n_start=3,
        print_global=False,
    )


def test_the_array_is_valid_and_coupled():
    x = pydoe_mcd.smt.sample(space(), 12, "maxpro", seed=0)
    assert x.dtype == np.float64
    assert np.array_equal(space().correct_get_acting(x.copy())[0], x)
    assert_exact((x[:, [1, 3]].astype(int), (x[:, :1] + 1) / 4), 1, [2, 3], 12)
    assert sorted(x[x[:, 1] == 0, 2]) == list(range(-2, 4))


def test_an_ordinal_that_does_not_fit_the_size_is_spread_like_an_integer():
    x = pydoe_mcd.smt.sample(space(), 10, "center", seed=0)
    assert_exact((x[:, [1]].astype(int), (x[:, :1] + 1) / 4), 1, [2], 10)
    assert np.bincount(x[:, 3].astype(int)).tolist() == [3, 4, 3]
    with pytest.raises(ValueError, match="samples=10 or 12"):
        pydoe_mcd.smt.sample(space(), 11)


def test_a_mixed_kriging_model_fits():
    x, unseen = (pydoe_mcd.smt.sample(space(), 24, c, seed=0) for c in ("maxpro", None))
    model = kriging()
    model.set_training_values(x, simulator(x))
    model.train()
    error = model.predict_values(unseen) - simulator(unseen)
    assert np.sqrt(np.mean(error**2)) < 0.1 * simulator(unseen).std()


def test_ego_starts_from_the_design():
    x = pydoe_mcd.smt.sample(space(), 12, "maxpro", seed=0)
    ego = EGO(n_iter=2, xdoe=x, surrogate=kriging(), n_start=5, seed=0)
    _, best, _, evaluated, _ = ego.optimize(fun=simulator)
    assert len(evaluated) == 14
    assert np.array_equal(evaluated[:12], x)
    assert best < simulator(x).min()


def test_conditional_variables_are_refused_by_name():
    conditional = space()
    conditional.declare_decreed_var(decreed_var=2, meta_var=1, meta_value="steel")
    with pytest.raises(ValueError, match=r"conditional .*: x2\."):
        pydoe_mcd.smt.sample(conditional)


def test_other_mistakes():
    with pytest.raises(TypeError, match="must be an SMT DesignSpace"):
        pydoe_mcd.smt.sample([[0, 1]])
    with pytest.raises(ValueError, match="'x0' needs whole numbers"):
        pydoe_mcd.smt.sample(DesignSpace([IntegerVariable(0.2, 0.8)]))
    with pytest.raises(ValueError, match="'x0' needs a range with finite bounds"):
        pydoe_mcd.smt.sample(DesignSpace([FloatVariable(0, np.inf)]))

"""`pydoe_mcd.smt`, against the real SMT."""

import numpy as np
import pytest
from definitions import assert_exact, is_latin, least_distance
from smt.applications import EGO
from smt.design_space import (
    CategoricalVariable,
    DesignSpace,
    FloatVariable,
    IntegerVariable,
    OrdinalVariable,
)
from smt.surrogate_models import KRG, MixHrcKernelType, MixIntKernelType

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
        n_start=20,  # with few starts, the fit sticks for half of all designs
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
        pydoe_mcd.smt.sample(space(), 11, strict=True)
    with pytest.warns(pydoe_mcd.DesignWarning, match="samples=10 or 12"):
        assert len(pydoe_mcd.smt.sample(space(), 11)) == 11


def test_a_mixed_kriging_model_fits():
    x, unseen = (pydoe_mcd.smt.sample(space(), 24, c, seed=0) for c in ("maxpro", None))
    model = kriging()
    model.set_training_values(x, simulator(x))
    model.train()
    error = model.predict_values(unseen) - simulator(unseen)
    assert np.sqrt(np.mean(error**2)) < 0.1 * simulator(unseen).std()


@pytest.mark.slow
def test_ego_starts_from_the_design():
    x = pydoe_mcd.smt.sample(space(), 12, "maxpro", seed=0)
    ego = EGO(n_iter=2, xdoe=x, surrogate=kriging(), n_start=5, seed=0)
    _, best, _, evaluated, _ = ego.optimize(fun=simulator)
    assert len(evaluated) == 14
    assert np.array_equal(evaluated[:12], x)
    assert best < simulator(x).min()


def hierarchy(*, child_value="b"):
    """x3 acts under x2, which acts under x1 itself."""
    kinds = [FloatVariable(0, 1), CategoricalVariable(["p", "q"]), OrdinalVariable(["a", "b"])]
    smt_space = DesignSpace(
        [*kinds, FloatVariable(2, 4), IntegerVariable(1, 4), FloatVariable(0, 1)]
    )
    smt_space.declare_decreed_var(decreed_var=3, meta_var=2, meta_value=[child_value])
    smt_space.declare_decreed_var(decreed_var=2, meta_var=1, meta_value=["q"])
    smt_space.declare_decreed_var(decreed_var=5, meta_var=4, meta_value=[3, 4])
    return smt_space


def test_an_exact_design_refuses_conditional_variables():
    with pytest.raises(ValueError, match=r"conditional .*: x2, x3, x5\. Use strict=False"):
        pydoe_mcd.smt.sample(hierarchy(), strict=True)
    with pytest.warns(pydoe_mcd.DesignWarning, match="x2, x3, x5. So the design is not exact"):
        by_default = pydoe_mcd.smt.sample(hierarchy(), 40, seed=0)
    assert np.array_equal(by_default, pydoe_mcd.smt.sample(hierarchy(), 40, strict=False, seed=0))


# SMT imputes "a" where x2 does not act, and so lets x3 act there.
@pytest.mark.parametrize(("child_value", "share"), [("b", 1 / 4), ("a", 3 / 4)])
@pytest.mark.parametrize(("runs", "criterion"), [(40, "uniform"), (24, None), (12_000, "uniform")])
def test_decreed_variables(child_value, share, runs, criterion):
    smt_space = hierarchy(child_value=child_value)
    x = pydoe_mcd.smt.sample(smt_space, runs, criterion, strict=False, seed=0)
    corrected, acting = smt_space.correct_get_acting(x.copy())
    assert np.array_equal(corrected, x)
    assert acting.mean(axis=0).tolist() == [1, 1, 0.5, share, 1, 0.5]
    assert is_latin(x[acting[:, 3]][:, [3]] / 2 - 1)
    assert is_latin(x[acting[:, 5]][:, [5]])


def test_hierarchical_kriging_fits():
    def response(x):
        return (x[:, 0] + (x[:, 1] == 1) * x[:, 2] * x[:, 3] + (x[:, 4] > 2) * x[:, 5])[:, None]

    x, unseen = (
        pydoe_mcd.smt.sample(hierarchy(), 40, c, strict=False, seed=0) for c in ("uniform", None)
    )
    model = KRG(
        design_space=hierarchy(),
        categorical_kernel=MixIntKernelType.GOWER,
        hierarchical_kernel=MixHrcKernelType.ALG_KERNEL,
        print_global=False,
    )
    model.set_training_values(x, response(x))
    model.train()
    error = model.predict_values(unseen) - response(unseen)
    assert np.sqrt(np.mean(error**2)) < 0.2 * response(unseen).std()


def test_other_mistakes():
    with pytest.raises(TypeError, match="must be an SMT DesignSpace"):
        pydoe_mcd.smt.sample([[0, 1]])
    with pytest.raises(ValueError, match="'x0' needs whole numbers"):
        pydoe_mcd.smt.sample(DesignSpace([IntegerVariable(0.2, 0.8)]))
    with pytest.raises(ValueError, match="'x0' needs a range with finite bounds"):
        pydoe_mcd.smt.sample(DesignSpace([FloatVariable(0, np.inf)]))


def test_the_spaces_own_seed():
    def seeded(seed=42):
        return DesignSpace([FloatVariable(0, 1), CategoricalVariable(["a", "b"])], seed=seed)

    for draw in (
        lambda smt_space: smt_space.sample_valid_x(6)[0],
        lambda smt_space: pydoe_mcd.smt.sample(smt_space, 6),
    ):
        first = draw(used := seeded())
        assert np.array_equal(first, draw(seeded()))
        assert not any(
            np.array_equal(first, draw(other)) for other in (used, seeded(1), seeded(None))
        )
    assert np.array_equal(*(pydoe_mcd.smt.sample(seeded(seed), 6, seed=3) for seed in (1, 2)))


@pytest.mark.parametrize("criterion", [None, "uniform"])
def test_integers_do_not_repeat_rows(criterion):
    whole = DesignSpace(
        [IntegerVariable(1, 4), IntegerVariable(0, 2), CategoricalVariable(["a", "b"])]
    )
    assert len(np.unique(pydoe_mcd.smt.sample(whole, 24, criterion, seed=0), axis=0)) == 24


def test_strict_false_parts_tied_runs():
    crowded = DesignSpace([CategoricalVariable(["a", "b"])] * 5 + [FloatVariable(0, 1)] * 5)
    with pytest.warns(pydoe_mcd.DesignWarning, match="near-duplicates"):
        pydoe_mcd.smt.sample(crowded, 40, seed=0)
    with pytest.warns(pydoe_mcd.DesignWarning, match="not fully coupled"):
        assert least_distance(pydoe_mcd.smt.sample(crowded, 40, strict=False, seed=0)[:, 5:]) > 0.15

"""`Space.from_salib`, `Space.from_optuna` and `space.records`."""

import json

import numpy as np
import pytest
from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution
from scipy import stats

from pydoe_mcd import Choice, DesignWarning, Integer, Real, Space

PROBLEM = {"num_vars": 2, "names": ["a", "b"], "bounds": [[0, 1], [5, 9]]}
KINDS = [
    ("unif", [1, 3]),
    ("logunif", [1, 3]),
    ("norm", [5, 2]),
    ("lognorm", [1, 0.5]),
    ("truncnorm", [1, 4, 2, 3]),
    ("triang", [3, 0.25]),
    ("triang", [1, 3, 0.25]),
    ("weibull", [2, 8]),
    ("weibull", [2, 8, -1]),
]


@pytest.mark.recent
@pytest.mark.filterwarnings("ignore:Two-value format")
def test_every_kind_has_salibs_own_quantiles():
    from SALib import ProblemSpec
    from SALib.util import scale_samples

    kinds, bounds = map(list, zip(*KINDS, strict=True))
    problem = ProblemSpec(names=list("abcdefghi"), bounds=bounds, dists=kinds, outputs=["y"])
    unit = np.linspace(0.05, 0.95, 7)
    factors = Space.from_salib(problem).factors.values()
    ours = [f.from_unit(unit) if isinstance(f, Real) else f.ppf(unit) for f in factors]
    assert np.allclose(np.transpose(ours), scale_samples(np.tile(unit[:, None], 9), problem))
    with pytest.raises(ValueError, match="choose one of") as refusal:
        scale_samples(np.zeros((1, 1)), {"bounds": [[0, 1]], "dists": ["?"]})
    assert set(str(refusal.value).partition("one of ")[2].split(", ")) == set(kinds)


def test_groups_draw_a_warning():
    plain = Space.from_salib(PROBLEM | {"groups": None, "bounds": np.array(PROBLEM["bounds"])})
    with pytest.warns(DesignWarning, match="groups are not used"):
        assert Space.from_salib(PROBLEM | {"groups": ["g", "g"]}) == plain


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"num_vars": 3}, "num_vars is 3"),
        ({"names": ["a", "a"]}, "1 of them different"),
        ({"dists": ["unif", "beta"]}, "'b' has the unknown distribution 'beta'"),
        ({"dists": ["unif", "truncnorm"]}, "'b' cannot be truncnorm .* the mean and a positive sd"),
        ({"dists": ["norm", "norm"], "bounds": [[0, 1], [0, -1]]}, "'b' cannot be norm"),
    ],
)
def test_a_faulty_problem(change, message):
    with pytest.raises(ValueError, match=message):
        Space.from_salib(PROBLEM | change)


def test_optunas_distributions():
    pairs = [
        (FloatDistribution(0, 1), Real(0, 1)),
        (FloatDistribution(1e-4, 1, log=True), Real(1e-4, 1, log=True)),
        (FloatDistribution(0, 0.9, step=0.3), Real(0, 0.9, step=0.3)),
        (IntDistribution(2, 8, step=2), Integer(2, 8, step=2)),
        (IntDistribution(1, 64, log=True), Integer(1, 64, log=True)),
        (IntDistribution(3, 3), Choice([3])),
        (CategoricalDistribution([0.5, 2.0]), Choice([0.5, 2.0])),
        (CategoricalDistribution([None, "a"]), Choice([None, "a"])),
    ]
    theirs, ours = (dict(enumerate(side)) for side in zip(*pairs, strict=True))
    assert repr(Space.from_optuna(theirs)) == repr(Space(ours))
    with pytest.raises(TypeError, match=r"'x' must be one of optuna\.distributions"):
        Space.from_optuna({"x": (0, 1)})


def test_space_names_the_method_for_another_librarys_space():
    for problem in (PROBLEM, {"names": ["a"], "bounds": np.array([[0, 1]])}):
        with pytest.raises(TypeError, match=r"Space\.from_salib"):
            Space(problem)
    with pytest.raises(TypeError, match=r"Space\.from_optuna"):
        Space({"x": FloatDistribution(0, 1)})
    assert len(Space({"names": ["a", "b"], "bounds": ["tight", "loose"]}).factors) == 2


def test_records_are_plain_and_keep_every_label():
    layers = [[64], [64, 64]]
    factors = {"penalty": [None, "l2"], "layers": layers, "size": np.array([8, 16, 48])}
    factors |= {"k": Integer(1, 4), "n": stats.poisson(3), "on": [False, True], "x": (0, 1)}
    when = dict.fromkeys(["k", "on"], "penalty == 'l2'") | {"layers": "x < 0.5"}
    space = Space(factors, when=when)
    runs = space.sample(24, seed=0)
    records = space.records(runs.assign(result=1))
    assert json.loads(json.dumps(records)) == records
    assert [run["x"] for run in records] == runs.x.tolist()
    assert [run["penalty"] for run in records].count(None) == 12
    for run in records:
        assert ("k" in run, "on" in run) == (run["penalty"] == "l2",) * 2
        assert any(run.get("layers") is label for label in layers) == (run["x"] < 0.5)
        assert {type(run.get(name, 0)) for name in ("size", "k", "n")} == {int}

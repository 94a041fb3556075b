"""Scrambled designs keep their guarantees, and averages over them are right on average."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from pydoe_mcd import Choice, Integer, Space
from pydoe_mcd._cli.main import main

UNIT = (0, 1)
SHARES = dict.fromkeys("abc", UNIT)
THIRDS = {"labels": [0, 1], "weights": [2, 1]}
# A space, a response, and its true mean.
STUDIES = {
    "ranges": (Space(SHARES), lambda r: r.a**2 + r.b**4, 1 / 3 + 1 / 5),
    "a distribution": (Space({"a": stats.norm()}), lambda r: r.a.abs(), np.sqrt(2 / np.pi)),
    "weights": (Space({"m": Choice(**THIRDS), "a": UNIT}), lambda r: r.m, 1 / 3),
    "two weighted choices": (
        Space({"m": Choice(**THIRDS), "n": Choice([0, 1], weights=[5, 1]), "a": UNIT}),
        lambda r: r.m - r.n,
        1 / 6,
    ),
    "ordered weights": (
        Space({"m": Choice(**THIRDS, ordered=True), "a": UNIT}),
        lambda r: r.m,
        1 / 3,
    ),
    "integers": (Space({"k": Integer(1, 7), "a": UNIT}), lambda r: r.k**2, 20),
    "a region": (
        Space(SHARES, constraint="a**2 + b**2 <= 1"),
        lambda r: (r.a**2 + r.b**2) ** 4,
        1 / 5,
    ),
    "levels in a region": (
        Space({"m": [0, 1, 2], "a": UNIT}, constraint="m != 0 or a < 0.3"),
        lambda r: r.m == 0,
        1 / 3,
    ),
    "weights beside a region": (
        Space(SHARES | {"m": Choice(**THIRDS)}, constraint="a * b < 0.5"),
        lambda r: r.m,
        1 / 3,
    ),
    "a mixture": (Space(SHARES, constraint="a + b + c == 1"), lambda r: r.a**3, 1 / 10),
    "a polytope": (Space(SHARES, constraint="a <= b and b <= c"), lambda r: r.a**2, 1 / 10),
    "a condition": (
        Space({"m": [0, 1], "a": UNIT, "k": Integer(1, 7)}, when={"k": "m == 1"}),
        lambda r: (r.k**2).fillna(0),
        10,
    ),
    "a correlation": (Space(SHARES, correlations={("a", "b"): 0.5}), lambda r: r.b**4, 1 / 5),
}


def assert_unbiased(estimates, truth):
    assert np.std(estimates) > 1e-6
    assert abs(np.mean(estimates) - truth) < 3.5 * stats.sem(estimates)


@pytest.mark.filterwarnings("ignore:.*correlations are missed")
@pytest.mark.parametrize("name", STUDIES)
def test_seeds_scatter_around_the_truth(name):
    space, response, truth = STUDIES[name]
    designs = [space.sample(10, iterations=20, scramble=True, seed=seed) for seed in range(30)]
    assert_unbiased([response(runs).mean() for runs in designs], truth)
    assert not any(space.check(runs).violations for runs in designs[:5])


@pytest.mark.parametrize("name", ["ranges", "a region"])
def test_so_do_studies_in_two_batches(name):
    space, response, truth = STUDIES[name]

    def whole(seed):
        first = space.sample(6, iterations=20, scramble=True, seed=seed)
        return pd.concat([first, space.augment(first, 6, 20, scramble=True, seed=seed)])

    assert_unbiased([response(whole(seed)).mean() for seed in range(60)], truth)


def test_so_do_large_designs():
    space, response, truth = STUDIES["ranges"]
    designs = (space.sample(2000, scramble=True, seed=seed) for seed in range(30))
    estimates = [response(runs).mean() for runs in designs]
    assert_unbiased(estimates, truth)


def test_intervals_of_five_seeds_hold_the_mean_of_a_lognormal():
    space = Space({"a": stats.norm(), "b": UNIT})
    designs = (space.sample(20, iterations=5, scramble=True, seed=seed) for seed in range(200))
    estimates = np.reshape([np.exp(runs.a).mean() for runs in designs], (40, 5))
    reach = stats.t.ppf(0.975, 4) * stats.sem(estimates, axis=1)
    assert np.mean(np.abs(estimates.mean(axis=1) - np.exp(0.5)) <= reach) >= 0.75  # it is skewed


def test_a_scrambled_design_is_still_exact():
    space = Space({"m": list("abc"), "a": UNIT, "b": UNIT})
    runs = space.sample(12, strict=True, scramble=True, seed=0)
    assert space.check(runs).exact
    assert np.ptp(runs.a * 12 % 1) > 0.3


def test_scramble_must_be_a_flag():
    with pytest.raises(TypeError, match="scramble"):
        Space(SHARES).sample(5, scramble="yes")


def test_the_command_line_scrambles(tmp_path, capfd):
    def written(*words):
        assert main([*words, "a=0:1", "b=0:1", "-n", "8", "--seed", "0", "--scramble"]) == 0
        return pd.read_csv(io.StringIO(capfd.readouterr().out))

    space, path = Space({"a": UNIT, "b": UNIT}), tmp_path / "runs.csv"
    old = written("sample")
    assert np.allclose(old, space.sample(8, scramble=True, seed=0))
    old.to_csv(path, index=False)
    new = space.augment(path, 8, scramble=True, seed=0)
    assert np.allclose(written("augment", str(path)), new)

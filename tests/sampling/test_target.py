"""A design keeps what the user stated, or says what gave way."""

import pickle
from collections import Counter
from fractions import Fraction
from itertools import product
from math import floor

import numpy as np
import pandas as pd
import pytest
from definitions import is_latin, with_warnings
from scipy import stats

from pydoe_mcd import Choice, DesignWarning, Integer, Real, Space

has_new_distributions = pytest.mark.skipif(not hasattr(stats, "Mixture"), reason="SciPy < 1.15")


@pytest.mark.parametrize("criterion", ["auto", None, "maximin"])
def test_a_distribution_is_kept_though_runs_repeat(criterion):
    with pytest.warns(DesignWarning, match="repeat another") as caught:
        frame = Space({"x": stats.binom(20, 0.1), "m": ["a", "b"]}).sample(30, criterion, seed=0)
    assert len(caught) == 1
    assert abs(frame.x.mean() - 2) < 0.2


@pytest.mark.parametrize("runs", [200, 20_000])
def test_rare_events_stay_rare_and_independent(runs):
    with pytest.warns(DesignWarning, match="repeat another"):
        frame = Space(dict.fromkeys("abcdefgh", stats.bernoulli(0.05))).sample(runs, seed=0)
    assert frame.sum().tolist() == [runs // 20] * 8
    assert abs(frame.any(axis=1).mean() - (1 - 0.95**8)) < 0.05


@pytest.mark.parametrize("constraint", [None, "k + j < 9"])
def test_a_value_of_no_probability_never_appears(constraint):
    law = stats.rv_discrete(values=([1, 2, 3], [0.5, 0, 0.5]))
    space = Space({"k": law, "j": Integer(1, 6)}, constraint=constraint)
    old, _ = with_warnings(lambda: space.sample(9, seed=0))
    new, _ = with_warnings(lambda: space.augment(old, 9, seed=0))
    assert set(old.k) == set(new.k) == {1, 3}


@pytest.mark.parametrize(("runs", "high"), [(100, 128), (30_000, 10**6)])
def test_a_log_scale_gives_way_and_says_so(runs, high):
    with pytest.warns(DesignWarning, match="log scale of factor 'k' gave way") as caught:
        frame = Space({"k": Integer(1, high, log=True), "m": ["a", "b"]}).sample(runs, seed=0)
    assert (len(caught), frame.duplicated().sum(), (frame.m == "a").sum()) == (1, 0, runs // 2)


def test_a_log_scale_with_room_is_kept():
    frame = Space(dict.fromkeys("ab", Integer(1, 128, log=True))).sample(100, seed=0)
    assert frame.duplicated().sum() == 0
    assert (frame == 1).sum().tolist() == [round(100 * np.log(2) / np.log(129))] * 2


def test_weights_that_a_constraint_cannot_meet():
    factors = {"p": Choice(list("abc"), weights=[5, 4, 1]), "x": (0, 1)}
    factors["q"] = Choice([0, 1], weights=[3, 2])
    space = Space(factors, constraint="(p == 'c') == (q == 0)")
    frame, said = with_warnings(lambda: space.sample(40, seed=0))
    reached = frame.p.value_counts(sort=False).tolist()
    assert f"'p' misses its shares: its labels ['a', 'b', 'c'] have {reached} runs" in said


def test_old_runs_outside_the_region_do_not_count():
    factors = {"m": ["a", "b"], "t": (20, 80)}
    old = Space(factors).sample(30, seed=0)
    new = Space(factors, constraint="t < 50").augment(old, 15, seed=0)
    assert np.ptp(np.histogram(new.t, 3, (20, 50))[0]) <= 1
    assert stats.kstest(np.append(old.t[old.t < 50], new.t), stats.uniform(20, 30).cdf)[0] < 0.05


@pytest.mark.parametrize("low", ["0", "20", "-1000.3", "123456789"])
@pytest.mark.parametrize(
    "expression",
    [
        "a - b > 0.1",
        "a - b == 0.1",
        "floor(a / 0.1) % 2 == 0",
        "(a - b) / 0.3 >= 1",
        "(a - b) ** 2 <= 0.09",
        "a // 0.2 == b // 0.2",
        "abs(a - b) * 3 < 0.9",
        "max(a, b) - min(a, b) != 0.7",
    ],
)
def test_steps_follow_decimal_arithmetic(low, expression):
    values = [Fraction(low) + Fraction(k, 10) for k in range(11)]
    exact = expression
    for decimal in ("0.09", "0.1", "0.2", "0.3", "0.7", "0.9"):
        exact = exact.replace(f" {decimal}", f" F('{decimal}')")
    names = {"F": Fraction, "floor": floor}
    pairs = list(product(values, repeat=2))
    verdicts = np.array([eval(exact, names, {"a": a, "b": b}) for a, b in pairs])
    factor = Real(float(values[0]), float(values[-1]), step=0.1)
    space = Space({"a": factor, "b": factor}, constraint=expression)
    grid = pd.DataFrame(np.array(pairs, float), columns=["a", "b"])
    assert space.check(grid[verdicts]).violations == 0
    assert space.check(grid).violations == (~verdicts).sum() > 0


@pytest.mark.parametrize("runs", [200, 20_000])
def test_a_constraint_at_any_size(runs):
    factors = {"m": list("abc"), "a": (0, 1), "b": (0, 1), "c": [0, 1], "t": (0, 1)}
    frame = Space(factors, constraint="a + b <= 1 and (m != 'a' or a < 0.5)").sample(runs, seed=0)
    assert (frame.a + frame.b).max() <= 1
    assert max(np.ptp(frame[name].value_counts()) for name in "mc") <= 1
    assert is_latin(frame[["t"]].to_numpy())
    means = frame.groupby("m", observed=True).a.mean()
    assert np.abs(means - [2 / 9, 1 / 3, 1 / 3]).max() < 0.15 / np.sqrt(runs)
    assert abs(frame.a.corr(frame.t)) < 0.7 / np.sqrt(runs)


@pytest.mark.parametrize("constraint", [None, "a < b"])
@pytest.mark.slow
def test_adding_runs_at_any_size(constraint):
    space = Space({"m": list("abc"), "a": (0, 1), "b": (0, 1), "t": (0, 1)}, constraint=constraint)
    old = space.sample(12_000, seed=0)
    old = old[old.a > 0.1]
    whole = pd.concat([old, space.augment(old, 24_000 - len(old), seed=0)])
    assert np.ptp(whole.m.value_counts()) <= 1
    assert is_latin(whole[["t"]].to_numpy())
    assert abs((whole.a < 0.1).mean() - (0.19 if constraint else 0.1)) < 0.01


@pytest.mark.parametrize("runs", [40, 2001])
def test_separate_constraints_do_not_multiply_their_volumes(runs):
    rule = "a + b < 0.01 and c + d < 0.01"  # each leaves a 20,000th
    frame = Space(dict.fromkeys("abcd", (0, 1)), constraint=rule).sample(runs, seed=0)
    assert frame.eval(rule).all()
    assert np.abs(frame.mean() * 300 - 1).max() < 0.05
    assert np.abs(frame.corr().loc[["a", "b"], ["c", "d"]]).to_numpy().max() < 0.5 / np.sqrt(runs)


@pytest.mark.parametrize("runs", [1, 2, 30, 3000])
@pytest.mark.parametrize(
    "law", [stats.lognorm(2), stats.pareto(1.2), stats.gamma(0.3, loc=-5), stats.t(3, loc=2)]
)
def test_a_centred_column_has_its_distributions_mean(law, runs):
    space = Space({"x": law})
    frame = space.sample(runs, "center", seed=0)
    assert frame.x.mean() == pytest.approx(law.mean(), rel=1e-4)
    assert space.check(frame).latin


def test_a_cell_with_no_finite_mean_keeps_its_median():
    values = np.sort(Space({"x": stats.cauchy()}).sample(10, "center").x)
    assert values[[0, -1]] == pytest.approx(stats.cauchy.ppf([0.05, 0.95]))
    inner = stats.cauchy.expect(lb=stats.cauchy.ppf(0.1), ub=stats.cauchy.ppf(0.2)) * 10
    assert values[1] == pytest.approx(inner)


def test_ranges_keep_their_centres():
    frame = Space({"x": (0, 4), "y": Real(1, 10**4, log=True)}).sample(2, "center")
    assert np.sort(frame, axis=0) == pytest.approx(np.array([[1, 10], [3, 1000]]))


@has_new_distributions
def test_a_pickled_normal_keeps_its_parameters():
    space = Space({"x": stats.Normal(mu=100, sigma=5), "y": stats.gamma(2)})
    again = pickle.loads(pickle.dumps(space))
    assert again == space
    assert again.sample(9, seed=0).x.mean() == pytest.approx(100)
    with pytest.raises(pickle.PicklingError, match="another distribution"):
        pickle.dumps(Space({"x": stats.truncate(stats.Normal(mu=100, sigma=5), 90, 120)}))


@has_new_distributions
@pytest.mark.parametrize("criterion", ["auto", None])
def test_no_value_lies_in_a_gap(criterion):
    law = stats.Mixture([stats.Uniform(a=0, b=1), stats.Uniform(a=2, b=3)])
    for runs in (1, 7, 10):
        values = Space({"x": law}).sample(runs, criterion, seed=0).x
        assert not values.between(1, 2, inclusive="neither").any()


def test_a_distribution_with_no_cdf_between_its_values():
    law = stats.hypergeom(20, 7, 12)
    frame = Space({"k": law, "x": (0, 1)}).sample(100, seed=0)
    assert np.abs(np.bincount(frame.k, minlength=8) - 100 * law.pmf(range(8))).max() <= 1


def test_a_shifted_discrete_distribution():
    space = Space({"k": stats.poisson(3, loc=0.5), "x": (0, 1)})
    old = space.sample(20, seed=0)
    whole = pd.concat([old, space.augment(old, 20, seed=0)])
    assert space.check(old).latin
    assert all(
        abs(n - 40 * stats.poisson.pmf(k - 0.5, 3)) <= 1 for k, n in Counter(whole.k).items()
    )


@pytest.mark.parametrize("criterion", ["auto", None])
def test_a_long_discrete_tail(criterion):
    space = Space({"k": stats.zipf(1.5), "x": (0, 1)})
    old = space.sample(40, criterion, seed=0)
    whole = pd.concat([old, space.augment(old, 40, seed=0)])
    assert abs((whole.k == 1).sum() - 80 * stats.zipf.pmf(1, 1.5)) <= 1
    assert whole.k.max() > 200


def test_a_constraint_sees_every_bit_of_an_integer():
    frame = Space({"k": Integer(0, 2**32 - 1)}, constraint="k % 2 == 1").sample(20, seed=0)
    assert (frame.k % 2 == 1).all()


def test_labels_match_themselves():
    narrow = {"c": np.array([0.1, 0.2, 0.3], np.float32), "x": (0, 1)}
    for rule in ("c == 0.1", "c <= 0.1", "c + 0.1 == 0.2"):
        frame, _ = with_warnings(lambda rule=rule: Space(narrow, constraint=rule).sample(4, seed=0))
        assert (frame.c == np.float32(0.1)).all()
    choice = Choice([float("nan"), 1.0])
    assert float("nan") in choice
    assert float("nan") in pickle.loads(pickle.dumps(choice))


def random_factor(rng):
    """Return a factor with few values, and the share of each."""
    count = int(rng.integers(2, 7))
    even, weights = np.full(count, 1 / count), rng.integers(1, 9, count)
    values = np.arange(count)
    return [
        (Choice(range(count)), even),
        (Choice(range(count), ordered=True), even),
        (Choice(range(count), weights=weights, ordered=bool(count % 2)), weights / weights.sum()),
        (Integer(0, count - 1), even),
        (stats.binom(count - 1, 0.2), stats.binom.pmf(values, count - 1, 0.2)),
        (Integer(1, count, log=True), np.log((values + 2) / (values + 1)) / np.log(count + 1)),
    ][rng.integers(6)]


@pytest.mark.parametrize("seed", range(1, 41))
def test_shares_are_kept_or_a_warning_names_the_factor(seed):
    rng = np.random.default_rng(seed)
    kinds = {f"f{j}": random_factor(rng) for j in range(rng.integers(1, 5))}
    is_discrete, has_rule = rng.random(2) < [0.5, 0.3]
    factors = {name: kind for name, (kind, _) in kinds.items()}
    factors |= {} if is_discrete else {"x": (0, 1), "y": (0, 1)}
    rule = "x < y" if not is_discrete else None
    if isinstance(factors["f0"], Choice) and rule:
        rule += " and (f0 != 0 or y < 0.5)"
    space = Space(factors, constraint=rule if has_rule else None)
    whole = pd.DataFrame()
    for runs in rng.integers(1, 60, 2) * (400 if seed % 16 == 0 else 1):
        runs += 10_000 * (runs >= 400)
        new, said = with_warnings(lambda: space.augment(whole, runs, 20, seed=seed))  # noqa: B023
        whole = pd.concat([whole, new])
        for name, (kind, shares) in kinds.items():
            is_log = getattr(kind, "log", False)
            counts = np.bincount(whole[name] - is_log, minlength=len(shares))
            is_kept = np.abs(counts - len(whole) * shares).max() <= 1 + 1e-6
            is_stated = hasattr(kind, "pmf") or getattr(kind, "weights", None) is not None
            assert is_kept or f"'{name}'" in said
            old = counts - np.bincount(new[name] - is_log, minlength=len(shares))
            lacks = len(whole) * shares - old  # dropped runs can put the shares out of reach
            is_in_reach = lacks.min() >= -1 and np.ceil(lacks - 1).clip(0).sum() <= runs
            assert is_kept or not (is_stated and is_in_reach) or len(set(shares)) == 1
        assert ("repeat" in said and "another" in said) == whole.duplicated()[-runs:].any()
        whole = whole.sample(frac=0.9 if seed % 2 and not is_discrete else 1, random_state=0)


def test_an_object_with_quantiles_alone():
    class Squares:
        def ppf(self, unit):
            return np.square(unit)

    assert Space({"x": Squares()}).sample(8, seed=0).x.mean() == pytest.approx(1 / 3)


def test_another_criterion_arranges_the_free_factors_of_a_large_design():
    space = Space(dict.fromkeys("abcde", (0, 1)), constraint="a < b and c < d")
    with pytest.warns(DesignWarning, match="arranges only the others"):
        frame = space.sample(10_001, "correlation", seed=0)
    assert frame.corr().e.drop("e").abs().max() < 1e-3


def test_no_run_repeats_in_a_large_region():
    space = Space(dict.fromkeys("abc", Integer(1, 50)), constraint="a < b < c")
    assert not space.sample(15_000, seed=0).duplicated().any()


@pytest.mark.parametrize("strict", [True, False])
def test_an_exact_size_stays_exact_with_few_values_alone(strict):
    space = Space({"m": list("ab"), "n": list("abc"), "a": Integer(1, 4), "b": Integer(1, 3)})
    report = space.check(space.sample(24, strict=strict, seed=0))
    assert (report.exact, report.duplicates) == (True, 0)


@pytest.mark.parametrize("stated", [Choice([0, 1], weights=[1, 3]), stats.bernoulli(0.75)])
def test_in_a_region_a_log_scale_gives_way_before_stated_shares(stated):
    space = Space({"a": stated, "b": Integer(1, 64, log=True)}, constraint="a == 0 or b < 63")
    with pytest.warns(DesignWarning, match="log scale of factor 'b' gave way") as caught:
        frame = space.sample(40, seed=0)
    assert (len(caught), frame.duplicated().sum()) == (1, 0)
    assert abs(frame.a.sum() - 30) <= 1


def test_quotients_of_steps():
    factors = dict.fromkeys("ab", Integer(1, 2000))
    runs = pd.DataFrame({"a": [1001, 1002], "b": [1000, 1001]})
    assert Space(factors, constraint="a / b - 1 >= 0.001").check(runs).violations == 1
    assert Space(factors, constraint="a / (1 // 0) > 1 or b == 1000").check(runs).violations == 1


def test_values_of_no_probability_are_not_counted():
    law = stats.rv_discrete(values=([1, 2.5, 10], [0.5, 0, 0.5]))
    with pytest.warns(DesignWarning, match="Only 4 different runs exist"):
        Space({"k": law, "m": ["a", "b"]}).sample(8, seed=0)

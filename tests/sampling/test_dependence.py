"""Correlations, conditions and mixtures together, through every front."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest
from definitions import is_latin, with_warnings
from random_spaces import RandomSpace
from scipy import stats

import pydoe_mcd
from pydoe_mcd import DesignWarning, Space

FACTORS = {"m": ["p", "q"]} | dict.fromkeys("abcxy", (0, 1))
KINDS = {
    "constraint": "a + b + c == 1",
    "when": {"c": "m == 'p'"},
    "correlations": {("x", "y"): 0.6},
}


@pytest.mark.parametrize("seed", range(1, 25))
@pytest.mark.slow
def test_random_spaces_keep_what_was_stated_or_say_so(seed):
    case, whole = RandomSpace(seed), pd.DataFrame()
    sizes = np.random.default_rng(seed).integers(1, 70, 2) + 10_000 * (seed % 15 == 0)
    for runs in sizes:
        new, said = with_warnings(lambda: case.space.augment(whole, runs, 5, seed=seed))  # noqa: B023
        assert len(new) == runs
        whole = pd.concat([whole, new])
        case.assert_rules_hold(whole)
        assert case.space.check(whole).violations == 0
        assert ("another" in said) == whole.duplicated()[-runs:].any()
        weights = np.array(case.factors["m"].weights or [1] * 3)
        due = len(whole) * weights / weights.sum()
        assert np.abs(np.bincount(whole.m, minlength=3) - due).max() <= 1 + 1e-6 or "'m'" in said
        if case.rule is None and not case.when:
            assert len(whole) > runs or is_latin(whole[["x"]].to_numpy())
            for pair, wanted in (case.pairs or {}).items() if len(whole) > 9 else ():
                miss = stats.spearmanr(whole[list(pair)])[0] - wanted
                assert abs(miss) <= max(0.01, 1 / len(whole)) or "correlation" in said


@pytest.mark.parametrize("kind", KINDS)
def test_a_space_with_each_is_a_value(kind):
    space = Space(FACTORS, **{kind: KINDS[kind]})
    assert getattr(space, kind) == KINDS[kind]
    assert Space(FACTORS) != space == pickle.loads(pickle.dumps(space))
    assert eval(repr(space), {name: getattr(pydoe_mcd, name) for name in dir(pydoe_mcd)}) == space
    report = space.check(frame := space.sample(12, seed=0))
    assert repr(pickle.loads(pickle.dumps(report))) == repr(report)
    assert frame.equals(space.sample(12, seed=0))
    with pytest.raises(ValueError, match=r"cannot keep to .*strict=False"):
        space.sample(12, strict=True)
    with pytest.warns(DesignWarning, match="no design is exact"):
        space.run_sizes()


def test_a_whole_study_on_the_command_line(run, tmp_path):
    (tmp_path / "matrix.csv").write_text(";x;y\nx;1;0,6\ny;;1")
    words = ["m=p,q", *(f"{name}=0:1" for name in "abcxy"), "--where", KINDS["constraint"]]
    words += ["--when", "c=m == 'p'", "--correlations", "matrix.csv"]
    assert run("sample", *words, "--samples", 20, "--seed", 0, "--output", "runs.csv")[0] == 0
    old, space = pd.read_csv("runs.csv"), Space(FACTORS, **KINDS)
    assert np.allclose(old[list("abcxy")], space.sample(20, seed=0)[list("abcxy")], equal_nan=True)
    new = pd.read_csv(io.StringIO(run("augment", "runs.csv", *words, "--samples", 20)[1]))
    assert new.c.isna().equals(new.m == "q")
    report = run("check", "runs.csv", *words, "--details")[1]
    assert all(line in report for line in ("violations      0", "'c' in 10 runs", "largest miss"))
    assert run("plot", "runs.csv", *words, "--output", "runs.png")[0] == 0
    assert "would be lost" in run("check", "runs.csv", *words, "--output", "matrix.csv")[2]
    assert "--when takes" in run("sizes", "m=p,q", "x=0:1", "--when", "m == 'p'")[2]

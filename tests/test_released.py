"""The two promises: programs written for a release keep working, and what it stored opens."""

import inspect
import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from definitions import assert_based_on, assert_exact, is_latin
from scipy import stats
from spreadsheets import rows_of

import pydoe_mcd
from pydoe_mcd import Choice, Design, Integer, Real, Space, Truncated, constructions, run_sizes
from pydoe_mcd._cli.main import main

STORED = Path(__file__).parent / "data" / "released"
EFFORT = "criterion=None, iterations=None"
SIGNATURES = {
    "mcd": f"n, levels, samples=None, {EFFORT}, *, strict=True, keep_grid=False, progress=None, "
    "seed=None",
    "couple": f"categorical, n, {EFFORT}, *, strict=True, progress=None, seed=None",
    "oa_lhd": f"n=None, samples=None, {EFFORT}, *, strength=2, levels=None, progress=None, "
    "seed=None, array=None",
    "run_sizes": "n, levels, count=5",
    "check": "categorical, continuous=None",
    "Report": "categorical, continuous",
    "plot": "design, factor=0, *, columns=None, figure=None",
    "MarginallyCoupled": "d, levels=None, *, scramble=True, optimization=None, strict=True, "
    "rng=None, seed=None",
    "OALatinHypercube": "d, *, strength=2, levels=None, scramble=True, optimization=None, "
    "rng=None, seed=None",
    "smt.sample": f"design_space, samples=None, {EFFORT}, *, strict=True, seed=None",
    "constructions.general": "s, z, x, *, generators=None, seed=None",
    "constructions.simple": "s, u, u1, *, item=1, seed=None",
    "constructions.subspace": "s, u, u1, v, *, item=1, seed=None",
}
SINCE_0_2 = {
    "oa_lhd": f"{SIGNATURES['oa_lhd']}, oa=None",
    "MarginallyCoupled": f"{SIGNATURES['MarginallyCoupled']}, sequential=False",
    "augment": "design, samples, iterations=None, *, levels=None, progress=None, seed=None",
    "Real": "low, high, *, log=False, step=None",
    "Integer": "low, high, *, log=False, step=1",
    "Choice": "labels, *, weights=None, ordered=False",
    "Real.from_unit": "self, unit",
    "Integer.to_unit": "self, values",
    "Choice.from_unit": "self, unit",
    "Choice.to_unit": "self, values",
    "Space": "factors, *, constraint=None",
    "Space.sample": "self, samples, criterion='auto', iterations=None, *, strict=False, "
    "progress=None, seed=None",
    "Space.augment": "self, runs, samples, iterations=None, *, progress=None, seed=None",
    "Space.check": "self, runs",
    "Space.plot": "self, runs, factor=None, *, columns=None, figure=None",
    "Space.run_sizes": "self, count=5",
}
SINCE_0_3 = {
    "Space": "factors, *, constraint=None, when=None, correlations=None",
    "Space.describe": "self",
    "Design.to_unit": "self",
    "MarginallyCoupled.random_design": "self, n",
    "OALatinHypercube.random_design": "self, n",
}


@pytest.mark.parametrize(
    ("name", "signature"), [*SIGNATURES.items(), *SINCE_0_2.items(), *SINCE_0_3.items()]
)
def test_arguments_keep_their_names_order_and_defaults(name, signature):
    signature = signature.replace("strict=True", "strict=None")  # as the changelog says
    released = inspect.signature(eval(f"lambda {signature}: 0")).parameters.values()
    today = inspect.signature(eval(f"pydoe_mcd.{name}")).parameters.values()
    kept, added = list(today)[: len(released)], list(today)[len(released) :]
    assert [(p.name, p.kind, p.default) for p in kept] == [
        (p.name, p.kind, p.default) for p in released
    ]
    assert all(p.default is not p.empty for p in added)


def test_a_report_keeps_its_attributes():
    report = pydoe_mcd.check(*constructions.simple(3, 2, 2))
    assert (report.exact, report.latin, report.coupled, report.coupling) == (True, True, True, 1)
    assert (report.strength, report.cascading, report.combinations) == (2, [], 9)
    assert min(report.min_distance, report.maxpro, report.discrepancy) > 0
    assert 0 <= report.max_correlation < 1
    assert (report.duplicates, report.violations) == (0, 0)
    assert report.joint_discrepancy > 0


@pytest.mark.parametrize(
    ("levels", "sizes"),
    [
        ([2] * 3, [8, 16, 16, 16, 16, 16]),
        ([2] * 6, [16, 24, 32, 32, 32, 32]),
        ([2] * 10, [24, 48, 48, 48, 48, 48]),
        ([3] * 3, [9, 18, 18, 18, 18, 27]),
        ([3] * 6, [18, 27, 36, 36, 36, 36]),
        ([4] * 4, [16, 32, 32, 32, 32, 32]),
        ([5] * 5, [25, 50, 50, 50, 50, 50]),
        ([2, 4], [8, 8, 16, 16, 16, 24]),
        ([2, 2, 3], [12, 12, 12, 12, 24, 24]),
        ([2, 3, 4, 5], [120] * 6),
    ],
)
def test_default_sizes_are_still_built_and_have_not_grown(levels, sizes):
    for n, size in zip((1, 2, 4, 6, 8, 12), sizes, strict=True):
        assert size in run_sizes(n, levels, 3)


def unpickled(name):
    if np.lib.NumpyVersion(np.__version__) < "2.0.0":
        pytest.skip("NumPy 1 cannot read the generators that NumPy 2 pickled")
    return pickle.loads((STORED / name).read_bytes())


@pytest.fixture
def stored():
    return unpickled("objects.pickle") | unpickled("spaces.pickle")


def test_a_pickled_design(stored):
    design = stored["design"]
    assert isinstance(design, Design)
    assert_exact(design, 2, [3, 2], 6)
    assert design.to_unit()[0].tolist() == [0.5, 0.75, 1.5 / 6, 3.5 / 6]


def test_a_pickled_coupled_engine_goes_on(stored):
    engine = stored["coupled_engine"]
    assert np.array_equal(engine.categorical, stored["design"].categorical)
    design = engine.random_design(12)
    assert_exact(design, 2, [3, 2], 12)
    assert not np.allclose(design.continuous * 12 % 1, 0.5)  # it had scramble=True
    assert engine.num_generated == 18
    again = pickle.loads(pickle.dumps(engine))
    assert np.array_equal(again.reset().random(6), engine.reset().random(6))


def test_a_pickled_array_engine_goes_on(stored):
    array, hypercube = stored["oa_engine"].random_design(9)
    assert_based_on(hypercube, array, 3)


def test_the_command_writes_the_released_format(tmp_path):
    factors = ["métal=acier,鋼,=1+1", "id=007,7", "coat=None,zinc", "t=-5:5", "rate=1e-4:1e-1:log"]
    options = ["--samples=12", "--criterion=center", "--iterations=0", "--seed=0"]
    assert main(["sample", *factors, *options, "--output", str(tmp_path / "runs.csv")]) == 0

    def shape(path):
        header, *rows, end = path.read_bytes().split(b"\n")
        cells = [row.split(b",") for row in rows]
        assert all(repr(float(cell)).encode() == cell for row in cells for cell in row[3:])
        return header, sorted(row[:3] for row in cells), {len(row) for row in cells}, end

    assert shape(tmp_path / "runs.csv") == shape(STORED / "runs.csv")


FACTORS = {
    "material": Choice(["steel", "brass"]),
    "load": Choice(["light", "heavy"], weights=[1, 3]),
    "mesh": Choice(["coarse", "fine"], ordered=True),
    "heat": Real(20, 80),
    "rate": Real(1e-4, 1e-1, log=True),
    "depth": Real(0, 1, step=0.25),
    "layers": Integer(1, 8),
}


def test_a_pickled_space(stored):
    space = stored["space"]
    assert space == Space(FACTORS, constraint="material != 'brass' or heat < 50")
    runs = space.sample(16, seed=0)
    assert runs.load.value_counts().to_dict() == {"heavy": 12, "light": 4}
    assert runs.heat[runs.material == "brass"].max() < 50
    assert pickle.loads(pickle.dumps(space)) == space


def test_pickled_factors(stored):
    factors = stored["factors"]
    assert factors == FACTORS
    assert factors["load"].from_unit([0.2, 0.3]).tolist() == ["light", "heavy"]
    assert factors["depth"].from_unit(0.5) == 0.5
    assert ("brass" in factors["material"], "tin" in factors["material"]) == (True, False)
    assert Space(factors).sample(8, seed=0).equals(Space(FACTORS).sample(8, seed=0))


@pytest.mark.parametrize("name", ["spaces.pickle", "rules.pickle"])
def test_a_pickled_sequential_engine_goes_on(name):
    stored = unpickled(name)
    engine = stored["sequential_engine"]
    levels, more = engine.categorical, engine.random_design(6)
    assert is_latin(np.vstack([stored["drawn"], more.continuous]))
    assert np.bincount(np.vstack([levels, more.categorical])[:, 0]).tolist() == [4, 4, 4]


EXCEL_FACTORS = ["métal=acier,鋼,=1+1", "id=007,1-2", "t=-5:5", "k=1:4:int"]


def test_the_excel_file_is_read(capsys):
    space = Space(
        {"métal": ["acier", "鋼", "=1+1"], "id": ["007", "1-2"], "t": (-5, 5), "k": Integer(1, 4)}
    )
    report = space.check(STORED / "runs-excel.csv")
    assert (report.latin, report.combinations, report.strength) == (True, 6, 2)
    assert main(["augment", str(STORED / "runs-excel.csv"), *EXCEL_FACTORS, "--samples=6"]) == 0
    assert "6 runs added to 6" in capsys.readouterr().err


def test_the_command_writes_the_released_excel_format(tmp_path):
    options = ["--samples=6", "--excel", "--output", str(tmp_path / "runs.csv")]
    assert main(["sample", *EXCEL_FACTORS, *options]) == 0

    def shape(path):
        header, *rows, end = path.read_bytes().split(b"\r\n")
        columns = zip(*(row.split(b",") for row in rows), strict=True)
        metals, ids, numbers, _ = columns
        return header, sorted(metals), sorted(ids), sorted(f"{float(x):.12g}" for x in numbers), end

    assert shape(tmp_path / "runs.csv") == shape(STORED / "runs-excel.csv")


def test_a_released_factor_table():
    assert Space.read(STORED / "factors.csv").factors == FACTORS


def space_with_rules():
    return Space.read(
        STORED / "factors-rules.csv",
        constraint="sand + gravel + fibre == 1",
        correlations=STORED / "correlations.csv",
    )


def test_a_released_table_with_rules_and_its_matrix():
    space = space_with_rules()
    assert list(space.factors) == ["binder", "cured", "sand", "gravel", "fibre", "heat", "hours"]
    assert space.factors["cured"] == Choice([False, True])
    assert (space.factors["heat"].mean(), space.factors["heat"].std()) == (50, 5)
    assert space.factors["hours"].median() == pytest.approx(np.e)
    assert space.when == {"fibre": "binder == 'epoxy'"}
    assert {frozenset(pair): value for pair, value in space.correlations.items()} == {
        frozenset(["heat", "hours"]): -0.6
    }


def test_released_runs_with_empty_cells():
    report = space_with_rules().check(STORED / "runs-rules.csv")
    assert (report.violations, report.duplicates, report.combinations) == (0, 0, 4)
    assert "16 runs" in repr(report)
    assert "'fibre' in 8 runs" in repr(report)


@pytest.mark.recent  # SciPy's distributions do not unpickle in its older releases
def test_a_pickled_space_with_rules():
    space = unpickled("rules.pickle")["space"]
    assert space == space_with_rules()
    runs = space.sample(20, seed=0)
    assert runs.fibre.notna().equals(runs.binder == "epoxy")
    assert np.allclose(runs[["sand", "gravel", "fibre"]].sum(axis=1), 1)
    assert runs.heat.corr(runs.hours, "spearman") == pytest.approx(-0.6, abs=0.05)


@pytest.mark.parametrize("name", ["report", "unread_report"])
def test_a_pickled_report_keeps_its_verdict(name):
    report = unpickled("rules.pickle")[name]
    assert (round(report.evenness, 2), report.problems) == (4.09, [])
    assert (report.strength, report.combinations, report.violations) == (2, 4, 0)
    assert (round(report.coupling, 4), round(report.min_distance, 4)) == (0.6719, 0.1413)
    assert "'heat' and 'hours' have -0.603" in repr(report)


def test_a_report_from_before_verdicts_opens():
    report = unpickled("report.pickle")["report"]
    assert (report.exact, report.strength, report.combinations) == (True, 2, 9)


STUDY = Space(
    {
        "métal": ["acier", "=1+1", None],
        "id": ["007", "7"],
        "heat": Truncated(stats.lognorm(0.5, scale=40), high=90),
        "hours": (1, 9),
        "layers": Integer(1, 8),
    },
    constraint="(hours < heat / 5) and (layers != 3)",
    when={"layers": "id == '7'"},
    correlations={("heat", "hours"): -0.6},
)


@pytest.mark.parametrize("name", ["factors-3.csv", "study.xlsx"])
def test_a_table_with_rules(name):
    assert Space.read(STORED / name) == STUDY


@pytest.mark.recent  # NumPy 1 cannot open what NumPy 2 pickled
def test_a_stored_truncated_distribution():
    assert pickle.loads((STORED / "truncated.pickle").read_bytes()) == STUDY


def test_a_study_in_a_workbook(run):
    status, printed, _ = run("analyze", STORED / "study.xlsx", "--result=stress")
    assert (status, "1 of 30 runs failed: run 4." in printed) == (0, True)
    assert STUDY.check(STORED / "study.xlsx").violations == 0


@pytest.mark.recent
def test_a_stored_analysis_and_its_json(run):
    analysis = pickle.loads((STORED / "analysis.pickle").read_bytes())
    stored = json.loads((STORED / "findings.json").read_text(encoding="utf-8"))
    assert analysis.summary.estimate["mean"] == pytest.approx(
        stored["summary"][0]["estimate"], 0.02
    )
    run("analyze", STORED / "study.xlsx", "--result=stress", "-ofindings.json")
    today = json.loads(Path("findings.json").read_text(encoding="utf-8"))
    for key, value in stored.items():
        is_table = isinstance(value, list) and value and isinstance(value[0], dict)
        assert type(today[key]) is type(value)
        assert not is_table or today[key][0].keys() >= value[0].keys()


SINCE_0_4 = STORED / "0.4.0"
PLANNED = Space(
    {
        "metal": ["steel", "007", "=1+1"],
        "heat": (20, 80),
        "hours": Real(1, 9, log=True),
        "load": Truncated(stats.norm(3), 1, 5),
        "coat": (0, 2),
    },
    constraint="metal != '007' or heat < 70",
    when={"coat": "metal == 'steel'"},
    correlations={("hours", "load"): 0.4},
)


@pytest.mark.parametrize("name", ["factors-3.csv", "study.xlsx"])
def test_the_factors_of_0_4(name):
    assert Space.read(SINCE_0_4 / name) == PLANNED


def test_the_workbook_of_0_4_opens_whole(run):
    assert run("merge", SINCE_0_4 / "study.xlsx", "-ocopy.xlsx")[0] == 0
    assert rows_of("copy.xlsx", "runs") == rows_of(SINCE_0_4 / "study.xlsx", "runs")
    assert Space.read("copy.xlsx") == PLANNED


def test_the_findings_of_0_4_keep_their_keys_and_figures(run):
    stored = json.loads((SINCE_0_4 / "findings.json").read_text(encoding="utf-8"))
    run("analyze", SINCE_0_4 / "study.xlsx", "--result=stress", "-ofindings.json")
    today = json.loads(Path("findings.json").read_text(encoding="utf-8"))
    for key in ("version", "result", "failed_lines", "failed_runs"):
        assert today[key] == stored[key]
    for key in ("summary", "means", "first_order", "total_order"):
        for new, old in zip(today[key], stored[key], strict=True):
            for name, value in old.items():
                is_text = isinstance(value, str)
                assert new[name] == (value if is_text else pytest.approx(value, 0.02, 0.02))


@pytest.mark.recent
def test_the_analysis_of_0_4():
    stored = pickle.loads((SINCE_0_4 / "analysis.pickle").read_bytes())
    analysis = stored["analysis"]
    assert (stored["space"], len(analysis.failed)) == (PLANNED, 1)
    assert analysis.means.estimate.tolist() == pytest.approx([100, 75, 80], abs=0.3)
    assert analysis.suggest(2, seed=0).index.min() >= 40


@pytest.mark.recent
def test_the_analyses_of_0_5():
    analyses = pickle.loads((STORED / "0.5.0" / "analyses.pickle").read_bytes())
    assert (list(analyses), analyses["stress"].failed) == (["stress", "mass"], [103])
    assert analyses["stress"].means.estimate.tolist() == pytest.approx([50, 60], abs=0.1)
    assert "1 run is still to come" in repr(analyses["mass"])
    assert analyses.suggest(1, seed=0).index.tolist() == [114]

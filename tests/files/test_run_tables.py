"""Tables of runs from other programs, and from a study that has changed."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from pydoe_mcd import Choice, DesignWarning, Real, Space

SPACE = Space({"a": (0, 10), "b": (0, 10)})
TWO_RUNS = [[1.5, 2.5], [3, 4]]


def runs_in(path, space=SPACE):
    return np.column_stack(space._study.read(path).runs.decoded()).tolist()


@pytest.mark.parametrize(
    "content",
    [
        '"a" "b" / "1" 1.5 2.5 / "7" 3 4',  # R's write.table
        '"a","b" / "first",1.5,2.5 / "second",3,4',
        '"";"a";"b" / "1";1,5;2,5 / "2";3;4',  # write.csv2
        "     a    b / 0  1.5  2.5 / 1  3.0  4.0",  # as pandas prints it
        "%eval_id interface a b response_fn_1 / 1 NO_ID  1.5 2.5 0.3  / 2 NO_ID 3 4 0.1 ",  # Dakota
        "%a\tb / 1.5\t2.5 / 3\t4",
        "# runs of a and b /  / # a b / 1.5 2.5 / 3 4",
        "Study of a and b / a,b / 1.5,2.5 / 3,4",
        "a,b / 1.5,2.5 / a,b / 3,4",
        "# a,b / 1.5,2.5 / # a,b / 3,4",
        "a,b / 1.5,2.5 /  / \ufeffb,result,a / 4,0,3",
        '"a" "b" / "1" 1.5 2.5 / "a" "b" / "1" 3 4',
        "run,a,b / #1,1.5,2.5 / #2,3,4",
        "result,a,b / #N/A,1.5,2.5 / 7,3,4",
        "case,a,b / min,1.5,2.5 / max,3,4",
        "a\tb / 1.500\t2.500 / 3.000\t4",
    ],
)
def test_forms_that_are_read_whole(file, content):
    assert runs_in(file(content.replace(" / ", "\n"))) == TWO_RUNS


@pytest.mark.parametrize("header", ["a b", "a,b"])
@pytest.mark.parametrize("delimiter", [" ", ",", "\t"])
def test_numpys_savetxt(tmp_path, header, delimiter):
    np.savetxt(path := tmp_path / "runs.txt", TWO_RUNS, header=header, delimiter=delimiter)
    assert runs_in(path) == TWO_RUNS


@pytest.mark.parametrize(
    ("content", "where"),
    [
        ("run,a,b / 1,1.5,2.5 / 2,3,4 / Total,4.5,6.5", "line 4"),
        ("run,a,b / 1,1.5,2.5 / 2,3,4 / Mean,2.25,3.25 / MAX,3,4", "lines 4 and 5"),
        ("run,a,b / 1,1.5,2.5 / Batch 1 total,1.5,2.5 / 2,3,4 / Std. Dev,1,1", "lines 3 and 5"),
        ("a,b / 1.5,2.5 / 3,4 / Sum:,99", "line 4"),
        ("run,a,b / 1,1.5,2.5 / #2,2,3 / 3,3,4", "line 3"),
        ("a,b / 1.5,2.5 / #2,3 / # failed, twice, sadly / 3,4", "lines 3 and 4"),
    ],
)
def test_totals_and_comments_are_left_out(file, content, where):
    with pytest.warns(DesignWarning, match=f"totals or comments, .*: {where}\\.") as caught:
        assert runs_in(file(content.replace(" / ", "\n"))) == TWO_RUNS
    assert len(caught) == 1


def test_totals_in_a_dataframe():
    frame = pd.DataFrame(TWO_RUNS, columns=["a", "b"])
    frame.loc["Total"] = frame.sum()
    with pytest.warns(DesignWarning, match="row 'Total'"):
        assert runs_in(frame) == TWO_RUNS


def test_a_summary_by_pandas(file):
    frame = pd.DataFrame(TWO_RUNS, columns=["a", "b"])
    with pytest.warns(DesignWarning, match="totals or comments"):
        assert runs_in(file(pd.concat([frame, frame.describe()]).to_csv())) == TWO_RUNS


def test_a_column_of_percentages_is_no_summary(file):
    rows = [f"{25 * k}%,{k},{k}" for k in range(6)]
    assert len(runs_in(file("\n".join(["load,a,b", *rows])))) == 6


def test_truth_values_as_numbers(file):
    assert runs_in(file("on\n1\n0.0"), Space({"on": [False, True]})) == [[True], [False]]


def test_labels_that_look_like_totals_or_a_header_are_runs(file):
    labels = ["a", "#1", "Total", "mean"]
    assert runs_in(file("\n".join(["a", *labels])), Space({"a": labels})) == [[x] for x in labels]


def test_batches_where_a_label_is_also_a_title(file):
    path = file("c,x\nc,0.5\nx,c\n0.25,c\n# c,x\nd,0.75")
    space = Space({"c": ["c", "d"], "x": (0, 1)})
    assert runs_in(path, space) == [["c", 0.5], ["c", 0.25], ["d", 0.75]]


def test_one_number_in_range_tells_the_mark_of_the_others(file):
    space = Space({"a": (0, 2000)})
    assert runs_in(file("a\ty\n1.250\t\n2.500\t"), space) == [[1.25], [2.5]]
    assert runs_in(file("a\ty\n1.250\t"), Space({"a": (1000, 2000)})) == [[1250]]


def test_single_precision(file):
    factors = {"s": Real(20, 21, step=0.1), "r": (0, np.pi), "c": Choice([0.1, 0.7])}
    factors["d"] = stats.rv_discrete(values=([0.1, 0.3], [0.5, 0.5]))
    frame = pd.DataFrame([[20.1, np.pi, 0.7, 0.3]], columns=list(factors), dtype=np.float32)
    for runs in (frame.astype(float), file(frame.astype(float).to_csv())):
        assert runs_in(runs, Space(factors)) == [pytest.approx([20.1, np.pi, 0.7, 0.3], rel=1e-7)]
        assert runs_in(runs, Space(factors))[0][0] == 20.1
    with pytest.raises(ValueError, match="No run fits"):
        runs_in(file("t\n1000000020"), Space({"t": (1e9, 1e9 + 1)}))


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_missing_values_in_single_precision():
    space = Space({"c": ["on", "off"], "x": (0, 1)}, when={"x": "c == 'on'"})
    frame = pd.DataFrame({"c": ["on", "off"], "x": np.array([0.1, np.nan], np.float32)})
    assert runs_in(frame, space)[0] == ["on", 0.1]


@pytest.mark.parametrize("content", ['c\n""\na\n""\n', 'c\n\na\n""\n\n'])
def test_one_column_with_an_empty_label(file, content):
    assert runs_in(file(content), Space({"c": ["", "a"]})) == [[""], ["a"], [""]]


def test_a_study_that_was_narrowed(file):
    old = Space({"m": list("pqr"), "t": (20, 80)}).sample(30, seed=0)
    space, kept = Space({"m": list("pq"), "t": (20, 50)}), old.query("m != 'r' and t <= 50")
    for runs in (old, file(old.to_csv())):
        with pytest.warns(DesignWarning, match=f"{30 - len(kept)} runs of 30") as caught:
            new = space.augment(runs, 10, seed=0)
        assert (len(caught), new.index[0]) == (1, 30)
        assert new.to_numpy().tolist() == space.augment(kept, 10, seed=0).to_numpy().tolist()


def test_a_dropped_label_takes_the_factors_under_it_along():
    factors, when = {"m": list("pqr"), "x": (0, 1), "y": (0, 1)}, {"x": "m == 'q'"}
    old = Space(factors, when=when).sample(12, seed=0)
    with pytest.warns(DesignWarning, match="4 runs of 12"):
        assert "8 runs" in repr(Space(factors | {"m": list("pq")}, when=when).check(old))


def test_a_factor_that_was_added():
    with pytest.raises(ValueError, match="fill in the value that the old runs used"):
        SPACE.augment(pd.DataFrame({"a": [1.0]}), 3)


HEAT = Space({"heat": (0, 10), "coated": [False, True]})


@pytest.mark.parametrize(
    "content",
    [
        "heat [°C],coated / 1.5,yes / 3,no",
        "Heat (W/(m K)),coated (y/n) / 1.5,Y / 3,N",
        '"heat, °C",coated / 1.5,on / 3,off',
        "number,value,params_heat,params_coated / 0,7,1.5,True / 1,8,3,False",
        "param_heat,param_coated,params / 1.5,1,{} / 3,0,{}",
        "config/heat,config/coated / 1.5,T / 3,F",
        "heat (predicted),heat [K],heat,coated / 9,9,1.5,yes / 9,9,3,no",
        "run,heat,coated / ,°C,- / 1,1.5,yes / 2,3,no",
        "heat,coated / -, / 1.5,yes / 3,no",
        "heat,coated / [1/s], / 1.5,yes / heat,coated / (1/s),y/n / 3,no",
    ],
)
def test_other_titles_a_row_of_units_and_words_for_truth(file, content):
    path = file(content.replace(" / ", "\n"))
    assert runs_in(path, HEAT) == [[1.5, True], [3, False]]
    if content.count("coated") == 1:
        assert runs_in(pd.read_csv(path), HEAT) == [[1.5, True], [3, False]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("heat [K],heat [°C],coated / 1,1,no", "2 columns for factor 'heat'"),
        ("heat (log),coated / 1,no", "no column for factor 'heat'"),
        ("heat,coated / FAILED, / 1,no", "line 2: factor 'heat' is 'FAILED'"),
        ("heat,coated / 2 K, / 1,no", "line 2: factor 'heat' is '2 K'"),
        ("heat,coated / hot,no / 1,no", "line 2: factor 'heat' is 'hot'"),
    ],
)
def test_what_is_no_unit(file, content, message):
    with pytest.raises(ValueError, match=message):
        runs_in(file(content.replace(" / ", "\n")), HEAT)


@pytest.mark.parametrize("delimiter", [",", "\t", ";"])
@pytest.mark.parametrize("end", ["\n", "\r\n"])
def test_results_pasted_beside_a_file_for_excel(file, delimiter, end):
    lines = ['\ufeffa,"b"\r', "1.5,2.5\r", "3,4\r"]
    path = file("".join(f"{x}{delimiter}{y}{end}" for x, y in zip(lines, ["y", 7, 8], strict=True)))
    assert runs_in(path) == TWO_RUNS
    assert SPACE._study.read(path, "y").results.values.tolist() == [7, 8]


def test_a_note_below_the_runs(file):
    with pytest.warns(DesignWarning, match="comments, .*mesh changed.*line 5"):
        assert runs_in(file("a,b\n1.5,2.5\n3,4\n\nremember: mesh changed,")) == TWO_RUNS


def test_a_percentage_is_read_as_the_range_allows(file):
    space = Space({"share": (0, 0.3), "percent": (5, 30)})
    assert runs_in(file("share,percent\n15.5%,15.5 %\n0%,20%"), space) == [[0.155, 15.5], [0, 20]]
    with pytest.raises(ValueError, match="line 2: factor 'a' is '5%'"):
        runs_in(file("a,b\n5%,1"))

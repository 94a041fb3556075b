"""Nothing in a factor table is dropped in silence."""

import numpy as np
import pytest
from definitions import with_warnings
from scipy import stats
from spreadsheets import text

from pydoe_mcd import Choice, DesignWarning, Integer, Real, Space

LOG, BOOL = Real(1e-4, 0.1, log=True), Choice([False, True])


@pytest.fixture
def read(file):
    return lambda content: Space.read(file(content.replace(" / ", "\n")))


@pytest.mark.parametrize(
    ("content", "factor"),
    [
        ("Parameter name,Parameter type,Lower bound,Upper bound / x,integer,1,8", Integer(1, 8)),
        ("ParamName,DataType,MIN_VALUE,max.value / x,Int64,1,8", Integer(1, 8)),
        ("name,low,high,scaling / x,0.0001,0.1,log", LOG),
        ("name,lb,ub,transform / x,0.0001,0.1,Log-10", LOG),
        ("name,type,low,high / x,float (log),0.0001,0.1", LOG),
        ("name,type,low,high / x,loguniform,0.0001,0.1", LOG),
        ("name,low,high,log_scale / x,0.0001,0.1,TRUE", LOG),
        ("name,low,high,steps / x,0,1,0.25", Real(0, 1, step=0.25)),
        ("name,levels,probabilities / x,a|b,0.25|0.75", Choice(list("ab"), weights=[0.25, 0.75])),
        ("name,levels,is ordered / x,a|b,yes", Choice(list("ab"), ordered=True)),
        ("input,range / x,-5--1", Real(-5, -1)),
        ('input,bounds / x,"[0.5, 8]"', Real(0.5, 8)),
        ("input;range / x;0,5 to 8", Real(0.5, 8)),
        ("name,type / x,bool", BOOL),
        ("name,type,levels / x,Boolean,FALSE|TRUE", BOOL),
        ("name,type,levels / x,bool,off|on", Choice(["off", "on"])),
        ("name,levels / x,NA", Choice(["NA"])),
        ("name,type,levels / x,constant,3", Choice([3])),
        ("name,type,value / x,fixed,3", Choice([3])),
        (",low,high / x,0,2", Real(0, 2)),
        ("name,min (%),max (%) / x,0,2", Real(0, 2)),
        ('name,dist,low,high / x,"loguniform(1e-4, 0.1)",0.0001,0.1', LOG),
        ("id,name,low,high,unit,nominal value,Notes / 7,x,0,2,mm,1,new", Real(0, 2)),
        ("# name low high / x 0 2", Real(0, 2)),
        # PEtab, PEST, paradox and irace's words
        ("parameterId\tparameterScale\tlowerBound\tupperBound / x\tlog10\t1e-4\t0.1", LOG),
        ("parnme,partrans,parval1,parlbnd,parubnd / x,log,0.01,1e-4,0.1", LOG),
        ('"id" "class" "lower" "upper" "levels" / "1" "x" "ParamInt" 1 8 NA', Integer(1, 8)),
        ('name,type,domain / x,"i,log","(5, 100)"', Integer(5, 100, log=True)),
    ],
)
def test_what_has_one_meaning_is_read(read, content, factor):
    assert repr(read(content).factors) == repr({"x": factor})


def test_a_table_as_r_writes_it(read):
    content = '"","name","low","high","levels" / "1","t",20,80,NA / "2","m",NA,NA,"a|b"'
    assert read(content) == Space({"t": (20, 80), "m": ["a", "b"]})


@pytest.mark.parametrize(
    ("content", "factor", "message"),
    [
        ("name,low,high,mean,sd,parent / x,0,2,1,1,y", Real(0, 2), "'mean', 'sd' and 'parent' are"),
        ("name,low,high, / x,0,2,log", Real(0, 2), "number 4, which has no title"),
        ("name,low,high,scale,transform / x,0,2,,log", Real(0, 2), "'transform' are not used"),
        ("name,low,high,class / x,0,2,thermal", Real(0, 2), "column 'class' are not used"),
        ("name,low,high,dist / x,0,2,17", Real(0, 2), "column 'dist' are not used"),
        ("name,low,high,condition / x,0,2,as received", Real(0, 2), "taken for notes"),
        ("parameter,values / x,20-80", Choice(["20-80"]), "put 20 under low and 80 under high"),
        ("name,levels / x,3", Choice([3]), r"For 3 levels, list them, as in 1\|2\|3"),
        ("name,levels / x,1 2 4", Choice(["1 2 4"]), "vertical bars"),
        ("name,low,high,unit / x,0,2,5", Real(0, 2), "decimal comma, write 2.5"),
        ("name,low,high / # heat, then load / x,0,2", Real(0, 2), "'# heat' is taken for a comm"),
        ("name,low (log10),high / x,0,2", Real(0, 2), "whatever the brackets say"),
    ],
)
def test_what_is_doubtful_is_named_in_one_warning(read, content, factor, message):
    with pytest.warns(DesignWarning, match=message) as caught:
        assert read(content).factors == {"x": factor}
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("name,low,high,steps / x,0,2,11", "line 2: .*needs whole steps of 11"),
        ("name,low,high,class / x,0,2,thermal / k,1,5,int", "line 2: .*unknown type 'thermal'"),
        ("name,low,high,condition / x,0,2,T < 50 °C", "condition of factor 'x'"),
        ("a,0,1 / name,low,high / x,0,2", "line 1: 'a' stands above the header"),
    ],
)
def test_a_number_or_a_rule_is_never_dropped(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_a_row_that_may_hold_totals(read):
    with pytest.warns(DesignWarning, match="'Total' is read as a factor"):
        read("name,low,high / a,0,1 / b,1,5 / Total,1,6")
    with pytest.warns(DesignWarning, match="'total' is read as a factor"):
        read("name,low,high,scale / a,0,1 / b,1,5,log / total,1,6")
    assert len(read("name,low,high / a,0,1 / total,1,6").factors) == 2


def test_a_row_that_may_be_a_comment(read):
    with pytest.warns(DesignWarning, match="Line 3: factor '#p' is read, despite the #"):
        assert list(read("name,low,high / a,0,1 / #p,1,5").factors) == ["a", "#p"]


HARMLESS = {"unit": ["mm", "kg"], "Nominal value": ["1.5", "2.5"], "notes": ["new", "old"]}
CELLS = HARMLESS | {
    "Parameter type": ["integer", "ordered", "thermal"],
    "scaling": ["log", "sqrt"],
    "scale": ["log", "2"],
    "steps": ["1", "2", "7"],
    "probabilities": ["1|2", "1|2|3"],
    "dist": ["normal", "pert", "far"],
    "distribution": ["normal(3; 1)", "gamma"],
    "range": ["1 to 9", "wide"],
    "mean": ["2", "3"],
    "sd": ["1", "2"],
    "mode": ["2", "4"],
    "a": ["2", "3"],
    "parent": ["p", "q"],
    "when": ["p == 'u'", "always dry"],
    "": ["stray", "other"],
}


@pytest.mark.parametrize("seed", range(80))
def test_every_cell_is_used_or_harmless_or_named(file, seed):
    """A cell is used if the table means something else, or nothing, without it."""
    rng = np.random.default_rng(seed)
    titles = ["name", "low", "high", "levels", *rng.choice(list(CELLS), 4, replace=False)]
    row = [["x", "1", "5", ""], ["x", "", "", "u|v"], ["x", "", "", ""]][rng.choice([0, 0, 1, 2])]
    row += [rng.choice(CELLS[title]) if rng.random() < 0.7 else "" for title in titles[4:]]

    def outcome(cells):
        path = file(text([titles, ["p", "", "", "u|v"], cells], "\t"))
        try:
            return with_warnings(lambda: Space.read(path))
        except ValueError:
            return None, ""

    space, said = outcome(row)
    assert said.count("table.csv") <= 1
    if space and "x" not in space.factors:
        assert (row[1:], "skipped as a heading" in said) == ([""] * 7, True)
        return
    for j, title in enumerate(titles) if space else ():
        is_named = (f"'{title}'" if title else f"number {j + 1}") in said
        is_used = outcome([*row[:j], "", *row[j + 1 :]])[0] != space
        scale = space.describe().scale["x"]  # a cell may repeat what another has said
        is_restated = row[j] == scale or f"{title}={row[j]}" in scale
        is_restated |= (title, row[j], getattr(space.factors["x"], "step", 0)) == ("steps", "1", 1)
        assert not row[j] or is_used or is_named or is_restated or title in HARMLESS
        assert not (is_named and title in HARMLESS)


@pytest.mark.parametrize(
    ("call", "law"),
    [
        ("normal(100,5)", stats.norm(100, 5)),
        ("Normal(sd=5, mean=1e2)", stats.norm(100, 5)),
        ("normal (100,5, low=95)", stats.truncnorm(-1, np.inf, 100, 5)),
        ("normal(0,5; 1,5)", stats.norm(0.5, 1.5)),
        ("lognormal(mu=1, sigma=0.5)", stats.lognorm(0.5, scale=np.e)),
        ("triangular(1, 2, 5)", stats.triang(0.25, 1, 4)),
        ("pert(1, 2, 5)", stats.beta(2, 4, 1, 4)),
        ("beta(2, 3)", stats.beta(2, 3)),
        ("beta(2, 3, 10, 14)", stats.beta(2, 3, 10, 4)),
        ("gamma(a=2, scale=3)", stats.gamma(2, scale=3)),
        ("weibull(c=1.5)", stats.weibull_min(1.5)),
        ("hypergeom(M=200, n=70, N=120)", stats.hypergeom(200, 70, 120)),
        ("uniform(2, 3)", Real(2, 3)),
        ("loguniform(1e-4, 0.1)", LOG),
    ],
)
def test_a_distribution_in_a_table_and_on_the_command_line(read, run, call, law):
    space = Space({"x": law})
    assert read(f'name,distribution / x,"{call}"') == space
    printed = run("sample", f"x={call}", "-n", 4, "--seed", 0)[1]
    assert list(map(float, printed.split()[1:])) == space.sample(4, seed=0).x.tolist()


def test_arguments_in_columns_of_their_own(read):
    header = "name,type,distribution,min,max,mean,std dev,mode,a,scale"
    rows = ["n,,normal,,9,5,2", "t,,triangular,1,5,,,2", "g,,gamma,,,,,,2,3", "k,int,uniform,1,8"]
    laws = {"n": stats.truncnorm(-np.inf, 2, 5, 2), "t": stats.triang(0.25, 1, 4)}
    laws |= {"g": stats.gamma(2, scale=3), "k": Integer(1, 8), "c": stats.norm(1, 2)}
    assert read(" / ".join([header, *rows, "c,real,normal(1, 2)"])) == Space(laws)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("normal(1)", "needs sd. Write normal(mean=..., sd=...), which may also take low and high"),
        ("normal(1, 2, 3)", "needs a name for the argument '3'"),
        ("normal(1, var=2)", "unknown argument 'var'. Write normal("),
        ("normal(1, -2)", "needs a positive sd. Write normal("),
        ("normal(1, mean=2)", "the argument mean twice"),
        ("normal(1, two)", "needs a number for sd"),
        ("beta(1,5, 2,5)", "may mark decimals"),
        ("triangular(1, 9, 5)", "the mode between them"),
        ("lognormal(0, 1)", "Write lognormal(mu=..., sigma=...)"),
        ("lognormal(mean=10, sd=2)", "sigma=2). For those of the values, write lognormal(arithm"),
        ("lognormal(mean=1, sigma=2)", "two readings"),
        ("gamma(2, 3)", "Write gamma(a=...), which may also take loc and scale"),
        ("gamma(a=-1)", "cannot be gamma(a=-1)"),
        ("normall(0, 1)", "The nearest name is normal."),
        ("describe(a=1)", "unknown distribution"),
    ],
)
def test_a_faulty_distribution_is_refused_with_the_form(read, run, call, message):
    with pytest.raises(ValueError, match="line 2: Factor 'x'") as refusal:
        read(f'name,distribution / x,"{call}"')
    assert message in str(refusal.value)
    assert message in run("describe", f"x={call}")[2]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("name,low,high,dist / x,0,1,norm", "needs mean and sd"),
        ("name,distribution,mean,sd / x,lognormal,10,2", "two readings"),
        ("name,distribution,step / x,expon(scale=2),1", "no use for step"),
        ("name,type,distribution / x,integer,normal(0; 1)", "Leave the type out"),
        ("name,distribution / x,__import__('os').getcwd()", "unknown distribution"),
    ],
)
def test_a_distribution_that_its_row_contradicts(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_a_relative_sd_is_not_taken_in_silence(read):
    with pytest.warns(DesignWarning, match=r"under 'sd \(%\)' are read as they stand"):
        read("name,dist,mean,sd (%) / a,normal,200,5")


@pytest.mark.parametrize("slip", ["normal(0,1):log", "normal(0,1", "normal[0,1]", "a|b"])
def test_a_slip_on_the_command_line_gives_no_labels(run, slip):
    assert run("describe", f"x={slip}")[:2] == (2, "")


def test_labels_with_brackets_are_still_labels(run):
    assert "'f(a)', 'g(b)'" in (printed := run("describe", "x=f(a),g(b)", "y=Al(OH)")[1])
    assert "'Al(OH)'" in printed


@pytest.mark.parametrize(
    ("slip", "message"),
    [
        ((2.5, 6, 0.95, "lognorm"), "scipy.stats.lognorm"),
        (("normal", 0, 1), "scipy.stats.norm"),
        ([0.5, 1], r"write a tuple, \(0.5, 1\)"),
        ([20, 80], r"write a tuple, \(20, 80\)"),
    ],
)
def test_a_slip_in_python(slip, message):
    with pytest.warns(DesignWarning, match=message):
        assert Space({"x": slip, "y": (0, 1)}) == Space({"x": Choice(slip), "y": (0, 1)})

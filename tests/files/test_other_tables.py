"""Tables of factors as other tools and other people write them."""

import numpy as np
import pandas as pd
import pytest
from definitions import with_warnings
from scipy import stats
from spreadsheets import workbook

from pydoe_mcd import Choice, DesignWarning, Integer, Real, Space, Truncated

FIVE = Real(100, 300, step=50)
PETAB = "parameterId,parameterName,parameterScale,lowerBound,upperBound,nominalValue,estimate"
PEST = "parnme,partrans,parchglim,parval1,parlbnd,parubnd,pargp,dercom"
AX = "name,type,value_type,bounds,values,value,log_scale,is_ordered"
READ = {
    "x1 0 1 / x2 5 9": {"x1": (0, 1), "x2": (5, 9)},
    "# from the paper / scale,0,1 / #old,3,4 / min,5,9,NA": {"scale": (0, 1), "min": (5, 9)},
    "x\t-3.14\t3.14": {"x": (-3.14, 3.14)},
    f"{PETAB} / k1,$k_1$,log10,1,5,2,1 / k2,,lin,1,5,3,0".replace(",", "\t"): {
        "k1": Real(1, 5, log=True),
        "k2": [3],
    },
    "parameterId,lowerBound,upperBound,nominalValue,estimate / k,1,5,,true / c,,,1e-3,false": {
        "k": (1, 5),
        "c": [0.001],
    },
    f"{PEST} / k,log,factor,2,1,5,g,1 / s,fixed,factor,3,1,5,g,1": {
        "k": Real(1, 5, log=True),
        "s": [3],
    },
    "name,low,high,nominal,fixed / a,0,1,0.5,no / b,0,1,0.25,yes": {"a": (0, 1), "b": [0.25]},
    "name;min;max;default;active / a;0;1;0,5;1 / b;0;1;0,25;0": {"a": (0, 1), "b": [0.25]},
    "name,low,high,fixed / a,0,1, / b,0,9,2.5 / c,0,9,1": {"a": (0, 1), "b": [2.5], "c": [1]},
    "name,levels,baseline,vary / m,007|7,007,FALSE": {"m": ["007"]},
    "name,type,low,high,nominal / g,fixed,,,9.81": {"g": [9.81]},
    "id,class,lower,upper,levels / x,numeric,0,1, / weight,factor,,,a|b": {
        "x": (0, 1),
        "weight": ["a", "b"],
    },
    "id,class,lb,ub,options / x,numeric,0,1, / type,factor,,,a|b": {
        "x": (0, 1),
        "type": ["a", "b"],
    },
    "Name:,Trial 3,Type:,LHS / name,low,high / x,0,1": {"x": (0, 1)},
    "Factor,Name,Type,Low,High / A,Temp,Numeric,20,80 / B,Catalyst,Text,X,Y": {
        "Temp": (20, 80),
        "Catalyst": ["X", "Y"],
    },
    "Factor,Level 1,Level 2,Level 3 / Speed,100,200,300 / Tool,HSS,Carbide,": {
        "Speed": [100, 200, 300],
        "Tool": ["HSS", "Carbide"],
    },
    "Parameter,Unit,L1,L2,L3 / Coat,,None,TiN,-": {"Coat": ["None", "TiN"]},
    "Factor,Min,Max,Levels / Speed,100,300,5": {"Speed": FIVE},
    "Factor,Min,Max,Number of levels / x,0.1,0.7,4": {"x": Real(0.1, 0.7, step=0.2)},
    "name,type,low,high,levels / k,int,1,9,3": {"k": Integer(1, 9, step=4)},
    "name,low,high,scale,levels / r,0.01,1,log,3": {"r": Choice([0.01, 0.1, 1.0], ordered=True)},
    "Parameter,Start,Stop,Step / Speed,100,300,50": {"Speed": FIVE},
    "Factor,Symbol,Level I,Level II / Feed,f,0.10,0.20": {"Feed": Choice([0.1, 0.2])},
    "Factor,-1,0,+1 / Temp,20,50,80": {"Temp": [20, 50, 80]},
    "Factor,Name,Type,Low,High / A,Machine,Text,1,3": {"Machine": [1, 3]},
    "Parameter,From,To,By / Speed,100,300,50": {"Speed": FIVE},
    "Parameter,Start,Stop,Num / Speed,100,300,5": {"Speed": FIVE},
    "name,start,end / x,1,2": {"x": (1, 2)},
    "name,dist,from,to / x,gamma(a=2),0,inf": {"x": stats.gamma(2)},
    "name,type,value,default / c,fixed,3,2": {"c": [3]},
    "name,low,high,start / x,0,1,0.5": {"x": (0, 1)},
    "name,low,high,scale / g,9.81,9.81,log": {"g": [9.81]},
    "name,type,values / opt,categorical,\"['adam', 'sgd']\"": {"opt": ["adam", "sgd"]},
    'name,values / c,"[""a, b"", null, true, 1e-3]"': {"c": ["a, b", None, True, 0.001]},
    'name,type,domain / c,c,"(mild steel, brass)"': {"c": ["mild steel", "brass"]},
    'name,values / c,"[(64,), (64, 32)]" / d,[110]|[111]': {
        "c": [(64,), (64, 32)],
        "d": ["[110]", "[111]"],
    },
    'name,values,weights / c,"{1, 2, 4}","[0.5, 0.25, 0.25]"': {
        "c": Choice([1, 2, 4], weights=[0.5, 0.25, 0.25])
    },
    "name,type,value_type,low,high / n,range,int,1,8": {"n": Integer(1, 8)},
    f'{AX} / r,range,float,"[0.1, 1]",,,True / c,choice,int,,"[8, 16]",,,True / f,fixed,str,,,on': {
        "r": Real(0.1, 1, log=True),
        "c": Choice([8, 16], ordered=True),
        "f": ["on"],
    },
    "name,low,high,dist / r,0.1,1,logunif / x,0,1,unif": {"r": Real(0.1, 1, log=True), "x": (0, 1)},
    "name,x,m / low,0, / high,1, / levels,,a|b": {"x": (0, 1), "m": ["a", "b"]},
    ",x,y / min,0,5 / max,1,9": {"x": (0, 1), "y": (5, 9)},
    "Variable,Distribution,Mean,COV / fy,Normal,200,0.25": {"fy": stats.norm(200, 50)},
    "Variable,Distribution,Mean,CoV (%) / fy,Normal,200,25": {"fy": stats.norm(200, 50)},
    "Variable,Distribution,Mean,CV / fy,Normal,-200,25%": {"fy": stats.norm(-200, 50)},
    "name,distribution,shape,scale / v,Weibull,2,8 / g,gamma,2,3": {
        "v": stats.weibull_min(2, scale=8),
        "g": stats.gamma(2, scale=3),
    },
    "name,distribution,low / x,expon(scale=2),1": {"x": Truncated(stats.expon(scale=2), 1)},
}


@pytest.fixture
def read(file):
    return lambda content: Space.read(file(content.replace(" / ", "\n")))


@pytest.mark.parametrize("content", READ)
def test_what_is_read(read, content):
    space, expected = read(content), with_warnings(lambda: Space(READ[content]))[0]
    assert space == expected
    assert [repr(f) for f in space.factors.values() if isinstance(f, Choice)] == [
        repr(f) for f in expected.factors.values() if isinstance(f, Choice)
    ]


@pytest.mark.parametrize(
    "content", [key for key in READ if not set(key) & set(";\t#") and "," in key]
)
def test_the_same_from_a_workbook_and_from_pandas(file, tmp_path, content):
    frame = pd.read_csv(file(content.replace(" / ", "\n")), header=None, keep_default_na=False)

    def typed(cell):
        number = pd.to_numeric(cell, errors="coerce")
        return cell if pd.isna(number) or str(cell).startswith("00") else float(number)

    rows = [[typed(cell) for cell in row] for row in frame.fillna("").to_numpy().tolist()]
    expected = with_warnings(lambda: Space(READ[content]))[0]
    assert Space.read(workbook(tmp_path / "f.xlsx", Sheet1=rows)) == expected
    assert Space.read(pd.DataFrame(rows[1:], columns=rows[0])) == expected


@pytest.mark.parametrize(
    ("content", "factors", "message"),
    [
        (
            "Factor,Min,Max,Steps / Speed,100,300,5",
            {"Speed": Real(100, 300, step=5)},
            "steps of 5, which gives 41 values.*For 5 values in all",
        ),
        (
            "name,low,high / Geometry,, / L,1,2 / g,9.81,9.81",
            {"L": (1, 2), "g": [9.81]},
            "Line 2: 'Geometry' .* heading",
        ),
        (
            "name,type,values / m,categorical,steel brass tin",
            {"m": ["steel brass tin"]},
            r"'steel\|brass\|tin'",
        ),
        ('name,values / x,"[0.5, 8]"', {"x": Choice([0.5, 8])}, "choice of 0.5 and 8"),
        ("Factor,Low,High / Cat,X,Y", {"Cat": ["X", "Y"]}, "choice of 'X' and 'Y'"),
        ("name,low,high,fixed / x,0,1,by the maker", {"x": (0, 1)}, "'fixed' are not used"),
        ("name,options,start,end / m,a|b,1,2", {"m": ["a", "b"]}, "'end' are not used"),
        ("name,levels,constraint / m,NA,max 5", {"m": ["NA"]}, "'constraint' are not used"),
        ("name,low [mm],high [m] / a,1,5", {"a": (1, 5)}, "whatever the brackets say"),
        ("name,nominal,min (%),max (%) / a,200,-9,9", {"a": (-9, 9)}, "whatever the brackets say"),
        ("x,0,1,G1 / y,2,3,G2", {"x": (0, 1), "y": (2, 3)}, "groups are not used"),
        (
            f"{PETAB},objectivePriorType / k,,lin,1,5,2,1,normal",
            {"k": (1, 5)},
            "PriorType' are not",
        ),
    ],
)
def test_what_is_read_with_one_warning(read, content, factors, message):
    with pytest.warns(DesignWarning, match=message) as caught:
        assert read(content) == Space(factors)
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("content", "cause", "shown"),
    [
        (
            "Größe,von,bis / Druck,1,5 / Zeit,2,9",
            "lacks a column of names and",
            "Druck,1,5, / Zeit",
        ),
        ("name,a,b,c / Tool,HSS,Carbide,CBN", "lacks columns for bounds", "Tool,,,HSS|Carbide|CBN"),
        ("type,low,high / choice,0,1 / real,2,3", "lacks a column of names", "choice,0,1,"),
        ("Speed,100,200,300 / Feed,1,2,3", "no header row", "Speed,,,100|200|300"),
        ("p,m / 40,steel / 70,tin / 55,tin", "column per factor", "p,40,70, / m,,,steel|tin"),
        ("m,p / steel,40 / tin,70 / tin,55", "table of runs", "m,,,steel|tin / p,40,70,"),
        ('{"x": [0, 2], "m": ["a", "b"]}', "looks like JSON", "heat,20,80,"),
        ('[ / {"name": "x", "low": 1, "high": 3} / ]', "looks like JSON", "heat,20,80,"),
        ('{"names": ["x"], "bounds": [[1, 3]], "num_vars": 1}', "looks like JSON", "heat,20,80,"),
        ("x: [0, 2] / m: [a, b]", "looks like YAML", "heat,20,80,"),
        ("factors: /   heat: /     min: 2 /     max: 8", "looks like YAML", "heat,20,80,"),
        ("- name: heat /   low: 2 /   high: 8", "looks like YAML", "heat,20,80,"),
        ("- name: range /   low: 2 /   high: 8", "looks like YAML", "heat,20,80,"),
        ("Study: 4 / Größe,von,bis / Druck,1,5", "line 2: the header", "Druck,1,5,"),
        ("[factors] / x = [0, 2]", "looks like TOML", "heat,20,80,"),
        ("name,low,high,active / x,0,1,no", "no single nominal value", "column `nominal`"),
        ("name,low,high,value,use / x,0,1,1,x / y,0,3,2,", "no mark", "Write yes or no"),
        ("name,low,high,value / g,,,9.81", "has no low and no high", "'g,LOW,HIGH'"),
        ("name,low,high,unit / L,1,,mm", "has no high", "'L,1,HIGH'"),
        ("name,low,high,unit / L,,,mm", "has no low and no high", "'L,LOW,HIGH'"),
        ('name,levels / m,"steel, brass"', "one label or several", "'steel|brass'"),
        ("name,type,low,high / k,categorical,1,5", "has no levels", "'k,A|B|C'"),
        ("name,low,high / x,-pi,pi", "needs a number for low", "'-pi'"),
    ],
)
def test_a_refusal_names_the_cause_and_shows_the_rows(read, content, cause, shown):
    with pytest.raises(ValueError, match=cause) as refusal:
        read(content)
    assert shown in str(refusal.value)
    _, _, table = str(refusal.value).partition("at the first lines: ")
    assert not table or read(table).factors


@pytest.mark.recent
@pytest.mark.filterwarnings("ignore:Two-value format")
def test_a_file_of_salibs_means_what_it_does_there(file):
    from SALib.util import read_param_file, scale_samples

    kinds = ["1,3,NA,unif", "1,3,NA,logunif", "5,2,NA,norm", "1,0.5,NA,lognorm", "2,8,NA,weibull"]
    path = file("\n".join(f"x{j},{row}" for j, row in enumerate([*kinds, "3,0.25,NA,triang"])))
    unit = np.linspace(0.05, 0.95, 7)
    theirs = scale_samples(np.tile(unit[:, None], 6), read_param_file(path))
    factors = Space.read(path).factors.values()
    ours = [f.from_unit(unit) if isinstance(f, Real) else f.ppf(unit) for f in factors]
    assert np.allclose(np.transpose(ours), theirs)


@pytest.mark.parametrize(
    ("call", "figures"),
    [
        ("lognormal(arithmetic_mean=10, arithmetic_sd=2)", {"mean": 10, "std": 2}),
        ("lognormal(mean=10, cov=0.2)", {"mean": 10, "std": 2}),
        ("lognormal(median=10, sigma=0.5)", {0.5: 10, stats.norm.cdf(1): 10 * np.exp(0.5)}),
        ("lognormal(p10=2, p90=30)", {0.1: 2, 0.9: 30}),
        ("lognormal(P90=2, P10=30)", {0.1: 2, 0.9: 30}),
        ("normal(p5=2, p95=30)", {0.05: 2, 0.95: 30}),
    ],
)
def test_other_ways_to_state_a_distribution(read, call, figures):
    distribution = read(f'name,distribution / x,"{call}"').factors["x"]
    for key, value in figures.items():
        found = getattr(distribution, key)() if isinstance(key, str) else distribution.ppf(key)
        assert found == pytest.approx(value)


@pytest.mark.parametrize(
    ("call", "whole", "low", "high"),
    [
        ("lognormal(p10=2, p90=30, high=20)", stats.lognorm(1.0565515, scale=60**0.5), 0, 20),
        ("weibull(shape=2, scale=8, low=3, high=9)", stats.weibull_min(2, scale=8), 3, 9),
        ("gamma(a=2, low=3)", stats.gamma(2), 3, np.inf),
        ("t(df=3, high=-1)", stats.t(3), -np.inf, -1),
        ("poisson(mu=3, low=1, high=4)", stats.poisson(3), 1, 4),
        ("geom(p=0.5, low=2)", stats.geom(0.5), 2, np.inf),
    ],
)
def test_any_distribution_takes_low_and_high(read, call, whole, low, high):
    space = read(f'name,distribution,low,high / x,"{call}" / y,,0,1')
    runs = space.sample(400, seed=0)
    drawn = whole.rvs(400_000, random_state=0)
    drawn = drawn[(low <= drawn) & (drawn <= high)]
    assert low <= runs.x.min() < runs.x.max() <= high
    assert stats.ks_2samp(runs.x, drawn, method="asymp").statistic < 0.01
    assert space.describe()["mean"]["x"] == pytest.approx(drawn.mean(), rel=0.01)
    assert space.check(runs).problems == []


def test_a_far_tail_keeps_its_digits():
    assert Truncated(stats.expon(), 50).ppf(0.5) == pytest.approx(50 + np.log(2))
    assert Truncated(stats.expon(), 50).mean() == pytest.approx(51)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("expon(low=5, high=2)", "low below high"),
        ("expon(high=-1)", "some probability between"),
        ("poisson(mu=1, low=0.2, high=0.8)", "from 1 to"),
        ("lognormal(median=-1, sigma=1)", "positive values"),
        ("lognormal(mu=1, sigma=1, median=3)", "no use for median"),
        ("normal(mean=355, cov=7)", "such as 0.07 or 7%"),
        ("lognormal(median=3)", "can also be stated by .*median with sigma"),
    ],
)
def test_a_faulty_form_is_refused(read, call, message):
    with pytest.raises(ValueError, match=message):
        read(f'name,distribution / x,"{call}"')

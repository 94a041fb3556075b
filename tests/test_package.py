"""What the package imports, and what it does without its extras."""

import pickle
import subprocess
import sys

import pytest

import pydoe_mcd

HEAVY = {"scipy", "numba", "pyDOE3", "pandas", "matplotlib", "smt", "tqdm", "galois", "openpyxl"}
HEAVY |= {"optuna", "sklearn", "chardet"}


def python(script, **options):
    return subprocess.check_output([sys.executable, "-c", script], text=True, **options)


def test_the_papers_designs_import_nothing_heavy():
    script = (
        "import sys, pydoe_mcd as p; p.mcd(4, [3] * 3, 27); p.oa_lhd(4, 9); print(*sys.modules)"
    )
    assert not HEAVY & set(python(script).split())


@pytest.mark.slow
def test_the_command_needs_no_extras(tmp_path):
    script = (
        "import sys; from pydoe_mcd._cli.main import main;"
        "f = ['c=a,b', 'd=a,b,c', 'x=0:1', 'y=0:1', '--where=x<y'];"
        "codes = [main(['sample', *f, '--samples=9', '--output=r']), main(['merge', 'r']),"
        "main(['augment', 'r', *f, '--samples=3']), main(['check', 'r', *f]),"
        "main(['describe', *f, 'z=normal(0,1)']), main(['select', 'r', '-n3'])];"
        "assert codes == [0] * 6; print(*sys.modules)"
    )
    assert not {"matplotlib", "smt", "openpyxl"} & set(python(script, cwd=tmp_path).split())


@pytest.mark.parametrize(
    ("package", "call"),
    [
        ("matplotlib", "plot(None)"),
        ("smt", "smt.sample(None)"),
        ("optuna", "optuna"),
        ("openpyxl", "Space({'x': (0, 1)}).write('x.xlsx')"),
    ],
)
def test_a_missing_extra_gives_its_install_command(package, call):
    script = (
        f"import sys; sys.modules[{package!r}] = None; import pydoe_mcd\n"
        f"try: pydoe_mcd.{call}\n"
        "except ImportError as error: print(error)"
    )
    assert f"pip install {package}" in python(script)


def test_the_public_names():
    assert all(hasattr(pydoe_mcd, name) and name in dir(pydoe_mcd) for name in pydoe_mcd.__all__)
    assert not hasattr(pydoe_mcd, "lhs")


def test_pickles_name_public_paths_only():
    factors = {"c": pydoe_mcd.Choice(["a", "b"]), "k": pydoe_mcd.Integer(1, 9), "x": (0, 1)}
    space, engine = pydoe_mcd.Space(factors), pydoe_mcd.MarginallyCoupled(2, [2], sequential=True)
    report = space.check(space.sample(6))
    things = [pydoe_mcd.mcd, pydoe_mcd.oa_lhd, pydoe_mcd.check, pydoe_mcd.plot, pydoe_mcd.select]
    things += [space, space.factors, engine.random_design(4), engine, report]
    stored = pickle.dumps([*things, pydoe_mcd.OALatinHypercube(2), pydoe_mcd.DesignWarning()])
    assert b"pydoe_mcd._" not in stored
    assert repr(pickle.loads(stored)[len(things) - 1]) == repr(report)


def test_commands_that_plan_no_runs_load_no_compiler(tmp_path):
    space = pydoe_mcd.Space(
        {"m": ["p", "q"]} | dict.fromkeys("abcdexyz", (0, 1)),
        constraint="a + b + c == 1 and a + d + e == 1.2",
        when={"z": "m == 'p'"},
        correlations={("x", "y"): 0.5},
    )
    space.write(tmp_path / "f.csv")
    space.sample(12, iterations=1, seed=0).to_csv(tmp_path / "r.csv", index=False)
    script = (
        "import sys; from pydoe_mcd._cli.main import main;"
        "commands = ['describe'], ['check', 'r.csv'], ['merge', 'r.csv'];"
        "assert [main([*words, '--factors=f.csv']) for words in commands] == [0] * 3;"
        "print(*sys.modules)"
    )
    assert "numba" not in python(script, cwd=tmp_path).split()

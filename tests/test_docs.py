"""Every example in the README, the docs and the docstrings runs, and every reference holds."""

import ast
import doctest
import inspect
import json
import re
import shlex
import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path
from pkgutil import resolve_name

import pandas
import pytest

import pydoe_mcd
from pydoe_mcd._cli.main import main

ROOT = Path(__file__).parent.parent
PAGES = [
    ROOT / "README.md",
    ROOT / "CHANGELOG.md",
    *sorted((ROOT / "docs").glob("*.md")),
    ROOT / "benchmarks" / "cases.md",
]
TUTORIAL = ROOT / "docs" / "tutorial.md"
GUIDES = [ROOT / "docs" / name for name in ("guide.md", "decisions.md")]
PACKAGE = Path(pydoe_mcd.__file__).parent
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def text_of(path):
    return path.read_text(encoding="utf-8")


def blocks(text, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


def case(value, name, source):
    needs_recent = re.search(
        r"(?:from|import) (smt|pydoe|SALib|optuna|pydoe_mcd\.optuna)\b", source
    )
    return pytest.param(value, id=name, marks=[pytest.mark.recent] if needs_recent else [])


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    "path",
    [case(p, p.name, text_of(p)) for p in sorted(PACKAGE.rglob("*.py")) if ">>>" in text_of(p)],
)
def test_docstrings(path):
    """Public classes carry the package's name, so doctest would not find them by their module."""
    module = import_module(".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts))
    runner, parser = doctest.DocTestRunner(optionflags=FLAGS), doctest.DocTestParser()
    for node in ast.walk(ast.parse(text_of(path))):
        if isinstance(node, ast.ClassDef | ast.FunctionDef) and (text := ast.get_docstring(node)):
            runner.run(parser.get_doctest(text, dict(vars(module)), node.name, None, 0))
    assert (runner.failures, runner.tries > 0) == (0, True)


def public_names():
    yield from (name for name in pydoe_mcd.__all__ if name != "constructions")
    yield from (f"constructions.{name}" for name in pydoe_mcd.constructions.__all__)
    yield from (f"smt.{name}" for name in pydoe_mcd.smt.__all__)
    yield from ("optuna.DesignSampler", "sklearn.DesignSearchCV")
    for name, member in inspect.getmembers(pydoe_mcd.Space, inspect.isroutine):
        if not name.startswith("_"):
            yield member.__qualname__
    yield from ("Analysis.predict", "Analysis.plot", "Analysis.best", "Analysis.suggest")
    yield from ("Design.to_unit", "Real.from_unit", "Real.to_unit")
    yield from ("MarginallyCoupled.random_design", "MarginallyCoupled.reset")


@pytest.mark.parametrize("name", [case(n, n, f"import {n}") for n in public_names()])
def test_a_public_name_has_its_parameters_and_an_example(name):
    definition = resolve_name(f"pydoe_mcd.{name}")
    text = inspect.cleandoc(definition.__doc__)
    assert re.search(r"^Examples\n-+\n(.*\n)*>>> from pydoe_mcd", text, re.MULTILINE)
    if definition is not pydoe_mcd.DesignWarning:  # it takes what any warning takes
        entries = re.findall(r"^(\w+(?:, \w+)*)(?: : .*)?\n {4}\S", text, re.MULTILINE)
        documented = {parameter for entry in entries for parameter in entry.split(", ")}
        assert set(inspect.signature(definition).parameters) - documented <= {"self"}


def test_the_api_page_lists_every_public_name():
    listed = re.findall(r"^\.\. auto\w+:: pydoe_mcd\.(\S+)", text_of(ROOT / "docs/api.md"), re.M)
    # A method or a construction comes with the entry of its class or its module.
    assert [name for name in public_names() if not {name, name.split(".")[0]} & {*listed}] == []


class LayoutChecker(doctest.OutputChecker):
    """Compares output as doctest does, but for that of an example marked `# may vary`.

    Such output depends on the processor. It must have as many lines as the page shows, and the
    same first line apart from its numbers and quoted labels. For a table, that is the header.
    """

    MARK = doctest.register_optionflag("MAY_VARY")

    def check_output(self, want, got, optionflags):
        if optionflags & self.MARK:
            return self.layout(want) == self.layout(got)
        return super().check_output(want, got, optionflags)

    @staticmethod
    def layout(output):
        lines = output.splitlines() or [""]
        return len(lines), re.sub(r"-?\d[\d.e-]*|(?<=: )'\w+'", "#", lines[0]).split()


def failures_in(session):
    test = doctest.DocTestParser().get_doctest(session, {}, "example", None, 0)
    for example in test.examples:
        example.options[LayoutChecker.MARK] = "# may vary" in example.source
    return doctest.DocTestRunner(LayoutChecker(), optionflags=FLAGS).run(test).failed


@pytest.mark.parametrize(
    ("session", "failures"),
    [
        (">>> {'a': 1.5}  # may vary\n{'a': -2.0}", 0),
        (">>> {'a': 1.5}\n{'a': -2.0}", 1),
        (">>> {'a': 1.5}  # may vary\n{'b': 1.5}", 1),
        (">>> print(1)  # may vary\n1\n2", 1),
        (">>> 1 / 0  # may vary\n1", 1),
    ],
)
def test_only_figures_may_vary(session, failures):
    assert failures_in(session) == failures


@pytest.mark.parametrize("page", GUIDES, ids=lambda page: page.name)
def test_a_guide(page):
    """Its blocks follow each other."""
    assert failures_in("\n".join(blocks(text_of(page), "pycon"))) == 0


@pytest.mark.parametrize(
    "block",
    [
        case(block, f"{page.name}-{number}", block)
        for page in PAGES
        if page not in (TUTORIAL, *GUIDES)
        for number, block in enumerate(blocks(text_of(page), "(?:pycon|python)"))
    ],
)
def test_python_examples(block):
    """Each block stands alone. One without prompts ends in an assertion of what it achieved."""
    if block.startswith(">>>"):
        assert failures_in(block) == 0
    else:
        assert "\nassert " in block
        exec(block, {})


@pytest.mark.parametrize(
    "block", [block for page in PAGES for block in blocks(text_of(page), "sh") if "mcd " in block]
)
def test_commands(block):
    shutil.copytree(ROOT / "examples", "examples")
    commands = re.findall(r"(?:^|bin/)pydoe-mcd (.*)", block, re.MULTILINE)
    assert {main(shlex.split(arguments)) for arguments in commands} == {0}


def test_the_readme_shows_its_table():
    assert blocks(text_of(PAGES[0]), "csv") == [text_of(ROOT / "examples" / "factors.csv")]


def test_the_readme_shows_its_findings(capsys):
    runs, factors = (str(ROOT / "examples" / f"{name}.csv") for name in ("results", "factors"))
    assert main(["analyze", runs, "--factors", factors, "--result", "stress"]) == 0
    shown = blocks(text_of(PAGES[0]), "text")[0]
    printed = capsys.readouterr().out[: len(shown)]
    assert re.sub(r"\d", "", printed) == re.sub(r"\d", "", shown)
    shown_numbers, numbers = (list(map(int, re.findall(r"\d+", text))) for text in (shown, printed))
    assert numbers == pytest.approx(shown_numbers, abs=1)


@pytest.mark.slow
def test_the_tutorial_reaches_its_conclusion(monkeypatch):
    """Its blocks follow each other, and their figures depend on the processor."""
    shutil.copytree(ROOT / "examples", "examples")
    monkeypatch.syspath_prepend(Path.cwd())
    names, source = {}, "\n".join(blocks(text_of(TUTORIAL), "pycon"))
    with pytest.warns(pydoe_mcd.DesignWarning, match="tend to fail"):
        exec(doctest.script_from_examples(source), names)
    analysis = names["analysis"]
    assert names["more"].stress.isna().sum() <= 3
    assert analysis.means.high["material", "steel"] < analysis.means.low["material", "titanium"]
    assert analysis.total_order.high["layers"] < 0.02
    assert analysis.total_order.low["rate"] > analysis.first_order.high["rate"]


@pytest.mark.skipif(not shutil.which("bash"), reason="needs bash")
@pytest.mark.slow
def test_the_job_array():
    """A loop stands in for the scheduler. It loses job 9, and the simulator fails when hot."""
    shutil.copytree(ROOT / "examples", "examples")
    plan, job, first, second = blocks(text_of(ROOT / "docs" / "recipes.md"), "bash")
    Path("job.sh").write_text(job)
    Path("simulate").write_text(
        """#!/bin/bash\nawk "BEGIN { if ($2 > 76) exit 1; print $2 + $4 }"\n"""
    )
    Path("simulate").chmod(0o755)
    prelude = f"""
        pydoe-mcd() {{ {shlex.quote(sys.executable)} -m pydoe_mcd "$@"; }}
        sbatch() {{
            for id in $(seq $(tr -c 0-9 ' ' <<< $2)); do
                [ $id = 9 ] || SLURM_ARRAY_TASK_ID=$id bash $3
            done
        }}
    """
    script = ["bash", "-ec", prelude + plan + first + second]
    said = subprocess.run(script, capture_output=True, text=True, check=True).stderr
    runs = [line.split(",") for line in Path("runs.csv").read_text().split()[1:]]
    failed = sorted({9, *(int(run[0]) for run in runs if float(run[2]) > 76)})
    assert json.loads(Path("findings.json").read_text())["failed_runs"] == failed
    assert ("run 9." in said, "of 45 runs failed" in said) == (True, True)
    assert "depends most on temperature" in Path("report.html").read_text(encoding="utf-8")


@pytest.mark.recent
@pytest.mark.slow
def test_the_closed_loop():
    script = ROOT / "examples" / "ignition.py"
    assert blocks(text_of(ROOT / "docs" / "recipes.md"), "py")[0] in text_of(script)
    subprocess.run([sys.executable, script], check=True)
    runs = pandas.read_csv("ignition.csv")
    pilot, later = (part.query("delay < 1").oxide.min() for part in (runs[:24], runs[24:]))
    assert (len(runs), later < pilot / 2) == (42, True)


def test_the_factor_tables():
    table, with_rules = blocks(text_of(ROOT / "docs" / "files.md"), "csv")
    Path("rules.csv").write_text(with_rules, encoding="utf-8")
    assert (
        pydoe_mcd.Space.read("rules.csv").constraint == "(load < heat / 5) and (hours * load < 60)"
    )
    Path("factors.csv").write_text(table, encoding="utf-8")
    assert pydoe_mcd.Space.read("factors.csv").sample(10, None).shape == (10, 7)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text_of(page)):
        path = page.parent / (target or page.name)
        assert path.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(path), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_map_of_the_paper_names_real_code_and_tests():
    theory = text_of(ROOT / "docs" / "theory.md")
    tests = "".join(map(text_of, (ROOT / "tests").rglob("*.py")))
    source = "".join(map(text_of, PACKAGE.rglob("*.py")))
    named_tests, functions = (
        re.findall(r"`(test_\w+)`", theory),
        re.findall(r"\w\.(\w+)` \|", theory),
    )
    assert min(len(named_tests), len(functions)) > 10
    assert [name for name in named_tests if f"def {name}(" not in tests] == []
    assert [name for name in functions if f"def {name}(" not in source] == []

"""The order of the layers, read from the source's imports."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import pytest

import pydoe_mcd

PACKAGE = Path(pydoe_mcd.__file__).parent
# From the bottom up. A layer may import only itself and those on earlier lines.
LAYERS = [
    {"_support"},
    {"_report"},
    {"_cube"},
    {"_model"},
    {"_sampling"},
    {"_analysis"},
    {"_files"},
    {"_api"},
    {"_cli", "smt", "constructions", "optuna", "sklearn"},
    {"__init__", "__main__", "_checker", "_design", "_engines", "_options", "_space"},
]
HEIGHTS = {name: height for height, names in enumerate(LAYERS) for name in names}
ADAPTERS = {"optuna", "sklearn"}  # which use only public names, and the message for a missing extra
# What a part must not import, although that lies below it or in its own layer.
UNKNOWN_TO = {
    "_cube": ["_report"],
    "_sampling": ["_report"],
    "_model": ["_cube", "_report"],
    "_model.factors": ["_model.expressions", "_model.rules", "_model.target"],
    "_model.expressions": ["_model.rules", "_model.target"],
    "_sampling.polytopes": ["_sampling.pools", "_sampling.blocks", "_sampling.fill"],
    "_sampling.methods": ["_sampling.pools", "_sampling.blocks", "_sampling.fill"],
    "_sampling.pools": ["_sampling.blocks", "_sampling.fill"],
    "_sampling.blocks": ["_sampling.fill", "_cube.optimise"],
    "_files.tables": ["_files.factors", "_files.runs", "_files.output"],
    "_files.factors": ["_files.runs", "_files.output"],
    "_files.runs": ["_files.factors", "_files.output"],
    "_files": ["_analysis", "_sampling", "_cube", "_report"],
}


def imports(source, package):
    """Yield the full name of everything that is imported, also inside functions."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def is_inside(module, part):
    return f"{module}.".startswith(f"{part}.")


def forbidden_imports(module, source):
    """`module` is named from inside the package, as in `_cube.pipeline`."""
    layer = module.split(".")[0]
    unknown = [name for part in UNKNOWN_TO if is_inside(module, part) for name in UNKNOWN_TO[part]]
    found = []
    for name in imports(source, f"pydoe_mcd.{module}".rpartition(".")[0]):
        if not is_inside(name, "pydoe_mcd") or name == "pydoe_mcd.__version__":
            continue
        target = name.removeprefix("pydoe_mcd.")
        if layer in ADAPTERS:
            is_allowed = target in pydoe_mcd.__all__ or is_inside(target, "_support.extras")
            found += [] if is_allowed or is_inside(target, layer) else [target]
            continue
        target_layer = target.split(".")[0]
        is_upwards = HEIGHTS.get(target_layer, len(LAYERS)) >= HEIGHTS[layer]
        if (is_upwards and target_layer != layer) or any(is_inside(target, p) for p in unknown):
            found.append(target)
    return found


def modules():
    for path in sorted(PACKAGE.rglob("*.py")):
        yield ".".join(path.relative_to(PACKAGE).with_suffix("").parts), path.read_text("utf-8")


def test_no_import_runs_upwards():
    found = {module: forbidden_imports(module, source) for module, source in modules()}
    assert {module.split(".")[0] for module in found} == set(HEIGHTS)
    assert {module: names for module, names in found.items() if names} == {}


@pytest.mark.parametrize(
    ("module", "source"),
    [
        ("_cube.pipeline", "def f():\n    from pydoe_mcd._model.target import Target"),
        ("_cube.plan.exact", "from ..._api import space"),
        ("_support.types", "import pydoe_mcd._report.drawing"),
        ("_files.tables.text", "from pydoe_mcd import Space"),
        ("_model.factors.runs", "from pydoe_mcd._cube import similarity"),
        ("_sampling.fill.aims", "from pydoe_mcd._report.checker.report import Report"),
        ("_cli.main", "from pydoe_mcd._design import Design"),
        ("sklearn", "from pydoe_mcd._api.study import Study"),
        ("smt.__init__", "from pydoe_mcd._cli import main"),
    ],
)
def test_a_forbidden_import_is_seen(module, source):
    assert len(forbidden_imports(module, source)) == 1


def test_one_package_draws():
    def draws(module, source):
        """A type's name is imported for annotations, and draws nothing."""
        names = imports(source, f"pydoe_mcd.{module}".rpartition(".")[0])
        return any(is_inside(n, "matplotlib") and not n.endswith("Figure") for n in names)

    drawing = {module.rpartition(".")[0] for module, source in modules() if draws(module, source)}
    assert drawing == {"_report.drawing"}


def test_the_tests_have_the_folders_of_the_source():
    tested = {path.parent.name for path in Path(__file__).parent.glob("*/test_*.py")}
    packages = {name for names in LAYERS[:-1] for name in names if (PACKAGE / name).is_dir()}
    assert tested == {name.lstrip("_") for name in packages}

"""A kernel's fingerprint covers its own folder and `compiled.py`. It must use nothing else."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import pytest

import pydoe_mcd

ROOT = Path(pydoe_mcd.__file__).parent.parent
ALWAYS_COVERED = "pydoe_mcd._support.compiled"


def names_used(node):
    """Yield the names that a definition reads. Annotations are not compiled, so they are passed."""
    if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Load):
        yield node.id
    for field, value in ast.iter_fields(node):
        if field not in ("annotation", "returns"):
            for child in value if isinstance(value, list) else [value]:
                if isinstance(child, ast.AST):
                    yield from names_used(child)


def origins(module, tree, sources):
    """Map each global name to its definition, or to the module and name that it comes from."""
    package = module if f"{module}.__init__" in sources else module.rpartition(".")[0]
    found = {}
    for node in tree.body:
        if isinstance(node, ast.ImportFrom):
            origin = resolve_name("." * node.level + (node.module or ""), package)
            found |= {alias.asname or alias.name: (origin, alias.name) for alias in node.names}
        elif isinstance(node, ast.FunctionDef | ast.ClassDef):
            found[node.name] = node
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            stored = (n for n in ast.walk(node) if isinstance(getattr(n, "ctx", 0), ast.Store))
            found |= {name.id: node for name in stored if isinstance(name, ast.Name)}
    return found


def uncovered_uses(sources):
    """Return each kernel, with the modules that it uses but that its fingerprint leaves out."""
    trees = {name.removesuffix(".__init__"): ast.parse(text) for name, text in sources.items()}
    scopes = {module: origins(module, tree, sources) for module, tree in trees.items()}

    def follow(module, name, seen):
        if (module, name) in seen or module not in scopes:
            return
        seen.add((module, name))
        origin = scopes[module].get(name)
        if isinstance(origin, tuple):
            follow(*origin, seen)
        elif origin is not None and module != ALWAYS_COVERED:
            for used in names_used(origin):
                follow(module, used, seen)

    def decorated(scope, mark):
        functions = (node for node in scope.values() if isinstance(node, ast.FunctionDef))
        return [f.name for f in functions if any(mark in ast.unparse(d) for d in f.decorator_list)]

    uses = {}
    for module, scope in scopes.items():
        for name in decorated(scope, "kernel"):
            follow(module, name, seen := set())
            # A kernel that calls a hook is compiled with what was registered for that hook.
            for hook in {used for _, used in seen}:
                for other, other_scope in scopes.items():
                    for registered in decorated(other_scope, f"{hook}.register"):
                        follow(other, registered, seen)
            folder = module.rpartition(".")[0]
            outside = {m for m, _ in seen if not f"{m}.".startswith(f"{folder}.")}
            uses[f"{module}.{name}"] = outside - {ALWAYS_COVERED}
    return uses


def test_no_kernel_uses_code_or_constants_from_elsewhere():
    sources = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts): path.read_text("utf-8")
        for path in (ROOT / "pydoe_mcd").rglob("*.py")
    }
    uses = uncovered_uses(sources)
    assert len(uses) == sum(text.count("\n@kernel\n") for text in sources.values()) > 10
    assert {kernel: modules for kernel, modules in uses.items() if modules} == {}


@pytest.mark.parametrize(
    "source",
    [
        "from p.far.away import LIMIT\n@kernel\ndef f(): return LIMIT",
        "from p.far.away import LIMIT\nHALF = LIMIT / 2\n@kernel\ndef f(): return HALF",
        "from .beside import g\n@kernel\ndef f(): return g()",
    ],
)
def test_a_constant_from_elsewhere_is_seen(source):
    sources = {
        "p.far.away": "LIMIT = 8",
        "p.near.beside": "from ..far.away import LIMIT\ndef g(): return LIMIT",
        "p.near.loop": source,
    }
    assert uncovered_uses(sources) == {"p.near.loop.f": {"p.far.away"}}

"""Imports follow the data one way."""

import ast
import re
from importlib import import_module
from importlib.util import resolve_name
from pathlib import Path

import networkx

import ancestreg

ROOT = Path(ancestreg.__file__).parent
# From the bottom up. A package imports only from the levels below its own.
LEVELS = (
    "version datasets",
    "base",
    "paper data",
    "svar outcome",
    "analysis",
    "results",
    "ancestor_regression causal_effects discover what_changed",
    "studies",
    "command bridge",
    "__init__ __main__",
)


def imports_between_files():
    """Also those within functions, and those that only the type checker sees."""
    modules = {".".join(path.relative_to(ROOT.parent).with_suffix("").parts): path for path in ROOT.rglob("*.py")}
    imports = networkx.DiGraph()
    for name, path in modules.items():
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level:
                source = resolve_name("." * node.level + (node.module or ""), name.rpartition(".")[0])
                candidates = [source, *(f"{source}.{alias.name}" for alias in node.names)]
                imports.add_edges_from((name, other) for other in candidates if other in modules)
    return imports


def test_no_files_import_each_other_in_a_circle():
    imports = imports_between_files()
    assert imports.has_edge("ancestreg.paper.second_stage", "ancestreg.paper.first_stage")
    assert list(networkx.simple_cycles(imports)) == []


def test_no_import_runs_upward():
    level = {name: height for height, names in enumerate(LEVELS) for name in names.split()}
    pairs = {(one.split(".")[1], other.split(".")[1]) for one, other in imports_between_files().edges}
    assert ("svar", "paper") in pairs
    assert [(one, other) for one, other in pairs if one != other and level[one] <= level[other]] == []
    assert {other for one, other in pairs if one == "paper"} == {"paper", "base"}


def test_the_tests_import_no_benchmarks():
    top = Path(__file__).parent.parent
    paths = [*top.glob("tests/**/*.py"), *top.glob("parity_tests/*.py")]
    assert paths
    importing = [path.name for path in paths if re.search(r"^(from|import) benchmarks", path.read_text("utf-8"), re.M)]
    assert importing == []


def test_every_benchmark_can_be_imported():
    """CI runs none of the long ones, so a name that has moved would break them unseen."""
    top = Path(__file__).parent.parent
    names = [".".join(path.relative_to(top).with_suffix("").parts) for path in top.glob("benchmarks/**/*.py")]
    assert "benchmarks.speed" in [import_module(name).__name__ for name in names]

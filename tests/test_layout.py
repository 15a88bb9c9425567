"""Imports follow the data one way."""

import ast
import re
from importlib import import_module
from importlib.util import resolve_name
from pathlib import Path

import networkx

import ancestreg

ROOT = Path(ancestreg.__file__).parent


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
    assert imports.has_edge("ancestreg.results.fit.result", "ancestreg.results.fit.text")
    assert list(networkx.simple_cycles(imports)) == []


def test_no_folders_import_each_other_in_a_circle():
    pairs = [(one.rpartition(".")[0], other.rpartition(".")[0]) for one, other in imports_between_files().edges]
    tops = {tuple(".".join(name.split(".")[:2]) for name in pair) for pair in pairs if "ancestreg" not in pair}
    imports = networkx.DiGraph([(one, other) for one, other in tops if one != other])
    assert imports.has_edge("ancestreg.inference", "ancestreg.orders")
    assert list(networkx.simple_cycles(imports)) == []


def test_the_benchmarks_import_no_tests():
    """The tests take their made-up data from the benchmarks."""
    paths = list((Path(__file__).parent.parent / "benchmarks").rglob("*.py"))
    assert paths
    assert [path.name for path in paths if re.search(r"^(from|import) tests\b", path.read_text("utf-8"), re.M)] == []


def test_every_benchmark_can_be_imported():
    """CI runs none of the long ones, so a name that has moved would break them unseen."""
    top = Path(__file__).parent.parent
    names = [".".join(path.relative_to(top).with_suffix("").parts) for path in top.glob("benchmarks/**/*.py")]
    assert "benchmarks.speed" in [import_module(name).__name__ for name in names]

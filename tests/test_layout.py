"""Imports follow the data one way."""

import ast
from pathlib import Path

import networkx

import ancestreg


def test_no_folders_import_each_other():
    root, imports = Path(ancestreg.__file__).parent, networkx.DiGraph()
    for path in root.glob("*/*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level == 2 and node.module:
                imports.add_edge(path.parent.name, node.module.partition(".")[0])
    assert imports.has_edge("inference", "orders")
    assert list(networkx.simple_cycles(imports)) == []

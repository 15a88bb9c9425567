"""Switch one rule of the package off, without a change to its files.

Each rule is an expression in a function. Once `install` has run, the package is imported with

    (what stands in its place) if the rule is off else (the expression)

and each evaluation in which the two differ is noted, so that only those cases need to be run again.
"""

import ast
import operator
import sys
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import CodeType
from typing import Any

import numpy as np

from benchmarks.rules.listing import RULES

FOLDERS = ("adjustments", "checks", "analysis")
switched_off: set[int] = set()
have_acted: set[int] = set()


def noted(number: int, value: Any, in_its_place: Any) -> Any:
    are_alike = np.array_equal if isinstance(value, np.ndarray) else operator.eq
    if not np.all(are_alike(value, in_its_place)):
        have_acted.add(number)
    return value


class Switches(ast.NodeTransformer):
    def __init__(self) -> None:
        self.function = ""  # the outermost one
        self.placed: list[int] = []
        self.places = [(rule.function, ast.unparse(ast.parse(rule.expression))) for rule in RULES]

    def visit(self, node: ast.AST) -> ast.AST:
        if isinstance(node, ast.FunctionDef):
            outer, self.function = self.function, self.function or node.name
            self.generic_visit(node)
            self.function = outer
            return node
        is_read = isinstance(node, ast.expr) and not isinstance(getattr(node, "ctx", None), ast.Store)
        here = (self.function, ast.unparse(node)) if is_read else None
        self.generic_visit(node)
        for number in (number for number, place in enumerate(self.places) if place == here):
            self.placed.append(number)
            own, other = ast.unparse(node), RULES[number].in_its_place
            text = f"({other}) if {number} in _switches.switched_off else _switches.noted({number}, {own}, {other})"
            node = ast.parse(text, mode="eval").body
        return node


def install() -> None:
    if "ancestreg" in sys.modules:
        raise RuntimeError("The switches must be installed before ancestreg is imported.")
    usual_code = SourceFileLoader.get_code

    def code_with_switches(loader: SourceFileLoader, name: str) -> CodeType | None:
        path = Path(loader.path)
        if not (name.startswith("ancestreg.") and path.parent.name in FOLDERS):
            return usual_code(loader, name)
        tree = Switches().visit(ast.parse(path.read_text(encoding="utf-8")))
        source = f"{ast.unparse(tree)}\nimport {__name__} as _switches"
        return compile(source, str(path), "exec")

    SourceFileLoader.get_code = code_with_switches

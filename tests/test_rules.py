"""The benchmark that switches the rules off keeps in step with the code."""

import ast
from pathlib import Path

import ancestreg
from benchmarks.rules.listing import RULES
from benchmarks.rules.switches import FOLDERS, Switches


def test_each_listed_rule_stands_in_the_code():
    switches = Switches()
    for folder in FOLDERS:
        for path in (Path(ancestreg.__file__).parent / folder).glob("*.py"):
            switches.visit(ast.parse(path.read_text(encoding="utf-8")))
    assert [rule.words for number, rule in enumerate(RULES) if number not in switches.placed] == []

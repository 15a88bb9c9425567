"""Plant wrong formulas, one at a time, and count how many the tests catch.

Usage: python -m benchmarks.mutants [COUNT [FILE ...]], with files such as kernel/jackknife.py.
A mutant counts if it changes a result of `results` without an error. About a minute each.
"""

import ast
import os
import pickle
import random
import shutil
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import ancestreg as ar

ROOT = Path(__file__).parent.parent
SEED = 20261223
# The tests that are likeliest to fail come first.
FIRST = ["tests/test_formulas.py", "tests/effects/test_lasting.py", "tests/effects/test_panel.py"]
TESTS = {
    "kernel": [
        "tests/faults/test_panels.py",
        "tests/effects",
        "tests/test_discover.py",
        "tests/kernel",
        "tests/inference",
    ],
    "inference": ["tests/test_discover.py", "tests/effects", "tests/inference"],
    "adjustments": ["tests/test_adjustments.py", "tests/test_discover.py"],
    "analysis": ["tests/test_discover.py", "tests/test_knowledge.py", "tests/effects", "tests/test_choice.py"],
    "distributed_lags": ["tests/test_knowledge.py"],
    "transfer": ["tests/transfer"],
    "orders": ["tests/inference", "tests/effects"],
    "effects": ["tests/effects", "tests/faults/test_values_and_delays.py"],
    "graphs": ["tests/graphs", "parity_tests/test_recorded.py"],
    "checks": ["tests/test_diagnostics.py", "tests/test_choice.py", "tests/data/test_untidy_tables.py"],
}
OPERATORS = {ast.Add: ast.Sub, ast.Sub: ast.Add, ast.Mult: ast.Div, ast.Div: ast.Mult}
OPPOSITES = {"maximum": "minimum", "minimum": "maximum", "max": "min", "min": "max", "argmax": "argmin"}


def numbers_of(effects: ar.Effects) -> list[Any]:
    tables = ("direct", "responses", "lasting", "cumulative", "variance_shares", "totals")
    return [[getattr(effects, table).select_dtypes("number").to_numpy()] for table in tables]


def results() -> list[Any]:
    found: list[Any] = []
    for number, (count, noise) in enumerate([(4, "paper"), (7, "normal"), (4, "shared_volatility"), (4, "lognormal")]):
        data = ar.random_svar(count, seed=number).simulate(500, noise=noise, seed=number)
        data.iloc[100 : 100 + number] = np.nan
        parts = [data[:250], data[250:]] if number == 3 else data
        fits = [ar.ancestor_regression(parts, 2, test=test) for test in ("ols", "independence", "robust", "likelihood")]
        fits.append(ar.ancestor_regression(parts, "bic", test="auto", trend=True))
        found += [(fit.p_values.to_numpy(), fit.summary_graph().adjusted_p_values.to_numpy()) for fit in fits]
        found += [(fit.diagnostics["passed"].to_numpy(float), fit.model_p_value) for fit in fits]
        effects = ar.causal_effects(parts, 2, horizon=3)
        found += numbers_of(effects)
    step = np.arange(600)[:, None]
    data = ar.random_svar(4, seed=1).simulate(600, seed=1) + 2 * np.sin(step / 1.8) + 6 * (step > 200) + step / 100
    for discovery in (ar.discover(data, inputs="x1"), ar.discover([data[i : i + 50] for i in range(0, 600, 50)])):
        found += [*numbers_of(discovery.effects), [discovery.grade, discovery.adjusted_p_values]]
        found.append([discovery.sizes.select_dtypes("number").to_numpy(), discovery.edges["lag"].to_numpy()])
    short = ar.causal_effects([data[i : i + 6] for i in range(0, 600, 6)], 1, instantaneous=False, panel=True)
    found += numbers_of(short)
    return [np.ravel(part) for parts in found for part in parts]


def mutations(tree: ast.Module) -> Iterator[tuple[ast.AST, str, Any]]:
    """A node, its field, and a wrong value for that."""
    for function in (node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)):
        for node in ast.walk(function):
            if isinstance(node, ast.BinOp | ast.AugAssign) and type(node.op) in OPERATORS:
                yield node, "op", OPERATORS[type(node.op)]()
            if (
                isinstance(node, ast.BinOp)
                and isinstance(node.right, ast.Constant)
                and not isinstance(node.right.value, str)
            ):
                yield node, "right", ast.Constant((node.right.value or 0) + 1)
            if isinstance(node, ast.Attribute) and node.attr in OPPOSITES:
                yield node, "attr", OPPOSITES[node.attr]


def main(wanted: int, files: list[str]) -> None:
    sources = sorted(path for folder in TESTS for path in (ROOT / "python/ancestreg" / folder).glob("*.py"))
    sources = [ROOT / "python/ancestreg" / file for file in files] or sources
    places = [(path, number) for path in sources for number, _ in enumerate(mutations(ast.parse(path.read_text())))]
    random.Random(SEED).shuffle(places)
    expected, n_counted, n_caught = results(), 0, 0
    with tempfile.TemporaryDirectory() as folder:
        copy = shutil.copytree(ROOT / "python", Path(folder, "python"), ignore=shutil.ignore_patterns("__pycache__"))
        variables = {"PYTHONPATH": str(copy), "OMP_NUM_THREADS": "1", "ANCESTREG_DATA_DIR": "absent"}

        def run(*arguments: str) -> subprocess.CompletedProcess[bytes]:
            command = ["timeout", "900", sys.executable, "-m", *arguments]
            return subprocess.run(command, cwd=ROOT, env=os.environ | variables, capture_output=True, check=False)

        every_test = sorted({test for path in sources for test in FIRST + TESTS[path.parent.name]})
        if run("pytest", "-xq", "-p", "no:cacheprovider", *every_test).returncode:
            sys.exit("The tests fail without a mutant, so every mutant would count as caught.")
        for path, number in places:
            tree, target = ast.parse(path.read_text()), copy / path.relative_to(ROOT / "python")
            node, field, wrong = list(mutations(tree))[number]
            right = ast.unparse(node)
            setattr(node, field, wrong)
            target.write_text(ast.unparse(tree))
            probe = run("benchmarks.mutants", "results")
            pairs = zip(expected, pickle.loads(probe.stdout), strict=True) if not probe.returncode else ()
            if any(a.shape != b.shape or not np.allclose(a, b, 1e-6, 1e-9, equal_nan=True) for a, b in pairs):
                tests = FIRST + TESTS[path.parent.name]
                caught = run("pytest", "-xq", "-p", "no:cacheprovider", *tests).returncode == 1
                n_counted, n_caught = n_counted + 1, n_caught + caught
                where = f"{path.parent.name}/{path.name}:{node.lineno}"
                print("caught  " if caught else "SURVIVED", where, right[:70], "->", ast.unparse(node)[:70], flush=True)
            shutil.copy(path, target)
            if n_counted == wanted:
                break
    print(f"{n_caught} of {n_counted} were caught.")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    if sys.argv[1:] == ["results"]:
        sys.stdout.buffer.write(pickle.dumps(results()))
    else:
        main(int(sys.argv[1]) if sys.argv[1:] else 60, sys.argv[2:])

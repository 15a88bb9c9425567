"""The first promise: whatever a release took rightly, the working tree takes in the same way.

Each release comes from the git history. For the seeded tables the right answer is known, so a release counts only where
it has the right series and numbers, and the working tree must have them everywhere. For files, any difference from a
release that read the file fails, unless `MEANT` gives its reason.
"""

import io
import os
import pickle
import subprocess
import sys
import tarfile
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

import ancestreg as ar
from compat.meant import MEANT
from compat.tables import tables

ROOT = Path(__file__).parent.parent
RELEASES = ("6917e84", "17331cf", "f1b9371", "26219f3")
JOBS = ("ols", "independence", "robust", "lagged", "likelihood", "auto", "effects")
Cases = dict[str, tuple[Any, dict[str, Any], str]]


def file_cases() -> Cases:
    shared = ROOT / os.environ.get("ANCESTREG_DATA_DIR", "../shared/data")
    paths = [*ROOT.glob("tests/reading/exports/*"), *ROOT.glob("parity_tests/reference/cases/*.csv")]
    paths += [path for path in shared.glob("*/*") if path.suffix != ".json"]
    return {f"{path.name}: {job}": (path, {}, job) for path in sorted(paths) for job in ("read", "ols")}


def method_cases() -> Cases:
    """Every test and the effects, on what the kernel treats apart: gaps, recordings, covariates and terms."""
    cases: Cases = {}
    for number, noise in enumerate(("paper", "normal", "lognormal", "shared_volatility")):
        data = ar.paper_models()[number].simulate(600, noise=noise, seed=number)
        gaps = data.mask(np.random.default_rng(number).random(data.shape) < 0.003)
        forms = {
            "plain": (data, {}),
            "gaps and terms": (gaps, {"covariates": "x1", "trend": True, "seasons": 4}),
            "recordings": ([data[:250], data[250:]], {}),
        }
        cases |= {f"{noise}, {form}: {job}": (*forms[form], job) for form in forms for job in JOBS}
    wide = ar.random_svar(12, seed=1).simulate(400, seed=1)
    return cases | {f"twelve series: {job}": (wide, {}, job) for job in JOBS}


def table_cases(folder: Path) -> tuple[Cases, dict[str, str]]:
    """And for each, the case that has its right answer."""
    cases: Cases = {}
    answers = {}
    for number, table in enumerate(tables()):
        path, answer = folder / f"{number}.csv", f"{table.title}: right"
        table.frame.to_csv(path, index=False)
        parts = (
            [table.right]
            if "site" not in table.frame
            else [part for _, part in table.right.groupby(table.frame["site"])]
        )
        cases[answer] = ([part.to_numpy() for part in parts], {}, "ols")
        for form, data in (("in memory", table.frame), ("as a file", path)):
            cases[f"{table.title}: {form}"] = (data, table.arguments, "ols")
            answers[f"{table.title}: {form}"] = answer
    return cases, answers


def checkout(version: str, folder: Path) -> Path:
    """The files of a release, unpacked in the folder; or the working tree."""
    if version not in RELEASES:
        return ROOT
    archive = subprocess.check_output(["git", "archive", version], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder / version)
    return folder / version


def results_of(version: str, folder: Path) -> dict[str, Any]:
    source = checkout(version, folder) / "python"
    command = [sys.executable, ROOT / "compat/probe.py", folder / "cases", folder / f"{version}.results"]
    subprocess.run(command, env=os.environ | {"PYTHONPATH": str(source), "OMP_NUM_THREADS": "1"}, check=True)
    module, results = pickle.loads((folder / f"{version}.results").read_bytes())
    if not Path(module).is_relative_to(source):
        raise SystemExit(f"{version} was not run: Python imported {module}.")
    return dict(results)


def difference(old: dict[str, Any], new: Any, with_names: bool = True) -> str:
    if isinstance(new, str):
        return f"refused ({new[:200]})"
    for key in ("series", "rows") if with_names else ("rows",):
        if old[key] != new[key]:
            return f"{key} {new[key]} in place of {old[key]}"[:200]
    if old["numbers"].shape != new["numbers"].shape:
        return f"other series: {new['series']}"
    same = np.allclose(old["numbers"], new["numbers"], rtol=1e-7, atol=1e-11, equal_nan=True)
    return "" if same else "other numbers"


def main() -> None:
    with tempfile.TemporaryDirectory() as name, ThreadPoolExecutor(3) as pool:
        folder = Path(name)
        cases, answers = table_cases(folder)
        cases |= file_cases() | method_cases()
        (folder / "cases").write_bytes(pickle.dumps(cases))
        *released, new = pool.map(lambda version: results_of(version, folder), (*RELEASES, "working tree"))

    faults, n_compared = [], 0
    for title, answer in answers.items():
        if found := difference(new[answer], new[title], with_names=False):
            faults.append(f"{title}: not the right answer: {found}")
    for release, results in zip(RELEASES, released, strict=True):
        for title, old in results.items():
            if isinstance(old, str) or (title in answers and difference(new[answers[title]], old, with_names=False)):
                continue
            n_compared += 1
            found, reason = difference(old, new[title]), MEANT[release].get(title.partition(":")[0])
            if found and reason:
                print(f"meant, since {release}: {title}: {reason}")
            elif found:
                faults.append(f"{title}: since {release}: {found}")
    print(*faults, f"compat: {n_compared - len(faults)} passed, {len(faults)} failed", sep="\n")
    sys.exit(bool(faults))


if __name__ == "__main__":
    main()

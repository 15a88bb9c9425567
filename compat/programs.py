"""The first promise for programs: whatever ran on a release runs on the working tree.

The programs are the examples of each release's README, docs and R help, and those of `program_probe.py`. That also
lists every attribute of each result that has no leading underscore, with its numbers if it has any.
"""

import os
import pickle
import re
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from compat.meant import MEANT
from compat.run import RELEASES, ROOT, checkout


def examples(trees: list[Path], language: str) -> dict[str, str]:
    """Each page's blocks of that language as one program, under its title. One that did not change comes once."""
    programs = {}
    for tree in trees:
        for page in [tree / "README.md", *sorted(tree.glob("docs/*.md"))]:
            blocks = re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), flags=re.DOTALL)
            if blocks:
                programs.setdefault("\n".join(blocks), f"{page.name} of {tree.name}")
    return {title: program for program, title in programs.items()}


def probed(tree: Path, programs: dict[str, str], folder: Path) -> dict[str, Any]:
    workplace = folder / f"run of {tree.name}"
    workplace.mkdir()
    (workplace / "programs").write_bytes(pickle.dumps(programs))
    environment = os.environ | {"PYTHONPATH": str(tree / "python"), "MPLBACKEND": "agg", "OMP_NUM_THREADS": "1"}
    command = [sys.executable, ROOT / "compat/program_probe.py"]
    subprocess.run(command, cwd=workplace, env=environment, check=True, stdout=subprocess.DEVNULL)
    module, results = pickle.loads((workplace / "results").read_bytes())
    if not Path(module).is_relative_to(tree):
        raise SystemExit(f"{tree.name} was not run: Python imported {module}.")
    return dict(results)


def r_faults(trees: list[Path], folder: Path) -> list[str]:
    """The examples ran in each release's own checks, so here they run on the working tree alone."""
    workplace = folder / "r"
    workplace.mkdir()
    for title, program in examples(trees, "r").items():
        (workplace / f"{title}.R").write_text(program, encoding="utf-8")
    # The tutorial's first block of Python writes the file that its R code reads.
    tutorial = (trees[-1] / "docs/tutorial.md").read_text(encoding="utf-8")
    writes_the_file = re.findall(r"```python\n(.*?)```", tutorial, flags=re.DOTALL)[0]
    subprocess.run([sys.executable, "-c", writes_the_file], cwd=workplace, check=True, capture_output=True)
    command = ["Rscript", ROOT / "compat/programs.R", *(tree / "r-wrapper/man" for tree in trees)]
    subprocess.run(command, cwd=workplace, check=True, stdout=subprocess.DEVNULL)
    return (workplace / "faults").read_text(encoding="utf-8").splitlines()


def r_column_faults(tree: Path, folder: Path) -> list[str]:
    """Each table of that release's R package begins with the same columns now."""
    library = folder / "library"
    library.mkdir()
    install = ["R", "CMD", "INSTALL", "--no-docs", "--no-byte-compile", f"--library={library}", tree / "r-wrapper"]
    subprocess.run(install, check=True, capture_output=True)

    def columns(**environment: str) -> dict[str, list[str]]:
        text = subprocess.check_output(["Rscript", ROOT / "compat/columns.R"], env=os.environ | environment, text=True)
        return {line.split("\t")[0]: line.split("\t")[1].split() for line in text.splitlines()}

    old, new = columns(R_LIBS=str(library), PYTHONPATH=str(tree / "python")), columns()
    changed = [title for title in old if new.get(title, [])[: len(old[title])] != old[title]]
    return [f"R's {title}: the columns {new.get(title)} in place of {old[title]}" for title in changed]


def difference(old: Any, new: Any, may_be_corrected: bool, may_have_grown: bool) -> str:
    """A program's outcome is the words of its error, its numbers by column, or None if it has no numbers."""
    if isinstance(new, str):
        return new[:200]
    for column, numbers in (old or {}).items():
        now = (new or {}).get(column)
        if numbers.dtype.kind == "U":
            if now is None or now[: len(numbers) if may_have_grown else None].tolist() != numbers.tolist():
                return f"the columns {now} in place of {numbers}"
        elif may_be_corrected:
            continue
        elif now is None or now.shape != numbers.shape or not np.allclose(numbers, now, 1e-7, 1e-11, equal_nan=True):
            return f"other numbers in {column!r}"
    return ""


def main() -> None:
    with tempfile.TemporaryDirectory() as name, ThreadPoolExecutor(3) as pool:
        folder = Path(name)
        trees = [checkout(release, folder) for release in RELEASES]
        in_r = pool.submit(r_faults, trees, folder)
        in_working_tree = pool.submit(probed, ROOT, examples(trees, "python"), folder)
        released = list(pool.map(lambda tree: probed(tree, {}, folder), trees))
        of_r_columns = r_column_faults(trees[-1], folder)
        new, faults = in_working_tree.result(), in_r.result() + of_r_columns

    faults += [f"{title}: {outcome}" for title, outcome in new.items() if ".md of " in title and outcome]
    for release, results in zip(RELEASES, released, strict=True):
        # Tables gained columns at their end until 26219f3. Since then they keep the ones that they have.
        may_have_grown = RELEASES.index(release) < RELEASES.index("26219f3")
        for title, old in results.items():
            if isinstance(old, str):
                continue
            if found := difference(old, new.get(title, "it is gone"), title in MEANT[release], may_have_grown):
                faults.append(f"{title}: since {release}: {found}")
    print(*faults, f"compat: {len(new)} programs and attributes, {len(faults)} faults", sep="\n")
    sys.exit(bool(faults))


if __name__ == "__main__":
    main()

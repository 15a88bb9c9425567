"""`pins` prints the lowest versions that pyproject.toml allows. `run` runs the README's Python on them."""

import os
import re
import sys
import tempfile
from importlib.metadata import version
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def lowest_versions() -> dict[str, str]:
    dependencies = (ROOT / "pyproject.toml").read_text().partition("\ndependencies = [")[2].partition("\n]")[0]
    return dict(re.findall(r'"([\w-]+)>=([\d.]+)"', dependencies))


def run() -> None:
    for name, lowest in lowest_versions().items():
        if not f"{version(name)}.".startswith(f"{lowest}."):
            raise SystemExit(f"{name} is at {version(name)}, and not at its lowest version {lowest}.")
    tutorial, readme = ((ROOT / name).read_text(encoding="utf-8") for name in ("docs/tutorial.md", "README.md"))
    making_the_file = re.findall(r"```python\n(.*?)```", tutorial, flags=re.DOTALL)[0]
    examples = re.findall(r"```py\n(.*?)```", readme, flags=re.DOTALL)
    if not examples:
        raise SystemExit("The README has no example to run.")
    os.environ["MPLBACKEND"] = "agg"
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        exec("\n".join([making_the_file, *examples]), {})
        os.chdir(ROOT)


if __name__ == "__main__":
    if sys.argv[1:] == ["pins"]:
        print(*(f"{name}=={lowest}" for name, lowest in lowest_versions().items()))
    else:
        run()

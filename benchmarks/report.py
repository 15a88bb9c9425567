"""Put a benchmark's table into its place in benchmarks/results/."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from ancestreg.base.files import write_text

RESULTS = Path(__file__).parent / "results"


def markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in [header, ["---"] * len(header), *rows])


def publish(page: str, name: str, text: str) -> None:
    """Print the text, and let it replace what stands between the page's marks for `name`."""
    print(f"\n{text}\n", flush=True)
    path = RESULTS / page
    marks = re.compile(rf"(<!-- {name} -->\n).*?(<!-- /{name} -->)", flags=re.DOTALL)
    content, count = marks.subn(lambda found: f"{found[1]}{text}\n{found[2]}", path.read_text(encoding="utf-8"))
    if count != 1:
        raise SystemExit(f"{path} has no place for the table '{name}'.")
    write_text(path, content)


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{seconds * 1000:.3g} ms"


def share(value: float, digits: int = 2) -> str:
    return f"{value:.{digits}f}".removeprefix("0")

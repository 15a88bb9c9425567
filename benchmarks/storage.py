"""What it costs to store a wide discovery, and to read a workbook that has a stray note far from its table."""

import tempfile
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import openpyxl

import ancestreg as ar
from benchmarks.limits import beside, timed
from benchmarks.report import markdown, publish
from benchmarks.wide import simulated

LAST_ROW = 1_048_576


def discovery_rows(folder: Path) -> Iterator[list[str]]:
    discover = partial(ar.discover, simulated(2000, 100), progress=False)
    found, path = discover(), folder / "found.json"
    storing = timed(partial(found.to_json, path))
    yield beside("The JSON of a discovery of 100 series", storing, "the discovery", timed(discover))
    yield ["Its size", f"{path.stat().st_size / 1e6:.1f} MB", ""]


def workbook_row(folder: Path) -> list[str]:
    plain, noted = folder / "plain.xlsx", folder / "noted.xlsx"
    simulated(1000, 5).to_excel(plain, index=False)
    book = openpyxl.load_workbook(plain)
    book.active.cell(LAST_ROW, 1, "checked")
    book.save(noted)
    with_note, without = (timed(partial(ar.read_series, path, quiet=True)) for path in (noted, plain))
    return beside("A workbook of 1000 rows with a note in the sheet's last row", with_note, "one without", without)


def main() -> None:
    warnings.simplefilter("ignore", ar.AssumptionWarning)
    with tempfile.TemporaryDirectory() as name:
        rows = [*discovery_rows(Path(name)), workbook_row(Path(name))]
    publish("speed.md", "storage", markdown(["Job", "Cost", "Beside"], rows))


if __name__ == "__main__":
    main()

"""The reader beside the parsers that it stands on, and what it refuses under a cap on memory. About 3 minutes."""

import gzip
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from pyarrow import csv

import ancestreg as ar
from benchmarks.limits import beside, simulated, timed
from benchmarks.report import duration, markdown, publish

ROWS, SERIES, CAP = 10**6, 10, 4 * 2**30
PEAK = """
import sys, ancestreg, pyarrow.csv
from benchmarks.worker import megabytes
before = megabytes("VmRSS")
ancestreg.read_series(sys.argv[1], quiet=True)
print(megabytes("VmHWM") - before)
"""
VAR = """
import sys, pandas
from statsmodels.tsa.api import VAR
VAR(pandas.read_csv(sys.argv[1], index_col=0, parse_dates=True)).fit(1).test_causality(0, 1)
"""
CAPPED = f"""
import resource, sys
from ancestreg.command.main import main
resource.setrlimit(resource.RLIMIT_AS, ({CAP}, {CAP}))
sys.exit(main(sys.argv[1:]))
"""


def python(*arguments: object) -> subprocess.CompletedProcess[str]:
    return subprocess.run([sys.executable, *map(str, arguments)], capture_output=True, text=True, check=False)


def speed_rows(folder: Path) -> Iterator[list[str]]:
    times = pd.date_range("2020-01-01", periods=ROWS, freq="min", name="time")
    table = pd.DataFrame(simulated(ROWS, SERIES).round(6), times).add_prefix("x")
    plain, german, tenth, book = (folder / name for name in ("plain.csv", "german.csv", "tenth.csv", "book.xlsx"))
    table.to_csv(plain)
    table.to_csv(german, sep=";", decimal=",", date_format="%d.%m.%Y %H:%M:%S")
    table[: ROWS // 10].to_csv(tenth)
    table[: ROWS // 20].to_excel(book)
    arrow = timed(lambda: csv.read_csv(plain).to_pandas())
    ours = {path: timed(partial(ar.read_series, path, quiet=True)) for path in (plain, german, tenth, book)}
    yield beside("A CSV of 1e6 rows", ours[plain], "pyarrow's `read_csv` to pandas", arrow)
    yield beside("With semicolons, decimal commas and day-first dates", ours[german], "pyarrow on the plain one", arrow)
    yield beside("Ten times the rows", ours[plain], "1e5 rows", ours[tenth])
    peak, size = float(python("-c", PEAK, plain).stdout), table.memory_usage().sum() / 1e6
    yield ["Peak memory", f"{peak:.0f} MB", f"{peak / size:.2g} × the table"]
    calamine = timed(partial(pd.read_excel, book, engine="calamine"))
    yield beside("A workbook of 5e4 rows", ours[book], '`read_excel(engine="calamine")`', calamine)
    whole = timed(partial(python, "-m", "ancestreg", "fit", plain, "--lags", 1), 3)
    yield beside(
        "All of `ancestreg fit`", whole, "pandas and statsmodels' VAR", timed(partial(python, "-c", VAR, plain), 3)
    )


def refusal_rows(folder: Path) -> Iterator[list[str]]:
    rng, rows = np.random.default_rng(0), b"0.5,1.5\n" * 2**23
    (folder / "line.csv").write_text("1.5," * 10**7)
    np.savetxt(folder / "wide.csv", rng.random((50, 40_000)), "%.3f", ",")
    np.savetxt(folder / "many.csv", rng.random((3000, 2500)), "%.3f", ",")
    (folder / "bomb.gz").write_bytes(gzip.compress(rows) * 75)
    with zipfile.ZipFile(folder / "bomb.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("[Content_Types].xml", "")
        with archive.open("xl/worksheets/sheet1.xml", "w", force_zip64=True) as sheet:
            for _ in range(45):
                sheet.write(rows)
    cases = {
        "line.csv": ("One line of 40 MB", "longer than the limit"),
        "wide.csv": ("40,000 columns", "40,000 columns"),
        "bomb.gz": ("A .gz that unpacks to 5 GB", "unpacks to"),
        "bomb.xlsx": ("An xlsx that unpacks to 3 GB", "unpacks to"),
        "many.csv": ("2,500 series with 7 lags", "GB of memory"),
    }
    for name, (title, cause) in cases.items():
        start = time.perf_counter()
        said = python("-c", CAPPED, "fit", folder / name, "--lags", 7, "--quiet").stderr
        if cause not in said:
            raise SystemExit(f"{title} was not refused with its cause: {said}")
        yield [
            f"Refusing under a cap of 4 GB: {title[0].lower()}{title[1:]}",
            duration(time.perf_counter() - start),
            "",
        ]


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        rows = [*speed_rows(Path(name)), *refusal_rows(Path(name))]
    publish("speed.md", "reading", markdown(["Job", "Cost", "Beside"], rows))


if __name__ == "__main__":
    main()

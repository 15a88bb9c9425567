"""What all results share: their common members, and their stored forms as JSON and CSV.

docs/reference.md describes the formats. What a release has written must open in every later one. So each format has a
version, and the functions that read it migrate the earlier ones.
"""

import base64
import csv
import html
import json
import os
from collections.abc import Hashable
from dataclasses import is_dataclass
from numbers import Integral
from typing import TYPE_CHECKING, Any, Generic, TypeAlias, TypeVar

import numpy as np
import pandas as pd

from ..analysis.checks.check import Check
from ..analysis.prepared import CHOICE_OF_TEST, LAG_LIMIT, ROWS_USED
from ..analysis.records import Facts
from ..base.arguments import one_or_many
from ..base.errors import DataError
from ..data.adjustments.request import Adjustment
from ..paper.lag_order import CRITERIA
from ..version import __version__

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from .drawing.layout import Sheet

Record = TypeVar("Record", bound=Facts)
FilePath: TypeAlias = str | os.PathLike[str] | None


def member(name: str, description: str) -> Any:
    """A field of a result's record, as a public member that cannot be set."""
    return property(lambda result: getattr(result._record, name), doc=description)


def drawn(picture: "Sheet | dict[str, Any]", *others: dict[str, Any], ax: "Axes | None" = None) -> "Figure":
    """A sheet of panels, or the layouts of graphs. Matplotlib is imported only now."""
    from .drawing.plots import plot_layouts, plot_sheet

    return plot_layouts(picture, *others, ax=ax) if isinstance(picture, dict) else plot_sheet(picture, ax)


class Result(Generic[Record]):
    """What all results have. Each shows the `Record` that its analysis made."""

    def __init__(self, record: Record) -> None:
        self._record = record

    names = member("names", "The series.")
    covariates = member("covariates", "The columns that were held fixed.")
    log = member("log", "The series that were analysed as logarithms.")
    panel = member("panel", "Whether the recordings were taken as a sample of units.")
    n_rows = member("n_rows", "The number of rows in the data.")
    n_obs = member("n_obs", "The number of rows that were fitted.")
    notes = member("notes", "What was done to the rows, and why some were not used.")

    @property
    def adjustments(self) -> pd.DataFrame:
        """A row for each thing taken out or mended: its `kind`, `period` in steps, a shift's `time`, and `name`."""
        times = [one.time for one in self._record.taken_out]
        has_times = any(time is not None for time in times)
        return pd.DataFrame(
            {
                "kind": pd.Series([one.kind for one in self._record.taken_out], dtype=str),
                "period": pd.Series([one.period for one in self._record.taken_out], dtype=float),
                "time": pd.Series(times, dtype=None if has_times else float),
                "name": pd.Series([one.name for one in self._record.taken_out], dtype=str),
            }
        )

    @property
    def lag_selection(self) -> pd.DataFrame | None:
        """The information criteria by lag order, if that was chosen by one."""
        if self._record.criteria is None:
            return None
        return pd.DataFrame(self._record.criteria, columns=list(CRITERIA), copy=True).rename_axis("lags")

    @property
    def diagnostics(self) -> pd.DataFrame:
        """One row for each check of the assumptions: `check`, `passed` and `detail`."""
        rows = [(check.name, check.passed, check.detail) for check in self._record.checks]
        return pd.DataFrame(rows, columns=["check", "passed", "detail"]).astype({"passed": bool})

    def summary(self) -> str:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(self.summary())}</pre>"


_SETTINGS = ("intercept", "trend", "seasons", "criterion", "n_rows", "n_obs", "notes")


def plain_name(name: Hashable) -> int | str:
    return int(name) if isinstance(name, Integral) else str(name)


def facts_state(facts: Facts, form: str, version: int) -> dict[str, Any]:
    return {
        "format": form,
        "format_version": version,
        "ancestreg_version": __version__,
        "series": [plain_name(name) for name in facts.names],
        "covariates": [plain_name(name) for name in facts.covariates],
        **{name: getattr(facts, name) for name in _SETTINGS},
        "criteria": facts.criteria,
        "checks": [
            {name: getattr(check, name) for name in ("name", "passed", "detail", "voids")} for check in facts.checks
        ],
        "panel": facts.panel,
        "log": [plain_name(name) for name in facts.log],
        "note_kinds": facts.note_kinds,
        "step": dict(zip(("count", "unit"), facts.step, strict=True)),
        "taken_out": [vars(one) | _time_state(one.time) for one in facts.taken_out],
    }


def facts_of(state: dict[str, Any], version: int) -> dict[str, Any]:
    if state["format_version"] > version:
        raise DataError(
            f"This result has the format version {state['format_version']:.0f}. Update ancestreg to open it."
        )
    return {
        "names": state["series"],
        "covariates": state["covariates"],
        "criteria": None if state["criteria"] is None else np.array(state["criteria"]),
        "checks": [Check(**check) for check in state["checks"]],
        **{name: state[name] for name in _SETTINGS},
        "panel": state.get("panel", False),
        "step": (int(step["count"]), step["unit"]) if (step := state.get("step")) else (1, "step"),
        "log": one_or_many(state.get("log", [])),
        "taken_out": _taken_out(state),
        "note_kinds": _note_kinds(state),
    }


def _time_state(time: Any) -> dict[str, Any]:
    if isinstance(time, pd.Timestamp | pd.Timedelta):
        return {"time": time.isoformat(), "time_type": "date" if isinstance(time, pd.Timestamp) else "duration"}
    plain = time.item() if isinstance(time, np.number) else time
    return {"time": plain if plain is None or isinstance(plain, int | float) else str(plain), "time_type": None}


def _taken_out(state: dict[str, Any]) -> list[Adjustment]:
    if "taken_out" not in state:  # before 0.3.0
        seasonality = [Adjustment("cycle", state["seasons"])] if state["seasons"] else []
        return seasonality + [Adjustment("trend")] * state["trend"]
    readers = {"date": pd.Timestamp, "duration": pd.Timedelta, None: lambda time: time}
    return [
        Adjustment(
            kind=one["kind"],
            period=one["period"],
            time=readers[one["time_type"]](one["time"]),
            name=one["name"],
            frequencies=tuple(one_or_many(one.get("frequencies", ()))),
            position=one.get("position"),
            zone=one.get("zone", ""),
            numbers=tuple(one_or_many(one.get("numbers", ()))),
        )
        for one in state["taken_out"]
    ]


def _note_kinds(state: dict[str, Any]) -> list[str]:
    """Earlier releases told some notes apart only by their place and their first words."""
    notes = one_or_many(state["notes"])
    # R hands over an empty list where a saved object has no kinds.
    kinds = one_or_many(state.get("note_kinds", [])) or [ROWS_USED] + [""] * (len(notes) - 1)
    for opening, kind in (("The order chosen", LAG_LIMIT), ("The checks chose the test", CHOICE_OF_TEST)):
        kinds = [kind if note.startswith(opening) else own for note, own in zip(notes, kinds, strict=True)]
    return kinds


def as_json(state: dict[str, Any]) -> str:
    return json.dumps(state, indent=1, allow_nan=False, default=lambda array: array.tolist()) + "\n"


def records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """The rows, with null for what is missing or infinite."""
    numbers = table.select_dtypes(float)
    for name in numbers.columns[~np.isfinite(numbers).all()]:
        table = table.assign(**{name: table[name].astype(object).where(np.isfinite(table[name]), None)})
    return [row | {side: plain_name(row[side]) for side in ("cause", "effect")} for row in table.to_dict("records")]


def plain(value: Any) -> Any:
    """Records as dictionaries, with null for the numbers that are missing or infinite."""
    if is_dataclass(value):
        return {name: plain(own) for name, own in vars(value).items()}
    if isinstance(value, list):
        return [plain(own) for own in value]
    if isinstance(value, np.ndarray) and value.dtype.kind == "f":
        return np.where(np.isfinite(value), value, np.array(None))
    return None if isinstance(value, float) and not np.isfinite(value) else value


def with_arrays(record: dict[str, Any]) -> dict[str, Any]:
    """The reverse of `plain`, for a record whose lists all hold numbers."""
    return {name: np.array(value, dtype=float) if isinstance(value, list) else value for name, value in record.items()}


def packed(arrays: dict[str, Any]) -> dict[str, Any]:
    """Each array as its little-endian bytes in Base64, which is half as long as its digits and far quicker."""
    stored = {}
    for name, array in arrays.items():
        kind = "bool" if array.dtype == bool else "<f8"
        content = base64.b64encode(array.astype(kind).tobytes()).decode()
        stored[name] = {"type": kind, "shape": array.shape, "base64": content}
    return stored


def unpacked(stored: dict[str, Any]) -> dict[str, Any]:
    return {
        name: np.frombuffer(base64.b64decode(one["base64"]), one["type"]).reshape(one["shape"]).copy()
        for name, one in stored.items()
    }


def _inert(cell: Any) -> Any:
    """A spreadsheet shows a cell that begins with an apostrophe as text."""
    risky = isinstance(cell, str) and (cell.lstrip().startswith(("=", "+", "-", "@")) or cell.startswith(("\t", "\r")))
    return f"'{cell}" if risky else cell


def csv_text(table: pd.DataFrame) -> str:
    places = [place for place, kind in enumerate(table.dtypes) if kind.kind == "O"]
    safe = table.set_axis([_inert(name) for name in table.columns], axis=1)
    for place in places:
        safe.isetitem(place, table.iloc[:, place].map(_inert))
    texts = {*table.columns, *(text for place in places for text in table.iloc[:, place].unique())}
    # Quotes keep a name whole where a spreadsheet splits at semicolons or tabs.
    split = any(mark in str(text) for text in texts for mark in ";\t\r")
    return str(
        safe.to_csv(index=False, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC if split else csv.QUOTE_MINIMAL)
    )

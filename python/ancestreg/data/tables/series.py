"""The checked series that the kernel reads, and the refusals that need only their shape."""

import math
import os
from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...base.arrays import Floats, Ints
from ...base.labels import default_names
from ...base.passes import Source
from ...base.phrases import argument, counted, names_listed, quoted
from ...errors import DataError
from ..times.timeline import Timeline
from .frames import Roles
from .roles import NO_TIME
from .suspects import suspicions

LARGEST_DESIGN = 20_000
# A fit holds about this many matrices of its window's products at once.
MATRICES = 8
# A model is not extrapolated further than so many times its rows, unless the horizon is below the second number.
HORIZONS_PER_ROW, ANY_DATA_HORIZON = 10, 5000
LONGEST_HORIZON = 100_000  # the tables have a row for each pair and time step
LARGEST_EXPONENT = 151  # of ten; the largest number has 308
ASSUMED_MEMORY = 64 * 2**30


@dataclass(frozen=True)
class Groups:
    """Those of the argument `by`."""

    labels: list[str | float]
    of_rows: Ints  # the place of each row's label, or −1
    name: str


@dataclass(frozen=True)
class CheckedSeries:
    names: list[Hashable]
    covariates: list[Hashable]
    source: Source
    timeline: Timeline
    columns: list[Hashable]  # the kernel's: the series, then the covariates, each once for each of its dummies
    describe_row: Callable[[int], str] = lambda row: f"row {row + 1}"
    row_labels: pd.Index | None = None  # of a single table; they stand for the times if it has none
    logged: list[Hashable] = field(default_factory=list)
    categories: dict[Hashable, list[Any]] = field(default_factory=dict)  # of the covariates that became dummies
    groups: Groups | None = None

    def times(self, rows: Ints) -> pd.Index:
        """Without a time or row labels, the number of rows that come before in the recording."""
        if self.timeline.time_at is not None:
            return self.timeline.time_at(rows)
        if self.row_labels is not None:
            return self.row_labels[rows]
        return pd.Index(self.source.layout.locate(rows)[1])


def note_on_dummies(name: Hashable, labels: Sequence[Any]) -> str:
    return f"{quoted(name)} has {counted(len(labels), 'category', 'categories')}, which became dummies."


def series_of(roles: Roles, source: Source, timeline: Timeline, heads: Sequence[pd.DataFrame]) -> CheckedSeries:
    """`heads` holds each table, or its first rows."""
    caveats, notes = next((found for head in heads if any(found := suspicions(head, roles))), ([], []))
    dummies = [note_on_dummies(name, labels) for name, labels in roles.categories.items()]
    timeline = replace(
        timeline,
        caveats=timeline.caveats + roles.caveats + caveats,
        notes=roles.notes + timeline.notes + notes + dummies,
    )
    return CheckedSeries(
        roles.series, roles.covariates, source, timeline, roles.kernel_columns, categories=roles.categories
    )


def unnamed_series(source: Source, count: int) -> CheckedSeries:
    return CheckedSeries(
        default_names(count), [], source, Timeline(source.layout, notes=[NO_TIME]), default_names(count)
    )


def check_shape(n_rows: int, n_columns: int, has_time: bool = False) -> None:
    if not n_rows:
        raise DataError("The data have no rows. Rows must be times, and columns series.")
    if n_columns > n_rows:
        limit = f" No design may have over {LARGEST_DESIGN:,} columns." if n_columns > LARGEST_DESIGN else ""
        way_out = f"There are too many series for the rows: choose some with {argument('columns')}."
        if not has_time:
            way_out = (
                "Is the table transposed? Rows must be times, and columns series. If not, choose some with "
                f"{argument('columns')}."
            )
        raise DataError(f"The data have more columns ({n_columns:,}) than rows ({n_rows:,}). {way_out}{limit}")


def check_design(n_columns: int, n_rows: int, lags: int, seasons: int, horizon: int = 0) -> None:
    if seasons > LARGEST_DESIGN:
        raise DataError(
            f"A period of {seasons:,} steps needs as many columns, and the limit is {LARGEST_DESIGN:,}. "
            f"Pass a few sines and cosines of that period in {argument('covariates')}."
        )
    what = f"{counted(n_columns, 'series', 'series')} with {counted(lags, 'lag')}"
    if (size := n_columns * max(lags, 1)) > LARGEST_DESIGN:
        raise DataError(
            f"{what} make a design of {size:,} columns, and the limit is {LARGEST_DESIGN:,}. "
            "Use fewer lags or fewer series."
        )
    # A window that is longer than the data is refused later, for that reason.
    side = n_columns * min(2 * lags + 1, n_rows) + seasons
    is_small = 8 * MATRICES * (n_columns * min(2 * lags + 1 + horizon, n_rows) + seasons) ** 2 <= 2**28
    memory = math.inf if is_small else memory_allowed()
    if (needed := 8 * MATRICES * side**2) > memory:
        raise DataError(
            f"{what} need about {needed / 1e9:,.0f} GB of memory, for matrices with a side of {side:,}, and there are "
            f"{memory / 1e9:,.0f} GB. Use fewer lags or fewer series."
        )
    longest = min(max(HORIZONS_PER_ROW * n_rows, ANY_DATA_HORIZON), LONGEST_HORIZON)
    reason = f"is too long for the {n_rows:,} rows of these data"
    longest_window = (math.sqrt(memory / (8 * MATRICES)) - seasons) / n_columns
    if longest_window < min(n_rows, lags + 1 + longest):
        longest = int(longest_window) - lags - 1
        reason = f"needs more than the {memory / 1e9:,.0f} GB of memory that there are, for {what}"
    if horizon > longest:
        raise DataError(f"A horizon of {horizon:,} {reason}. Set {argument('horizon')} to {longest:,} or less.")


def check_units(values: Floats, names: Sequence[Hashable]) -> None:
    """A size is in the units of one series for each unit of another, and its variance has the square of that."""
    with np.errstate(over="ignore", invalid="ignore"):
        widths = np.fmax.reduce(values) - np.fmin.reduce(values)
    varying = np.flatnonzero(widths > 0)
    exponents = np.log10(widths[varying])
    if len(varying) and np.ptp(np.append(exponents, 0)) > LARGEST_EXPONENT:
        place = varying[np.abs(exponents).argmax()]
        raise DataError(
            f"The values of {quoted(names[place])} span {widths[place]:.0e}, and sizes in such units are beyond what a "
            "computer's numbers can hold. Give it another unit, or make its faulty values missing."
        )


def memory_allowed() -> float:
    """In bytes: the machine's, or a lower limit that is set for this process or its container."""
    limits = [ASSUMED_MEMORY]
    with suppress(AttributeError, ImportError, OSError, ValueError):  # Windows has none of these
        import resource

        limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"), resource.getrlimit(resource.RLIMIT_AS)[0]]
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return min(limit for limit in limits if limit > 0)


def check_count(names: list[Hashable], constants: Sequence[Hashable] = ()) -> None:
    """`constants` were left out for having no noise of their own."""
    if len(names) >= 2:
        return
    found = f"only {names_listed(names)}" if names else "none"
    why = f"These columns are constant, or fixed by the time: {names_listed(constants)}." if constants else ""
    raise DataError(
        f"At least two series are needed, and the data have {found}. {why or 'Each series must be a column.'}"
    )

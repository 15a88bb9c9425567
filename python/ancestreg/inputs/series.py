"""The checked series that the kernel reads, and the refusals that need only their shape."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from ..errors import DataError
from ..kernel.passes import Source
from ..labels import default_names
from ..phrases import counted, names_listed, quoted
from .roles import Roles
from .suspects import suspicions
from .timeline import Timeline

LARGEST_DESIGN = 20_000


@dataclass(frozen=True)
class CheckedSeries:
    names: list[Hashable]
    covariates: list[Hashable]
    source: Source
    timeline: Timeline
    columns: list[Hashable]  # the kernel's: the series, then the covariates, each once for each of its dummies
    describe_row: Callable[[int], str] = lambda row: f"row {row + 1}"


def series_of(roles: Roles, source: Source, timeline: Timeline, heads: Sequence[pd.DataFrame]) -> CheckedSeries:
    """`heads` holds each table, or its first rows."""
    doubts, notes = next((found for head in heads if any(found := suspicions(head, roles))), ([], []))
    dummies = [
        f"{quoted(name)} has {counted(len(labels), 'category', 'categories')}, which became dummies."
        for name, labels in roles.categories.items()
    ]
    timeline = replace(timeline, doubts=timeline.doubts + doubts, notes=timeline.notes + notes + dummies)
    return CheckedSeries(roles.series, roles.covariates, source, timeline, roles.kernel_columns)


def unnamed_series(source: Source, count: int) -> CheckedSeries:
    return CheckedSeries(default_names(count), [], source, Timeline(source.layout), default_names(count))


def check_shape(n_rows: int, n_columns: int) -> None:
    if not n_rows:
        raise DataError("The data have no rows. Rows must be times, and columns series.")
    if n_columns > n_rows:
        limit = f" No design may have over {LARGEST_DESIGN:,} columns." if n_columns > LARGEST_DESIGN else ""
        raise DataError(
            f"The data have more columns ({n_columns:,}) than rows ({n_rows:,}). Is the table transposed? "
            f"Rows must be times, and columns series.{limit}"
        )


def check_design(n_columns: int, lags: int, seasons: int) -> None:
    if seasons > LARGEST_DESIGN:
        raise DataError(
            f"A period of {seasons:,} steps needs as many columns, and the limit is {LARGEST_DESIGN:,}. "
            "Pass a few sines and cosines of that period in covariates."
        )
    size = n_columns * max(lags, 1)
    if size > LARGEST_DESIGN:
        raise DataError(
            f"{counted(n_columns, 'series', 'series')} with {counted(lags, 'lag')} make a design of {size:,} columns, "
            f"and the limit is {LARGEST_DESIGN:,}. Use fewer lags or fewer series."
        )


def check_count(names: list[Hashable]) -> None:
    if len(names) < 2:
        found = f"only {names_listed(names)}" if names else "none"
        raise DataError(f"At least two series are needed, and the data have {found}. Each series must be a column.")

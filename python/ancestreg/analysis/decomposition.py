"""The shocks and the history of a fitted model, on data that the user passes again."""

import warnings
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..base.arguments import one_or_many
from ..base.arrays import Floats, Ints
from ..base.blocks import Window
from ..base.labels import name_index
from ..base.phrases import names_listed
from ..base.sample import collect_windows
from ..data.adjustments.calendar_terms import Calendar, is_calendar_term
from ..data.adjustments.choice import StoredTerms
from ..data.adjustments.request import Adjustment, AdjustmentRequest
from ..data.adjustments.shifts import shift_positions
from ..data.reading.reader import table_at
from ..data.tables.dispatch import checked_series
from ..data.tables.refusals import Naming, explaining
from ..data.tables.roles import DataArguments
from ..data.tables.series import CheckedSeries
from ..errors import AssumptionWarning, DataError
from ..svar.model import contributions, structural_shocks
from .arguments import LagOrder, Settings
from .baseline import checksums, shocks_against, steps_since_the_fit_began
from .prepared import preparing

BASELINE = "baseline"


@dataclass(frozen=True)
class FittedTo:
    """What a result keeps of its data."""

    names: list[Hashable]
    covariates: list[Hashable]
    log: list[Hashable]
    n_rows: int
    request: AdjustmentRequest
    taken_out: list[Adjustment]
    roles: dict[str, Any]  # the arguments that named the columns


@dataclass(frozen=True)
class Decomposition:
    series: CheckedSeries
    values: Floats  # row × series, as they were given
    rows: Ints  # those that have all their lags
    shocks: Floats  # of those rows
    coefficients: Floats

    @classmethod
    def of(cls, data: Any, fitted: FittedTo, coefficients: Floats) -> "Decomposition":
        names, roles = fitted.names, fitted.roles
        arguments = DataArguments(
            time=roles["time"],
            groups=roles["groups"],
            covariates=fitted.covariates or None,
            period=fitted.request.seasons,
            time_effects=roles["time_effects"],
            has_waves=any(one.frequencies for one in fitted.taken_out),
            every=roles.get("every"),
            log=fitted.log or None,
            categories=_categories_of(fitted),
        )
        data, arguments = table_at(data, arguments)
        arguments = _with_the_same_series(data, arguments, names, roles["has_other_columns"])
        lags, given = len(coefficients) - 1, checked_series(data, arguments)
        with explaining(Naming(given.columns, given.describe_row)):
            terms = _placed_terms(given, fitted)
        settings = Settings(arguments, LagOrder(lags, None), fitted.request, stored_terms=terms)
        with preparing(data, settings) as prepared:
            source, count = prepared.series.source, len(names)
            window = Window(prepared.terms, lags, 0, prepared.sample.centre, prepared.sample.scale)
            windows = collect_windows(source, window)
            if windows is None:
                raise DataError(f"No row of these data has {lags} complete rows before it, so none has a shock.")
            n_earlier = _placed_baseline(given, fitted, window) if "baseline" in roles else None
            if n_earlier is None:
                shocks = structural_shocks(windows, coefficients, window.scale[:count])
            else:
                shifts = np.array([one.position for one in fitted.taken_out if one.kind == "shift"], dtype=int)
                shocks = shocks_against(roles["baseline"], coefficients, given, windows, window, shifts, n_earlier)
            values = given.source.read([(0, source.layout.n_rows)])[:, :count]
        return cls(prepared.series, np.asarray(values, dtype=float), windows.rows, shocks, coefficients)

    def _index(self, rows: Ints) -> pd.DataFrame:
        """The `time` of each row, after its `recording` if there are several."""
        times, layout = self.series.times(rows), self.series.source.layout
        columns = {"time": times.to_flat_index()}
        if layout.n_recordings > 1:
            names = self.series.timeline.recording_names or list(range(1, layout.n_recordings + 1))
            columns = {"recording": name_index(names, "")[layout.locate(rows)[0]]} | columns
        return pd.DataFrame(columns)

    def shock_table(self) -> pd.DataFrame:
        index = self._index(self.rows)
        return pd.DataFrame(self.shocks, index.set_index(list(index)).index, name_index(self.series.names, "series"))

    def history_table(self) -> pd.DataFrame:
        """The baseline is what the shocks leave: the constant, calendar terms, covariates and the first rows."""
        n_rows, count = self.values.shape
        parts = np.zeros((n_rows, count, count + 1))
        parts[self.rows, :, :count] = contributions(
            self.shocks, self.rows, self.series.source.layout.starts, self.coefficients
        )
        parts[..., count] = self.values - parts.sum(axis=2)
        row, series, source = np.nonzero(np.broadcast_to(np.isfinite(self.values)[..., None], parts.shape))
        names = self.series.names
        sources = name_index([*names, baseline_name(names)], "")
        table = self._index(np.arange(n_rows)).iloc[row].reset_index(drop=True)
        return table.assign(
            series=name_index(names, "")[series], source=sources[source], value=parts[row, series, source]
        )


def _categories_of(fitted: FittedTo) -> dict[Hashable, list[str]]:
    """They are stored as two flat lists: the place of the covariate, and the label."""
    places, labels = (one_or_many(fitted.roles.get(key, ())) for key in ("category_columns", "category_labels"))
    categories: dict[Hashable, list[str]] = {}
    for place, label in zip(places, labels, strict=True):
        categories.setdefault(fitted.covariates[int(place)], []).append(label)
    return categories


def _starts_where_the_fit_did(series: CheckedSeries, roles: dict[str, Any]) -> bool:
    """Up to version 0.5.0 the checksum was of one row."""
    (own,) = checksums(series, np.zeros(1, dtype=int), int(roles.get("checked_rows", 1)))
    return roles.get("first_row_checksum") == own


def first_label(series: CheckedSeries) -> int | None:
    """pandas numbers the rows of a table, and a slice keeps those numbers."""
    labels = series.row_labels
    return labels.start if isinstance(labels, pd.RangeIndex) and labels.step == 1 else None


def _placed_terms(series: CheckedSeries, fitted: FittedTo) -> StoredTerms:
    """Level shifts and calendar terms are placed by their times, or else by the number of rows before them."""
    shifts = [one for one in fitted.taken_out if one.kind == "shift"]
    further = [one for one in fitted.taken_out if is_calendar_term(one)]
    coefficients = None
    if further:
        coefficients = np.reshape(fitted.roles["term_coefficients"], (-1, len(fitted.names)))
    has_dates = Calendar.of(series).time_at is not None
    if further and has_dates != fitted.roles["has_dates"]:
        had = "dates" if fitted.roles["has_dates"] else "no dates"
        raise DataError(f"The model's terms follow the time of data that had {had}. Pass the data with the same time.")
    if series.timeline.time_at is not None and (has_dates or not further):
        with suppress(ValueError):  # the times are of another kind than those that were fitted
            positions = shift_positions([one.time for one in shifts], series, skips_outside=True)
            return StoredTerms(fitted.taken_out, tuple(positions), coefficients)
    n_before = _rows_before(series, fitted) if shifts or further else 0
    positions = [int(one.position or 0) - n_before for one in shifts]
    return StoredTerms(fitted.taken_out, tuple(one for one in positions if one > 0), coefficients, n_before)


def _placed_baseline(series: CheckedSeries, fitted: FittedTo, window: Window) -> int | None:
    """How many steps after the fitted data these begin, as far as the terms need to know; or None, with a warning."""
    roles, label = fitted.roles, first_label(series)
    has_shifts = any(one.kind == "shift" for one in fitted.taken_out)
    if series.categories and "category_labels" not in roles and series.source.layout.n_rows != fitted.n_rows:
        return None  # stored without its categories, so the slopes of the dummies cannot be told apart
    if not (window.terms.n_deterministic or has_shifts):
        return 0
    if (by_times := steps_since_the_fit_began(roles["baseline"], series)) is not None:
        return by_times
    if _starts_where_the_fit_did(series, roles):
        return 0
    if (
        series.timeline.time_at is None
        and label is not None
        and (label or series.source.layout.n_rows == fitted.n_rows)
    ):
        return label - int(roles["first_label"] or 0)
    message = (
        "These data do not start where the fitted ones did, and their times do not place them on an even grid. So the "
        "constants, the trend and the seasons were fitted anew. To keep them, pass the data from their first row on."
    )
    warnings.warn(message, AssumptionWarning, stacklevel=2)
    return None


def _rows_before(series: CheckedSeries, fitted: FittedTo) -> int:
    """How many of the fitted rows come before these data."""
    checksum, label = fitted.roles.get("first_row_checksum"), first_label(series)
    if _starts_where_the_fit_did(series, fitted.roles):
        return 0
    if label:
        return label - int(fitted.roles.get("first_label") or 0)
    if series.source.layout.n_rows != fitted.n_rows:
        message = (
            "The model has a level shift or a smooth trend, and these data have no time that tells where it lies in "
            "them. Pass the data from their first row on, or fit them with a column of dates."
        )
        if checksum is not None:
            raise DataError(message)
        warnings.warn(message, AssumptionWarning, stacklevel=2)
    return 0


def baseline_name(names: list[Hashable]) -> str:
    return f"({BASELINE})" if BASELINE in names else BASELINE


def _with_the_same_series(
    data: Any, arguments: DataArguments, names: list[Hashable], may_have_others: bool
) -> DataArguments:
    fitted = f"These effects were fitted on {names_listed(names)}"
    if may_have_others:
        try:
            checked_series(data, chosen := replace(arguments, columns=names))
        except DataError as error:
            raise DataError(f"{fitted}. {error}") from None
        return chosen
    found = checked_series(data, replace(arguments, log=None)).names
    by_text = {str(name): name for name in found}
    if set(by_text) != set(map(str, names)):
        raise DataError(f"{fitted}, but these data have {names_listed(found)}. Pass a table with the same series.")
    in_order = [by_text[str(name)] for name in names]
    return arguments if found == in_order else replace(arguments, columns=in_order)

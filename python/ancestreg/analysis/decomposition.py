"""The shocks and the history of a fitted model, on data that the user passes again."""

import warnings
import zlib
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..adjustments.request import Adjustment, AdjustmentRequest
from ..adjustments.shift_times import shift_positions
from ..basics.arrays import Floats, Ints
from ..basics.labels import name_index
from ..basics.phrases import names_listed
from ..data.dispatch import checked_series
from ..data.roles import DataArguments
from ..data.series import CheckedSeries
from ..effects.history import contributions, structural_shocks
from ..errors import AssumptionWarning, DataError
from ..kernel.blocks import Terms, Window
from ..kernel.windows import collect_windows
from ..reading.paths import table_at
from .prepared import preparing
from .settings import LagOrder, Settings

BASELINE = "baseline"


@dataclass(frozen=True)
class FittedTo:
    """What a result keeps of its data."""

    names: list[Hashable]
    covariates: list[Hashable]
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
        waves = tuple(frequency for one in fitted.taken_out for frequency in one.frequencies)
        arguments = DataArguments(
            time=roles["time"],
            groups=roles["groups"],
            covariates=fitted.covariates or None,
            period=fitted.request.seasons,
            time_effects=roles["time_effects"],
            has_cycles=bool(waves),
        )
        data, arguments = table_at(data, arguments)
        arguments = _with_the_same_series(data, arguments, names, roles["has_other_columns"])
        lags, given = len(coefficients) - 1, checked_series(data, arguments)
        terms = Terms(0, waves=waves, shifts=tuple(_placed_shifts(given, fitted)))
        settings = Settings(arguments, LagOrder(lags, None), fitted.request, stored_terms=terms)
        with preparing(data, settings) as prepared:
            source, count = prepared.series.source, len(names)
            window = Window(prepared.terms, lags, 0, prepared.sample.centre, prepared.sample.scale)
            windows = collect_windows(source, window)
            if windows is None:
                raise DataError(f"No row of these data has {lags} complete rows before it, so none has a shock.")
            shocks = structural_shocks(windows, coefficients, window.scale[:count])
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
        """The baseline is what the shocks leave: the constant, the terms, the covariates and the first rows' echo."""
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


def first_row_checksum(series: CheckedSeries) -> int:
    """It tells whether a table starts where the fitted one did, and keeps none of the values."""
    first_row = np.asarray(series.source.read([(0, 1)]), dtype=float)[0, : len(series.names)]
    return zlib.crc32(np.nan_to_num(first_row).astype("<f4").tobytes()) >> 1


def _placed_shifts(series: CheckedSeries, fitted: FittedTo) -> list[int]:
    """The positions of the fitted level shifts in these data: by their times, or else by the number of rows before."""
    times = [one.time for one in fitted.taken_out if one.kind == "shift"]
    positions = [int(one.position) for one in fitted.taken_out if one.position is not None]
    if not times:
        return []
    labels = series.row_labels
    is_a_slice = isinstance(labels, pd.RangeIndex) and labels.start > 0
    if series.timeline.time_at is not None or is_a_slice:
        with suppress(ValueError):  # the times are of another kind than those that were fitted
            return shift_positions(times, series, skips_outside=True)
    checksum = fitted.roles.get("first_row_checksum")
    if series.source.layout.n_rows != fitted.n_rows and checksum != first_row_checksum(series):
        message = (
            f"The model has a level shift after {positions[0]:,} rows, and these data have no time that "
            "tells where it lies in them. Pass the data from their first row on, or fit them with a column of times."
        )
        if checksum is not None:
            raise DataError(message)
        warnings.warn(message, AssumptionWarning, stacklevel=2)
    return positions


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
    found = checked_series(data, arguments).names
    by_text = {str(name): name for name in found}
    if set(by_text) != set(map(str, names)):
        raise DataError(f"{fitted}, but these data have {names_listed(found)}. Pass a table with the same series.")
    in_order = [by_text[str(name)] for name in names]
    return arguments if found == in_order else replace(arguments, columns=in_order)

"""The shocks and the history of a fitted model, on data that the user passes again.

A result holds none of its data, but it does hold all that was fitted to them. So for any rows,

    ε[t] = x[t] − B₀·x[t] − … − Bₚ·x[t − p] − the constant of the recording − the terms − the covariates' effects.

The terms depend on the time, so the rows must be placed among the fitted ones. Their times do that where both lie on
an even grid. Otherwise a checksum tells that they start at the same row, or pandas' row labels tell where a slice
began.

The history splits each value into what the shocks of each series have made of it, and a baseline that has the rest.
"""

import warnings
import zlib
from collections import Counter
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..base.arguments import one_or_many
from ..base.arrays import Floats, Ints, unit_rows
from ..base.blocks import Window, deterministic_terms
from ..base.errors import AssumptionWarning, DataError
from ..base.labels import name_index
from ..base.least_squares import LEAST_SHARE, inverse_root
from ..base.phrases import argument, names_listed, setting
from ..base.sample import Windows, collect_windows
from ..data.adjustments.calendar_terms import Calendar, is_calendar_term
from ..data.adjustments.choice import StoredTerms
from ..data.adjustments.regression import shift_positions
from ..data.adjustments.request import AdjustmentRequest
from ..data.reading.reader import table_at
from ..data.tables.dispatch import checked_series
from ..data.tables.roles import DataArguments
from ..data.tables.series import CheckedSeries, Naming, explaining
from ..data.times.steps import as_numbers
from ..paper.moments import Moments
from ..svar.links import correlated
from ..svar.model import contributions, impact_of, own_parts, structural_shocks
from .arguments import LagOrder, Settings
from .mending import mended
from .prepared import preparing_series
from .records import EffectsRecord, Facts

CHECKED_ROWS = 16  # the values of a single row could be found from their checksum, by trying


def structural_weights(coefficients: Floats) -> Floats:
    """The matrix that turns (x[t − p], …, x[t]) into x[t] − B₀x[t] − … − Bₚx[t − p], as its column × series."""
    weights = -coefficients
    weights[0] += np.eye(len(weights[0]))
    return np.concatenate(weights[::-1], axis=1).T


def _units(window: Window) -> tuple[Floats, Floats]:
    """The scale and the centre of the terms, the covariates and the series of a window that looks no row ahead."""
    count, n_slots, n_terms = window.terms.n_series, window.behind + 1, window.terms.n_deterministic

    def by_column(of_terms: float, of_data: Floats) -> Floats:
        return np.concatenate(
            [np.full(n_terms, of_terms), np.tile(of_data[count:], n_slots), np.tile(of_data[:count], n_slots)]
        )

    return by_column(1, window.scale), by_column(0, window.centre)


def fitted_baseline(moments: Moments, coefficients: Floats, series: CheckedSeries) -> dict[str, Any]:
    """By least squares, given B₀ … Bₚ. The numbers are in the data's units."""
    window, scatter = moments.window, next(moments.from_products())
    assert scatter.product is not None
    columns = np.concatenate([window.past(0), window.series(0, 0)])
    (scale, centre), weights = _units(window), structural_weights(coefficients)
    n_known = len(columns) - len(weights)
    products = scatter.product.of(columns)
    root = inverse_root(products[:n_known, :n_known], scatter.size[columns[:n_known]], 1e-4 * LEAST_SHARE)
    slopes = scale[:n_known, None] * (
        root @ (root.T @ (products[:n_known, n_known:] @ (weights / scale[n_known:, None])))
    )
    constants = (scatter.means[:, columns] / scale + centre) @ np.concatenate([-slopes, weights])
    has_rows = scatter.counts > 0
    return {
        "slopes": slopes.ravel().tolist(),
        "constants": constants[has_rows].ravel().tolist(),
        "recordings": [name for name, has in zip(_recording_names(series), has_rows, strict=True) if has],
        "grid": _grid_of(series),
    }


def checksums(series: CheckedSeries, firsts: Ints, n_rows: int = CHECKED_ROWS) -> list[int]:
    """Of so many rows from each of the `firsts` on. They tell whether a table starts where a fitted one did."""
    ends = np.minimum(firsts + n_rows, np.append(firsts[1:], series.source.layout.n_rows))
    values = np.asarray(series.source.read(list(zip(firsts.tolist(), ends.tolist(), strict=True))), dtype=float)
    with np.errstate(over="ignore"):
        rounded = np.nan_to_num(values[:, : len(series.names)]).astype("<f4")
    return [zlib.crc32(own.tobytes()) >> 1 for own in np.split(rounded, np.cumsum(ends - firsts)[:-1])]


def _recording_names(series: CheckedSeries) -> list[str]:
    """A place in a list proves nothing, so recordings without names are known by their first rows."""
    names, layout = series.timeline.recording_names, series.source.layout
    if names:
        return [str(int(name) if isinstance(name, float) and name.is_integer() else name) for name in names]
    return [f"#{checksum}" for checksum in checksums(series, layout.first_rows)]


def _grid_of(series: CheckedSeries) -> list[float]:
    """The time at the position 0, the length of a step and the first position; if the times lie on an even grid."""
    layout = series.source.layout
    rows = np.array([0, np.append(layout.first_rows, layout.n_rows)[1] - 1])
    position = layout.locate(rows)[1]
    if series.timeline.time_at is None or layout.calendar or not np.ptp(position) or series.times(rows).nlevels > 1:
        return [float(position[0])]
    times = as_numbers(series.times(rows))
    step = float(np.ptp(times) / np.ptp(position))
    return [float(position[0]), float(times[0] - step * position[0]), step]


def steps_since_the_fit_began(baseline: dict[str, Any], series: CheckedSeries) -> int | None:
    """By the times, if both these data and the fitted ones lie on an even grid."""
    fitted, own = one_or_many(baseline["grid"]), _grid_of(series)
    if not len(fitted) == len(own) == 3:
        return None
    (_, fitted_origin, step), (_, own_origin, _) = fitted, own
    return round(float(own_origin - fitted_origin) / float(step))


def shocks_against(
    baseline: dict[str, Any],
    coefficients: Floats,
    series: CheckedSeries,
    windows: Windows,
    window: Window,
    shifts: Ints,
    n_earlier: int,
) -> Floats:
    """ε[t] = x[t] − B₀x[t] − … − Bₚx[t − p] − the fitted constants, terms and covariates, as window × series.

    These data begin `n_earlier` steps after the fitted ones, which had level shifts at the positions `shifts`. A
    recording that was not fitted has no constant but its own mean.
    """
    layout, count = series.source.layout, window.terms.n_series
    (scale, centre), weights = _units(window), structural_weights(coefficients)
    stack = np.concatenate([windows.known, windows.lags, windows.now], axis=1) + windows.means[windows.recording]
    values = (stack / scale + centre)[:, window.terms.n_deterministic :]

    origin = int(one_or_many(baseline["grid"])[0])  # R keeps a list of one as a number
    as_fitted = replace(window, terms=replace(window.terms, shifts=tuple(shifts)), origin=origin)
    terms = np.empty((as_fitted.terms.n_deterministic, len(values)))
    deterministic_terms(as_fitted, replace(layout, position=layout.position + n_earlier), windows.rows, terms)
    slopes = np.reshape(baseline["slopes"], (-1, count))
    shocks = np.concatenate([terms.T, values], axis=1) @ np.concatenate([-slopes, weights])

    fitted_names = one_or_many(baseline["recordings"])
    constants = dict(zip(fitted_names, np.reshape(baseline["constants"], (-1, count)), strict=True))
    names, recording = _recording_names(series), layout.locate(windows.rows)[0]
    if len(names) == len(fitted_names) == 1 and not series.timeline.recording_names:
        names = list(constants)
    firsts, n_alike = np.flatnonzero(np.diff(recording, prepend=-1)), Counter(fitted_names)
    for own, number in zip(np.split(shocks, firsts[1:]), recording[firsts], strict=True):
        is_known = n_alike[names[number]] == 1
        own -= constants[names[number]] if is_known else own.mean(axis=0)
    return np.asarray(shocks)


def settings_again(
    data: Any, fitted: Facts, roles: dict[str, Any], inputs: list[Hashable], lags: int, by: Any = None
) -> tuple[Any, Settings]:
    """The data, and the settings that prepare them as the fitted ones were."""
    request = AdjustmentRequest(seasons=int(fitted.seasons or 1), trend=fitted.trend)
    arguments = DataArguments(
        time=roles["time"],
        groups=roles["groups"],
        covariates=fitted.covariates or None,
        period=request.seasons,
        time_effects=roles["time_effects"],
        own_trends=roles.get("own_trends", False),
        has_waves=any(one.frequencies for one in fitted.taken_out),
        every=roles.get("every"),
        sums=roles.get("sums"),
        log=fitted.log or None,
        by=by,
        kept=tuple(inputs),
        categories=_categories_of(fitted, roles),
    )
    data, arguments = table_at(data, arguments)
    arguments = _with_the_same_series(data, arguments, fitted.names, roles["has_other_columns"])
    mends = roles.get("has_gaps_made", False)
    return data, Settings(arguments, LagOrder(lags, None), request, checks=mends, mends=mends, inputs=tuple(inputs))


BASELINE, NOT_ASSIGNED = "baseline", "not assigned"


@dataclass(frozen=True)
class Decomposition:
    series: CheckedSeries
    values: Floats  # row × series, as they were given
    rows: Ints  # those that have all their lags
    shocks: Floats  # of those rows
    fitted: EffectsRecord

    @classmethod
    def of(cls, data: Any, fitted: EffectsRecord, roles: dict[str, Any]) -> "Decomposition":
        """`roles` are those of the fitted data."""
        names, coefficients = fitted.names, fitted.direct_columns["estimate"]
        lags = len(coefficients) - 1
        data, settings = settings_again(data, fitted, roles, fitted.inputs, lags)
        given, _ = mended(data, settings)
        with explaining(Naming(given.columns, given.describe_row)):
            terms = _placed_terms(given, fitted, roles)
        with preparing_series(given, replace(settings, stored_terms=terms)) as prepared:
            source, count = prepared.series.source, len(names)
            window = Window(prepared.terms, lags, 0, prepared.sample.centre, prepared.sample.scale)
            windows = collect_windows(source, window)
            if windows is None:
                raise DataError(f"No row of these data has {lags} complete rows before it, so none has a shock.")
            n_earlier = _placed_baseline(given, fitted, roles, window) if "baseline" in roles else None
            if n_earlier is None:
                shocks = structural_shocks(windows, coefficients, window.scale[:count])
            else:
                shifts = np.array([one.position for one in fitted.taken_out if one.kind == "shift"], dtype=int)
                shocks = shocks_against(roles["baseline"], coefficients, given, windows, window, shifts, n_earlier)
            values = given.source.read([(0, source.layout.n_rows)])[:, :count]
        return cls(prepared.series, np.asarray(values, dtype=float), windows.rows, shocks, fitted)

    def shock_table(self) -> pd.DataFrame:
        fitted, index = self.fitted, times_table(self.series, self.rows)
        pairs: list[Any] = fitted.open_pairs
        if fitted.directions is None and len(self.shocks) > len(fitted.names):  # version 0.5.0 did not keep them
            pairs = np.argwhere(
                np.triu(correlated(unit_rows(self.shocks.T - self.shocks.mean(axis=0)[:, None]), len(self.rows)))
            ).tolist()
        if fitted.order is None and pairs:
            raise DataError(
                "These effects have no causal order, so the innovations of "
                f"{names_listed(fitted.names[one] for one in pairs[0])} are correlated, and are no structural "
                f"shocks. Estimate them again with {argument('order')}, or with {setting('instantaneous', True)} for "
                "the best order that the data suggest."
            )
        return pd.DataFrame(self.shocks, index.set_index(list(index)).index, name_index(self.series.names, "series"))

    def _parts(self) -> Floats:
        """As window × series × source. Where directions are open, a last source has what no order-free part explains.

        A series of an open pair then has only the part of its innovation that its partner does not share.
        """
        fitted, coefficients = self.fitted, self.fitted.direct_columns["estimate"]
        impact = impact_of(coefficients[0])
        made_by = partial(
            contributions, rows=self.rows, starts=self.series.source.layout.starts, coefficients=coefficients
        )
        parts = made_by(self.shocks, impact=impact)
        if not fitted.open_pairs:
            return parts
        assert fitted.covariance is not None
        held = (impact != 0) & ~np.eye(len(impact), dtype=bool)
        for one, other in fitted.open_pairs:
            held[one, other] = held[other, one] = True
        weights, impacts = own_parts(fitted.covariance, held)
        assigned = made_by(self.shocks @ impact.T @ weights, impact=impacts)
        return np.dstack([assigned, parts.sum(axis=2) - assigned.sum(axis=2)])

    def history_table(self) -> pd.DataFrame:
        """The baseline is what the shocks leave: the constant, calendar terms, covariates and the first rows."""
        names, of_shocks = self.series.names, self._parts()
        parts = np.zeros((*self.values.shape, of_shocks.shape[2] + 1))
        parts[self.rows, :, :-1] = of_shocks
        parts[..., -1] = self.values - parts.sum(axis=2)
        further = [NOT_ASSIGNED] * bool(self.fitted.open_pairs) + [BASELINE]
        return parts_table(
            self.series, self.values, parts, names, [*names, *(apart_from(names, one) for one in further)]
        )


def parts_table(
    series: CheckedSeries, values: Floats, parts: Floats, names: list[Hashable], sources: list[Hashable]
) -> pd.DataFrame:
    """`parts` is as row × series × source. A missing value has no rows."""
    row, place, source = np.nonzero(np.broadcast_to(np.isfinite(values)[..., None], parts.shape))
    table = times_table(series, np.arange(len(values))).iloc[row].reset_index(drop=True)
    return table.assign(
        series=name_index(names, "")[place], source=name_index(sources, "")[source], value=parts[row, place, source]
    )


def times_table(series: CheckedSeries, rows: Ints) -> pd.DataFrame:
    """The `time` of each row, after its `recording` if there are several."""
    layout, columns = series.source.layout, {"time": series.times(rows).to_flat_index()}
    if layout.n_recordings > 1:
        names = series.timeline.recording_names or list(range(1, layout.n_recordings + 1))
        columns = {"recording": name_index(names, "")[layout.locate(rows)[0]]} | columns
    return pd.DataFrame(columns)


def _categories_of(fitted: Facts, roles: dict[str, Any]) -> dict[Hashable, list[str]]:
    """They are stored as two flat lists: the place of the covariate, and the label."""
    places, labels = (one_or_many(roles.get(key, ())) for key in ("category_columns", "category_labels"))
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


def _placed_terms(series: CheckedSeries, fitted: Facts, roles: dict[str, Any]) -> StoredTerms:
    """Level shifts and calendar terms are placed by their times, or else by the number of rows before them."""
    shifts = [one for one in fitted.taken_out if one.kind == "shift"]
    further = [one for one in fitted.taken_out if is_calendar_term(one)]
    coefficients = None
    if further:
        coefficients = np.reshape(roles["term_coefficients"], (-1, len(fitted.names)))
    has_dates = Calendar.of(series).time_at is not None
    if further and has_dates != roles["has_dates"]:
        had = "dates" if roles["has_dates"] else "no dates"
        raise DataError(f"The model's terms follow the time of data that had {had}. Pass the data with the same time.")
    if series.timeline.time_at is not None and (has_dates or not further):
        with suppress(ValueError):  # the times are of another kind than those that were fitted
            positions = shift_positions([one.time for one in shifts], series, skips_outside=True)
            return StoredTerms(fitted.taken_out, tuple(positions), coefficients)
    n_before = _rows_before(series, fitted, roles) if shifts or further else 0
    positions = [int(one.position or 0) - n_before for one in shifts]
    return StoredTerms(fitted.taken_out, tuple(one for one in positions if one > 0), coefficients, n_before)


def _placed_baseline(series: CheckedSeries, fitted: Facts, roles: dict[str, Any], window: Window) -> int | None:
    """How many steps after the fitted data these begin, as far as the terms need to know; or None, with a warning."""
    label = first_label(series)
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


def _rows_before(series: CheckedSeries, fitted: Facts, roles: dict[str, Any]) -> int:
    """How many of the fitted rows come before these data."""
    checksum, label = roles.get("first_row_checksum"), first_label(series)
    if _starts_where_the_fit_did(series, roles):
        return 0
    if label:
        return label - int(roles.get("first_label") or 0)
    if series.source.layout.n_rows != fitted.n_rows:
        message = (
            "The model has a level shift or a smooth trend, and these data have no time that tells where it lies in "
            "them. Pass the data from their first row on, or fit them with a column of dates."
        )
        if checksum is not None:
            raise DataError(message)
        warnings.warn(message, AssumptionWarning, stacklevel=2)
    return 0


def apart_from(names: list[Hashable], source: str) -> str:
    """The name of a source that is no series."""
    return f"({source})" if source in names else source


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

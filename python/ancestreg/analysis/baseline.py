"""The constants and the terms of a model's structural equations, kept so that other data can be held against them."""

import zlib
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from ..base.arguments import one_or_many
from ..base.arrays import Floats, Ints
from ..base.blocks import Window, deterministic_terms
from ..base.least_squares import LEAST_SHARE, inverse_root
from ..base.sample import Windows
from ..data.tables.series import CheckedSeries
from ..data.times.steps import as_numbers
from ..paper.moments import Moments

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

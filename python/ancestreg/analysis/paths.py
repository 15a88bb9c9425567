"""Each input's contribution over time, on the data of a discovery, which the user passes again.

The baseline is what the constants, the calendar, the covariates and the inputs' values before the data explain of the
rest, by least squares. For a logged outcome the noise e has the part y·(1 − exp(−e)), and the baseline all that is
left.
"""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from ..base.arguments import one_or_many
from ..base.arrays import Floats
from ..base.errors import DataError
from ..base.least_squares import residuals_of
from ..base.phrases import counted, names_listed
from ..data.adjustments.calendar_terms import Calendar
from ..data.tables.roles import DataArguments
from ..data.tables.series import CheckedSeries
from ..data.times.timeline import time_text
from ..outcome.grid import Grid
from ..outcome.model import TermColumns
from .contributions import Rows
from .decomposition import BASELINE, apart_from, checksums, parts_table, settings_again
from .mending import mended
from .records import DiscoveryRecord

NOISE = "noise"


def fitted_data(series: CheckedSeries, arguments: DataArguments) -> dict[str, Any]:
    """Some rows at the start, in the middle and at the end tell these data from others."""
    firsts = np.unique(np.linspace(0, max(series.source.layout.n_rows - 16, 0), 3).astype(int) // 16 * 16)
    by: Any = arguments.by_name
    if by is None and arguments.by is not None:
        by = [
            one if isinstance(one, int | float) else time_text(one)
            for one in pd.Index(list(one_or_many(arguments.by))).tolist()
        ]
    return {"checksums": checksums(series, firsts), "by": by}


def _series_again(data: Any, found: DiscoveryRecord, fitted: dict[str, Any]) -> CheckedSeries:
    roles = (found.effects.data_roles or {}) | {"has_other_columns": True}
    data, settings = settings_again(data, found, roles, found.inputs, found.lags, fitted["by"])
    series, _ = mended(data, settings)
    if series.source.layout.n_rows != found.n_rows or fitted_data(series, settings.arguments) != fitted:
        raise DataError(
            f"These are not the data of this discovery, which had {counted(found.n_rows, 'row')} of "
            f"{names_listed(found.names)}. Pass those, or run discover on these."
        )
    return series


def contribution_paths(data: Any, found: DiscoveryRecord, fitted: dict[str, Any]) -> pd.DataFrame:
    """An input without a size is left in the noise, and its own part is missing."""
    series, inputs, estimates = _series_again(data, found, fitted), found.findings.inputs, found.findings.estimates
    rows, outcomes = Rows(series, inputs), sorted({effect for effect, cause in estimates if cause in inputs})
    grid = rows.source.grid([(0, found.n_rows)])
    known = np.hstack(
        [
            TermColumns(Calendar.of(series), found.taken_out)(grid.rows),
            np.nan_to_num(grid.values[:, len(series.names) :]),
        ]
    )
    values, parts = [], []
    for outcome in outcomes:
        sized = {cause: own for cause in inputs if (own := estimates.get((outcome, cause))) and own.contribution}
        paths = {cause: rows.paths(grid, cause, own) for cause, own in sized.items()}
        actual = rows.values(grid, outcome)
        starts = [
            (steps[-1] - steps)[np.minimum(grid.steps.age, len(steps) - 1)]
            for cause, own in sized.items()
            if own.contribution and found.grade[outcome, cause] and not own.contribution.integrates
            for steps in [own.contribution.steps.sum(axis=0)]
        ]
        noise = _noise(grid, actual - sum(own.sum(axis=0) for own in paths.values()), np.column_stack([known, *starts]))
        of_inputs = [
            rows.in_own_units(grid, outcome, paths[cause]).sum(axis=0)
            if cause in paths
            else np.full(len(actual), np.nan if (outcome, cause) in estimates else 0)
            for cause in inputs
        ]
        noise = rows.in_own_units(grid, outcome, noise)
        actual = np.exp(actual) if rows.is_logged(outcome) else actual
        values.append(actual[grid.is_row])
        parts.append(np.column_stack([*of_inputs, actual - np.nansum(of_inputs, axis=0) - noise, noise])[grid.is_row])
    sources: list[Hashable] = [*found.inputs, *(apart_from(found.names, one) for one in (BASELINE, NOISE))]
    names = [found.names[outcome] for outcome in outcomes]
    return parts_table(series, np.column_stack(values), np.stack(parts, axis=1), names, sources)


def _noise(grid: Grid, rest: Floats, regressors: Floats) -> Floats:
    is_known = np.isfinite(rest)
    columns = np.column_stack([np.nan_to_num(rest), regressors])
    centred = (columns - grid.steps.means(columns, is_known.astype(float)))[is_known]
    noise = np.full(len(rest), np.nan)
    noise[is_known] = residuals_of(centred[:, 0], centred[:, 1:])
    return noise

"""The main job: from a user's data to a fit."""

from typing import Any

import numpy as np

from .basics.arguments import names_in, one_of, positions_of, switch
from .basics.arrays import Ints, Transform
from .basics.phrases import quoted
from .basics.spelling import setting
from .data.roles import DataArguments
from .data.series import CheckedSeries
from .data.transform import checked_transform
from .errors import DataError
from .fitting.auto import AUTO, CHOICES, try_test, wants_a_lag
from .fitting.fits import fit_of
from .inference.outcome import Request
from .inference.table import TESTS
from .preparation.prepared import prepared, warn_of
from .preparation.settings import LagOrder, Settings
from .results.fit.result import Fit


def ancestor_regression(
    data: Any,
    lags: int | str,
    *,
    targets: Any = None,
    f: Transform = 3,
    intercept: bool = True,
    test: str = "ols",
    max_lags: int | None = None,
    time: Any = None,
    groups: Any = None,
    covariates: Any = None,
    trend: bool | str = False,
    seasons: Any = None,
    columns: Any = None,
    checks: bool = True,
    progress: bool = True,
    time_effects: bool = False,
    drop: Any = None,
    shifts: Any = None,
    panel: bool | str = False,
) -> Fit:
    """Test, for each pair of series and each lag, whether one is an ancestor of the other in a structural VAR model.

    The method is that of Schultheiss, Ulmer and Bühlmann (2025), doi 10.1515/jci-2024-0011.

    Parameters
    ----------
    data
        Rows are times. A DataFrame; a 2-D array or memory map, whose series are `x1`, `x2`, …; a polars, Arrow or
        xarray table; a Dask array or frame; the path of a Parquet file or folder or of a .npy file; or a list of
        tables, one for each recording. A row with a missing value is a gap. The data are never changed.
    lags
        The order, from 0; or "aic", "bic" or "hqic" to choose it.
    targets
        The series whose ancestors are wanted; all by default.
    f
        For "ols": a power a, for sign(x)·|x|^a, or an elementwise function, which gets the residuals unscaled.
    intercept
        Whether step 1 has a constant. Without it the numbers are the authors', and valid only for centred series.
    test
        "ols", the paper's; or "auto", which lets the checks choose among the others and is best for your own data:
        "likelihood", with the most power; "independence", for many series; "robust", for shared volatility; and
        "lagged", for hidden causes without memory and for random walks. docs/tests.md compares them.
    max_lags
        The largest order that a criterion may choose; by default 12·(rows/100)^¼, at most 24 and what the rows allow.
    time, groups
        The columns that hold the time and the recording. Each may be several, the slowest first. Dates, and numbers
        that are named like a time and count like one, are found unasked. `time=False` says that the rows are oldest
        first, whatever the columns look like.
    covariates
        Columns that no series can cause. They and their lags are taken out of the series first. Categories become
        dummies.
    trend, seasons
        Take out a straight line, and a mean for each step of a period: the weekday, the local hour, the month.
        `seasons` may also be a period that is no whole number, or a list of periods. With "auto" the data choose.
    columns
        The series to analyse; by default all columns that have no other role.
    checks
        Whether to check the assumptions.
    progress
        Whether a fit that takes a while shows a progress bar.
    time_effects
        With recordings that share their times: take out each time's mean across them.
    drop
        Columns to leave out.
    shifts
        The times from which the series have new levels; or "auto". Without a time, the number of rows before each.
    panel
        Whether the recordings are a sample of units that may differ. The findings are then about their average, and
        the test is "lagged". "auto" is true from ten recordings on.

    Raises
    ------
    DataError
        If the data cannot be analysed.

    Warns
    -----
    AssumptionWarning
        If the data break the model so that the error rate cannot be trusted.

    Examples
    --------
    >>> import ancestreg as ar
    >>> fit = ar.ancestor_regression(ar.datasets.geyser(), lags=6)
    >>> fit.summary_graph().edges[["cause", "effect"]].values.tolist()
    [['duration', 'waiting']]
    """
    order, test, checks = LagOrder.of(lags, max_lags), one_of(test, "test", CHOICES), switch(checks, "checks")
    expected = TESTS["likelihood" if test == AUTO else test]
    f = checked_transform(f, test, expected.takes_f)
    if order.most is not None and order.most < expected.first_lag:
        argument = "max_lags" if order.criterion else "lags"
        raise ValueError(f'The test "{test}" needs a lag. Set {argument} to 1 or more.')
    settings = Settings.of(
        order,
        DataArguments(time, groups, covariates, columns, drop, kept=names_in(targets)),
        seasons=seasons,
        trend=trend,
        shifts=shifts,
        panel=panel,
        time_effects=time_effects,
        intercept=intercept,
    )

    with prepared(data, settings, expected.passes if progress else None) as ready:
        test = _test_of_a_panel(test, f, order) if ready.panel else test
        request = Request(_target_positions(targets, ready.series), f)
        examination = ready.examine(int(test == "lagged"))
        trial = try_test(examination, test, request, checks)
        if test == AUTO and order.criterion and order.most != 0 and not examination.lags and wants_a_lag(trial):
            examination = ready.examine(least_lags=1)
            trial = try_test(examination, test, request, checks)
        done = ready.table_checks(examination, checks) + (trial.checks(examination.lags) if checks else [])
        fit = fit_of(ready, examination, trial, request, done)
    warn_of(fit.checks)
    return fit


def _test_of_a_panel(test: str, f: Transform, order: LagOrder) -> str:
    if test not in ("ols", AUTO, "lagged") or f != 3:
        raise ValueError(f'A panel has the test "lagged". Leave test and f out, or set {setting("panel", False)}.')
    if order.most == 0:
        raise ValueError(
            f'A panel has the test "lagged", which needs a lag. Allow 1 or more, or set {setting("panel", False)}.'
        )
    return "lagged"


def _target_positions(targets: Any, series: CheckedSeries) -> Ints:
    if targets is None:
        return np.arange(len(series.names))
    columns = series.names + series.covariates
    positions = positions_of(targets, columns, "target")
    if not positions:
        raise ValueError("targets is empty. Name at least one series, or leave it out to test all.")
    if max(positions) >= len(series.names):
        raise DataError(f"{quoted(columns[max(positions)])} is both a target and a covariate. Name it in one of them.")
    return np.array(positions)

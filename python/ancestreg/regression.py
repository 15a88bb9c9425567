"""The main job: from a user's data to a fit."""

import warnings
from collections.abc import Hashable
from contextlib import ExitStack
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from .arguments import choice, positions_of, switch, whole_number
from .arrays import Floats, Ints, Transform
from .checks.clock import clock_check
from .checks.examination import check_assumptions
from .errors import AssumptionWarning, DataError
from .inference.outcome import Request
from .inference.table import TESTS
from .inputs.counters import clock_columns, is_progression
from .inputs.dispatch import checked_series
from .inputs.refusals import Naming, explaining, missing_values
from .inputs.roles import Wishes
from .inputs.series import CheckedSeries, check_design
from .inputs.transform import checked_transform
from .kernel.blocks import Terms, Window
from .kernel.lag_order import CRITERIA, default_max_lags, information_criteria
from .kernel.passes import LocalSource
from .kernel.sample import Sample, draw_sample
from .kernel.step_one import StepOne
from .kernel.threads import single_threaded_blas
from .phrases import counted, listed, quoted
from .progress import progress_bar
from .results.fit import Fit

PROGRESS_FROM = 20_000_000


def ancestor_regression(
    data: Any,
    lags: int | str,
    *,
    targets: Any = None,
    f: Transform = 3,
    intercept: bool = True,
    test: str = "ols",
    max_lags: int | None = None,
    time: Hashable | None = None,
    groups: Hashable | None = None,
    covariates: Any = None,
    trend: bool = False,
    seasons: int | None = None,
    columns: Any = None,
    checks: bool = True,
    progress: bool = True,
) -> Fit:
    """Test, for each pair of series and each lag, whether one is an ancestor of the other in a structural VAR model.

    The method is that of Schultheiss, Ulmer and Bühlmann (2025), doi 10.1515/jci-2024-0011.

    Parameters
    ----------
    data
        Rows are times. A DataFrame; a 2-D array or memory map, whose series are `x1`, `x2`, …; a polars or Arrow table;
        a Dask array or frame; the path of a Parquet or .npy file; or a list of tables, one for each recording. A row
        with a missing value is a gap. The data are never changed.
    lags
        The order, from 0; or "aic", "bic" or "hqic" to choose it.
    targets
        The series whose ancestors are wanted; all by default.
    f
        For "ols": a power a, for sign(x)·|x|^a, or an elementwise function, which gets the residuals unscaled.
    intercept
        Whether step 1 has a constant. Without it the numbers are the authors', and valid only for centred series.
    test
        "ols", the paper's; "independence", with more power and for heavy tails; or "robust", for shared volatility.
        The last two rest on simulations, not on a published proof.
    max_lags
        The largest order that a criterion may choose; by default 12·(rows/100)^¼, at most 24 and what the rows allow.
    time, groups
        The columns that hold the time and the recording. A time index, or a single date column, is found unasked.
    covariates
        Columns that no series can cause. They and their lags are taken out of the series first.
    trend, seasons
        Take out a straight line, and a mean for each step of a period.
    columns
        The series to analyse; by default all columns that have no other role.
    checks
        Whether to check the assumptions.
    progress
        Whether a fit that takes a while shows a progress bar.

    Raises
    ------
    DataError
        If the data cannot be analysed.

    Warns
    -----
    AssumptionWarning
        If the data break the model so that the error rate cannot be trusted.
    """
    order = _Order.of(lags, max_lags)
    test = choice(test, "test", list(TESTS))
    f = checked_transform(f, test, TESTS[test].takes_f)
    period = 1 if seasons is None else whole_number(seasons, "seasons, the number of steps in a period,", 2)
    terms = Terms(0, 0, switch(intercept, "intercept"), switch(trend, "trend"), period)
    if terms.n_deterministic and not terms.intercept:
        raise ValueError("trend and seasons need the intercept. Leave it on.")

    series = checked_series(data, Wishes(time, groups, covariates, columns))
    terms = replace(terms, n_series=len(series.names), n_covariates=len(series.covariates))
    check_design(terms.n_series + terms.n_covariates, order.most or 0, terms.seasons)
    size = series.source.layout.n_rows * (terms.n_series + terms.n_covariates)
    with ExitStack() as stack:
        # An idle BLAS thread that spins would take a core from the kernel's, and a busy one would change the last bits.
        stack.enter_context(single_threaded_blas())
        if progress and size >= PROGRESS_FROM and isinstance(series.source, LocalSource):
            passes = TESTS[test].passes + (order.criterion is not None)
            series.source.advance = stack.enter_context(
                progress_bar(True, passes * series.source.layout.n_rows, "rows", "Fit")
            )
        fit = _fit(series, terms, order, targets, test, f, switch(checks, "checks"))

    failed = [check.detail for check in fit.checks if check.voids]
    if failed:
        message = "\n- ".join(["The data break the model, so the error rate cannot be trusted.", *failed])
        warnings.warn(message, AssumptionWarning, stacklevel=2)
    return fit


@dataclass(frozen=True)
class _Order:
    """The lag order, or the criterion that chooses it up to `most`."""

    most: int | None
    criterion: str | None

    @classmethod
    def of(cls, lags: Any, max_lags: Any) -> "_Order":
        if isinstance(lags, str):
            criterion = choice(lags.lower(), "lags, unless it is a whole number,", CRITERIA)
            return cls(None if max_lags is None else whole_number(max_lags, "max_lags"), criterion)
        if max_lags is not None and isinstance(lags, Real):
            raise ValueError(
                "max_lags limits the choice by 'aic', 'bic' or 'hqic'. With a number as lags, leave it out."
            )
        return cls(whole_number(lags, "lags"), None)


def _fit(
    series: CheckedSeries, terms: Terms, order: _Order, targets: Any, test: str, f: Transform, checks: bool
) -> Fit:
    names, source = series.names, series.source
    positions = np.arange(len(names)) if targets is None else _target_positions(targets, series)
    sample = draw_sample(source, len(names) + terms.n_covariates, order.most or 0)
    clocks = _clocks(names, sample)
    columns = names + series.covariates
    naming = Naming(
        columns, series.describe_row, terms.intercept, missing=lambda: missing_values(columns, sample.values)
    )

    lags, notes = order.most or 0, list(series.notes)
    criteria: Floats | None = None
    if order.criterion:
        with explaining(replace(naming, argument="max_lags")):
            window = Window(terms, lags, 0, sample.centre, sample.scale)
            if order.most is None:
                window = replace(window, behind=default_max_lags(source, window))
            criteria = information_criteria(source, window)
        lags = int(criteria[:, CRITERIA.index(order.criterion)].argmin())
        if lags == window.behind > 0:
            notes.append(
                f"The order chosen is the largest that was tried. A max_lags above {lags} may find a better one."
            )
    with explaining(naming):
        step = StepOne.of(source, sample, terms, lags)
        result = TESTS[test].run(step, Request(positions, f))

    n_rows, n_obs = source.layout.n_rows, step.innovations.leads[0].n
    fit = Fit(
        names=names,
        target_positions=positions,
        z=result.z_values,
        p=result.p_values,
        test=test,
        f=None if not TESTS[test].takes_f else "function" if callable(f) else f,
        intercept=terms.intercept,
        n_rows=n_rows,
        n_obs=n_obs,
        covariates=series.covariates,
        trend=terms.trend,
        seasons=terms.seasons if terms.seasons > 1 else None,
        criterion=order.criterion,
        criteria=criteria,
        notes=[
            _rows_used(n_rows, n_obs, step.moments.n_missing, source.layout.n_recordings, len(source.layout.starts)),
            *notes,
        ],
    )
    found = [clock_check(clocks)] if clocks else []
    if checks:
        found += check_assumptions(step, names, TESTS[test], f, fit.instantaneous_graph().solution)
    return replace(fit, checks=found)


def _target_positions(targets: Any, series: CheckedSeries) -> Ints:
    columns = series.names + series.covariates
    positions = positions_of(targets, columns, "target")
    if not positions:
        raise ValueError("targets is empty. Name at least one series, or leave it out to test all.")
    if max(positions) >= len(series.names):
        raise DataError(f"{quoted(columns[max(positions)])} is both a target and a covariate. Name it in one of them.")
    return np.array(positions)


def _clocks(names: list[Hashable], sample: Sample) -> list[Hashable]:
    """The series that look like a time. One that does nothing but count is refused."""
    suspects = clock_columns(names, sample.values[:, : len(names)])
    for column in suspects:
        if is_progression(sample.values[:, column], sample.rows):
            name = quoted(names[column])
            raise DataError(
                f"Column {name} changes by the same step in every row, "
                "so it is a row counter or a time stamp and not a "
                f"series. Name it in time (time={name}), or drop it."
            )
    return [names[column] for column in suspects]


def _rows_used(n_rows: int, n_obs: int, n_missing: int, n_recordings: int, n_stretches: int) -> str:
    reasons = [counted(n_missing, "has a missing value", "have a missing value")] if n_missing else []
    as_lags = n_rows - n_obs - n_missing
    if as_lags:
        where = "at the start" + " of a recording" * (n_recordings > 1)
        where += " or after a gap" * bool(n_missing or n_stretches > n_recordings)
        reasons.append(f"{as_lags:,} {where} only {'serves' if as_lags == 1 else 'serve'} as lags")
    used = (
        f"{n_obs:,} of {n_rows:,} rows"
        + (f" in {n_recordings:,} recordings" if n_recordings > 1 else "")
        + " were used"
    )
    return f"{used}: {listed(reasons)}." if reasons else f"{used}."

"""The main job: from a user's data to a fit."""

from typing import Any

from .analysis.arguments import UNASKED, LagOrder, Settings, target_positions, with_shared_help
from .analysis.choices import AUTO, CHOICES, fitted_var, run_test, wants_a_lag
from .analysis.estimates import fit_record
from .analysis.mending import answer
from .analysis.prepared import Prepared, preparing, warn_of
from .analysis.records import FitRecord
from .base.arguments import one_of, switch
from .base.arrays import Transform
from .base.phrases import argument, setting
from .base.progress import showing_progress
from .data.tables.series import checked_transform
from .paper.second_stage import Request
from .results.fit import Fit
from .svar.table import TESTS


@with_shared_help
def ancestor_regression(
    data: Any,
    lags: int | str,
    *,
    targets: Any = None,
    f: Transform | None = None,
    intercept: bool = True,
    test: str | None = None,
    max_lags: int | None = None,
    time: Any = None,
    groups: Any = None,
    covariates: Any = None,
    trend: bool | str = UNASKED,
    seasons: Any = UNASKED,
    columns: Any = None,
    checks: bool = True,
    progress: bool = True,
    time_effects: bool | str = UNASKED,
    drop: Any = None,
    shifts: Any = UNASKED,
    panel: bool | str = UNASKED,
    log: Any = None,
    every: Any = None,
    sums: Any = None,
) -> Fit:
    """Test, for each pair of series and each lag, whether one is an ancestor of the other in a structural VAR model.

    The method is that of Schultheiss, Ulmer and Bühlmann (2025), doi 10.1515/jci-2024-0011. By default the table is
    mended and its terms are taken out as in `discover`, and the test is the paper's if its assumptions pass. With
    `test="ols"`, an `f`, `intercept=False` or `checks=False`, the data are taken as they are given.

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
        For "ols": a power a, for sign(x)·|x|^a, or an elementwise function, which gets the residuals unscaled. By
        default it is the cube.
    intercept
        Whether the first stage has a constant. Without it the numbers are the authors', and valid only for centred
        series.
    test
        "ols", the paper's; or "auto", the strongest of the others that the checks allow. Those are
        "likelihood", with the most power; "independence", for many series; "robust", for shared volatility; and
        "lagged", for confounders without autocorrelation and for random walks. By default it is "ols" if its
        assumptions pass, and "auto" if not. docs/method.md compares them.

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
    >>> fit = ar.ancestor_regression(ar.datasets.geyser(), lags=6, test="ols")
    >>> fit.summary_graph().edges[["cause", "effect"]].values.tolist()
    [['duration', 'waiting']]
    """
    given = dict(locals())
    is_the_papers = f is not None or not switch(intercept, "intercept") or not switch(checks, "checks")
    test = "ols" if test is None and is_the_papers else test and one_of(test, "test", CHOICES)
    # Only "lagged" has a form for panels, so no panel is assumed unasked beside another test or without a lag.
    if panel is UNASKED and (test not in (None, AUTO, "lagged") or 0 in (lags, max_lags)):
        given["panel"] = False
    settings = Settings.of(given, is_as_given=is_the_papers or test == "ols")
    lag_order, expected = settings.lag_order, TESTS["likelihood" if test == AUTO else test or "ols"]
    transform = checked_transform(3 if f is None else f, test or "ols", expected.takes_f)
    if lag_order.most is not None and lag_order.most < expected.first_lag:
        limit = argument("max_lags" if lag_order.criterion else "lags")
        raise ValueError(f'The test "{test}" needs a lag. Set {limit} to 1 or more.')

    def fitted(own: Settings) -> FitRecord:
        with preparing(data, own) as prepared:
            return _record(prepared, test, Request(target_positions(targets, prepared.series), transform))

    with showing_progress(settings.progress):
        fit = answer(fitted, settings)
    warn_of(fit.checks)
    return Fit(fit)


def _record(prepared: Prepared, test: str | None, request: Request) -> FitRecord:
    lag_order, checks = prepared.settings.lag_order, prepared.settings.checks
    if prepared.panel:
        test = _test_of_a_panel(test or AUTO, request.f, lag_order)
    var = fitted_var(prepared, least_lags=int(test == "lagged"))
    run = run_test(var, test, request, checks)
    may_add_a_lag = test in (None, AUTO) and lag_order.criterion and lag_order.most != 0
    if may_add_a_lag and not var.lags and wants_a_lag(run):
        var = fitted_var(prepared, least_lags=1)
        run = run_test(var, test, request, checks)
    done = prepared.table_checks(var, checks) + (run.checks(var.lags) if checks else [])
    return fit_record(prepared, var, run, request, done)


def _test_of_a_panel(test: str, f: Transform, order: LagOrder) -> str:
    if test not in ("ols", AUTO, "lagged") or f != 3:
        raise ValueError(f'A panel has the test "lagged". Leave test and f out, or set {setting("panel", False)}.')
    if order.most == 0:
        raise ValueError(
            f'A panel has the test "lagged", which needs a lag. Allow 1 or more, or set {setting("panel", False)}.'
        )
    return "lagged"

"""The whole job in one call: from a user's data to edges that are graded by how far they can be trusted."""

import inspect
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .basics.arguments import names_in, one_or_many, switch
from .basics.phrases import quoted
from .checks.autocorrelation import AIC_HINT
from .checks.check import Check
from .checks.examination import Examination
from .checks.rows import enough_rows
from .data.known_order import named_inputs, with_inputs_first
from .data.roles import DataArguments
from .errors import DataError
from .fitting.auto import AUTO, try_test
from .fitting.estimates import checked_horizon, effects_of, interval_level
from .fitting.fits import fit_of
from .fitting.grades import graded, with_inputs
from .fitting.ordering import ordering
from .inference.outcome import Request
from .kernel.faults import ConstantColumn, DependentColumn, TooFewRows
from .preparation.prepared import Prepared, prepared, warn_of
from .preparation.settings import LagOrder, Settings
from .reading.paths import table_at
from .results.discovery.result import Discovery

PASSES = 14
SHORTEST_HORIZON = 12
# Delays beyond the criterion's lag order are followed within these limits. Past them, a check names the lags to set.
MOST_DELAYS_FOLLOWED, MOST_LAGGED_COLUMNS = 3, 240


def discover(
    data: Any,
    *,
    inputs: Any = None,
    lags: int | str | None = None,
    horizon: int | None = None,
    alpha: float = 0.05,
    seasons: Any = "auto",
    trend: bool | str = "auto",
    shifts: Any = "auto",
    panel: bool | str = "auto",
    max_lags: int | None = None,
    time: Any = None,
    groups: Any = None,
    covariates: Any = None,
    columns: Any = None,
    drop: Any = None,
    time_effects: bool = False,
    checks: bool = True,
    progress: bool = True,
) -> Discovery:
    """Find which series cause which, and by how much. Each edge is graded as strong, moderate or weak.

    It takes out cycles, a trend and shifts, chooses the lags, and leaves out constant columns.

    Parameters
    ----------
    data
        The path of any file that `read_series` reads, or any data that `ancestor_regression` takes.
    inputs
        Series that no other series causes, at any lag: the weather, or a valve that the experimenter sets.
    lags
        By default HQIC's choice from 1 on; or AIC's, if autocorrelation is left and the rows allow it.
    horizon
        The step at which the sizes are given; by default 12, or the lags if they are more.
    alpha
        The chance of any false moderate or strong edge, if the data follow the model; weak edges add at most half
        of it. Intervals have the level 1 − alpha.
    seasons, trend, shifts, panel
        As for `ancestor_regression`, and so are the other arguments; but here the data choose unless you do.

    Raises
    ------
    DataError
        If the data cannot be analysed.

    Warns
    -----
    AssumptionWarning
        If a check fails that the grades do not allow for.

    Examples
    --------
    >>> import ancestreg as ar
    >>> found = ar.discover(ar.datasets.gas_furnace())
    >>> found.edges[["cause", "effect", "evidence"]].values.tolist()
    [['InputGasRate', 'CO2', 'strong']]
    """
    call = _call_text(locals())
    order = LagOrder.of("hqic" if lags is None else lags, max_lags)
    if order.most == 0:
        raise ValueError("discover needs a lag. Allow 1 or more; for independent rows, use ancestor_regression.")
    horizon, alpha, checks = (
        None if horizon is None else checked_horizon(horizon),
        interval_level(alpha),
        switch(checks, "checks"),
    )
    arguments = DataArguments(time, groups, covariates, columns, drop, kept=names_in(inputs))
    settings = Settings.of(
        order, arguments, seasons=seasons, trend=trend, shifts=shifts, panel=panel, time_effects=time_effects
    )
    data, arguments = table_at(data, settings.arguments, bool(progress))

    while True:
        try:
            with prepared(
                data,
                replace(settings, arguments=arguments, leaves_out_constants=True),
                PASSES if progress else None,
                horizon or 0,
            ) as ready:
                found = _discover(ready, inputs, lags is None, horizon, alpha, checks, call)
            break
        except DataError as error:
            if error.constant_column is None or error.constant_column in arguments.constants:
                raise
            arguments = replace(arguments, constants=(*arguments.constants, error.constant_column))
    warn_of(found.checks)
    return found


def _discover(
    ready: Prepared, inputs: Any, may_take_aic: bool, horizon: int | None, alpha: float, checks: bool, call: str
) -> Discovery:
    names = ready.series.names
    if inputs is not None:
        inputs = [name for name in one_or_many(inputs) if name not in ready.settings.arguments.constants]
    is_input = named_inputs(inputs, names, ready.series.covariates)
    examination, note = _with_enough_lags(ready, may_take_aic)
    horizon = max(SHORTEST_HORIZON, examination.lags) if horizon is None else horizon

    table_checks, everyone = ready.table_checks(examination, checks=True, scans=True), Request(np.arange(len(names)))
    trial = try_test(examination, "lagged" if ready.panel else AUTO, everyone, checks=True)
    fit = fit_of(ready, examination, trial, everyone, table_checks + trial.checks(examination.lags))
    known = with_inputs_first(np.zeros((len(names), len(names)), dtype=bool), is_input, names)
    order = ordering(examination, known, is_input, None, alpha, table_checks)
    effects = effects_of(ready, examination, order, is_input, horizon, alpha, table_checks)
    grades, control = with_inputs(graded(examination, fit, alpha), fit, is_input, alpha)

    # The grades from moderate on rest on "lagged", so its checks are theirs.
    done = table_checks + try_test(examination, "lagged", everyone, checks=True).checks(examination.lags)
    if may_take_aic:
        done = [replace(check, detail=check.detail.replace(AIC_HINT, "")) for check in done]
    return Discovery(
        **ready.facts(examination, note),
        fit=fit,
        effects=effects,
        grade=grades.grade,
        reason=grades.reason,
        adjusted_p_values=grades.p_values,
        call=call,
        longest_delay=examination.delay_scan.reach,
        checks=done + control if checks else ready.table_checks(examination, checks=False),
    )


def _with_enough_lags(ready: Prepared, chooses: bool) -> tuple[Examination, str]:
    """HQIC's lag order; AIC's if that leaves autocorrelation; or one that reaches a longer delay, with a note."""
    examination = ready.examine(least_lags=1)
    if not chooses or ready.panel:
        return examination, ""
    if _has_autocorrelation(examination):
        longer = ready.examine(least_lags=1, criterion="aic")
        if longer.lags > examination.lags and enough_rows(longer.step.innovations).passed:
            examination = longer
    note = ""
    for _ in range(MOST_DELAYS_FOLLOWED):
        scan = examination.delay_scan
        most = ready.order.most or MOST_LAGGED_COLUMNS // len(ready.series.columns)
        if not 0 < scan.delay <= most:
            break
        try:
            longer = ready.with_lags(scan.delay, examination.criterion)
        except (TooFewRows, DependentColumn, ConstantColumn):
            break
        if not enough_rows(longer.step.innovations).passed:
            break
        effect, cause = (quoted(ready.series.names[series]) for series in (scan.effect, scan.cause))
        examination = longer
        note = f"The lag order was raised to {scan.delay}, because {effect} depends on {cause} that many rows earlier."
    return examination, note


def _has_autocorrelation(examination: Examination) -> bool:
    return any(isinstance(one, Check) and one.name == "autocorrelation" and one.voids for one in examination.general)


def _call_text(given: dict[str, Any]) -> str:
    """With the arguments that differ from their defaults. Of a path it has only the file's name."""
    data = given["data"]
    words = [repr(Path(data).name) if isinstance(data, str | os.PathLike) else "data"]
    for name, parameter in list(inspect.signature(discover).parameters.items())[1:]:
        text = _value_text(given[name])
        if text != _value_text(parameter.default) and name != "progress":
            words.append(f"{name}={text}")
    return f"discover({', '.join(words)})"


def _value_text(value: Any) -> str:
    """The same from R, whose 6 is 6.0, and whose single name is no list."""
    values = one_or_many(value)
    texts = [
        f"{one:.15g}" if isinstance(one, float) else repr(one if one is None or isinstance(one, int) else str(one))
        for one in values
    ]
    return texts[0] if len(texts) == 1 else f"[{', '.join(texts)}]"

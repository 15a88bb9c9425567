"""The whole job in one call: from a user's data to edges that are graded by how far they can be trusted."""

import inspect
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .analysis.arguments import with_shared_help
from .analysis.causal_order import causal_order
from .analysis.choice_of_test import AUTO, run_test
from .analysis.estimates import checked_horizon, effects_fields, fit_fields, interval_level
from .analysis.grades import graded, with_inputs
from .analysis.knowledge import Knowledge
from .analysis.lag_order import fitted_var, with_enough_lags
from .analysis.prepared import Prepared, preparing, warn_of, without_columns
from .analysis.settings import Settings
from .basics.arguments import one_or_many
from .errors import DataError
from .inference.outcome import Request
from .reading.paths import table_at
from .results.discovery.result import Discovery
from .results.effects.result import Effects
from .results.fit.result import Fit

PASSES = 14
SHORTEST_HORIZON = 12


@with_shared_help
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
    log: Any = None,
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
    given = dict(locals())
    settings = replace(Settings.of(given | {"lags": "hqic" if lags is None else lags}), is_discovery=True)
    if settings.lag_order.most == 0:
        raise ValueError("discover needs a lag. Allow 1 or more; for independent rows, use ancestor_regression.")
    horizon, alpha = None if horizon is None else checked_horizon(horizon), interval_level(alpha)
    data, arguments = table_at(data, settings.arguments, settings.progress)
    settings = replace(settings, arguments=arguments)

    # Constant columns are left out at once. One that follows from the time alone only shows in the fit.
    while True:
        try:
            with preparing(data, settings, PASSES, horizon or 0) as prepared:
                found = _discover(prepared, given, horizon, alpha)
            break
        except DataError as error:
            if error.constant_column is None or error.constant_column in settings.arguments.constants:
                raise
            settings = without_columns(settings, [error.constant_column])
    warn_of(found.checks)
    return found


def _discover(prepared: Prepared, given: dict[str, Any], horizon: int | None, alpha: float) -> Discovery:
    named_inputs = [] if given["inputs"] is None else one_or_many(given["inputs"])
    left_out = prepared.settings.arguments.constants
    knowledge = Knowledge.of(prepared.series, inputs=[name for name in named_inputs if name not in left_out])
    var, note = fitted_var(prepared, least_lags=1), ""
    if given["lags"] is None:
        var, note = with_enough_lags(prepared, var)
    if horizon is None:
        horizon = max(SHORTEST_HORIZON, var.lags)

    table_checks = prepared.table_checks(var, checks=True)
    everyone = Request(np.arange(len(var.names)))
    run = run_test(var, "lagged" if prepared.panel else AUTO, everyone, checks=True)
    fit = Fit(**fit_fields(prepared, var, run, everyone, table_checks + run.checks(var.lags)))
    order = causal_order(var, knowledge, None, alpha, table_checks)
    effects = Effects(**effects_fields(prepared, var, order, knowledge, horizon, alpha, table_checks))
    grades, control = with_inputs(graded(var, run, alpha), var, knowledge, alpha)

    # The grades from moderate on rest on "lagged", so its checks are theirs.
    done = table_checks + run_test(var, "lagged", everyone, checks=True).checks(var.lags) + control
    return Discovery(
        **prepared.facts(var, note),
        fit=fit,
        effects=effects,
        grade=grades.grade,
        reason=grades.reason,
        adjusted_p_values=grades.p_values,
        call=_call_text(given),
        longest_delay=var.delay_scan.reach,
        checks=done if prepared.settings.checks else prepared.table_checks(var, checks=False),
    )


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

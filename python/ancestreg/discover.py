"""The whole job in one call: from a user's data to edges that are graded by how far they can be trusted."""

import inspect
import os
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .analysis.arguments import with_shared_help
from .analysis.causal_order import causal_order
from .analysis.choice_of_test import AUTO, run_test
from .analysis.edges import VarPart, control_checks, edges_of, note_on_inputs
from .analysis.estimates import checked_horizon, effects_fields, fit_fields, interval_level
from .analysis.fitted_var import FittedVar
from .analysis.input_effects import input_edges
from .analysis.knowledge import Knowledge
from .analysis.lag_order import fitted_var, with_enough_lags
from .analysis.prepared import Prepared, preparing, warn_of, without_columns
from .analysis.settings import LagOrder, Settings
from .basics.arguments import one_or_many
from .basics.arrays import Ints
from .basics.phrases import names_listed, quoted
from .checks.check import Check
from .errors import DataError
from .inference.outcome import Request
from .reading.paths import table_at
from .results.discovery.result import Discovery
from .results.effects.result import Effects
from .results.fit.result import Fit

PASSES = 14
SHORTEST_HORIZON = 12
MOST_INPUTS_IN_THE_VAR = 12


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
    targets: Any = None,
    exclude: Any = None,
    order: Any = None,
    every: Any = None,
) -> Discovery:
    """Find which series cause which, and by how much. Each edge is graded as strong, moderate or weak.

    It takes out cycles, a trend and shifts, chooses the lags, and leaves out constant columns.

    Parameters
    ----------
    data
        The path of any file that `read_series` reads, or any data that `ancestor_regression` takes.
    inputs
        Series that no other series causes, at any lag: the weather, or a valve that the experimenter sets. Name
        them if you can. Their effects are then found with long delays and with curves, and need no time order.
    targets
        The series whose causes are wanted. Only edges into them are tested, counted and shown.
    exclude
        (cause, effect) pairs that are known to be false. They are never claimed, and they serve as controls.
    order
        What is known of the causal order within a time step, as for `causal_effects`. A link between two ordered series
        becomes a moderate edge.
    lags
        By default HQIC's choice from 1 on; or AIC's, if autocorrelation is left and the rows allow it.
    horizon
        The step at which the sizes are given; by default 12, or the lags if they are more. In a diary it
        stays within a day.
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
    # An iterator, such as a zip of pairs, could be read only once.
    given = {name: list(value) if isinstance(value, Iterator) else value for name, value in locals().items()}
    settings = replace(Settings.of(given | {"lags": "hqic" if lags is None else lags}), is_discovery=True)
    if settings.lag_order.most == 0:
        raise ValueError("discover needs a lag. Allow 1 or more; for independent rows, use ancestor_regression.")
    horizon, alpha = None if horizon is None else checked_horizon(horizon), interval_level(alpha)
    data, arguments = table_at(data, settings.arguments, settings.progress)
    settings = replace(settings, arguments=arguments)

    # Constant columns are left out at once. One that follows from the time alone only shows in the fit.
    while True:
        try:
            found = _discover(data, settings, given, horizon, alpha)
            break
        except DataError as error:
            name = error.constant_column
            if name is None or name in settings.arguments.constants:
                raise
            if name in _named(given["inputs"]) and name not in settings.noiseless:
                settings = replace(settings, noiseless=(*settings.noiseless, name))
            else:
                settings = without_columns(settings, [name])
    warn_of(found.checks)
    return found


def _named(names: Any) -> list[Any]:
    return [] if names is None else one_or_many(names)


def _knowledge(prepared: Prepared, given: dict[str, Any]) -> Knowledge:
    """What is said of a constant column lapses with it, unless it is a target."""
    constants = prepared.settings.arguments.constants
    if lost := [name for name in _named(given["targets"]) if name in constants]:
        raise DataError(f"The target {quoted(lost[0])} is constant, or fixed by the time, so no series causes it.")
    inputs = [name for name in _named(given["inputs"]) if name not in constants]
    return Knowledge.of(
        prepared.series,
        inputs=inputs,
        order=given["order"],
        targets=given["targets"],
        exclude=given["exclude"],
        left_out=constants,
    )


def _discover(data: Any, settings: Settings, given: dict[str, Any], horizon: int | None, alpha: float) -> Discovery:
    # A question about a few targets needs no VAR of very many inputs. It gets the most relevant ones.
    has_many_inputs = given["targets"] is not None and len(_named(given["inputs"])) > MOST_INPUTS_IN_THE_VAR
    first_settings = replace(settings, lag_order=LagOrder(1, None)) if has_many_inputs else settings
    with ExitStack() as stack:
        whole = prepared = stack.enter_context(preparing(data, first_settings, PASSES, horizon or 0))
        knowledge, of_inputs = _knowledge(whole, given), None
        series: Ints = np.arange(len(knowledge.inputs))
        steps = _default_horizon(whole) if horizon is None else horizon
        may_extend = horizon is None and steps == SHORTEST_HORIZON
        if has_many_inputs:
            of_inputs = input_edges(whole, knowledge, 1, steps, may_extend, alpha)
            series = of_inputs.most_relevant(knowledge, MOST_INPUTS_IN_THE_VAR)
            names = tuple(whole.series.names[place] for place in series)
            prepared = stack.enter_context(preparing(data, replace(settings, only=names), PASSES, horizon or 0))

        var, note = fitted_var(prepared, least_lags=1), ""
        if given["lags"] is None:
            var, note = with_enough_lags(prepared, var)
        if horizon is None and not has_many_inputs:
            steps = max(steps, var.lags)
        if knowledge.inputs.any() and of_inputs is None:
            of_inputs = input_edges(whole, knowledge, var.lags, steps, may_extend, alpha)
        fit, part, done = _var_results(prepared, var, knowledge, series, steps, alpha)
        grades, findings = edges_of(part, of_inputs, knowledge, whole.raw, alpha, given["targets"] is not None)

    all_names = whole.series.names
    done = _without_what_inputs_settle(done, knowledge) + control_checks(grades, findings, knowledge, all_names)
    notes = [note, *(of_inputs.notes if of_inputs else ()), note_on_inputs(findings, knowledge, all_names)]
    if has_many_inputs:
        notes.append(f"The controls, fit and effects cover only the {MOST_INPUTS_IN_THE_VAR} most relevant inputs.")
    if settings.noiseless:
        notes.append(f"Nothing in {names_listed(settings.noiseless)} is random, so fit and effects say little of that.")
    facts = prepared.facts(var, *notes)
    facts.update(names=all_names, log=whole.series.logged)
    return Discovery(
        **facts,
        fit=fit,
        effects=Effects(**part.effects),
        grade=grades.grade,
        reason=grades.reason,
        adjusted_p_values=grades.p_values,
        findings=findings,
        call=_call_text(given),
        longest_delay=var.delay_scan.reach,
        longest_input_lag=of_inputs.longest_lag if of_inputs else 0,
        checks=done if settings.checks else prepared.table_checks(var, checks=False),
    )


def _default_horizon(prepared: Prepared) -> int:
    """Where pauses cut the recordings into short stretches, as nights cut a diary, it stays within the longest."""
    layout = prepared.series.source.layout
    longest = int(np.diff(layout.starts, append=layout.n_rows).max())
    has_pauses = len(layout.starts) > layout.n_recordings
    return int(np.clip(longest - 1, 1, SHORTEST_HORIZON)) if has_pauses else SHORTEST_HORIZON


def _var_results(
    prepared: Prepared, var: FittedVar, knowledge: Knowledge, series: Ints, horizon: int, alpha: float
) -> tuple[Fit, VarPart, list[Check]]:
    """The fit, the effects, and the checks of the discovery. `series` are the VAR's among all."""
    # Among a selection of inputs, the search for directions within a time step would be slow and would give no edge.
    is_a_selection = len(series) < len(knowledge.inputs)
    test = "lagged" if prepared.panel or (is_a_selection and knowledge.tests_only_inputs) else AUTO
    knowledge, table_checks = knowledge.among(series), prepared.table_checks(var, checks=True)
    everyone = Request(np.arange(len(var.names)))
    run = run_test(var, test, everyone, checks=True)
    fit = Fit(**fit_fields(prepared, var, run, everyone, table_checks + run.checks(var.lags)))
    order = causal_order(var, knowledge, None, alpha, table_checks)
    effects = effects_fields(prepared, var, order, knowledge, horizon, alpha, table_checks)
    # The grades from moderate on rest on "lagged", so its checks are theirs.
    done = table_checks + run_test(var, "lagged", everyone, checks=True).checks(var.lags)
    return fit, VarPart(var, run, effects, series), done + [check for check in order.checks if check.name == "order"]


def _without_what_inputs_settle(checks: list[Check], knowledge: Knowledge) -> list[Check]:
    """If every tested pair begins at an input, no edge rests on the VAR's lags, and their checks do not apply."""
    if not knowledge.tests_only_inputs:
        return checks
    return [check for check in checks if check.name not in ("autocorrelation", "longer delay", "common factor")]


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
    if isinstance(value, pd.DataFrame):
        value = value.to_numpy().tolist()
    if isinstance(value, Iterable) and not isinstance(value, str):
        texts = [_value_text(one) for one in value]
        is_single = len(texts) == 1 and not texts[0].startswith("[")
        return texts[0] if is_single else f"[{', '.join(texts)}]"
    if isinstance(value, float):
        return f"{value:.15g}"
    return repr(value if value is None or isinstance(value, int) else str(value))

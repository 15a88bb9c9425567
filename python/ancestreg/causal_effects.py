"""The second job: from a user's data to the sizes of the effects."""

from dataclasses import replace
from typing import Any

import numpy as np

from .analysis.arguments import UNASKED, Knowledge, Settings, with_shared_help
from .analysis.choices import causal_order, fitted_var
from .analysis.estimates import VarEffects, interval_level
from .analysis.mending import answer
from .analysis.prepared import Prepared, preparing, warn_of
from .analysis.records import EffectsRecord
from .base.arguments import switch, switch_or_auto, whole_number
from .base.phrases import argument, setting
from .base.progress import showing_progress
from .data.tables.series import check_units, explaining
from .results.effects.result import Effects
from .svar.orders import forget_orders


@with_shared_help
def causal_effects(
    data: Any,
    lags: int | str,
    *,
    order: Any = None,
    instantaneous: bool | str = UNASKED,
    horizon: int = 12,
    alpha: float = 0.05,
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
    inputs: Any = None,
    log: Any = None,
    every: Any = None,
    sums: Any = None,
) -> Effects:
    """Estimate how much the series move each other: after a lasting change, after a shock, and directly.

    The intervals allow for the order within a time step having been estimated. The table is mended and its terms are
    taken out as in `discover`. With `checks=False`, the data are taken as they are given, and the order is searched.

    Parameters
    ----------
    data, lags
        As for `ancestor_regression`.
    order
        What is known of the order within a time step: a list of names, causes first. An inner list is a tier whose
        order the data decide. Series that are left out are free. A whole order gives the textbook recursive model.
    instantaneous
        False claims no effect within a time step, and so tolerates confounders without autocorrelation. True searches
        for the order. "auto" does so if the checks allow it, and otherwise gives intervals that span both directions.
    inputs
        Series that no other series causes, at any lag: the weather, or a valve that the experimenter sets.
    horizon
        The last step of the responses.
    alpha
        Intervals have the level 1 − alpha.

    Raises
    ------
    DataError
        If the data cannot be analysed.

    Warns
    -----
    AssumptionWarning
        If the data break the model, or contradict `order`.

    Examples
    --------
    >>> import ancestreg as ar
    >>> model = ar.SVAR([[[0, 0], [0.8, 0]], [[0.5, 0], [0, 0.5]]], names=["rain", "river"])
    >>> effects = ar.causal_effects(model.simulate(5000, noise="exponential", seed=1), lags=1)
    >>> effects.direct_graph().edges[["cause", "effect", "lag", "estimate"]].round(1)
      cause effect  lag  estimate
    0  rain  river    0       0.8
    """
    settings = Settings.of(dict(locals()), is_as_given=not switch(checks, "checks"))
    horizon, alpha = whole_number(horizon, "horizon"), interval_level(alpha)
    within_step = True if instantaneous is UNASKED and not checks else switch_or_auto(instantaneous, "instantaneous")
    claims_none = setting("instantaneous", False)
    if order is not None and within_step is False:
        raise ValueError(f"order is about effects within a time step, and {claims_none} claims none. Leave one out.")
    if within_step is False and settings.lag_order.most == 0:
        raise ValueError(f"With {claims_none} only lagged effects are left. Allow 1 or more lags.")
    without_search = (
        f"Give what you know of their order in {argument('order')}, where tiers will do; or set "
        f"{setting('instantaneous', 'auto')}."
    )

    def fitted(own: Settings) -> EffectsRecord:
        with (
            preparing(data, own, horizon) as prepared,
            explaining(replace(prepared.naming, without_search=without_search)),
        ):
            knowledge = Knowledge.of(prepared.series, inputs=inputs, order=order)
            return _record(prepared, knowledge, within_step, horizon, alpha)

    with showing_progress(settings.progress):
        effects = answer(fitted, settings)
    warn_of(effects.checks)
    return Effects(effects)


def _record(
    prepared: Prepared, knowledge: Knowledge, within_step: bool | None, horizon: int, alpha: float
) -> EffectsRecord:
    var, checks = fitted_var(prepared, least_lags=int(within_step is False)), prepared.settings.checks
    check_units(prepared.raw.values, prepared.series.columns)
    # "auto" needs the checks for its choice. An input may be planned, so it need not look like an outcome.
    is_checked = checks or within_step is None
    with_inputs = replace(var, exogenous=np.flatnonzero(knowledge.inputs).tolist()) if knowledge.inputs.any() else var
    table_checks = prepared.table_checks(with_inputs, is_checked)
    found = causal_order(var, knowledge, within_step, alpha, table_checks if is_checked else None)
    forget_orders(var.first_stage)
    if checks:
        table_checks += prepared.feedback(var, knowledge)
    else:
        found, table_checks = replace(found, checks=[]), prepared.table_checks(var, checks=False)
    return VarEffects(prepared, var, found, knowledge, horizon, alpha).record(table_checks)

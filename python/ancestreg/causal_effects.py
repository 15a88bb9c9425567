"""The second job: from a user's data to the sizes of the effects."""

from dataclasses import replace
from typing import Any

from .basics.arguments import names_in, switch
from .basics.spelling import setting
from .data.known_order import known_order, named_inputs, with_inputs_first
from .data.refusals import explaining
from .data.roles import DataArguments
from .fitting.estimates import checked_horizon, effects_of, interval_level
from .fitting.ordering import ordering
from .preparation.prepared import prepared, warn_of
from .preparation.settings import LagOrder, Settings
from .results.effects.result import Effects

PASSES = 8
WITHOUT_SEARCH = 'Give what you know of their order in order, where tiers will do; or set instantaneous="auto".'


def causal_effects(
    data: Any,
    lags: int | str,
    *,
    order: Any = None,
    instantaneous: bool | str = True,
    horizon: int = 12,
    alpha: float = 0.05,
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
    inputs: Any = None,
) -> Effects:
    """Estimate how much the series move each other: after a lasting change, after a shock, and directly.

    The intervals allow for the order within a step having been estimated.

    Parameters
    ----------
    data, lags
        As for `ancestor_regression`, and so are the arguments from `max_lags` to `panel`.
    order
        What is known of the order within a step: a list of names, causes first. An inner list is a tier whose order
        the data decide. Series that are left out are free. A whole order gives the textbook recursive model.
    instantaneous
        False claims no effect within a step, and so tolerates hidden causes without memory. "auto" searches for the
        order if the checks allow it, and otherwise gives intervals that span both directions.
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
    lag_order, horizon, alpha = LagOrder.of(lags, max_lags), checked_horizon(horizon), interval_level(alpha)
    if isinstance(instantaneous, str) and instantaneous != "auto":
        raise ValueError(f'instantaneous must be true, false or "auto", not {instantaneous!r}.')
    within_step = None if isinstance(instantaneous, str) else switch(instantaneous, "instantaneous")
    checks = switch(checks, "checks")
    if order is not None and within_step is False:
        raise ValueError(
            f"order is about effects within a step, and {setting('instantaneous', False)} claims none. Leave one out."
        )
    if within_step is False and lag_order.most == 0:
        raise ValueError(f"With {setting('instantaneous', False)} only lagged effects are left. Allow 1 or more lags.")
    arguments = DataArguments(time, groups, covariates, columns, drop, kept=names_in(inputs, order))
    settings = Settings.of(
        lag_order, arguments, seasons=seasons, trend=trend, shifts=shifts, panel=panel, time_effects=time_effects
    )

    with (
        prepared(data, settings, PASSES if progress else None, horizon) as ready,
        explaining(replace(ready.naming, without_search=WITHOUT_SEARCH)),
    ):
        names, other_names = ready.series.names, ready.series.covariates
        is_input = named_inputs(inputs, names, other_names)
        known = with_inputs_first(known_order(order, names, other_names), is_input, names)
        examination = ready.examine(least_lags=int(within_step is False))
        # "auto" needs the checks for its choice.
        is_checked = checks or within_step is None
        table_checks = ready.table_checks(examination, is_checked)
        found = ordering(examination, known, is_input, within_step, alpha, table_checks if is_checked else None)
        if not checks:
            found, table_checks = replace(found, checks=[]), ready.table_checks(examination, checks)
        effects = effects_of(ready, examination, found, is_input, horizon, alpha, table_checks)
    warn_of(effects.checks)
    return effects

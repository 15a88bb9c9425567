"""The second job: from a user's data to the sizes of the effects."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from .basics.arguments import level, switch, whole_number
from .basics.arrays import Flags
from .checks.check import Check, Method, judge
from .checks.examination import Examination
from .checks.given_order import given_order
from .effects import intervals, model
from .effects.predecessors import Predecessors, search
from .fitting.auto import directing_test
from .fitting.preparation import LagOrder, prepared, terms_of, warn_of
from .inference.table import Departure
from .inputs.known_order import known_order
from .inputs.refusals import explaining
from .inputs.roles import DataArguments
from .kernel.capacity import moments_up_to
from .kernel.projections import rare_events
from .results.effects import Effects

PASSES = 6
WITHOUT_SEARCH = (
    "Give what you know of their order in order, where tiers will do; or set instantaneous to false "
    "(--no-instantaneous), for the lagged effects alone."
)
# HC3 tolerates a changing volatility, but the search for the order does not.
_SEARCHED = Departure.TAILS
_GIVEN = _SEARCHED | Departure.VOLATILITY
_REDUCED = _GIVEN | Departure.HIDDEN_CAUSE
_REMEDIES = {
    _GIVEN: "Give the whole order in order, or set instantaneous=False.",
    _REDUCED: "Set instantaneous=False, for the lagged effects alone.",
}


def causal_effects(
    data: Any,
    lags: int | str,
    *,
    order: Any = None,
    instantaneous: bool = True,
    horizon: int = 12,
    alpha: float = 0.05,
    max_lags: int | None = None,
    time: Any = None,
    groups: Any = None,
    covariates: Any = None,
    trend: bool = False,
    seasons: int | None = None,
    columns: Any = None,
    checks: bool = True,
    progress: bool = True,
    time_effects: bool = False,
    drop: Any = None,
) -> Effects:
    """Estimate the direct effects and the impulse responses of a structural VAR model, with intervals.

    The intervals allow for the order within a step having been estimated.

    Parameters
    ----------
    data, lags
        As for `ancestor_regression`, and so are the arguments from `max_lags` on.
    order
        What is known of the order within a step: a list of names, causes first. An inner list is a tier whose order
        the data decide. Series that are left out are free. A whole order gives the textbook recursive model.
    instantaneous
        False claims no effect within a step, and so tolerates hidden causes without memory.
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
    lag_order, horizon, alpha = LagOrder.of(lags, max_lags), whole_number(horizon, "horizon"), level(alpha)
    instantaneous, checks = switch(instantaneous, "instantaneous"), switch(checks, "checks")
    if alpha == 1:
        raise ValueError("alpha must be below 1, such as 0.05: the intervals have the level 1 - alpha.")
    if order is not None and not instantaneous:
        raise ValueError("order is about effects within a step, and instantaneous=False claims none. Leave one out.")
    if not instantaneous and lag_order.most == 0:
        raise ValueError("With instantaneous=False only lagged effects are left. Allow 1 or more lags.")
    terms = terms_of(True, trend, seasons, time_effects)
    arguments = DataArguments(time, groups, covariates, columns, drop, terms.seasons, bool(time_effects))

    with (
        prepared(data, arguments, terms, lag_order, PASSES if progress else None, horizon) as ready,
        explaining(replace(ready.naming, without_search=WITHOUT_SEARCH)),
    ):
        names = ready.series.names
        known, alone = known_order(order, names, ready.series.covariates), np.eye(len(names), dtype=bool)
        examination = ready.examine(least_lags=int(not instantaneous))
        step, rare = examination.step, rare_events(examination.step)
        far = moments_up_to(horizon, step.moments)
        if instantaneous:
            # With alpha itself, the true order is missed too often on normal noise.
            best, predecessors = search(step, known, -math.log(alpha / 2))
            preceding = [one.sets[one.plausible] for one in predecessors]
        else:
            best, predecessors, preceding = None, [Predecessors.only(none) for none in known], list(~alone[:, None])

        direct = intervals.direct_effects(step.moments, predecessors, alpha, rare)
        spread = step.innovations.series_sd / step.innovations.window.scale[: len(names)]
        implied = model.implied_responses(direct["estimate"], horizon)
        shock_sizes = model.shock_sizes(step.innovations, None if best is None else np.array(best))
        effects = Effects(
            **ready.facts(step),
            alpha=alpha,
            order_positions=best,
            order_given=bool((known | known.T | alone).all()),
            shocks=shock_sizes,
            direct_columns=direct | {"standardised": direct["estimate"] * spread / spread[:, None]},
            response_columns=intervals.responses(far, preceding, alpha, rare) | {"implied": implied},
            shares=model.variance_shares(implied[:horizon], shock_sizes),
            checks=ready.table_checks(examination, checks) + (_checks(examination, known, best) if checks else []),
        )
    warn_of(effects.checks)
    return effects


def _checks(examination: Examination, known: Flags, best: list[int] | None) -> list[Check]:
    given = (known | known.T).sum() == known.size - len(known)
    tolerates = _REDUCED if best is None else _GIVEN if given else _SEARCHED
    results, contradicted = list(examination.general), False
    if known.any():
        check = given_order(examination.step, known, examination.names, directing_test(examination)[0])
        results, contradicted = [*results, check], check.voids
    if not contradicted:
        results += examination.shocks(best, tolerates)
    return judge(results, Method(tolerates, "The intervals allow for that", _REMEDIES))

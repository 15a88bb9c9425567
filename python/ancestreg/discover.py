"""The whole job in one call: from a user's data to edges that are graded by how far they can be trusted."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from .analysis.arguments import Settings, call_text, with_shared_help
from .analysis.discovery import Question, discovery_record
from .analysis.estimates import interval_level
from .analysis.mending import answer
from .analysis.prepared import warn_of
from .base.arguments import names_in, whole_number
from .base.errors import DataError
from .base.phrases import argument, quoted
from .base.progress import showing_progress
from .data.reading.reader import table_at
from .data.tables.roles import DataArguments
from .data.times.dates import names_a_time
from .results.discovery.result import Discovery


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
    time_effects: bool | str = "auto",
    checks: bool = True,
    progress: bool = True,
    log: Any = None,
    targets: Any = None,
    exclude: Any = None,
    order: Any = None,
    every: Any = None,
    sums: Any = None,
    by: Any = None,
) -> Discovery:
    """Find which series cause which, and by how much. Each edge is graded as strong, moderate or weak.

    It mends what the values prove to be faults, takes out seasonality, a trend and level shifts, chooses the lag
    order, and leaves out constant columns.

    Parameters
    ----------
    data
        The path of any file that `read_series` reads, or any data that `ancestor_regression` takes.
    inputs
        Series that no other series causes, at any lag: the weather, or a set-point. Name
        them if you can. Their effects are then found with long delays and with curves, and need no time order.
    targets
        The series whose causes are wanted. Only edges into them are tested, counted and shown.
    exclude
        (cause, effect) pairs that are known to be false. They are never claimed, and they serve as controls.
    order
        What is known of the causal order within a time step, as for `causal_effects`. A link between two ordered series
        becomes a moderate edge.
    by
        Groups of the rows, in each of which the inputs' effects get a size of their own: a column with 2 to 12 values;
        "weekend", "month", "quarter" or "year"; or a list of times that cut the rows into periods. In a panel
        without `inputs`, the groups' lagged networks are compared.
    lags
        By default HQIC's choice from 1 on; or AIC's, if autocorrelation is left and the rows allow it.
    horizon
        The time step at which all sizes are given. By default each driver has the one at which its response has
        settled, and `edges` has 12, or the lags if they are more. In a diary they stay within a day.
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
    _check_by(settings.arguments, given["targets"])
    horizon, alpha = None if horizon is None else whole_number(horizon, "horizon"), interval_level(alpha)
    question = Question(
        **{name: given[name] for name in ("inputs", "targets", "exclude", "order")},
        chooses_lags=lags is None,
        horizon=horizon,
        alpha=alpha,
        call=call_text(discover, given),
    )
    with showing_progress(settings.progress):
        data, arguments = table_at(data, settings.arguments)
        found = answer(lambda own: discovery_record(data, own, question), replace(settings, arguments=arguments))
    warn_of(found.checks)
    return Discovery(found)


def _check_by(arguments: DataArguments, targets: Any) -> None:
    if arguments.by_name is None and (names := [one for one in names_in(arguments.by) if not names_a_time(one)]):
        raise ValueError(
            f"{argument('by')} takes one column, or a list of times, and {quoted(names[0])} is no time. To group by "
            "several columns, join their labels into one."
        )
    if arguments.by_name in names_in(targets):
        raise DataError(
            f"{quoted(arguments.by)} is an outcome, so it cannot be {argument('by')} too: groups that follow from an "
            "outcome give false sizes. Choose a column that the inputs do not move."
        )

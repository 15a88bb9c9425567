"""The size of a change at a date, and where an incident started."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from .analysis.arguments import Settings, call_text, with_shared_help
from .analysis.change import ChangeQuestion, change_record
from .analysis.estimates import interval_level
from .analysis.prepared import warn_of
from .base.progress import showing_progress
from .data.reading.reader import table_at
from .results.change import Change

# The shared arguments that are about a VAR's lags or about several recordings.
NOT_TAKEN = {"lags": 1, "max_lags": None, "panel": False, "time_effects": False}


@with_shared_help
def what_changed(
    data: Any,
    *,
    start: Any,
    end: Any = None,
    normal: Any = None,
    targets: Any = None,
    inputs: Any = None,
    controls: Any = None,
    alpha: float = 0.05,
    seasons: Any = "auto",
    trend: bool | str = "auto",
    shifts: Any = None,
    time: Any = None,
    groups: Any = None,
    covariates: Any = None,
    columns: Any = None,
    drop: Any = None,
    log: Any = None,
    every: Any = None,
    sums: Any = None,
    checks: bool = True,
    progress: bool = True,
) -> Change:
    """Compare a window with what the normal rows would have led one to expect in it.

    It sizes the change of each target, and ranks the series in which an incident may have started. Anything else that
    changed at the same time is counted too, and the suspects are no more than suspects.

    Parameters
    ----------
    data
        The path of any file that `read_series` reads, or one recording in any form that `discover` takes. One series
        alone is valid.
    start, end
        The window, both included, in the data's own times; or labels of the index, if there are none. A text such as
        "2024-05-02" as the end includes that whole day. By default the window runs to the last row.
    normal
        The first and the last time of the rows to learn from. By default they are all rows before `start`.
    targets
        The series whose change is to be sized. By default they are all that are no input and no control.
    inputs
        Series that nothing else causes, such as the weather. What they explain is not counted as a change.
    controls
        Series that move with the targets, and that the change did not touch: another shop, or another state.
    alpha
        The intervals have the level 1 − alpha.

    Raises
    ------
    DataError
        If the data cannot be analysed, or the window does not fit them.

    Warns
    -----
    AssumptionWarning
        If an input leaves its normal range, or the same test finds changes at earlier dates.

    Examples
    --------
    >>> import ancestreg as ar
    >>> data = ar.datasets.gas_furnace()
    >>> data.loc[150:, "CO2"] += 5
    >>> change = ar.what_changed(data, start=150, end=159, targets="CO2", inputs="InputGasRate")
    >>> round(change.sizes["change"].item())
    5
    """
    given = {name: list(value) if isinstance(value, Iterator) else value for name, value in locals().items()}
    settings = Settings.of(given | NOT_TAKEN)
    own = {name: given[name] for name in ("start", "end", "normal", "targets", "inputs", "controls")}
    question = ChangeQuestion(**own, alpha=interval_level(alpha), call=call_text(what_changed, given))
    with showing_progress(settings.progress):
        data, arguments = table_at(data, settings.arguments)
        change = change_record(data, replace(settings, arguments=arguments), question)
    warn_of(change.checks)
    return Change(change)

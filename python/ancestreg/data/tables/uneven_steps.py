"""What the means over the steps of `every` owe to the hours and the weekdays that happen to fill each step."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...base.arrays import Floats
from ...base.phrases import argument, names_listed, setting
from ..times.steps import Steps, usual_distance
from ..times.timeline import Caveat

MOST_NUMBERS = 4_000_000
# The correlation that the filling gives two series, in its standard errors, from which it can make an edge.
LARGEST_Z = 1.2
HOUR, DAY = 3600, 86_400


def uneven_filling(
    read: Callable[[int, int], Any], times: pd.Index | None, steps: Steps, means: Floats, names: Sequence[Hashable]
) -> list[Caveat]:
    """A day without its night hours is warm, and a month with five weekends is quiet, in all series at once.

    The first and the last step are often partly filled, and two rows make no edge.
    """
    if not isinstance(times, pd.DatetimeIndex) or steps.times is None or len(names) < 2:
        return []
    n_rows = min(len(times), MOST_NUMBERS // len(names))
    values = np.asarray(read(0, n_rows), dtype=float)[:, : len(names)]
    step_of_row, length = steps.of_row[:n_rows], usual_distance(steps.times, steps.recording)
    cycles = {"hours": (times.hour, length > 1.5 * HOUR), "weekdays": (times.day_of_week, length > 8 * DAY)}
    for kind, (keys, is_within_a_step) in cycles.items():
        if not is_within_a_step:
            continue
        deviations = pd.DataFrame(values - means[step_of_row, : len(names)])
        profile = deviations.groupby(np.asarray(keys[:n_rows])).transform("mean").where(deviations.notna())
        owed = profile.groupby(step_of_row).mean().iloc[1:-1]
        if kind == "hours" and length < DAY:  # what recurs each day is a seasonality, which is taken out later
            owed -= owed.groupby(np.asarray(steps.times.hour)[owed.index]).transform("median")
        noise = pd.DataFrame(means[owed.index, : len(names)]).diff().std() / np.sqrt(2)
        scaled = ((owed - owed.mean()) / noise.where(noise > 0)).fillna(0).to_numpy()
        z_values = np.abs(np.triu(scaled.T @ scaled, 1)) / np.sqrt(max(len(scaled), 1))
        if z_values.max() > LARGEST_Z:
            pair = names_listed(names[place] for place in np.unravel_index(z_values.argmax(), z_values.shape))
            return [("uneven steps", _words(kind, pair))]
    return []


def _words(kind: str, pair: str) -> str:
    if kind == "hours":
        return (
            f"The steps of {argument('every')} are unevenly filled: some lack hours of the day, and {pair} both follow "
            "the time of day. So their means move together, which makes false edges. Leave out all rows of the partly "
            f"filled steps, or analyse the rows without {argument('every')}."
        )
    return (
        f"The steps of {argument('every')} are unevenly filled: they differ in their share of each weekday, and {pair} "
        f"both follow the week. So their means move together, which makes false edges. Set {setting('every', '4W')}, "
        "or another step of whole weeks."
    )


def note_on_weekends(steps: Steps) -> list[str]:
    """Daily steps give trading days an empty Saturday and Sunday."""
    times = steps.times
    if not isinstance(times, pd.DatetimeIndex) or usual_distance(times, steps.recording) != DAY:
        return []
    is_weekend = np.asarray(times.day_of_week >= 5)
    if not is_weekend.any() or is_weekend[steps.of_row].any():
        return []
    return [f"No row falls on a weekend, so each weekend is a gap; {setting('every', 'B')} counts working days alone"]

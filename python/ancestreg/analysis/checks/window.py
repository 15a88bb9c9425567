"""Whether the normal rows can tell what was to be expected in a window.

input range        the window has values that the normal rows lack
odd rows           the last normal rows are unlike the others
controls           a control leaves the others in the window
seasons            the normal rows are too short to show a season
placebos           the same test finds changes at earlier dates
"""

from collections.abc import Hashable, Mapping

import numpy as np

from ...base.arrays import Floats, Ints
from ...base.phrases import argument, counted, names_listed, quoted
from ...data.adjustments.request import Adjustment
from ...data.tables.series import CheckedSeries
from ...data.times.timeline import time_text
from ...outcome.changes import Doubt, are_beyond_chance, share_beyond
from ...outcome.level import TargetChange
from .check import Check

# Of an input's normal range. The interval allows for a near value. If most rows are far, no size is given.
NEAR, FAR = 0.1, 0.25


def unseen_inputs(inputs: Mapping[Hashable, tuple[Floats, Floats]]) -> tuple[list[Check], str]:
    """Each input has its normal values, and those in the window. The text says why no size can be given, if so."""
    sentences = [
        f"The input {quoted(name)} lies outside its normal range ({np.fmin.reduce(normal):.4g} to "
        f"{np.fmax.reduce(normal):.4g}) in {counted(round(share * len(window)), 'row')} of the window."
        for name, (normal, window) in inputs.items()
        if (share := share_beyond(normal, window, NEAR))
    ]
    if not sentences:
        return [Check("input range", True, "The inputs stay within their normal ranges.")] * bool(inputs), ""
    far = [name for name, values in inputs.items() if share_beyond(*values, FAR) > 0.5]
    outcome = "So no size is given." if far else "The intervals allow for an effect that goes on there, or stops."
    advice = "Give normal rows that cover such values. If the input only marks the change itself, leave it out."
    why = f"the window lies far outside the normal range of {names_listed(far)}" if far else ""
    return [Check("input range", False, " ".join([*sentences[:3], outcome, advice]), voids=bool(far))], why


def odd_rows(doubts: list[Doubt], series: CheckedSeries, normal: Ints, warns: bool) -> list[Check]:
    """Only the user can tell a passing event from a new level."""
    if not doubts:
        return []
    worst = max(doubts, key=lambda one: one.differs)
    assert worst.rows is not None
    others = np.setdiff1d(normal, worst.rows)
    first, last, *ends = map(time_text, series.times(np.r_[worst.rows[[0, -1]], others[[0, -1]]]))
    detail = (
        f"{quoted(series.names[worst.series])} is unlike its other normal rows "
        f"{f'at {first}' if first == last else f'from {first} to {last}'}. The estimate leaves that out, and the "
        f"interval holds the fit with it too. If it was a passing event, set {argument('normal')} to the times "
        f"{ends[0]} and {ends[1]}. If it was the change itself, move {argument('start')} there."
    )
    return [Check("odd rows", False, detail, voids=warns and worst.differs)]


def unseen_seasons(periods: Mapping[str, float], normal: Ints, window: Ints, terms: list[Adjustment]) -> list[Check]:
    """A season takes two periods to be seen.

    It matters if the window reaches a twelfth of a period from the normal rows.
    """
    reach = max(window[-1] - normal[-1], normal[0] - window[0])
    seen = {one.name for one in terms}
    unseen = [name for name, length in periods.items() if np.ptp(normal) + 1 < 2 * length <= 24 * reach]
    if not (unseen := [name for name in unseen if name not in seen]):
        return []
    detail = (
        f"The normal rows cover under two {unseen[0]}s, which is too few to show a season of the {unseen[0]}. If the "
        "series have one that the normal rows give no sign of, it counts as a change. Give more normal rows, or "
        f"name a series that has the same season in {argument('inputs')} or {argument('controls')}."
    )
    return [Check("seasons", False, detail)]


def placebo_dates(
    changes: list[TargetChange], names: list[Hashable], alpha: float, warns: bool, are_shorter: bool = False
) -> list[Check]:
    counts = [int(((one.placebos[:, 2] > 0) | (one.placebos[:, 3] < 0)).sum()) for one in changes]
    n_dates, n_claimed = sum(len(one.placebos) for one in changes), sum(counts)
    if not n_dates:
        return [Check("placebos", False, "The normal rows are too few to try the same test at earlier dates.")]
    tried = counted(n_dates, "earlier date") if len(changes) == 1 else f"{n_dates:,} earlier dates and series"
    shorter = ", on shorter windows," * are_shorter
    found = counted(n_claimed, "change") if n_claimed else "no change"
    detail = f"At {tried}, where nothing is known to have happened, the same test{shorter} found {found}."
    if not are_beyond_chance(n_claimed, n_dates, alpha):
        return [Check("placebos", True, detail + " That is within chance." * bool(n_claimed))]
    worst = [names[one.series] for one, count in zip(changes, counts, strict=True) if count == max(counts)]
    detail += (
        f" So the intervals were widened, most of all for {names_listed(worst)}. Name what else moves it in "
        f"{argument('inputs')} or {argument('controls')}, or choose calmer rows in {argument('normal')}."
    )
    return [Check("placebos", False, detail, voids=warns)]

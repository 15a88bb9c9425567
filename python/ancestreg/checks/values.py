"""Values that are not data: codes for missing, stretches that were filled in, and rounded copies of other series."""

from collections.abc import Hashable

import numpy as np

from ..basics.arrays import Floats
from ..basics.phrases import names_listed, quoted
from ..inputs.codes import code_in
from ..kernel.blocks import Block
from ..kernel.passes import Job, Sums
from ..kernel.step_one import StepOne
from .check import Check

FAR = 6
MOST_FAR_ROWS = 200
LEAST_FILLED_SHARE, FEWEST_FILLED = 0.02, 10
# The share of a series' innovation that the others leave: below the first it is a copy, and below the second it is
# one if rounding explains the rest.
COPY_SHARE, ROUNDED_SHARE = 0.003, 0.1


def _failed(name: str, detail: str) -> list[Check]:
    return [Check(name, False, detail, voids=True)]


def far_values(step: StepOne) -> Floats:
    """As series × row: some rows of all the data that are far from the sample's, which may have missed them."""
    window, count = step.innovations.window, step.innovations.window.terms.n_series
    reach = FAR * np.nanstd(step.sample.values[:, :count], axis=0) * window.scale[:count]

    def keep(block: Block) -> Sums:
        rows = block.slots[-1, :count]
        return {"rows": [rows[:, np.flatnonzero((np.abs(rows) > reach[:, None]).any(axis=0))[:MOST_FAR_ROWS]]]}

    rows = np.concatenate(step.source.total(Job(window, keep))["rows"], axis=1)
    return np.asarray(rows / window.scale[:count, None] + window.centre[:count, None])


def codes(columns: Floats, names: list[Hashable]) -> list[Check]:
    """`columns` is as column × row."""
    low, high = np.fmin.reduce(columns, axis=1, keepdims=True), np.fmax.reduce(columns, axis=1, keepdims=True)
    found: dict[str, list[Hashable]] = {}
    for place in np.flatnonzero(np.count_nonzero((columns == low) | (columns == high), axis=1) > 2):
        if (code := code_in(columns[place])) is not None:
            found.setdefault(f"{code:.10g}", []).append(names[place])
    if not found:
        return []
    where = "; ".join(f"{code} in {names_listed(own)}" for code, own in found.items())
    detail = (
        f"A value is repeated far from all others, as a code for missing is: {where}. If it is one, replace it by a "
        "missing value (NaN, or NA in R), which is treated as a gap."
    )
    return _failed("missing code", detail)


def filled_in(columns: Floats, names: list[Hashable]) -> list[Check]:
    steps = columns[:, 1:] - columns[:, :-1]
    bends = np.abs(steps[:, 1:] - steps[:, :-1])
    usual = np.nansum(bends, axis=1, keepdims=True) / bends.shape[1]
    suspects = np.count_nonzero(bends <= 0.02 * usual, axis=1) > max(0.03 * bends.shape[1], FEWEST_FILLED)
    suspects |= np.count_nonzero(steps == 0, axis=1) > max(0.05 * bends.shape[1], FEWEST_FILLED)
    found = {
        names[i]: how
        for i in np.flatnonzero(suspects)
        if (how := _filling(columns[i], steps[i], bends[i], usual[i, 0]))
    }
    if not found:
        return []
    first = next(iter(found))
    others = f", and so do those of {names_listed(list(found)[1:])}" if len(found) > 1 else ""
    detail = (
        f"Values of {quoted(first)} look interpolated or filled in{others}: {found[first]}. Filled values carry other "
        "times into a row, which makes false edges. Leave them missing, or use only the times that were measured."
    )
    return _failed("interpolation", detail)


def _filling(values: Floats, steps: Floats, bends: Floats, usual: float) -> str:
    """Rounded values lie on a line by chance too, but then about as often just beside it."""
    distinct = np.unique(values[np.isfinite(values)])
    if len(distinct) < min(100, len(values) / 5):
        return ""
    unit = max(1.01 * _resolution(distinct), 1e-4 * usual)
    sizes = np.abs(steps)
    moving = np.minimum(sizes[1:], sizes[:-1]) > max(3 * unit, 0.005 * usual)
    enough = max(LEAST_FILLED_SHARE * len(values), FEWEST_FILLED)
    on_line = np.count_nonzero(moving & (bends <= unit))
    if on_line > enough + 3 * np.count_nonzero(moving & (bends > unit) & (bends <= 3 * unit)):
        return f"{on_line / len(values):.0%} of them lie on a straight line with their neighbours"
    # Dry days, and a gauge at rest, repeat one value or a few.
    same = values[1:][sizes == 0]
    levels, counts = np.unique(same, return_counts=True)
    repeats = len(same) - counts.max(initial=0)
    if len(levels) >= 5 and repeats > 2 * enough + 3 * np.count_nonzero((sizes > 0) & (sizes <= 2 * unit)):
        return f"{repeats / len(values):.0%} of them repeat the one before"
    return ""


def _resolution(distinct: Floats) -> float:
    """The step to which sorted values were rounded, or 0."""
    apart = np.diff(distinct)
    apart = apart[apart > 1e-9 * (distinct[-1] - distinct[0])]
    step = apart.min(initial=np.inf)
    return float(step) if len(apart) and np.abs(apart / step - np.rint(apart / step)).max() < 0.01 else 0.0


def near_copy(step: StepOne, columns: Floats, names: list[Hashable]) -> list[Check]:
    first = step.innovations.leads[0]
    left = (first.partial * first.marginal).sum(axis=1) ** 2
    spread = first.residual_sd / step.innovations.window.scale[: len(left)]
    for place in np.argsort(left)[: np.count_nonzero(left < ROUNDED_SHARE)]:
        values = columns[place]
        rounding = _resolution(np.unique(values[np.isfinite(values)]))
        if left[place] < COPY_SHARE or left[place] * spread[place] ** 2 < rounding**2 / 6:
            weights = np.abs(first.partial @ first.partial[place]) / np.sqrt(left)
            involved = [names[i] for i in np.flatnonzero(weights > 0.1 * weights.max())]
            detail = (
                f"{names_listed(involved)} are nearly collinear, as a rounded copy, total or mean is with its parts: "
                f"the others leave {100 * left[place]:.1g}% of {quoted(names[place])} unexplained. "
                "That hides the true edges of all of them. Drop the one that was computed from the others."
            )
            return _failed("collinearity", detail)
    return []

"""Values that are not data: codes for missing, stretches that were filled in, and rounded copies of other series."""

from collections.abc import Callable, Collection, Hashable

import numpy as np

from ...base.arrays import Floats, Ints
from ...base.blocks import Block
from ...base.passes import Job, Sums
from ...base.phrases import argument, names_listed, quoted
from ...data.tables.codes import code_in, code_text
from ...paper.first_stage import FirstStage
from .check import Check

# Beyond the sample, the rows are kept that lie so many standard deviations out, which normal noise never does. A few
# hundred from each block suffice to show a code or a wild value.
FAR, MOST_FAR_ROWS = 6, 200
# Fewer filled values hardly move a coefficient, and rounded values line up that often by chance.
LEAST_FILLED_SHARE, FEWEST_FILLED = 0.02, 10
# From this share of the usual second difference on, rounding alone puts single values on a line with their neighbours.
COARSE_SHARE = 0.002
FAVOURED = 1.5  # a level that is visited this many times as often as others is the gauge's habit, and was not carried
# The share of a series' innovation that the others leave: below the first it is a copy, and below the second it is
# one if rounding explains the rest.
COPY_SHARE, ROUNDED_SHARE = 0.003, 0.1


def _failed(name: str, detail: str) -> list[Check]:
    return [Check(name, False, detail, voids=True)]


def far_values(first_stage: FirstStage) -> tuple[Floats, Ints]:
    """As series × row: some rows of all the data that are far from the sample's; and their numbers."""
    window, count = first_stage.innovations.window, first_stage.innovations.window.terms.n_series
    reach = FAR * np.nanstd(first_stage.sample.values[:, :count], axis=0) * window.scale[:count]

    def keep(block: Block) -> Sums:
        values = block.slots[-1, :count]
        far = np.flatnonzero((np.abs(values) > reach[:, None]).any(axis=0))[:MOST_FAR_ROWS]
        return {"values": [values[:, far]], "rows": [block.start + far]}

    sums = first_stage.source.total(Job(window, keep))
    values = np.concatenate(sums["values"], axis=1) / window.scale[:count, None] + window.centre[:count, None]
    return values, np.concatenate(sums["rows"])


def coded_columns(columns: Floats, names: list[Hashable]) -> dict[Hashable, float]:
    """The code for missing values of each column that seems to have one. `columns` is as column × row."""
    low = np.fmin.reduce(columns, axis=1, keepdims=True)
    high = np.fmax.reduce(columns, axis=1, keepdims=True)
    n_at_either_end = np.count_nonzero((columns == low) | (columns == high), axis=1)
    found = {names[place]: code_in(columns[place]) for place in np.flatnonzero(n_at_either_end > 2)}
    return {name: code for name, code in found.items() if code is not None}


def codes(coded: dict[Hashable, float]) -> list[Check]:
    by_code: dict[str, list[Hashable]] = {}
    for name, code in coded.items():
        by_code.setdefault(code_text(code), []).append(name)
    if not by_code:
        return []
    where = "; ".join(f"{code} in {names_listed(own)}" for code, own in by_code.items())
    detail = (
        f"A value is repeated far from all others, as a code for missing is: {where}. If it is one, replace it by a "
        "missing value (NaN, or NA in R), which is treated as a gap."
    )
    return _failed("missing code", detail)


def filled_in(columns: Floats, names: list[Hashable], every_for: Callable[[float], str]) -> list[Check]:
    """`every_for` gives the setting of `every` for a step of so many rows."""
    steps = columns[:, 1:] - columns[:, :-1]
    bends = np.abs(steps[:, 1:] - steps[:, :-1])
    usual = np.nansum(bends, axis=1, keepdims=True) / bends.shape[1]
    suspects = np.count_nonzero(bends <= 0.02 * usual, axis=1) > max(0.03 * bends.shape[1], FEWEST_FILLED)
    suspects |= np.count_nonzero(steps == 0, axis=1) > max(0.05 * bends.shape[1], FEWEST_FILLED)
    found = {
        names[i]: filling
        for i in np.flatnonzero(suspects)
        if (filling := _filling(columns[i], steps[i], bends[i], usual[i, 0]))
    }
    if not found:
        return []
    first = next(iter(found))
    others = f", and so do those of {names_listed(list(found)[1:])}" if len(found) > 1 else ""
    share, how = found[first]
    remedy = "Leave them missing, or use only the times that were measured."
    if share > 0.45:  # such a series is measured more slowly than the rows come
        remedy = f"Set {every_for(1 / max(1 - share, 0.01))}, the step at which it seems to be measured."
    detail = (
        f"Values of {quoted(first)} look interpolated or filled in{others}: {share:.0%} of them {how}. Filled values "
        f"carry other times into a row, which makes false edges. {remedy}"
    )
    return _failed("interpolation", detail)


def _filling(values: Floats, steps: Floats, bends: Floats, usual_bend: float) -> tuple[float, str] | None:
    """The share of one series that was filled in, and how; or nothing."""
    levels = np.unique(values[np.isfinite(values)])
    if len(levels) < min(100, len(values) / 5):
        return None
    enough = max(LEAST_FILLED_SHARE * len(values), FEWEST_FILLED)
    # A gauge that gives three digits rounds its larger values more coarsely.
    resolution = max(_resolution(levels), _resolution(levels[len(levels) // 2 :]), _usual_spacing(values))
    n_on_line, n_beside_line = _on_lines(steps, bends, usual_bend, resolution)
    if n_on_line > enough + 3 * n_beside_line:
        return n_on_line / len(values), "lie on a straight line with their neighbours"
    n_carried, n_small_moves = _carried_forward(values, levels)
    if n_carried > 2 * enough + 3 * n_small_moves:
        return n_carried / len(values), "repeat the one before"
    return None


def _on_lines(steps: Floats, bends: Floats, usual_bend: float, resolution: float) -> tuple[int, int]:
    """The values on a sloping line with both neighbours, and those just beside one.

    Rounded values fall on a line by chance, but then singly, and about as often beside it. Filled ones come in runs.
    """
    unit = max(1.01 * resolution, 1e-4 * usual_bend)
    sizes = np.abs(steps)
    least_slope = max(3 * unit, 0.005 * usual_bend)
    sloping = np.minimum(sizes[1:], sizes[:-1]) > least_slope
    on_line = sloping & (bends <= unit)
    beside_line = sloping & (bends > unit) & (bends <= 3 * unit)
    if resolution > COARSE_SHARE * usual_bend:
        n_near = np.convolve(on_line, [1, 1, 0, 1, 1], mode="same")
        on_line &= n_near > 0
    return int(on_line.sum()), int(beside_line.sum())


def _carried_forward(values: Floats, levels: Floats) -> tuple[int, int]:
    """The repeats that end in a jump, and the moves to a neighbouring level.

    A rounded reading stays while the quantity moves little, and leaves for the next level. A carried value leaves with
    all that has happened meanwhile. Levels count by rank, because a gauge's table rounds more coarsely in a flood.
    """
    rank = np.searchsorted(levels, values[np.isfinite(values)])
    moves = np.diff(rank)
    run_ends = np.flatnonzero(moves)
    n_repeats = np.diff(run_ends, prepend=-1) - 1
    is_jump = np.abs(moves[run_ends]) > 2
    by_level = np.bincount(rank[run_ends], n_repeats * is_jump)
    # A gauge repeats the levels that it favours anyway, whereas a carried value is as common as any other.
    log_visits = np.log(np.bincount(rank[run_ends])[rank[run_ends]])
    of_repeated, of_others = log_visits[n_repeats > 0], log_visits[n_repeats == 0]
    has_both = min(len(of_repeated), len(of_others)) > FEWEST_FILLED
    is_favoured = has_both and of_repeated.mean() > of_others.mean() + np.log(FAVOURED)
    if np.count_nonzero(by_level) < 5 or is_favoured:
        return 0, 0
    # Dry days, and a gauge at rest, repeat one value.
    return int(by_level.sum() - by_level.max()), int(np.count_nonzero(~is_jump))


def _usual_spacing(values: Floats) -> float:
    """The step of a converter whose levels were rescaled or rounded again: the median gap between levels that recur."""
    distinct, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    recurs = counts > 1
    n_in_recurring_levels = counts[recurs].sum()
    if n_in_recurring_levels < 0.4 * counts.sum() or recurs.sum() < FEWEST_FILLED:
        return 0.0
    return float(np.median(np.diff(distinct[recurs])))


def _resolution(distinct: Floats) -> float:
    """The step to which sorted values were rounded, or 0."""
    apart = np.diff(distinct)
    apart = apart[apart > 1e-9 * (distinct[-1] - distinct[0])]
    step = apart.min(initial=np.inf)
    multiples = apart / step
    off_the_grid = np.abs(multiples - np.rint(multiples))
    return float(step) if len(apart) and off_the_grid.max() < 0.01 else 0.0


def near_copy(
    first_stage: FirstStage, columns: Floats, names: list[Hashable], coded: Collection[Hashable]
) -> list[Check]:
    """Whether the others leave almost nothing of a series' innovation, or no more than twice its rounding's r²/12.

    A code that stands in the same rows of several series makes them look like copies, so the `coded` ones do not count.
    """
    first = first_stage.innovations.leads[0]
    unexplained = (first.partial * first.marginal).sum(axis=1) ** 2  # 1 − R²
    innovation_sd = first.residual_sd / first_stage.innovations.window.scale[: len(names)]
    for place in np.argsort(unexplained)[: np.count_nonzero(unexplained < ROUNDED_SHARE)]:
        values = columns[place]
        rounding = _resolution(np.unique(values[np.isfinite(values)]))
        is_rounding = unexplained[place] * innovation_sd[place] ** 2 < rounding**2 / 6
        if unexplained[place] < COPY_SHARE or is_rounding:
            slopes = np.abs(first.partial @ first.partial[place]) / np.sqrt(unexplained)
            involved = [names[i] for i in np.flatnonzero(slopes > 0.1 * slopes.max())]
            if names[place] in coded:
                continue
            detail = (
                f"{names_listed(involved)} are nearly collinear, as a rounded copy, total or mean is with its parts: "
                f"the others leave {100 * unexplained[place]:.1g}% of {quoted(names[place])} unexplained. "
                "That hides the true edges of all of them. Name the one that was computed from the others in "
                f"{argument('drop')}."
            )
            return _failed("collinearity", detail)
    return []

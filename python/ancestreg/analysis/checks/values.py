"""Values that are not data: codes for missing, stretches that were filled in, and rounded copies of other series.

Values that are no data: wild ones in one series or in all, and stretches in which a logger has frozen.
"""

from collections.abc import Callable, Collection, Hashable

import numpy as np

from ...base.arrays import Flags, Floats, Ints, row_products
from ...base.blocks import Block
from ...base.passes import Job, Sums
from ...base.phrases import argument, counted, listed, names_listed, quoted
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


# So many values may be wild, or this share of them if that is more. Still more are the series' own heavy tail.
MOST_WILD, WILD_SHARE = 5, 0.02
# A wild value lies this many times as far out as the next one that is not wild. A heavy tail rarely has such a gap.
FACTOR = 5
# A shorter freeze is common in rounded values at night, and changes a fit little.
SHORTEST_FREEZE, LEAST_FROZEN_SHARE = 20, 0.05
# A row is extreme in a series if it is this many times as large as the series' eighth largest. That rank is a scale
# which suits heavy tails, and which the few rows of a crisis do not move.
RANK, ROW_FACTOR = 8, 2.2
MOST_SERIES = 0.8  # of the series must be extreme in it, as even a crisis spares a few


def wild_values(columns: Floats, rows: Ints, names: list[Hashable], describe: Callable[[int], str]) -> list[Check]:
    """`columns` is as series × row, and `rows` says where each of those rows stands in the data."""
    found = []
    for series in np.flatnonzero(~_is_surely_tame(columns)):
        name, values = names[series], columns[series]
        known = np.flatnonzero(np.isfinite(values))
        if len(places := known[_wild_places(values[known])]):
            where = listed(describe(int(rows[place])) for place in places[:MOST_WILD])
            where += f", among {len(places)} such values" if len(places) > MOST_WILD else ""
            found.append(f"{quoted(name)} in {where}")
    if not found:
        return []
    detail = (
        f"A few values outweigh all others of their series: {listed(found, most=4)}. They can hide true edges and make "
        "false ones. If they are faults, replace them by missing values (NaN, or NA in R), which are treated as gaps."
    )
    return [Check("wild values", False, detail, voids=True)]


def _is_surely_tame(columns: Floats) -> Flags:
    """A quick look at all series at once. A series with a gap never passes it.

    If a share w of the values makes up half of the squares, the kurtosis is at least 1 / 4w. A glitch makes two steps.
    """
    share = max(MOST_WILD / columns.shape[1], WILD_SHARE)

    def kurtosis(deviations: Floats) -> Floats:
        squares = deviations * deviations
        return np.asarray(row_products(squares, squares) * squares.shape[1] / squares.sum(axis=1) ** 2)

    in_levels = kurtosis(columns - columns.mean(axis=1, keepdims=True)) < 1 / (5 * share)
    return np.asarray(in_levels & (kurtosis(np.diff(columns, axis=1)) < 1 / (8 * share)))


def _wild_places(values: Floats) -> Ints:
    """Far from the series' median; or else far from both neighbours, as a glitch in a wandering series is."""
    if len(values) < 6 * MOST_WILD:
        return np.zeros(0, dtype=int)
    from_median = np.abs(values - np.median(values[:: max(len(values) // 500, 1)]))
    steps = np.diff(values)
    up, down = steps[:-1], -steps[1:]
    from_neighbours = np.pad(np.minimum(np.abs(up), np.abs(down)) * (up * down > 0), 1)
    places = _outweighing(from_median, float(from_median @ from_median))
    return places if len(places) else _outweighing(from_neighbours, float(steps @ steps) / 2)


def _outweighing(distances: Floats, total_squares: float) -> Ints:
    """The few largest distances, if they are far beyond the next one and make up most of the total squares."""
    most = max(MOST_WILD, int(WILD_SHARE * len(distances)))
    largest = np.argsort(-distances)[: most + 1]
    wild, next_largest = distances[largest[:-1]], distances[largest[1:]]
    # Where all other values are equal, the few are events, and no faults.
    ends_here = (wild > FACTOR * next_largest) & (next_largest > 0) & (2 * np.cumsum(wild**2) > total_squares)
    return np.sort(largest[: np.flatnonzero(ends_here).max(initial=-1) + 1])


def frozen_stretch(columns: Floats, rows: Ints, describe: Callable[[int], str]) -> list[Check]:
    """The longest run of rows in which no series changes, if the series otherwise change in nearly every row."""
    repeats = (columns[:, 1:] == columns[:, :-1]).all(axis=0)
    changes = np.flatnonzero(np.concatenate([[True], ~repeats, [True]]))
    lengths = np.diff(changes)
    first, length = changes[lengths.argmax()], lengths.max()
    is_long = length >= max(SHORTEST_FREEZE, LEAST_FROZEN_SHARE * len(rows))
    # Rain and counts rest at their least value.
    is_at_rest = (columns[:, first] == np.fmin.reduce(columns, axis=1)).all()
    if not is_long or is_at_rest or len(lengths) < 0.5 * (len(rows) - length):
        return []
    first_row, last_row = int(rows[first]), int(rows[first + length - 1])
    detail = (
        f"All series are frozen for {counted(last_row - first_row + 1, 'row')}, from {describe(first_row)} to "
        f"{describe(last_row)}, as when a logger repeats its last reading. Leave these rows out, or make them missing."
    )
    return [Check("frozen values", False, detail, voids=True)]


def _relative(values: Floats) -> Floats:
    sizes = np.abs(values)
    return np.asarray(sizes / np.maximum(np.partition(sizes, -RANK)[:, -RANK, None], 1e-30))


def extreme_rows(values: Floats, partial: Floats, rows: Ints, describe: Callable[[int], str]) -> list[Check]:
    """From the innovations, and the part of each that the others leave. One large shock may reach all of the first."""
    count = len(values)
    needed = int(np.ceil(MOST_SERIES * count))

    def in_most_series(is_large: Flags) -> Flags:
        return np.asarray(np.count_nonzero(is_large, axis=0) >= needed)

    is_short = values.shape[1] < 4 * RANK
    if is_short or not in_most_series(np.abs(values) > ROW_FACTOR).any():
        return []
    sizes = _relative(values)
    is_extreme = in_most_series(sizes > ROW_FACTOR)
    if not is_extreme.any():
        return []
    has_several_shocks = np.count_nonzero(_relative(partial) > 1.2, axis=0) >= max(count // 2, 2)
    if not (is_extreme & has_several_shocks).any():
        return []
    named = rows[in_most_series(sizes > 0.8 * ROW_FACTOR)]
    detail = (
        f"All series are extreme at once in {listed(describe(int(row)) for row in named)}. So few rows can make "
        "edges by themselves. To leave them out, set their values to missing (NaN, or NA in R), which makes them a gap."
    )
    return [Check("extreme rows", False, detail, voids=True)]

"""Values that were not measured: codes for missing, frozen stretches, filled gaps and wild values.

Each becomes a gap if the values prove the fault:

    a code            It lies apart from all other values, and is written like one or stands in several series.
    frozen values     A series that otherwise changes from row to row repeats one value for long. That value is not
                      its floor or its ceiling, nor one to which it returns.
    interpolation     Values lie on a line between their neighbours, in a series that is otherwise rough.
    a wild value      It lies far beyond all others, and nothing follows from it: the series is back at once, and no
                      other series moves, neither then nor on average around all such values. Otherwise it is an
                      event, such as a flood, and stays.

Where they only suggest it, the gaps make a second fit. That is so for any other repeated far value, for wild values
in several series at once, and for values that repeat the one before. A series that is filled in between evenly spaced
measurements sets the time step of all.

Short data are judged whole. Of long data, one pass finds the blocks that differ from the sample, and those are judged.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Hashable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ...base.arrays import ROWS_AT_A_TIME, Flags, Floats, Ints, row_products
from ...base.blocks import Block, Terms, Window
from ...base.p_values import critical_value
from ...base.passes import Job, Source, Sums
from ...base.phrases import argument, counted, listed, quoted, setting
from ...base.sample import Sample
from ...data.tables.codes import code_text, code_words, repeated_far_value, written_codes
from ...data.tables.series import CheckedSeries, with_gaps
from ...data.times.steps import as_numbers, checked_every, mostly_equal, step_of
from .check import LEAST_SIZE, LEVEL, Check, Mend

MAKE_MISSING = "replace them by missing values (NaN, or NA in R), which are treated as gaps."
# So many values may be wild, or this share of them if that is more. Still more are the series' own heavy tail.
MOST_WILD, WILD_SHARE = 5, 0.02
# A wild value lies this many times as far out as the next one that is not wild. A heavy tail rarely has such a gap.
FACTOR = 2.5
EVENT_REACH = 16  # so many rows before and after far values, other series are searched for their causes and effects
EVENT_WIDTHS = (1, 8)  # of the means in which a quick and a slow response show
# A shorter freeze and fewer filled values hardly move a coefficient, and rounded values show them by chance.
FEWEST_FILLED = 10


@dataclass(frozen=True)
class ValueFault:
    check: str
    words: str  # what the values do
    is_proved: bool


CODE = ValueFault("missing code", "", True)
REPEATED = ValueFault("missing code", "are {value}, far from all others, as a code for missing is", False)
FROZEN = ValueFault("frozen values", "are frozen, as when a logger repeats its last reading", True)
ON_LINES = ValueFault("interpolation", "lie on a straight line between their neighbours", True)
CARRIED = ValueFault("interpolation", "repeat the one before, as when the last reading is carried forward", False)
WILD = ValueFault("wild values", "lie far beyond all others, and nothing follows from them", True)
SHARED_WILD = ValueFault("wild values", "lie far beyond all others", False)
Judged = Callable[[ValueFault, Ints], Flags]  # which of the rows that seem to have a fault count as faulty
OF_THE_VALUES = {fault.check for fault in (CODE, FROZEN, ON_LINES, WILD)}


def unmeasured(
    series: CheckedSeries,
    sample: Sample,
    planned: Collection[Hashable],
    has_a_step: bool,
    scans: bool = True,
    is_judged: Judged | None = None,
    seeks_leads: bool = True,
) -> list[Check]:
    """One check for each fault and column. `planned` series may follow a schedule, as the covariates may.

    Without `scans`, long data whose sample shows no fault get no pass.
    """
    is_planned = np.array([name in planned or name in series.covariates for name in series.columns])
    codes: dict[int, set[float]] = defaultdict(set)
    found = {key: [rows] for key, rows in faults_in(sample.values, is_planned, codes)}
    if len(sample.rows) < series.source.layout.n_rows and (scans or found):
        blocks, found = _blocks_to_judge(series.source, sample, all_of_them=bool(found)), {}
        for low, high in blocks:
            for key, rows in faults_in(series.source.read([(low, high)]), is_planned, codes):
                found.setdefault(key, []).append(low + rows)
    checks, measured_slowly = [], {}
    for (fault, place), parts in found.items():
        rows = np.unique(np.concatenate(parts))
        if len(rows := rows[is_judged(fault, rows)] if is_judged else rows):
            checks.append(_check(series, fault, place, rows, sorted(codes[place]), has_a_step))
            if _is_slower(series, fault, rows) and checks[-1].repair:
                measured_slowly[place] = rows
    quick = [place for place in np.flatnonzero(~is_planned).tolist() if place not in measured_slowly]
    if seeks_leads and measured_slowly and quick:
        checks.append(_means_may_lead(series, quick, *measured_slowly.popitem()))
    return checks


def _is_slower(series: CheckedSeries, fault: ValueFault, rows: Ints) -> bool:
    """Whether so many values are filled in that the series is measured more slowly than the rows come."""
    return fault.check == "interpolation" and len(rows) > 0.45 * series.source.layout.n_rows


def _means_may_lead(series: CheckedSeries, quick: list[int], slow: int, filled: Ints) -> Check:
    """Means give the better sizes. But a second fit must support the edges, with all series read at the same times."""
    name = quoted(series.columns[slow])
    detail = (
        f"The other series' means over a time step hold values between the measurements of {name}, which can turn an "
        f"edge round. Name what nothing else causes in {argument('inputs')}."
    )
    gaps = partial(with_gaps, rows_by_column=dict.fromkeys(quick, filled))
    repair = Mend(f"all are read at the times of {name}", change=gaps, is_proved=False, only_for_time_order=True)
    return Check("interpolation", False, detail, voids=True, repair=repair)


def _blocks_to_judge(source: Source, sample: Sample, all_of_them: bool) -> list[tuple[int, int]]:
    """Those that reach far beyond the sample's values, or have many more values on a line with their neighbours."""
    few = (sample.values[: 2**11] - sample.centre) * sample.scale
    bends = np.abs(np.diff(few, 2, axis=0))
    reach = 2 * FACTOR * np.fmax.reduce(np.abs(few), initial=0)
    straight = 1e-3 * np.nansum(bends, axis=0) / len(bends)
    usual_share = (bends <= straight).mean(axis=0)

    def judge(block: Block) -> Sums:
        before, now, after = block.slots[:, :, ::16]  # a stretch that matters shows in every sixteenth row
        is_straight = (np.abs(before - 2 * now + after) <= straight[:, None]) & block.usable(0)[::16]
        is_filled = is_straight.sum(axis=1) > 2 * usual_share * now.shape[1] + FEWEST_FILLED
        is_far = np.maximum(block.data.max(axis=1), -block.data.min(axis=1)) > reach
        return {"blocks": [(block.start, block.start + block.length)] * bool(all_of_them or (is_filled | is_far).any())}

    window = Window(Terms(len(sample.centre)), 2, 0, sample.centre, sample.scale)
    blocks = source.total(Job(window, judge))["blocks"]
    # A block is judged with some rows on either side, which a fault at its end needs for comparison.
    margin = window.block_length // 8
    return [(max(low - margin, 0), min(high + margin, source.layout.n_rows)) for low, high in blocks]


def faults_in(
    values: Any, is_planned: Flags, codes: dict[int, set[float]]
) -> Iterator[tuple[tuple[ValueFault, int], Ints]]:
    """Each fault with its column, and its rows. `codes` gathers those that earlier rows have proved."""
    columns = np.array(values.T, dtype=float, order="C")
    columns[np.isinf(columns)] = np.nan  # the fit refuses these, with their rows
    if columns.shape[1] < 3 * FEWEST_FILLED:
        return
    for find in (partial(_codes, codes=codes), _frozen, _filled, partial(_far_values, codes=codes)):
        with np.errstate(all="ignore"):
            found = list(find(columns, is_planned))
        for fault, place, is_faulty in found:
            if is_faulty.any():
                columns[place, is_faulty] = np.nan
                yield (fault, place), np.flatnonzero(is_faulty)


Found = Iterator[tuple[ValueFault, int, Flags]]


def _codes(columns: Floats, _: Flags, codes: dict[int, set[float]]) -> Found:
    for place, column in enumerate(columns):
        codes[place].update(written_codes(column))
        if codes[place]:
            yield CODE, place, np.isin(column, list(codes[place]))


def runs_of(flags: Flags) -> tuple[Ints, Ints]:
    """The first place of each run of true values, and the place after its last."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return edges[::2], edges[1::2]


def _frozen(columns: Floats, is_planned: Flags) -> Found:
    """Rounded series repeat their values by chance, but then not all at once."""
    repeats = columns[:, 1:] == columns[:, :-1]
    outcomes = np.flatnonzero(~is_planned)
    for place in outcomes[repeats[outcomes].sum(axis=1) >= FEWEST_FILLED]:
        alone, with_all = (_frozen_rows(columns[place], own) for own in (repeats[place], repeats[outcomes].all(axis=0)))
        yield FROZEN, place, alone | with_all


def _frozen_rows(values: Floats, repeats: Flags) -> Flags:
    is_frozen = np.zeros(len(values), dtype=bool)
    firsts, ends = runs_of(repeats)
    is_long = ends - firsts >= FEWEST_FILLED
    moving = values[1:][~repeats & np.isfinite(values[1:])]
    if not is_long.any() or len(moving) < 2 * FEWEST_FILLED:
        return is_frozen
    floor, ceiling = np.quantile(moving, [0.005, 0.995])
    n_visits = Counter(values[firsts[ends - firsts > 2]])
    for first, end in zip(firsts[is_long], ends[is_long], strict=True):
        beside = np.append(repeats[max(first - 2 * FEWEST_FILLED, 0) : first], repeats[end : end + 2 * FEWEST_FILLED])
        is_at_rest = not floor < values[first] < ceiling or n_visits[values[first]] > 1
        is_frozen[first + 1 : end + 1] = beside.mean() < 0.2 and not is_at_rest
    return is_frozen


def _filled(columns: Floats, is_planned: Flags) -> Found:
    steps = np.diff(columns, axis=1)
    bends = np.abs(np.diff(steps, axis=1))
    usual = np.nansum(bends, axis=1, keepdims=True) / bends.shape[1]
    is_suspect = np.count_nonzero(bends <= 0.02 * usual, axis=1) > max(0.03 * bends.shape[1], FEWEST_FILLED)
    is_suspect |= np.count_nonzero(steps == 0, axis=1) > max(0.05 * bends.shape[1], FEWEST_FILLED)
    for place in np.flatnonzero(is_suspect).tolist():
        values = columns[place]
        levels = np.unique(values[np.isfinite(values)])
        if len(levels) < min(100, len(values) / 5):
            continue
        enough = max(LEAST_SIZE * len(values), FEWEST_FILLED)
        # A gauge that gives three digits rounds its larger values more coarsely.
        rounding = max(resolution(levels), resolution(levels[len(levels) // 2 :]), _usual_spacing(values))
        on_line, n_beside_line = _on_lines(steps[place], bends[place], usual[place, 0], rounding)
        # A ramp that was planned bends little at its corners. Measured values bend about as much as they move.
        is_rough = np.nanmedian(bends[place][~on_line]) > 0.5 * np.nanmedian(np.abs(steps[place]))
        if (
            on_line.sum() > enough + 3 * n_beside_line
            and is_rough
            and not (is_planned[place] and on_line.mean() > 0.45)
        ):
            yield ON_LINES, place, np.pad(on_line, 1)
        elif not is_planned[place]:
            n_carried, n_small_moves = _carried_forward(values, levels)
            if n_carried > 2 * enough + 3 * n_small_moves:
                yield CARRIED, place, np.pad(steps[place] == 0, (1, 0))


def _on_lines(steps: Floats, bends: Floats, usual_bend: float, rounding: float) -> tuple[Flags, int]:
    """The values on a sloping line with both neighbours, and the number of those just beside one.

    Rounded values fall on a line by chance, but then singly, and about as often beside it. Filled ones come in runs.
    """
    unit = max(1.01 * rounding, 1e-4 * usual_bend)
    sizes = np.abs(steps)
    sloping = np.minimum(sizes[1:], sizes[:-1]) > 3 * unit
    on_line = sloping & (bends <= unit)
    beside_line = sloping & (bends > unit) & (bends <= 3 * unit)
    # From this share of the usual bend on, rounding alone puts single values on a line.
    if rounding > 0.002 * usual_bend:
        on_line &= np.convolve(on_line, [1, 1, 0, 1, 1], mode="same") > 0
    return on_line, int(beside_line.sum())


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
    is_favoured = has_both and of_repeated.mean() > of_others.mean() + np.log(1.5)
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


def resolution(distinct: Floats) -> float:
    """The step to which sorted values were rounded, or 0."""
    apart = np.diff(distinct)
    apart = apart[apart > 1e-9 * (distinct[-1] - distinct[0])]
    step = apart.min(initial=np.inf)
    multiples = apart / step
    off_the_grid = np.abs(multiples - np.rint(multiples))
    return float(step) if len(apart) and off_the_grid.max() < 0.01 else 0.0


def _far_values(columns: Floats, is_planned: Flags, codes: dict[int, set[float]]) -> Found:
    """Those of a planned series with few levels are its rare settings.

    A far value that two series repeat is a code, unless it is zero.
    """
    suspects: dict[int, float] = {}
    wild, repeated = np.zeros((2, *columns.shape), dtype=bool)
    is_tame = _is_surely_tame(columns)
    for place, values in enumerate(columns):
        known = np.flatnonzero(np.isfinite(values))
        has_few_settings = is_planned[place] and len(np.unique(values[known])) <= 2 * FEWEST_FILLED
        if len(known) < 6 * MOST_WILD or has_few_settings:
            continue
        if not is_tame[place]:
            wild[place, known] = _wild_among(values[known])
        if (value := repeated_far_value(values)) is not None:
            repeated[place], suspects[place] = values == value, value
    # A code may well follow the other series, as when a sensor fails in storms. So it is never an event on average.
    wild &= repeated | ~_are_events(columns, wild & ~repeated)[:, None]
    is_far = (wild | repeated).any(axis=1)
    if not is_far.any():
        return
    moves, n_sharing = _moves(columns), Counter(suspects.values())
    for place in np.flatnonzero(is_far).tolist():
        # Beside a value that is a hundred times too far out, a move of a few standard deviations is no response.
        is_moving = moves > np.maximum(moves[place] / 10, 2)
        # Nor is a series alone if another is far out at one and the same distance from most of its own far values.
        times = np.flatnonzero(wild[place] & ~repeated[place])
        n_together = _around(wild, times).sum(axis=2).max(axis=1)
        is_moving[np.ix_(n_together >= max(len(times) / 2, 3), times)] = True
        is_moving[place] = False
        is_an_event, is_alone = is_moving[~is_far | is_planned].any(axis=0), ~is_moving.any(axis=0)
        if suspects.get(place) and n_sharing[suspects[place]] > 1:
            codes[place].add(suspects[place])
            yield CODE, place, repeated[place]
            wild[place] &= ~repeated[place]
        elif place in suspects and is_an_event[repeated[place]].mean() < 0.5:
            yield REPEATED, place, repeated[place] & ~(wild[place] & is_alone)
        yield WILD, place, wild[place] & is_alone
        yield SHARED_WILD, place, wild[place] & ~(repeated[place] | is_alone | is_an_event | is_planned[place])


def _around(columns: Any, times: Ints) -> Any:
    """As series × lag × time. Beyond the data the values are zero."""
    rows = times + np.arange(-EVENT_REACH, EVENT_REACH + 1)[:, None]
    return columns.take(rows, axis=1, mode="clip") * ((rows >= 0) & (rows < columns.shape[1]))


def _scores_of_innovations(columns: Floats) -> Floats:
    """Φ⁻¹(rank / T) of x[t] − ρ·x[t − 1], for each series' autocorrelation ρ. The first of the T rows gets zero."""
    from scipy.stats import rankdata

    centred = np.nan_to_num(columns - columns.mean(axis=1, keepdims=True))
    own_lag = row_products(centred[:, 1:], centred[:, :-1]) / (row_products(centred, centred) + 1e-300)
    innovations = centred[:, 1:] - own_lag[:, None] * centred[:, :-1]
    scores = ndtri(rankdata(innovations, axis=1) / columns.shape[1])
    scores -= scores.mean(axis=1, keepdims=True)  # which ties have shifted
    return np.pad(scores, ((0, 0), (1, 0)))


def _are_events(columns: Floats, is_far: Flags) -> Flags:
    """For each series, whether some series moves with its far values on average, as sales follow promotions.

    The far values are replaced by those before them, and each series' innovations u by their normal scores. For n far
    values at the times t with the signs s, Σ s·u[t + k] / √n is then standard normal at each lag k if they are faults.
    A slow response shows better in the means of u over some rows, whose overlap then counts in the variance.
    """
    from scipy.ndimage import uniform_filter1d

    candidates, found = np.flatnonzero(is_far.sum(axis=1) > 1), np.zeros(len(columns), dtype=bool)
    if not len(candidates):
        return found
    tame = pd.DataFrame(np.where(is_far, np.nan, columns).T).ffill().bfill().to_numpy().T
    scores = _scores_of_innovations(tame)
    for width in EVENT_WIDTHS:
        means = uniform_filter1d(scores, width, mode="constant")
        means /= means.std(axis=1, keepdims=True) + 1e-300
        for place in candidates:
            times = np.flatnonzero(is_far[place])
            signs = np.where(is_far[place], np.sign(columns[place] - tame[place]), 0)
            variance = width * (uniform_filter1d(signs, width, mode="constant") ** 2).sum()
            z_values = _around(means, times) @ signs[times] / np.sqrt(variance)
            z_values[place, EVENT_REACH] = 0  # these are the replaced values themselves
            found[place] |= np.abs(z_values).max() > critical_value(LEVEL / len(EVENT_WIDTHS) / z_values.size)
    return found


def _moves(columns: Floats) -> Floats:
    """Each column's largest step from one row before a time to three after it.

    Its unit is the step that one in twenty exceeds. A series that seldom changes has a tiny one.
    """
    from scipy.ndimage import maximum_filter1d

    steps = np.nan_to_num(np.abs(np.diff(columns, axis=1, prepend=columns[:, :1])))
    unit = np.maximum(np.quantile(steps, 0.95, axis=1), 1e-9 * steps.max(axis=1) + 1e-300)
    return np.asarray(maximum_filter1d(steps / unit[:, None], 5, axis=1, origin=-1))


def _is_surely_tame(columns: Floats) -> Flags:
    """A quick look at all series at once. A series with a gap never passes it.

    The step to a wild value is several times the largest of the usual ones, and so is beyond five standard deviations.
    """
    squares = np.diff(columns, axis=1) ** 2
    return np.asarray(squares.max(axis=1) < 25 * squares.mean(axis=1))


def _wild_among(values: Floats) -> Flags:
    """Far from the series' median; or else far from both neighbours, as a glitch in a wandering series is.

    A run of them must be short, and must not fade, as the series is back at once after a fault.
    """
    from_median = np.abs(values - np.median(values[:: max(len(values) // 500, 1)]))
    steps = np.diff(values)
    up, down = steps[:-1], -steps[1:]
    from_neighbours = np.pad(np.minimum(np.abs(up), np.abs(down)) * (up * down > 0), 1)
    # The peak of an event has steep flanks beyond its neighbours too, as the deaths of a heat wave do.
    beyond = np.pad(np.abs(steps), 2)
    from_neighbours *= from_neighbours > 2 * np.maximum(beyond[:-3], beyond[3:])
    is_wild = _outweighing(from_median)
    if not is_wild.any():
        return _outweighing(from_neighbours, np.quantile(np.abs(steps), 1 - 3 * WILD_SHARE))
    for first, end in zip(*runs_of(is_wild), strict=True):
        is_wild[first:end] = (
            end - first <= MOST_WILD and from_median[first:end].min() > from_median[first:end].max() / 2
        )
    return is_wild


def _outweighing(distances: Floats, usual: float = 0) -> Flags:
    """The few largest distances, if they are far beyond the next one and the `usual` one."""
    most = max(MOST_WILD, int(WILD_SHARE * len(distances)))
    largest = np.sort(distances)[-most - 1 :]
    # Where all other values are equal, the few are events, and no faults.
    is_a_leap = (largest[1:] > FACTOR * np.maximum(largest[:-1], usual)) & (largest[:-1] > 0)
    return distances >= largest[1:][is_a_leap].min(initial=np.inf)


def _check(
    series: CheckedSeries, fault: ValueFault, place: int, rows: Ints, codes: list[float], has_a_step: bool
) -> Check:
    name = series.columns[place]
    found = code_words(name, codes, len(rows))
    if fault is not CODE:
        words = fault.words.format(value=code_text(float(series.source.read([(rows[0], rows[0] + 1)])[0, place])))
        found = f"{counted(len(rows), 'value')} of {quoted(name)} {_agreeing(words, len(rows))}"
    if fault.check == "wild values":
        found += f" (in {listed((series.describe_row(int(row)) for row in rows[: MOST_WILD + 1]), most=MOST_WILD)})"
    elif fault is FROZEN:
        found += f" (from {series.describe_row(int(rows[0]))} on)"
    gaps = partial(with_gaps, rows_by_column={place: rows})
    note = f"{found}, and {_agreeing('count', len(rows))} as missing"
    repair: Mend | None = Mend(note, [name], gaps, is_proved=fault.is_proved)
    remedy = f"If they were not measured, {MAKE_MISSING}"
    if _is_slower(series, fault, rows):
        step, is_even = _step_between(series, rows)
        remedy = f"Set {setting('every', step)}, the step at which it seems to be measured."
        note = f"{note}. It is measured more slowly, so all series are averaged with {setting('every', step)}"
        if has_a_step:
            repair = repair if fault.is_proved else None
        else:
            repair = Mend(note, [name], gaps, {"every": checked_every(step), "is_averaged": False}) if is_even else None
    detail = f"{found[0].upper()}{found[1:]}. Such values hide true edges and make false ones. {remedy}"
    return Check(fault.check, False, detail, voids=True, repair=repair)


def _agreeing(words: str, count: int) -> str:
    """`words` begin with a verb in the plural."""
    verb, _, rest = words.partition(" ")
    return words if count > 1 else f"{'is' if verb == 'are' else verb + 's'} {rest}".strip().replace("them", "it")


def _step_between(series: CheckedSeries, filled: Ints) -> tuple[float | str, bool]:
    """The step between the rows that were measured, and whether most of many such steps are of that length."""
    rows = np.arange(min(series.source.layout.n_rows, ROWS_AT_A_TIME))
    measured = np.setdiff1d(rows, filled)
    times = series.times(measured) if series.timeline.time_at else None
    times = None if times is None or times.nlevels > 1 else times
    apart = np.diff(measured if times is None else as_numbers(times))
    usual = float(np.quantile(apart, 0.5, method="lower"))
    is_even = len(apart) >= 5 * FEWEST_FILLED and mostly_equal(apart, usual)
    return step_of(usual, times), bool(is_even and np.median(np.diff(measured)) > 1)

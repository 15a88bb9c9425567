"""Whether a column tells the time or counts rows.

A name only nominates a column. Its values decide: they may prove that it counts like a clock, or only raise the
suspicion.
"""

import re
from collections.abc import Hashable
from functools import lru_cache

import numpy as np

from ...base.arrays import Floats, Ints

PLAIN_WORDS = frozenset({"t", "time", "times", "timestamp", "datetime", "date", "dates", "datum", "zeit", "uhrzeit"})
CYCLIC_WORDS = frozenset({"quarter", "month", "week", "day", "hour", "minute", "second"})
TIME_WORDS = (
    PLAIN_WORDS
    | CYCLIC_WORDS
    | frozenset("epoch period step frame tick sample obs year yr jahr seconds yyyymm yyyymmdd yyyymmddhh".split())
)
# Beside a word of time these leave its meaning as it is, whereas "to expiry" or "total" do not.
_NEUTRAL_WORDS = frozenset(
    "s sec secs ms us ns min minutes h hours d days years in of elapsed local utc gmt unix gps sim stamp no nr num "
    "number index calendar fiscal trading decimal".split()
)
UNITS_BELOW_A_DAY = frozenset("s sec secs second seconds ms us ns min minute minutes h hour hours".split())
_ID_WORDS = frozenset({"id", "ids", "idx", "uid"})
_RANK_WORDS = frozenset({"rank", "key", "code"})
_UNIT_WORDS = frozenset(
    "id subject subj participant person patient unit site station firm country session run group animal".split()
)
PART_NAMES = {
    "year": "year yr yy yyyy jahr",
    "quarter": "quarter qtr quartal",
    "month": "month mnth mon mo mm monat",
    "week": "week wk woche",
    "day of year": "doy yday dayofyear day_of_year jday",
    "day": "day dy dd da tag",
    "hour": "hour hr hh stunde",
    "minute": "minute min mn mi",
    "second": "second sec ss",
}
_PARTS = {name: part for part, names in PART_NAMES.items() for name in names.split()}


@lru_cache(maxsize=4096)
def words_of(name: Hashable) -> frozenset[str]:
    """Split at anything but letters, and before the capitals of camelCase."""
    if not isinstance(name, str):
        return frozenset()
    spaced = re.sub("(?<=[a-z])(?=[A-Z])", " ", name)
    return frozenset(re.findall("[a-z]+", spaced.lower()))


def has_time_name(name: Hashable) -> bool:
    """Whether a word of time is in it, as in `year` and in `time_to_expiry`."""
    words = words_of(name)
    return bool(words & TIME_WORDS) and not words & (_ID_WORDS | _RANK_WORDS)


def names_only_time(name: Hashable) -> bool:
    """Whether it says nothing else: `year` and `Time (s)`, but not `time_to_expiry`."""
    return has_time_name(name) and words_of(name) <= TIME_WORDS | _NEUTRAL_WORDS


def is_plainly_time(name: Hashable) -> bool:
    return isinstance(name, str) and name.lower() in ("time", "timestamp", "datetime", "date", "zeit", "uhrzeit")


def has_id_name(name: Hashable) -> bool:
    return bool(words_of(name) & _ID_WORDS)


def has_unit_name(name: Hashable) -> bool:
    """Whether it is named like a column that tells recordings apart."""
    return bool(words_of(name) & _UNIT_WORDS)


def part_of(name: Hashable) -> str | None:
    """The part of a date that it is named like."""
    return _PARTS.get(str(name).lower().lstrip("#").strip())


FEWEST_ROWS = 8
# Seconds since 1970 from 1979 to 2065, which are also counted in thousandths and below.
FIRST_EPOCH, LAST_EPOCH = 3e8, 3e9
EPOCH_UNITS = (1, 1e3, 1e6, 1e9)
# The seconds that loggers are set to.
CLOCK_STEPS = np.array([0.001, 0.01, 0.02, 0.05, 0.1, 0.2, 0.25, 0.5, 1, 2, 5, 10, 15, 20, 30])
CLOCK_STEPS = np.concatenate([CLOCK_STEPS, 60 * CLOCK_STEPS[-7:], 3600 * np.array([1, 2, 3, 4, 6, 12, 24])])


def even_share(steps: Floats, tolerance: float = 0.02) -> float:
    """The share of the steps that are near their median. It is 0 if the median is."""
    usual = float(np.median(steps)) if len(steps) else 0.0
    if not usual:
        return 0.0
    return float(np.mean(np.abs(steps - usual) <= tolerance * abs(usual)))


def is_whole(values: Floats) -> bool:
    return bool((np.rint(values) == values).all())


def runs_one_way(values: Floats) -> bool:
    steps = np.diff(values)
    never_falls = (steps >= 0).all()
    return bool(steps.any() and (never_falls or (steps <= 0).all()))


def are_years(ordered: Floats) -> bool:
    """Whole years that follow each other, or evenly spaced fractions of years."""
    if not (ordered.min() > 1500 and ordered.max() < 2200):
        return False
    steps = np.abs(np.diff(ordered))
    if is_whole(ordered):
        rises = steps[steps > 0]
        return even_share(rises) >= 0.7 and bool(np.median(steps) <= 1)
    return bool(np.median(steps) <= 1) and even_share(steps, 0.15) > 0.9


def epoch_unit(values: Floats) -> float | None:
    """Their number to a second, if the values lie where the seconds since 1970 do."""
    if not is_whole(values) or np.ptp(values) >= 0.5 * values.min():
        return None
    fitting = (unit for unit in EPOCH_UNITS if FIRST_EPOCH * unit < values.min() and values.max() < LAST_EPOCH * unit)
    return next(fitting, None)


def is_dated(name: Hashable, ordered: Floats) -> bool:
    """Whether numbers that run one way are years, or seconds since 1970.

    A count of bytes may lie where those seconds do. So without a name for them, they must step as a clock does.
    """
    if are_years(ordered):
        return True
    unit = epoch_unit(ordered)
    if unit is None:
        return False
    if has_time_name(name):
        return True
    steps = np.abs(np.diff(ordered)) / unit
    is_set = np.isclose(np.median(steps), CLOCK_STEPS, rtol=0.02).any() and even_share(steps, 0.25) >= 0.9
    return bool(is_set) or even_share(steps) >= 0.6


def is_counter(name: Hashable, values: Floats) -> bool:
    """Whether the values prove a counter or a time: in order, reversed, shuffled, or starting again as months do."""
    values = values[np.isfinite(values)]
    if len(values) < FEWEST_ROWS:
        return False
    steps = np.diff(values)
    one_way = runs_one_way(values)
    if one_way and is_dated(name, values):
        return True
    named = names_only_time(name)
    enough = 0.7 if named or (one_way and is_whole(values)) else 0.9
    if max(even_share(steps), even_share(np.diff(np.sort(values)))) >= enough:
        return True
    if has_time_name(name) and one_way and even_share(steps, 0.1) >= 0.9:
        return True
    return bool(named or part_of(name)) and _counts_slowly(values)


def _counts_slowly(values: Floats) -> bool:
    """As the day does in hourly rows: it stays for about equally many rows, and moves on by one or starts again."""
    steps = np.diff(values)
    moves = np.flatnonzero(steps)
    if not len(moves) or not is_whole(values):
        return False
    direction = np.sign(np.median(steps[moves]))
    counts_by_one = np.mean(steps[moves] == direction) >= 0.75
    if len(moves) < 3:  # a dummy for "after" moves once too, but from 0
        return bool(counts_by_one and values.min() > 0)
    return bool(counts_by_one and even_share(np.diff(moves), 0.2) >= 0.7)


def looks_like_clock(name: Hashable, values: Floats) -> bool:
    """A suspicion, which is enough for a warning and for nothing more."""
    values = values[np.isfinite(values)]
    if len(values) < FEWEST_ROWS:
        return False
    named = has_time_name(name) or bool(re.fullmatch(r"row|index|unnamed: \d+", str(name).lower()))
    if runs_one_way(values) and (named or epoch_unit(values) is not None):
        return True
    return is_counter("time" if named else name, values)


def is_progression(values: Floats, rows: Ints) -> bool:
    """Whether the values, which stand in the given rows, change by the same step in every row."""
    steps = np.diff(values) / np.diff(rows)
    differences = np.abs(steps - steps[0])
    return steps[0] != 0 and bool((differences <= 1e-6 * abs(steps[0])).all())


def clock_columns(names: list[Hashable], values: Floats) -> list[int]:
    """The columns of a table that `looks_like_clock`. A look at the first rows spares most of them the full test."""
    head = values[:32]
    with np.errstate(invalid="ignore", over="ignore"):
        steps = np.diff(head, axis=0)
        drifting = np.abs(np.sign(steps).sum(axis=0)) >= 0.7 * len(steps)
        are_whole = (head % 1 == 0).all(axis=0)
        suspects = drifting | are_whole | np.array([has_time_name(name) for name in names])
    return [int(i) for i in np.flatnonzero(suspects) if looks_like_clock(names[i], values[:8192, i])]

"""What a column's name hints at. A name only nominates a column: its values decide."""

import re
from collections.abc import Hashable
from functools import lru_cache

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

"""Dates written as text, parsed a whole column at a time."""

import re
import unicodedata
from collections.abc import Callable, Hashable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...base.arrays import ROWS_AT_A_TIME, Floats
from ...base.errors import DataError
from ...base.phrases import argument, quoted
from .calendar import ZONES, dates_of, week_start

_SECONDS = r"(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?"
_CLOCK = rf"(?P<hour>\d{{1,2}})(?P<mark>[:.])(?P<minute>\d\d)(?:(?P=mark){_SECONDS})?(?: ?(?P<half>[ap])\.?m\.?)?"
_OFFSET = r"(?P<sign>[+-])(?P<zone_hour>\d\d?)(?::?(?P<zone_minute>\d\d))?"
_ZONE = rf"(?: ?(?P<zone>z|utc|gmt|[a-z]{{1,3}}t|me?s?z))?(?: ?{_OFFSET})?"
_TIME = rf"(?:(?:t|_|,? +){_CLOCK}{_ZONE})?"
_HOUR = rf"(?:t|_|,? +)(?P<hour>\d\d?)(?: ?(?P<half>[ap])\.?m\.?| ?h| uhr)?{_ZONE}"
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_NAME = rf"(?P<name>{'|'.join(MONTHS)})[a-z]*\.?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_YEAR, _ANY_YEAR = r"(?P<year>\d{4})", r"(?P<year>\d{4}|\d\d)"
_MONTH, _DAY = r"(?P<month>\d\d?)", r"(?P<day>\d\d?)"
# In `a` and `b`, only the whole column tells the day from the month.
_FORMS = [
    re.compile(pattern, re.ASCII)
    for pattern in (
        rf"{_YEAR}[-/.]{_MONTH}[-/.]{_DAY}{_TIME}",
        rf"{_WEEKDAY}(?P<a>\d\d?)[-/.](?P<b>\d\d?)[-/.]{_ANY_YEAR}{_TIME}",
        rf"{_YEAR}[-/.]{_MONTH}[-/.]{_DAY}{_HOUR}",
        rf"{_WEEKDAY}(?P<a>\d\d?)[-/.](?P<b>\d\d?)[-/.]{_ANY_YEAR}{_HOUR}",
        rf"{_WEEKDAY}{_NAME}[- ]{_DAY},?[- ]{_YEAR}{_HOUR}",
        *(rf"(?P<a>\d\d)[ |](?P<b>\d\d)[ |]{_YEAR}{end}" for end in (_TIME, _HOUR)),
        *(rf"{_YEAR}[ |m](?P<month>\d\d)[ |d](?P<day>\d\d){end}" for end in (_TIME, _HOUR)),
        rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d)(?:[:t_ ]|(?=\d\d:))"
        rf"(?P<hour>\d\d):?(?P<minute>\d\d)(?::?{_SECONDS})?{_ZONE}",
        rf"{_YEAR}(?:[-/]| ?m|-m){_MONTH}",
        rf"{_MONTH}[-/]{_YEAR}",
        rf"{_YEAR}[-/: ]?q(?P<quarter>\d)",
        rf"q(?P<quarter>\d)[-/ ]?{_YEAR}",
        rf"{_YEAR}-?w(?P<week>\d\d?)",
        rf"{_WEEKDAY}{_DAY}\.?[- ]?{_NAME},?[- ]?{_ANY_YEAR}{_TIME}",
        rf"{_WEEKDAY}{_NAME}[- ]{_DAY},?[- ]{_ANY_YEAR}{_TIME}",
        rf"{_WEEKDAY}{_NAME} +{_DAY} {_CLOCK}{_ZONE} {_YEAR}",
        rf"{_NAME}[- ]?{_ANY_YEAR}",
        rf"{_YEAR}[-/ ]?{_NAME}(?:[-/ ]?{_DAY}{_TIME})?",
        rf"(?P<minus>-)?(?P<hour>\d{{1,6}}):(?P<minute>\d\d)(?::{_SECONDS})?(?: ?(?P<half>[ap])\.?m\.?)?",
    )
]
_FORMS.append(re.compile(r"(?P<hour>\d{1,6}) ?h(?:rs?|ours?)?,? ?(?P<minute>\d\d?) ?m(?:ins?)?"))
# Among such durations, some lack a part. Alone, these are numbers with a unit.
_SHORT_DURATIONS = [re.compile(r"(?P<hour>\d{1,6}) ?h(?:rs?|ours?)?"), re.compile(r"(?P<minute>\d\d?) ?m(?:ins?)?")]
# A span of time stands for its start. Each end may have a remark, such as its zone.
_REMARK = r"(?: ?\([^()]*\))?"
_SPAN = re.compile(rf"(?P<start>.+?){_REMARK}(?: (?:-|–|\?|to|bis) |(?<=\d\dz)/|(?<=:\d\d)/)(?P<end>.+?){_REMARK}")
# Hours east of Greenwich. Any other abbreviation is read only if the whole column has that one, as local time.
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "mez": 1, "mesz": 2}
_ZONES |= {"eet": 2, "eest": 3, "est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
_ZONES |= {"aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13}
_LONGEST = 96


def looks_like_date(text: str) -> bool:
    return _form_of(text.strip().lower(), _FORMS) is not None


def _form_of(text: str, forms: list[re.Pattern[str]], first: int = 0) -> re.Match[str] | None:
    """The match of the first form that fits the text from `first` on, or that fits the start of a span."""

    def match(start: int, end: int) -> re.Match[str] | None:
        return next(filter(None, (pattern.fullmatch(text, start, end) for pattern in forms)), None)

    found = match(first, len(text))
    if found is None and (span := _SPAN.fullmatch(text, first)) and match(*span.span("end")):
        return match(*span.span("start"))
    return found


def parse_dates(
    texts: Any,
    name: Hashable,
    dayfirst: bool | None = None,
    date_format: str | None = None,
    place: Callable[[int], str] = lambda row: f"row {row + 1}",
) -> pd.Index:
    """Dates, or durations if the texts are times of day. Empty texts are missing."""
    raw = texts if isinstance(texts, pd.Series) else pd.Series(texts, dtype=object)
    dates = _by_form(raw, name, dayfirst) if date_format is None else _by_format(raw, date_format)
    if date_format is not None and dates.isna().all() and _are_times_of_day(raw):
        dates = _by_form(raw, name, dayfirst)  # the format describes the column of dates beside this one
    for row in np.flatnonzero(dates.isna()).tolist():
        if raw.iloc[row].strip():
            raise DataError(
                f"Column {quoted(name)} holds dates, but {quoted(raw.iloc[row][:80])} cannot be read as one "
                f"({place(row)}). Correct it, or give the form with the argument {argument('date_format')} "
                "where the file is read, such as '%d.%m.%Y'."
            )
    return dates.rename(name)


def _are_times_of_day(texts: pd.Series) -> bool:
    return all("hour" in fields and "year" not in fields for _, fields in _fields(texts))


def _characters(texts: pd.Series) -> NDArray[np.uint8]:
    """One row of ASCII codes for each text, filled up with zeros."""
    # pandas' own strings have `__arrow_array__` too, and it imports pyarrow.
    if str(getattr(texts.dtype, "storage", "")).startswith("pyarrow"):  # no Python string need be made
        held = texts.array.__arrow_array__().combine_chunks().cast("large_string")
        ends = np.frombuffer(held.buffers()[1], np.int64)[held.offset :][: len(held) + 1]
        if 0 < ends[1] - ends[0] < _LONGEST and not np.ptp(np.diff(ends)):
            codes = np.frombuffer(held.buffers()[2], np.uint8)[ends[0] : ends[-1]]
            if codes.max() < 128:
                return codes.reshape(len(held), -1)
    plain = [text if text.isascii() else unicodedata.normalize("NFKC", text) for text in texts.tolist()]
    array = np.array([text[:_LONGEST].encode("ascii", "replace") for text in plain], dtype="S")
    return array.view(np.uint8).reshape(len(array), -1)


def _fields(texts: pd.Series) -> Iterator[tuple[Any, dict[str, Any]]]:
    """For each group of texts that differ only in their digits: its rows, and its fields.

    A pattern is matched once for a group. pandas, given the form, takes many times as long unless that is ISO's.
    """
    for start in range(0, len(texts), ROWS_AT_A_TIME):
        codes = _characters(texts.iloc[start : start + ROWS_AT_A_TIME])
        digits = codes - np.uint8(ord("0"))
        shapes = codes - digits * (digits < 10)
        groups: list[Any] = [slice(None)]
        if (shapes != shapes[0]).any():
            numbers = pd.factorize(shapes.view(f"S{shapes.shape[1]}").ravel().astype(object))[0]
            groups = np.split(np.argsort(numbers, kind="stable"), np.cumsum(np.bincount(numbers))[:-1])
        for rows in groups:
            shape = shapes[rows][0].tobytes().decode().rstrip("\0 \t").lower()
            first = len(shape) - len(shape.lstrip())
            if found := _form_of(shape, _FORMS + _SHORT_DURATIONS, first):
                own, fields = digits[rows], {key: text for key, text in found.groupdict().items() if text}
                for key, text in fields.items():
                    if text.isdigit():
                        powers = np.arange(-1, -len(text) - 1, -1)
                        weights = 10.0 ** (powers + len(text) * (key != "fraction"))
                        fields[key] = own[:, slice(*found.span(key))] @ weights
                yield slice(start, start + len(codes)) if len(groups) == 1 else start + rows, fields


def _by_form(texts: pd.Series, name: Hashable, dayfirst: bool | None) -> pd.Index:
    """Each text by the first form that fits it. A spreadsheet often holds several in one column."""
    year, first, second = np.full((3, len(texts)), np.nan, dtype=np.float32)
    seconds, offset = np.full(len(texts), np.nan), np.full(len(texts), np.nan, dtype=np.float32)
    open_order, zones = np.zeros(len(texts), dtype=bool), set()
    has_day = False
    for rows, of in _fields(texts):
        hour, minute, rest = of.get("hour", 0), of.get("minute", 0), of.get("second", 0) + of.get("fraction", 0)
        hour = hour % 12 + 12 * (of["half"] == "p") if "half" in of else hour
        valid = (minute < 60) & (rest < 61) & ((hour <= 24) | ("year" not in of))
        seconds[rows] = np.where(valid, 3600 * hour + 60 * minute + rest, np.nan)
        if "minus" in of:
            seconds[rows] *= -1
        month_of_quarter = 3 * of.get("quarter", 1) - 2
        month = MONTHS.index(of["name"]) + 1 if "name" in of else of.get("month", month_of_quarter)
        year[rows], first[rows], second[rows] = (
            of.get("year", np.nan),
            of.get("a", of.get("day", 1)),
            of.get("b", month),
        )
        open_order[rows] = "a" in of
        has_day |= "a" in of or "day" in of
        if "week" in of:
            days = week_start(of["year"], of["week"])
            is_a_week = (of["week"] >= 1) & (of["week"] <= 53)
            seconds[rows] = np.where(is_a_week, 86_400 * days, np.nan)
        if "sign" in of:
            minutes = 60 * of["zone_hour"] + of.get("zone_minute", 0)
            offset[rows] = minutes * (-1 if of["sign"] == "-" else 1)
        elif "zone" in of:
            offset[rows] = 60 * _ZONES.get(of["zone"], np.inf)
        zones.add(None if "sign" in of else of.get("zone"))
    if np.isnan(year).all():
        return _durations(seconds)

    years = _with_century(year)
    dates = dates_of(years, second, first, seconds)
    in_order = None
    if dayfirst is None and np.nanmax(year) <= 31:
        # What looks like a year of two digits may be the day.
        in_order = (
            dates_of(_with_century(first), second, year, seconds) if has_day else _yearless(second, year, seconds)
        )
        if not _beats(in_order, [dates, dates_of(years, first, second, seconds)]):
            in_order = None
    if isinstance(in_order, pd.TimedeltaIndex):
        return in_order
    if in_order is not None:
        dates = in_order
    elif open_order.any() and (dayfirst is False or (dayfirst is None and (dates.hasnans or first.max() <= 12))):
        other = dates_of(years, np.where(open_order, first, second), np.where(open_order, second, first), seconds)
        known = ~np.isnan(year)
        if dates[known].hasnans and other[known].hasnans and _are_clocks(first[known], second[known], year[known]):
            return _durations(3600.0 * first + 60 * second + year)
        if dayfirst is False or _is_better(other[known], dates[known], name):
            dates = other
    named = zones - {None, "z", "utc", "gmt"}
    return dates if len(zones - {None}) == len(named) == 1 else _in_zone(dates, offset)


def _yearless(month: Floats, day: Floats, seconds: Floats) -> pd.TimedeltaIndex:
    """Dates without a year, as the time since the first New Year. A jump of over half a year is a new one."""
    month_steps = np.nan_to_num(np.diff(month))
    year = np.concatenate([[0], np.cumsum((month_steps < -6).astype(int) - (month_steps > 6))])
    year -= year.min()
    leap_days = year[(month == 2) & (day == 29)]
    first_year = 2000 - int(leap_days[0]) if len(leap_days) else 2097  # no leap year follows that for seven years
    return dates_of(first_year + year, month, day, seconds) - dates_of([first_year])[0]


def _beats(reading: pd.Index, others: list[pd.DatetimeIndex]) -> bool:
    """Whether a reading fills its span, and shuffles the rows less than each of the others that can be read."""

    def disorder(times: pd.Index) -> int:
        steps = np.diff(times.dropna().asi8)
        return int(min((steps < 0).sum(), (steps > 0).sum()))

    apart = np.diff(np.unique(reading.dropna().asi8))
    if len(apart) < 3 or apart.mean() > 1.6 * np.median(apart):
        return False
    n_missing = reading.isna().sum()
    if n_missing > min(other.isna().sum() for other in others):
        return False
    return all(other.isna().sum() > n_missing or disorder(other) > disorder(reading) for other in others)


def _by_format(texts: pd.Series, date_format: str) -> pd.Index:
    """Of a span, the format may describe the start alone or both ends."""
    fields = re.findall("%[^%]", date_format)
    if len(set(fields)) < len(fields):
        if " - " not in date_format:
            raise DataError(
                f"The format {quoted(date_format)} names a field twice. For a span, give that of its start."
            )
        return _by_format(texts, date_format.partition(" - ")[0])
    if " - " not in date_format and len(texts) and " - " in texts.iloc[0]:
        texts = texts.str.partition(" - ")[0]
    if re.search("%[mbB]", date_format) and not re.search("%[yYG]", date_format):
        dates = pd.DatetimeIndex(pd.to_datetime("2000 " + texts, format=f"%Y {date_format}", errors="coerce"))
        seconds = (dates - dates.normalize()).total_seconds()
        return _yearless(np.asarray(dates.month, float), np.asarray(dates.day, float), np.asarray(seconds))
    return pd.Index(pd.to_datetime(texts, format=date_format, errors="coerce", utc="%z" in date_format))


def _durations(seconds: Floats) -> pd.TimedeltaIndex:
    return dates_of(1970, seconds=seconds) - dates_of([1970])[0]


def _are_clocks(hour: Floats, minute: Floats, second: Floats) -> bool:
    """Whether texts such as 18.00.00, many of which can be no date, are times of day."""
    impossible = np.mean((hour == 0) | (minute == 0) | (np.minimum(hour, minute) > 12))
    is_a_clock = hour.max() <= 24 and max(minute.max(), second.max()) < 60
    return bool(is_a_clock and impossible > 0.2)


def _is_better(month_first: pd.DatetimeIndex, day_first: pd.DatetimeIndex, name: Hashable) -> bool:
    if month_first.hasnans or day_first.hasnans or month_first.equals(day_first):
        return bool(month_first.isna().sum() < day_first.isna().sum())
    # The first days of several years' months, read the wrong way round, are twelve days of each January.
    steps = [np.diff(np.unique(dates.asi8)) for dates in (month_first, day_first)]
    one, other = (apart.max() / np.median(apart) if len(apart) > 3 else 10 for apart in steps)
    if min(one, other) < 4.2 and max(one, other) > 20:
        return bool(one < other)
    example = day_first[month_first != day_first][0]
    raise DataError(
        f"The dates in column {quoted(name)} are ambiguous: {example.day:02}/{example.month:02} may have the day or "
        f"the month first. Settle it with {argument('dayfirst')}, true or false, where the file is read."
    )


def _in_zone(local: pd.DatetimeIndex, minutes: Floats) -> pd.DatetimeIndex:
    # Midnight in whatever zone is a calendar date. In UTC it could fall on the day before, and Monday on a Sunday.
    if np.isnan(minutes).all() or local.dropna().is_normalized:
        return local
    shift = _durations(np.where(np.isnan(minutes), 0, 60.0 * minutes))
    times = (local - shift).tz_localize("UTC")
    # Offsets that change are a zone's summer time. Seasons need its hours.
    for zone in ZONES if np.nanmin(minutes) < np.nanmax(minutes) else ():
        with suppress(KeyError):  # a system without a library of zones
            if times.tz_convert(zone).tz_localize(None).equals(local):
                return times.tz_convert(zone)
    return times


def _with_century(years: Floats) -> Floats:
    """Two-digit years run on without a jump: they start after the longest stretch of unused years."""
    short = np.unique(years[years < 100])
    if not len(short):
        return years
    largest_gap = np.argmax(np.diff(short, append=short[0] + 100))
    start = short[(largest_gap + 1) % len(short)]
    first = start + (1900 if start >= 50 or start > short[0] else 2000)
    return np.where(years >= 100, years, first + (years - start) % 100)

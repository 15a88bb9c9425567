"""Dates written as text or as numbers."""

import datetime
import re
import warnings
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Floats, Ints
from ..errors import DataError
from ..phrases import quoted

_CLOCK = r"\d{1,2}:\d{2}(?::\d{2}(?:[.,]\d+)?)?(?: ?[ap]m)?"
_TIME = rf"(?:(?:t|,? +)({_CLOCK}) ?(z|utc|gmt|[+-]\d{{2}}(?::?\d{{2}})?)?)?"
_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_MONTHS = {name: str(number) for number, name in enumerate(_MONTH[1:48].split("|"), 1)}
_YEAR = r"(\d{4}|\d{2})"
# Each pattern with the meaning of its groups. In `a` and `b`, only the whole column tells the day from the month.
_FORMS = [
    (re.compile(pattern), fields.split())
    for pattern, fields in [
        (rf"(\d{{4}})[-/.](\d{{1,2}})[-/.](\d{{1,2}}){_TIME}", "year month day clock zone"),
        (rf"(\d{{1,2}})[-/.](\d{{1,2}})[-/.]{_YEAR}{_TIME}", "a b year clock zone"),
        (r"(\d{4})(?:[-/]| ?m|-m)(\d{1,2})", "year month"),
        (r"(\d{1,2})[-/](\d{4})", "month year"),
        (r"(\d{4})[-/: ]?q([1-4])", "year quarter"),
        (r"q([1-4])[-/ ]?(\d{4})", "quarter year"),
        (r"(\d{4})-?w(\d{1,2})", "year week"),
        (rf"(\d{{1,2}})\.?[- ]?{_MONTH},?[- ]?{_YEAR}{_TIME}", "day month year clock zone"),
        (rf"{_MONTH}[- ](\d{{1,2}}),?[- ]{_YEAR}{_TIME}", "month day year clock zone"),
        (rf"{_MONTH}[- ]?{_YEAR}", "month year"),
        (rf"(\d{{4}})[- ]{_MONTH}", "year month"),
        (rf"({_CLOCK})", "clock"),
    ]
]


def looks_like_date(text: str) -> bool:
    text = text.strip().lower()
    return any(pattern.fullmatch(text) for pattern, _ in _FORMS)


def parse_dates(
    texts: Sequence[str], name: Hashable, dayfirst: bool | None = None, date_format: str | None = None
) -> pd.Index:
    """Dates, or durations if the texts are times of day. Empty texts are missing."""
    raw = pd.Series(texts, dtype=object)
    given = (raw != "").to_numpy()
    if date_format is not None:
        dates = pd.to_datetime(raw.where(given), format=date_format, errors="coerce", utc="%z" in date_format)
    else:
        dates = _by_form(raw[given].str.strip().str.lower(), name, dayfirst).reindex(raw.index)
    failed = given & dates.isna().to_numpy()
    if failed.any():
        raise DataError(
            f"Column {quoted(name)} holds dates, but {quoted(raw[failed].iloc[0])} cannot be read as one. Correct it, "
            "or give the form with the argument date_format of read_series, such as '%d.%m.%Y'."
        )
    return pd.Index(dates, name=name)


def _by_form(texts: pd.Series, name: Hashable, dayfirst: bool | None) -> pd.Series:
    """Each text by the first form that fits it. A spreadsheet often holds several in one column."""
    pieces = []
    for pattern, fields in _FORMS:
        if texts.empty:
            break
        parts = texts.str.extract(f"^{pattern.pattern}$").set_axis(fields, axis=1)
        fits = parts[fields[0]].notna()
        if fits.any():
            pieces.append(parts[fits])
            texts = texts[~fits]
    if not pieces:
        return pd.Series(pd.NaT, index=texts.index)
    parts = pd.concat(pieces).reindex(columns=["year", "month", "day", "a", "b", "quarter", "week", "clock", "zone"])
    clock = _time_of_day(parts["clock"])
    if parts["year"].isna().all():
        return clock
    number = parts.drop(columns=["clock", "zone"]).apply(
        lambda part: pd.to_numeric(part.map(lambda v: _MONTHS.get(v, v)))
    )
    year = _with_century(number["year"])
    month = number["month"].fillna(3 * number["quarter"] - 2).fillna(number["week"] * 0 + 1)

    def assemble(day_field: str, month_field: str) -> pd.Series:
        day = number["day"].fillna(number[day_field]).fillna(1)
        return pd.to_datetime({"year": year, "month": month.fillna(number[month_field]), "day": day}, errors="coerce")

    dates, other = assemble("a", "b"), assemble("b", "a")
    if dayfirst is None and dates.notna().all() and other.notna().all() and not dates.equals(other):
        first, second = number.loc[dates != other, ["a", "b"]].iloc[0]
        raise DataError(
            f"The dates in column {quoted(name)} are ambiguous: {first:02.0f}/{second:02.0f} may have the day or the "
            "month first. Settle it with the argument dayfirst of read_series (--dayfirst or --no-dayfirst)."
        )
    if dayfirst is False or (dayfirst is None and other.count() > dates.count()):
        dates = other
    if number["week"].notna().any():
        monday_of_week_one = 3 - (dates + pd.Timedelta(days=3)).dt.weekday
        dates += pd.to_timedelta((monday_of_week_one + 7 * (number["week"] - 1)).fillna(0), unit="D")
    return _in_zone(dates + clock.fillna(pd.Timedelta(0)), parts["zone"])


def _time_of_day(clock: pd.Series) -> pd.Series:
    parts = clock.astype(object).fillna("").str.replace(",", ".").str.extract(r"(\d+):(\d+):?([\d.]+)? ?([ap])?")
    hours, minutes, seconds = (pd.to_numeric(parts[i]) for i in range(3))
    hours = hours.where(parts[3].isna(), hours % 12 + 12 * (parts[3] == "p"))
    return pd.to_timedelta(((3600 * hours + 60 * minutes + seconds.fillna(0)) * 1e6).round(), unit="us")


def _in_zone(times: pd.Series, zone: pd.Series) -> pd.Series:
    if zone.isna().all():
        return times
    parts = zone.astype(object).fillna("").str.extract(r"([+-])(\d\d):?(\d\d)?")
    minutes = (60 * pd.to_numeric(parts[1]).fillna(0) + pd.to_numeric(parts[2]).fillna(0)) * np.where(
        parts[0] == "-", -1, 1
    )
    # Midnight in whatever zone is a calendar date. In UTC it could fall on the day before, and Monday on a Sunday.
    if (times == times.dt.normalize()).all():
        return times
    return (times - pd.to_timedelta(minutes, unit="min")).dt.tz_localize("UTC")


def _with_century(years: pd.Series) -> pd.Series:
    """Two-digit years run on without a jump: they start after the longest stretch of unused years."""
    short = np.unique(years[years < 100])
    if not len(short):
        return years
    start = short[(np.argmax(np.diff(short, append=short[0] + 100)) + 1) % len(short)]
    first = start + (1900 if start >= 50 or start > short[0] else 2000)
    return years.where(years >= 100, first + (years - start) % 100)


def dates_of(year: Any, month: Any = 1, day: Any = 1, seconds: Any = 0) -> pd.DatetimeIndex:
    """From numbers. What is no date of the calendar is missing."""
    year, month, day, seconds = np.broadcast_arrays(
        *(np.asarray(part, dtype=float) for part in (year, month, day, seconds))
    )
    valid = (
        (year >= 1) & (year < 10_000) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31) & np.isfinite(seconds)
    )
    valid &= (np.rint(year) == year) & (np.rint(month) == month) & (np.rint(day) == day)
    months = np.where(valid, 12 * (year - 1970) + month - 1, 0).astype(np.int64)
    first = int(months.min(initial=0))
    starts = (
        np.arange(first, months.max(initial=0) + 2).astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)
    )
    days = starts[months - first] + np.where(valid, day - 1, 0).astype(np.int64)
    valid &= days < starts[months - first + 1]
    ticks = days * 86_400_000_000 + np.rint(np.where(valid, seconds, 0) * 1e6).astype(np.int64)
    return pd.DatetimeIndex(np.where(valid, ticks, np.iinfo(np.int64).min).view("datetime64[us]"))


def compact_dates(numbers: Floats | Ints) -> pd.Index | None:
    """Numbers such as 202401, 20240131 or 202401312359 as dates, if all of them are that."""
    for fields in range(1, 6) if len(numbers) and numbers[0] > 170_000 else ():
        if 1700 * 100**fields < numbers.min() and numbers.max() < 2200 * 100**fields and (numbers % 1 == 0).all():
            whole = numbers.astype(np.int64) * 100 ** (5 - fields)
            month, day, hour, minute, second = (whole // 100**place % 100 for place in range(4, -1, -1))
            dates = dates_of(whole // 100**5, month, day + (fields == 1), 3600 * hour + 60 * minute + second)
            if not dates.hasnans and hour.max() <= 24 and max(minute.max(), second.max()) < 60:
                return dates
    return None


def as_times(values: pd.Index, name: Hashable) -> pd.Index | None:
    """`values` as dates or durations; None if they are neither."""
    if isinstance(values, pd.CategoricalIndex):
        values = values.astype(object)
    if isinstance(values, pd.PeriodIndex):
        return values.to_timestamp()
    if isinstance(values, pd.DatetimeIndex | pd.TimedeltaIndex):
        return values
    if pd.api.types.is_numeric_dtype(values.dtype):
        return None
    known = values.dropna()
    if not len(known):
        return None
    first = known[0]
    if isinstance(first, str):
        texts = values.astype(object).fillna("").astype(str).tolist()
        return parse_dates(texts, name) if looks_like_date(first) else None
    if hasattr(first, "calendar") and len(known) == len(values):
        # cftime's calendars have days that ours lacks, and lack others. Durations keep their neighbours.
        origin = first.replace(year=2000, month=1, day=1, hour=0, minute=0, second=0, microsecond=0)
        return pd.TimedeltaIndex(np.array([time - origin for time in values], dtype="timedelta64[us]"))
    if isinstance(first, datetime.time):
        return parse_dates([time.isoformat() if isinstance(time, datetime.time) else "" for time in values], name)
    if hasattr(first, "toordinal") or hasattr(first, "total_seconds"):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            objects = values.astype(object)
            if hasattr(first, "total_seconds"):
                return pd.Index(pd.to_timedelta(objects))
            zone = getattr(first, "tzinfo", None)
            dates = pd.to_datetime(objects, utc=zone is not None)
            return pd.Index(dates if zone is None else dates.tz_convert(zone))
    return None


def holds_dates(values: pd.Index | pd.Series) -> bool:
    if pd.api.types.is_numeric_dtype(values.dtype):
        return False
    if values.dtype.kind in "mM" or isinstance(values.dtype, pd.PeriodDtype):
        return True
    first = next(iter(values.dropna()), None)
    return (
        looks_like_date(first)
        if isinstance(first, str)
        else hasattr(first, "toordinal") or isinstance(first, datetime.time)
    )

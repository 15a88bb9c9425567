"""Dates written as text or as numbers."""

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


def compact_dates(numbers: Floats | Ints) -> pd.Index | None:
    """Numbers such as 20240131 or 202401 as dates, if all of them are that."""
    for form, low, high in (("%Y%m%d", 1700_00_00, 2200_00_00), ("%Y%m", 1700_00, 2200_00)):
        if len(numbers) and low < numbers.min() and numbers.max() < high and (numbers % 1 == 0).all():
            dates: Any = pd.to_datetime(numbers.astype(np.int64).astype(str), format=form, errors="coerce")
            if not dates.hasnans:
                return pd.Index(dates)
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

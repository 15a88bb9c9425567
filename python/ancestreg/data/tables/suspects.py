"""What a table's other columns and labels betray: that its rows run backwards, or are several recordings."""

import re
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

from ...base.arrays import Floats
from ...base.errors import DataError
from ...base.phrases import argument, argument_with, quoted, setting
from ..times.dates import compact_dates
from ..times.names import FEWEST_ROWS, has_time_name, has_unit_name, looks_like_clock, names_only_time, runs_one_way
from ..times.timeline import Caveat
from .frames import Key, Roles

ROWS_TO_JUDGE = 8192
FIRST_ROWS = 32


def suspicions(frame: pd.DataFrame, roles: Roles) -> tuple[list[Caveat], list[str]]:
    """Caveats and notes. `frame` may be just the head of the table."""
    if len(frame) < FEWEST_ROWS:
        return [], []
    others = _other_keys(frame, roles)
    caveats = [] if roles.groups else _recordings(frame, others, roles)
    if roles.time or roles.as_they_stand or caveats:
        return caveats, []
    head = frame.iloc[:ROWS_TO_JUDGE]
    unread = unread_time(head, others, roles)
    if caveats := _falling(head, others, roles) or unread:
        return caveats, []
    index = frame.index
    if not _has_plain_index(frame) and not roles.groups and index.dtype.kind in "iu" and np.ptp(np.diff(index)):
        note = (
            "The index is out of order or has holes, but is not known to be a time, so the rows were taken as "
            "they stand. If it is the time, name it 'time'."
        )
        return [], [note]
    return [], []


def _has_plain_index(frame: pd.DataFrame) -> bool:
    return isinstance(frame.index, pd.RangeIndex) and frame.index.step > 0


def _other_keys(frame: pd.DataFrame, roles: Roles) -> list[Key]:
    labels = [] if _has_plain_index(frame) else [Key(name, level) for level, name in enumerate(frame.index.names)]
    return [key for key in (*labels, *map(Key, frame.columns)) if key not in (*roles.time, *roles.groups)]


def unread_time(frame: pd.DataFrame, keys: list[Key], roles: Roles) -> list[Caveat]:
    """No reader knows every form of date. So text with digits that differs from row to row may be one."""
    for key in keys:
        if key.level is None and (key.name in (*roles.numeric, *roles.dropped) or frame[key.name].dtype.kind != "O"):
            continue
        texts = key.of(frame).dropna()
        if texts.dtype.kind != "O" or len(texts) < FEWEST_ROWS or not isinstance(texts[0], str):
            continue
        # Dates repeat in a panel, and beside a column of hours.
        has_many_values = texts.nunique() >= (
            FEWEST_ROWS if has_time_name(key.name) or roles.groups else 0.9 * len(texts)
        )
        counts_up = (numbers := _numbers(texts)) is not None and (np.diff(numbers) > 0).all()
        if has_many_values and texts.astype(str).str.contains(r"\d").all() and not counts_up:
            found = f"{_words(key)} may be the time, but {quoted(texts[0][:40])} could not be read as a date"
            named = "" if key.name is None else f", together with {argument_with('time', key.name)}"
            remedy = (
                f"Give its form in {argument('date_format')} where the file is read{named}; or convert it to dates. If "
                f"the rows are oldest first, set {setting('time', False)}."
            )
            if _digits_fall(texts):
                raise DataError(f"{found}. Its digits fall, so the rows seem to be newest first. {remedy}")
            detail = "so the rows were taken as they stand. If they are newest first, every edge is reversed."
            return [("time order", f"{found}, {detail} {remedy}")]
    return []


def _digits_fall(texts: pd.Index) -> bool:
    """Whatever the order of a date's parts, most steps change one of them alone, and in the direction of time."""
    parts = [[float(digits) for digits in re.findall(r"\d+", str(text))] for text in texts]
    steps = [np.subtract(later, earlier) for earlier, later in pairwise(parts) if len(earlier) == len(later)]
    directions = [np.sign(step.sum()) for step in steps if np.count_nonzero(step) == 1]
    return len(directions) > 1 and bool(np.mean(directions) < -0.8)


def _numbers(values: pd.Index) -> Floats | None:
    """Text with digits, such as 'week 12', counts by these."""
    if values.dtype.kind in "fiu":
        return np.asarray(values.to_numpy(dtype=float, na_value=np.nan))
    if values.dtype.kind != "O" or not isinstance(values[0], str):
        return None
    digits = values.astype(str).str.extract(r"^\D*?(\d+(?:\.\d+)?)\D*$", expand=False)
    return None if digits.hasnans else np.asarray(digits.astype(float))


def _words(key: Key) -> str:
    return (
        f"The column {quoted(key.name)}"
        if key.level is None
        else "The index" + f" {quoted(key.name)}" * (key.name is not None)
    )


def _drifting(frame: pd.DataFrame, keys: list[Key], roles: Roles) -> Iterator[tuple[Key, Floats]]:
    """The numbers of those that may be a time. A look at the first rows spares most series the rest."""
    first = frame.iloc[:FIRST_ROWS].to_numpy()
    numeric = first.dtype.kind in "fiu" and not roles.groups
    still = (np.diff(first.astype(float), axis=0) > 0).mean(axis=0) if numeric else np.zeros(frame.shape[1])
    wandering = set(frame.columns[(still > 0.3) & (still < 0.7)])
    for key in keys:
        if (key.level is not None or key.name not in wandering) and (values := _numbers(key.of(frame))) is not None:
            yield key, values


def _falling(frame: pd.DataFrame, keys: list[Key], roles: Roles) -> list[Caveat]:
    found: dict[bool, list[Key]] = {True: [], False: []}
    order, inside = np.arange(len(frame)), np.ones(len(frame) - 1, dtype=bool)
    if roles.groups:
        recording = pd.factorize(pd.MultiIndex.from_arrays([key.of(frame) for key in roles.groups]))[0]
        order = np.argsort(recording, kind="stable")
        inside = np.diff(recording[order]) == 0
    key: Key | None
    for key, values in _drifting(frame, keys, roles):
        steps = np.diff(values[order])[inside]
        down, up = int((steps < 0).sum()), int((steps > 0).sum())
        if max(down, up) <= 2.5 * min(down, up) or max(down, up) < 3:
            continue
        strictly = max(down, up) == len(steps)
        even = np.ptp(steps) <= 0.02 * np.abs(steps).max()
        dated = compact_dates(values) is not None
        if even or dated or (strictly and key.level is not None) or looks_like_clock(key.name, values[order]):
            found[down > up].append(key)
    # A falling index is what is left when a table has been turned round to put a rising time in order.
    rising = any(has_time_name(key.name) for key in found[False])
    key = next((key for key in found[True][::-1] if not rising or has_time_name(key.name)), None)
    if key is None:
        return []
    remedy = (
        f"If it is the time, name it in {argument('time')} ({argument_with('time', key.name)}), which puts the rows in "
        f"order. If the rows are oldest first, set {setting('time', False)}."
    )
    if key.level is not None:
        remedy = (
            f"If it is the time, make it a column and name that in {argument('time')}, which puts the rows in order. "
            f"If the rows are oldest first, set {setting('time', False)}."
        )
    return [
        (
            "time order",
            f"{_words(key)} falls, so the rows may be newest first, which reverses cause and effect. {remedy}",
        )
    ]


def unit_column(frame: pd.DataFrame, roles: Roles) -> tuple[Key, int] | None:
    """A column that is named like a unit, or a level of the index, whose labels come in blocks or in turn.

    It comes with the number of its labels.
    """
    for key in [] if roles.groups else _other_keys(frame, roles):
        is_named = has_unit_name(key.name) and key.name not in roles.covariates
        if has_time_name(key.name) or not (is_named or (key.level is not None and not roles.time)):
            continue
        codes, labels = pd.factorize(key.of(frame))
        in_blocks = np.count_nonzero(np.diff(codes)) + 1 == len(labels)
        is_few = 1 < len(labels) <= len(frame) / 4
        if is_few and (in_blocks or (is_named and (codes == np.arange(len(codes)) % len(labels)).all())):
            return key, len(labels)
    return None


def _recordings(frame: pd.DataFrame, keys: list[Key], roles: Roles) -> list[Caveat]:
    if found := unit_column(frame, roles):
        key, count = found
        name = "that level" if key.name is None else "it"
        example = f" ({argument_with('groups', key.name)})" * (key.name is not None)
        detail = (
            f"{_words(key)} seems to tell {count:,} recordings apart, but the rows were taken as one. "
            f"Name {name} in {argument('groups')}{example}."
        )
        return [("groups", detail)]
    # A counter that starts again beside a clock that goes on has only wrapped round.
    clocks = (_numbers(key.of(frame)) for key in keys if names_only_time(key.name))
    if roles.time or any(values is not None and runs_one_way(values) for values in clocks):
        return []
    for key in keys:
        may_count = key.level is not None or has_time_name(key.name) or has_unit_name(key.name)
        if may_count and 1 < key.of(frame).nunique() <= len(frame) / 2 and _starts_again(key, _numbers(key.of(frame))):
            detail = (
                f"{_words(key)} starts again and again, so the table seems to hold several recordings, but the rows "
                f"were taken as one. Name a column that tells them apart in {argument('groups')}, or pass a list "
                "of tables."
            )
            return [("groups", detail)]
    return []


def _starts_again(key: Key, values: Floats | None) -> bool:
    """Months, hours and their like do that within one recording."""
    if values is None or any(
        word in str(key.name).lower() for word in ("quarter", "month", "week", "day", "hour", "minute", "second")
    ):
        return False
    steps = np.diff(values)
    falls_back = (steps < 0).any()
    if not (falls_back and (steps > 0).mean() > 0.75):
        return False
    even_share = np.mean(steps == np.median(steps))
    return bool(even_share > 0.7)

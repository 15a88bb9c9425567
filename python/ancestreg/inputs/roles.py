"""Which column of a table is what: series, covariate, time or recording."""

from collections.abc import Hashable
from dataclasses import dataclass
from numbers import Number
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..arguments import position_of, positions_of
from ..errors import DataError
from ..phrases import names_listed, quoted
from .counters import has_time_name
from .dates import looks_like_date


@dataclass(frozen=True)
class Wishes:
    """The user's arguments that name columns."""

    time: Hashable | None = None
    groups: Hashable | None = None
    covariates: Any = None
    columns: Any = None

    @property
    def plain(self) -> bool:
        return all(value is None for value in vars(self).values())


@dataclass(frozen=True)
class Key:
    """A column or an index level that orders the rows."""

    name: Hashable
    level: int | None = None  # of the index; None for a column

    def of(self, frame: pd.DataFrame) -> pd.Index:
        return pd.Index(frame[self.name]) if self.level is None else frame.index.get_level_values(self.level)


@dataclass(frozen=True)
class Roles:
    series: list[Hashable]
    covariates: list[Hashable]
    time: Key | None
    groups: Key | None

    @property
    def numeric(self) -> list[Hashable]:
        return self.series + self.covariates


def assign_roles(frame: pd.DataFrame, wishes: Wishes) -> Roles:
    """`frame` may be just the head of the table."""
    names = list(frame.columns)
    _refuse_repeated_names(names)
    levels = [Key(name, level) for level, name in enumerate(frame.index.names)]
    keys = [Key(name) for name in names] + [key for key in levels if key.name is not None]

    def named(name: Hashable | None, role: str) -> Key | None:
        return None if name is None else keys[position_of(name, [key.name for key in keys], role)]

    def chosen(wanted: Any, role: str) -> list[Hashable]:
        return [names[i] for i in positions_of(wanted, names, role)]

    groups, time = named(wishes.groups, "groups column"), named(wishes.time, "time column")
    covariates = [] if wishes.covariates is None else chosen(wishes.covariates, "covariate")
    if time is not None and time == groups:
        raise DataError(f"Column {quoted(time.name)} cannot be both time and groups. Name it in one of them.")
    if groups is not None and groups.name in covariates:
        raise DataError(f"Column {quoted(groups.name)} cannot be both groups and a covariate. Name it in one of them.")
    if time is None:
        time = _find_time(frame, [key for key in levels if key != groups], groups)
    taken = [*covariates, *(key.name for key in (time, groups) if key and key.level is None)]
    candidates = names if wishes.columns is None else chosen(wishes.columns, "column")
    return Roles([name for name in candidates if name not in taken], covariates, time, groups)


def _refuse_repeated_names(names: list[Hashable]) -> None:
    seen: dict[str, int] = {}
    for place, name in enumerate(names):
        if seen.setdefault(str(name), place) != place:
            raise DataError(
                f"The name {quoted(name)} is repeated (columns {seen[str(name)] + 1} and {place + 1}). "
                "Give each column a name of its own."
            )


def holds_dates(values: pd.Index | pd.Series) -> bool:
    if pd.api.types.is_numeric_dtype(values.dtype):
        return False
    if values.dtype.kind in "mM" or isinstance(values.dtype, pd.PeriodDtype):
        return True
    first = next(iter(values.dropna()), None)
    return looks_like_date(first) if isinstance(first, str) else hasattr(first, "toordinal")


def _find_time(frame: pd.DataFrame, levels: list[Key], groups: Key | None) -> Key | None:
    for key in levels:
        if holds_dates(key.of(frame)):
            return key
    dated = [
        Key(name)
        for name, kind in frame.dtypes.items()
        if kind.kind not in "fiub" and Key(name) != groups and holds_dates(frame[name])
    ]
    if len(dated) > 1:
        raise DataError(
            f"The columns {names_listed(key.name for key in dated)} all hold dates. "
            "Name the one that orders the rows in time, and drop the others."
        )
    counters = [key for key in levels if has_time_name(key.name) and key.of(frame).dtype.kind in "fiu"]
    return next(iter(dated + counters), None)


def numbers_of(column: pd.Series) -> NDArray[Any]:
    """A column as an array, with NaN for missing values. It is copied only if it must be converted."""
    kind = column.dtype
    if isinstance(kind, np.dtype) and kind.kind in "fiub":
        return np.asarray(column.to_numpy())
    if kind.kind in "fiub":
        return np.asarray(column.to_numpy(dtype=float, na_value=np.nan))
    known = column.dropna()
    is_plain = kind.kind == "O" and not isinstance(kind, pd.CategoricalDtype)
    odd = [value for value in known if isinstance(value, complex) or not isinstance(value, Number | np.bool_)]
    if is_plain and not odd:
        return np.asarray(column.astype(object).where(column.notna(), np.nan).to_numpy(dtype=float))
    # The value that spoils a column of numbers says more than the first one does.
    texts = pd.Series([value for value in odd if isinstance(value, str)], dtype=object)
    words = texts[pd.to_numeric(texts, errors="coerce").isna()]
    example = next(iter([*words[:1], *odd[:1], *known[:1]]), "")
    what = (
        "text"
        if isinstance(example, str)
        else "categories"
        if not odd
        else f"values of the type {type(example).__name__}"
    )
    raise DataError(
        f"Column {quoted(column.name)} is not numeric: it holds {what}, such as {quoted(example)}. "
        "Drop it or convert it "
        "to numbers; if it labels recordings or times, name it in groups or time."
    )

"""Which column of a table is what: series, covariate, time or recording."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cache, partial
from numbers import Number
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..basics.arguments import positions_of
from ..basics.phrases import quoted
from ..errors import DataError
from ..times.dates import holds_dates
from ..times.rule import Candidate, find_time, is_plainly_time

MOST_CATEGORIES = 100


@dataclass(frozen=True)
class DataArguments:
    """The user's arguments that say what the columns and the rows are."""

    time: Any = None
    groups: Any = None
    covariates: Any = None
    columns: Any = None
    period: int = 1
    time_effects: bool = False

    @property
    def plain(self) -> bool:
        return all(value is None for value in (self.time, self.groups, self.covariates, self.columns))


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
    time: list[Key]
    groups: list[Key]
    categories: dict[Hashable, list[Any]]  # of the covariates that become dummies

    @property
    def numeric(self) -> list[Hashable]:
        return self.series + self.covariates

    @property
    def kernel_columns(self) -> list[Hashable]:
        """The first category of a covariate has no dummy."""
        return [name for name in self.numeric for _ in range(max(len(self.categories.get(name, ())) - 1, 1))]

    def arrays(self, frame: pd.DataFrame) -> list[NDArray[Any]]:
        found = []
        for name in self.numeric:
            if name in self.categories:
                levels, missing = self.categories[name], frame[name].isna().to_numpy()
                codes = pd.Index(levels, dtype=object).get_indexer(frame[name].astype(object))
                found += [np.where(missing, np.float32("nan"), codes == code) for code in range(1, max(len(levels), 2))]
            else:
                found.append(numbers_of(frame[name]))
        return found


def assign_roles(
    frame: pd.DataFrame, arguments: DataArguments, whole: Callable[[Key], pd.Index] | None = None
) -> Roles:
    """`frame` may be just the head of the table. `whole` then gives a column of all rows."""
    read = cache(whole or (lambda key: key.of(frame)))
    names = list(frame.columns)
    _refuse_repeated_names(names)
    levels = [Key(name, level) for level, name in enumerate(frame.index.names)]
    keys = [Key(name) for name in names] + [key for key in levels if key.name is not None]
    key_names = [key.name for key in keys]

    def named(wanted: Any, role: str) -> list[Key]:
        return [] if wanted is None else [keys[i] for i in positions_of(wanted, key_names, role)]

    def chosen(wanted: Any, role: str) -> list[Hashable]:
        return [names[i] for i in positions_of(wanted, names, role)]

    groups, time = named(arguments.groups, "groups column"), named(arguments.time, "time column")
    covariates = [] if arguments.covariates is None else chosen(arguments.covariates, "covariate")
    series = names if arguments.columns is None else chosen(arguments.columns, "column")
    for key in groups:
        if key in time or key.name in covariates:
            both = "time and groups" if key in time else "groups and a covariate"
            raise DataError(f"Column {quoted(key.name)} cannot be both {both}. Name it in one of them.")
    # The reader leaves the names of the time that it found.
    if not time and (marked := frame.attrs.get("time")) and all(name in key_names for name in marked):
        time = [key for key in named(marked, "time column") if key not in groups]
    kinds = dict(zip(names, frame.dtypes, strict=True))
    if not time:
        offered = {}
        for key in [*levels, *keys[: len(names)]]:
            is_label = key.level is not None
            kind = (key.of(frame).dtype if is_label else kinds[key.name]).kind
            # Numbers that the user has given a role keep it, and so does one that `columns` leaves out.
            free = arguments.columns is None or (key.name not in series and is_plainly_time(key.name))
            if key not in groups and (
                (is_label or (free and key.name not in covariates))
                if kind in "fiu"
                else kind != "b" and holds_dates(key.of(frame))
            ):
                offered[Candidate(key.name, kind not in "fiu", partial(read, key), is_label)] = key
        time = [offered[one] for one in find_time(list(offered))]
    taken = [*covariates, *(key.name for key in (*time, *groups) if key.level is None)]
    categories = {name: _categories(read(Key(name))) for name in covariates if kinds[name].kind == "O"}
    found = {name: labels for name, labels in categories.items() if labels}
    return Roles([name for name in series if name not in taken], covariates, time, groups, found)


def _categories(values: pd.Index) -> list[Any]:
    """Empty if the column holds numbers, or so many texts that it must be spoilt numbers or remarks."""
    labels = list(values.dropna().unique())
    is_text = isinstance(values, pd.CategoricalIndex) or all(isinstance(label, str) for label in labels)
    return sorted(labels, key=str) if is_text and len(labels) <= min(MOST_CATEGORIES, len(values) / 2) else []


def _refuse_repeated_names(names: list[Hashable]) -> None:
    seen: dict[str, int] = {}
    for place, name in enumerate(names):
        if seen.setdefault(str(name), place) != place:
            raise DataError(
                f"The name {quoted(name)} is repeated (columns {seen[str(name)] + 1} and {place + 1}). "
                "Give each column a name of its own."
            )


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
        "to numbers; if it labels recordings or times, name it in groups or time, and if categories, in covariates."
    )

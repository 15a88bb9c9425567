"""Names on arrays, and a column before it has a role.

The numerical parts know series only by their places. The names are put on once, here, when a table is made.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .arrays import Ints


def default_names(count: int) -> list[Hashable]:
    return [f"x{number}" for number in range(1, count + 1)]


def name_index(names: Sequence[Hashable], title: str) -> pd.Index:
    return _index(*names).rename(title)


@lru_cache(maxsize=16, typed=True)
def _index(*names: Hashable) -> pd.Index:
    """Kept, because building the indices of two graphs takes as long as a small fit."""
    return pd.Index(list(names), tupleize_cols=False)


def pair_table(values: NDArray[Any], effects: Sequence[Hashable], causes: Sequence[Hashable]) -> pd.DataFrame:
    return pd.DataFrame(values, index=name_index(effects, "effect"), columns=name_index(causes, "cause"), copy=True)


def lag_table(values: NDArray[Any], effects: Sequence[Hashable], causes: Sequence[Hashable]) -> pd.DataFrame:
    """From lag × effect × cause, with the columns (lag, cause)."""
    lags, count = len(values), len(causes)
    columns = pd.MultiIndex(
        levels=[np.arange(lags), name_index(causes, "cause")],
        codes=[np.repeat(np.arange(lags), count), np.tile(np.arange(count), lags)],
        names=["lag", "cause"],
    )
    return pd.DataFrame(np.concatenate(values, axis=1), index=name_index(effects, "effect"), columns=columns)


def long_table(
    columns: Mapping[str, NDArray[Any]], names: Sequence[Hashable], step: str, first: int = 0
) -> pd.DataFrame:
    """From arrays of step × effect × cause, one row for each cause, effect and step, in that order."""
    shape = next(iter(columns.values())).shape
    cause, effect, place = np.indices(shape[::-1]).reshape(3, -1)
    labels = name_index(names, "")
    values = {name: column[place, effect, cause] for name, column in columns.items()}
    return pd.DataFrame({"cause": labels[cause], "effect": labels[effect], step: place + first, **values})


@dataclass(frozen=True, eq=False)
class Column:
    """Its values are converted only when they are wanted, so a faulty column can be left out."""

    name: Any
    kind: str  # "number", "date", "word" or "empty"
    values: Callable[[], Any]  # numbers, times or texts, by the kind
    labels: Callable[[], Any]  # as they stand, for a column that tells recordings or series apart
    row_names: bool = False  # the untitled first column that R and pandas write
    level: int | None = None  # of the row labels, if it is one of those
    day_zero: str = "1899-12-30"  # from which a spreadsheet counts its days

    @classmethod
    def of(cls, name: str, values: Any) -> "Column":
        return cls(name, "empty" if np.isnan(values).all() else "number", lambda: values, lambda: values)

    def take(self, rows: Ints) -> "Column":
        return replace(self, values=lambda: self.values()[rows], labels=lambda: self.labels()[rows])


def key_numbers(keys: Sequence[Any], length: int) -> Ints:
    """The same number for rows that agree in all keys, in the order in which they first come."""
    numbers = np.zeros(length, dtype=np.int64)
    for key in keys:
        codes, labels = pd.factorize(key)
        # A missing label has the code −1.
        numbers = pd.factorize(numbers * (len(labels) + 1) + codes + 1)[0]
    return numbers

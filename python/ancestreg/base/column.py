"""A column of a file or of a table in memory, before it has a role."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .arrays import Ints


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

"""The arguments that override what the reader would choose."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ...base.arguments import one_or_many
from ..times.steps import checked_every, checked_sums


@dataclass(frozen=True)
class Options:
    """`read_series` describes them. None leaves the choice to the reader."""

    time: Any = None
    groups: Any = None
    sheet: str | int | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    header: int | bool | None = None
    missing: Any = None
    dayfirst: bool | None = None
    date_format: str | None = None
    names: Any = None
    values: str | None = None
    transpose: bool | None = None
    replace: Any = None
    drop: Any = None
    every: Any = None
    sums: Any = None
    is_for_a_fit: bool = False  # which then raises the warnings, among its own
    kept: tuple[Any, ...] = ()  # the names that other arguments take for series, so that text among them stays
    by: Any = None  # it stays too, if it is the name of a column

    def __post_init__(self) -> None:
        object.__setattr__(self, "every", checked_every(self.every))
        checked_sums(self.sums, self.every)
        if self.decimal not in (".", ",", None):
            raise ValueError(f"decimal must be '.' or ',', not {self.decimal!r}.")

    @property
    def marks(self) -> dict[str, float]:
        """The user's texts with their values, NaN for missing."""
        marks = {} if self.missing is None else dict.fromkeys(map(str, one_or_many(self.missing)), float("nan"))
        given = self.replace or {}
        try:
            pairs = given.items() if isinstance(given, Mapping) else [one.rsplit("=", 1) for one in one_or_many(given)]
            return marks | {str(text): float(value) for text, value in pairs}
        except (AttributeError, TypeError, ValueError):
            raise ValueError(f"replace must give texts a number, as '<1=0.5' does, not {given!r}.") from None

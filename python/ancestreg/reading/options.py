"""The arguments that override what the reader would choose."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Options:
    """`read_series` describes them. None leaves the choice to the reader."""

    time: Any = None
    groups: str | None = None
    sheet: str | int | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    header: int | bool | None = None
    missing: Any = None
    dayfirst: bool | None = None
    date_format: str | None = None
    progress: bool = False

"""Whether a time was taken for a series."""

from collections.abc import Hashable

from ..phrases import names_listed
from .check import Check


def clock_check(names: list[Hashable]) -> Check:
    detail = (
        f"{names_listed(names)} looks like a row counter or a time stamp, but was analysed as a series. "
        "Name it in time, or drop it."
    )
    return Check("time column", False, detail, voids=True)

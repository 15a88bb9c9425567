"""The argument `log`."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..basics.arguments import one_or_many, positions_of
from ..basics.arrays import Floats
from ..kernel.faults import NotPositive
from .roles import DataArguments
from .series import CheckedSeries


@dataclass(frozen=True)
class _Logarithms:
    places: list[int]

    def __call__(self, values: Any, start: int) -> Floats:
        changed = np.array(values, dtype=float)
        for place in self.places:
            column = np.ascontiguousarray(changed[:, place])
            if len(rows := np.flatnonzero(column <= 0)):
                raise NotPositive(start + int(rows[0]), place, float(column[rows[0]]))
            changed[:, place] = np.log(column)
        return changed


def with_logarithms(series: CheckedSeries, arguments: DataArguments) -> CheckedSeries:
    """The rows are changed as they are read, so a value that is not positive is refused then."""
    if arguments.log is None or isinstance(arguments.log, bool | np.bool_):
        places = list(range(len(series.names))) if arguments.log else []
    else:
        wanted = [name for name in one_or_many(arguments.log) if name not in arguments.constants]
        known = [*series.names, *series.covariates]
        named = [known[place] for place in sorted(positions_of(wanted, known, "series in log"))]
        places = [series.columns.index(name) for name in named]
    if not places:
        return series
    logged = [series.columns[place] for place in places]
    return replace(series, source=series.source.changed(_Logarithms(places)), logged=logged)

"""The terms of a distributed-lag model: those of the VAR, less any that would take an input out."""

from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Floats, Ints
from ..base.blocks import wave_columns
from ..base.least_squares import orthonormal_basis
from ..data.adjustments.calendar_terms import Calendar, columns_of, is_calendar_term
from ..data.adjustments.request import Adjustment

# The terms would take an on/off input out if they explain this share of its variance.
MOST_EXPLAINED = 0.9
LEAST_OVERLAP = 0.002
MOST_ROWS_TO_JUDGE = 8192


@dataclass(frozen=True)
class TermColumns:
    calendar: Calendar
    record: list[Adjustment]

    def __call__(self, rows: Ints) -> Floats:
        """As row × term."""
        layout = self.calendar.layout
        position, in_calendar = layout.locate(rows)[1], layout.in_calendar(rows)
        columns: list[Floats] = [np.zeros((len(rows), 0))]
        for one in self.record:
            if one.kind == "trend":
                columns.append((position[:, None] - layout.position[0]) / layout.n_rows)
            elif one.position is not None:
                columns.append(np.asarray(position[:, None] >= one.position, dtype=float))
            elif one.frequencies:
                columns.append(wave_columns(one.frequencies, in_calendar).T)
            elif one.kind == "cycle":
                seasons = np.arange(1, int(one.period or 1))
                columns.append(np.asarray(in_calendar[:, None] % (len(seasons) + 1) == seasons, dtype=float))
        if further := [one for one in self.record if is_calendar_term(one)]:
            columns.append(columns_of(further, self.calendar.moments(rows)).toarray())
        return np.concatenate(columns, axis=1)

    def sparing(self, on_off: Floats, rows: Ints) -> tuple["TermColumns", list[Adjustment]]:
        """Without the terms that overlap with an input of few values, if all together explain it; and those terms.

        A valve on a timer is a seasonality, and a law is a level shift.
        """
        known = np.flatnonzero(np.isfinite(on_off))[:MOST_ROWS_TO_JUDGE]
        centred = on_off[known] - on_off[known].mean()

        def explained(record: list[Adjustment]) -> float:
            columns = replace(self, record=record)(rows[known])
            basis = orthonormal_basis(columns - columns.mean(axis=0), np.linalg.norm(columns, axis=0))
            return float(((basis.T @ centred) ** 2).sum() / max(centred @ centred, 1e-300))

        if not self.record or explained(self.record) <= MOST_EXPLAINED:
            return self, []
        # The terms are let back in, the least overlapping first, as long as they leave half of the input.
        kept: list[Adjustment] = []
        for one in sorted(self.record, key=lambda one: explained([one])):
            is_its_harmonic = one.kind == "cycle" and not one.name and explained([one]) > LEAST_OVERLAP
            if not is_its_harmonic and explained([*kept, one]) <= (MOST_EXPLAINED if one.kind == "trend" else 0.5):
                kept.append(one)
        return replace(self, record=kept), [one for one in self.record if one not in kept]

"""The change of each target: a first fit, and an interval that also holds each rival that the data cannot rule out.

    odd last rows       They may be a shutdown or a new level. The estimate is that without them.
    logarithms          A target that grows may do so by a steady share. The likelihoods decide, with the Jacobian.
    a bend              The normal rows show a curved trend, or a part of a season that is longer than they are.
    unseen inputs       Beyond its normal range, an input's effect may go on or may stop.
    unseen controls     Noise in a control flattens its slope b, which matters once it leaves its normal range. With the
                        correlation r, the slope is b / r if the target and the control are equally noisy.
    placebos            If the same test finds changes at earlier dates, its margins are too narrow by a known factor.

An odd stretch among the earlier rows stays in. Data that have had one will have more, and the interval must know.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import bdtrc

from ..base.arrays import Flags, Floats, Ints
from ..base.blocks import wave_columns
from ..base.p_values import critical_value
from .controls import robust_spread
from .level import Forecast, OutcomeRows, Proportions, TargetChange
from .regressors import OF_CONTROLS, Design, Regressors

N_PLACEBOS = 5  # earlier dates; they fit into the second half of the normal rows, and each costs a fit
SPARE_DEGREES = 5  # that the normal rows must have beside the regressors
LEVEL = 0.01  # at which the normal rows show a further regressor
FAR_JUMP, LONGEST_ODD_SHARE = 6, 0.1  # in robust standard deviations of the steps; and of the normal rows
DECISIVE = 5  # a difference of log-likelihoods
ODD_ROWS, GROWTH, BEND, UNSEEN_CONTROLS = "odd rows", "growth", "bend", "unseen controls"


@dataclass(frozen=True)
class Doubt:
    """A rival that has widened a target's interval, or has replaced its first fit."""

    series: int
    kind: str
    differs: bool  # whether its estimate lies outside the other fit's interval
    rows: Ints | None = None


@dataclass(frozen=True)
class Question:
    """What all fits of one window share. `regressors.values` are the `raw` ones, standardised by the normal rows."""

    regressors: Regressors
    raw: Floats
    centre: Floats
    spread: Floats
    positions: Ints
    window: Ints
    proportions: Proportions
    alpha: float

    def changes(self, targets: list[int], normal: Ints) -> Iterator[tuple[TargetChange, list[Doubt], Design]]:
        """Nothing for targets that have too few normal rows, or none in the window."""
        for design, alike in self._alike(targets):
            is_known = np.isfinite(self.raw[:, alike[0]] + design.columns.sum(axis=1))
            first = _Fit(self, design, alike, normal[is_known[normal]], self.window[is_known[self.window]])
            if first.is_possible:
                first = first.with_recurring_days()
                yield from ((*first.with_its_rivals(place), design) for place in range(len(alike)))

    def _alike(self, targets: list[int]) -> Iterator[tuple[Design, list[int]]]:
        """Targets with the same regressors and the same gaps are fitted together."""
        if not self.regressors.is_shared:
            yield from ((self.regressors.of(target), [target]) for target in targets)
            return
        by_gaps: dict[bytes, list[int]] = {}
        for target in targets:
            by_gaps.setdefault(np.isnan(self.raw[:, target]).tobytes(), []).append(target)
        design = self.regressors.of(targets[0])
        yield from ((design, alike) for alike in by_gaps.values())

    @cached_property
    def recurring_days(self) -> Floats:
        """A dummy for each month of the window, and for the days of a shorter one, if two normal years have them."""
        series, normal = self.regressors.series, self.regressors.stretches.normal
        clock, found = series.timeline.clock, list[Any]([np.zeros((len(self.raw), 0))])
        if np.ptp(self.positions[normal]) + 2 < 2 * clock.periods.get("year", np.inf):
            return np.hstack(found)
        times = series.times(np.arange(len(self.raw)))
        if not isinstance(times, pd.DatetimeIndex):
            months = (
                np.floor(12 * times.to_numpy(float) + 0.25) % 12 if times.dtype.kind == "f" else np.zeros(len(times))
            )
            days = months
        else:
            months, days = times.month.to_numpy(), (100 * times.month + times.day).to_numpy()
        if len(own := np.unique(months[self.window])) < 7:
            found.append(months[:, None] == own)
        if clock.periods["year"] > 300 and len(own := np.unique(days[self.window])) < 21:
            found.append(np.isin(days, own)[:, None])
        return np.hstack(found)

    @cached_property
    def bends(self) -> list[Floats]:
        """A parabola, and the wave of each period that the normal rows hold between a third and twice."""
        normal = self.positions[self.regressors.stretches.normal]
        periods = self.regressors.series.timeline.clock.periods.values()
        waves = [
            wave_columns((1 / one,), self.positions).T for one in periods if one / 3 < np.ptp(normal) < 2 * one - 2
        ]
        parabola = ((self.positions[:, None] - normal.mean()) / np.ptp(normal)) ** 2
        return waves + [parabola] * (self.regressors.request.trend is not False)


@dataclass(frozen=True)
class _Fit:
    """One model of some targets. `normal` and `window` have the rows in which all is known."""

    question: Question
    design: Design
    targets: list[int]
    normal: Ints
    window: Ints
    further: Floats | None = None  # regressors, which come last
    in_logs: bool = False  # for one target that was not logged

    @cached_property
    def _geometric_mean(self) -> float:
        """g·log(y) has the Jacobian 1, so its likelihood can be compared with that of y."""
        return float(np.exp(np.log(self.question.raw[self.normal, self.targets[0]]).mean()))

    @cached_property
    def _table(self) -> tuple[OutcomeRows, Floats]:
        """And the part of the outcomes that is taken as known."""
        question, outcomes = self.question, self.question.regressors.values[:, self.targets]
        if self.in_logs:
            with np.errstate(all="ignore"):
                logs = np.log(question.raw[:, self.targets] / self._geometric_mean)
            outcomes = self._geometric_mean * logs / question.spread[self.targets]
        terms, known_part = question.regressors.calendar(self.design, outcomes, self.normal)
        columns = np.hstack([self.design.columns, terms] + ([] if self.further is None else [self.further]))
        return OutcomeRows(question.positions, columns, outcomes - known_part), known_part

    @property
    def _fewest(self) -> int:
        return max(self.question.regressors.stretches.fewest, self._table[0].regressors.shape[1] + SPARE_DEGREES)

    @property
    def is_possible(self) -> bool:
        return len(self.window) > 0 and len(self.normal) > SPARE_DEGREES and len(self.normal) >= self._fewest

    @cached_property
    def forecast(self) -> Forecast:
        return Forecast(self._table[0], self.normal, self.window, self.question.proportions)

    def _beside(self, columns: Floats) -> "_Fit":
        return replace(self, further=columns if self.further is None else np.hstack([self.further, columns]))

    def _shows(self, n_last: int) -> Flags:
        """For each target, whether its last regressors add something."""
        if not self.is_possible:
            return np.zeros(len(self.targets), dtype=bool)
        return self.forecast.p_values_of(np.arange(-n_last, 0)) < LEVEL

    def with_recurring_days(self) -> "_Fit":
        """Those that the normal rows show, as they may a busy December."""
        days = self.question.recurring_days
        if not days.shape[1] or not (with_all := self._beside(days)).is_possible:
            return self
        places = np.arange(-days.shape[1], 0)
        is_shown = [with_all.forecast.p_values_of(one).min() * len(self.targets) < 2 * LEVEL for one in places[:, None]]
        return self._beside(days[:, is_shown]) if any(is_shown) else self

    @cached_property
    def _bent(self) -> list[tuple["_Fit", Flags]]:
        return [(fit := self._beside(columns), fit._shows(columns.shape[1])) for columns in self.question.bends]

    def with_its_rivals(self, place: int) -> tuple[TargetChange, list[Doubt]]:
        target, fit, rivals = self.targets[place], self, list[tuple[str, tuple[Floats, float]]]()
        odd_rows = self._odd_last_rows(place)
        if len(odd_rows):
            without = replace(self, targets=[target], normal=np.setdiff1d(self.normal, odd_rows))
            if without.is_possible:
                rivals.append((ODD_ROWS, self._size(place)))
                fit, place = without, 0
        doubts = []
        if fit._grows(target):
            logged = replace(fit, targets=[target], in_logs=True)
            gain = logged.forecast.fit.log_evidence[0] - fit.forecast.fit.log_evidence[place]
            if abs(gain) < DECISIVE:
                rivals.append((GROWTH, fit._size(place) if gain > 0 else logged._size(0)))
            if gain > 0:
                fit, place, doubts = logged, 0, [Doubt(target, GROWTH, differs=False)]
        rivals += [(BEND, bent._size(place)) for bent, is_shown in fit._bent if is_shown[place]]
        rivals += fit._beyond_the_normal_range(place) + fit._as_wide_as_the_placebos_ask(place)
        change = first = fit._change(place)
        for kind, (size, p_value) in rivals:
            change = change.holding(size, p_value)
            differs = not first.change[1] <= size[0] <= first.change[2]
            doubts += [Doubt(target, kind, differs, odd_rows)] * (differs or kind == ODD_ROWS)
        return change, doubts

    def _grows(self, target: int) -> bool:
        """By half or more over the normal rows, or it shrinks so."""
        values, series = self.question.raw[:, target], self.question.regressors.series
        first, *_, last = (values[rows].mean() for rows in np.array_split(self.normal, 5))
        is_positive = min(values[self.normal].min(), values[self.window].min()) > 0
        is_free = series.names[target] not in series.logged and self.question.regressors.request.trend is not False
        return bool(is_free and is_positive and max(first, last) > 1.5 * min(first, last))

    def _odd_last_rows(self, place: int) -> Ints:
        """The normal rows next to the window, from a jump on that is far beyond the usual steps, and is not undone."""
        table, rows = self._table[0], self.normal if self.normal[0] < self.window[0] else self.normal[::-1]
        rows = rows[-20_000:]
        steps = np.diff(table.outcomes[rows, place] - table.regressors[rows] @ self.forecast.slopes[:, place])
        longest = min(max(int(LONGEST_ODD_SHARE * len(rows)), 3), len(steps) // 3)
        unit = max(robust_spread(steps), np.quantile(np.abs(steps[:-longest]), 0.9) / 2)
        last = steps[::-1][:longest]
        is_far = (np.abs(last) > FAR_JUMP * unit) & (unit > 0)
        half_remains = np.cumsum(last) * last > last**2 / 2
        jumps = np.abs(last) * (is_far & half_remains)
        n_odd = int(jumps.argmax()) + 1
        return np.sort(rows[-n_odd:]) if jumps.any() else rows[:0]

    def _beyond_the_normal_range(self, place: int) -> list[tuple[str, tuple[Floats, float]]]:
        design, table, raw, found = self.design, self._table[0], self.question.raw, []
        slopes = self.forecast.slopes[:, place]
        for owner in np.unique(design.owners).tolist():
            own = np.flatnonzero(design.owners == owner)
            usual, now = (design.columns[rows][:, own] for rows in (self.normal, self.window))
            part, part_now = usual @ slopes[own], (now @ slopes[own]).mean()
            if owner == OF_CONTROLS and not part.min() <= part_now <= part.max() and part.std():
                left = table.outcomes[self.normal, place] - table.regressors[self.normal] @ slopes + part
                steepening = max(left.std() / part.std() - 1, 0)
                shift = (part_now - part.mean()) * steepening
                found.append((UNSEEN_CONTROLS, self._size(place, shift)))
            elif owner != OF_CONTROLS and share_beyond(raw[self.normal, owner], raw[self.window, owner], 0) > 0.1:
                shift = (np.clip(now, usual.min(axis=0), usual.max(axis=0)) - now).mean(axis=0) @ slopes[own]
                found.append(("unseen inputs", self._size(place, shift)))
            if share := design.unknown_shares.get(owner):
                margin = critical_value(self.question.alpha) * share * part.std()
                found += [("unknown start", self._size(place, shift)) for shift in (-margin, margin)]
        return found

    def _as_wide_as_the_placebos_ask(self, place: int) -> list[tuple[str, tuple[Floats, float]]]:
        """If more earlier dates show a change than chance gives, the margins grow until only one would."""
        size, lower, upper = np.reshape([own[:, place] for _, own in self._placebos], (-1, 3)).T
        factors = np.sort(np.abs(size) / np.maximum(np.where(size > 0, size - lower, upper - size), 1e-300))
        if not are_beyond_chance(int((factors > 1).sum()), len(factors), self.question.alpha) or len(factors) < 2:
            return []
        size, mean, factor = self._sizes[:, place], self.forecast.mean, max(factors[-2], 1)
        p_value = mean.p_values(mean.mean + (self.forecast.actual - mean.mean) / factor)[place]
        return [("placebos", (self._in_units(size[0] + factor * (size - size[0]), place, self.window), p_value))]

    def _in_units(self, change: Floats, place: int, window: Ints) -> Floats:
        """A change d of the logarithms is the share 1 − exp(−d) of the actual mean."""
        change = self.question.spread[self.targets[place]] * change
        if not self.in_logs:
            return change
        return np.asarray(-self.question.raw[window, self.targets[0]].mean() * np.expm1(-change / self._geometric_mean))

    @cached_property
    def _sizes(self) -> Floats:
        return self.forecast.change(self.question.alpha)

    def _size(self, place: int, shift: float = 0) -> tuple[Floats, float]:
        """The change with its bounds, and its p-value, if so much more had been expected."""
        p_value = self.forecast.mean.p_values(self.forecast.actual - shift)[place]
        return self._in_units(self._sizes[:, place] - shift, place, self.window), float(p_value)

    @cached_property
    def _path(self) -> tuple[Floats, Floats]:
        return self.forecast.path(self.question.window, self.question.alpha)

    @cached_property
    def _placebos(self) -> list[tuple[Ints, Floats]]:
        """Windows that follow each other in the later half of the normal rows, each judged by the rows before it."""
        normal, question = self.normal, self.question
        length, found = max(min(len(self.window), len(normal) // (2 * N_PLACEBOS)), 1), []
        for first in len(normal) - length * np.arange(N_PLACEBOS, 0, -1):
            if first >= self._fewest:
                window = normal[first : first + length]
                forecast = Forecast(self._table[0], normal[:first], window, question.proportions)
                found.append((window, forecast.change(question.alpha)))
        return found

    def _change(self, place: int) -> TargetChange:
        question, target, columns = self.question, self.targets[place], self.design.columns
        series, values, spread = question.regressors.series, question.raw[:, target], question.spread[target]
        size, p_value = self._size(place)
        expected = spread * (self._path[0][:, place] + self._table[1][question.window, place])
        margins = spread * self._path[1][:, place]
        if self.in_logs:
            expected = self._geometric_mean * np.exp(expected / self._geometric_mean)
            margins *= expected / self._geometric_mean
        else:
            expected += question.centre[target]
        moves = columns[self.window].mean(axis=0) - columns[self.normal].mean(axis=0)
        of_inputs = np.array(question.regressors.inputs)[:, None] == self.design.owners
        explained = (of_inputs * moves) @ self.forecast.slopes[: len(moves), place]
        is_logged = series.names[target] in series.logged
        now, before = (
            (np.exp(values[rows]) if is_logged else values[rows]).mean() for rows in (self.window, self.normal)
        )
        n_measured = series.rows_in_a_mean.get(series.names[target], 1) * len(question.window)
        placebos = [[rows[0], *self._in_units(own[:, place], place, rows)] for rows, own in self._placebos]
        return TargetChange(
            series=target,
            normal_mean=float(values[self.normal].mean()),
            actual=float(values[self.window].mean()),
            n_rows=len(self.window),
            change=size,
            p_value=p_value,
            path=np.array([values[question.window], expected, margins]),
            explained=self._in_units(explained, place, self.window),
            placebos=np.reshape(placebos, (-1, 4)),
            total=float(n_measured * (-now * np.expm1(-size[0]) if is_logged else size[0])),
            mean_now=float(now),
            mean_before=float(before),
        )


def are_beyond_chance(n_claimed: int, n_dates: int, alpha: float) -> bool:
    """The count of changes where nothing has happened is binomial. At the usual alpha, two of five are too many."""
    return bool(n_claimed and bdtrc(n_claimed - 1, n_dates, alpha) <= 0.03)


def share_beyond(normal: Floats, window: Floats, margin: float) -> float:
    """Of the window's values, those outside the normal range once each end has moved out by that share of it."""
    low, high = np.fmin.reduce(normal), np.fmax.reduce(normal)
    reach = margin * (high - low)
    return float(np.mean((window < low - reach) | (window > high + reach)))

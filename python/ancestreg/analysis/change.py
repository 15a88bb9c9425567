"""The one way through `what_changed`: the sizes of the targets' changes, and the suspects among all series."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..base.arguments import one_or_many, positions_of
from ..base.arrays import Floats, Ints
from ..base.errors import DataError
from ..base.phrases import argument, names_listed, quoted, setting
from ..base.threads import single_threaded_blas
from ..data.adjustments.regression import shift_positions
from ..data.tables.dispatch import checked_series
from ..data.tables.series import CheckedSeries, Naming, check_units, explaining
from ..outcome.level import NONE, Forecast, OutcomeRows, Proportions, TargetChange
from ..outcome.regressors import FEWEST_NORMAL, Design, Regressors, Stretches, pooled, stretches_of
from ..outcome.suspects import MOST_NORMAL, Course, Suspect, suspects_of
from .arguments import Settings
from .checks.check import Check
from .checks.inputs import placebo_dates, unseen_inputs, unseen_seasons
from .records import ChangeRecord
from .traces import thinned, time_axis

N_PLACEBOS = 5  # earlier dates; they fit into the second half of the normal rows, and each costs a fit
FAR = 1.25  # lengths of the normal rows from their middle, where an unknown line makes up most of an interval
FEWEST_FOR_SUSPECTS = 4  # series; with fewer, the print leads with the sizes
SPARE_DEGREES = 6  # that the normal rows must have beside the regressors


MOST_DRAWN = 3  # series; a result keeps the course of these alone


def shown_changes(changes: list[TargetChange], most: int) -> list[TargetChange]:
    """In the targets' order; but of many, the most significant."""
    return changes if len(changes) <= most else sorted(changes, key=lambda one: one.p_value)[:most]


def shown_suspects(ranking: list[Suspect], most: int) -> list[Suspect]:
    """The unusual ones, or else the first three."""
    return [one for one in ranking if one.is_unusual][:most] or ranking[:MOST_DRAWN]


@dataclass(frozen=True)
class ChangeQuestion:
    """The arguments that only `what_changed` has."""

    start: Any
    end: Any
    normal: Any
    targets: Any
    inputs: Any
    controls: Any
    alpha: float
    call: str

    def roles(self, series: CheckedSeries) -> tuple[list[int], list[int], list[int]]:
        """The places of the targets, the inputs and the controls."""
        named = {"target": self.targets, "input": self.inputs, "control": self.controls}
        places = {
            role: [] if names is None else positions_of(one_or_many(names), series.names, role)
            for role, names in named.items()
        }
        for first, second in (("control", "target"), ("input", "target"), ("input", "control")):
            if both := set(places[first]) & set(places[second]):
                raise DataError(
                    f"{quoted(series.names[min(both)])} is named in both {argument(first + 's')} and "
                    f"{argument(second + 's')}. Inputs and controls explain a target, so name it in one of them."
                )
        explaining_places = {*places["input"], *places["control"]}
        targets = places["target"] or [place for place in range(len(series.names)) if place not in explaining_places]
        if not targets:
            raise DataError("All series are inputs or controls, so none is left whose change could be sized.")
        return targets, places["input"], places["control"]


def change_record(data: Any, settings: Settings, question: ChangeQuestion) -> ChangeRecord:
    series = checked_series(data, replace(settings.arguments, is_for_a_change=True))
    stretches = stretches_of(series, question.start, question.end, question.normal)
    with single_threaded_blas(), explaining(Naming(series.columns, series.describe_row)):
        _refuse_late_shifts(series, settings, stretches)
        return _Comparison(series, stretches, settings, question).record()


def _refuse_late_shifts(series: CheckedSeries, settings: Settings, stretches: Stretches) -> None:
    first, last = series.source.layout.locate(np.array([stretches.normal[0], stretches.normal[-1]]))[1]
    if not all(first < shift <= last for shift in shift_positions(settings.request.shifts or (), series)):
        raise DataError(
            f"A time in {argument('shifts')} lies outside the normal rows, where it would take the change itself out. "
            f"Leave it out, or end the window before it with {argument('end')}."
        )


class _Comparison:
    """Rows after both the window and the normal ones are never read."""

    def __init__(
        self, series: CheckedSeries, stretches: Stretches, settings: Settings, question: ChangeQuestion
    ) -> None:
        self.series, self.settings, self.question = series, settings, question
        self.targets, self.inputs, self.controls = question.roles(series)
        n_rows = max(stretches.normal.stop, stretches.window.stop)
        self.raw = np.array(series.source.read([(0, n_rows)]), dtype=float, order="F")
        if np.isinf(self.raw).any():
            row, column = np.argwhere(np.isinf(self.raw))[0]
            name, where = quoted(series.columns[column]), series.describe_row(int(row))
            raise DataError(f"Column {name} is infinite in {where}. Correct that value, or make it missing.")
        check_units(self.raw, series.columns)
        stretches = stretches.without_empty_ends(np.isfinite(self.raw[:, self.targets]).any(axis=1))
        self.normal, self.window = (np.arange(one.start, one.stop) for one in (stretches.normal, stretches.window))
        self.positions = series.source.layout.locate(np.arange(n_rows))[1]
        self.centre, self.spread = _centres_and_spreads(self.raw[stretches.normal.start : stretches.normal.stop])
        self.values = (self.raw - self.centre) / self.spread
        roles = (self.targets, self.inputs, self.controls)
        self.regressors = Regressors(series, self.values, stretches, settings.request, *roles)
        trends = {None: Proportions().trends, False: (NONE,), True: Proportions().trends[-1:]}[settings.request.trend]
        self.proportions = Proportions(trends=trends)

    def _alike(self) -> Iterator[tuple[Design, list[int]]]:
        """Targets with the same regressors and the same gaps are fitted together."""
        if self.inputs or self.regressors.pools_controls:
            yield from ((self.regressors.of(target), [target]) for target in self.targets)
            return
        by_gaps: dict[bytes, list[int]] = {}
        for target in self.targets:
            by_gaps.setdefault(np.isnan(self.values[:, target]).tobytes(), []).append(target)
        design = self.regressors.of(self.targets[0])
        yield from ((design, targets) for targets in by_gaps.values())

    def _changes(self, design: Design, targets: list[int]) -> Iterator[TargetChange]:
        """Nothing for targets that have too few normal rows, or none in the window."""
        outcomes, alpha = self.values[:, targets], self.question.alpha
        known_part = np.zeros(outcomes.shape)
        if self.regressors.pools_controls:
            known_part[:, 0] = pooled(self.raw[:, targets[0]], self.raw[:, self.controls], self.normal)
            known_part /= self.spread[targets]
        is_known = np.isfinite(outcomes[:, 0] + known_part[:, 0] + design.columns.sum(axis=1))
        normal, window = (rows[is_known[rows]] for rows in (self.normal, self.window))
        if len(normal) < FEWEST_NORMAL or not len(window):
            return
        terms, of_the_calendar = self.regressors.calendar(design, outcomes - known_part, normal)
        known_part += of_the_calendar
        table = OutcomeRows(self.positions, np.concatenate([design.columns, terms], axis=1), outcomes - known_part)
        fewest = max(FEWEST_NORMAL, table.regressors.shape[1] + SPARE_DEGREES)
        if len(normal) < fewest:
            return

        forecast = Forecast(table, normal, window, self.proportions)
        change, p_values = forecast.change(alpha), forecast.mean.p_values(forecast.actual)
        expected, margins = forecast.path(self.window, alpha)
        moves = design.columns[window].mean(axis=0) - design.columns[normal].mean(axis=0)
        of_inputs = np.array(self.inputs)[:, None] == design.owners
        explained = (of_inputs * moves) @ forecast.slopes[: len(moves)]
        placebos = list(self._placebos(table, normal, len(window), fewest))
        for place, target in enumerate(targets):
            centre, spread = self.centre[target], self.spread[target]
            own_expected = centre + spread * (expected[:, place] + known_part[self.window, place])
            yield TargetChange(
                series=target,
                normal_mean=float(self.raw[normal, target].mean()),
                actual=float(self.raw[window, target].mean()),
                n_rows=len(window),
                change=spread * change[:, place],
                p_value=float(p_values[place]),
                path=np.array([self.raw[self.window, target], own_expected, spread * margins[:, place]]),
                explained=spread * explained[:, place],
                placebos=np.array([[row, *spread * own[:, place]] for row, own in placebos]).reshape(-1, 4),
            )

    def _placebos(self, table: OutcomeRows, normal: Ints, n_window: int, fewest: int) -> Iterator[tuple[int, Floats]]:
        """Windows that follow each other in the later half of the normal rows, each judged by the rows before it."""
        length = max(min(n_window, len(normal) // (2 * N_PLACEBOS)), 1)
        for first in len(normal) - length * np.arange(N_PLACEBOS, 0, -1):
            if first >= fewest:
                forecast = Forecast(table, normal[:first], normal[first : first + length], self.proportions)
                yield int(normal[first]), forecast.change(self.question.alpha)

    @cached_property
    def suspects(self) -> list[Suspect]:
        """What the calendar, the inputs and the controls explain in a series is taken out of it first."""
        places = [place for place in range(len(self.series.names)) if place not in self.controls]
        normal = self.normal[-MOST_NORMAL:]
        rows = np.concatenate([normal, self.window])
        values, terms = self.values[rows][:, places], self.regressors.terms(rows)
        given = [*self.inputs, *self.controls, *range(len(self.series.names), self.values.shape[1])]
        with_given = np.concatenate([terms, np.nan_to_num(self.values[rows][:, given])], axis=1)
        for regressors, are_inputs in ((terms, True), (with_given, False)):
            chosen = np.flatnonzero(np.isin(places, self.inputs) == are_inputs)
            values[:, chosen] = _without(values[:, chosen], regressors, len(normal))
        found = suspects_of(values[: len(normal)], values[len(normal) :])
        return [
            Suspect(
                series=places[own],
                score=float(found.scores[own]),
                direction={1: "rose", -1: "fell", 0: "none"}[int(found.directions[own])],
                first_row=None if found.first_rows[own] < 0 else int(found.first_rows[own]),
                is_unusual=bool(found.scores[own] > found.limit),
            )
            for own in np.argsort(-found.scores.round(9), kind="stable")
        ]

    def _courses(self, places: Sequence[int]) -> tuple[list[Course], str]:
        """Up to twice the window's length of the rows before it, or after it if those are the normal ones."""
        length = max(2 * len(self.window), 5 * FEWEST_NORMAL)
        beside = self.normal[-length:] if self.normal[0] < self.window[0] else self.normal[:length]
        rows = np.arange(min(beside[0], self.window[0]), max(beside[-1], self.window[-1]) + 1)
        times, axis = time_axis(self.series, rows)
        courses = []
        for place in places:
            normal = self.raw[self.normal[-MOST_NORMAL:], place]
            known = normal[np.isfinite(normal)]
            ends = np.quantile(known, [0.005, 0.995]) if len(known) else np.full(2, np.nan)
            courses.append(Course(place, thinned(times), thinned(self.raw[rows, place]), ends))
        return courses, axis

    def record(self) -> ChangeRecord:
        series, names, designs = self.series, self.series.names, list(self._alike())
        by_target = {one.series: one for design, targets in designs for one in self._changes(design, targets)}
        changes = [by_target[target] for target in self.targets if target in by_target]
        leads_with_sizes = self.question.targets is not None or len(names) - len(self.controls) < FEWEST_FOR_SUSPECTS
        notes = list(series.timeline.notes)
        if lost := [names[target] for target in self.targets if target not in by_target]:
            why = "no complete row in the window, or too few complete normal rows for the regressors"
            if self.question.targets is not None or (leads_with_sizes and not changes):
                raise DataError(
                    f"The change of {names_listed(lost)} cannot be sized: there is {why}. Give more normal rows, or "
                    "fewer inputs, controls and seasons."
                )
            notes.append(f"There is no size for {names_listed(lost)}, with {why}.")
        if self.regressors.pools_controls:
            notes.append("The normal rows are few, so the controls were pooled into one weighted mean.")
        reach = np.abs(self.positions[self.window] - self.positions[self.normal].mean()).max()
        if reach > FAR * np.ptp(self.positions[self.normal]) and self.settings.request.trend is None:
            notes.append(
                "The window reaches far from the normal rows, and a trend cannot be ruled out, so the intervals are "
                f"wide. An earlier {argument('end')} narrows them, and so does {setting('trend', False)} if you know "
                "that there is none."
            )
        terms = [one for one in self.regressors.terms.record if any(one in design.terms for design, _ in designs)]
        drawn = shown_changes(changes, MOST_DRAWN) if leads_with_sizes else shown_suspects(self.suspects, MOST_DRAWN)
        courses, axis = self._courses([one.series for one in drawn])
        placebo_rows = sorted({int(row) for one in changes for row in one.placebos[:, 0]})
        times = series.times(np.concatenate([self.window, self.normal[[0, -1]], placebo_rows]).astype(int))
        checks = [Check(name, False, detail, voids=True) for name, detail in series.timeline.caveats]
        return ChangeRecord(
            names=names,
            intercept=True,
            n_rows=series.source.layout.n_rows,
            n_obs=len(self.normal),
            covariates=series.covariates,
            seasons=self.settings.request.seasons if self.settings.request.seasons > 1 else None,
            log=series.logged,
            taken_out=terms,
            step=(series.timeline.clock.count, series.timeline.clock.unit),
            notes=notes,
            note_kinds=[""] * len(notes),
            checks=checks + (self._checks(changes, terms, leads_with_sizes) if self.settings.checks else []),
            alpha=self.question.alpha,
            input_places=self.inputs,
            control_places=self.controls,
            changes=changes,
            ranking=self.suspects,
            leads_with_sizes=leads_with_sizes,
            times=times if times.nlevels == 1 else pd.Index([", ".join(map(str, time)) for time in times]),
            placebo_rows=placebo_rows,
            window_axis=time_axis(series, self.window)[0],
            axis=axis,
            courses=courses,
            call=self.question.call,
        )

    def _checks(self, changes: list[TargetChange], terms: list[Any], is_about_sizes: bool) -> list[Check]:
        names, positions = self.series.names, self.positions
        window = self.raw[self.window]
        return [
            *self.settings.unmended,
            *unseen_inputs({names[one]: (self.raw[self.normal, one], window[:, one]) for one in self.inputs}),
            *unseen_seasons(self.series.timeline.clock.periods, positions[self.normal], positions[self.window], terms),
            *placebo_dates(changes, names, self.question.alpha, is_about_sizes),
        ]


def _centres_and_spreads(normal: Floats) -> tuple[Floats, Floats]:
    """A constant series has its own size as its spread, so that units matter nowhere."""
    is_known = np.isfinite(normal)
    counts, lowest = np.maximum(is_known.sum(axis=0), 1), np.nan_to_num(np.fmin.reduce(normal))
    centres = lowest + np.where(is_known, normal - lowest, 0).sum(axis=0) / counts
    spreads = np.sqrt((np.where(is_known, normal - centres, 0) ** 2).sum(axis=0) / counts)
    return centres, np.where(spreads > 0, spreads, np.where(centres == 0, 1, np.abs(centres)))


def _without(values: Floats, regressors: Floats, n_normal: int) -> Floats:
    """The residuals of a fit to the first rows. With too many regressors for those, the values stay as they are."""
    if not regressors.shape[1] or 4 * regressors.shape[1] > n_normal:
        return values
    centred = regressors - regressors[:n_normal].mean(axis=0)
    gram, products = centred[:n_normal].T @ centred[:n_normal], centred[:n_normal].T @ np.nan_to_num(values[:n_normal])
    slopes = np.linalg.lstsq(gram, products, rcond=1e-10)[0]
    # An on/off input has no calendar of its own, and a fit to it would only add noise.
    lowest, highest = np.fmin.reduce(values[:n_normal]), np.fmax.reduce(values[:n_normal])
    is_between = (values[:n_normal] > lowest) & (values[:n_normal] < highest)
    return np.asarray(values - centred @ (slopes * is_between.any(axis=0)))

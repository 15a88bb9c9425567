"""The one way through `what_changed`: the sizes of the targets' changes, and the suspects among all series."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, cast

import numpy as np
import pandas as pd

from ..base.arguments import one_or_many, positions_of
from ..base.arrays import Flags, Floats, Ints
from ..base.errors import DataError
from ..base.phrases import argument, counted, names_listed, quoted, setting
from ..base.progress import stage
from ..base.threads import single_threaded_blas
from ..data.adjustments.regression import shift_positions
from ..data.tables.series import CheckedSeries, Naming, check_units, explaining
from ..outcome.changes import BEND, GROWTH, N_PLACEBOS, ODD_ROWS, UNSEEN_CONTROLS, Doubt, Question
from ..outcome.controls import MOST_MISSING, leaving_the_others, with_many_gaps
from ..outcome.grid import filled
from ..outcome.level import NONE, Proportions, TargetChange
from ..outcome.regressors import Regressors
from ..outcome.stretches import FEWEST_NORMAL, Stretches, stretches_of
from ..outcome.suspects import LAGS, MOST_NORMAL, Course, Suspect, suspects_of
from .arguments import Settings
from .checks.check import Check, SecondFit
from .checks.values import CODE, FROZEN, Judged, ValueFault
from .checks.window import odd_rows, placebo_dates, unseen_inputs, unseen_seasons
from .mending import mended, what_was_mended, with_verdicts, without_repairs
from .records import ChangeRecord
from .traces import thinned, time_axis

FAR = 1.25  # lengths of the normal rows from their middle, where an unknown line makes up most of an interval
SHORTEST_JUDGED = 10  # rows of a window; in a shorter one, a far value is what the user asks about
FEWEST_FOR_SUSPECTS = 4  # series; with fewer, the print leads with the sizes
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

    def stretches(self, series: CheckedSeries) -> Stretches:
        return stretches_of(series, self.start, self.end, self.normal, self.controls is not None)

    def leads_with_sizes(self, series: CheckedSeries) -> bool:
        return self.targets is not None or len(series.names) - len(self.roles(series)[2]) < FEWEST_FOR_SUSPECTS

    def judged_in(self, series: CheckedSeries) -> Judged:
        """A wild or frozen value of the window is the change itself if it begins with it, or if suspects are sought."""
        stretches = self.stretches(series)
        window, n_rows = stretches.window, max(stretches.normal.stop, stretches.window.stop)

        def is_judged(fault: ValueFault, rows: Ints) -> Flags:
            is_inside = (rows >= window.start) & (rows < window.stop)
            begins_with_it = rows[is_inside].min(initial=n_rows + 2) <= window.start + (fault is FROZEN)
            is_the_change = begins_with_it or len(window) < SHORTEST_JUDGED or not self.leads_with_sizes(series)
            return np.asarray((rows < n_rows) & ~(is_inside & (is_the_change and fault is not CODE)))

        return is_judged


def change_record(data: Any, settings: Settings, question: ChangeQuestion) -> ChangeRecord:
    """By the rule of mending.py. Where the data cannot tell which of two fits is right, an interval holds both."""
    settings = replace(settings, arguments=replace(settings.arguments, is_for_a_change=True))

    def compared(settings: Settings, only_control: int | None = None) -> tuple["_Comparison", ChangeRecord]:
        series, settings = mended(data, settings, question.judged_in)
        with single_threaded_blas(), explaining(Naming(series.columns, series.describe_row)):
            comparison = _Comparison(series, settings, question, only_control)
            return comparison, comparison.record()

    comparison, record = compared(settings)
    others = [partial(compared, settings, control) for control in comparison.parting_controls]
    if doubts := [check for check in record.checks if isinstance(check.repair, SecondFit)]:
        others.append(partial(compared, replace(settings, mends_unproved=True)))
        record = with_verdicts(record, doubts, "The intervals also hold a fit without those values.", voids=True)
    for other in others:
        with suppress(DataError):  # too little is left for a second fit, so the warning stands
            theirs = {one.series: (one.change, one.p_value) for one in other()[1].changes}
            changes = [one.holding(*theirs[one.series]) if one.series in theirs else one for one in record.changes]
            record = replace(record, changes=changes)
    return cast(ChangeRecord, without_repairs(record))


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
        self, series: CheckedSeries, settings: Settings, question: ChangeQuestion, only_control: int | None
    ) -> None:
        self.series, self.settings, self.question, self.notes = series, settings, question, list[str]()
        stretches = question.stretches(series)
        _refuse_late_shifts(series, settings, stretches)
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
        self.parting_controls: list[int] = []
        controls = self._sound_controls() if only_control is None else [only_control]
        self.regressors = Regressors(
            series, self.values, stretches, settings.request, self.targets, self.inputs, controls
        )
        trends = {None: Proportions().trends, False: (NONE,), True: Proportions().trends[-1:]}[settings.request.trend]
        units = (self.raw, self.centre, self.spread, self.positions)
        self.fits = Question(self.regressors, *units, self.window, Proportions(trends=trends), question.alpha)

    def _sound_controls(self) -> list[int]:
        """Of two controls that part, the data cannot tell which one has failed."""
        controls = np.array(self.controls, dtype=int)
        for fails, why in (
            (with_many_gaps, "for many gaps"),
            (leaving_the_others, "as unlike the others in the window"),
        ):
            if len(controls) < 2:
                break
            has_failed = fails(self.values[:, controls], self.normal, self.window)
            if has_failed.all():
                self.parting_controls = controls.tolist()
            elif has_failed.any():
                names = names_listed(self.series.names[place] for place in controls[has_failed])
                self.notes.append(f"Left out of the controls {why}: {names}.")
                controls = controls[~has_failed]
        return [int(one) for one in controls]

    @cached_property
    def suspects(self) -> list[Suspect]:
        """What the calendar, the inputs and the controls explain in a series is taken out of it first.

        A cycle is left in unless it is the calendar's or the user's, and the fitted rows hold it twice. Others cannot
        be carried forward. Nor does a regressor count that has many gaps in the window.
        """
        places = [place for place in range(len(self.series.names)) if place not in self.controls]
        normal, regressors, request = self.normal[-MOST_NORMAL:], self.regressors, self.settings.request
        n_leading = 0 if normal[-1] + 1 == self.window[0] else LAGS
        rows = np.concatenate([normal, np.maximum(self.window[0] - np.arange(n_leading, 0, -1), 0), self.window])
        is_given = request.periods is not None or request.seasons > 1
        kept = [
            one
            for one in regressors.terms.record
            if not one.period or ((one.name or is_given) and 2 * one.period <= len(normal))
        ]
        values, terms = self.values[rows][:, places], replace(regressors.terms, record=kept)(rows)
        given = np.hstack([self.values[rows][:, [*self.inputs, *regressors.covariates]], regressors.of_controls[rows]])
        given = given[:, np.isnan(given[len(normal) :]).mean(axis=0) <= MOST_MISSING]
        with_given = np.hstack([terms, filled(given, np.zeros(len(rows), dtype=int))])
        for columns, are_inputs in ((terms, True), (with_given, False)):
            chosen = np.flatnonzero(np.isin(places, self.inputs) == are_inputs)
            values[:, chosen] = _without(values[:, chosen], columns, len(normal))
        found = suspects_of(values[: len(normal)], values[len(normal) :], n_leading)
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
        series, names, fitted = self.series, self.series.names, []
        with stage("Changes", len(self.targets), "targets") as advance:
            for of_a_target in self.fits.changes(self.targets, self.normal):
                fitted.append(of_a_target)
                advance(1)
        by_target = {change.series: change for change, _, _ in fitted}
        changes = [by_target[target] for target in self.targets if target in by_target]
        doubts = [doubt for _, own, _ in fitted for doubt in own]
        leads_with_sizes = self.question.leads_with_sizes(series)
        repairs, note = what_was_mended(self.settings)
        notes = [*[note] * bool(note), *series.timeline.notes, *self.notes, *self._notes_on(doubts, changes)]
        if lost := [names[target] for target in self.targets if target not in by_target]:
            why = "no complete row in the window, or too few complete normal rows for the regressors"
            if self.question.targets is not None or (leads_with_sizes and not changes):
                raise DataError(
                    f"The change of {names_listed(lost)} cannot be sized: there is {why}. Give more normal rows, or "
                    "fewer inputs, controls and seasons."
                )
            notes.append(f"There is no size for {names_listed(lost)}, with {why}.")
        if self.regressors.pools_controls:
            notes.append("The controls are many for the normal rows, so they were pooled into one weighted mean.")
        reach = np.abs(self.positions[self.window] - self.positions[self.normal].mean()).max()
        if reach > FAR * np.ptp(self.positions[self.normal]) and self.settings.request.trend is None:
            notes.append(
                "The window reaches far from the normal rows, and a trend cannot be ruled out, so the intervals are "
                f"wide. An earlier {argument('end')} narrows them, and so does {setting('trend', False)} if you know "
                "that there is none."
            )
        terms = [one for one in self.regressors.terms.record if any(one in design.terms for _, _, design in fitted)]
        checks = [Check(name, False, detail, voids=True) for name, detail in series.timeline.caveats]
        if self.settings.checks:
            of_inputs, why_none = unseen_inputs(
                {names[one]: (self.raw[self.normal, one], self.raw[self.window, one]) for one in self.inputs}
            )
            checks += of_inputs + self._checks(changes, doubts, terms, leads_with_sizes)
            changes = [_without_a_size(one, why_none) for one in changes] if why_none else changes
        drawn = shown_changes(changes, MOST_DRAWN) if leads_with_sizes else shown_suspects(self.suspects, MOST_DRAWN)
        courses, axis = self._courses([one.series for one in drawn])
        placebo_rows = sorted({int(row) for one in changes for row in one.placebos[:, 0]})
        times = series.times(np.concatenate([self.window, self.normal[[0, -1]], placebo_rows]).astype(int))
        return ChangeRecord(
            names=names,
            intercept=True,
            n_rows=series.source.layout.n_rows,
            n_obs=len(self.normal),
            covariates=series.covariates,
            seasons=self.settings.request.seasons if self.settings.request.seasons > 1 else None,
            log=series.logged,
            taken_out=repairs + terms,
            step=(series.timeline.clock.count, series.timeline.clock.unit),
            notes=notes,
            note_kinds=[""] * len(notes),
            checks=checks,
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

    def _notes_on(self, doubts: list[Doubt], changes: list[TargetChange]) -> list[str]:
        notes = []
        for kind, words in _OF_DOUBTS.items():
            if names := dict.fromkeys(self.series.names[one.series] for one in doubts if one.kind == kind):
                notes.append(words.format(names_listed(names)))
        if fewer := [one for one in changes if one.n_rows < len(self.window)]:
            notes.append(
                f"Only {counted(fewer[0].n_rows, 'row')} of the window could be judged for "
                f"{quoted(self.series.names[fewer[0].series])}. A total takes the others to be alike."
            )
        if self.settings.request.smooth_trend:
            notes.append(
                "A smooth trend cannot be carried into the window, so a line and a wandering level stand for it."
            )
        return notes

    def _checks(
        self, changes: list[TargetChange], doubts: list[Doubt], terms: list[Any], is_about_sizes: bool
    ) -> list[Check]:
        series, positions = self.series, self.positions
        parting = names_listed(series.names[place] for place in self.parting_controls)
        of_controls = f"{parting} part in the window, so the intervals hold a fit with each alone. Name the sound one."
        are_shorter = len(self.window) > max(len(self.normal) // (2 * N_PLACEBOS), 1)
        return [
            *self.settings.unmended,
            *[Check("controls", False, of_controls, voids=True)] * bool(self.parting_controls),
            *odd_rows([one for one in doubts if one.kind == ODD_ROWS], series, self.normal, is_about_sizes),
            *unseen_seasons(series.timeline.clock.periods, positions[self.normal], positions[self.window], terms),
            *placebo_dates(changes, series.names, self.question.alpha, is_about_sizes, are_shorter),
        ]


_OF_DOUBTS = {
    GROWTH: "For {}, growth by a steady share is allowed for.",
    BEND: "For {}, the normal rows show a bend or a part of a season, and the interval allows for it to go on.",
    UNSEEN_CONTROLS: "For {}, the controls leave their normal range, and the interval allows for a steeper slope.",
}


def _without_a_size(change: TargetChange, why: str) -> TargetChange:
    path = np.vstack([change.path[:1], np.full_like(change.path[1:], np.nan)])
    missing = {"change": np.full(3, np.nan), "p_value": np.nan, "total": np.nan, "explained": np.nan * change.explained}
    return replace(change, **missing, path=path, why_none=why)  # type: ignore[arg-type]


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

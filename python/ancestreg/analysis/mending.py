"""The one rule for a failed check: do what its message would advise, and fit again.

    1. If the answer stays the same, the failure is a note, and no warning.
    2. If the values prove the fault, the mended answer is the result, and a note says what was done.
    3. If the answers differ and the data cannot tell which is right, only what both support is claimed. An edge of one
       fit alone is weak, and its interval holds those of both.
    4. If no fit can be right, the edge is weak at most, and its size is missing.

Each check names its repair, and only this module applies one. `mended` does so for the table before the first fit, so
that clean data are fitted once. `answer` does so for what is left, with at most one more fit for all doubts together.
A departure that another test or estimate tolerates needs no repair, as choices.py picks the method that does.

An argument that the user gave always wins. The paper's test and `checks=False` mend nothing.
"""

import warnings
from collections.abc import Callable, Collection, Hashable, Iterable
from dataclasses import dataclass, replace
from itertools import permutations
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from ..base.arguments import one_or_many, split_at_commas
from ..base.arrays import Flags
from ..base.blocks import Terms, Window
from ..base.errors import DataError
from ..base.passes import Source
from ..base.phrases import MOST_LISTED, listed, quoted, setting
from ..base.sample import Sample, draw_sample
from ..data.adjustments.request import Adjustment
from ..data.tables.dispatch import as_analysed, as_measured
from ..data.tables.series import CheckedSeries, Naming, check_design, explaining
from .arguments import LagOrder, Settings
from .checks.check import Check, Mend, SecondFit, Void
from .checks.computed import smoothing, sums
from .checks.inputs import FEEDBACK
from .checks.recordings import own_terms, what_recordings_share
from .checks.values import Judged, unmeasured
from .claims import claims_of, disagreements, pairs_text, weakened
from .records import DiscoveryRecord, EffectsRecord, FitRecord

Record = TypeVar("Record", FitRecord, EffectsRecord, DiscoveryRecord)


def mended(
    data: Any, settings: Settings, judged_in: Callable[[CheckedSeries], Judged] | None = None
) -> tuple[CheckedSeries, Settings]:
    """The series to analyse. The settings then have what was mended, and the checks of the table that still fail."""
    series = as_measured(data, settings.arguments)
    if not settings.checks:
        return as_analysed(series, settings.arguments), settings
    if not settings.arguments.is_for_a_change:  # what is too large is refused before any pass over the rows
        check_design(len(series.columns), series.source.layout.n_rows, settings.lag_order.most or 0, 1)
    table = _Table(data, series, settings, judged_in(series) if judged_in else None)
    # The values are judged as they were measured, and the rest as it is analysed.
    table.apply(table.stacked_units)
    table.apply(table.values)
    n_series = 0
    while n_series != (n_series := len(table.series.names)):  # a table may have several totals
        table.apply(table.sums)
    table.series = as_analysed(table.series, table.settings.arguments)
    if not settings.arguments.is_for_a_change:
        table.apply(table.smoothing)
        table.apply(table.recordings)
    return table.series, table.settings


@dataclass
class _Table:
    data: Any
    series: CheckedSeries
    settings: Settings
    is_judged: Judged | None
    _drawn: tuple[Source, Sample] | None = None

    @property
    def sample(self) -> Sample:
        if self._drawn is None or self._drawn[0] is not self.series.source:
            self._drawn = self.series.source, draw_sample(self.series.source, len(self.series.columns), 0)
        return self._drawn[1]

    @property
    def inputs(self) -> list[Any]:
        return split_at_commas(self.settings.inputs, self.series.names)

    def apply(self, find: Callable[[], list[Check]]) -> None:
        with explaining(Naming(self.series.columns, self.series.describe_row)), warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # a column may be empty, or overflow; the fit refuses it
            checks = find()
        for check in checks:
            settings, repair = self.settings, check.repair
            if isinstance(repair, Mend) and settings.mends and (repair.is_proved or settings.mends_unproved):
                self.series = repair.change(self.series)
                arguments = replace(settings.arguments, **repair.arguments)
                self.settings = replace(settings, arguments=arguments, mended=(*settings.mended, check))
                continue
            if isinstance(repair, Mend):
                in_all = not repair.only_for_time_order
                second_fit = SecondFit(
                    "without those values", {"mends_unproved": True}, concerns_inputs=in_all, compares_sizes=in_all
                )
                check = replace(check, repair=second_fit)
            self.settings = replace(settings, unmended=(*settings.unmended, check))

    def stacked_units(self) -> list[Check]:
        """If it is not mended, the table's own caveat tells of it."""
        name, arguments = self.series.unit_column, self.settings.arguments
        is_named = name in (*arguments.kept, arguments.by_name, *one_or_many(arguments.columns))
        if name is None or is_named or arguments.is_for_a_change or not self.settings.mends:
            return []
        grouped = as_measured(self.data, replace(arguments, groups=name))
        note = f"{quoted(name)} tells {grouped.source.layout.n_recordings:,} recordings apart, and is taken as groups"
        return [Check("groups", False, "", repair=Mend(note, [name], lambda _: grouped, {"groups": name}))]

    def values(self) -> list[Check]:
        has_a_step = self.settings.arguments.every is not None
        in_time = ("frozen values", "interpolation") * (self.settings.lag_order.most == 0)
        scans = self.settings.mends
        seeks_leads = self.settings.mends and not self.settings.arguments.is_for_a_change
        checks = unmeasured(self.series, self.sample, self.inputs, has_a_step, scans, self.is_judged, seeks_leads)
        tables = self.data if isinstance(self.data, list) else [self.data]
        has_real_codes = isinstance(tables[0], pd.DataFrame) and tables[0].attrs.get("has_real_codes")
        return [check for check in checks if check.name not in (*in_time, *["missing code"] * bool(has_real_codes))]

    def sums(self) -> list[Check]:
        arguments = self.settings.arguments
        if arguments.is_for_a_change:
            return []
        kept = split_at_commas(
            [*arguments.kept, *one_or_many(arguments.columns), *one_or_many(arguments.log)], self.series.names
        )
        return sums(self.series, self.sample, self.inputs, kept)

    def smoothing(self) -> list[Check]:
        """Without lags the rows count as independent, and their order says nothing."""
        return [] if self.settings.lag_order.most == 0 else smoothing(self.series, self.sample, self.inputs)

    def recordings(self) -> list[Check]:
        """Only what will be mended. The checks of the fit find the rest."""
        series, settings, checks = self.series, self.settings, []
        if series.source.layout.n_recordings < 2 or not settings.mends:
            return []
        if settings.may_set_time_effects:
            checks += what_recordings_share(series, self.sample)
        if settings.request.trend is None:
            terms = Terms(len(series.names), len(series.columns) - len(series.names))
            checks += own_terms(
                self.sample, Window(terms, 1, 0, self.sample.centre, self.sample.scale), series.names, ()
            )
        return checks


def what_was_mended(settings: Settings) -> tuple[list[Adjustment], str]:
    """The rows of `adjustments`, and the note."""
    repairs = [(check.name, check.repair) for check in settings.mended if isinstance(check.repair, Mend)]
    rows = [Adjustment(kind, name=str(name)) for kind, repair in repairs for name in repair.names or [""]]
    notes = [repair.note for _, repair in repairs]
    if len(notes) > MOST_LISTED:
        notes[MOST_LISTED - 1 :] = [f"{len(notes) - MOST_LISTED + 1} more repairs are in adjustments"]
    undoing = f" With {setting('checks', False)} nothing is mended." * any(repair.names for _, repair in repairs)
    return rows, f"Mended first: {'; '.join(notes)}.{undoing}" * bool(notes)


def answer(fit: Callable[[Settings], Record], settings: Settings) -> Record:
    """What `fit` gives, less what its failed checks do not let it claim."""
    record = fit(settings)
    if settings.mends:
        for is_advice in (False, True):
            record = _beside_a_second_fit(record, fit, settings, is_advice)
        for check in record.checks:
            if isinstance(check.repair, Void):
                record = _without_void_claims(record, check, check.repair)
    return without_repairs(record)


def without_repairs(record: Any) -> Any:
    """They refer to the data, of which a result holds none."""
    parts = {name: without_repairs(getattr(record, name)) for name in ("fit", "effects") if hasattr(record, name)}
    return replace(record, checks=[replace(check, repair=None) for check in record.checks], **parts)


def _beside_a_second_fit(
    record: Record, fit: Callable[[Settings], Record], settings: Settings, is_advice: bool
) -> Record:
    """The rules 1 and 3. Advice that is not followed unasked gets a fit of its own, which never changes the answer."""
    doubts: dict[Check, SecondFit] = {
        check: check.repair
        for check in record.checks
        if check.voids and isinstance(check.repair, SecondFit) and check.repair.is_advice == is_advice
    }
    if not doubts:
        return record
    second = replace(settings, lag_order=LagOrder(record.lags, None))
    second = replace(second, models_outcomes=any(repair.concerns_inputs for repair in doubts.values()))
    for repair in doubts.values():
        changes = dict(repair.settings)
        if "left_out_rows" in changes and second.left_out_rows is not None:
            changes["left_out_rows"] = np.union1d(second.left_out_rows, changes["left_out_rows"])
        second = replace(second, arguments=replace(second.arguments, **repair.arguments), **changes)
    try:
        other: Record = fit(second)
    except DataError:  # too little is left for a second fit, so the warning stands
        return record
    if other.names != record.names:
        return record
    in_doubt = np.any([_pairs_in_doubt(record, repair) for repair in doubts.values()], axis=0)
    compares_sizes = not is_advice and any(repair.compares_sizes for repair in doubts.values())
    differs = disagreements(record, other, compares_sizes) & in_doubt
    # Odd rows also show as autocorrelation.
    still_failing = {check.name for check in [*other.checks, *doubts] if check.voids}
    cured = [one for one in record.checks if one.voids and one.name in {"autocorrelation"} - still_failing]
    how = f"A fit {listed(dict.fromkeys(repair.how for repair in doubts.values()))}"
    if not (is_advice and differs.any()):
        record = with_verdicts(record, cured, f"{how} passes this check.", voids=False)
    if not differs.any():
        return with_verdicts(record, doubts, f"{how} gives the same answer.", voids=False)
    verdict = f"{how} differs in {pairs_text(differs, record.names)}"
    if is_advice:
        return with_verdicts(record, doubts, f"{verdict}.", voids=True)
    verdict += ", so only what both fits support is claimed."
    return with_verdicts(weakened(record, differs, other), doubts, verdict, voids=True)


def _pairs_in_doubt(record: Record, repair: SecondFit) -> Flags:
    inputs: list[Hashable] = [] if repair.concerns_inputs or isinstance(record, FitRecord) else record.inputs
    pairs = permutations(record.names, 2) if repair.pairs is None else repair.pairs
    return _flags_of([(effect, cause) for effect, cause in pairs if cause not in inputs], record.names)


def _flags_of(pairs: Iterable[tuple[Hashable, Hashable]], names: list[Hashable]) -> Flags:
    chosen = set(pairs)
    return np.array([[(effect, cause) in chosen for cause in names] for effect in names])


def _without_void_claims(record: Record, check: Check, repair: Void) -> Record:
    """The rule 4. If nothing that is void would have been claimed or sized, the failure is a note."""
    is_void = _flags_of(repair.pairs, record.names)
    if check.name != FEEDBACK and not (is_void & claims_of(record).is_claimed).any():
        return with_verdicts(record, [check], "No edge rests on that.", voids=False)
    return weakened(record, is_void, repair.why)


def with_verdicts(record: Any, checks: Collection[Check], verdict: str, voids: bool) -> Any:
    """These checks get the verdict, also in the fit and the effects behind a discovery."""
    parts = {
        name: with_verdicts(getattr(record, name), checks, verdict, voids)
        for name in ("fit", "effects")
        if hasattr(record, name)
    }
    judged = [
        replace(check, detail=f"{check.detail} {verdict}", voids=voids) if check in checks else check
        for check in record.checks
    ]
    return replace(record, checks=judged, **parts)

"""Choose among the terms of `calendar_terms.py`: a smooth trend, and then each group that passes an F test.

Waves are smooth and fixed, but the calendar that people live by is neither. So after the waves these are offered:

    summer time         a daily profile that moves by an hour twice a year
    weekly profiles     a daily profile apart for the weekend, or for each day of the week
    days of the month   a mean for each day, or each working day
    weeks of the year   a mean for each
    drift               the shortest period's profile, with amplitudes that change over time
    special days        days that are far off in most years, with the days beside them

Each has hundreds of columns with a few entries in a row, so they are sparse, and only their products are formed.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from scipy.special import bdtrc

from ...base.arrays import Flags, Floats, Ints
from ...base.least_squares import inverse_root, orthonormal_basis
from ..times.calendar import Clock, has_zone_database
from . import calendar_terms as kinds
from .calendar_terms import CalendarTimes, columns_of, day_keys, day_name
from .regression import LEVEL, Regression, term_p_values
from .request import Adjustment

# All terms together may take this share of the rows, so that the tests keep their power, and this many columns, as
# their products are held in memory.
LARGEST_SHARE, MOST_COLUMNS = 0.25, 1200
# A daily profile has a knot every half hour, every five minutes for a sharp timetable, and every hour if it drifts.
COARSE_KNOTS, FINE_KNOTS, DRIFTING_KNOTS = 48, 288, 24
# One zone for each of the common rules of summer time.
ZONES = ("Europe/Berlin", "America/New_York", "Australia/Sydney")
# Longer days in summer move a profile too. So summer time must explain this share of all that a drift could.
SUMMER_TIME_SHARE = 0.6
# A special day must be seen in two years. The limit is well above a country's holidays.
FEWEST_DAYS, MOST_SPECIAL_DAYS = 700, 40
# A special day's typical residual exceeds the first in robust standard deviations, so that it is large enough to make
# an edge, and the second in standard errors, as many days are tried.
FAR_OFF, FAR_OFF_IN_ERRORS = 2.5, 5
USUAL_ROWS_LEVEL = 0.01  # laxer than LEVEL, because that test only confirms a term
# The rules name about so many days, and Bonferroni's correction over them leaves this chance of a false holiday.
N_DAY_KEYS, SPECIAL_LEVEL = 1000, 0.02
# Around eight smooth terms, a random walk of n rows has an estimated root within about 50/n of 1, and rarely 80/n.
LEAST_DISTANCE = 90
LARGEST_ROOT = 0.8  # with a longer memory, a series bends like a curve of its own accord


@dataclass(frozen=True)
class SparseFit:
    """The regression with some calendar terms added."""

    n_terms: int  # those that the other regressors do not span
    residuals: Floats  # window × series

    @property
    def squares(self) -> Floats:
        return np.asarray((self.residuals**2).sum(axis=0))


def with_sparse_terms(regression: Regression, terms: Sequence[Adjustment], moments: CalendarTimes) -> SparseFit:
    """For the columns S and the residuals e, the slopes are (S⊥ᵀS⊥)⁻¹·Sᵀe.

    S⊥, what the regressors leave, is not formed.
    """
    from scipy.sparse import csr_matrix

    columns, recording = columns_of(terms, moments), regression.windows.recording
    weights = 1 / np.sqrt(np.bincount(recording))[recording]
    constants = csr_matrix((weights, (recording, np.arange(len(recording)))))
    on_constants, on_basis = constants @ columns, columns.T @ regression.basis
    gram = (columns.T @ columns).toarray()
    root = inverse_root(gram - (on_constants.T @ on_constants).toarray() - on_basis @ on_basis.T, gram.diagonal())
    slopes = root @ (root.T @ (columns.T @ regression.residuals))
    fitted = regression.windows.centred(columns @ slopes) - regression.basis @ (on_basis.T @ slopes)
    return SparseFit(root.shape[1], regression.residuals - fitted)


@dataclass
class CalendarChoice:
    regression: Regression
    of_on_off: Floats  # the residuals of the on/off series
    moments: CalendarTimes  # of its windows
    clock: Clock
    span: tuple[float, float]  # the first and the last moment of the data
    terms: list[Adjustment] = field(default_factory=list)
    zone: str = ""

    def __post_init__(self) -> None:
        self.fit = SparseFit(0, self.regression.residuals)

    def _with(self, terms: Sequence[Adjustment]) -> SparseFit:
        return with_sparse_terms(self.regression, terms, self.moments)

    def p_value(self, longer: SparseFit) -> float:
        """The least over the series, times their number, of `term_p_values`."""
        n_added = longer.n_terms - self.fit.n_terms
        degrees = self.regression.degrees - longer.n_terms
        if n_added < 1 or degrees < (1 - LARGEST_SHARE) * self.regression.degrees:
            return 1.0
        # Terms that would leave a series no noise, such as a flag for holidays, would take that series out.
        if (longer.squares < 1e-9 * self.fit.squares).any():
            return 1.0
        p_values = term_p_values(self.fit.squares - longer.squares, longer.squares, n_added, degrees)
        return float(p_values.min()) * len(p_values)

    def offer(self, *new: Adjustment, in_place_of: Sequence[str] = ()) -> bool:
        """The new terms span those whose kinds are `in_place_of`."""
        terms = [*(term for term in self.terms if term.kind not in in_place_of), *new]
        n_columns = columns_of(terms, CalendarTimes(self.moments.days[:1])).shape[1]
        if n_columns > min(MOST_COLUMNS, self.regression.degrees / 2):
            return False
        longer = self._with(terms)
        is_kept = self.p_value(longer) < LEVEL
        if is_kept:
            self.terms, self.fit = terms, longer
        return is_kept

    def _profile(self, kind: str, most_knots: int, name: str = "day") -> Adjustment:
        period = self.clock.periods[name]
        n_knots = int(min(period, most_knots))
        return Adjustment(kind, period, name=name, zone=self.zone, numbers=(n_knots, period))

    def _drift(self, name: str, n_stretches: int) -> Adjustment:
        profile = self._profile(kinds.DRIFT, DRIFTING_KNOTS if name == "day" else 12, name)
        return replace(profile, numbers=(*profile.numbers, n_stretches, *self.span))

    def add_all(self, found_periods: list[str], knows_summer_time: bool) -> None:
        """`found_periods` names the calendar's periods whose waves were kept."""
        periods, n_days = self.clock.periods, self.span[1] - self.span[0]
        if "day" in periods and n_days >= 20:
            if "day" in found_periods and not knows_summer_time:
                self._add_summer_time()
            self._add_weekly_profiles()
        if "week" in periods and n_days >= 364:
            self._add_days_of_the_month()
        if self.clock.unit == "week" and self.clock.count == 1:
            self.offer(Adjustment(kinds.WEEK_OF_YEAR))
        shortest = next(iter(periods), "")
        if shortest in found_periods:
            self._add_drift(shortest)
        if "week" in periods and n_days >= FEWEST_DAYS and (days := self._special_days()):
            self.offer(*days)

    def _add_summer_time(self) -> None:
        """Stamps in UTC or in standard time move a local routine by an hour, twice a year."""
        if self.clock.periods["day"] < 12 or not has_zone_database():
            return
        profile = self._profile(kinds.SUMMER_TIME, COARSE_KNOTS)
        candidates = []
        for zone in ZONES:
            if np.ptp(self.moments.in_zone(zone).days - self.moments.days) > 0.01:
                term = replace(profile, zone=zone)
                candidates.append((term, self._with([term])))
        if not candidates:
            return
        term, fit = min(candidates, key=lambda candidate: np.log(candidate[1].squares + 1e-300).sum())
        if self.p_value(fit) >= LEVEL:
            return
        with_drift = self._with([term, self._drift("day", 4)])
        chance = (with_drift.n_terms - fit.n_terms) / self.regression.degrees
        best = (fit.squares / self.fit.squares).argmin()
        explained_in_all = self.fit.squares[best] - with_drift.squares[best] * (1 + chance)
        if self.fit.squares[best] - fit.squares[best] > SUMMER_TIME_SHARE * explained_in_all:
            self.terms, self.fit, self.zone = [term], fit, term.zone

    def _add_weekly_profiles(self) -> None:
        self.offer(self._profile(kinds.WEEKEND, COARSE_KNOTS))
        if self.terms and self.clock.periods["day"] > COARSE_KNOTS:
            self.offer(self._profile(kinds.WEEKEND, FINE_KNOTS), in_place_of=[kinds.WEEKEND])
        self.offer(self._profile(kinds.WEEKDAYS, COARSE_KNOTS))

    def _add_days_of_the_month(self) -> None:
        offers = [Adjustment(kinds.DAY_OF_MONTH), Adjustment(kinds.WORKING_DAY_OF_MONTH)]
        for term in sorted(offers, key=lambda term: self.p_value(self._with([*self.terms, term]))):
            if self._shows_in_usual_rows(term):
                self.offer(term)

    def _shows_in_usual_rows(self, term: Adjustment) -> bool:
        """A flood of a few days would pass for an effect of its days of the month. So the residuals are clipped."""
        residuals = self.fit.residuals
        limit = FAR_OFF * 1.48 * np.median(np.abs(residuals), axis=0)
        days, daily = _daily_residuals(self.moments.whole_days, np.clip(residuals, -limit, limit) + 1e-9 * residuals)
        columns = columns_of([term], CalendarTimes(days.astype(float))).toarray()
        basis = orthonormal_basis(columns - columns.mean(axis=0))
        explained = ((basis.T @ daily) ** 2).sum(axis=0)
        degrees = len(basis) - basis.shape[1] - 1
        p_values = term_p_values(explained, daily.var(axis=0) * len(basis) - explained, basis.shape[1], degrees)
        return bool(p_values.min() * len(p_values) < USUAL_ROWS_LEVEL)

    def _add_drift(self, name: str) -> None:
        """The amplitudes change linearly within 1, 2, 4 or 8 stretches, each of at least four periods."""
        n_periods = (self.span[1] - self.span[0]) / {"day": 1, "week": 7, "year": 365.25}[name]
        for n_stretches in (1, 2, 4, 8):
            if n_periods >= max(4 * n_stretches, 6):
                self.offer(self._drift(name, n_stretches), in_place_of=[kinds.DRIFT])

    def _special_days(self) -> list[Adjustment]:
        """Days such as 25 December or November's fourth Thursday, on which a series is far off in most years."""
        days, standardised = _daily_residuals(self.moments.whole_days, self.fit.residuals)
        candidates, least_p_value = [], 1.0
        for rule in map(int, kinds.Recurrence):
            keys = day_keys(days, rule)
            for key, distance in _far_off(keys, standardised).items():
                candidates.append((-distance, rule, key, days[keys == key]))
                least_p_value = min(least_p_value, _chance_of(keys == key, standardised))
        # Among so many days, some are far off by chance. So one must be beyond that before any counts.
        if least_p_value * N_DAY_KEYS > SPECIAL_LEVEL:
            return []

        found: list[Adjustment] = []
        # The days that an on/off series marks are its own effect.
        _, of_on_off = _daily_residuals(self.moments.whole_days, self.of_on_off)
        marked = days[(np.abs(of_on_off) > FAR_OFF_IN_ERRORS).any(axis=1)]
        covered = np.concatenate([marked - 1, marked, marked + 1])
        for _, rule, key, its_days in sorted(candidates, key=lambda candidate: candidate[:3]):
            if np.isin(its_days, covered).mean() < 0.5 and len(found) < MOST_SPECIAL_DAYS:
                found.append(Adjustment(kinds.SPECIAL_DAY, name=day_name(rule, key), numbers=(rule, key)))
                covered = np.concatenate([covered, its_days - 1, its_days, its_days + 1])
        return found


def _daily_residuals(day_of_window: Ints, residuals: Floats) -> tuple[Ints, Floats]:
    """Each day's sum over the root of its number of rows, in robust standard deviations; as day × series."""
    days, of_its_day, n_rows = np.unique(day_of_window, return_inverse=True, return_counts=True)
    sums = np.zeros((len(days), residuals.shape[1]))
    np.add.at(sums, of_its_day, residuals / np.sqrt(n_rows)[of_its_day, None])
    spread = 1.48 * np.median(np.abs(sums), axis=0) + 0.2 * sums.std(axis=0)
    return days, sums / spread


def _chance_of(is_chosen: Flags, standardised: Floats) -> float:
    """The chance that all, or three in four, of these days are so far off in one direction and in any series.

    One day's chance is that of a Laplace distribution, or more if the series has heavier tails than that.
    """
    signed = np.concatenate([standardised, -standardised], axis=1)
    largest_first = -np.sort(-signed[is_chosen], axis=0)
    n_years, chances = len(largest_first), []
    for n_far in {n_years, math.ceil(0.75 * n_years)}:
        least = np.maximum(largest_first[n_far - 1], 0)
        laplace_tail = np.exp(-1.2 * least)
        observed_tail = (signed[~is_chosen] >= least).mean(axis=0)
        of_one_day = np.maximum(laplace_tail, observed_tail) / 2
        chances.append(bdtrc(n_far - 1, n_years, of_one_day).min())
    return float(min(chances)) * signed.shape[1]


def _far_off(keys: Ints, standardised: Floats) -> dict[int, float]:
    """The keys whose days are far off in most years, with the median residual's size in standard errors."""
    by_key = pd.DataFrame(standardised[keys >= 0]).groupby(keys[keys >= 0])
    n_years = by_key.size().to_numpy()[:, None]
    typical = by_key.median().abs()
    in_errors = typical * np.sqrt(n_years)
    # Of two years both must be far off, or one outlier would make a holiday.
    is_always_far = (by_key.min() > FAR_OFF) | (by_key.max() < -FAR_OFF)
    recurs = (n_years >= 3) | ((n_years == 2) & is_always_far)
    distance = in_errors.where((typical > FAR_OFF) & (in_errors > FAR_OFF_IN_ERRORS) & recurs).max(axis=1)
    return {int(key): float(value) for key, value in distance.dropna().items()}


def has_curved_trends(regression: Regression, term: Adjustment, moments: CalendarTimes) -> bool:
    """It takes two series, each with a significant curve, and with a short memory around the curve.

    The curve must explain more than it leaves. One curve alone makes no false edge.
    """
    windows = regression.windows
    n_windows, count = windows.now.shape
    # A quick look first: a curve that explains half of a long series also shows in its means over fifty stretches.
    if n_windows > 2000 and windows.recording[-1] == 0 and not regression.added:
        means = windows.now[: n_windows // 50 * 50].reshape(50, -1, count).mean(axis=1)
        if np.count_nonzero(means.var(axis=0) > 0.3 * windows.now.var(axis=0)) < 2:
            return False
    directions = regression.new_directions(columns_of([term], moments).toarray())
    degrees = regression.degrees - directions.shape[1]
    if regression.residuals.shape[1] < count or not directions.size or degrees < n_windows / 2:
        return False
    explained = ((directions.T @ regression.residuals) ** 2).sum(axis=0)
    left = (regression.residuals**2).sum(axis=0) - explained
    is_significant = term_p_values(explained, left, directions.shape[1], degrees) < LEVEL
    terms = regression.terms
    curve = windows.centred(columns_of([term], moments).toarray())
    curve = orthonormal_basis(curve - terms @ (terms.T @ curve), np.linalg.norm(curve, axis=0))
    basis = np.concatenate([terms, curve], axis=1)
    now, before = (values - basis @ (basis.T @ values) for values in (windows.now, windows.lags[:, -count:]))
    root = (now * before).sum(axis=0) / np.maximum((before**2).sum(axis=0), 1e-300)
    has_short_memory = (root < LARGEST_ROOT) & (n_windows * (1 - root) > LEAST_DISTANCE)
    dominates = ((curve.T @ windows.now) ** 2).sum(axis=0) > (now**2).sum(axis=0)
    return bool(np.count_nonzero(is_significant & has_short_memory & dominates) >= 2)

"""Choose the seasonality: the harmonics of the calendar's periods, and the peaks that are left in the periodogram.

A seasonality with the period P is a sum of waves,

    Σ aₕ·cos(2π·h·t/P) + bₕ·sin(2π·h·t/P)    over the harmonics h = 1, 2, …,

which needs no whole period, and few columns for a long one. The harmonics are offered in groups that double in size.

Where the dates name no period, the periodogram of the residuals does. Its highest peak is tested as Fisher (1929) did,
and then refined on ever more rows, since an error in the frequency grows with the time.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy.fft import next_fast_len, rfft

from ...base.arrays import Floats, Ints
from ...base.blocks import wave_columns
from .regression import FIRST_ROWS, LEVEL, Regression, by_position
from .request import Adjustment

# A period up to this long may have all its harmonics, which are no more than a mean for each month or hour.
SHORT_PERIOD = 24
# A longer one that the data hold fewer times than this has at most so many, or they would fit the noise of single
# periods.
FEW_PERIODS, FEW_HARMONICS = 20, 8
MOST_HARMONICS = 63  # six doubling groups, in which a week's shortest wave lasts under three hours
# Beside the calendar's periods, a peak counts only with this share of the variance. Smaller ones are their drift,
# and so are those that lie this near to a harmonic.
LEAST_PEAK_SHARE, DRIFT = 0.02, 0.03
# As many peaks as the calendar has periods. A seasonality's highest peak is nearly always among its first harmonics.
MOST_PEAKS, MOST_OVERTONES = 3, 6
# The data must hold a peak's period this many times, or it could be one swing of a wandering level.
LEAST_PERIODS = 2
NEIGHBOURS = 40  # ordinates on each side of a peak, which give their median an error of about a sixth
FEWEST_FOR_TWO_DAYS = 90  # rows: two days of half hours show a daily profile, and two days of hours do not


@dataclass
class SeasonalityChoice:
    regression: Regression
    position: Ints  # of each window in the calendar
    waves: list[float] = field(default_factory=list)
    record: list[Adjustment] = field(default_factory=list)

    @property
    def span(self) -> int:
        return int(np.ptp(self.position)) + 1

    def _offer(self, frequencies: list[float], is_required: bool = False) -> None:
        columns = wave_columns(frequencies, self.position).T
        directions = self.regression.new_directions(columns)
        if directions.size and (is_required or self.regression.p_value(directions) < LEVEL):
            self.regression = self.regression.extended(directions, columns)
            self.waves += frequencies

    def _new(self, frequencies: Floats) -> list[float]:
        """Those up to ½ that are not among the waves: the seventh harmonic of the week is the day."""
        is_known = np.isclose(frequencies[:, None], self.waves, rtol=1e-9, atol=0).any(axis=1)
        return list(frequencies[(frequencies <= 0.5) & ~is_known].tolist())

    def add_period(self, period: float, name: str = "", is_required: bool = False) -> None:
        """Offer its harmonics in the doubling groups 1, 2–3, 4–7, …. A required short period gets all of them."""
        is_short = period <= SHORT_PERIOD
        # In hourly rows, a week differs from seven days in its high harmonics, and hardly in the first.
        is_frequent = is_short or self.span >= FEW_PERIODS * period
        most = MOST_HARMONICS if is_frequent else FEW_HARMONICS
        first, n_before = 1, len(self.waves)
        while first <= min(period / 2, most):
            harmonics = np.arange(first, min(2 * first - 1, most) + 1)
            if group := self._new(harmonics / period):
                self._offer(group, is_required and (is_short or first == 1))
            first *= 2
        if len(self.waves) > n_before:
            self.record.append(Adjustment("cycle", period, name=name, frequencies=tuple(self.waves[n_before:])))

    def add_calendar(self, periods: dict[str, float]) -> None:
        for name, period in periods.items():
            # A year of hours, less the first lags, still counts as a year.
            # In two days of few rows, any wandering level looks like a daily seasonality.
            is_seen = name != "day" or self.span >= min(2.5 * period, FEWEST_FOR_TWO_DAYS)
            if self.span >= 0.95 * period and is_seen:
                self.add_period(period, name)

    def add_peaks(self) -> None:
        for _ in range(MOST_PEAKS):
            frequency = self._highest_peak()
            n_before = len(self.waves)
            if frequency is not None:
                self.add_period(self._period_of(frequency))
            if len(self.waves) == n_before:
                return

    def _highest_peak(self) -> float | None:
        residuals = self.regression.residuals
        early = self.position < self.position.min() + 3 * FIRST_ROWS
        if not residuals.size:
            return None
        peak = highest_peak(by_position(self.position[early], residuals[early]).T, LEVEL)
        if peak is None:
            return None
        values, steps = residuals[:, peak[0]], self.position - self.position.min()
        frequency = refined_frequency(peak[1], values, steps, 3 * FIRST_ROWS)
        harmonics = np.array([frequency * (one.period or 0) for one in self.record if one.name])
        is_small = 2 * ordinate(frequency, values, steps) / len(values) < LEAST_PEAK_SHARE
        is_drift = len(harmonics) and (is_small or abs(harmonics[0] - round(harmonics[0])) < DRIFT)
        return None if is_drift else frequency

    def _period_of(self, frequency: float) -> float:
        """A peak is often a harmonic. Of the whole numbers near 1 to 6 times its period, the one that fits best.

        The peak's own period pays BIC's price for having been estimated.
        """
        candidates = []
        for overtone in range(1, MOST_OVERTONES + 1):
            period = round(overtone / frequency)
            fits_twice = 2 * period <= self.span
            mismatch = abs(overtone / period - frequency)
            if period >= 2 and mismatch < 0.3 / self.span and fits_twice:
                candidates.append(period)

        def fit(period: float) -> float:
            """BIC with its first harmonics, in the series that they explain best."""
            harmonics = np.arange(1, MOST_OVERTONES + 1) / period
            directions = self.regression.new_directions(
                wave_columns(harmonics[harmonics <= 0.5].tolist(), self.position).T
            )
            explained = ((directions.T @ self.regression.residuals) ** 2).sum(axis=0)
            unexplained = np.maximum(1 - explained / (self.regression.residuals**2).sum(axis=0), 1e-12)
            n = len(self.position)
            bic = n * np.log(unexplained).min() + directions.shape[1] * np.log(n)
            return float(bic)

        def penalised(period: float) -> float:
            """A period that is no whole number counts as one more parameter."""
            is_fractional = period % 1 > 0
            return float(fit(period) + np.log(self.span) * is_fractional)

        return min([*candidates, 1 / frequency], key=penalised)


def highest_peak(values: Floats, level: float) -> tuple[int, float] | None:
    """The series and the frequency of the periodogram's highest peak, if that is more than chance.

    `values` is series × position. Fisher's test: the ordinates |Σ e·exp(2πi·f·t)|² / Σ e² of white noise are
    exponential, so their largest exceeds log(their number / level) with about that probability. The peak must also
    stand out from its neighbours, or it is a broad one that more lags would explain.
    """
    span = values.shape[1]
    if span < NEIGHBOURS:
        return None
    size = next_fast_len(span * (2 if span < 10_000 else 1), real=True)
    power = np.abs(rfft(values, size)) ** 2 / np.maximum(np.einsum("ij,ij->i", values, values), 1e-30)[:, None]
    # At the highest frequency the transform is real, and its square twice as variable.
    power[:, -1] /= 2
    too_slow = LEAST_PERIODS * size // span
    series, peak = np.unravel_index(power[:, too_slow:].argmax(), (len(power), power.shape[1] - too_slow))
    peak += too_slow
    bound = np.log(power.size / level)
    if power[series, peak] < bound:
        return None
    reach = NEIGHBOURS * size // span
    local_mean = np.median(power[series, max(peak - reach, 1) : peak + reach]) / np.log(2)
    if power[series, peak] < 0.7 * bound * local_mean:
        return None
    # Among the slowest waves, a wandering level has several peaks of about one height, and a seasonality has one.
    step = size // span
    slowest = power[series, : 2 * FEW_HARMONICS * step]
    rivals = slowest[np.abs(np.arange(len(slowest)) - peak) > step]
    if peak < FEW_HARMONICS * step and power[series, peak] < 4 * rivals.max():
        return None
    return int(series), float(peak / size)


def ordinate(frequency: float, values: Floats, position: Ints) -> float:
    """Of the periodogram. A wave's share of the variance is twice this over the number of values."""
    wave = np.exp(2j * np.pi * frequency * position)
    return float(abs(wave @ values) ** 2 / (values @ values))


def refined_frequency(frequency: float, values: Floats, position: Ints, reach: int) -> float:
    """The maximum of the periodogram near a frequency that the positions up to `reach` gave.

    It is sought on more and more of them.
    """
    reach = min(max(reach, 1), int(position.max()) + 1)
    while True:
        inside = position < reach
        is_last = bool(inside.all())
        for width in (1.0, 0.1) if is_last else (1.0,):
            grid = np.minimum(frequency + np.linspace(-width, width, 21) / reach, 0.5)
            waves = np.exp(2j * np.pi * np.outer(grid, position[inside]))
            amplitudes = np.abs(waves @ values[inside])
            frequency = float(grid[amplitudes.argmax()])
        if is_last:
            return frequency
        reach = min(2 * reach, int(position.max()) + 1)

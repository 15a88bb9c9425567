"""Whether there are enough rows, and whether the recordings are long enough and alike enough to be pooled.

Pooling gives all recordings the same slopes, and each its own constant. That goes wrong in three ways:

- In N recordings of T rows, the constants bias an own lag ρ by about −(1 + ρ)/T (Nickell 1981), while its standard
  error shrinks as 1/√(N·T).
- If the slopes differ, the pooled errors are too small, and persistent recordings count too much (Pesaran and Smith
  1995).
- If the recordings have trends or seasons of their own, these are common causes of their series.

The estimators of a panel mend the first two.
"""

from collections.abc import Hashable, Iterable
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import chdtrc, chdtri, fdtrc

from ...base.arrays import Floats, Ints
from ...base.blocks import Terms, Window, wave_columns
from ...base.errors import DataError
from ...base.least_squares import residuals_of
from ...base.p_values import FEWEST_CLUSTERS
from ...base.phrases import counted, p_text, quoted, setting
from ...base.sample import Sample, Windows, collect_windows
from ...data.adjustments.regression import Regression, sampled_windows
from ...data.tables.series import CheckedSeries
from ...data.times.timeline import shared_times
from ...paper.first_stage import FirstStage, Innovations
from ...paper.lag_order import n_regressors
from ...svar.reduced_forms import largest_root
from .check import LEAST_SIZE, LEVEL, STRICT_LEVEL, Check, Mend, SampledInnovations, SecondFit

NAME = "recordings"
# A bias of so many standard errors turns a level of 5% into over 20%.
MOST_BIAS = 1.2
# The variance between recordings, as a multiple of what chance gives. Thousands of recordings would otherwise show the
# slightest difference, and the slightest error of the χ² approximation.
MOST_SPREAD = 1.25
FEWEST_ROWS = 4  # for a recording's own constant and slope, and a variance
# The p-values are those of large samples. These are the usual rules of thumb for when they hold.
ROWS_PER_COEFFICIENT, FEWEST_IN_ALL = 5, 50
FEWEST_WINDOWS = 10  # in a shorter recording, a trend cannot be told from its memory
MOST_LAGGED_COLUMNS = 100  # bounds the cost of that check
# A trend for each random walk explains this much more than one for each white noise does (Dickey and Fuller 1979).
EXCESS_OF_A_RANDOM_WALK = 2.25
# The bound is approximate, and terms that barely exceed it make no false edge.
MARGIN = 1.15


def of_panel(first_stage: FirstStage, keeps_bias: bool) -> Check:
    count = first_stage.innovations.n_recordings
    if keeps_bias:
        detail = (
            "The recordings are too short for their constants to be removed without a bias, which makes false edges. "
            f"That takes {counted(first_stage.innovations.window.behind + 3, 'row')} in a row. Use fewer lags, or "
            "more rows."
        )
        return Check(NAME, False, detail, voids=True)
    return Check(NAME, True, f"The {count:,} recordings may differ, and the findings are about their average.")


def pooled(first_stage: FirstStage, residuals: SampledInnovations | None) -> Check:
    count = first_stage.innovations.n_recordings
    faults = [fault for fault in (_too_short(first_stage), residuals and _differing(first_stage, residuals)) if fault]
    if not faults:
        return Check(NAME, True, "They are long enough, and seem to share their coefficients.")
    remedy = f"Set {setting('panel', True)}." if count >= FEWEST_CLUSTERS else "With so few recordings, fit each alone."
    return Check(NAME, False, " ".join([*faults, remedy]), voids=True)


def _too_short(first_stage: FirstStage) -> str:
    """A recording's constant biases an own lag ρ by about (1 + ρ)/T (Nickell 1981).

    Its standard error is √((1 − ρ²)/(N·T)).
    """
    count, n = first_stage.innovations.n_recordings, first_stage.innovations.leads[0].n
    root = min(largest_root(first_stage.innovations.transition), 0.95)
    bias_in_errors = np.sqrt(count / (n / count) * (1 + root) / (1 - root))
    if bias_in_errors < MOST_BIAS and count <= np.sqrt(n):
        return ""
    return (
        f"The recordings are short: about {n // count:,} rows in each of {count:,}. Their separate constants then bias "
        "the lagged effects."
    )


def _differing(first_stage: FirstStage, residuals: SampledInnovations) -> str:
    """Cochran's Q = Σ (bᵣ − b̄)²/vᵣ, for the slope bᵣ of each innovation on each series' first lag in recording r.

    vᵣ is the sandwich with the pooled innovations, and b̄ the mean weighted by 1/vᵣ. Q is χ² if the slopes are shared.
    """
    layout, count = first_stage.sample.source.layout, len(residuals.names)
    rows = np.flatnonzero(residuals.weight)
    recording = layout.locate(rows)[0]
    rows = rows[np.bincount(recording)[recording] >= FEWEST_ROWS]
    _, firsts, sizes = np.unique(layout.locate(rows)[0], return_index=True, return_counts=True)
    if len(firsts) < 2:
        return ""

    def by_recording(values: np.ndarray) -> np.ndarray:
        return np.asarray(np.add.reduceat(values, firsts, axis=-1))

    window = first_stage.innovations.window
    lagged = ((first_stage.sample.values[rows - 1, :count] - window.centre[:count]) * window.scale[:count]).T
    lagged -= np.repeat(by_recording(lagged) / sizes, sizes, axis=1)
    innovations = residuals.values[:, rows].astype(float)
    worst = (1.0, 0, 0)
    for cause, values in enumerate(lagged):
        squares = by_recording(values**2)
        varies = squares > 1e-9 * squares.max()
        scores = by_recording(innovations * values)[:, varies]
        # Where rare events happen never to meet, the sandwich is too small. The classical variance is a floor.
        classical = by_recording(innovations**2) / sizes * squares
        variances = np.maximum(by_recording((innovations * values) ** 2), 0.7 * classical)[:, varies] + 1e-300
        slopes, weights = scores / squares[varies], squares[varies] ** 2 / variances
        mean = (weights * slopes).sum(axis=1, keepdims=True) / np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)
        q_values, degrees = (weights * (slopes - mean) ** 2).sum(axis=1), int(varies.sum()) - 1
        if degrees > 0 and q_values.max() > MOST_SPREAD * degrees:
            corrected_p = float(chdtrc(degrees, q_values.max())) * count**2
            worst = min(worst, (corrected_p, int(q_values.argmax()), cause))
    p_value, effect, cause = worst
    if p_value >= 2 * LEVEL:
        return ""
    source = "its own past" if effect == cause else quoted(residuals.names[cause])
    return f"The recordings differ in how {quoted(residuals.names[effect])} follows {source} (p = {p_text(p_value)})."


def enough_rows(innovations: Innovations, panel: bool = False, n_more: int = 0) -> Check:
    """A panel's estimators allow for the recordings' constants, so there these do not count.

    `n_more` counts further coefficients that a larger model would have.
    """
    window, n = innovations.window, innovations.leads[0 if panel else -1].n
    recordings = 1 if panel else innovations.n_recordings
    coefficients = n_regressors(window.terms, window.behind, window.ahead, recordings) + window.terms.n_series
    coefficients += n_more
    if window.terms.intercept and window.behind and recordings**2 > n:
        detail = (
            f"Too few rows in each recording: about {n // recordings:,} in each of {recordings:,}. Their separate "
            f"constants then bias the lagged effects. Set {setting('panel', True)}, or use longer recordings."
        )
        return Check("rows", False, detail, voids=True)
    found = f"{counted(n, 'row')} for {counted(coefficients, 'coefficient')} in each regression"
    wanted = max(FEWEST_IN_ALL, ROWS_PER_COEFFICIENT * coefficients)
    if n < wanted:
        detail = (
            f"Too few rows: {found}, where the p-values need about {wanted:,}. Use more rows, or fewer lags or series."
        )
        return Check("rows", False, detail, voids=True)
    return Check("rows", True, f"{found}.")


def shared_shocks(series: CheckedSeries, rows: Ints, innovations: Floats) -> tuple[str, int]:
    """A one-way analysis of variance of each series' innovations by their time. They are as series × row.

    One series that follows the time makes no false edge, so it takes two. Returns what was found or nothing, and the
    number of recordings at a usual time.
    """
    try:
        keys, _ = shared_times(series.timeline)
    except DataError:  # the recordings share no times
        return "", 0
    _, time, counts = np.unique(keys.of(rows), return_inverse=True, return_counts=True)
    n_times, n_rows = len(counts), len(rows)
    if n_rows < 2.5 * n_times or n_times < 3:
        return "", 0
    between = np.array([(np.bincount(time, own) ** 2 / counts).sum() for own in innovations])
    within = (innovations.astype(float) ** 2).sum(axis=1) - between
    f_values = between / (n_times - 1) / np.maximum(within / (n_rows - n_times), 1e-12 * between + 1e-300)
    shares = (f_values - 1) / (f_values - 1 + n_rows / n_times)
    is_shared = (fdtrc(n_times - 1, n_rows - n_times, f_values) < LEVEL) & (shares > LEAST_SIZE)
    found = f"The recordings share their shocks: the time alone explains up to {shares.max():.0%} of the innovations"
    return found * bool(is_shared.sum() > 1), int(np.median(counts[time]))


def of_shared_shocks(found: str, repair: Mend | SecondFit | None) -> list[Check]:
    detail = (
        f"{found}. Such common causes make false edges, and the recordings are then no independent sample. Set "
        f"{setting('time_effects', True)}."
    )
    return [Check("shared shocks", False, detail, voids=True, repair=repair)] * bool(found)


def what_recordings_share(series: CheckedSeries, sample: Sample) -> list[Check]:
    """Before any term is chosen, as a level shift would hide a shared profile.

    The mean of a few recordings ties them to each other, and a series that is the same in all would be lost with it.
    Those cases are left to the fit's own check.
    """
    count = len(series.names)
    window = Window(Terms(count, len(series.columns) - count), 1, 0, sample.centre, sample.scale)
    if (windows := sampled_windows(series.source, window, 0, series.source.layout.n_rows)) is None:
        return []
    found, n_sharing = shared_shocks(series, windows.rows, Regression.of(windows).residuals.T)
    if not found or n_sharing < FEWEST_CLUSTERS:
        return []
    by_time = pd.DataFrame(windows.now).groupby(shared_times(series.timeline)[0].of(windows.rows))
    if (by_time.var().median() < 0.01 * windows.now.var(axis=0)).any():
        return []
    note = (
        "the recordings share their shocks, so the mean of each time is taken out "
        f"({setting('time_effects', False)} keeps it)"
    )
    return of_shared_shocks(found, Mend(note, arguments={"time_effects": True}))


def own_terms(sample: Sample, window: Window, names: list[Hashable], periods: Iterable[float]) -> list[Check]:
    """Give each recording a trend of its own, and then a wave of its own for each of the `periods`."""
    layout = sample.source.layout
    lags = min(window.behind, max(MOST_LAGGED_COLUMNS // len(names), 1))
    windows = collect_windows(sample.source, replace(window, behind=lags, ahead=0, complete=False))
    if windows is None or windows.recording[-1] == 0:
        return []
    usual_length = len(windows.rows) / (windows.recording[-1] + 1)
    if usual_length < FEWEST_WINDOWS:
        return []
    offers = {} if window.terms.own_trends else {"trend": layout.locate(windows.rows)[1][:, None].astype(float)}
    for period in periods:
        if usual_length >= 0.9 * period:
            waves = wave_columns([1 / period], layout.in_calendar(windows.rows)).T
            offers[f"seasonality of {period:,.4g} time steps"] = waves
    for what, columns in offers.items():
        excess = _excess(windows, windows.centred(columns), STRICT_LEVEL / len(offers) / len(names))
        if excess.max() > 1:
            found = f"recordings differ in the {what} of {quoted(names[excess.argmax()])}"
            detail = (
                f"The {found}, which makes false edges. Take it out of each recording's series first, or analyse each "
                "recording alone."
            )
            note = f"the {found}, so each has its own line taken out ({setting('trend', False)} keeps them)"
            repair = Mend(note, arguments={"own_trends": True}) if what == "trend" else None
            return [Check("own trends and seasons", False, detail, voids=True, repair=repair)]
    return []


def _excess(windows: Windows, columns: Floats, level: float) -> Floats:
    """For each series: the F statistic of the recordings' own terms, as a multiple of what chance can give.

    Under the null hypothesis F is about Δ·χ²ₖ/k, for k terms in all. Δ is 1 for long recordings without memory. In a
    recording of T rows with the own lag ρ, the term also takes up some of that memory: Δ ≈ 1 + 3·(1 + ρ)/((1 − ρ)·T).
    """
    count, n_recordings = windows.now.shape[1], windows.recording[-1] + 1
    shared = np.concatenate([columns, windows.known, windows.lags, windows.now], axis=1)
    own, n_terms = _without_own(shared, columns, windows)
    shared_squares = _residual_squares(shared[:, :-count], windows.now)
    own_squares = _residual_squares(own[:, columns.shape[1] : -count], own[:, -count:])
    n_regressors = windows.known.shape[1] + windows.lags.shape[1]
    degrees = len(shared) - n_recordings - n_terms - n_regressors
    n_terms -= columns.shape[1]
    if degrees < len(shared) / 4 or n_terms < 1:
        return np.zeros(count)
    f_values = (shared_squares - own_squares) / n_terms / np.maximum(own_squares / degrees, 1e-12 * shared_squares)

    length = len(shared) / n_recordings
    before, now = own[:, -2 * count : -count], own[:, -count:]
    estimated_lag = (before * now).sum(axis=0) / np.maximum((before**2).sum(axis=0), 1e-300)
    # A constant and a trend bias the estimate of ρ by about −(2 + 4ρ)/T.
    own_lag = np.clip((estimated_lag * length + 2) / (length - 4), 0, 0.99)
    inflation = 1 + np.minimum(3 * (1 + own_lag) / ((1 - own_lag) * length), EXCESS_OF_A_RANDOM_WALK)
    return np.asarray(f_values / (MARGIN * inflation * chdtri(n_terms, level) / n_terms))


def _without_own(values: Floats, columns: Floats, windows: Windows) -> tuple[Floats, int]:
    """What a regression on the columns within each recording leaves of the values, and the number of its terms."""
    first_windows = np.flatnonzero(np.diff(windows.recording, prepend=-1))

    def sums_by_recording(terms: Floats) -> Floats:
        return np.asarray(np.add.reduceat(terms, first_windows))

    rest, n_terms = np.concatenate([columns, values], axis=1), 0
    for _ in range(columns.shape[1]):
        column, rest = rest[:, :1], rest[:, 1:]
        squares = sums_by_recording(column**2)
        varies = squares > 1e-9
        slopes = sums_by_recording(column * rest) / np.where(varies, squares, np.inf)
        rest = rest - column * slopes[windows.recording]
        n_terms += int(varies.sum())
    # Rounding must not stand in for a shared term that the own ones span.
    is_spanned = np.linalg.norm(rest, axis=0) < 1e-7 * np.linalg.norm(values, axis=0)
    return np.where(is_spanned, 0, rest), n_terms


def _residual_squares(regressors: Floats, series: Floats) -> Floats:
    return np.asarray((residuals_of(series, regressors) ** 2).sum(axis=0))

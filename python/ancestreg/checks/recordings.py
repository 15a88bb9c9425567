"""Whether there are enough rows, and whether the recordings are long enough and alike enough to be pooled."""

import numpy as np
from scipy.special import chdtrc

from ..basics.phrases import counted, p_text, quoted, setting
from ..kernel.first_stage import FirstStage, Innovations
from ..kernel.lag_order import n_regressors
from ..kernel.reduced_forms import largest_root
from .check import Check
from .residuals import LEVEL, SampledInnovations

NAME = "recordings"
FEWEST_FOR_A_PANEL = 10
# Of the bias in standard errors, and of the variance between recordings as a multiple of what chance gives.
MOST_BIAS, MOST_SPREAD = 1.2, 1.25
FEWEST_ROWS = 4
# From so many recordings on, the standard error of a panel is small enough for the bias from differing slopes to show.
MANY_RECORDINGS = 400
ROWS_PER_COEFFICIENT = 5
FEWEST_IN_ALL = 50


def of_panel(first_stage: FirstStage, residuals: SampledInnovations | None, keeps_bias: bool) -> Check:
    count = first_stage.innovations.n_recordings
    if keeps_bias:
        detail = (
            "The recordings are too short for their constants to be removed without a bias, which makes false edges. "
            f"That takes {counted(first_stage.innovations.window.behind + 3, 'row')} in a row. Use fewer lags, or "
            "more rows."
        )
        return Check(NAME, False, detail, voids=True)
    if count >= MANY_RECORDINGS and residuals and (difference := _differing(first_stage, residuals)):
        detail = (
            f"{difference} The estimate of their average is then slightly biased, and with {count:,} recordings that "
            "bias can exceed the standard error. Trust only edges whose sizes are large enough to matter."
        )
        return Check(NAME, False, detail, voids=True)
    return Check(NAME, True, f"The {count:,} recordings may differ, and the findings are about their average.")


def pooled(first_stage: FirstStage, residuals: SampledInnovations | None) -> Check:
    count = first_stage.innovations.n_recordings
    faults = [fault for fault in (_too_short(first_stage), residuals and _differing(first_stage, residuals)) if fault]
    if not faults:
        return Check(NAME, True, "They are long enough, and seem to share their coefficients.")
    remedy = (
        f"Set {setting('panel', True)}." if count >= FEWEST_FOR_A_PANEL else "With so few recordings, fit each alone."
    )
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

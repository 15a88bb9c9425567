"""Signs of a hidden common cause. None of them can rule one out.

a common factor      nearly all pairs of innovations are highly correlated
cycles               significant effects within a time step form a cycle, which the model forbids
dependent shocks     the residuals in the best causal order still depend on each other, by the scores of svar/scores.py
special days         an edge rests on a few rows, as when a holiday moves one series and its eve another
shared shocks        the recordings of a panel move together at the same times
"""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import fdtrc

from ...base.arrays import Flags, Floats, Ints
from ...base.blocks import Layout
from ...base.phrases import argument, counted, listed, names_listed, p_text, quoted, setting
from ...paper.first_stage import FirstStage, Lead
from ...svar.independence import independence_log_p, robust_log_p
from ...svar.links import correlated
from ...svar.scores import Probe, Scores, measure, regressors_of
from ...svar.table import Departure
from .check import LEAST_SIZE, LEVEL, Check, SampledInnovations, Violation

# Of the paper's models with 4 to 50 series, 99% stay under 0.4. Returns of one market are above 0.6.
COMMON_CORRELATION = 0.5
FEWEST_FOR_FACTOR = 4  # series; a chain of three correlates all its pairs without any factor
MEASURED = "If that cause was measured, add it to the series or to the covariates."
DEPENDENT_SHOCKS = "dependent shocks"
MOST_PAIRS = 100  # bounds the cost; a hidden cause shows in the most correlated pairs
# The tests are conservative, so this level gives about as many false alarms as that of the other checks.
SHOCK_LEVEL = 3 * LEVEL
# Only the sizes are blamed if the dependence is beyond doubt and the means show none of it.
SIZES_LEVEL, MEANS_LEVEL = 1e-4, 0.1
# Holidays and their eves are about this share of the days, so they are among the cause's largest innovations.
EVENT_SHARE = 0.05
FEWEST_RECORDINGS = 3  # at a usual time, for a variance within the times


def common_factor(first: Lead) -> list[Check]:
    """No test tolerates it, because a cause that moves all series is usually autocorrelated or acts with a delay."""
    count = len(first.marginal)
    if count < FEWEST_FOR_FACTOR:
        return []
    low = np.sort(np.abs(first.marginal @ first.marginal.T), axis=None)[count * (count - 1) // 10]
    # In few rows, such correlations arise by chance. So they must also be four standard errors from zero.
    if low < COMMON_CORRELATION or low * first.n**0.5 < 4:
        return [Check("common factor", True, "The series do not all move together.")]
    detail = (
        f"All series move together: nine in ten pairs of innovations correlate at {low:.2f} or more, a sign of a "
        "hidden common cause such as a market or the weather. If it was measured, name it in "
        f"{argument('covariates')}; otherwise trust only strong lagged effects."
    )
    return [Check("common factor", False, detail, voids=True)]


def cycles(conflicts: Ints, names: list[Hashable], explained_by: Departure) -> Check | Violation:
    """`explained_by` holds the departures found that the test does not tolerate, which make cycles of their own."""
    if not len(conflicts):
        return Check("cycles", True, "No cycle had to be broken in the instantaneous graph.")
    found = (
        f"Cycles among {names_listed(names[i] for i in np.unique(conflicts))} had to be broken by dropping "
        f"{counted(len(conflicts), 'significant edge')}"
    )
    for departure, words in ((Departure.VOLATILITY, "the volatility"), (Departure.TAILS, "the heavy tails")):
        if departure in explained_by:
            return Violation("cycles", f"{found}, which {words} can explain.", departure)
    return Violation("cycles", f"{found}, a sign of a hidden common cause.", Departure.HIDDEN_CAUSE, MEASURED)


def _scores(first_stage: FirstStage, order: list[int], skipped: Flags | None) -> tuple[Ints, Scores] | None:
    """Of the pairs, as (earlier, later), that are most correlated. A hidden cause makes its effects correlated."""
    values, complete = first_stage.sampled
    bare = FirstStage.of_array(values.T[complete], 0)
    first = bare.innovations.leads[0]
    vectors = first.marginal[order]
    tested = np.triu(correlated(vectors, first.n))
    if skipped is not None:
        tested &= ~np.outer(skipped[order], skipped[order])
    pairs = np.argwhere(tested)
    correlations = np.abs(vectors @ vectors.T)[tuple(pairs.T)]
    pairs = pairs[np.argsort(-correlations, kind="stable")[:MOST_PAIRS]]
    if not len(pairs):
        return None
    shocks = np.linalg.qr(vectors.T)[0].T
    scores = measure(bare.source, bare.innovations, Probe(shocks[pairs[:, 1]], shocks[pairs[:, 0]]))
    return np.array(order)[pairs], replace(scores, regressors=regressors_of(first_stage.innovations.window, first.n))


def _adjusted(log_p: Floats) -> float:
    return min(math.exp(log_p.min()) * log_p.size, 1)


def dependent_shocks(
    first_stage: FirstStage, order: list[int], names: list[Hashable], volatile: bool, skipped: Flags | None = None
) -> Check | Violation:
    """With `volatile`, the sizes are known to depend on each other, so only the means are looked at.

    The `skipped` series may depend on each other.
    """
    measured = _scores(first_stage, order, skipped)
    if measured is not None:
        pairs, scores = measured
        of_means = robust_log_p(scores).ravel()
        log_p = of_means if volatile else independence_log_p(scores).ravel()
        if _adjusted(log_p) < SHOCK_LEVEL:
            one, other = (quoted(names[i]) for i in pairs[log_p.argmin()])
            found = f"shocks of {one} and {other} depend on each other (p = {p_text(_adjusted(log_p))})"
            if _adjusted(of_means) > MEANS_LEVEL and _adjusted(log_p) < SIZES_LEVEL:
                return Violation(DEPENDENT_SHOCKS, f"The sizes of the {found}.", Departure.VOLATILITY)
            return Violation(
                DEPENDENT_SHOCKS, f"The {found}, a sign of a hidden common cause.", Departure.HIDDEN_CAUSE, MEASURED
            )
    return Check(DEPENDENT_SHOCKS, True, "The shocks look independent in the causal order.")


def few_days(
    residuals: SampledInnovations, edges: Sequence[tuple[int, int, int]], rows: Ints, describe: Callable[[int], str]
) -> list[Check]:
    """An edge rests on a few rows if all others show no slope, and one that is significantly under half of theirs.

    Each edge is its effect, its cause and its delay. A slope is that of the effect's innovation on the cause's.
    """
    for effect, cause, delay in edges:
        later, earlier = residuals.values[effect, delay:], residuals.values[cause, : -delay or None]
        is_event = np.abs(earlier) > np.quantile(np.abs(earlier), 1 - EVENT_SHARE)
        (of_events, _), (of_others, error) = (_slope(later[own], earlier[own]) for own in (is_event, ~is_event))
        alike = of_others * np.sign(of_events)
        if alike < 2.5 * error and alike + 2 * error < abs(of_events) / 2:
            largest = np.argsort(-later * earlier * np.sign(of_events))[:3]
            detail = (
                f"The edge from {quoted(residuals.names[cause])} to {quoted(residuals.names[effect])} rests on a few "
                f"rows, such as {listed(describe(int(row)) for row in np.sort(rows[delay:][largest]))}, and the others "
                "do not show it. Holidays that move both series do that, and special days are only taken out of two "
                "years of data or more. If these are such days, mark them and their eves in a column, and name that "
                f"in {argument('covariates')}."
            )
            return [Check("special days", False, detail, voids=True)]
    return []


def _slope(later: Floats, earlier: Floats) -> tuple[float, float]:
    squares = max(float(earlier @ earlier), 1e-30)
    slope = float(later @ earlier) / squares
    return slope, float(np.linalg.norm(earlier * (later - slope * earlier))) / squares


def shared_shocks(residuals: SampledInnovations, layout: Layout) -> list[Check]:
    """A one-way analysis of variance of each series' innovations by their time. `layout` is that of the sample."""
    rows = np.flatnonzero(residuals.weight)
    _, time, counts = np.unique(layout.locate(rows)[1], return_inverse=True, return_counts=True)
    n_times, n_rows = len(counts), len(rows)
    if n_rows < FEWEST_RECORDINGS * n_times or n_times < 3:
        return []
    values = residuals.values[:, rows].astype(float)
    between = np.array([(np.bincount(time, own) ** 2 / counts).sum() for own in values])
    f_values = between / (n_times - 1) / np.maximum(((values**2).sum(axis=1) - between) / (n_rows - n_times), 1e-12)
    shares = (f_values - 1) / (f_values - 1 + n_rows / n_times)
    is_shared = (fdtrc(n_times - 1, n_rows - n_times, f_values) < LEVEL) & (shares > LEAST_SIZE)
    if is_shared.sum() < 2:
        return []
    detail = (
        f"The recordings share their shocks in {counted(int(is_shared.sum()), 'series', 'series')}: the time alone "
        f"explains {shares.max():.0%} of the innovations of {quoted(residuals.names[shares.argmax()])}. Such common "
        "causes make false edges, and the recordings are then no independent sample. Set "
        f"{setting('time_effects', True)}."
    )
    return [Check("shared shocks", False, detail, voids=True)]

"""Signs of a hidden common cause. None of them can rule one out.

a common factor      nearly all pairs of innovations are highly correlated
cycles               significant effects within a time step form a cycle, which the model forbids
dependent shocks     the residuals in the best causal order still depend on each other, by the scores of svar/scores.py
special days         an edge rests on a few rows, as when a holiday moves one series and its eve another
extreme rows         nearly all series are extreme at once, as in a crisis
"""

import math
from collections.abc import Callable, Hashable
from dataclasses import replace

import numpy as np

from ...base.arrays import Flags, Floats, Ints, quantiles_of_rows, row_products
from ...base.blocks import Block
from ...base.passes import Job, Sums
from ...base.phrases import argument, counted, listed, names_listed, p_text, quoted
from ...paper.first_stage import FirstStage, Lead
from ...svar.independence import independence_log_p, robust_log_p
from ...svar.links import correlated
from ...svar.scores import Probe, Scores, measure, regressors_of
from ...svar.table import Departure
from .check import LEVEL, Check, SampledInnovations, SecondFit, Violation, self_normalised
from .values import MAKE_MISSING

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


def _without(rows: Ints) -> SecondFit:
    return SecondFit("without those rows", {"left_out_rows": rows})


def few_days(
    first_stage: FirstStage,
    residuals: SampledInnovations,
    given: Floats,
    has_an_edge: Callable[[], Flags],
    describe: Callable[[int], str],
) -> list[Check]:
    """Whether a few events of a cause have set its slope, as holidays do that move one series and their eves another.

    An event is an innovation ξₖ beyond three robust standard deviations. The fit makes Σ ξⱼ[t + h]·ξₖ[t] zero over all
    rows. If one slope holds in all of them, the sum is near zero without the events too, and its z-value tests that.
    `given` has the sampled values before any term was taken out. `has_an_edge` gives the pairs that Granger causality
    would claim, as effect × cause.
    """
    values, window = residuals.values, first_stage.innovations.window
    if not window.behind:
        return []
    sizes = np.abs(values.compress(residuals.weight > 0, axis=1)[:, :4096])
    median, one_in_twenty = quantiles_of_rows(sizes, 0.5, 0.95)
    # A series such as rain has no usual size. It consists of events, and its effects rightly rest on them.
    levels = np.ascontiguousarray(given.T[: len(values)])
    mostly_rests = (levels == np.fmin.reduce(levels, axis=1, keepdims=True)).sum(axis=1) > len(given) / 2
    has_a_usual_size = (one_in_twenty < 6 * median) & ~mostly_rests
    limits = np.where(has_a_usual_size, np.maximum(3 * 1.48 * median, one_in_twenty), np.inf)
    is_usual = np.abs(values) <= limits[:, None]
    # Their share of the variance is 3% if the noise is normal.
    if (row_products(residuals.squares, 1.0 - is_usual) < 0.15 * residuals.n).all():
        return []
    usual = values * is_usual
    usual = (usual - usual.sum(axis=1, keepdims=True) / residuals.n) * is_usual * residuals.weight
    z_values = [
        self_normalised(values[:, lag:] @ usual[:, :-lag].T, residuals.squares[:, lag:] @ usual[:, :-lag].T ** 2)
        for lag in range(1, min(window.behind, 3) + 1)
    ]
    rests_on_events = (np.max(z_values, axis=0) > 2.5) & ~np.eye(len(values), dtype=bool)
    if not (rests_on_events.any() and (rests_on_events := rests_on_events & has_an_edge()).any()):
        return []
    causes = np.flatnonzero(rests_on_events.any(axis=0))
    reach = (limits * first_stage.innovations.leads[0].residual_sd)[causes, None]

    def events(block: Block) -> Sums:
        is_event = (np.abs(first_stage.innovations.residuals(block)[0, causes]) > reach).any(axis=0)
        return {"rows": [block.start - window.ahead + np.flatnonzero(is_event)]}

    rows = np.concatenate(first_stage.source.total(Job(window, events))["rows"])
    effect, cause = np.argwhere(rests_on_events)[0]
    largest = np.sort(first_stage.sample.rows[np.argsort(-np.abs(values[cause]))[:3]])
    detail = (
        f"The edge from {quoted(residuals.names[cause])} to {quoted(residuals.names[effect])} is not the same in a few "
        f"rows, such as {listed(describe(int(row)) for row in largest)}, as in the others. If these are holidays or "
        f"other days that move both series, mark them and their eves in a column, and name that in "
        f"{argument('covariates')}."
    )
    pairs = [
        (residuals.names[effect], residuals.names[cause])
        for effect, cause in np.argwhere(rests_on_events | rests_on_events.T)
    ]
    repair = replace(_without(np.union1d(rows, rows + 1)), pairs=pairs)
    return [Check("special days", False, detail, voids=True, repair=repair)]


# A row is extreme in a series if it is this many times as large as the series' eighth largest. That rank is a scale
# which suits heavy tails, and which the few rows of a crisis do not move.
RANK, ROW_FACTOR = 8, 2.2
MOST_SERIES = 0.8  # of the series must be extreme in it, as even a crisis spares a few


def _relative(values: Floats) -> Floats:
    sizes = np.abs(values)
    return np.asarray(sizes / np.maximum(np.partition(sizes, -RANK)[:, -RANK, None], 1e-30))


def extreme_rows(values: Floats, partial: Floats, rows: Ints, describe: Callable[[int], str]) -> list[Check]:
    """From the innovations, and the part of each that the others leave. One large shock may reach all of the first."""
    count = len(values)
    needed = int(np.ceil(MOST_SERIES * count))

    def in_most_series(is_large: Flags) -> Flags:
        return np.asarray(np.count_nonzero(is_large, axis=0) >= needed)

    is_short = values.shape[1] < 4 * RANK
    if is_short or not in_most_series(np.abs(values) > ROW_FACTOR).any():
        return []
    sizes = _relative(values)
    is_extreme = in_most_series(sizes > ROW_FACTOR)
    if not is_extreme.any():
        return []
    has_several_shocks = np.count_nonzero(_relative(partial) > 1.2, axis=0) >= max(count // 2, 2)
    if not (is_extreme & has_several_shocks).any():
        return []
    named = rows[in_most_series(sizes > 0.8 * ROW_FACTOR)]
    detail = (
        f"All series are extreme at once in {listed(describe(int(row)) for row in named)}. So few rows can make "
        f"edges by themselves. If they are faults, {MAKE_MISSING}"
    )
    return [Check("extreme rows", False, detail, voids=True, repair=_without(named))]

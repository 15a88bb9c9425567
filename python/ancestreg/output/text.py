"""Results in words. Apart from the users' names the text is ASCII, so that it prints in every locale."""

import textwrap
from collections.abc import Callable
from functools import partial

import numpy as np

from ..arrays import Flags, Floats
from ..findings.fit import PlainFit, graph_of
from ..findings.graph import PlainGraph
from ..graphs.multiplicity import holm
from ..inference.table import TESTS
from ..kernel.lag_order import CRITERIA
from ..phrases import counted, listed, names_listed, p_text, printable

WIDTH = 100
MOST_EDGES = 30
TITLES = {"instantaneous": "Instantaneous effects", "summary": "Effects at any lag"}


def _wrapped(sentence: str, first: str = "", rest: str | None = None) -> list[str]:
    indent = " " * len(first) if rest is None else rest
    return textwrap.wrap(
        sentence, WIDTH, initial_indent=first, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )


def fit_lines(fit: PlainFit, alpha: float) -> list[str]:
    lines = _wrapped(_heading(fit))
    for note in fit.notes:
        lines += _wrapped(note)
    if fit.criteria is not None:
        lines += ["", *_criteria_lines(fit.criteria)]
    now = graph_of(fit, "instantaneous", alpha)
    lines += ["", *graph_lines(now)]
    if fit.lags:
        lines += [
            "",
            *graph_lines(graph_of(fit, "summary", alpha), partial(_lags_found, fit, _significant_lags(fit, now))),
        ]
    if fit.checks:
        lines += ["", "Checks of the assumptions"]
        for check in sorted(fit.checks, key=lambda check: (check.passed, not check.voids)):
            mark = "ok" if check.passed else "FAIL" if check.voids else "note"
            lines += _wrapped(f"{check.name}: {check.detail}", f"  {mark:5}")
        if any(check.voids for check in fit.checks):
            lines.append("  With a failed check, false edges may be far more frequent than the level says.")
    return lines


def _heading(fit: PlainFit) -> str:
    order = counted(fit.lags, "lag") + (f" (chosen by {fit.criterion.upper()})" if fit.criterion else "")
    test = f'the test "{fit.test}"'
    if fit.f not in (3, None):
        test += " with your f" if isinstance(fit.f, str) else f" with the power {fit.f:g}"
    sentence = f"Ancestor regression of {len(fit.names)} series with {order} and {test}"
    sentence += "." if fit.intercept else ", without an intercept."
    if len(fit.targets) < len(fit.names):
        sentence += f" Only the causes of {names_listed(fit.targets)} were tested."
    taken_out = [
        names_listed(fit.covariates),
        "a trend" * fit.trend,
        f"{fit.seasons} seasonal means" * bool(fit.seasons),
    ]
    if any(taken_out):
        sentence += f" Taken out first: {'; '.join(filter(None, taken_out))}."
    return f"{sentence} {TESTS[fit.test].words}"


def _criteria_lines(criteria: Floats) -> list[str]:
    best = criteria.argmin(axis=0)
    lines = ["Lag selection (* marks the best)", "  lags" + "".join(f"{name:>12} " for name in CRITERIA).rstrip()]
    for order, row in enumerate(criteria):
        cells = (f"{value:12.4f}{'*' if best[i] == order else ' '}" for i, value in enumerate(row))
        lines.append(f"  {order:4}{''.join(cells)}".rstrip())
    return lines


def graph_lines(graph: PlainGraph, when: Callable[[int, int], str] | None = None) -> list[str]:
    """`when` tells, for an effect and its cause, at which lags the edge was found."""
    correction = "p-values adjusted by Holm's method" if graph.corrected else "p-values not adjusted"
    lines = [f"{TITLES[graph.kind]} (cause -> effect; level {graph.requested_alpha:g}, {correction})"]
    pairs = graph.solution.edge_pairs()
    arrows = [
        f"{printable(graph.names[cause])} -> {printable(graph.names[effect])}" for effect, cause in pairs[:MOST_EDGES]
    ]
    for arrow, (effect, cause) in zip(arrows, pairs, strict=False):
        finding = "follows from the other edges"
        if graph.solution.direct[effect, cause]:
            finding = f"p = {p_text(graph.solution.evidence.adjusted[effect, cause])}".replace("= <", "< ")
            if when is not None:
                finding = f"{finding:14}{when(effect, cause)}"
        lines.append(f"  {arrow:{max(map(len, arrows))}}  {finding}")
    if len(pairs) > MOST_EDGES:
        lines.append(f"  ... and {len(pairs) - MOST_EDGES:,} more, in the graph's edges.")
    if not len(pairs):
        lines.append("  Nothing was found. This does not prove the absence of an effect: the test may lack power.")
    dropped = len(graph.solution.conflict_pairs())
    if dropped:
        lines.append(
            f"  To break cycles, {counted(dropped, 'significant edge was', 'significant edges were')} "
            "dropped; see the graph's conflicts."
        )
    return lines


def _significant_lags(fit: PlainFit, now: PlainGraph) -> Flags:
    """As lag × target × cause. Lag 0 agrees with the instantaneous graph; the later lags are corrected all together."""
    tested = np.broadcast_to(fit.target_positions[:, None] != np.arange(len(fit.names)), fit.p[1:].shape)
    return np.concatenate(
        [now.solution.direct[None, fit.target_positions], holm(fit.p[1:], tested) < now.requested_alpha]
    )


def _lags_found(fit: PlainFit, significant: Flags, effect: int, cause: int) -> str:
    row = list(fit.target_positions).index(effect)
    lags = np.flatnonzero(significant[:, row, cause])
    if not len(lags):
        return f"strongest at lag {fit.p[:, row, cause].argmin()}"
    return f"at lag{'s' * (len(lags) > 1)} {listed(lags)}"

"""Results in words. Apart from the users' names the text is ASCII, so that it prints in every locale."""

import textwrap
from collections.abc import Callable
from functools import partial

import numpy as np

from ..arrays import Flags
from ..findings.facts import Facts
from ..findings.fit import PlainFit, graph_of, undirected
from ..findings.graph import PlainGraph, Sizes
from ..graphs.multiplicity import holm
from ..inference.table import CHOSEN, TESTS
from ..kernel.lag_order import CRITERIA
from ..phrases import counted, listed, names_listed, p_text, printable, signed

WIDTH = 100
MOST_EDGES = 30
NOTHING = "Nothing was found. This does not prove the absence of an effect: the test may lack power."
UNDIRECTED = "No direction was found, but the series below are linked."
TITLES = {"instantaneous": "Instantaneous effects", "summary": "Effects at any lag", "direct": "Direct effects"}


def wrapped(sentence: str, first: str = "", rest: str | None = None) -> list[str]:
    indent = " " * len(first) if rest is None else rest
    return textwrap.wrap(
        sentence, WIDTH, initial_indent=first, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )


def fit_lines(fit: PlainFit, alpha: float) -> list[str]:
    chosen = [note for note in fit.notes if note.startswith(CHOSEN)]
    lines = [line for sentence in (_heading(fit), *chosen) for line in wrapped(sentence)]
    now = graph_of(fit, "instantaneous", alpha)
    links = undirected(fit, now)
    if TESTS[fit.test].first_lag:
        lines += ["", TITLES["instantaneous"], "  Not tested: this test directs nothing within a step."]
    else:
        lines += ["", *graph_lines(now, nothing=UNDIRECTED if links else NOTHING)]
    if links:
        pairs = [
            (f"{printable(fit.names[i])} -- {printable(fit.names[j])}", f"correlation {r:.2f}") for i, j, r in links
        ]
        lines += [
            "",
            "Linked within a step, given the other series, in no known direction",
            *aligned(pairs, len(pairs), "links"),
        ]
    if fit.lags:
        when = partial(_lags_found, fit, _significant_lags(fit, now))
        lines += ["", *graph_lines(graph_of(fit, "summary", alpha), when)]
    return lines + closing_lines(fit, [note for note in fit.notes if note not in chosen])


def aligned(rows: list[tuple[str, str]], count: int, table: str) -> list[str]:
    """Two columns, cut short with a pointer to the table that has all rows."""
    width = max((len(left) for left, _ in rows[:MOST_EDGES]), default=0)
    lines = [f"  {left:{width}}  {right}" for left, right in rows[:MOST_EDGES]]
    return lines + [f"  ... and {count - MOST_EDGES:,} more, in {table}."] * (count > MOST_EDGES)


def closing_lines(facts: Facts, notes: list[str]) -> list[str]:
    lines = ["", "Data"]
    for note in notes:
        lines += wrapped(note, "  ")
    if facts.criteria is not None:
        best = listed(
            f"{order} by {name.upper()}" for name, order in zip(CRITERIA, facts.criteria.argmin(axis=0), strict=True)
        )
        lines.append(f"  Lag selection from 0 to {len(facts.criteria) - 1}: {best}. The table is in lag_selection.")
    if facts.checks:
        lines += ["", "Checks of the assumptions"]
        for check in sorted(facts.checks, key=lambda check: (check.passed, not check.voids)):
            mark = "ok" if check.passed else "FAIL" if check.voids else "note"
            lines += wrapped(f"{check.name}: {check.detail}", f"  {mark:5}")
        if any(check.voids for check in facts.checks):
            lines.append("  With a failed check, false edges may be far more frequent than the level says.")
    return lines


def lag_order(facts: Facts, lags: int) -> str:
    return counted(lags, "lag") + (f" (chosen by {facts.criterion.upper()})" if facts.criterion else "")


def taken_out(facts: Facts) -> str:
    terms = [
        names_listed(facts.covariates),
        "a trend" * facts.trend,
        f"{facts.seasons} seasonal means" * bool(facts.seasons),
    ]
    return f" Taken out first: {'; '.join(filter(None, terms))}." if any(terms) else ""


def _heading(fit: PlainFit) -> str:
    test = f'the test "{fit.test}"'
    if fit.f not in (3, None):
        test += " with your f" if isinstance(fit.f, str) else f" with the power {fit.f:g}"
    sentence = f"Ancestor regression of {len(fit.names)} series with {lag_order(fit, fit.lags)} and {test}"
    sentence += "." if fit.intercept else ", without an intercept."
    if len(fit.targets) < len(fit.names):
        sentence += f" Only the causes of {names_listed(fit.targets)} were tested."
    return f"{sentence}{taken_out(fit)} {TESTS[fit.test].words}"


def graph_lines(graph: PlainGraph, when: Callable[[int, int], str] | None = None, nothing: str = NOTHING) -> list[str]:
    """`when` tells, for an effect and its cause, at which lags the edge was found."""
    correction = "p-values adjusted by Holm's method" if graph.corrected else "p-values not adjusted"
    lines = [f"{TITLES[graph.kind]} (cause -> effect; level {graph.requested_alpha:g}, {correction})"]

    def row(effect: int, cause: int) -> tuple[str, str]:
        finding = "follows from the other edges"
        if graph.solution.direct[effect, cause]:
            finding = f"p = {p_text(graph.solution.evidence.adjusted[effect, cause])}".replace("= <", "< ")
            if graph.sizes is not None:
                finding = f"{finding:14}{'; '.join(size_words(graph.sizes, effect, cause))}"
            elif when is not None:
                finding = f"{finding:14}{when(effect, cause)}"
        return f"{printable(graph.names[cause])} -> {printable(graph.names[effect])}", finding

    pairs = graph.solution.edge_pairs()
    lines += aligned([row(*pair) for pair in pairs[:MOST_EDGES]], len(pairs), "the graph's edges") or [f"  {nothing}"]
    if graph.excluded is not None and len(back := np.argwhere(graph.excluded & graph.solution.edges)):
        implied = listed(
            f"{printable(graph.names[cause])} -> {printable(graph.names[effect])}" for effect, cause in back
        )
        lines += wrapped(f"The edges contradict the exclusion: they imply {implied}, which was excluded.", "  ")
    dropped = len(graph.solution.conflict_pairs())
    if dropped:
        lines.append(
            f"  To break cycles, {counted(dropped, 'significant edge was', 'significant edges were')} "
            "dropped; see the graph's conflicts."
        )
    return lines


def size_words(sizes: Sizes, effect: int, cause: int) -> list[str]:
    lags = np.flatnonzero(sizes.found[:, effect, cause])
    return [f"{signed(sizes.estimates[lag, effect, cause])} at lag {lag}" for lag in lags]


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

"""A fit in words."""

from functools import partial

import numpy as np

from ...analysis.prepared import CHOICE_OF_TEST
from ...base.arrays import Flags
from ...base.p_values import holm
from ...base.phrases import listed, names_listed, printable
from ...svar.table import TESTS
from ..graph.content import undirected
from ..graph.formats import graph_lines
from ..graph.result import Graph
from ..text import NOTHING, aligned, closing_lines, lag_order, taken_out, wrapped
from .content import FitContent

UNDIRECTED = "No direction was found, but the series below are linked."


def fit_lines(fit: FitContent, alpha: float) -> list[str]:
    chosen = [note for note, kind in zip(fit.notes, fit.note_kinds, strict=True) if kind == CHOICE_OF_TEST]
    lines = [line for sentence in (_heading(fit), *chosen) for line in wrapped(sentence)]
    now = fit.instantaneous_graph(alpha)
    links = undirected(fit.correlated, now)
    lines += ["", *graph_lines(now, nothing=UNDIRECTED if links else NOTHING)]
    if links:
        pairs = [
            (f"{printable(fit.names[i])} -- {printable(fit.names[j])}", f"correlation {r:.2f}") for i, j, r in links
        ]
        lines += [
            "",
            "Linked within a time step, given the other series, in no known direction",
            *aligned(pairs, len(pairs), "links"),
        ]
    if fit.lags:
        when = partial(_lags_found, fit, _significant_lags(fit, now))
        lines += ["", *graph_lines(fit.summary_graph(alpha), when)]
    return lines + closing_lines(fit, [note for note in fit.notes if note not in chosen])


def _heading(fit: FitContent) -> str:
    test = f'the test "{fit.test}"'
    if fit.f not in (3, None):
        test += " with your f" if isinstance(fit.f, str) else f" with the power {fit.f:g}"
    sentence = f"Ancestor regression of {len(fit.names)} series with {lag_order(fit, fit.lags)} and {test}"
    sentence += "." if fit.intercept else ", without an intercept."
    if len(fit.targets) < len(fit.names):
        sentence += f" Only the causes of {names_listed(fit.targets)} were tested."
    return f"{sentence}{taken_out(fit)} {TESTS[fit.test].words}"


def _significant_lags(fit: FitContent, now: Graph) -> Flags:
    """As lag × target × cause. Lag 0 agrees with the instantaneous graph; the later lags are corrected all together."""
    tested = np.broadcast_to(fit.target_positions[:, None] != np.arange(len(fit.names)), fit.p[1:].shape)
    return np.concatenate(
        [now.solution.direct[None, fit.target_positions], holm(fit.p[1:], tested) < now.requested_alpha]
    )


def _lags_found(fit: FitContent, significant: Flags, effect: int, cause: int) -> str:
    row = list(fit.target_positions).index(effect)
    lags = np.flatnonzero(significant[:, row, cause])
    if not len(lags):
        return f"strongest at lag {fit.p[:, row, cause].argmin()}"
    return f"at lag{'s' * (len(lags) > 1)} {listed(lags)}"

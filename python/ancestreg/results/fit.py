"""The result of `ancestor_regression`: its words, its stored form, and the public class.

R keeps the same plain data that the JSON holds.
"""

from collections.abc import Hashable, Iterable
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..analysis.prepared import CHOICE_OF_TEST, MENDED
from ..analysis.records import FitRecord
from ..base.arguments import level, position_of
from ..base.arrays import Flags, Ints
from ..base.errors import DataError
from ..base.files import text_or_file
from ..base.labels import lag_table, name_index
from ..base.p_values import critical_value, holm, two_sided_p
from ..base.phrases import listed, names_listed, printable, quoted
from ..paper.graphs import target_evidence
from ..svar.table import TESTS
from .graph import Graph, GraphRecord, Tests, graph_layout, graph_lines, undirected
from .stored import FilePath, Result, as_json, csv_text, drawn, facts_of, facts_state, member, plain_name, records
from .words import BOTH_WAYS, NOTHING, aligned, closing_lines, lag_order, taken_out, wrapped


def link_table(links: list[tuple[int, int, float]], names: pd.Index) -> pd.DataFrame:
    first, second = np.array([link[:2] for link in links], dtype=int).reshape(-1, 2).T
    correlations = np.array([link[2] for link in links])
    return pd.DataFrame({"first": names[first], "second": names[second], "correlation": correlations})


def graph_of(fit: FitRecord, kind: str, alpha: float, *options: Any) -> GraphRecord:
    test = TESTS[fit.test]
    graph = Tests(fit.p, fit.names, fit.target_positions, test.screened).graph(kind, alpha, *options)
    return replace(graph, tested=kind == "summary" or not test.first_lag)


UNDIRECTED = "No direction was found, but the series below are linked."


def fit_lines(fit: FitRecord, alpha: float) -> list[str]:
    chosen = [note for note, kind in zip(fit.notes, fit.note_kinds, strict=True) if kind in (CHOICE_OF_TEST, MENDED)]
    lines = [line for sentence in (_heading(fit), *chosen) for line in wrapped(sentence)]
    now = graph_of(fit, "instantaneous", alpha)
    links = undirected(fit.correlated, now)
    lines += ["", *graph_lines(now, nothing=UNDIRECTED if links else NOTHING)]
    lines += wrapped(BOTH_WAYS, "  ") * bool(now.solution.edges.any())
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
        lines += ["", *graph_lines(graph_of(fit, "summary", alpha), when)]
    return lines + closing_lines(fit, [note for note in fit.notes if note not in chosen])


def _heading(fit: FitRecord) -> str:
    test = f'the test "{fit.test}"'
    if fit.f not in (3, None):
        test += " with your f" if isinstance(fit.f, str) else f" with the power {fit.f:g}"
    sentence = f"Ancestor regression of {len(fit.names)} series with {lag_order(fit, fit.lags)} and {test}"
    sentence += "." if fit.intercept else ", without an intercept."
    if len(fit.targets) < len(fit.names):
        sentence += f" Only the causes of {names_listed(fit.targets)} were tested."
    return f"{sentence}{taken_out(fit)} {TESTS[fit.test].words}"


def _significant_lags(fit: FitRecord, now: GraphRecord) -> Flags:
    """As lag × target × cause. Lag 0 agrees with the instantaneous graph; the later lags are corrected all together."""
    tested = np.broadcast_to(fit.target_positions[:, None] != np.arange(len(fit.names)), fit.p[1:].shape)
    return np.concatenate(
        [now.solution.direct[None, fit.target_positions], holm(fit.p[1:], tested) < now.solution.requested_alpha]
    )


def _lags_found(fit: FitRecord, significant: Flags, effect: int, cause: int) -> str:
    row = list(fit.target_positions).index(effect)
    lags = np.flatnonzero(significant[:, row, cause])
    if not len(lags):
        return f"strongest at lag {fit.p[:, row, cause].argmin()}"
    return f"at lag{'s' * (len(lags) > 1)} {listed(lags)}"


FORMAT = "ancestreg-fit"
VERSION = 1


def state_of(fit: FitRecord) -> dict[str, Any]:
    """Everything that `fit_of` needs. The matrices are target × (lag, cause)."""
    return facts_state(fit, FORMAT, VERSION) | {
        "targets": [plain_name(name) for name in fit.targets],
        "lags": fit.lags,
        "test": fit.test,
        "f": fit.f,
        "z_values": np.concatenate(fit.z, axis=1),
        "p_values": np.concatenate(fit.p, axis=1),
        "correlated": np.array(fit.correlated, dtype=float).reshape(-1, 3),
    }


def fit_of(state: dict[str, Any]) -> FitRecord:
    facts, names, targets = facts_of(state, VERSION), state["series"], state["targets"]
    if state["test"] not in TESTS:
        raise DataError(
            f"This fit is of the test {quoted(state['test'])}, which is unknown. Update ancestreg to open it."
        )
    z, p = (
        np.array(state[key], dtype=float).reshape(len(targets), -1, len(names)).transpose(1, 0, 2)
        for key in ("z_values", "p_values")
    )
    places = np.array([names.index(target) for target in targets])
    correlated = [(int(i), int(j), float(r)) for i, j, r in state.get("correlated", ())]
    return FitRecord(places, z, p, state["test"], state["f"], correlated, **facts)


def _graph_state(graph: Graph) -> dict[str, Any]:
    return {"alpha": graph.alpha, "edges": records(graph.edges), "conflicts": records(graph.conflicts)}


def json_text(fit: "Fit", alpha: float) -> str:
    findings = {
        "alpha": alpha,
        "model_p_value": fit.model_p_value,
        "instantaneous_graph": _graph_state(fit.instantaneous_graph(alpha)),
        "summary_graph": _graph_state(fit.summary_graph(alpha)),
    }
    return as_json(state_of(fit._record) | findings)


if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Fit(Result[FitRecord]):
    """The tests of every pair of series at every lag. It holds none of the data."""

    lags = member("lags", "The lag order.")
    targets = member("targets", "The series whose causes were tested.")
    test = member("test", "The test that was used.")
    intercept = member("intercept", "Whether the first stage had a constant.")

    @property
    def p_values(self) -> pd.DataFrame:
        """Index `effect`, columns (`lag`, `cause`); not corrected. `fit.p_values[0]` is the matrix of lag 0."""
        table = lag_table(self._record.p, self.targets, self.names)
        if TESTS[self.test].screened:
            table.attrs["screened"] = TESTS[self.test].screened
        return table

    @property
    def z_values(self) -> pd.DataFrame:
        """Shaped like `p_values`. For the tests other than "ols", the two-sided normal quantile of the p-value."""
        return lag_table(self._record.z, self.targets, self.names)

    @cached_property
    def model_p_value(self) -> float:
        """The level at which the instantaneous graph has no cycle, started from 1. A small one rejects the model."""
        return self.instantaneous_graph(1.0).alpha

    @property
    def links(self) -> pd.DataFrame:
        """Pairs that move together within a time step but have no instantaneous edge: `first`, `second`, `correlation`.

        The correlation is the partial one of their innovations, given the other series. Its 95% interval from `lower`
        to `upper` and its unadjusted `p_value` are by Fisher's z, for independent rows. Those of `discover` need less.
        """
        table = link_table(
            undirected(self._record.correlated, graph_of(self._record, "instantaneous", 0.05)),
            name_index(self.names, ""),
        )
        fisher_z = np.arctanh(table["correlation"].to_numpy())
        error = 1 / np.sqrt(max(self.n_obs - len(self.names) * (self.lags + 1) - 1, 1))
        margin = critical_value(0.05) * error
        p_value = two_sided_p(fisher_z / error)
        return table.assign(lower=np.tanh(fisher_z - margin), upper=np.tanh(fisher_z + margin), p_value=p_value)

    def to_frame(self) -> pd.DataFrame:
        """One row for each test: `cause`, `effect`, `lag`, `z_value`, `p_value`. Self-pairs at lag 0 are no tests."""
        return self._rows(np.arange(len(self._record.target_positions)))

    def ancestors(self, target: Hashable, alpha: float = 0.05) -> pd.DataFrame:
        """The significant tests of one target, its own lags included, after Holm's correction over all of them."""
        if self.names[position_of(target, self.names, "target")] not in self.targets:
            raise DataError(f"The causes of {quoted(target)} were not tested. Fit again with it among the targets.")
        alpha, row = level(alpha), self.targets.index(target)
        own = int(self._record.target_positions[row])
        adjusted = np.delete(target_evidence(self._record.p[:, row], own, TESTS[self.test].screened), own)
        tests = self._rows(np.array([row])).assign(adjusted_p_value=adjusted)
        return tests[adjusted < alpha].reset_index(drop=True)

    def _rows(self, rows: Ints) -> pd.DataFrame:
        place, lag, cause = np.indices((len(rows), self.lags + 1, len(self.names))).reshape(3, -1)
        tested = (lag > 0) | (cause != self._record.target_positions[rows[place]])
        row, lag, cause = rows[place[tested]], lag[tested], cause[tested]
        names = name_index(self.names, "")
        values = {"z_value": self._record.z[lag, row, cause], "p_value": self._record.p[lag, row, cause]}
        return pd.DataFrame(
            {"cause": names[cause], "effect": names[self._record.target_positions[row]], "lag": lag, **values}
        )

    def instantaneous_graph(
        self, alpha: float = 0.05, *, correction: str | None = "holm", exclude: Iterable[Any] = ()
    ) -> Graph:
        """The ancestors at lag 0, free of cycles. `exclude` holds (cause, effect) pairs that are not to be tested."""
        return Graph(graph_of(self._record, "instantaneous", alpha, correction, exclude))

    def summary_graph(
        self, alpha: float = 0.05, *, correction: str | None = "holm", exclude: Iterable[Any] = ()
    ) -> Graph:
        """The ancestors at any lag. It may have cycles."""
        return Graph(graph_of(self._record, "summary", alpha, correction, exclude))

    def summary(self, alpha: float = 0.05) -> str:
        """What `print` shows, at any level."""
        return "\n".join(fit_lines(self._record, level(alpha)))

    def plot(self, alpha: float = 0.05) -> "Figure":
        """Both graphs: as arrows from cause to effect for up to 15 series, and as matrices for more."""
        return drawn(*(graph_layout(graph_of(self._record, kind, alpha)) for kind in ("instantaneous", "summary")))

    def to_csv(self, path: FilePath = None) -> str | None:
        """`to_frame()` as CSV in which no name can act as a formula. It is returned, or written to `path`."""
        return text_or_file(csv_text(self.to_frame()), path)

    def to_json(self, path: FilePath = None, alpha: float = 0.05) -> str | None:
        """The whole result, with the edges at `alpha`. It is returned, or written to `path` for `read_fit`."""
        return text_or_file(json_text(self, level(alpha)), path)

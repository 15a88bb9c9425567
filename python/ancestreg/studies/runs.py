"""One run of a study: simulate, fit, and score at every level at once.

Raising the level never removes a pair from a graph. So a run is scored by the level above which each true pair is
found, and the one above which the first false edge appears. All curves of power against error rate follow from those.

The paper's comparison is ICA-LiNGAM on the innovations (Shimizu, Hoyer, Hyvärinen and Kerminen 2006). Given its causal
order, B₀ is estimated on ten equal pieces of the rows. An edge stays if the mean of the ten is at least their standard
deviation in size.
"""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..analysis.choices import run_test
from ..analysis.fitted_var import FittedVar
from ..base.arrays import Flags, Floats
from ..base.threads import one_core
from ..data.tables.series import Naming, explaining
from ..paper.first_stage import FirstStage, collect_innovations
from ..paper.graphs import closure, instantaneous_evidence, summary_evidence, target_evidence
from ..paper.second_stage import Request
from ..svar.model import paths_by_lag, reduced_form_edges, summary_paths
from ..svar.simulation import SVAR, Noise
from ..svar.table import TESTS

# What a run leaves: plain lists and numbers, as they are stored in a checkpoint. docs/reference.md describes it.
Record: TypeAlias = dict[str, Any]

KINDS = ("instantaneous", "lagged_direct", "lagged_via_instantaneous", "non_ancestor")


@dataclass(frozen=True)
class StudySettings:
    methods: tuple[str, ...]
    noise: Noise
    hidden: int
    seed: int
    lags: int | None
    intercept: bool
    target: str | None


@dataclass(frozen=True)
class Run:
    model: SVAR
    number: int  # of the model, from 0
    repeat: int
    n: int

    @property
    def key(self) -> tuple[int, int, int]:
        return self.n, self.number, self.repeat


def run_batch(settings: StudySettings, runs: Sequence[Run]) -> list[Record]:
    # One thread in each worker: no core is booked twice, and no sum depends on how the BLAS splits it.
    with one_core():
        return [_run(settings, run) for run in runs]


def _stream(seed: int, *key: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


def _run(settings: StudySettings, run: Run) -> Record:
    model, rng = run.model, _stream(settings.seed, run.number, run.repeat, run.n)
    target = None if settings.target is None else [str(name) for name in model.names].index(settings.target)
    # The same series are hidden at every n, so that the curves of one study differ in n alone.
    candidates = [series for series in range(len(model.names)) if series != target]
    hidden = _stream(settings.seed, run.number, run.repeat).choice(candidates, settings.hidden, replace=False)
    seen = np.setdiff1d(np.arange(len(model.names)), hidden)
    values = model.simulate(run.n, noise=settings.noise, seed=rng).to_numpy()
    lags = model.lags if settings.lags is None else settings.lags

    pairs, everyone, others = np.ix_(seen, seen), np.arange(len(seen)), ~np.eye(len(seen), dtype=bool)
    paths = paths_by_lag(model.coefficients, lags)[:, seen][:, :, seen]
    at_any_lag = summary_paths(model.coefficients)[pairs]
    scores: list[Record] = []

    def score(method: str, graph: str, levels: Floats, true: Flags, scored: Flags) -> Record:
        first_false = float(levels[scored & ~true].min(initial=1.0))
        scores.append({"method": method, "graph": graph, "false": first_false, "true": levels[scored & true].tolist()})
        return scores[-1]

    names = [model.names[i] for i in seen]
    with explaining(Naming(names)):
        first_stage = FirstStage.of_array(values[:, seen] if settings.hidden else values, lags, settings.intercept)
        var = FittedVar(first_stage, names)
        for method in settings.methods:
            if method == "lingam":
                collected, whole = collect_innovations(first_stage.source, first_stage.innovations)
                found = lingam_ancestors(collected.T[whole], int(rng.integers(2**31)))
                score(method, "instantaneous", np.where(found, 0.0, 1.0), paths[0], others)
                continue
            tested_run = run_test(var, method, Request(everyone), checks=False)
            z_values, p_values = tested_run.outcome.z_values, tested_run.outcome.p_values
            screened = TESTS[tested_run.test].screened
            now = instantaneous_evidence(p_values, everyone, screened=screened)
            score(method, "instantaneous", now.entry_levels(), paths[0], others)
            score(
                method,
                "summary",
                summary_evidence(p_values, everyone, screened=screened).entry_levels(),
                at_any_lag,
                others,
            )
            if target is not None:
                place = int(np.searchsorted(seen, target))
                tested = np.ones((lags + 1, len(seen)), dtype=bool)
                tested[0, place] = False
                entry = score(
                    method, "target", target_evidence(p_values[:, place], place, screened), paths[:, place], tested
                )
                kinds = _kinds(paths[:, place], reduced_form_edges(model.coefficients)[:lags, target][:, seen])
                entry["abs_z"] = [np.abs(z_values[:, place])[kind & tested].tolist() for kind in kinds]
    return {"n": run.n, "model": run.number, "repeat": run.repeat, "scores": scores}


def _kinds(true: Flags, reduced_form: Flags) -> list[Flags]:
    """One mask of lag × cause for each of `KINDS`."""
    now, direct = np.zeros_like(true), np.zeros_like(true)
    now[0], direct[1 : 1 + len(reduced_form)] = true[0], reduced_form
    return [now, direct, true & ~now & ~direct, ~true]


PIECES = 10
# Up to this many series the best order is searched for exactly.
EXACT_ORDER = 8


def lingam_ancestors(innovations: Floats, seed: int) -> Flags:
    """The instantaneous ancestors, from innovations whose rows are times."""
    weights = _unmixed_weights(innovations, seed) ** 2
    order = _best_order(weights) if len(weights) <= EXACT_ORDER else _greedy_order(weights)
    length = len(innovations) // PIECES
    pieces = innovations[: length * PIECES, order].reshape(PIECES, length, -1)
    estimates = np.array([_regress_on_earlier(piece) for piece in pieces])
    kept = np.tril(np.abs(estimates.mean(axis=0)) >= estimates.std(axis=0, ddof=1), k=-1)
    back = np.argsort(order)
    return closure(kept[np.ix_(back, back)])


def _unmixed_weights(innovations: Floats, seed: int) -> Floats:
    from sklearn.decomposition import FastICA
    from sklearn.exceptions import ConvergenceWarning

    with warnings.catch_warnings():
        # Two normal series have no best rotation. That is part of what the comparison measures.
        warnings.simplefilter("ignore", ConvergenceWarning)
        ica = FastICA(whiten="unit-variance", whiten_solver="eigh", tol=1e-6, random_state=seed).fit(innovations)
    rows, columns = linear_sum_assignment(1 / np.maximum(np.abs(ica.components_), 1e-300))
    unmixing = ica.components_[rows[np.argsort(columns)]]
    return np.asarray(np.eye(len(unmixing)) - unmixing / unmixing.diagonal()[:, None])


def _best_order(weights: Floats) -> list[int]:
    """The order with the least weight on edges that point backwards, by dynamic programming over the sets of series."""
    count, cost = len(weights), weights.tolist()
    best: list[tuple[float, list[int]]] = [(0.0, [])]
    for chosen in range(1, 2**count):
        members = [i for i in range(count) if chosen >> i & 1]
        candidates = []
        for last in members:
            total, order = best[chosen ^ 1 << last]
            candidates.append((total + sum(cost[i][last] for i in order), [*order, last]))
        best.append(min(candidates))
    return best[-1][1]


def _greedy_order(weights: Floats) -> list[int]:
    """The order that appears first as the smallest weights are set to zero, one after the other."""
    left, order = list(range(len(weights))), []
    while left:
        order.append(left.pop(int(weights[np.ix_(left, left)].max(axis=1).argmin())))
    return order


def _regress_on_earlier(piece: Floats) -> Floats:
    covariance = np.atleast_2d(np.cov(piece.T))
    # A piece may have fewer rows than there are series.
    root = np.linalg.cholesky(covariance + 1e-10 * np.diag(covariance.diagonal()))
    impact_inverse = root.diagonal()[:, None] * np.linalg.inv(root)
    return np.asarray(np.eye(len(root)) - impact_inverse)

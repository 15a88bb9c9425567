"""One run of a study: simulate, fit, and score at every level at once."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from ..analysis.choice_of_test import run_test
from ..analysis.fitted_var import FittedVar
from ..base.arrays import Flags, Floats
from ..base.threads import one_core
from ..data.tables.refusals import Naming, explaining
from ..paper.first_stage import FirstStage, collect_innovations
from ..paper.graphs import instantaneous_evidence, summary_evidence, target_evidence
from ..paper.outcome import Request
from ..paper.paths import paths_by_lag, reduced_form_edges, summary_paths
from ..svar.noise import Noise
from ..svar.simulation import SVAR
from ..svar.table import TESTS
from .lingam import lingam_ancestors

# What a run leaves: plain lists and numbers, as they are stored in a checkpoint. docs/files.md describes it.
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

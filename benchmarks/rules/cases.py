"""The cases of the other benchmarks on which the rules are tried, each with what is known of its right answer."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import permutations, product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import ancestreg as ar
from benchmarks import calendars, grades, groups, inputs, panels, sizes
from benchmarks.faults import reported, simulated, tables
from benchmarks.known_sets import KnownSet, Pairs, shifted_control, the_24_sets, the_64_sets
from benchmarks.models import delayed_model, with_memory
from benchmarks.noises import NOISES
from benchmarks.rules.switches import switched_off

# Real sets are cut to so many rows, unaided and with inputs, which keeps the run within half an hour.
UNAIDED_ROWS, ROWS_WITH_INPUTS = 10_000, 2000
A_TO_B, X_TO_Y = {("a", "b")}, {("x", "y")}


@dataclass(frozen=True)
class Case:
    title: str
    data: pd.DataFrame
    arguments: dict[str, Any] = field(default_factory=dict)
    known_true: Pairs = field(default_factory=set)
    known_false: Pairs | None = None  # None for all other pairs
    warns: bool | None = None  # whether it should, where that is known
    response: np.ndarray | None = None  # the true impulse response of its only input, with the gain 1

    def tried(self) -> tuple[str, float]:
        """What a user sees of the result, and its loss. benchmarks/results/rules.md defines the loss."""
        warnings.simplefilter("ignore")
        try:
            found = ar.discover(self.data, **self.arguments, progress=False)
        except (ValueError, ArithmeticError, np.linalg.LinAlgError) as error:
            if not (switched_off or isinstance(error, ar.DataError)):
                raise
            return str(error), len(self.known_true) + 1
        failed = [(check.name, check.voids) for check in found.checks if not check.passed]
        warns = any(voids for _, voids in failed)
        tables_shown = (found.edges, found.drivers, found.adjustments)
        seen = repr([failed, found.fit.test, *(table.to_csv(float_format="%.3g") for table in tables_shown)])

        others = set(permutations(found.names, 2)) - self.known_true
        known_false = others if self.known_false is None else self.known_false
        known = KnownSet(self.title, self.data[found.names], self.known_true, known_false)
        (_, n_false_strong), (n_true, n_false), (n_true_weak, n_false_weak) = (
            known.score(found.grade >= least) for least in (3, 2, 1)
        )
        loss = n_false * (2 - warns) + n_false_strong - n_true + (n_false_weak - n_true_weak) / 4
        loss += self.warns is not None and warns != self.warns
        if self.response is not None:
            is_near, covers, _ = sizes.judged(found, self.response)
            loss += 2 - is_near - covers
        return seen, loss


def real_cases(folder: Path) -> Iterator[Case]:
    sets = [*the_24_sets(folder), *the_64_sets(folder)]
    controls = [control for known in sets if (control := shifted_control(known))]
    for kind, chosen in (("real", sets), ("shifted", controls)):
        for known in chosen:
            truth = known.known_true, known.known_false
            yield Case(f"{kind}: {known.name}", known.data[:UNAIDED_ROWS], {}, *truth)
            if known.inputs:
                yield Case(
                    f"{kind}, with inputs: {known.name}",
                    known.data[:ROWS_WITH_INPUTS],
                    {"inputs": known.inputs},
                    *truth,
                )
    responses = list(sizes.PLANTED.values())
    for number, (noise, values) in enumerate(sizes.planted_pairs(sets)):
        response = responses[number % len(responses)]
        data, pair = sizes.planted_data(noise, values, response), ("input", "outcome")
        yield Case(f"planted: {number}", data, {"inputs": "input"}, {pair}, response=response)


def var_cases(seed: int) -> Iterator[Case]:
    noises = {name: partial(grades.clean, noise=noise) for name, noise in NOISES.items()}
    for number, (title, maker) in enumerate((grades.TERMS | grades.BROKEN | noises).items()):
        rng = np.random.default_rng([seed, number])
        model = delayed_model(rng) if seed % 2 else with_memory(ar.random_svar(6, seed=rng), rng)
        data = pd.DataFrame(maker(model, 1000, rng)).set_axis(model.names, axis=1)
        is_true = model.summary_ancestors().to_numpy() & ~np.eye(6, dtype=bool) & (maker is not grades.walks)
        true = {(model.names[cause], model.names[effect]) for effect, cause in np.argwhere(is_true)}
        yield Case(f"VAR: {title}", data, {}, true, warns=False if title in noises else None)


def panel_cases(seed: int) -> Iterator[Case]:
    for (n_recordings, n_rows), own_lag, differ in product([(20, 30), (100, 8), (500, 15)], (0.5, 0.9), (False, True)):
        cell = panels.Cell(n_recordings, n_rows, own_lag, differ, has_dropout=bool(seed % 2))
        yield Case(f"panel: {cell}", panels.simulated(cell, seed), tables.PANEL, warns=None if differ else False)


def input_cases(seed: int) -> Iterator[Case]:
    for kind, n_rows in product(inputs.NOISES, (150, 1000)):
        data, _ = inputs.simulated(kind, n_rows, seed)
        yield Case(f"inputs: {kind}, {n_rows}", data, {"inputs": ["a", "b"]}, {("a", "c")}, warns=False)
    for noise in groups.NOISES:
        yield Case(
            f"groups: {noise}", groups.simulated((2, 0.5), noise, 600, seed), {"inputs": "x", "by": "group"}, X_TO_Y
        )


def fault_cases(seed: int) -> Iterator[Case]:
    without_an_edge: list[Callable[..., tables.Case]] = [
        *calendars.CASES,
        *(tables.empty_rows_in_a_panel, tables.own_trends, tables.own_seasons, tables.six_beeps),
        *(tables.two_glitches_in_turn, tables.input_with_shared_volatility),
        *(simulated.every_with_outages, simulated.every_month_with_weekends, simulated.holidays_in_under_two_years),
    ]
    with_edges: dict[Callable[..., tables.Case], Pairs] = {
        **dict.fromkeys([tables.lags_of_a_panel, tables.gaps_hide_a_delay, tables.delay_beyond_the_search], A_TO_B),
        **dict.fromkeys([tables.delay_of_15, tables.periodic_input, tables.curved_effect], A_TO_B),
        **dict.fromkeys([simulated.gaps_in_a_delayed_input, simulated.threshold_after_dead_time], X_TO_Y),
        **dict.fromkeys([simulated.naming_the_input_loses_the_edge, simulated.like_recordings_said_to_differ], X_TO_Y),
        simulated.curved_input_two_outcomes: {("rain", "a"), ("rain", "b")},
        simulated.u_shaped_input_two_outcomes: {("x", "a"), ("x", "b")},
        simulated.law_delay: {("law", "y")},
    }
    to_warn_of = [
        *(tables.one_wild_value, tables.code_in_most_rows, tables.shares_beside_a_setting),
        *(simulated.input_under_feedback, simulated.eight_spikes_in_an_input),
    ]
    for maker in (*without_an_edge, *with_edges, *to_warn_of):
        data, arguments = maker(np.random.default_rng(seed))
        if maker in to_warn_of:
            yield Case(f"fault: {maker.__name__}", data, arguments, known_false=set(), warns=True)
        else:
            yield Case(f"fault: {maker.__name__}", data, arguments, with_edges.get(maker, set()))
    for table_maker, warns in (
        (reported.effect_before_event, True),
        (reported.valve_under_control, True),
        (reported.effect_stops_halfway, True),
        (reported.pump_set_in_steps, False),
        (reported.campaign_two_months_in_three, False),
    ):
        data = table_maker(seed)
        yield Case(f"fault: {table_maker.__name__}", data, {"inputs": data.columns[0]}, {tuple(data)}, warns=warns)
    rng = np.random.default_rng(seed)
    for step, n_rows, own_lag in [("D", 1100, 0.5), ("h", 1000, 0.9), ("h", 50, 0.9), ("D", 800, 1), ("MS", 240, 1)]:
        data = tables.table(tables.memory(rng.laplace(size=(n_rows, 3)), own_lag), step)
        yield Case(f"clean calendar: {n_rows} {step}", data, warns=False if own_lag < 0.9 else None)


def all_cases(folder: Path, n_seeds: int) -> list[Case]:
    """The real sets are left out if their folder is absent."""
    makers = (var_cases, panel_cases, input_cases, fault_cases)
    made_up = [case for maker, seed in product(makers, range(n_seeds)) for case in maker(seed)]
    return [*(real_cases(folder) if folder.is_dir() else ()), *made_up]

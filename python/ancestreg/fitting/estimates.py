"""From prepared data and an ordering to `Effects`."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..basics.arguments import level, whole_number
from ..basics.arrays import Flags, Floats
from ..checks.check import Check
from ..checks.examination import Examination
from ..effects import intervals, model, paths
from ..effects.delays import first_lags
from ..effects.intervals import Columns
from ..graphs.multiplicity import holm
from ..kernel.capacity import longest_lead, n_regressors
from ..kernel.faults import ConstantColumn, DependentColumn
from ..kernel.moments import Moments
from ..kernel.projections import rare_events
from ..kernel.reduced_forms import ReducedForms
from ..preparation.decomposition import first_row_checksum
from ..preparation.prepared import Prepared
from ..results.effects.result import Effects
from .ordering import Ordering

NO_PROJECTIONS = "Local projections are biased in a panel, so responses has only the model's: implied."
LONGEST_HORIZON = 100_000


def checked_horizon(horizon: Any) -> int:
    if (steps := whole_number(horizon, "horizon")) > LONGEST_HORIZON:
        raise ValueError(f"A horizon of {steps:,} is too long. Set horizon to {LONGEST_HORIZON:,} or less.")
    return steps


def interval_level(alpha: Any) -> float:
    if level(alpha) == 1:
        raise ValueError("alpha must be below 1, such as 0.05: the intervals have the level 1 - alpha.")
    return float(alpha)


def effects_of(
    ready: Prepared,
    examination: Examination,
    ordering: Ordering,
    inputs: Flags,
    horizon: int,
    alpha: float,
    table_checks: list[Check],
) -> Effects:
    step = examination.step
    innovations, count = step.innovations, len(inputs)
    scale = innovations.window.scale[:count]
    forms = examination.reduced_forms
    if inputs.any():
        forms = examination.forms_with(inputs, inputs_act_at_once=ordering.reading != "none")

    direct = _direct(examination, forms, ordering, inputs, alpha)
    spread = innovations.series_sd / scale
    direct["standardised"] = direct["estimate"] * spread / spread[:, None]
    best_sets = [one.sets[0] for one in ordering.of_effects]
    residual_squares = np.array([paths.structural_coefficients(forms, *one)[1] for one in enumerate(best_sets)]).T
    with np.errstate(over="ignore", invalid="ignore"):  # an explosive model may overflow at a long horizon
        implied = paths.paths(forms, ordering.of_causes, residual_squares, horizon, alpha)
    responses, note = _local_projections(examination, ordering, inputs, horizon, alpha)
    for name, column in (("implied", "estimate"), ("implied_lower", "lower"), ("implied_upper", "upper")):
        responses[name] = implied.responses[column]
    if ready.panel:
        responses["settled"] = implied.responses["settled"]

    return Effects(
        **ready.facts(examination, note),
        alpha=alpha,
        order_positions=ordering.best,
        order_given=ordering.reading == "given",
        reading=ordering.reading,
        input_positions=np.flatnonzero(inputs).tolist(),
        shocks=model.shock_sizes(innovations, np.sqrt(residual_squares[0] / forms.covariance[0].diagonal())),
        direct_columns=direct,
        response_columns=responses,
        share_columns=implied.shares,
        lasting_columns=implied.lasting,
        cumulative_columns=implied.cumulative,
        total_columns=_totals(examination, direct["p_value"][0], inputs),
        delays=first_lags(forms, implied.lasting, direct["p_value"][0], alpha),
        data_roles=_data_roles(ready),
        checks=table_checks + ordering.checks,
    )


def _direct(examination: Examination, forms: ReducedForms, ordering: Ordering, inputs: Flags, alpha: float) -> Columns:
    step, window = examination.step, examination.step.innovations.window
    wanted = intervals.direct_regressions(ordering.of_effects, window.behind)
    degrees = step.innovations.leads[0].n - n_regressors(window.terms, window.behind, 0, step.innovations.n_recordings)
    if examination.panel:
        return intervals.direct_table(
            paths.jackknifed(forms, wanted, degrees), ordering.of_effects, alpha, forms.degrees
        )
    found = intervals.with_hc3(step.moments, wanted, rare_events(step))
    if inputs.any():  # an input's own equation has only its own lags
        its = inputs[wanted.effects[:, 0]]
        of_inputs = paths.jackknifed(
            forms, replace(wanted, present=wanted.present[its], effects=wanted.effects[its]), degrees
        )
        found.estimates[its], found.errors[its] = of_inputs.estimates, of_inputs.errors
    return intervals.direct_table(found, ordering.of_effects, alpha)


def _local_projections(
    examination: Examination, ordering: Ordering, inputs: Flags, horizon: int, alpha: float
) -> tuple[Columns, str]:
    """As far as the rows reach, and a note. The rest is missing."""
    shape = (horizon + 1, len(inputs), len(inputs))
    columns: Columns = {name: np.full(shape, np.nan) for name in ("estimate", "lower", "upper")}
    columns["settled"] = np.ones(shape, dtype=bool)
    if examination.panel:
        return columns, f"{examination.panel_note} {NO_PROJECTIONS}"

    near, rare = examination.step.moments, rare_events(examination.step)
    reach = longest_lead(horizon, near)
    while True:
        far = near if reach == near.window.ahead else Moments(near.source, replace(near.window, ahead=reach))
        try:
            found = intervals.responses(far, ordering.of_causes, alpha, rare)
            break
        except (ConstantColumn, DependentColumn):  # in the few rows that a long horizon leaves
            if not reach:
                raise
            reach //= 2
    for name, column in columns.items():
        column[: reach + 1] = found[name]
        # Nothing else moves an input.
        column[:, inputs[:, None] & ~np.eye(len(inputs), dtype=bool)] = name == "settled"
    note = (
        f"The local projections in responses end at the horizon {reach:,}: too few rows are followed by more without a "
        "gap or the end of a recording. The model's responses go on."
    )
    return columns, note if reach < horizon else ""


def _totals(examination: Examination, within_step: Floats, inputs: Flags) -> Columns:
    """The lesser of the p-value within a step and the joint one of the lags, doubled where both were tested."""
    tested = ~np.eye(len(inputs), dtype=bool) & ~inputs[:, None]
    lagged = np.where(tested, examination.joint_p_values, 1) if examination.lags else np.ones(tested.shape)
    n_tests = np.maximum((within_step < 1).astype(int) + bool(examination.lags), 1)
    p_values = np.where(tested, np.minimum(n_tests * np.minimum(lagged, within_step), 1), 1)
    return {
        "p_value": p_values,
        "adjusted_p_value": holm(p_values, tested),
        "lagged_p_value": holm(np.minimum(n_tests * lagged, 1), tested),
    }


def _data_roles(ready: Prepared) -> dict[str, Any]:
    """What it takes to prepare the same data again, for the shocks and the history."""
    arguments = ready.settings.arguments
    return {
        "time": arguments.time,
        "groups": arguments.groups,
        "has_other_columns": arguments.columns is not None or arguments.drop is not None or bool(arguments.constants),
        "time_effects": arguments.time_effects,
        "waves": list(ready.terms.waves),
        "shifts": list(ready.terms.shifts),
        "first_row_checksum": first_row_checksum(ready.given) if ready.terms.shifts else None,
    }

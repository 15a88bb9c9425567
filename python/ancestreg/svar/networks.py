"""Whether the average lagged network of a panel differs between groups of its rows.

Each group has its own VAR, with a constant for each person. Its slopes are corrected for those constants as the panel's
are, by 2·A − (A of the first halves + A of the second halves) / 2.

The errors are the jackknife's, which leaves out one person at a time from all groups. So they allow for persons who
differ, and a person who is in two groups is paired with themselves. Equal slopes have Hotelling's test.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import fdtrc

from ..base.arrays import Floats, Ints
from ..base.errors import DataError
from ..base.least_squares import residuals_of
from ..base.p_values import critical_value, holm, two_sided_p
from ..base.phrases import argument, counted, quoted
from ..base.sample import collect_windows
from ..data.tables.series import Groups
from ..paper.first_stage import FirstStage
from .jackknife import jackknife

FEWEST_PERSONS = 5  # in a group
FEWEST_WINDOWS = 6  # of a person in a group, so that each half has some
MOST_BLOCKS = 100  # of the jackknife; more persons share them


@dataclass(frozen=True)
class Networks:
    """The slopes are as group × lag from 1 × effect × cause."""

    labels: list[str | float]
    estimate: Floats
    lower: Floats
    upper: Floats
    p_value: Floats
    p_differs: Floats  # without the first axis, and after Holm's correction


def networks_of(first_stage: FirstStage, groups: Groups, alpha: float) -> Networks:
    window = replace(first_stage.innovations.window, ahead=0)
    windows, count = collect_windows(first_stage.source, window), window.terms.n_series
    assert windows is not None
    table = np.hstack([windows.lags, windows.now])
    units = table[:, -count:].std(axis=0)
    table /= np.tile(units, window.behind + 1)
    person, by_group, n_persons = windows.recording, [], []
    if groups.persons is not None:
        person = np.unique(groups.persons[first_stage.source.layout.locate(windows.rows)[0]], return_inverse=True)[1]
    block = person % MOST_BLOCKS
    for number, label in enumerate(groups.labels):
        is_member = groups.of_rows[windows.rows] == number
        has_enough = np.bincount(windows.recording, is_member) >= FEWEST_WINDOWS
        own = np.flatnonzero(is_member & has_enough[windows.recording])
        n_persons.append(min(int(has_enough.sum()), MOST_BLOCKS))
        if n_persons[-1] < max(FEWEST_PERSONS, len(groups.labels) + 1):
            raise DataError(
                f"The group {quoted(label)} has {counted(n_persons[-1], 'person')} with {FEWEST_WINDOWS} usable rows, "
                f"which is too few to compare its network. Join it to another group in {argument('by')}, or make its "
                "label missing."
            )
        by_group.append(
            _slopes(table[own], windows.known[own], windows.recording[own], block[own], block.max() + 1, count)
        )
    # As replicate × group × lag × effect × cause. A window has the oldest lag first.
    replicates = np.stack(by_group, axis=1).reshape(-1, len(by_group), window.behind, count, count)[:, :, ::-1]
    in_data = units / window.scale[:count]
    replicates = replicates.swapaxes(3, 4) * (in_data[:, None] / in_data)
    estimate, error = jackknife(replicates)
    degrees = min(n_persons) - 1
    margin, p_differs = critical_value(alpha, degrees) * error, _hotelling(np.diff(replicates, axis=1), degrees)
    p_values = two_sided_p(estimate / np.where(error > 0, error, np.inf), degrees)
    adjusted = holm(p_differs, np.ones(p_differs.shape, dtype=bool))
    return Networks(groups.labels, estimate, estimate - margin, estimate + margin, p_values, adjusted)


def _slopes(table: Floats, known: Floats, person: Ints, block: Ints, n_blocks: int, count: int) -> Floats:
    """With all persons, and then without each block of them: as replicate × (lag, cause) × effect."""
    _, firsts, place, lengths = np.unique(person, return_index=True, return_inverse=True, return_counts=True)
    is_late = np.arange(len(person)) - firsts[place] >= lengths[place] / 2

    def fitted(rows: Ints) -> Floats:
        starts = np.flatnonzero(np.diff(person[rows], prepend=-1))
        columns, sizes = np.hstack([table[rows], known[rows]]), np.diff(starts, append=len(rows))
        columns -= np.repeat(np.add.reduceat(columns, starts) / sizes[:, None], sizes, axis=0)
        left = residuals_of(*np.split(columns, [table.shape[1]], axis=1))
        scatters = np.zeros((n_blocks + 1, table.shape[1], table.shape[1]))
        for own, number in zip(np.split(left, starts[1:]), block[rows][starts], strict=True):
            scatters[1 + number] += own.T @ own
        scatters = scatters.sum(axis=0) - scatters
        return np.asarray(np.linalg.pinv(scatters[:, :-count, :-count], hermitian=True) @ scatters[:, :-count, -count:])

    whole, early, late = (fitted(np.flatnonzero(own)) for own in (place >= 0, ~is_late, is_late))
    return 2 * whole - (early + late) / 2


def _hotelling(contrasts: Floats, degrees: int) -> Floats:
    """From replicate × contrast × …. For k contrasts, bᵀV⁻¹b·(degrees − k + 1) / (k·degrees) is F."""
    estimates, left_out = np.moveaxis(contrasts[0], 0, -1), np.moveaxis(contrasts[1:], 1, -1)
    deviations, k = left_out - left_out.mean(axis=0), estimates.shape[-1]
    covariance = np.einsum("r...a,r...b->...ab", deviations, deviations) * (1 - 1 / len(left_out))
    wald = np.einsum("...a,...ab,...b->...", estimates, np.linalg.pinv(covariance, hermitian=True), estimates)
    f_values = np.maximum(wald, 0) * (degrees - k + 1) / (k * degrees)
    return np.asarray(fdtrc(k, degrees - k + 1, f_values))

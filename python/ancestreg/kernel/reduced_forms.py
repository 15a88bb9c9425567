"""The reduced form x[t] = A₁x[t − 1] + … + Aₚx[t − p] + ξ[t], from all pieces and from all but each one."""

from dataclasses import dataclass

import numpy as np

from ..basics.arrays import Flags, Floats
from .pieces import Pieces


@dataclass(frozen=True)
class ReducedForms:
    """The first axis is the jackknife's. Each series is measured in a unit of its own, which keeps the sizes near 1."""

    transition: Floats  # replicate × effect × (lag, cause): A₁ … Aₚ side by side
    covariance: Floats  # replicate × series × series: the scatter of ξ
    per_unit: Floats  # effect × cause: what turns a coefficient into the data's units
    degrees: int

    @property
    def lags(self) -> int:
        return self.transition.shape[2] // self.transition.shape[1]


def reduced_forms(
    pieces: Pieces, scale: Floats, inputs: Flags | None = None, inputs_act_at_once: bool = True
) -> ReducedForms:
    """`scale` is the stack's. An input depends on its own past alone.

    In a panel, A is 2·A − (A of the first halves + A of the second halves) / 2. A recording's own constant biases A by
    about 1 / its length, which doubles in the halves, and so cancels (Dhaene and Jochmans 2015).
    """
    count = len(scale)
    unit = np.linalg.norm(pieces.root[-count:, -count:], axis=0)
    units = np.tile(unit, len(pieces.root) // count)

    def fitted(half: int | None) -> tuple[Floats, Floats]:
        forms = [_reduced_form(root / units, count, inputs, inputs_act_at_once) for root in pieces.roots(half)]
        return np.array([transition for transition, _ in forms]), np.array([covariance for _, covariance in forms])

    transition, covariance = fitted(None)
    if pieces.halves is not None:
        transition = 2 * transition - (fitted(0)[0] + fitted(1)[0]) / 2
    in_data = unit / scale
    return ReducedForms(transition, covariance, in_data[:, None] / in_data, pieces.degrees)


def _reduced_form(root: Floats, count: int, inputs: Flags | None, inputs_act_at_once: bool) -> tuple[Floats, Floats]:
    """If the scatter of (lags, x) has the root [[R, S], [0, E]], the slopes are R⁻¹S and the scatter of ξ is EᵀE."""
    n_lagged = len(root) - count
    slopes = np.linalg.solve(root[:n_lagged, :n_lagged], root[:n_lagged, n_lagged:])
    covariance = root[n_lagged:, n_lagged:].T @ root[n_lagged:, n_lagged:]
    if inputs is not None and inputs.any():
        change = -slopes[:, inputs]
        for place, series in enumerate(np.flatnonzero(inputs)):
            own_lags = np.arange(series, n_lagged, count)
            change[own_lags, place] += np.linalg.lstsq(root[:, own_lags], root[:, n_lagged + series], rcond=None)[0]
        # The other series' own equations stay as they are, so the change reaches them through the inputs' effects.
        reach = np.linalg.solve(covariance[np.ix_(inputs, inputs)], covariance[inputs]) * inputs_act_at_once
        reach[:, inputs] = np.eye(inputs.sum())
        slopes = slopes + change @ reach
        slopes[:, inputs] *= np.arange(n_lagged)[:, None] % count == np.flatnonzero(inputs)
    newest_first = slopes.T.reshape(count, -1, count)[:, ::-1]
    return newest_first.reshape(count, n_lagged), covariance


def propagate(transition: Floats, impacts: Floats, horizon: int, held: Flags | None = None) -> Floats:
    """y[h] = Σᵢ Aᵢ·y[h − i] + c·δ[h], as replicate × horizon × series × column, for impacts c as … × series × column.

    For a shock, δ is 1 at h = 0 and then 0. With `held`, which marks each column's cause, δ[h] is whatever keeps that
    cause at 1: the response to a lasting change.
    """
    n_replicates, count, n_lagged = transition.shape
    moves = np.empty((n_replicates, horizon + 1, count, impacts.shape[2]))
    past: Floats = np.zeros((n_replicates, n_lagged, impacts.shape[2]))
    for step in range(horizon + 1):
        unforced = transition @ past
        if held is None:
            move = unforced if step else impacts
        else:
            shortfall = 1 - (unforced * held).sum(axis=1, keepdims=True)
            move = np.where(held, 1, unforced + impacts * shortfall)
        moves[:, step] = move
        past = np.concatenate([move, past], axis=1)[:, :n_lagged]
    return moves

"""The reduced form x[t] = A₁·x[t − 1] + … + Aₚ·x[t − p] + ξ[t], with the replicates of its jackknife.

For one recording, or a few that share their slopes, it is least squares. In a panel each recording has slopes of its
own, and their average is wanted. A recording's own constant then biases the slopes by about 1 / its length (Nickell
1981), however many recordings there are. Two estimators remove that:

- Long recordings get the half-panel jackknife, 2·A − (A of the first halves + A of the second halves) / 2 (Dhaene and
  Jochmans 2015). The bias doubles in the halves, and so cancels.
- Short ones get instrumental variables. A window less the mean of its recording's later windows has lost the constant,
  and holds no earlier noise (Arellano and Bover 1995). Its instruments are its lags less the mean of the earlier
  windows' lags (Hayakawa 2009). That has no bias at any length, but the instruments are weak near a unit root.
  If each recording has a line of its own, lines take the place of both means (Hayakawa, Qi and Breitung 2019).

`is_short` chooses between them. In either, an input may be made to depend on its own past alone.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..base.arrays import AT_A_TIME, MOST_HELD, Flags, Floats, Ints
from ..base.blocks import Window
from ..base.p_values import FEWEST_CLUSTERS
from ..base.passes import LocalSource, Source
from ..base.sample import Windows, collect_windows
from .jackknife import RIDGE, JackknifeScatters, jackknife

MOST_CLUSTERS = 200
FEWEST_FOR_HALVES, LARGEST_ROOT = 5, 0.95


@dataclass(frozen=True)
class InstrumentedMoments:
    """Sums over each cluster of recordings, with the deterministic terms and the covariates taken out.

    The columns are the series at s − p … s, oldest first, as forward deviations.
    """

    with_instruments: Floats  # cluster × instrument × column
    scatters: Floats  # cluster × column × column


def is_short(n_recordings: int, n_windows: int, within_root: float, has_lines: bool = False) -> bool:
    """Whether the half-panel jackknife would leave a bias of more than about half a standard error.

    For N recordings of T windows and the largest root ρ, it leaves a bias of the order 1/((1 − ρ)·T²), and the standard
    error is of the order 1/√(N·T). The recordings count as short if √(N/T³)/(1 − ρ) exceeds 1, or if T is below 5.
    `within_root` is the estimate of ρ with a constant for each recording, which is too low by (1 + ρ)/T. A line
    for each recording doubles that, as if the recordings were half as long.
    """
    length = n_windows / n_recordings / (1 + has_lines)
    if length < FEWEST_FOR_HALVES:
        return True
    root = min((within_root * length + 1) / (length - 1), LARGEST_ROOT)
    return bool(np.sqrt(n_recordings / length**3) > 1 - root)


def instrumented_moments(source: Source, window: Window) -> InstrumentedMoments:
    """Read the recordings a few at a time, and add up their products by cluster."""
    window = replace(window, ahead=0, complete=False)
    n_known = window.first_series - 1
    n_lagged = window.behind * window.terms.n_series
    n_columns = n_known + n_lagged + window.terms.n_series
    size = n_columns + n_lagged
    n_clusters = int(np.clip(MOST_HELD // size**2, FEWEST_CLUSTERS, MOST_CLUSTERS))

    # The recordings that have a usable window are dealt out to the clusters in turn.
    products: Floats = np.zeros((n_clusters, size, size))
    n_dealt = 0
    for windows, times in _whole_recordings(source, window):
        rows, recording = _deviations_and_instruments(windows, times, window.terms.own_trends)
        distinct, number = np.unique(recording, return_inverse=True)
        cluster = (n_dealt + number) % n_clusters
        n_dealt += len(distinct)
        for one in np.unique(cluster):
            its_rows = rows[cluster == one]
            products[one] += its_rows.T @ its_rows
    products = _without_known(products[:n_dealt], n_known)
    n_series_columns = n_columns - n_known
    return InstrumentedMoments(
        with_instruments=products[:, n_series_columns:, :n_series_columns],
        scatters=products[:, :n_series_columns, :n_series_columns],
    )


def _whole_recordings(source: Source, window: Window) -> Iterator[tuple[Windows, Floats]]:
    """With the time of each window."""
    layout = source.layout
    rows_at_a_time = max(AT_A_TIME // window.height, 1)
    first_rows = layout.first_rows
    _, first_of_each_batch = np.unique(first_rows // rows_at_a_time, return_index=True)
    starts = first_rows[first_of_each_batch].tolist()
    for start, stop in zip(starts, [*starts[1:], layout.n_rows], strict=True):
        part = layout.part(np.arange(start, stop))
        batch = LocalSource(source.read([(start, stop)]), part)
        if windows := collect_windows(batch, replace(window, origin=int(layout.position[0]))):
            yield windows, part.locate(windows.rows)[1].astype(float)


def _deviations_and_instruments(windows: Windows, times: Floats, has_lines: bool) -> tuple[Floats, Ints]:
    """For each window that has enough earlier and later ones: its forward deviations and then its instruments."""
    values, recording = np.concatenate([windows.known, windows.lags, windows.now], axis=1), windows.recording
    instruments, backward_variance = _less_the_earlier(windows.lags, times, recording, has_lines)
    deviations, variance = (
        one[::-1] for one in _less_the_earlier(values[::-1], times[::-1], recording[::-1], has_lines)
    )
    usable = np.isfinite(variance + backward_variance)
    rows = np.concatenate([deviations / np.sqrt(variance)[:, None], instruments], axis=1)
    return rows[usable], recording[usable]


def _less_the_earlier(values: Floats, times: Floats, recording: Ints, has_lines: bool) -> tuple[Floats, Floats]:
    """Each row less the mean of its recording's m earlier rows, or less their line; and white noise's variance then.

    That is 1 + 1/m, and with a line (t − t̄)² / Σ (s − t̄)² more, for their times s. It is infinite if m is too small.
    """
    firsts = np.flatnonzero(np.diff(recording, prepend=-1))
    first = np.repeat(firsts, np.diff(firsts, append=len(recording)))
    n_earlier, time = (np.arange(len(values)) - first)[:, None], (times - times[first])[:, None]
    count = np.maximum(n_earlier, 1)

    def earlier_mean(columns: Floats) -> Floats:
        sums_before = np.cumsum(columns, axis=0) - columns
        return np.asarray((sums_before - sums_before[first]) / count)

    mean = earlier_mean(values)
    left, variance = values - mean, 1 + 1 / count
    if has_lines:
        mean_time = earlier_mean(time)
        spread = np.where(n_earlier > 1, earlier_mean(time**2) - mean_time**2, 1)
        slopes = (earlier_mean(time * values) - mean_time * mean) / spread
        left -= slopes * (time - mean_time)
        variance += (time - mean_time) ** 2 / (count * spread)
    return left, np.where(n_earlier > has_lines, variance, np.inf)[:, 0]


def _without_known(products: Floats, n_known: int) -> Floats:
    """The products of what the first `n_known` columns leave of the others. Those columns instrument themselves."""
    if not n_known:
        return products
    total = products.sum(axis=0)
    lengths = np.sqrt(total.diagonal()[:n_known])
    lengths[lengths == 0] = 1
    correlations = total[:n_known, :n_known] / np.outer(lengths, lengths)
    with_others = total[:n_known, n_known:] / lengths[:, None]
    slopes = np.linalg.lstsq(correlations, with_others, rcond=1e-10)[0] / lengths[:, None]
    to_residuals = np.concatenate([-slopes, np.eye(slopes.shape[1])])
    return np.asarray(to_residuals.T @ products @ to_residuals)


# A recording with this many rows for each regressor counts half by its variance, and half like every other.
ROWS_FOR_A_SLOPE = 20
# The recordings of one jackknife block are pooled. Slopes that differ by 0.1 then bias their average by up to this.
POOLING_BIAS = 0.01


@dataclass(frozen=True)
class ReducedForms:
    """The first axis is the jackknife's. Each series is measured in a unit of its own, which keeps the sizes near 1."""

    transition: Floats  # replicate × effect × (lag, cause): A₁ … Aₚ side by side
    covariance: Floats  # replicate × series × series: the scatter of ξ
    per_unit: Floats  # effect × cause: what turns a coefficient into the data's units
    degrees: int

    @cached_property
    def precision(self) -> Floats:
        return np.linalg.inv(self.covariance)

    @property
    def lags(self) -> int:
        return self.transition.shape[2] // self.transition.shape[1]

    def allowing_for_pooling(self) -> "ReducedForms":
        """The replicates of each slope are spread out, until its variance has grown by `POOLING_BIAS`²."""
        estimate, error = jackknife(self.transition)
        factor = np.hypot(error, POOLING_BIAS) / np.where(error > 1e-12, error, np.inf)
        return replace(self, transition=estimate + factor * (self.transition - estimate))


def reduced_forms(
    blocks: JackknifeScatters, scale: Floats, inputs: Flags | None = None, inputs_act_at_once: bool = True
) -> ReducedForms:
    """`scale` is the stack's. An input depends on its own past alone.

    In a panel, A is 2·A − (A of the first halves + A of the second halves) / 2. A recording's own constant biases A by
    about 1 / its length, which doubles in the halves, and so cancels (Dhaene and Jochmans 2015).
    """
    count = len(scale)
    unit = np.linalg.norm(blocks.root[-count:, -count:], axis=0)
    units = np.tile(unit, len(blocks.root) // count)
    lagged, now = slice(-count), slice(-count, None)

    def fitted(half: int | None) -> tuple[Floats, Floats]:
        roots = [root / units for root in blocks.roots(half)]
        if blocks.halves is None:
            slopes = [np.linalg.solve(root[lagged, lagged], root[lagged, now]) for root in roots]
        else:
            slopes = list(_average_slopes(blocks, half, blocks.root / units, count))
        forms = [
            _reduced_form(root, of_root, inputs, inputs_act_at_once)
            for root, of_root in zip(roots, slopes, strict=True)
        ]
        return np.array([transition for transition, _ in forms]), np.array([covariance for _, covariance in forms])

    transition, covariance = fitted(None)
    if blocks.halves is not None:
        of_first_halves, _ = fitted(0)
        of_second_halves, _ = fitted(1)
        transition = 2 * transition - (of_first_halves + of_second_halves) / 2
    in_data = unit / scale
    return ReducedForms(transition, covariance, in_data[:, None] / in_data, blocks.degrees)


def instrumented_forms(
    moments: InstrumentedMoments, scale: Floats, inputs: Flags | None = None, inputs_act_at_once: bool = True
) -> ReducedForms:
    """The slopes (ZᵀX)⁻¹·Zᵀy, for the instruments Z and the forward deviations X of the lags and y of the series."""
    count = len(scale)
    unit = np.sqrt(moments.scatters.sum(axis=0).diagonal()[-count:])
    units = np.tile(unit, moments.scatters.shape[1] // count)
    with_instruments = _with_each_left_out(moments.with_instruments / np.outer(units[:-count], units))
    scatters = _with_each_left_out(moments.scatters / np.outer(units, units))

    transitions, covariances = [], []
    for products, scatter in zip(with_instruments, scatters, strict=True):
        slopes = np.linalg.lstsq(products[:, :-count], products[:, -count:], rcond=None)[0]
        to_innovations = np.concatenate([-slopes, np.eye(count)])
        covariance = to_innovations.T @ scatter @ to_innovations
        if inputs is not None and inputs.any():
            own_slopes = _own_slopes(products, inputs, is_instrumented=True)
            slopes = _with_exogenous_inputs(slopes, own_slopes, covariance, inputs, inputs_act_at_once)
        transitions.append(_as_transition(slopes))
        covariances.append(covariance)
    in_data = unit / scale
    degrees = len(moments.scatters) - 1
    return ReducedForms(np.array(transitions), np.array(covariances), in_data[:, None] / in_data, degrees)


def _with_each_left_out(terms: Floats) -> Floats:
    """The sum over the first axis, and then the sums without each of its terms."""
    nothing = np.zeros_like(terms[:1])
    return np.asarray(terms.sum(axis=0) - np.concatenate([nothing, terms]))


def _average_slopes(blocks: JackknifeScatters, half: int | None, root: Floats, count: int) -> Floats:
    """(Σ Wᵣ·Sᵣ)⁻¹·Σ Wᵣ·Cᵣ over the recordings r, as replicate × lagged column × effect.

    Sᵣ is the scatter of a recording's lags, and Cᵣ their products with x. Wᵣ = I would pool the recordings, so that
    the persistent ones count more, and that makes false edges (Pesaran and Smith 1995). Wᵣ = Sᵣ⁻¹ would give the mean
    of their own slopes, which needs many rows in each. Wᵣ = (Sᵣ + λ·mean S)⁻¹ moves from the first to the second as
    the recordings grow: λ = (20 · regressors / a recording's rows)⁴.
    """
    assert blocks.halves is not None
    scatters = blocks.scatters if half is None else blocks.halves[half]
    of_lags, with_series = scatters[:, :-count, :-count], scatters[:, :-count, -count:]
    n_lagged = len(root) - count
    ridge = RIDGE * np.eye(n_lagged)
    rows_of_a_recording = blocks.n_windows / len(scatters)
    shrinkage = (ROWS_FOR_A_SLOPE * n_lagged / rows_of_a_recording) ** 4
    weights = np.linalg.inv(of_lags + shrinkage * of_lags.mean(axis=0) + ridge)

    weighted_lags = _with_each_left_out(weights @ of_lags) + ridge
    whitened_slopes = np.linalg.solve(weighted_lags, _with_each_left_out(weights @ with_series))
    # The scatters are whitened by the root [[R, S], [0, E]], which turns their slopes b into R⁻¹·(S + b·E).
    lagged, now = slice(n_lagged), slice(n_lagged, None)
    lags_root, explained, innovations_root = root[lagged, lagged], root[lagged, now], root[now, now]
    return np.linalg.inv(lags_root) @ (explained + whitened_slopes @ innovations_root)


def _reduced_form(
    root: Floats, slopes: Floats, inputs: Flags | None, inputs_act_at_once: bool
) -> tuple[Floats, Floats]:
    """If the scatter of (lags, x) has the root [[R, S], [0, E]], least squares give R⁻¹S, and ξ has the scatter EᵀE."""
    n_lagged = len(slopes)
    innovations_root = root[n_lagged:, n_lagged:]
    covariance = innovations_root.T @ innovations_root
    if inputs is not None and inputs.any():
        own_slopes = _own_slopes(root, inputs, is_instrumented=False)
        slopes = _with_exogenous_inputs(slopes, own_slopes, covariance, inputs, inputs_act_at_once)
    return _as_transition(slopes), covariance


def _own_slopes(equations: Floats, inputs: Flags, is_instrumented: bool) -> Floats:
    """Of each input on its own past alone, as lagged column × input.

    The `equations` are the rows of the scatter's root, or the products with each instrument.
    """
    count = len(inputs)
    n_lagged = equations.shape[1] - count
    slopes = np.zeros((n_lagged, inputs.sum()))
    for place, series in enumerate(np.flatnonzero(inputs)):
        own_lags = np.arange(series, n_lagged, count)
        used = equations[own_lags] if is_instrumented else equations
        slopes[own_lags, place] = np.linalg.lstsq(used[:, own_lags], used[:, n_lagged + series], rcond=None)[0]
    return slopes


def _with_exogenous_inputs(
    slopes: Floats, own_slopes: Floats, covariance: Floats, inputs: Flags, inputs_act_at_once: bool
) -> Floats:
    """The slopes once each input depends on its own past alone.

    The other series' structural equations stay as they are, so the change reaches them through the inputs' effects
    within a time step. Those effects are the slopes of their innovations on the inputs' innovations.
    """
    change = own_slopes - slopes[:, inputs]
    if inputs_act_at_once:
        reach = np.linalg.solve(covariance[np.ix_(inputs, inputs)], covariance[inputs])
        slopes = slopes + change @ reach
    else:
        slopes = slopes.copy()
    slopes[:, inputs] = own_slopes
    return slopes


def _as_transition(slopes: Floats) -> Floats:
    """From lagged column × effect with the oldest lag first, to effect × (lag, cause) with the newest first."""
    n_lagged, count = slopes.shape
    by_lag = slopes.T.reshape(count, -1, count)
    return by_lag[:, ::-1].reshape(count, n_lagged)


def propagate(
    transition: Floats, impacts: Floats, horizon: int, held: Flags | None = None, pulses: Floats | None = None
) -> Floats:
    """y[h] = Σᵢ Aᵢ·y[h − i] + c·δ[h], as replicate × horizon × series × column, for impacts c as … × series × column.

    For a shock, δ is 1 at h = 0 and then 0. With `held`, which marks each column's cause, δ[h] is whatever keeps that
    cause at 1: the response to a lasting change. With `pulses`, δ is given, as horizon × column.
    """
    n_replicates, count, n_lagged = transition.shape
    moves = np.empty((n_replicates, horizon + 1, count, impacts.shape[2]))
    past: Floats = np.zeros((n_replicates, n_lagged, impacts.shape[2]))
    for step in range(horizon + 1):
        unforced = transition @ past
        if pulses is not None:
            move = unforced + impacts * pulses[step]
        elif held is None:
            move = unforced if step else impacts
        else:
            shortfall = 1 - (unforced * held).sum(axis=1, keepdims=True)
            move = np.where(held, 1, unforced + impacts * shortfall)
        moves[:, step] = move
        past = np.concatenate([move, past], axis=1)[:, :n_lagged]
    return moves


def root_moduli(transition: Floats) -> Floats:
    """Of the companion matrix's eigenvalues, from the coefficients as effect × (lag, cause)."""
    count, size = transition.shape
    if not size:
        return np.zeros(0)
    companion = np.eye(size, k=-count)
    companion[:count] = transition
    return np.abs(np.linalg.eigvals(companion))


def largest_root(transition: Floats) -> float:
    return float(root_moduli(transition).max(initial=0))

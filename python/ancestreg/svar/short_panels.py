"""The VAR of many short recordings, by instrumental variables.

A window less the mean of its recording's later windows has lost the recording's constant, and holds no earlier noise
(Arellano and Bover 1995). Its instruments are its lags less the mean of the earlier windows' lags (Hayakawa 2009).
So the estimate has no bias, however short the recordings are.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Floats, Ints
from ..base.blocks import Window
from ..base.passes import LocalSource, Source
from ..base.sample import Windows, collect_windows

MOST_CLUSTERS, FEWEST_CLUSTERS = 200, 10
FEWEST_FOR_HALVES, LARGEST_ROOT = 5, 0.95
MOST_NUMBERS = 20_000_000
NUMBERS_AT_A_TIME = 2_000_000


@dataclass(frozen=True)
class InstrumentedMoments:
    """Sums over each cluster of recordings, with the deterministic terms and the covariates taken out.

    The columns are the series at s − p … s, oldest first, as forward deviations.
    """

    with_instruments: Floats  # cluster × instrument × column
    scatters: Floats  # cluster × column × column


def is_short(n_recordings: int, n_windows: int, within_root: float) -> bool:
    """Whether the half-panel jackknife would leave a bias of more than about half a standard error.

    For N recordings of T windows and the largest root ρ, it leaves a bias of the order 1/((1 − ρ)·T²), and the standard
    error is of the order 1/√(N·T). The recordings count as short if √(N/T³)/(1 − ρ) exceeds 1, or if T is below 5.
    `within_root` is the estimate of ρ with a constant for each recording, which is too low by (1 + ρ)/T.
    """
    length = n_windows / n_recordings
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
    n_clusters = int(np.clip(MOST_NUMBERS // size**2, FEWEST_CLUSTERS, MOST_CLUSTERS))

    # The recordings that have a usable window are dealt out to the clusters in turn.
    products: Floats = np.zeros((n_clusters, size, size))
    n_dealt = 0
    for windows in _whole_recordings(source, window):
        rows, recording = _deviations_and_instruments(windows)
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


def _whole_recordings(source: Source, window: Window) -> Iterator[Windows]:
    layout = source.layout
    rows_at_a_time = max(NUMBERS_AT_A_TIME // window.height, 1)
    first_rows = layout.first_rows
    _, first_of_each_batch = np.unique(first_rows // rows_at_a_time, return_index=True)
    starts = first_rows[first_of_each_batch].tolist()
    for start, stop in zip(starts, [*starts[1:], layout.n_rows], strict=True):
        part = layout.part(np.arange(start, stop))
        batch = LocalSource(source.read([(start, stop)]), part)
        if windows := collect_windows(batch, replace(window, origin=int(layout.position[0]))):
            yield windows


def _deviations_and_instruments(windows: Windows) -> tuple[Floats, Ints]:
    """For each window that has both an earlier and a later one: its forward deviations and then its instruments.

    With m later windows, the forward deviation is √(m / (m + 1))·(the window − their mean).
    """
    values = np.concatenate([windows.known, windows.lags, windows.now], axis=1)
    recording = windows.recording
    n_windows = np.bincount(recording)
    first_window = np.cumsum(n_windows) - n_windows
    n_earlier = np.arange(len(values)) - first_window[recording]
    n_later = n_windows[recording] - n_earlier - 1

    # Each recording's windows are centred, so they add up to zero, and the running sum starts anew with each.
    running_sum = np.cumsum(values, axis=0)
    usable = (n_earlier > 0) & (n_later > 0)
    values, running_sum = values[usable], running_sum[usable]
    n_earlier, n_later = n_earlier[usable, None], n_later[usable, None]
    earlier_mean = (running_sum - values) / n_earlier
    later_mean = -running_sum / n_later

    deviations = (values - later_mean) * np.sqrt(n_later / (n_later + 1))
    n_known = windows.known.shape[1]
    instruments = (values - earlier_mean)[:, n_known : n_known + windows.lags.shape[1]]
    return np.concatenate([deviations, instruments], axis=1), recording[usable]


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

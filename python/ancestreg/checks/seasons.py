"""Whether a seasonal cycle is left in the innovations."""

import numpy as np
from scipy.fft import next_fast_len, rfft

from ..basics.arrays import Floats
from ..basics.phrases import quoted
from ..kernel.sample import Sample
from .check import Check
from .residuals import LEVEL, SampledInnovations

CYCLE_LEVEL = LEVEL / 2
FEWEST_CYCLES = 2
NEIGHBOURS = 40
FAMILIAR = np.array([4, 5, 7, 12, 24, 48, 52, 96, 144, 168, 260, 288, 365, 1440, 8760])


def seasonal_cycle(residuals: SampledInnovations, sample: Sample, period: int) -> list[Check]:
    """Fisher's test of the periodogram's highest peak, which must also stand out from its neighbours."""
    layout, values = sample.source.layout, residuals.values
    grid = layout.calendar if layout.calendar and period == 1 else layout
    if len(grid.starts) > 1:
        position = grid.locate(np.arange(layout.n_rows))[1]
        # The pieces of a sample lie too far apart for that, and are taken as one stretch.
        if np.ptp(position) < 8 * len(position):
            values = np.array([np.bincount(position - position.min(), series) for series in values], dtype=np.float32)
    span = values.shape[1]
    if span < NEIGHBOURS:
        return []
    size = next_fast_len(span * (2 if span < 10_000 else 1), real=True)
    power = np.abs(rfft(values, size)) ** 2 / np.einsum("ij,ij->i", values, values)[:, None]
    power[:, : FEWEST_CYCLES * size // span] = 0
    # At the highest frequency the transform is real, and its square twice as variable.
    power[:, -1] /= 2
    series, peak = np.unravel_index(power.argmax(), power.shape)
    bound = np.log(power.size / CYCLE_LEVEL)
    near = NEIGHBOURS * size // span
    if power[series, peak] < bound or power[series, peak] < 0.7 * bound * np.median(
        power[series, max(peak - near, 1) : peak + near]
    ) / np.log(2):
        return []

    found = _period(values[series], power[series], int(peak), size)
    remedy = (
        f"Set seasons={found}"
        if period == 1
        else f"seasons={period} counts steps, and does not take it out. Set seasons={found}"
    )
    if residuals.n < 20 * found or period > 1:
        remedy += ", or pass a sine and a cosine of that period in covariates"
    detail = f"A cycle with a period of about {found:,} steps is left in {quoted(residuals.names[series])}. {remedy}."
    return [Check("seasons", False, detail, voids=True)]


def _period(values: Floats, power: Floats, peak: int, size: int) -> int:
    """The highest peak may be an overtone: 3.5 days of a week, or a peak that has a lower one under it."""
    near = (peak + np.linspace(-1, 1, 21)) / size
    frequency = near[np.argmax([abs(np.exp(2j * np.pi * one * np.arange(len(values))) @ values) for one in near])]
    overtone = max(k for k in range(1, 7) if k == 1 or power[round(frequency / k * size)] > 8)
    for k in range(overtone, 7 * overtone, overtone):
        period = k / frequency
        for candidate in (FAMILIAR[np.abs(FAMILIAR - period).argmin()], round(period)):
            if abs(k / candidate - frequency) < min(0.5 / len(values), 0.08 * frequency):
                return int(candidate)
    return round(overtone / frequency)

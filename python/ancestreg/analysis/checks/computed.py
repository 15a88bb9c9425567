"""Series that were computed from others, or from their own past and future.

    a total        Σ ±xᵢ is constant but for rounding, with both signs. The series that varies most is left out.
    a fixed sum    The same with one sign, as shares of a whole have. A rise of one share lowers all others, and
                   that stays so when one of them is left out (Aitchison 1986). So their edges are void.
    a copy         The other series leave almost nothing of one series' innovation.
    smoothing      A mean over k rows has no power at the frequencies j/k, and a filter none beyond its band.

A smoothed value holds the rows around it. If those are later rows, it seems to lead its own causes. If they are earlier
ones, its effects seem to lead it. The values cannot tell the two apart, so the edges of such a series are void.
"""

from collections.abc import Collection, Hashable, Sequence
from functools import lru_cache, partial
from itertools import compress, permutations
from typing import Any

import numpy as np

from ...base.arrays import Floats
from ...base.errors import DataError
from ...base.phrases import argument, names_listed, quoted
from ...base.sample import Sample
from ...data.tables.series import CheckedSeries, only
from ...paper.first_stage import FirstStage
from .check import Check, Mend, Void
from .values import resolution

# The share of a series' changes that the others leave: below the first it is a copy, and below the second it is
# one if rounding explains the rest.
COPY_SHARE, ROUNDED_SHARE = 0.003, 0.1


def all_edges_of(chosen: Sequence[Hashable], names: Sequence[Hashable]) -> list[tuple[Hashable, Hashable]]:
    return [pair for pair in permutations(names, 2) if pair[0] in chosen or pair[1] in chosen]


def _sum_among(values: Floats) -> Floats | None:
    """The weights w of three or more columns for which Σ w·x is constant but for rounding.

    They are ±1, except that a mean has the weight of all its parts. A regression of the columns' changes on each other
    proposes them, and the levels must prove them.
    """
    if not np.isfinite(values).all():
        values = values[np.isfinite(values).all(axis=1)]
    if values.shape[1] < 3 or len(values) < 3 * values.shape[1] + 10:
        return None
    changes = np.diff(values, axis=0)
    lengths = np.linalg.norm(changes, axis=0)
    if not (np.isfinite(lengths) & (lengths > 0)).all():
        return None
    changes /= lengths
    precision = np.linalg.inv(changes.T @ changes + 1e-10 * np.eye(len(lengths)))
    for column in np.argsort(-precision.diagonal())[: np.count_nonzero(precision.diagonal() > 1 / ROUNDED_SHARE)]:
        slopes = precision[column] / precision[column, column] * lengths[column] / lengths
        for scale in (1, np.abs(np.delete(slopes, column)).max()):
            weights = np.rint(slopes / scale)
            if np.count_nonzero(weights) < 3 or np.abs(slopes / scale - weights).max() > 0.4:
                continue
            steps = [resolution(np.unique(one)) + 1e-7 * np.ptp(one) for one in values.T[weights != 0]]
            rounding = np.abs(weights[weights != 0]) @ steps
            is_small = rounding < 0.5 * np.ptp(values[:, weights != 0] * weights[weights != 0], axis=0).max()
            if is_small and np.ptp(values @ weights) <= 1.01 * rounding:
                return np.asarray(weights)
    return None


def sums(
    series: CheckedSeries, sample: Sample, planned: Collection[Hashable], kept: Collection[Hashable]
) -> list[Check]:
    """`planned` series may add up as they like, and `kept` ones were named by the user."""
    places = [place for place, name in enumerate(series.names) if name not in planned]
    names, values = [series.names[place] for place in places], sample.values[:, places]
    if (weights := _sum_among(values)) is None:
        return _shares_of_a_larger_whole(series, names)
    involved = list(compress(names, weights))
    if weights.min() >= 0:
        if np.nanstd(values @ weights) < 1e-6 * np.nanstd(values[:, weights != 0], axis=0).min():
            raise DataError(_fixed_sum(involved, involved, names).detail)
        return [_fixed_sum(involved, involved, names)]
    total = names[int(np.argmax(np.abs(weights) * np.nanstd(np.diff(values, axis=0), axis=0)))]
    found = f"{quoted(total)} is computed from {names_listed(name for name in involved if name != total)}"
    detail = f"{found}, which hides the true edges of all of them. Name it in {argument('drop')}."
    others = np.flatnonzero([name != total for name in series.names])
    repair = Mend(f"{found}, and is left out", [total], partial(only, places=others))
    return [Check("collinearity", False, detail, voids=True, repair=None if total in kept else repair)]


def _shares_of_a_larger_whole(series: CheckedSeries, names: list[Hashable]) -> list[Check]:
    """With the columns that the user has left out."""
    if series.head is None or (head := series.head()).shape[1] <= len(series.names):
        return []
    head = head.select_dtypes("floating")
    weights = _sum_among(head.to_numpy(dtype=float, na_value=np.nan)) if head.shape[1] > len(names) else None
    if weights is None or weights.min() < 0:
        return []
    involved = list(compress(head.columns, weights))
    analysed = [name for name in involved if name in names]
    return [_fixed_sum(involved, analysed, analysed)] * (len(analysed) > 1)


def _fixed_sum(involved: list[Hashable], analysed: list[Hashable], names: list[Hashable]) -> Check:
    detail = (
        f"{names_listed(involved)} have the same sum in every row, as shares of a whole do. A rise of one then lowers "
        "the others, which makes false edges, also if one of them is left out. Analyse the amounts from which the "
        "shares were worked out."
    )
    repair = Void(all_edges_of(analysed, names), "the series are shares of a whole")
    return Check("fixed sum", False, detail, voids=True, repair=repair)


def near_copy(first_stage: FirstStage, values: Floats, names: list[Hashable]) -> list[Check]:
    """Whether the others leave almost nothing of a series' innovation, or no more than twice its rounding's r²/12."""
    first = first_stage.innovations.leads[0]
    unexplained = (first.partial * first.marginal).sum(axis=1) ** 2  # 1 − R²
    innovation_sd = first.residual_sd / first_stage.innovations.window.scale[: len(names)]
    for place in np.argsort(unexplained)[: np.count_nonzero(unexplained < ROUNDED_SHARE)]:
        column = values[:, place]
        rounding = resolution(np.unique(column[np.isfinite(column)]))
        is_rounding = unexplained[place] * innovation_sd[place] ** 2 < rounding**2 / 6
        if unexplained[place] < COPY_SHARE or is_rounding:
            slopes = np.abs(first.partial @ first.partial[place]) / np.sqrt(unexplained)
            involved = [names[i] for i in np.flatnonzero(slopes > 0.1 * slopes.max())]
            detail = (
                f"{names_listed(involved)} are nearly collinear, as a rounded copy, total or mean is with its parts: "
                f"the others leave {100 * unexplained[place]:.1g}% of {quoted(names[place])} unexplained. "
                "That hides the true edges of all of them. Name the one that was computed from the others in "
                f"{argument('drop')}."
            )
            return [Check("collinearity", False, detail, voids=True)]
    return []


def smoothing(series: CheckedSeries, sample: Sample, planned: Collection[Hashable]) -> list[Check]:
    """Each series is judged on the longest stretch of the sample, in which its gaps are bridged."""
    layout = sample.source.layout
    stretches = np.split(sample.values[:, : len(series.names)], layout.first_rows[1:])
    values = np.ascontiguousarray(max(stretches, key=len)[:4096].T)
    if values.shape[1] < 100:
        return []
    # The mean of three rows of white noise already keeps two thirds of its variance from one row to the next.
    variance = np.var if np.isfinite(values).all() else np.nanvar
    is_smooth = variance(np.diff(values), axis=1) < variance(values, axis=1)
    outcomes, found = [name for name in series.names if name not in planned], {}
    for name, own in compress(zip(series.names, values, strict=True), is_smooth):
        known = np.flatnonzero(np.isfinite(own))
        if name in outcomes and len(known) > 0.8 * len(own):
            found[name] = _filter_of(np.interp(np.arange(known[0], known[-1] + 1), known, own[known]))
    if not (smoothed := [name for name, how in found.items() if how]):
        return []
    detail = (
        f"{names_listed(smoothed)} {'seems' if len(smoothed) == 1 else 'seem'} to have been smoothed: "
        f"{found[smoothed[0]]}. That carries other times into each row, which reverses edges and makes false ones. "
        "Analyse the values as they were measured."
    )
    repair = Void(all_edges_of(smoothed, outcomes), f"{names_listed(smoothed)} went through a filter")
    return [Check("smoothing", False, detail, voids=True, repair=repair)]


_taper = lru_cache(maxsize=1)(np.blackman)


def _filter_of(values: Floats) -> str:
    """In words, or nothing. The spectrum is that of the changes, with a taper that leaks little (Blackman's).

    Medians over bands of it ignore the peaks of a seasonality.
    """
    changes = np.diff(values)
    # A series that a controller holds, or that moves in rare steps, has no spectrum to speak of.
    if np.count_nonzero(changes) < 0.5 * len(changes):
        return ""
    changes -= changes.mean()
    power = np.abs(np.fft.rfft(changes * _taper(len(changes)))) ** 2
    ranked = np.sort(power[: len(power) // 16 * 16].reshape(16, -1))
    bands = (ranked[:, ranked.shape[1] // 2] + ranked[:, (ranked.shape[1] - 1) // 2]) / 2
    beyond = np.maximum.accumulate(bands[::-1])[::-1]
    # Nothing that is measured loses this much of its power within an octave, and then stays without any.
    if (bands[1:8] > 1000 * beyond[3::2]).any():
        return "it has no quick changes at all, as after a low-pass or band-pass filter"
    length = _length_of_a_mean(changes, power)
    return f"it has the spectrum of a moving mean over {length} rows" if length else ""


def _length_of_a_mean(changes: Floats, power: Floats) -> int:
    """Or 0.

    The bends of a mean over k rows are (u[t] − u[t − k]) / k for some u, so their autocorrelation at k is −½.
    """
    bends = np.diff(changes)
    products = np.correlate(np.append(bends, np.zeros(len(bends) // 10)), bends)  # up to a tenth of the rows apart
    length = 3 + int(products[3:].argmin())
    if not -0.75 < products[length] / products[0] < -0.35:
        return 0
    harmonics = np.arange(1, length // 2 + 1)

    def power_at(multiples: Any) -> float:
        places = (len(changes) * multiples / length).astype(int)
        return float(np.median([power[places - 1], power[places]]))

    # The taper lets some power leak into the zeros, and more so in short data.
    has_zeros = power_at(harmonics) < (0.008 + 15 * (length / len(changes)) ** 2) * power_at(harmonics - 0.5)
    # A setting that is held for k rows has the same spectrum, but it changes in every k-th row alone.
    by_phase = np.bincount(np.arange(len(changes)) % length, changes**2)
    return length if has_zeros and np.sort(by_phase)[-2:].sum() < 0.85 * by_phase.sum() else 0

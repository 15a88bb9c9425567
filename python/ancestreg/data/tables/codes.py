"""Codes for missing values.

A code is proved if it is written like one, as −999 is, and lies apart from all other values. Any other value that is
repeated far from the rest may be a code, or a state such as a closed shop. That one is only suspected.
"""

import re
from collections.abc import Hashable, Sequence

import numpy as np

from ...base.arrays import Floats
from ...base.phrases import counted, listed, quoted

MOST_CODES = 3
NEIGHBOURS = 10
# A price can be 99 or 999, and a load 100, so those are not among them.
_WRITTEN_LIKE_A_CODE = re.compile(r"-\d?9{3,}(\.9+)?|-99(\.9+)?|9{4,}(\.9+)?|9{2,}\.9{2,}|-32768")


def code_text(code: float) -> str:
    """As it was written, also if it was stored in 32 bits."""
    with np.errstate(over="ignore", invalid="ignore"):
        is_single = code % 1 and float(np.float32(code)) == code
    return f"{code:.7g}" if is_single else f"{code:.15g}"


def repeated_far_value(values: Floats) -> float | None:
    """The most extreme one, if there is any. Zeros of rain, ratings and counts lie next to other values."""
    if all(np.count_nonzero(values == end) < 2 for end in (np.fmin.reduce(values), np.fmax.reduce(values))):
        return None
    distinct, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    for numbers, times in ((distinct, counts), (distinct[::-1], counts[::-1])):
        for size in range(1, min(MOST_CODES, len(numbers) - 3) + 1):
            if times[size - 1] < 2:
                break
            others, weights, n_codes = numbers[size:], times[size:], times[:size].sum()
            distance = abs(others[0] - numbers[size - 1])
            span = abs(others[-1] - others[0])
            near = others[:NEIGHBOURS]
            near_span = abs(near[-1] - near[0])
            spacing = near_span / (len(near) - 1)
            if distance <= 3.5 * spacing:
                continue
            spread = np.sqrt(np.cov(others, fweights=weights))
            # Many values that are equal, in a column that otherwise has few such, need less distance.
            stands_out = (
                numbers[0] != 0
                and n_codes > 2
                and distance > max(spread, 20 * spacing)
                and len(others) > 3 * NEIGHBOURS
            )
            is_far = distance > (span if n_codes < 5 else 0.99 * span)
            has_many_equal = weights.max() > 0.1 * weights.sum()
            # Where many values are equal anyway, a code is a round number. Any other is the size of an event.
            is_event = has_many_equal and abs(numbers[0]) < 1e9 and numbers[0] != round(numbers[0], 4)
            is_minority = n_codes < weights.sum() * (0.4 if numbers[0] == 0 else 1)
            # A value that fills most rows may be a state of rest, unless it is far beyond a crowd of distinct others.
            is_beyond_a_crowd = numbers[0] != 0 and distance > span and len(others) > 2 * NEIGHBOURS
            if (stands_out or is_far) and not is_event and (is_minority or is_beyond_a_crowd):
                return float(numbers[0])
    return None


def written_codes(values: Floats) -> list[float]:
    """The proved codes of a column, from the outside in."""
    for extreme in (np.fmin.reduce(values), np.fmax.reduce(values)):
        if _WRITTEN_LIKE_A_CODE.fullmatch(code_text(extreme)):
            others = values[np.isfinite(values) & (values != extreme)]
            if len(others) and (inner := written_codes(others)):
                others = others[~np.isin(others, inner)]
            if len(others) and _lies_apart(extreme, int((values == extreme).sum()), others):
                return [float(extreme), *inner]
    return []


def _lies_apart(value: float, count: int, others: Floats) -> bool:
    distance, span = np.abs(others - value).min(), np.ptp(others)
    if 0 < value < 1000:  # as a price of 99.99 is, which other prices resemble in their cents
        is_like_others = np.isclose(others % 1, value % 1, atol=1e-4).mean() > 0.2
        return bool(distance > 3 * span > 0 and not is_like_others)
    is_impossible = value < 0 <= others.min()
    return bool(is_impossible or distance > span > 0 or (count > 1 and distance > max(others.std(), 1)))


def code_words(name: Hashable, codes: Sequence[float], count: int) -> str:
    texts = listed(map(code_text, codes), "or")
    return f"{counted(count, 'value')} of {quoted(name)} {'is' if count == 1 else 'are'} {texts}"

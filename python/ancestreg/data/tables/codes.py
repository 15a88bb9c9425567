"""Codes for missing values: one repeated number that is far from all others, or one that is written like a code."""

import re
from collections.abc import Mapping

import numpy as np

from ...base.arrays import Floats
from ...base.errors import DataError
from ...base.phrases import argument, counted, quoted

MOST_CODES = 3
NEIGHBOURS = 10
# A price can be 99 or 999, and a load 100, so those are not among them.
_WRITTEN_LIKE_A_CODE = re.compile(r"-9{2,}(\.9+)?|9{4,}(\.9+)?|9{2,}\.9{2,}|-32768")


def code_text(code: float) -> str:
    """As it was written, also if it was stored in 32 bits."""
    with np.errstate(over="ignore", invalid="ignore"):
        is_single = code % 1 and float(np.float32(code)) == code
    return f"{code:.7g}" if is_single else f"{code:.15g}"


def code_in(values: Floats) -> float | None:
    """The most extreme code, if there is one. Zeros of rain, ratings and counts lie next to other values."""
    ends = [end for end in (np.fmin.reduce(values), np.fmax.reduce(values)) if np.count_nonzero(values == end) > 1]
    if not ends:
        return None
    for end in ends:
        # Such a code may fill most rows, and means over rows that hold it then lie at any distance.
        if (
            re.fullmatch(r"-\d?999+(\.9+)?|99999*(\.9+)?|-32768", code_text(end))
            and np.count_nonzero(values == end) > 2
        ):
            others, repeats = np.unique(values[np.isfinite(values) & (values != end)], return_counts=True)
            n_at_the_end = np.count_nonzero(values == end)
            is_far = len(others) > 1 and np.abs(others - end).min() > 10 * np.ptp(others)
            if is_far or (len(repeats) > 2 and n_at_the_end > 3 * repeats.max()):
                return float(end)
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


def judge_codes(columns: Mapping[str, Floats], has_own_marks: bool) -> str:
    """Refuses a far value that is written like a code. Any other that is far and repeated gets the warning returned.

    A zero is left to the checks of the fit. Where the user has named marks, a positive value may be a price such as
    99.99, and is not refused.
    """
    written = {name: code for name, values in columns.items() if (code := _written_code(values))}
    suspected = {name: code for name, values in columns.items() if (code := written.get(name) or code_in(values))}
    if not suspected:
        return ""
    name, code = min((written or suspected).items(), key=lambda item: item[1] > 0)
    texts = ", ".join(dict.fromkeys(map(code_text, suspected.values())))
    words = (
        f"Column {quoted(name)} has the value {code_text(code)} {counted(int((columns[name] == code).sum()), 'time')}, "
        f"far from all its others. If it marks a missing value, say so with the argument {argument('missing')} "
        f"({texts}); if it is real, give {argument('missing')} an empty text."
    )
    if any(code < 0 or not has_own_marks for code in written.values()):
        raise DataError(words)
    return words


def _written_code(values: Floats) -> float | None:
    for extreme in (np.fmin.reduce(values), np.fmax.reduce(values)):
        if not _WRITTEN_LIKE_A_CODE.fullmatch(code_text(extreme)):
            continue
        others = values[np.isfinite(values) & (values != extreme)]
        if len(others):
            distance = np.abs(others - extreme).min()
            is_repeated = np.count_nonzero(values == extreme) > 1
            if (is_repeated and distance > max(others.std(), 1)) or distance > np.ptp(others) > 0:
                return float(extreme)
    return None

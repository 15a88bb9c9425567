"""Numbers in a file that may mark a missing value."""

import re
from collections.abc import Mapping

import numpy as np

from ..basics.arrays import Floats
from ..basics.phrases import argument, counted, quoted
from ..data.codes import code_in, code_text
from ..errors import DataError

# A price can be 99 or 999, and a load 100, so those are not among them.
_WRITTEN_LIKE_A_CODE = re.compile(r"-9{2,}(\.9+)?|9{4,}(\.9+)?|9{2,}\.9{2,}|-32768")


def judge_codes(columns: Mapping[str, Floats]) -> str:
    """Refuses a far value that is written like a code. Any other that is far and repeated gets the warning returned.

    A zero is left to the checks of the fit.
    """
    written = {name: code for name, values in columns.items() if (code := _written_code(values))}
    suspected = {name: code for name, values in columns.items() if (code := written.get(name) or code_in(values))}
    if not suspected:
        return ""
    name, code = next(iter((written or suspected).items()))
    texts = ", ".join(dict.fromkeys(map(code_text, suspected.values())))
    words = (
        f"Column {quoted(name)} has the value {code_text(code)} {counted(int((columns[name] == code).sum()), 'time')}, "
        f"far from all its others. If it marks a missing value, say so with the argument {argument('missing')} "
        f"({texts}); if it is real, give {argument('missing')} an empty text."
    )
    if written:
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

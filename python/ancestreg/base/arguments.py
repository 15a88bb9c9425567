"""Checks of the arguments that several public functions share."""

from collections.abc import Hashable, Iterable, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .arrays import Flags
from .errors import DataError
from .phrases import listed, names_listed, quoted, suggestion


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def whole_number(value: Any, argument: str, least: int = 0) -> int:
    """Accepts 6.0, because that is what R's 6 is."""
    if not (_is_number(value) and least <= value < float("inf") and value == int(value)):
        raise ValueError(f"{argument} must be a whole number from {least} on, not {value!r}.")
    return int(value)


def level(alpha: Any) -> float:
    if not (_is_number(alpha) and 0 < alpha <= 1):
        raise ValueError(f"alpha must be a level above 0 and at most 1, such as 0.05, not {alpha!r}.")
    return float(alpha)


def switch(value: Any, argument: str) -> bool:
    if not (isinstance(value, bool | np.bool_) or (_is_number(value) and value in (0, 1))):
        raise ValueError(f"{argument} must be true or false, not {value!r}.")
    return bool(value)


def one_of(value: Any, argument: str, options: Sequence[str]) -> str:
    if not (isinstance(value, str) and value in options):
        raise ValueError(f"{argument} must be {listed(map(quoted, options), 'or', len(options))}, not {value!r}.")
    return value


def one_or_many(value: Any) -> list[Any]:
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def _no_name(values: Any, role: str) -> DataError:
    return DataError(
        f"The {role} must be given by its name, not as values (a {type(values).__name__}). "
        "Add these to the table as a column, and name that."
    )


def position_of(name: Any, names: Sequence[Hashable], role: str) -> int:
    """Where `name` stands among `names`."""
    if not isinstance(name, Hashable):
        raise _no_name(name, role)
    if name not in names:
        if _is_number(name) and all(isinstance(other, str) for other in names):
            raise DataError(
                f"The {role} must be given by its name, not by a number. Choose from {names_listed(names)}."
            )
        raise DataError(f"The {role} {quoted(name)} is unknown. {suggestion(name, names)}")
    return list(names).index(name)


def split_at_commas(wanted: Iterable[Any], names: Sequence[Hashable]) -> list[Any]:
    """'a,b' stands for two names, as on the command line, unless it is a name itself."""
    chosen: list[Any] = []
    for name in wanted:
        parts = [part.strip() for part in name.split(",")] if isinstance(name, str) and name not in names else []
        chosen += parts if any(part in names for part in parts) else [name]
    return chosen


def positions_of(wanted: Any, names: Sequence[Hashable], role: str) -> list[int]:
    """The positions of a name or of several, in the order given."""
    # A tuple may be one name, as in the columns of a MultiIndex.
    chosen = [wanted] if isinstance(wanted, tuple) and wanted in names else one_or_many(wanted)
    if len(chosen) > len(names) and not any(isinstance(name, str) and name in names for name in chosen):
        raise _no_name(wanted, role)
    places = [position_of(name, names, role) for name in split_at_commas(chosen, names)]
    if len(set(places)) < len(places):
        twice = next(place for place in places if places.count(place) > 1)
        raise DataError(f"The {role} {quoted(names[twice])} is named twice. Name it once.")
    return places


def names_in(*arguments: Any) -> tuple[str, ...]:
    """The texts in arguments that are a name, a list of names, or a list of such lists. Iterators are not used up."""
    found: list[str] = []
    for argument in arguments:
        if isinstance(argument, str):
            found.append(argument)
        elif isinstance(argument, list | tuple):
            found += names_in(*argument)
    return tuple(found)


def switch_or_auto(value: Any, argument: str) -> bool | None:
    """None stands for "auto"."""
    if not isinstance(value, str):
        return switch(value, argument)
    if value != "auto":
        raise ValueError(f'{argument} must be true, false or "auto", not {value!r}.')
    return None


def pairs_named(exclude: Any, names: Sequence[Hashable]) -> Flags:
    """As effect × cause, from (cause, effect) pairs or a table of them."""
    excluded = np.zeros((len(names), len(names)), dtype=bool)
    if isinstance(exclude, pd.DataFrame):
        exclude = (exclude[["cause", "effect"]] if {"cause", "effect"} <= set(exclude) else exclude).to_numpy()
    pairs = [] if exclude is None else [exclude] if isinstance(exclude, str) else list(exclude)
    is_one_pair = len(pairs) == 2 and all(isinstance(name, str | Real) for name in pairs)
    for pair in [pairs] if is_one_pair else pairs:
        if isinstance(pair, str) or not hasattr(pair, "__len__") or len(pair) != 2:
            raise ValueError(f"exclude must hold (cause, effect) pairs, as in [('a', 'b')], but holds {pair!r}.")
        cause, effect = (position_of(name, names, "excluded series") for name in pair)
        excluded[effect, cause] = True
    return excluded

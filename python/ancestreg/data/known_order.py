"""What the user knows of the causal order within a step."""

from collections.abc import Hashable, Mapping, Sequence, Set
from typing import Any

import numpy as np

from ..basics.arguments import one_or_many, positions_of, split_at_commas
from ..basics.arrays import Flags
from ..basics.phrases import quoted
from ..errors import DataError


def known_order(order: Any, names: Sequence[Hashable], covariates: Sequence[Hashable]) -> Flags:
    """As later × earlier, from a list of names and tiers of names."""
    if isinstance(order, Set | Mapping):
        raise ValueError(f"order must be a list of names, causes first, and a {type(order).__name__} is none.")
    columns, rank = [*names, *covariates], np.full(len(names), np.nan)
    for number, tier in enumerate(split_at_commas([] if order is None else one_or_many(order), columns)):
        # 'a+b' stands for a tier, as on the command line, unless it is a name itself.
        tier = tier.split("+") if isinstance(tier, str) and tier not in columns else tier
        for place in positions_of(tier, columns, "series in order"):
            if place >= len(names):
                raise DataError(
                    f"{quoted(columns[place])} is a covariate, which comes before all series. Leave it out of order."
                )
            if not np.isnan(rank[place]):
                raise DataError(f"The series {quoted(names[place])} is named twice in order. Name it once.")
            rank[place] = number
    return np.asarray(rank[:, None] > rank)


def named_inputs(inputs: Any, names: Sequence[Hashable], covariates: Sequence[Hashable]) -> Flags:
    places = [] if inputs is None else positions_of(inputs, [*names, *covariates], "input")
    if places and max(places) >= len(names):
        name = quoted(covariates[max(places) - len(names)])
        raise DataError(f"{name} is both an input and a covariate. An input has effects of its own; name it in one.")
    if len(places) == len(names):
        raise DataError(
            "All series are inputs, so none is left that they could cause. Leave at least one out of inputs."
        )
    return np.isin(np.arange(len(names)), places)


def with_inputs_first(known: Flags, inputs: Flags, names: Sequence[Hashable]) -> Flags:
    """Among themselves the inputs keep the order of their columns, which has no effect on any number."""
    for later, earlier in np.argwhere(known & inputs[:, None] & ~inputs):
        raise DataError(
            f"{quoted(names[later])} is an input, which no series causes, but order puts it after "
            f"{quoted(names[earlier])}. Put it first, or leave it out of order or of inputs."
        )
    among_inputs = np.tril(np.outer(inputs, inputs), -1)
    return np.where(inputs[:, None], among_inputs, known | inputs)

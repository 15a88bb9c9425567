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

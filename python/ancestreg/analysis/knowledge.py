"""What the user knows and wants: the inputs, the causal order, the pairs that are ruled out, and the targets."""

from collections.abc import Hashable, Mapping, Sequence, Set
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base.arguments import one_or_many, pairs_named, positions_of, split_at_commas
from ..base.arrays import Flags, Ints
from ..base.phrases import argument, quoted
from ..data.tables.series import CheckedSeries
from ..errors import DataError


@dataclass(frozen=True)
class Knowledge:
    inputs: Flags
    precedes: Flags  # later × earlier, within a time step; the inputs come first
    targets: Flags  # the series whose causes are wanted
    excluded: Flags  # effect × cause

    @classmethod
    def of(
        cls,
        series: CheckedSeries,
        *,
        inputs: Any = None,
        order: Any = None,
        targets: Any = None,
        exclude: Any = None,
        left_out: Sequence[Hashable] = (),
    ) -> "Knowledge":
        """`order` and `exclude` may name columns that were `left_out`."""
        names, own = series.names, slice(len(series.names))
        given_order = _given_order(order, [*names, *left_out], series.covariates)[own, own]
        excluded = pairs_named(exclude, [*names, *left_out])[own, own] & ~np.eye(len(names), dtype=bool)
        is_input = _named_inputs(inputs, names, series.covariates)
        precedes = _with_inputs_first(given_order, is_input, names)
        is_target = np.isin(np.arange(len(names)), target_positions(targets, series))
        if targets is not None and (both := np.flatnonzero(is_target & is_input)).size:
            raise DataError(
                f"{quoted(names[both[0]])} is both a target and an input, which no series causes. Name it in one "
                "of them."
            )
        knowledge = cls(is_input, precedes, is_target, excluded)
        if not knowledge.tested.any():
            raise DataError(
                f"Every pair is ruled out, so nothing is left to test. Name fewer pairs in {argument('exclude')}."
            )
        return knowledge

    @property
    def tests_only_inputs(self) -> bool:
        """Whether every tested pair begins at an input."""
        return not (self.tested & ~self.inputs).any()

    def among(self, series: Ints) -> "Knowledge":
        pairs = np.ix_(series, series)
        return Knowledge(self.inputs[series], self.precedes[pairs], self.targets[series], self.excluded[pairs])

    @property
    def known_false(self) -> Flags:
        """As effect × cause, here and below."""
        return self.into_an_input | self.excluded

    @property
    def tested(self) -> Flags:
        return self.targets[:, None] & self.other_series & ~self.known_false

    @property
    def other_series(self) -> Flags:
        """As effect × cause: the pairs of two different series."""
        return ~np.eye(len(self.inputs), dtype=bool)

    @property
    def into_an_input(self) -> Flags:
        """As effect × cause. No other series moves an input."""
        return self.inputs[:, None] & self.other_series


def _given_order(order: Any, names: Sequence[Hashable], covariates: Sequence[Hashable]) -> Flags:
    """As later × earlier, from a list of names and tiers of names."""
    if isinstance(order, Set | Mapping):
        raise ValueError(f"order must be a list of names, causes first, and a {type(order).__name__} is none.")
    columns = [*names, *covariates]
    tiers = split_at_commas([] if order is None else one_or_many(order), columns)
    rank = np.full(len(names), np.nan)
    for number, tier in enumerate(tiers):
        # 'a+b' stands for a tier, as on the command line, unless it is a name itself.
        members = tier.split("+") if isinstance(tier, str) and tier not in columns else tier
        for place in positions_of(members, columns, "series in order"):
            name = quoted(columns[place])
            if place >= len(names):
                raise DataError(
                    f"{name} is a covariate, which comes before all series. Leave it out of {argument('order')}."
                )
            if not np.isnan(rank[place]):
                raise DataError(f"The series {name} is named twice in {argument('order')}. Name it once.")
            rank[place] = number
    return np.asarray(rank[:, None] > rank)


def _named_inputs(inputs: Any, names: Sequence[Hashable], covariates: Sequence[Hashable]) -> Flags:
    places = [] if inputs is None else positions_of(inputs, [*names, *covariates], "input")
    if places and max(places) >= len(names):
        name = quoted(covariates[max(places) - len(names)])
        raise DataError(f"{name} is both an input and a covariate. An input has effects of its own; name it in one.")
    if len(places) == len(names):
        raise DataError(
            "All series are inputs, so none is left that they could cause. Leave at least one out of "
            f"{argument('inputs')}."
        )
    return np.isin(np.arange(len(names)), places)


def _with_inputs_first(given: Flags, inputs: Flags, names: Sequence[Hashable]) -> Flags:
    """Among themselves the inputs keep the order of their columns, which has no effect on any number."""
    for later, earlier in np.argwhere(given & inputs[:, None] & ~inputs):
        raise DataError(
            f"{quoted(names[later])} is an input, which no series causes, but {argument('order')} puts it after "
            f"{quoted(names[earlier])}. Put it first, or leave it out of {argument('order')} or of "
            f"{argument('inputs')}."
        )
    among_inputs = np.tril(np.outer(inputs, inputs), -1)
    return np.where(inputs[:, None], among_inputs, given | inputs)


def target_positions(targets: Any, series: CheckedSeries) -> Ints:
    if targets is None:
        return np.arange(len(series.names))
    columns = series.names + series.covariates
    positions = positions_of(targets, columns, "target")
    if not positions:
        raise ValueError("targets is empty. Name at least one series, or leave it out to test all.")
    if max(positions) >= len(series.names):
        raise DataError(f"{quoted(columns[max(positions)])} is both a target and a covariate. Name it in one of them.")
    return np.array(positions)

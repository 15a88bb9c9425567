"""The arguments that the analyses share, the checked settings that follow from them, and what the user knows.

`SHARED` gives each shared argument its check and the form of its flag, and `_shared_help` describes it once for
Python's docstrings and for the command's help.

`Knowledge` holds the inputs, the causal order, the pairs that are ruled out, and the targets, as matrices of
effect × cause.
"""

import inspect
import os
import re
import textwrap
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence, Set
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from ..base.arguments import (
    names_in,
    one_of,
    one_or_many,
    pairs_named,
    positions_of,
    split_at_commas,
    switch,
    switch_or_auto,
    whole_number,
)
from ..base.arrays import Flags, Ints
from ..base.errors import DataError
from ..base.phrases import argument, quoted
from ..data.adjustments.choice import StoredTerms
from ..data.adjustments.request import AdjustmentRequest, requested_periods, requested_shifts, requested_trend
from ..data.tables.roles import DataArguments
from ..data.tables.series import CheckedSeries
from ..data.times.steps import checked_every, checked_sums
from ..paper.lag_order import CRITERIA
from .checks.check import Check

Function = TypeVar("Function", bound=Callable[..., Any])


class _Unasked(str):
    """An "auto" that nobody asked for. It yields to the arguments that take the data as they are given."""


UNASKED = _Unasked("auto")


@dataclass(frozen=True)
class SharedArgument:
    name: str
    form: str  # of its flag's value, as `add_flag` of the command names them
    check: Callable[[Any, str], Any] = lambda value, _: value  # names are checked once the columns are known

    @property
    def description(self) -> str:
        """Its paragraph in `_shared_help`."""
        found = re.search(rf"^{self.name}\n((?: +.*\n?)+)", inspect.getdoc(_shared_help) or "", re.MULTILINE)
        return textwrap.dedent(found[1]).strip() if found else ""


def _shared_help() -> None:
    """The help of the shared arguments.

    max_lags
        The largest lag order that a criterion may choose. By default it is 12 * (rows / 100)^(1/4), but at most 24 and
        at most what the rows allow.
    time
        The column that holds the time, or several, the slowest first. Dates are found unasked, and so are numbers
        that are named like a time and count like one. False says that the rows are oldest first as they stand.
    groups
        The column that tells the recordings apart, or several.
    columns
        The series to analyse. By default they are all columns that have no other role.
    drop
        Columns to leave out.
    covariates
        Columns that no series can cause. They and their lags are held fixed. Categories become dummies.
    every
        Average the rows over regular steps first: "15min", "1D", or a number of rows or of the time's units. Each
        series' mean is over the values that it has, and a step without any is a gap.
    sums
        The columns that `every` adds up, and does not average. If each row is one event, a step without a row counts
        0. A partly filled step of a meter is a gap.
    log
        The series to analyse as logarithms, or true for all. Their sizes are printed in per cent, and the tables have
        them in logarithms. A value that is not positive is refused.
    trend
        Whether to take out a straight line. "smooth" takes out a curve, and with "auto" the data choose.
    seasons
        The number of time steps in a period, to take out a mean for each: the weekday, the local hour or the month.
        It may also be a period that is no whole number, or several periods. With "auto" the data choose.
    shifts
        The times from which the series have new levels, or "auto". Without a time, give the number of rows before each.
    panel
        Whether the recordings are a sample of units that may differ. The findings are then about their average.
        "auto" is true from ten recordings on.
    time_effects
        Whether to take out each time's mean across recordings that share their times. "auto" does so if they share
        their shocks.
    checks
        Whether to check the assumptions, and to mend what fails. Without checks the values are taken as they are.
    progress
        Whether a call shows its progress once it has taken two seconds.
    """


SHARED = (
    SharedArgument("max_lags", "number", lambda value, name: None if value is None else whole_number(value, name)),
    SharedArgument("time", "text"),
    SharedArgument("groups", "text"),
    SharedArgument("columns", "names"),
    SharedArgument("drop", "names"),
    SharedArgument("covariates", "names"),
    SharedArgument("every", "number or text", checked_every),
    SharedArgument("sums", "names"),
    SharedArgument("log", "names or all"),
    SharedArgument("trend", "switch or auto", requested_trend),
    SharedArgument("seasons", "periods", requested_periods),
    SharedArgument("shifts", "times", requested_shifts),
    SharedArgument("panel", "switch or auto", switch_or_auto),
    SharedArgument("time_effects", "switch or auto", switch_or_auto),
    SharedArgument("checks", "switch", switch),
    SharedArgument("progress", "none"),
)


def checked(given: Mapping[str, Any]) -> dict[str, Any]:
    """The shared arguments among those that an entry point was given."""
    return {one.name: one.check(given[one.name], one.name) for one in SHARED}


def with_shared_help(function: Function) -> Function:
    """Add the shared arguments to the parameters in the function's docstring, which end at its section Raises."""
    if function.__doc__:
        parameters, title, rest = function.__doc__.partition("Raises\n")
        indent, taken = parameters.rpartition("\n")[2], inspect.signature(function).parameters
        shared = [f"{one.name}\n{textwrap.indent(one.description, '    ')}" for one in SHARED if one.name in taken]
        lines = [parameters.rstrip(), textwrap.indent("\n".join(shared), indent), "", indent + title + rest]
        function.__doc__ = "\n".join(lines)
    return function


def call_text(function: Callable[..., Any], given: dict[str, Any]) -> str:
    """With the arguments that differ from their defaults. Of a path it has only the file's name."""
    data = given["data"]
    words = [repr(Path(data).name) if isinstance(data, str | os.PathLike) else "data"]
    for name, parameter in list(inspect.signature(function).parameters.items())[1:]:
        text = _value_text(given[name])
        if text != _value_text(parameter.default) and name != "progress":
            words.append(f"{name}={text}")
    return f"{function.__name__}({', '.join(words)})"


def _value_text(value: Any) -> str:
    """The same from R, whose 6 is 6.0, and whose single name is no list."""
    if isinstance(value, pd.DataFrame):
        value = value.to_numpy().tolist()
    if isinstance(value, Iterable) and not isinstance(value, str):
        texts = [_value_text(one) for one in value]
        is_single = len(texts) == 1 and not texts[0].startswith("[")
        return texts[0] if is_single else f"[{', '.join(texts)}]"
    if isinstance(value, float):
        return f"{value:.15g}"
    return repr(value if value is None or isinstance(value, int) else str(value))


@dataclass(frozen=True)
class LagOrder:
    """The lag order, or the criterion that chooses it up to `most`."""

    most: int | None
    criterion: str | None

    @classmethod
    def of(cls, lags: Any, max_lags: int | None) -> "LagOrder":
        if isinstance(lags, str):
            return cls(max_lags, one_of(lags.lower(), "lags, unless it is a whole number,", CRITERIA))
        if max_lags is not None and isinstance(lags, Real):
            raise ValueError(
                f"{argument('max_lags')} limits the choice by 'aic', 'bic' or 'hqic'. With a number as "
                f"{argument('lags')}, leave it out."
            )
        return cls(whole_number(lags, "lags"), None)


@dataclass(frozen=True)
class Settings:
    arguments: DataArguments
    lag_order: LagOrder
    request: AdjustmentRequest
    intercept: bool = True
    panel: bool | None = False  # None is true from ten recordings on
    checks: bool = True
    progress: bool = False
    stored_terms: StoredTerms | None = None  # those of an earlier call, in place of the request
    is_discovery: bool = False  # which leaves out constant columns, and tries AIC by itself
    is_a_selection: bool = False  # whether the VAR lacks some of the series
    noiseless: tuple[Any, ...] = ()  # the series that follow from the time or the inputs alone
    mends: bool = False  # whether a failed check changes the answer
    may_set_time_effects: bool = False
    inputs: tuple[Any, ...] = ()
    # What the checks of the table found before the fit: those that were mended, and those that still fail.
    mended: tuple[Check, ...] = ()
    unmended: tuple[Check, ...] = ()
    # A second fit also mends what is not proved, or leaves out some rows.
    mends_unproved: bool = False
    models_outcomes: bool = True  # it need not, if no edge out of an input is in doubt
    left_out_rows: Ints | None = None

    @classmethod
    def of(cls, given: Mapping[str, Any], is_as_given: bool = False) -> "Settings":
        """From the arguments of an entry point, by their names. Data that are taken as given get no unasked term."""
        if is_as_given:
            given = {name: False if value is UNASKED else value for name, value in given.items()}
        elif isinstance(given["lags"], Real) and given["lags"] == 0:  # independent rows may be sorted by any column
            terms = ("trend", "seasons", "shifts")
            given = {name: False if name in terms and value is UNASKED else value for name, value in given.items()}
        shared = checked(given)
        lag_order = LagOrder.of(given["lags"], shared["max_lags"])
        request = AdjustmentRequest.of(shared["seasons"], shared["trend"], shared["shifts"])
        intercept = switch(given.get("intercept", True), "intercept")
        if not intercept and (shared["time_effects"] or shared["panel"] or request != AdjustmentRequest()):
            raise ValueError(
                "trend, seasons and time_effects need the intercept, and so do shifts and panel. Leave it on."
            )
        arguments = DataArguments(
            **{name: shared[name] for name in ("time", "groups", "covariates", "columns", "drop", "log", "every")},
            sums=checked_sums(shared["sums"], shared["every"]),
            time_effects=bool(shared["time_effects"]),
            period=request.seasons,
            has_waves=request.has_waves,
            kept=names_in(given.get("targets"), given.get("inputs"), given.get("order"), given.get("controls")),
            by=given.get("by"),
        )
        return cls(
            arguments=arguments,
            lag_order=lag_order,
            request=request,
            intercept=intercept,
            panel=shared["panel"],
            checks=shared["checks"],
            progress=bool(shared["progress"]),
            mends=shared["checks"] and not is_as_given,
            may_set_time_effects=shared["time_effects"] is None,
            inputs=() if given.get("inputs") is None else tuple(one_or_many(given["inputs"])),
        )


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

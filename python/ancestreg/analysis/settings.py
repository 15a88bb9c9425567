"""What the user asks of one analysis, checked."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

from ..adjustments.choice import StoredTerms
from ..adjustments.request import AdjustmentRequest
from ..basics.arguments import names_in, one_of, switch, whole_number
from ..basics.phrases import argument
from ..data.roles import DataArguments
from ..kernel.lag_order import CRITERIA
from .arguments import checked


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
    holds_the_data: bool = False  # whether the rows were copied, so that they can be read again at any later time
    is_a_selection: bool = False  # whether the VAR lacks some of the series
    noiseless: tuple[Any, ...] = ()  # the series that follow from the time or the inputs alone

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Settings":
        """From the arguments of an entry point, by their names."""
        shared = checked(given)
        lag_order = LagOrder.of(given["lags"], shared["max_lags"])
        request = AdjustmentRequest.of(shared["seasons"], shared["trend"], shared["shifts"])
        intercept = switch(given.get("intercept", True), "intercept")
        if not intercept and (shared["time_effects"] or shared["panel"] or request != AdjustmentRequest()):
            raise ValueError(
                "trend, seasons and time_effects need the intercept, and so do shifts and panel. Leave it on."
            )
        arguments = DataArguments(
            **{
                name: shared[name]
                for name in ("time", "groups", "covariates", "columns", "drop", "time_effects", "log", "every")
            },
            period=request.seasons,
            has_cycles=request.has_cycles,
            kept=names_in(given.get("targets"), given.get("inputs"), given.get("order"), given.get("controls")),
            by=given.get("by"),
        )
        return cls(
            arguments, lag_order, request, intercept, shared["panel"], shared["checks"], bool(shared["progress"])
        )

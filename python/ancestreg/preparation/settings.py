"""The arguments that the entry points share, checked."""

from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

from ..adjustments.request import AdjustmentRequest
from ..basics.arguments import one_of, switch, whole_number
from ..data.roles import DataArguments
from ..kernel.blocks import Terms
from ..kernel.lag_order import CRITERIA


@dataclass(frozen=True)
class LagOrder:
    """The lag order, or the criterion that chooses it up to `most`."""

    most: int | None
    criterion: str | None

    @classmethod
    def of(cls, lags: Any, max_lags: Any) -> "LagOrder":
        if isinstance(lags, str):
            criterion = one_of(lags.lower(), "lags, unless it is a whole number,", CRITERIA)
            return cls(None if max_lags is None else whole_number(max_lags, "max_lags"), criterion)
        if max_lags is not None and isinstance(lags, Real):
            raise ValueError(
                "max_lags limits the choice by 'aic', 'bic' or 'hqic'. With a number as lags, leave it out."
            )
        return cls(whole_number(lags, "lags"), None)


@dataclass(frozen=True)
class Settings:
    arguments: DataArguments
    order: LagOrder
    request: AdjustmentRequest
    intercept: bool = True
    panel: bool | None = False  # None is true from ten recordings on
    stored_terms: Terms | None = None  # those of an earlier call, in place of the request
    leaves_out_constants: bool = False

    @classmethod
    def of(
        cls,
        order: LagOrder,
        arguments: DataArguments,
        *,
        seasons: Any,
        trend: Any,
        shifts: Any,
        panel: Any,
        time_effects: Any,
        intercept: Any = True,
    ) -> "Settings":
        request, time_effects = AdjustmentRequest.of(seasons, trend, shifts), switch(time_effects, "time_effects")
        if isinstance(panel, str) and panel != "auto":
            raise ValueError(f'panel must be true, false or "auto", not {panel!r}.')
        panel = None if isinstance(panel, str) else switch(panel, "panel")
        if not switch(intercept, "intercept") and (time_effects or panel or request != AdjustmentRequest()):
            raise ValueError(
                "trend, seasons and time_effects need the intercept, and so do shifts and panel. Leave it on."
            )
        arguments = replace(arguments, period=request.seasons, time_effects=time_effects, has_cycles=request.has_cycles)
        return cls(arguments, order, request, bool(intercept), panel)

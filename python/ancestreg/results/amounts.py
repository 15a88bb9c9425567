"""Sizes in words: with the digits that their interval needs, and in per cent for a logarithm."""

import math
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Floats

ONE_PER_CENT = math.log(1.01)


@dataclass(frozen=True)
class Scale:
    """From a response to one unit of the cause, to what is printed."""

    change: float = 1.0  # of the cause, in the units that were analysed
    in_per_cent: bool = False  # whether the effect is a logarithm

    def all_shown(self, responses: Floats) -> Floats:
        moved = responses * self.change
        return np.asarray(100 * np.expm1(np.minimum(moved, 700)) if self.in_per_cent else moved)

    def shown(self, response: float) -> float:
        return float(self.all_shown(np.array(response)))

    def texts(self, *rising: float) -> list[str]:
        return self._with_unit(alike([self.shown(response) for response in rising]))

    def _with_unit(self, texts: list[str]) -> list[str]:
        return [f"{text}%" for text in texts] if self.in_per_cent else texts

    def signed(self, lower: float, estimate: float, upper: float) -> str:
        """Such as +16% (13% to 19%)."""
        low, size, high = self.texts(lower, estimate, upper)
        return f"{'+' if estimate > 0 else ''}{size} ({low} to {high})"

    def moves(self, target: str, lower: float, estimate: float, upper: float) -> str:
        """With a direction only if the interval lacks zero."""
        if lower > 0 or upper < 0:
            return self.raises_or_lowers(target, lower, estimate, upper)
        low, high = self.texts(lower, upper)
        return f"moves {target} by {low} to {high}"

    def raises_or_lowers(self, target: str, lower: float, estimate: float, upper: float) -> str:
        sign = math.copysign(1, estimate)
        sizes = sorted(sign * self.shown(response) for response in (lower, estimate, upper))
        low, size, high = self._with_unit(alike(sizes))
        return f"{'raises' if sign > 0 else 'lowers'} {target} by {size} ({low} to {high})"


def _power_of_ten(number: float) -> int:
    return math.floor(math.log10(number))


def alike(numbers: list[float]) -> list[str]:
    """Rising numbers, with the digits that their spread needs."""
    largest = max(map(abs, numbers))
    if not largest:
        return ["0"] * len(numbers)
    spread = max(numbers[-1] - numbers[0], 1e-9 * largest)
    smallest = min(abs(number) for number in numbers if number)
    first_digit = _power_of_ten(largest)
    needed_digit = _power_of_ten(min(spread, largest) / 5)
    # An end near zero gets up to two more digits, so that it keeps its sign.
    last_digit = max(min(needed_digit, _power_of_ten(smallest)), needed_digit - 2)
    if -5 < first_digit < 7:
        n_decimals = max(-last_digit, 1 - first_digit, 0)
        form = f",.{n_decimals}f" if first_digit > 3 else f".{n_decimals}f"
    else:
        form = f".{max(first_digit - last_digit, 1)}e"
    return [format(number + 0.0, form) for number in numbers]

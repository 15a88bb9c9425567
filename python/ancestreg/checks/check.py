"""The outcome of one check of the assumptions."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Check:
    name: str
    passed: bool
    detail: str  # what was found and, if the check failed, the remedy
    voids: bool = False  # whether the error rate can no longer be trusted

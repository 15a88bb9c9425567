"""`content.py` has the numbers, the other files format them, and `result.py` joins both in the public class."""

# Pickles of earlier releases name the class here.
from .result import Fit

__all__ = ["Fit"]

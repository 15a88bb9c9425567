"""The version of the package. The R package carries the same number."""

__version__ = "0.6.0"

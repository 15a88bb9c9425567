"""The errors and warnings that users can catch."""


class DataError(ValueError):
    """The data cannot be analysed. The message names the cause and the way out."""

    constant_column: object = None  # the name, if a column has no noise of its own


class AssumptionWarning(UserWarning):
    """The data break an assumption of the test, so its error rate cannot be trusted."""

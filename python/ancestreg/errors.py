"""The errors and warnings that users can catch."""


class DataError(ValueError):
    """The data cannot be analysed. The message names the cause and the way out."""


class AssumptionWarning(UserWarning):
    """The data break an assumption of the test, so its error rate cannot be trusted."""

"""The errors and warnings that users can catch."""


class DataError(ValueError):
    """The data cannot be analysed. The message names the cause and the way out."""

    constant_column: object = None  # the name, if a column follows from the time and its own past alone
    exact_columns: tuple[object, ...] = ()  # the names, if one column follows exactly from lags of the others


class AssumptionWarning(UserWarning):
    """The data break an assumption of the test, so its error rate cannot be trusted."""

    is_of_checks = False  # whether it only repeats the failed checks that a result holds

"""Turn the kernel's faults into errors that name the column, the row and the way out."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from ...base import faults
from ...base.arrays import Floats
from ...base.phrases import argument, argument_with, counted, listed, names_listed, quoted, setting
from ...errors import DataError


@dataclass(frozen=True)
class Naming:
    """What a message needs to know of the user's table."""

    columns: Sequence[Hashable]  # the series, then the covariates
    row: Callable[[int], str] = lambda row: f"row {row + 1}"
    intercept: bool = True
    argument: str = "lags"  # the one that set the lag order
    missing: Callable[[], str] = lambda: ""
    codes: Callable[[], str] = lambda: ""
    clocks: Callable[[], str] = lambda: ""
    frozen: Callable[[], str] = lambda: ""
    n_terms: int = 0  # of the trend, the seasons and the shifts
    without_search: str = ""  # the way out if too many series are linked, unless it is another test


@contextmanager
def explaining(naming: Naming) -> Iterator[None]:
    try:
        yield
    except faults.Fault as fault:
        error = DataError(_message(fault, naming))
        if _has_no_noise(fault) and not (isinstance(fault, faults.DependentColumn) and naming.frozen()):
            error.constant_column = naming.columns[vars(fault)["column"]]
        elif isinstance(fault, faults.DependentColumn) and any(lag for _, lag in fault.others):
            involved = [fault.column, *(column for column, _ in fault.others)]
            error.exact_columns = tuple(dict.fromkeys(naming.columns[column] for column in involved))
        raise error from None
    except MemoryError:
        raise MemoryError("The memory ran out. Use fewer lags or fewer series, or close other programs.") from None


def _has_no_noise(fault: faults.Fault) -> bool:
    """Whether a column is constant, or follows from the time and its own past alone."""
    if isinstance(fault, faults.DependentColumn):
        return all(column == fault.column for column, _ in fault.others)
    return isinstance(fault, faults.ConstantColumn)


def missing_values(columns: Sequence[Hashable], sample: Floats) -> str:
    """A sentence on the column with the most missing values, if there are any."""
    share = np.isnan(sample).mean(axis=0)
    if not share.any():
        return ""
    sparsest = columns[share.argmax()]
    remedy = f"Leave it out with {argument_with('drop', sparsest)}. " if len(columns) > 2 else ""
    return f"Missing values are gaps, and {quoted(sparsest)} has the most ({share.max():.0%} of its rows). {remedy}"


def _message(fault: faults.Fault, naming: Naming) -> str:
    if isinstance(fault, faults.TooFewRows):
        return _too_few_rows(fault, naming)
    if isinstance(fault, faults.TooManyLinked):
        other_tests = f"Use {setting('test', 'independence')}, or {setting('test', 'auto')}, which chooses for you."
        return (
            f"{fault.count} series are linked within a time step, and the search over their orders can take "
            f"{fault.most}. {naming.without_search or other_tests}"
        )
    if isinstance(fault, faults.DependentColumn) and (frozen := naming.frozen()):
        return f"Too few rows differ for this model. {frozen}"
    if isinstance(fault, faults.HugeValue | faults.DependentColumn) and (codes := naming.codes()):
        return f"{codes} Otherwise: {_message(fault, replace(naming, codes=str))}"
    column = naming.columns[vars(fault)["column"]]
    name, drop = quoted(column), argument_with("drop", column)
    match fault:
        case faults.InfiniteValue():
            return (
                f"Column {name} has an infinite value in {naming.row(fault.row)}. "
                "Correct it, or make it a missing value, which is treated as a gap."
            )
        case faults.NotPositive():
            return (
                f"Column {name} has the value {fault.value:g} in {naming.row(fault.row)}, which has no logarithm. "
                f"Name only positive series in {argument('log')}, or make that value missing."
            )
        case faults.HugeValue():
            return (
                f"Column {name} has values so far beyond its usual ones that their powers overflow. "
                "Correct them, or make them missing."
            )
        case faults.ConstantColumn(value=None):
            return (
                f"Column {name} is constant within each recording. Name it in {argument('drop')}: each recording has "
                "its own constant anyway."
            )
        case faults.ConstantColumn():
            return (
                f"Column {name} is constant ({float(f'{fault.value:.12g}')} in all {fault.rows:,} rows that the "
                f"fit can use). Leave it out with {drop}."
            )
        case faults.DependentColumn():
            return _dependence(fault, naming)
        case faults.NonFiniteTransform():
            return (
                f"f gave non-finite or huge values (NaN or infinite) on the residuals of {name}. "
                "It must be defined for all numbers, negative ones too, as tanh is."
            )
        case _:
            return (
                f"f is linear on the residuals of {name}, so the test has nothing to measure. "
                "Use a nonlinear f. If the series takes only two values, every f is linear on it: "
                "drop it from the targets."
            )


def _too_few_rows(fault: faults.TooFewRows, naming: Naming) -> str:
    if clocks := naming.clocks():
        way_out = clocks
    elif 2 * fault.constants > fault.needed and naming.intercept:
        way_out = (
            f"The recordings are too short: each has a constant of its own, and these {fault.constants:,} constants "
            "use up the rows. Use longer recordings"
        )
        way_out += (
            "." if fault.largest_order is None else f", or set {argument(naming.argument)} to {fault.largest_order}."
        )
    elif fault.largest_order is None:
        way_out = "No lag order fits: use more rows or fewer columns."
    elif fault.largest_order == 0:
        way_out = "The largest order that fits is 0, which is no lag at all. For a lag, use more rows or fewer columns."
    else:
        way_out = (
            f"The largest order that fits is {fault.largest_order}: lower {argument(naming.argument)}, or use fewer "
            "columns."
        )
    if 2 * naming.n_terms > fault.needed:
        way_out = f"The seasons, trend and shifts take {naming.n_terms:,} of them: use fewer of these. {way_out}"
    return (
        f"Too few rows for {counted(fault.lags, 'lag')}: {fault.usable:,} can be used and {fault.needed:,} are needed. "
        f"{naming.missing()}{way_out}"
    )


def _dependence(fault: faults.DependentColumn, naming: Naming) -> str:
    name, drop = quoted(naming.columns[fault.column]), argument_with("drop", naming.columns[fault.column])
    shifted = any(lag for _, lag in fault.others)
    hint = "" if naming.intercept else " If its mean is large beside its spread, use the intercept."
    if not shifted and not fault.deterministic and fault.others:
        others = names_listed(naming.columns[column] for column, _ in fault.others)
        if len(fault.others) == 1:
            return (
                f"Column {name} is a duplicate of {others}, up to scale and shift (they are collinear). "
                f"Leave one of them out, as with {drop}.{hint}"
            )
        return (
            f"Column {name} is collinear with {others}: it is a linear combination of them. "
            f"Leave one of them out, as with {drop}.{hint}"
        )
    parts = [
        quoted(naming.columns[column])
        + (f" {counted(abs(lag), 'row')} {'earlier' if lag > 0 else 'later'}" if lag else "")
        for column, lag in fault.others
    ]
    if fault.deterministic or not parts:
        parts.append("the constant, trend or seasons")
    return (
        f"Column {name} is an exact linear function of (collinear with) {listed(parts)}, "
        "so it has no noise of its own. "
        f"Leave it out with {drop}; or name it in {argument('time')} if it tells the time, or in "
        f"{argument('covariates')} if it is a known input.{hint}"
    )

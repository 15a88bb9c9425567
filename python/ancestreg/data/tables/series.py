"""The checked series that every analysis reads, and the refusals of data that cannot be analysed.

Some refusals need only the shape of the data, and come before any work. The others begin as a `Fault` in the numerical
parts, which know positions only. `explaining` gives those the column, the row and the way out.
"""

import math
import os
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...base import errors as faults
from ...base.arrays import Floats, Ints, Transform
from ...base.errors import DataError
from ...base.labels import default_names
from ...base.passes import Source
from ...base.phrases import argument, argument_with, counted, listed, names_listed, quoted, setting
from ..times.timeline import Timeline
from .frames import Roles
from .roles import NO_TIME
from .suspects import ROWS_TO_JUDGE, suspicions, unit_column

LARGEST_DESIGN = 20_000
# A fit holds about this many matrices of its window's products at once.
MATRICES = 8
# A model is not extrapolated further than so many times its rows, unless the horizon is below the second number.
HORIZONS_PER_ROW, ANY_DATA_HORIZON = 10, 5000
LONGEST_HORIZON = 100_000  # the tables have a row for each pair and time step
LARGEST_EXPONENT = 151  # of ten; the largest number has 308
ASSUMED_MEMORY = 64 * 2**30


@dataclass(frozen=True)
class Groups:
    """Those of the argument `by`."""

    labels: list[str | float]
    of_rows: Ints  # the place of each row's label, or −1
    name: str
    persons: Ints | None = None  # of each recording, if one person may have a recording in each group


@dataclass(frozen=True)
class CheckedSeries:
    names: list[Hashable]
    covariates: list[Hashable]
    source: Source
    timeline: Timeline
    columns: list[Hashable]  # the kernel's: the series, then the covariates, each once for each of its dummies
    describe_row: Callable[[int], str] = lambda row: f"row {row + 1}"
    row_labels: pd.Index | None = None  # of a single table; they stand for the times if it has none
    logged: list[Hashable] = field(default_factory=list)
    categories: dict[Hashable, list[Any]] = field(default_factory=dict)  # of the covariates that became dummies
    groups: Groups | None = None
    # The first rows of a table, with the columns that were left out.
    head: Callable[[], pd.DataFrame] | None = None
    rows_in_a_mean: dict[Hashable, float] = field(default_factory=dict)  # of the columns that `every` has averaged
    unit_column: Hashable | None = None  # one that tells recordings apart, although the rows were taken as one

    def times(self, rows: Ints) -> pd.Index:
        """Without a time or row labels, the number of rows that come before in the recording."""
        if self.timeline.time_at is not None:
            return self.timeline.time_at(rows)
        if self.row_labels is not None:
            return self.row_labels[rows]
        return pd.Index(self.source.layout.locate(rows)[1])


def note_on_dummies(name: Hashable, labels: Sequence[Any]) -> str:
    return f"{quoted(name)} has {counted(len(labels), 'category', 'categories')}, which became dummies."


def series_of(roles: Roles, source: Source, timeline: Timeline, heads: Sequence[pd.DataFrame]) -> CheckedSeries:
    """`heads` holds each table, or its first rows."""
    caveats, notes = next((found for head in heads if any(found := suspicions(head, roles))), ([], []))
    dummies = [note_on_dummies(name, labels) for name, labels in roles.categories.items()]
    timeline = replace(
        timeline,
        caveats=timeline.caveats + roles.caveats + caveats,
        notes=roles.notes + timeline.notes + notes + dummies,
    )
    series = CheckedSeries(roles.series, roles.covariates, source, timeline, roles.kernel_columns)
    unit = unit_column(heads[0], roles) if caveats else None
    head = partial(heads[0].head, ROWS_TO_JUDGE)
    return replace(series, categories=roles.categories, head=head, unit_column=unit and unit[0].name)


def unnamed_series(source: Source, count: int) -> CheckedSeries:
    return CheckedSeries(
        default_names(count), [], source, Timeline(source.layout, notes=[NO_TIME]), default_names(count)
    )


def check_shape(n_rows: int, n_columns: int, has_time: bool = False) -> None:
    if not n_rows:
        raise DataError("The data have no rows. Rows must be times, and columns series.")
    if n_columns > n_rows:
        limit = f" No design may have over {LARGEST_DESIGN:,} columns." if n_columns > LARGEST_DESIGN else ""
        way_out = f"There are too many series for the rows: choose some with {argument('columns')}."
        if not has_time:
            way_out = (
                "Is the table transposed? Rows must be times, and columns series. If not, choose some with "
                f"{argument('columns')}."
            )
        raise DataError(f"The data have more columns ({n_columns:,}) than rows ({n_rows:,}). {way_out}{limit}")


def check_design(n_columns: int, n_rows: int, lags: int, seasons: int, horizon: int = 0) -> None:
    if seasons > LARGEST_DESIGN:
        raise DataError(
            f"A period of {seasons:,} steps needs as many columns, and the limit is {LARGEST_DESIGN:,}. "
            f"Pass a few sines and cosines of that period in {argument('covariates')}."
        )
    what = f"{counted(n_columns, 'series', 'series')} with {counted(lags, 'lag')}"
    if (size := n_columns * max(lags, 1)) > LARGEST_DESIGN:
        raise DataError(
            f"{what} make a design of {size:,} columns, and the limit is {LARGEST_DESIGN:,}. "
            "Use fewer lags or fewer series."
        )
    # A window that is longer than the data is refused later, for that reason.
    side = n_columns * min(2 * lags + 1, n_rows) + seasons
    side_with_leads = n_columns * min(2 * lags + 1 + horizon, n_rows) + seasons
    is_small = 8 * MATRICES * side_with_leads**2 <= 2**28
    memory = math.inf if is_small else memory_allowed()
    if (needed := 8 * MATRICES * side**2) > memory:
        raise DataError(
            f"{what} need about {needed / 1e9:,.0f} GB of memory, for matrices with a side of {side:,}, and there are "
            f"{memory / 1e9:,.0f} GB. Use fewer lags or fewer series."
        )
    longest = min(max(HORIZONS_PER_ROW * n_rows, ANY_DATA_HORIZON), LONGEST_HORIZON)
    reason = f"is too long for the {n_rows:,} rows of these data"
    longest_window = (math.sqrt(memory / (8 * MATRICES)) - seasons) / n_columns
    if longest_window < min(n_rows, lags + 1 + longest):
        longest = int(longest_window) - lags - 1
        reason = f"needs more than the {memory / 1e9:,.0f} GB of memory that there are, for {what}"
    if horizon > longest:
        raise DataError(f"A horizon of {horizon:,} {reason}. Set {argument('horizon')} to {longest:,} or less.")


def check_units(values: Floats, names: Sequence[Hashable]) -> None:
    """A size is in the units of one series for each unit of another, and its variance has the square of that."""
    with np.errstate(over="ignore", invalid="ignore"):
        widths = np.fmax.reduce(values) - np.fmin.reduce(values)
    varying = np.flatnonzero(widths > 0)
    exponents = np.log10(widths[varying])
    if len(varying) and np.ptp(np.append(exponents, 0)) > LARGEST_EXPONENT:
        place = varying[np.abs(exponents).argmax()]
        raise DataError(
            f"The values of {quoted(names[place])} span {widths[place]:.0e}, and sizes in such units are beyond what a "
            "computer's numbers can hold. Give it another unit, or make its faulty values missing."
        )


def memory_allowed() -> float:
    """In bytes: the machine's, or a lower limit that is set for this process or its container."""
    limits = [ASSUMED_MEMORY]
    with suppress(AttributeError, ImportError, OSError, ValueError):  # Windows has none of these
        import resource

        limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"), resource.getrlimit(resource.RLIMIT_AS)[0]]
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return min(limit for limit in limits if limit > 0)


def check_count(names: list[Hashable], constants: Sequence[Hashable] = ()) -> None:
    """`constants` were left out for having no noise of their own."""
    if len(names) >= 2:
        return
    found = f"only {names_listed(names)}" if names else "none"
    why = f"These columns are constant, or fixed by the time: {names_listed(constants)}." if constants else ""
    raise DataError(
        f"At least two series are needed, and the data have {found}. {why or 'Each series must be a column.'}"
    )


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


@dataclass(frozen=True)
class _Elementwise:
    """The user's function, with its result checked."""

    function: Callable[[Any], Any]

    def __call__(self, values: Floats) -> Floats:
        try:
            result = np.asarray(self.function(values))
        except TypeError as error:
            raise DataError(
                f"f failed on an array ({error}). It must work on all elements at once, as numpy.tanh does."
            ) from error
        if result.shape != values.shape or result.dtype.kind not in "fiub":
            raise DataError(
                "f must return one real number for each that it gets, "
                f"but gave {result.size} of the type {result.dtype} "
                f"for {values.size}. Use an elementwise function, such as tanh."
            )
        return result


def checked_transform(f: Any, test: str, takes_f: bool) -> Transform:
    is_power = isinstance(f, Real) and not isinstance(f, bool)
    if not takes_f and not (is_power and f == 3):
        raise ValueError(f"f is for the test 'ols' only; the test {test!r} has functions of its own. Leave f out.")
    if callable(f):
        return _probed(_Elementwise(f))
    if not is_power or not math.isfinite(f) or f < 0:
        raise ValueError(f"f must be a power from 0 on, such as 3, or an elementwise function, not {f!r}.")
    if f == 1:
        raise DataError(
            "f = 1 is linear, and a linear f leaves the test nothing to measure. Use another power, such as 3."
        )
    return float(f)


def _probed(f: _Elementwise) -> _Elementwise:
    """The rows reach f in blocks, so a function that looks at its whole argument would silently give nonsense."""
    probe = np.array([0.3, -1.1, 2.0, 0.7, -0.2, 1.3, -2.4, 0.1])
    with np.errstate(all="ignore"):
        whole, part = f(probe.copy()).astype(float), f(probe[:3].copy()).astype(float)
    if not np.allclose(whole[:3], part, rtol=1e-9, atol=0, equal_nan=True):
        raise DataError(
            "f is not elementwise: its value for one number depends on the others, as with ranks or standardising. "
            "Use a function of each number alone, such as tanh."
        )
    return f


@dataclass(frozen=True)
class _Gaps:
    rows_by_column: Mapping[int, Ints]  # each rising

    def __call__(self, values: Any, start: int) -> Floats:
        changed = np.array(values, dtype=float)
        for column, rows in self.rows_by_column.items():
            first, end = np.searchsorted(rows, [start, start + len(changed)])
            changed[rows[first:end] - start, column] = np.nan
        return changed


def with_gaps(series: CheckedSeries, rows_by_column: Mapping[int, Ints]) -> CheckedSeries:
    """These values are missing whenever the rows are read. The user's own table stays as it is."""
    return replace(series, source=series.source.changed(_Gaps(rows_by_column)))


@dataclass(frozen=True)
class _Selection:
    columns: list[int]

    def __call__(self, values: Any, _start: int) -> Floats:
        return np.asarray(values[:, self.columns])


def only(series: CheckedSeries, places: Ints) -> CheckedSeries:
    """These series, and all covariates."""
    kept = places.tolist()
    names = [series.names[place] for place in kept]
    columns = kept + list(range(len(series.names), len(series.columns)))
    return replace(
        series,
        names=names,
        columns=[series.columns[place] for place in columns],
        source=series.source.changed(_Selection(columns)),
        logged=[name for name in series.logged if name in (*names, *series.covariates)],
    )

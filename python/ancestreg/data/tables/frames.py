"""Each form of data in memory as a data frame, and the columns of that in their roles and as arrays.

Text with two answers, such as yes and no, becomes 0 and 1. A covariate of categories becomes dummies.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from numbers import Number
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...base.arguments import one_or_many
from ...base.errors import DataError
from ...base.labels import Column, default_names
from ...base.phrases import argument, argument_with, names_listed, quoted
from ..times.dates import holds_dates
from ..times.names import has_time_name, names_only_time, part_of
from ..times.rule import own_times
from ..times.timeline import Caveat
from .roles import DataArguments, Role, named_in, role_notes, roles_of


def library_of(data: object) -> str:
    return type(data).__module__.partition(".")[0]


def as_array(data: Any) -> np.ndarray:
    try:
        array = data if isinstance(data, np.ndarray) else np.asarray(data)
    except ValueError:
        raise DataError("The rows of the data differ in length. Give a table whose rows are times.") from None
    if isinstance(array, np.ma.MaskedArray):
        array = np.ma.filled(array.astype(float), np.nan)
    if array.ndim != 2:
        found = f"a {type(data).__name__}" if not array.ndim else f"an array of the shape {array.shape}"
        raise DataError(
            f"The data must be a 2-D table with times as rows and at least two series as columns, not {found}. "
            "Several recordings go in a list."
        )
    return np.asarray(array)


def as_frame(data: Any, arguments: DataArguments) -> pd.DataFrame:
    """A view as a DataFrame. The data are copied only if their library must convert them."""
    if isinstance(data, pd.DataFrame):
        return data
    if isinstance(data, pd.Series):
        return data.to_frame()
    if library_of(data) == "polars":
        return as_frame(_from_polars(data), arguments)
    if library_of(data) == "pyarrow":
        for collect in ("to_table", "read_all"):  # of a dataset, and of a stream of batches
            data = getattr(data, collect)() if hasattr(data, collect) else data
        return as_frame(data.to_pandas(), arguments)
    if library_of(data) == "xarray" and (hasattr(data, "data_vars") or (data.ndim == 2 and data.indexes)):
        return _from_xarray(data.drop_vars(_no_series(data, arguments)))
    if isinstance(data, Mapping) or getattr(getattr(data, "dtype", None), "names", None):
        try:
            return pd.DataFrame(data)
        except ValueError as error:
            raise DataError(f"The columns do not make a table ({error}). Several recordings go in a list.") from None
    array = as_array(data)
    return pd.DataFrame(array, columns=pd.Index(default_names(array.shape[1])), copy=False)


def _from_polars(data: Any) -> Any:
    import polars

    table = data.collect() if hasattr(data, "collect") else data
    table = table.to_frame() if isinstance(table, polars.Series) else table
    too_wide = [name for name, kind in table.schema.items() if str(kind) in ("Int128", "UInt128")]  # for Arrow
    return table.cast(dict.fromkeys(too_wide, polars.Float64)).to_pandas()


def _no_series(data: Any, arguments: DataArguments) -> list[Any]:
    """Of an xarray: the bounds of its cells, and the coordinates that neither tell the time nor are named."""
    given = (arguments.time, arguments.groups, arguments.covariates, arguments.columns, arguments.drop)
    named = {name for wanted in given for name in one_or_many(wanted) if isinstance(name, str)}
    named |= {part for name in named for part in name.split(",")}
    has_time = any(has_time_name(name) or holds_dates(index) for name, index in data.indexes.items())
    unwanted = []
    for name, coordinate in data.coords.items():
        tells_time = not has_time and (coordinate.dtype.kind in "mM" or names_only_time(name) or part_of(name))
        if not coordinate.ndim or not (name in data.indexes or name in named or tells_time):
            unwanted.append(name)
    bounds = {one.attrs.get("bounds") or one.encoding.get("bounds") for one in data.coords.values()}
    edge_dimensions = {name for name in ("bnds", "bounds", "nv", "nbnds") if data.sizes.get(name) == 2}
    for name, variable in getattr(data, "variables", {}).items():
        if name in bounds or edge_dimensions & set(variable.dims):
            unwanted.append(name)
    return list(dict.fromkeys(unwanted))


def _from_xarray(data: Any) -> pd.DataFrame:
    if hasattr(data, "data_vars"):
        return data.to_dataframe()
    # Dimensions have no order of their own, so the time may be the second.
    first, second = (has_time_name(name) or holds_dates(data.get_index(name)) for name in data.dims)
    data = data.T if second and not first else data
    frame = data.to_pandas()
    if data.dims[0] not in data.indexes:
        frame = frame.reset_index(drop=True)
    return frame if data.dims[1] in data.indexes else frame.set_axis(default_names(frame.shape[1]), axis=1)


MOST_CATEGORIES = 100
_ANSWERS = (("yes", "no"), ("y", "n"), ("on", "off"), ("true", "false"), ("t", "f"), ("ja", "nein"), ("open", "closed"))


@dataclass(frozen=True)
class Key:
    """A column or an index level that orders the rows."""

    name: Hashable
    level: int | None = None  # of the index; None for a column

    def of(self, frame: pd.DataFrame) -> pd.Index:
        return pd.Index(frame[self.name]) if self.level is None else frame.index.get_level_values(self.level)


@dataclass(frozen=True)
class Roles:
    series: list[Hashable]
    covariates: list[Hashable]
    time: list[Key]
    groups: list[Key]
    categories: dict[Hashable, list[Any]]  # of the covariates that become dummies
    notes: list[str] = field(default_factory=list)  # on the time, and on what was left out
    caveats: list[Caveat] = field(default_factory=list)
    dropped: list[Hashable] = field(default_factory=list)  # by the user
    as_they_stand: bool = False  # whether the user says that the rows are oldest first

    @property
    def numeric(self) -> list[Hashable]:
        return self.series + self.covariates

    @property
    def kernel_columns(self) -> list[Hashable]:
        """The first category of a covariate has no dummy."""
        return [name for name in self.numeric for _ in range(max(len(self.categories.get(name, ())) - 1, 1))]

    def arrays(self, frame: pd.DataFrame) -> list[NDArray[Any]]:
        found = []
        for name in self.numeric:
            if name in self.categories:
                levels, missing = self.categories[name], frame[name].isna().to_numpy()
                codes = pd.Index(levels, dtype=object).get_indexer(frame[name].astype(object))
                later_codes = range(1, max(len(levels), 2))
                found += [np.where(missing, np.float32("nan"), codes == code) for code in later_codes]
            else:
                found.append(numbers_of(frame[name], takes_answers=True))
        return found


def assign_roles(
    frame: pd.DataFrame, arguments: DataArguments, all_rows: Callable[[Key], pd.Index] | None = None
) -> Roles:
    """`frame` may be just the head of the table. `all_rows` then gives a whole column."""
    read = cache(all_rows or (lambda key: key.of(frame)))
    _refuse_repeated_names(list(frame.columns))
    kinds = {Key(name): dtype.kind for name, dtype in zip(frame.columns, frame.dtypes, strict=True)}
    for level, name in enumerate(frame.index.names):
        kinds[Key(name, level)] = frame.index.get_level_values(level).dtype.kind

    def column_of(key: Key) -> Column:
        kind = "number" if kinds[key] in "fiu" else "date" if holds_dates(key.of(frame)) else "word"
        return Column(key.name, kind, partial(read, key), partial(read, key), level=key.level)

    columns = [column_of(key) for key in kinds]
    # The reader leaves the names of the time that it found.
    marked, names = frame.attrs.get("time"), [column.name for column in columns]
    if arguments.time is None and marked and all(name in names for name in marked):
        grouped = [column.name for column in named_in(arguments.groups, columns, "groups column")]
        arguments = replace(arguments, time=[name for name in marked if name not in grouped] or None)
    roles = roles_of(columns, arguments, in_file=False)
    _refuse_own_times(columns, roles)

    def keys(kind: str) -> list[Key]:
        return [Key(column.name, column.level) for column, role in roles.items() if role.kind == kind]

    covariates = keys("covariate")
    categories = {key.name: _categories(read(key)) for key in covariates if kinds[key] == "O"}
    for key in covariates:
        if key.name == arguments.by_name and kinds[key] not in "fiu":
            # One more than the most is enough for the refusal.
            categories[key.name] = _in_their_order(read(key).dropna().unique()[: MOST_CATEGORIES + 1])
    for name, labels in arguments.categories.items():
        categories[name] = _fitted_categories(read(Key(name)), labels) if Key(name) in covariates else []
    return Roles(
        series=[key.name for key in keys("series")],
        covariates=[key.name for key in covariates],
        time=keys("time"),
        groups=keys("group"),
        categories={name: labels for name, labels in categories.items() if labels},
        notes=role_notes(roles, frame.attrs.get("left_out", ())),
        caveats=[("time order", role.caveat) for role in roles.values() if role.caveat]
        + [*frame.attrs.get("caveats", ())],
        dropped=[column.name for column, role in roles.items() if role.reason == "named in drop"],
        as_they_stand=arguments.time is False,
    )


def _refuse_own_times(columns: list[Column], roles: dict[Column, Role]) -> None:
    kept = [one for one in columns if one in roles and one.level is None and roles[one].reason != "named in drop"]
    blocks = [] if any(role.kind == "group" for role in roles.values()) else own_times(kept)
    apart = [one for one in blocks if roles[one.time].kind != "time"]
    if names := [one.time.name for one in apart if any(roles[own].kind == "series" for own in one.columns)]:
        raise DataError(
            f"The series after {names_listed(names)} have times of their own, so a row does not pair their values "
            "with the others. Join the series on their times, as pandas' merge and read_series do. If that column "
            f"is not their time, set {argument_with('drop', names[0])}."
        )


def _in_their_order(labels: pd.Index) -> list[Any]:
    """Categories have an order of their own, as low, medium and high have."""
    return list(labels.sort_values()) if isinstance(labels, pd.CategoricalIndex) else sorted(labels, key=str)


def _fitted_categories(values: pd.Index, fitted: Sequence[str]) -> list[Any]:
    """Those that a model was fitted with, of which these values may lack some."""
    by_text = {str(label): label for label in values.dropna().unique()}
    if new := [text for text in by_text if text not in fitted]:
        raise DataError(
            f"Column {quoted(values.name)} has the category {quoted(new[0])}, which the fitted data lacked. Make it "
            "missing, or fit the model again."
        )
    return [by_text.get(text, text) for text in fitted]


def _categories(values: pd.Index) -> list[Any]:
    """Empty if the column holds numbers, or so many texts that it must be spoilt numbers or remarks."""
    labels = list(values.dropna().unique())
    is_text = isinstance(values, pd.CategoricalIndex) or all(isinstance(label, str) for label in labels)
    most = min(MOST_CATEGORIES, len(values) / 2)
    return sorted(labels, key=str) if is_text and len(labels) <= most else []


def _refuse_repeated_names(names: list[Hashable]) -> None:
    seen: dict[str, int] = {}
    for place, name in enumerate(names):
        if seen.setdefault(str(name), place) != place:
            raise DataError(
                f"The name {quoted(name)} is repeated (columns {seen[str(name)] + 1} and {place + 1}). "
                "Give each column a name of its own."
            )


def yes_or_no(column: pd.Series) -> NDArray[Any] | None:
    """1 for yes and 0 for no, if a column holds nothing but one such pair of words."""
    codes, labels = pd.factorize(column)
    words = [str(label).strip().lower() for label in labels[:5]]
    pair = next((pair for pair in _ANSWERS if words and len(labels) <= 4 and set(words) <= set(pair)), None)
    if pair is None:
        return None
    by_label = [float(word == pair[0]) for word in words]
    return np.array([*by_label, np.nan])[codes]  # a missing cell has the code -1


def numbers_of(column: pd.Series, takes_answers: bool = False) -> NDArray[Any]:
    """A column as an array, with NaN for missing values. It is copied only if it must be converted."""
    kind = column.dtype
    if isinstance(kind, np.dtype) and kind.kind in "fiub":
        return np.asarray(column.to_numpy())
    if kind.kind in "fiub":
        return np.asarray(column.to_numpy(dtype=float, na_value=np.nan))
    known = column.dropna()
    if takes_answers and (answers := yes_or_no(column)) is not None:
        return answers
    is_plain = kind.kind == "O" and not isinstance(kind, pd.CategoricalDtype)
    odd = [value for value in known if isinstance(value, complex) or not isinstance(value, Number | np.bool_)]
    if is_plain and not odd:
        return np.asarray(column.astype(object).where(column.notna(), np.nan).to_numpy(dtype=float))
    # The value that spoils a column of numbers says more than the first one does.
    texts = pd.Series([value for value in odd if isinstance(value, str)], dtype=object)
    words = texts[pd.to_numeric(texts, errors="coerce").isna()]
    suspects = [*words[:1], *odd[:1], *known[:1]]
    example = next(iter(suspects), "")
    what = (
        "text"
        if isinstance(example, str)
        else "categories"
        if not odd
        else f"values of the type {type(example).__name__}"
    )
    raise DataError(
        f"Column {quoted(column.name)} is not numeric: it holds {what}, such as {quoted(example)}. "
        f"Name it in {argument('drop')}, or convert it "
        f"to numbers; if it labels recordings or times, name it in {argument('groups')} or {argument('time')}, "
        f"and if categories, in {argument('covariates')}."
    )

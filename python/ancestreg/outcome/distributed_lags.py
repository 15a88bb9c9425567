"""The regressors of a distributed-lag model, made from a few rows at a time.

The kernel's windows lose a row wherever any series has a gap. Here a mean over lags needs only half of its values, and
the series that are not in an equation do not matter, so the rows are read as they are.

Least squares for a distributed-lag model in two passes: one for the coefficients, and one for their covariance.

Which regressors an outcome gets, and the step responses that follow from their coefficients.

The terms of a distributed-lag model: those of the VAR, less any that would take an input out.
"""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.special import fdtrc

from ..base.arrays import Floats, Ints
from ..base.blocks import wave_columns
from ..base.least_squares import LARGEST_LEVERAGE, Products, add_by_recording, orthonormal_basis, wald
from ..base.passes import Source
from ..data.adjustments.calendar_terms import Calendar, columns_of, is_calendar_term
from ..data.adjustments.request import Adjustment
from .grid import with_short_gaps_filled

Span = tuple[int, int]  # the first and the last lag, both included
NUMBERS_READ, NUMBERS_IN_A_CHUNK = 2_000_000, 1_500_000


def doubling_spans(first: int, last: int, single_up_to: int = 2) -> tuple[Span, ...]:
    """Single lags, and then spans that double: 0, 1, 2, 3–4, 5–8, 9–16 and so on."""
    spans = [(lag, lag) for lag in range(first, min(single_up_to, last) + 1)]
    end = single_up_to
    while end < last:
        spans.append((end + 1, 2 * end))
        end *= 2
    return tuple(spans)


def lag_polynomial(spans: tuple[Span, ...], length: int) -> Floats:
    """From the coefficients of the spans' means to those of single lags, as span × lag. Each is shared out evenly."""
    shares = np.zeros((len(spans), length))
    for row, (first, last) in zip(shares, spans, strict=True):
        row[first : last + 1] = 1 / (last - first + 1)
    return shares


@dataclass(frozen=True)
class LagMeans:
    """The means of one column over some spans of lags."""

    column: int
    spans: tuple[Span, ...]
    knot: float | None = None  # with one, they are the means of the hinge max(column − knot, 0)


@dataclass(frozen=True)
class Chunk:
    """Consecutive rows, after the earlier ones that their lags need."""

    values: Floats  # row × column, standardised
    times: Ints  # they rise by one from step to step, and by more than any lag between recordings
    rows: Ints  # the chunk's own, which are the last of these
    recording: Ints  # of its own rows
    terms: Floats  # own row × term
    _means: dict[LagMeans, Floats] = field(default_factory=dict)
    _bounds: dict[int, Ints] = field(default_factory=dict)

    def present(self, column: int) -> Floats:
        return self.values[-len(self.rows) :, column]

    def _n_before(self, lag: int) -> Ints:
        """For each own row, the number of rows that are more than this lag earlier."""
        if lag not in self._bounds:
            self._bounds[lag] = np.searchsorted(self.times, self.times[-len(self.rows) :] - lag)
        return self._bounds[lag]

    def means(self, regressors: LagMeans) -> Floats:
        """As span × own row. A mean is missing unless half of its values are there."""
        if regressors not in self._means:
            self._means[regressors] = self._computed(regressors)
        return self._means[regressors]

    def _computed(self, regressors: LagMeans) -> Floats:
        values = self.values[:, regressors.column]
        if regressors.knot is not None:
            values = np.maximum(values - regressors.knot, 0)
        is_known = np.isfinite(values)
        totals = np.append(0, np.cumsum(np.where(is_known, values, 0)))
        counts = np.append(0, np.cumsum(is_known))
        means = np.empty((len(regressors.spans), len(self.rows)))
        for mean, (first, last) in zip(means, regressors.spans, strict=True):
            start, stop = self._n_before(last), self._n_before(first - 1)
            n_known = counts[stop] - counts[start]
            has_half = 2 * n_known >= last - first + 1
            mean[:] = np.where(has_half, (totals[stop] - totals[start]) / np.maximum(n_known, 1), np.nan)
        return means


@dataclass(frozen=True)
class LagTable:
    source: Source
    centre: Floats
    spread: Floats
    terms_at: Callable[[Ints], Floats]  # the deterministic terms of some rows, as row × term
    inputs: Sequence[int] = ()

    @cached_property
    def n_terms(self) -> int:
        return int(self.terms_at(np.arange(1)).shape[1])

    def chunks(self, longest_lag: int, n_regressors: int) -> Iterator[Chunk]:
        layout = self.source.layout
        length = max(NUMBERS_IN_A_CHUNK // (n_regressors + self.n_terms), 1024)
        rows_read = max(NUMBERS_READ // len(self.centre) // length, 1) * length
        for low in range(0, layout.n_rows, rows_read):
            first, high = max(low - longest_lag, 0), min(low + rows_read, layout.n_rows)
            values = (np.asarray(self.source.read([(first, high)]), dtype=float) - self.centre) / self.spread
            recording, position = layout.locate(np.arange(first, high))
            values[:, self.inputs] = with_short_gaps_filled(values[:, self.inputs], recording)
            steps = np.where(np.diff(recording) == 0, np.maximum(np.diff(position), 1), longest_lag + 1)
            times = np.append(0, np.cumsum(steps))
            for start in range(low, high, length):
                rows = np.arange(start, min(start + length, high))
                held = slice(max(start - longest_lag - first, 0), rows[-1] + 1 - first)
                yield Chunk(values[held], times[held], rows, recording[rows - first], self.terms_at(rows))


MOST_NUMBERS = 20_000_000


@dataclass(frozen=True)
class Equation:
    """One outcome on its groups of regressors, the terms, and a constant for each recording.

    It is fitted twice if there are `extra` groups: without them and with them, on the same rows.
    """

    outcome: int
    groups: dict[Hashable, LagMeans]
    extra: dict[Hashable, LagMeans]

    @cached_property
    def places(self) -> dict[Hashable, Ints]:
        """Where each group's coefficients stand."""
        places: dict[Hashable, Ints] = {}
        start = 0
        for key, regressors in (self.groups | self.extra).items():
            places[key] = np.arange(start, start + len(regressors.spans))
            start += len(regressors.spans)
        return places

    @cached_property
    def sizes(self) -> list[int]:
        """The number of regressors in each fit."""
        n_groups, n_extra = (sum(len(one.spans) for one in part.values()) for part in (self.groups, self.extra))
        return [n_groups, n_groups + n_extra] if n_extra else [n_groups]

    @property
    def longest_lag(self) -> int:
        return max(last for regressors in (self.groups | self.extra).values() for _, last in regressors.spans)

    def rows_of(self, chunk: Chunk) -> tuple[Floats, Ints]:
        """The complete rows, as (terms, regressors, outcome) × row; and their recordings."""
        means = [chunk.means(regressors) for regressors in (self.groups | self.extra).values()]
        columns = np.concatenate([chunk.terms.T, *means, chunk.present(self.outcome)[None]])
        is_complete = np.isfinite(columns[chunk.terms.shape[1] :].sum(axis=0))
        return (
            (columns, chunk.recording) if is_complete.all() else (columns[:, is_complete], chunk.recording[is_complete])
        )


@dataclass(frozen=True)
class Estimates:
    """Of the regressors, in standard deviations. Each test takes the less favourable of two covariances."""

    coefficients: Floats
    robust: Floats  # HC3's covariance; in a panel, that clustered by recording
    classical: Floats
    degrees: float
    n_clusters: int  # 0 unless it is a panel

    @property
    def t_degrees(self) -> float:
        return self.n_clusters - 1 if self.n_clusters else self.degrees

    def wald(self, places: Ints, covariance: Floats) -> tuple[float, int]:
        return wald(self.coefficients[places], covariance[np.ix_(places, places)])

    def p_value(self, places: Ints) -> float:
        """That these k coefficients are all zero. W/k has the F distribution, or in a panel Hotelling's."""
        classical, n_tested = self.wald(places, self.classical)
        if not n_tested or n_tested >= self.n_clusters > 0:
            return 1.0
        robust, _ = self.wald(places, self.robust)
        degrees = self.degrees
        if self.n_clusters:
            degrees = self.n_clusters - n_tested
            robust *= degrees / (self.n_clusters - 1)
        return float(
            max(fdtrc(n_tested, degrees, robust / n_tested), fdtrc(n_tested, self.degrees, classical / n_tested))
        )

    def errors(self, places: Ints, jacobian: Floats) -> Floats:
        """The delta method's √(J·V·Jᵀ), for a `jacobian` as value × coefficient."""
        parts = (covariance[np.ix_(places, places)] for covariance in (self.robust, self.classical))
        robust, classical = (((jacobian @ part) * jacobian).sum(axis=1) for part in parts)
        return np.sqrt(np.maximum(robust, np.maximum(classical, 0)))


def _chunks(table: LagTable, equations: Sequence[Equation]) -> Iterator[Chunk]:
    longest_lag = max(one.longest_lag for one in equations)
    most_regressors = max(one.sizes[-1] for one in equations)
    return table.chunks(longest_lag, most_regressors)


def in_batches(table: LagTable, equations: Sequence[Equation]) -> Iterator[Sequence[Equation]]:
    """So many at a time that their sums take little memory."""
    width = table.n_terms + max((one.sizes[-1] for one in equations), default=1)
    at_a_time = max(MOST_NUMBERS // (4 * width * (width + table.source.layout.n_recordings)), 1)
    return (equations[low : low + at_a_time] for low in range(0, len(equations), at_a_time))


def products_of(table: LagTable, equations: Sequence[Equation]) -> list[Products]:
    n_recordings = table.source.layout.n_recordings
    found = [Products.empty(table.n_terms + one.sizes[-1] + 1, n_recordings) for one in equations]
    for chunk in _chunks(table, equations):
        for equation, products in zip(equations, found, strict=True):
            products.add(*equation.rows_of(chunk))
    return found


class _Fitting:
    """One equation between the two passes. z are its orthonormal regressors, of which each fit takes the first few."""

    def __init__(self, equation: Equation, products: Products, n_terms: int, panel: bool) -> None:
        self.equation, self.products, self.n_terms, self.panel = equation, products, n_terms, panel
        self.root = products.root(np.arange(n_terms), least_share=1e-6)
        self.first = self.root.shape[1]  # the z before this one stand for the terms
        self.ends, start = [], 0
        for size in equation.sizes:
            self.root = products.root(n_terms + np.arange(start, size), earlier=self.root)
            self.ends.append(self.root.shape[1])
            start = size
        self.slopes = self.root.T @ products.centred[:, -1]
        n_sums = [len(products.counts) if panel else end - self.first for end in self.ends]
        self.sums = [np.zeros((rows, end - self.first)) for rows, end in zip(n_sums, self.ends, strict=True)]

    def add(self, chunk: Chunk) -> None:
        """HC3's Σ z·zᵀ·e²/(1 − h)²; or in a panel, each recording's Σ z·e."""
        columns, recording = self.equation.rows_of(chunk)
        columns = columns - self.products.means[recording].T
        z = self.root.T @ columns
        for end, sums in zip(self.ends, self.sums, strict=True):
            residuals = columns[-1] - self.slopes[:end] @ z[:end]
            if self.panel:
                add_by_recording(sums, z[self.first : end] * residuals, recording)
                continue
            leverage = 1 / self.products.counts[recording] + np.einsum("it,it->t", z[:end], z[:end])
            influence = z[self.first : end] * (residuals / (1 - np.minimum(leverage, LARGEST_LEVERAGE)))
            sums += influence @ influence.T

    def estimates(self, kept_share: float) -> list[Estimates]:
        """`kept_share` is that of the degrees of freedom which means that were taken out beforehand have left."""
        n_clusters = int(np.count_nonzero(self.products.counts)) if self.panel else 0
        found = []
        for size, end, sums in zip(self.equation.sizes, self.ends, self.sums, strict=True):
            to_coefficients = self.root[self.n_terms : self.n_terms + size, self.first : end]
            degrees = max(self.products.degrees * kept_share - end, 1)
            squares = self.products.centred[-1, -1]
            residual_squares = max(squares - self.slopes[:end] @ self.slopes[:end], 1e-12 * squares)
            middle = sums.T @ sums * n_clusters / max(n_clusters - 1, 1) if self.panel else sums
            estimates = Estimates(
                coefficients=to_coefficients @ self.slopes[self.first : end],
                robust=to_coefficients @ middle @ to_coefficients.T / kept_share,
                classical=to_coefficients @ to_coefficients.T * residual_squares / degrees,
                degrees=degrees,
                n_clusters=n_clusters,
            )
            found.append(estimates)
        return found


def fitted(table: LagTable, equations: Sequence[Equation], panel: bool, kept_share: float) -> Iterator[list[Estimates]]:
    """For each equation, its fit without the extra groups and, if it has any, with them."""
    for batch in in_batches(table, equations):
        by_equation = zip(batch, products_of(table, batch), strict=True)
        fittings = [_Fitting(equation, products, table.n_terms, panel) for equation, products in by_equation]
        for chunk in _chunks(table, batch):
            for fitting in fittings:
                fitting.add(chunk)
        yield from (fitting.estimates(kept_share) for fitting in fittings)


LONGEST_LAG, ROWS_PER_LAG = 64, 12
ROWS_PER_COEFFICIENT, MOST_COEFFICIENTS = 8, 1250
FEWEST_ROWS_FOR_A_CURVE, FEWEST_VALUES_FOR_A_CURVE = 150, 5
# A recording of fewer rows gets one lag.
SHORT_RECORDING = 16
CURVE_LEVEL = 0.001
HINGE_SPANS = ((0, 0), (1, 1), (2, 8))
# The coefficients may use up this share of the rows. Beyond it the robust errors are far too small.
MOST_USED = 2 / 3
OWN, LINE, HINGE, FURTHER = "own", "line", "hinge", "further"


def longest_lag(n_rows: int, recording_length: float, n_inputs: int) -> int:
    """The end of the last span. It doubles as long as the rows allow."""
    if recording_length < SHORT_RECORDING:
        return 1
    last = 2
    while 2 * last <= min(LONGEST_LAG, n_rows // ROWS_PER_LAG, recording_length / 6):
        n_spans = len(doubling_spans(0, 2 * last))
        if ROWS_PER_COEFFICIENT * n_spans * (n_inputs + 1) > n_rows or (n_spans + 1) * n_inputs > MOST_COEFFICIENTS:
            break
        last *= 2
    return last


def knots_of(values: Floats) -> tuple[float, ...]:
    """The terciles; for rain and the like, those of the values above the floor. An on/off input has none."""
    known = values[np.isfinite(values)]
    if len(known) < FEWEST_ROWS_FOR_A_CURVE or len(np.unique(known)) < FEWEST_VALUES_FOR_A_CURVE:
        return ()
    above_floor = known[known > known.min()]
    often_rests_at_its_floor = len(above_floor) < 0.7 * len(known)
    terciles = np.quantile(above_floor if often_rests_at_its_floor else known, [1 / 3, 2 / 3])
    return tuple(knot for knot in np.unique(terciles).tolist() if known.min() < knot < known.max())


@dataclass(frozen=True)
class Model:
    """What the equations of all outcomes share. The columns are those of the kernel."""

    inputs: Sequence[int]
    covariates: Sequence[int]
    last: int
    own_lags: int  # the lag order of the VAR
    knots: Mapping[int, tuple[float, ...]]  # of the inputs that may act in a curve, standardised
    has_further_span: bool = True

    def equation(self, outcome: int) -> Equation:
        n_single = 4 if self.own_lags > 2 and self.last >= 4 else 2
        own_spans = doubling_spans(1, max(self.last, 1), n_single)
        groups: dict[Hashable, LagMeans] = {OWN: LagMeans(outcome, own_spans)}
        groups |= {("covariate", one): LagMeans(one, doubling_spans(0, min(self.last, 4))) for one in self.covariates}
        of_hinges = tuple(span for span in HINGE_SPANS if span[1] <= self.last)
        # One further span, which is not tested, keeps the tests valid near a unit root (Toda and Yamamoto 1995).
        further = (self.last + 1, self.last + (4 if self.last > 1 else 1))
        hinges: dict[Hashable, LagMeans] = {}
        for cause in self.inputs:
            groups[LINE, cause] = LagMeans(cause, doubling_spans(0, self.last))
            if self.has_further_span:
                groups[FURTHER, cause] = LagMeans(cause, (further,))
            for knot in self.knots.get(cause, ()):
                hinges[HINGE, cause, knot] = LagMeans(cause, of_hinges, knot)
        return Equation(outcome, groups, hinges)

    def within(self, n_coefficients: float) -> "Model | None":
        """This model, or the largest simpler one that has at most so many coefficients."""
        straight = replace(self, knots={})
        shorter = [replace(straight, last=last) for last in (1, 0) if last < self.last]
        models = [self, straight, *shorter, replace(straight, last=0, has_further_span=False)]
        return next((one for one in models if one.equation(0).sizes[-1] <= n_coefficients), None)


def step_response(
    equation: Equation, estimates: Estimates, keys: Sequence[Hashable], horizon: int
) -> tuple[Floats, Floats]:
    """The outcome at 0 … `horizon` after a lasting rise by 1 in the groups `keys`, and its standard errors.

    It is y[h] = Σₗ aₗ·y[h − l] + Σ_{l ≤ h} bₗ, for the own coefficients a and those groups' b. A derivative follows
    the same recursion: that by a span of b is driven by the span's share of the lags up to h, and that by a span of
    a by the mean of y over that span.
    """
    regressors, n_steps = equation.groups | equation.extra, horizon + 1
    length = max(equation.longest_lag + 1, n_steps)
    own_shares = lag_polynomial(regressors[OWN].spans, length)
    own = estimates.coefficients[equation.places[OWN]] @ own_shares
    own = own[: regressors[OWN].spans[-1][1] + 1]

    def run(drives: Floats) -> Floats:
        path = np.array(drives[:, :n_steps])
        for step in range(1, n_steps):
            n_lags = min(step, len(own) - 1)
            path[:, step] += path[:, step - n_lags : step] @ own[n_lags:0:-1]
        return path

    places = np.concatenate([equation.places[key] for key in keys])
    shares = np.concatenate([lag_polynomial(regressors[key].spans, length) for key in keys])
    by_input = run(shares.cumsum(axis=1))
    response = estimates.coefficients[places] @ by_input
    by_own = run(np.array([np.convolve(response, share[: len(own)]) for share in own_shares]))
    jacobian = np.concatenate([by_input, by_own]).T
    return response, estimates.errors(np.concatenate([places, equation.places[OWN]]), jacobian)


# The terms would take an on/off input out if they explain this share of its variance.
MOST_EXPLAINED = 0.9
LEAST_OVERLAP = 0.002
MOST_ROWS_TO_JUDGE = 8192


@dataclass(frozen=True)
class TermColumns:
    calendar: Calendar
    record: list[Adjustment]

    def __call__(self, rows: Ints) -> Floats:
        """As row × term."""
        layout = self.calendar.layout
        position, in_calendar = layout.locate(rows)[1], layout.in_calendar(rows)
        columns: list[Floats] = [np.zeros((len(rows), 0))]
        for one in self.record:
            if one.kind == "trend":
                columns.append((position[:, None] - layout.position[0]) / layout.n_rows)
            elif one.position is not None:
                columns.append(np.asarray(position[:, None] >= one.position, dtype=float))
            elif one.frequencies:
                columns.append(wave_columns(one.frequencies, in_calendar).T)
            elif one.kind == "cycle":
                seasons = np.arange(1, int(one.period or 1))
                columns.append(np.asarray(in_calendar[:, None] % (len(seasons) + 1) == seasons, dtype=float))
        if further := [one for one in self.record if is_calendar_term(one)]:
            columns.append(columns_of(further, self.calendar.moments(rows)).toarray())
        return np.concatenate(columns, axis=1)

    def sparing(self, on_off: Floats, rows: Ints) -> tuple["TermColumns", list[Adjustment]]:
        """Without the terms that overlap with an input of few values, if all together explain it; and those terms.

        A valve on a timer is a seasonality, and a law is a level shift.
        """
        known = np.flatnonzero(np.isfinite(on_off))[:MOST_ROWS_TO_JUDGE]
        centred = on_off[known] - on_off[known].mean()

        def explained(record: list[Adjustment]) -> float:
            columns = replace(self, record=record)(rows[known])
            basis = orthonormal_basis(columns - columns.mean(axis=0), np.linalg.norm(columns, axis=0))
            return float(((basis.T @ centred) ** 2).sum() / max(centred @ centred, 1e-300))

        if not self.record or explained(self.record) <= MOST_EXPLAINED:
            return self, []
        # The terms are let back in, the least overlapping first, as long as they leave half of the input.
        kept: list[Adjustment] = []
        for one in sorted(self.record, key=lambda one: explained([one])):
            is_its_harmonic = one.kind == "cycle" and not one.name and explained([one]) > LEAST_OVERLAP
            if not is_its_harmonic and explained([*kept, one]) <= (MOST_EXPLAINED if one.kind == "trend" else 0.5):
                kept.append(one)
        return replace(self, record=kept), [one for one in self.record if one not in kept]

"""Fit an outcome's chosen model on all rows, by generalised least squares.

The first pass gives the products of the whitened columns, and so every regression among them. The second gives each
input's fit the sums that need residuals: the middle of its sandwich, and the scores of its tests.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property, partial
from itertools import pairwise

import numpy as np

from ..base.arrays import AT_A_TIME, MOST_HELD, Flags, Floats, Ints
from ..base.least_squares import (
    LARGEST_LEVERAGE,
    LEAST_SHARE,
    Products,
    inverse_root,
    n_dimensions,
    ridged_root,
    root_without,
)
from ..base.progress import still_working
from .grid import Grid, GridSource
from .input_fit import Counts, InputFit, RegressorColumns
from .model import OutcomeModel, Probes, levels_of, side_by_side, wanders

Chunk = tuple[Floats, Ints, Ints]  # the whitened columns, as column × row; the rows' recordings; and the rows


class OutcomeFit:
    """The inputs are the regressors that have `probes`.

    The columns are the terms, each regressor's, those of the outcome's past and, last, the outcome. `kept_share` is
    that of the degrees of freedom which means that were taken out beforehand have left.
    """

    def __init__(
        self,
        rows: GridSource,
        model: OutcomeModel,
        panel: bool = False,
        kept_share: float = 1,
        probes: Sequence[Probes] = (),
    ) -> None:
        self.rows, self.model = rows, model
        by_column, sample, layout = {one.column: one for one in probes}, rows.sample, rows.source.layout
        self._regressors = [
            RegressorColumns(
                one, by_column.get(one.column), bool(one.knots) and levels_of(sample.values[:, one.column]) is not None
            )
            for one in model.transfers
        ]
        tested = [place for place, one in enumerate(self._regressors) if one.probes]
        # Two trends explain each other. So the test of an input that wanders also holds the outcome's own past fixed.
        wandering = [place for place in tested if wanders(sample, model.transfers[place].column)]
        self._n_past = len(model.noise_spans) if wandering and layout.n_recordings == 1 else 0
        self._n_terms = model.terms(sample.rows[:1]).shape[1]
        self._firsts = np.cumsum([0, *(one.width for one in self._regressors)])  # counted after the terms
        self._width = self._n_terms + self._firsts[-1] + self._n_past + 1

        held = list(self._white_chunks()) if rows.is_short or layout.n_rows * self._width <= MOST_HELD else None
        whole = Products.empty(self._width, layout.n_recordings)
        for columns, recording, _ in held or self._white_chunks():
            whole.add(columns, recording)
        self._means, self._n_rows = whole.means, whole.counts

        # From here on the terms are taken out.
        centred, terms, rest = whole.centred, slice(self._n_terms), slice(self._n_terms, None)
        self._terms_root = inverse_root(centred[terms, terms], whole.sizes[terms], least_share=1e-8)
        self._on_terms = self._terms_root.T @ centred[terms, rest]
        products, sizes = centred[rest, rest] - self._on_terms.T @ self._on_terms, whole.sizes[rest] + 1e-9
        self._best = np.concatenate(
            [first + one.best for first, one in zip(self._firsts[:-1], self._regressors, strict=True)]
        )
        self._among_best = [
            slice(*ends) for ends in pairwise(np.cumsum([0, *(len(one.best) for one in self._regressors)]))
        ]
        self._root = ridged_root(products[np.ix_(self._best, self._best)], sizes[self._best])
        self._slopes = self._root @ (products[-1, self._best] @ self._root)
        self.counts = Counts(
            n_rows=int(whole.counts.sum()),
            n_recordings=layout.n_recordings,
            n_clusters=int(np.count_nonzero(whole.counts)) * panel,
            n_groups=rows.n_groups,
            kept_share=kept_share,
            spare=whole.degrees * kept_share - self._terms_root.shape[1] - len(model.noise),
            n_best=len(self._best),
        )
        beside = {place: self._beside_the_others(place, products, sizes, place in wandering) for place in tested}
        self.inputs = {place: fit for place, (fit, _, _) in beside.items()}
        self._second_pass(held or self._white_chunks(), list(beside.values()))
        self.tests = {fit.transfer.column: fit.test(sample) for fit in self.inputs.values()}

    def _white_chunks(self) -> Iterator[Chunk]:
        model, carried = self.model, dict[int, Floats]()
        for grid, first_row in self.rows.chunks(model.memory):
            past, outcome = model.past(grid), model.values(grid)
            own = slice(np.searchsorted(grid.rows[past.used], first_row), None)
            rows = grid.rows[past.used[own]]
            white = np.empty((self._width, len(rows)))
            of_terms, *of_regressors, of_past, of_outcome = np.split(white, [*self._n_terms + self._firsts, -1])
            terms = grid.kept(tuple(model.terms.record), partial(model.terms, grid.rows))
            of_terms[:], of_outcome[:] = (past.whitened(one, model.noise)[own].T for one in (terms, outcome))
            if self._n_past:
                of_past[:] = past.span_means(outcome[:, 0])[own].T
            for place, (regressor, its_own) in enumerate(zip(self._regressors, of_regressors, strict=True)):
                still_working()
                columns, sums = side_by_side(regressor.on(grid)), regressor.running_sums
                if sums and place in carried:  # a running sum goes on from where the last chunk left it
                    step = np.searchsorted(grid.rows, first_row - 1)
                    in_its_recording = grid.steps.recording == grid.steps.recording[step]
                    columns[np.ix_(in_its_recording, sums)] += carried[place] - columns[step, sums]
                carried[place] = columns[-1, sums]
                its_own[:] = past.whitened(columns, model.noise)[own].T
            yield white, self.rows.source.layout.locate(rows)[0], rows

    def _beside_the_others(
        self, place: int, products: Floats, sizes: Floats, holds_the_past: bool
    ) -> tuple[InputFit, Ints, Floats]:
        """An input's fit, its columns, and their slopes on the `_best` ones of the other regressors."""
        regressor, best, outcome = self._regressors[place], self._best, len(products) - 1
        of_the_past = outcome - self._n_past * holds_the_past
        columns = np.r_[self._firsts[place] : self._firsts[place + 1], of_the_past : outcome + 1]
        root, with_all = root_without(self._root, self._among_best[place]), products[columns]
        on_others = with_all[:, best] @ root
        slopes = on_others @ root.T
        of_others_ridge = (slopes * (LEAST_SHARE * sizes[best])) @ slopes.T
        left = with_all[:, columns] - on_others @ on_others.T - of_others_ridge
        ridge = of_others_ridge + np.diag(LEAST_SHARE * sizes[columns] * (columns != outcome))
        n_others = n_dimensions(root, sizes[best], len(best) - len(regressor.best))
        return InputFit(regressor, left, ridge, sizes[columns], n_others, self.counts), columns, slopes

    def _second_pass(self, chunks: Iterable[Chunk], inputs: list[tuple[InputFit, Ints, Floats]]) -> None:
        """Some evenly spread rows also keep their residual and each input's whitened response, for later checks."""
        stride, kept = 1 + self.rows.source.layout.n_rows * max(len(inputs), 1) // AT_A_TIME, []
        for columns, recording, rows in chunks:
            columns -= self._means[recording].T if len(self._means) > 1 else self._means.T
            terms, left = self._terms_root.T @ columns[: self._n_terms], columns[self._n_terms :]
            if len(terms):
                left -= self._on_terms.T @ terms
            of_best = left[self._best]
            scaled = residuals = left[-1] - self._slopes @ of_best
            if not self.counts.n_clusters:
                orthonormal = np.vstack([terms, self._root.T @ of_best])
                leverage = 1 / self._n_rows[recording] + np.einsum("it,it->t", orthonormal, orthonormal)
                scaled = residuals / (1 - np.minimum(leverage, LARGEST_LEVERAGE))
            for fit, places, slopes in inputs:
                still_working()
                fit.add(left[places] - slopes @ of_best, scaled, recording if self.counts.n_clusters else None)
            responses = [self._white_response(place, left[:, ::stride]) for place in self.inputs]
            kept.append(np.vstack([rows[::stride], residuals[::stride], *responses]))
        rows, self.white_residuals, *of_inputs = np.hstack(kept)
        self.used_rows, self.white_responses = rows.astype(int), dict(zip(self.inputs, of_inputs, strict=True))

    def _white_response(self, place: int, left: Floats) -> Floats:
        """Its fitted response, if that was searched; and else its lag 0."""
        regressor, among_best = self._regressors[place], self._among_best[place]
        if not regressor.transfer.plausible:
            return np.asarray(left[self._firsts[place] + len(regressor.places)])
        return np.asarray((self._slopes[among_best] * regressor.is_filtered) @ left[self._best[among_best]])

    def explained(self, grid: Grid) -> Floats:
        """What each regressor adds to the outcome, in standard deviations, as step × regressor.

        What the values before the data have left behind is not in it. The noise model can hide that, and then its
        coefficient is arbitrary. The drift of a running sum is in it.
        """
        found = []
        for own, among_best in zip(self._regressors, self._among_best, strict=True):
            counts = own.is_filtered | own.transfer.shape.integrates
            found.append(np.hstack(own.on(grid, with_probes=False))[:, own.best] @ (self._slopes[among_best] * counts))
        return np.column_stack(found)

    @cached_property
    def sampled_explained(self) -> Floats:
        return self.explained(self.rows.sample)

    @cached_property
    def _sampled_terms(self) -> tuple[Flags, Floats]:
        """The known steps, and on these an orthonormal basis of the terms and the starts."""
        grid, model = self.rows.sample, self.model
        is_known = model.is_known(grid)
        terms = grid.kept(tuple(model.terms.record), partial(model.terms, grid.rows))
        starts = [one.start_columns(grid, one.shape.starts) for one in model.transfers if one.plausible]
        columns = np.column_stack([terms, *starts])
        centred = (columns - grid.steps.means(columns, is_known.astype(float)))[is_known]
        products = centred.T @ centred
        return is_known, centred @ inverse_root(products, products.diagonal() + 1e-9, LEAST_SHARE)

    def without_terms(self, values: Floats) -> Floats:
        """What the constants, the terms and the starts leave of some sampled values; missing where they are unknown."""
        is_known, basis = self._sampled_terms
        centred = (values - self.rows.sample.steps.means(values[:, None], is_known.astype(float))[:, 0])[is_known]
        left = np.full(len(is_known), np.nan)
        left[is_known] = centred - basis @ (centred @ basis)
        return left

    def left_by(self, explained: Floats) -> Floats:
        return self.without_terms(self.model.values(self.rows.sample)[:, 0] - explained)

    @cached_property
    def sampled_noise(self) -> Floats:
        return self.left_by(self.sampled_explained.sum(axis=1))

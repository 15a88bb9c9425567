"""The sums for the HC3 variances of local projections: row by row, or from the fourth moments."""

from dataclasses import dataclass, replace
from itertools import combinations_with_replacement

import numpy as np

from ..basics.arrays import Flags, Floats, Ints
from .blocks import Block
from .moments import Moments
from .passes import Job, Sums
from .products import combine, cross

# A row that has a coefficient to itself has the leverage 1 and no residual.
LEAST_FREEDOM = 1e-8
NUMBERS_AT_A_TIME = 200_000


@dataclass(frozen=True)
class Regressions:
    """Several regressions at one lead. The first axis counts them."""

    lead: int
    present: Flags  # which series at s are among the regressors
    causes: Ints  # the coefficients that are wanted, each as lag · d + series
    effects: Ints  # the series that are regressed


@dataclass(frozen=True)
class Projection:
    """The regressions of one lead. Their basis is the whitened past, the whitened innovations, and the residuals."""

    wanted: Regressions
    weights: Floats  # from the stack's rows up to s, to the basis; but for the residuals, to the fitted values
    constants: Floats | None  # by recording, unless the only one is among the weights
    shares: Floats  # the leverage of each recording's constant
    maps: Floats  # regression × (its whitened regressors at s, w, e) × the end of the basis
    estimates: Floats
    classical: Floats
    degrees: Floats

    def basis_of(self, block: Block, stack: Floats) -> tuple[Floats, Floats]:
        """The basis, and 1 less the leverage of the past. That is infinite where a window is not whole."""
        take, count, length = block.workspace.take, block.window.terms.n_series, block.length
        basis = combine(self.weights, stack, take("basis", len(self.weights), length))
        if self.constants is not None:
            basis += self.constants[:, block.recording]
        np.subtract(block.slots[block.window.behind + self.wanted.lead, :count], basis[-count:], out=basis[-count:])
        past = basis[: -2 * count]
        free = 1 - self.shares[block.recording] - np.einsum("ij,ij->j", past, past)
        if block.depth is not None:
            free[~block.usable(self.wanted.lead)] = np.inf
        return basis, free

    def sums(self, block: Block, stack: Floats) -> Floats:
        (basis, free), take, length = self.basis_of(block, stack), block.workspace.take, block.length
        _, height, width = self.maps.shape
        causes, effects = self.wanted.causes.shape[1], self.wanted.effects.shape[1]
        step, totals = max(NUMBERS_AT_A_TIME // (height * length), 1), []
        for maps in (self.maps[low : low + step] for low in range(0, len(self.maps), step)):
            rows = combine(maps.reshape(-1, width), basis[-width:], take("mapped", len(maps) * height, length))
            rows = np.square(rows, out=rows).reshape(len(maps), height, length)
            present, w, e = np.split(rows, [height - causes - effects, height - effects], axis=1)
            left = np.maximum(free - present.sum(axis=1), LEAST_FREEDOM)
            fewer = w if causes <= effects else e
            fewer /= np.square(left, out=left)[:, None]
            totals.append(cross(e, w[0]) if len(maps) == 1 else e @ w.swapaxes(1, 2))
        return np.concatenate(totals)


@dataclass(frozen=True)
class _SandwichSums:
    projections: list[Projection]

    def __call__(self, block: Block) -> Sums:
        stack = block.stack(block.window.behind + 1)
        return {place: projection.sums(block, stack) for place, projection in enumerate(self.projections)}


def variances_by_row(moments: Moments, projections: list[Projection]) -> list[Floats]:
    load = max(len(one.weights) + one.maps.shape[1] for one in projections)
    return list(moments.source.total(Job(replace(moments.window, load=2 * load), _SandwichSums(projections))).values())


def _pairs(rows: Floats, out: Floats) -> Floats:
    """The products of two rows, in the order of `_places`."""
    start = 0
    for first, row in enumerate(rows):
        np.multiply(rows[first:], row, out=out[start : start + len(rows) - first])
        start += len(rows) - first
    return out


def _places(count: int, factors: int) -> Ints:
    """For each entry of a symmetric tensor, its place among the distinct ones."""
    distinct = {chosen: place for place, chosen in enumerate(combinations_with_replacement(range(count), factors))}
    shape = (count,) * factors
    return np.array([distinct[tuple(sorted(chosen))] for chosen in np.ndindex(shape)]).reshape(shape)


@dataclass(frozen=True)
class _FourthMoments:
    """With v for what w is made of, q for the innovations and u for the residuals: v·v·q·q, v·v·q·u and v·v·u²."""

    projections: list[Projection]

    def __call__(self, block: Block) -> Sums:
        first, take, count = self.projections[0], block.workspace.take, block.window.terms.n_series
        stack, length = block.stack(block.window.behind + 1), block.length
        basis, free = first.basis_of(block, stack)
        v, q, pairs = basis[-first.maps.shape[2] : -count], basis[-2 * count : -count], count * (count + 1) // 2
        qq = _pairs(q, take("qq", pairs, length))
        v = v / np.maximum(free - np.einsum("ij,ij->j", q, q), LEAST_FREEDOM)
        vv = _pairs(v, take("vv", len(v) * (len(v) + 1) // 2, length))
        if block.depth is None:
            sums: Sums = {"qq": np.repeat((vv @ qq.T)[None], len(self.projections), axis=0)}
        else:
            sums = {"qq": np.array([vv @ (qq * block.usable(one.wanted.lead)).T for one in self.projections])}
        if not self.projections[-1].wanted.lead:
            return sums

        triples, start = take("triples", pairs * (count + 2) // 3, length), 0
        for place, row in enumerate(q):
            rest = (count - place) * (count - place + 1) // 2
            np.multiply(vv[-rest:], row, out=triples[start : start + rest])
            start += rest
        u = take("residuals", len(self.projections), count, length)
        flat = combine(np.concatenate([one.weights[-count:] for one in self.projections]), stack, u.reshape(-1, length))
        for own, one in zip(u, self.projections, strict=True):
            if one.constants is not None:
                own += one.constants[-count:, block.recording]
            np.subtract(block.slots[block.window.behind + one.wanted.lead, :count], own, out=own)
            if block.depth is not None:
                own *= block.usable(one.wanted.lead)
        return sums | {"qu": flat @ triples.T, "uu": np.square(flat, out=flat) @ vv.T}


def variances_by_moments(moments: Moments, projections: list[Projection]) -> list[Floats]:
    """In a time that does not grow with the number of regressions, for few series.

    All regressions get the innovations and the leverage of the first lead's largest one. That changes a variance by a
    share of about regressors / rows. Coefficients of the past can be wanted at the lead 0 alone.
    """
    window, first = moments.window, projections[0]
    count, size, now = window.terms.n_series, first.maps.shape[2] - window.terms.n_series, window.series(0, 0)
    sums = moments.source.total(Job(replace(window, load=size * size + 16 * count), _FourthMoments(projections)))
    of_v, of_q, found = _places(size, 2), _places(count, 2), []
    for place, one in enumerate(projections):
        own, common = (part.weights[-2 * count : -count, now] for part in (one, first))
        causes, effects = one.wanted.causes.shape[1], one.wanted.effects.shape[1]
        maps = one.maps[:, -causes - effects :, :size].copy()
        maps[..., -count:] = maps[..., -count:] @ np.linalg.solve(common.T, own.T).T
        w, e = maps[:, :causes], maps[:, causes:, -count:]
        squares = np.einsum("abcd,rjc,rjd->rjab", sums["qq"][place][of_v][..., of_q], e, e)
        if one.wanted.lead:
            rows = place * count + one.wanted.effects
            squares += sums["uu"][rows][..., of_v] + 2 * np.einsum(
                "rjabc,rjc->rjab", sums["qu"][rows][..., _places(count, 3)], e
            )
        found.append(np.maximum(np.einsum("rjab,rka,rkb->rjk", squares, w, w), 0))
    return found

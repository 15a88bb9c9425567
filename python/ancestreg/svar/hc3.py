"""HC3 variances (MacKinnon and White 1985) for the regressions of `regressions.py`, which defines q, u, v, w, e and h.

A coefficient is Σ w·y over the rows. With the residuals e and the leverages h, its variance is estimated by

    Σ w²·e² / (1 − h)²,

which holds whether or not the noise has a constant variance. Dividing by (1 − h)² makes it nearly the jackknife's, so
that one row of high leverage cannot make an effect.

`hc3_sums` is that definition. The rest of this file adds up the same terms in a quicker order: from the products that
all regressions share, and in long data from fourth moments. On a million rows of six series, that is ten times as
fast.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import combinations_with_replacement

import numpy as np

from ..base.arrays import Floats, Ints, combine, cross, pair_products
from ..base.blocks import Block
from ..base.passes import Job, Sums
from ..paper.moments import Moments
from .regressions import SharedColumns, Solved

# A row that has a coefficient to itself has the leverage 1 and no residual.
LEAST_SLACK = 1e-8
NUMBERS_AT_A_TIME = 200_000
# Rows in which q has more leverage than this are left to `hc3_sums`: expanded squares would cancel there.
HIGH_LEVERAGE = 0.2
# The same for the fourth moments. Each other row's term is then off by at most twice this share.
NOTABLE_LEVERAGE = 2e-3


def hc3_sums(solved: Solved, rows: SharedColumns) -> Floats:
    """Σₜ wₜ²·eₜ² / (1 − hₜ)², as regression × effect × cause: the variance of the coefficient Σₜ wₜ·yₜ."""
    n_numbers = (len(rows.q) + solved.estimates[0].size) * rows.q.shape[1]
    at_a_time = max(NUMBERS_AT_A_TIME // n_numbers, 1)
    totals = []
    for first in range(0, len(solved.span), at_a_time):
        scaled_weights, residuals = weights_and_residuals(solved, rows, slice(first, first + at_a_time))
        np.square(scaled_weights, out=scaled_weights)
        np.square(residuals, out=residuals)
        is_single = len(residuals) == 1
        totals.append(cross(residuals, scaled_weights[0]) if is_single else residuals @ scaled_weights.swapaxes(1, 2))
    return np.concatenate(totals)


def weights_and_residuals(solved: Solved, rows: SharedColumns, part: slice) -> tuple[Floats, Floats]:
    """w / (1 − h) as regression × cause × row, and e as regression × effect × row."""
    weights = solved.weight_on_q[part] @ rows.q
    if len(rows.v):
        weights += rows.v
    residuals = rows.u[solved.wanted.effects[part]]
    if solved.wanted.present[part].all():
        regressors = rows.q[None]
    else:
        regressors = solved.span[part] @ rows.q
        residuals += solved.residual_on_q[part] @ rows.q
    one_less_leverage = np.maximum(rows.slack - np.einsum("rit,rit->rt", regressors, regressors), LEAST_SLACK)
    weights /= one_less_leverage[:, None]
    return weights, residuals


def _sums_by_products(solved: Solved, rows: SharedColumns, block: Block) -> Floats:
    """`hc3_sums` for many regressions that each want one cause, or one effect.

    The single factor goes into a weight ω = (w or e)² / (1 − h)². Each of the others is y + b·q, with y from u or v, so

        Σ ω·(y + b·q)² = Σ ω·y² + 2·b·Σ ω·y·q + bᵀ(Σ ω·q·qᵀ)b,

    and the products y², y·q and q·qᵀ are the same in all regressions. So is h = h₀ + qᵀ(spanᵀ·span)q.
    """
    take, q = block.workspace.take, rows.q
    count, length = q.shape
    has_one_cause = not len(rows.v) and solved.weight_on_q.shape[1] == 1
    single, slopes = solved.weight_on_q, solved.residual_on_q
    y = rows.u
    if not has_one_cause:
        single, slopes = slopes, single
        y = rows.v if len(rows.v) else np.zeros((slopes.shape[1], length))

    n_pairs = count * (count + 1) // 2
    products = take("products", n_pairs + len(y) * (count + 1), length)
    q_pairs = pair_products(q, products[:n_pairs])
    y_products = products[n_pairs:].reshape(count + 1, len(y), length)
    np.multiply(q[:, None], y, out=y_products[:count])
    np.square(y, out=y_products[count])

    first, second = np.triu_indices(count)
    projector = solved.span.swapaxes(1, 2) @ solved.span
    leverage_on_pairs = projector[:, first, second] * np.where(first == second, 1, 2)
    totals = np.empty((len(single), len(products)))
    at_a_time = max(NUMBERS_AT_A_TIME // length, 32)
    for low in range(0, len(single), at_a_time):
        part = slice(low, low + at_a_time)
        omega, slack = take("omega", 2, len(single[part]), length)
        np.matmul(single[part, 0], q, out=omega)
        if not has_one_cause:
            omega += rows.u[solved.wanted.effects[part, 0]]
        np.matmul(leverage_on_pairs[part], q_pairs, out=slack)
        np.subtract(rows.slack, slack, out=slack)
        omega /= slack
        totals[part] = np.square(omega, out=omega) @ products.T

    with_q_q = totals[:, symmetric_places(count, 2)]
    with_y = totals[:, n_pairs:].reshape(len(totals), count + 1, len(y)).swapaxes(1, 2)
    if has_one_cause:
        with_y = with_y[np.arange(len(totals))[:, None], solved.wanted.effects]
    on_slopes = 2 * with_y[..., :count] + slopes @ with_q_q
    sums = with_y[..., count] + (on_slopes * slopes).sum(axis=2)
    return np.asarray(sums[:, :, None] if has_one_cause else sums[:, None])


@dataclass(frozen=True)
class _ExactSums:
    leads: list[Solved]

    def __call__(self, block: Block) -> Sums:
        stack = block.stack(block.window.behind + 1)
        return {place: self._of_lead(solved, block, stack) for place, solved in enumerate(self.leads)}

    @staticmethod
    def _of_lead(solved: Solved, block: Block, stack: Floats) -> Floats:
        rows = solved.basis.rows(block, stack)
        if len(solved.span) <= len(rows.q) or min(solved.estimates.shape[1:]) > 1:
            return hc3_sums(solved, rows)
        leverage = np.einsum("it,it->t", rows.q, rows.q)
        high = np.flatnonzero(leverage + LEAST_SLACK > HIGH_LEVERAGE * rows.slack)
        of_high = hc3_sums(solved, rows.only(high)) if len(high) else 0
        rows.slack[high] = np.inf
        return _sums_by_products(solved, rows, block) + of_high


def exact_variances(moments: Moments, leads: list[Solved]) -> list[Floats]:
    count = moments.window.terms.n_series
    load = max(
        len(solved.basis.weights) + 3 * count + solved.estimates[0].size * (len(solved.span) > count) * count // 2
        for solved in leads
    )
    sums = moments.source.total(Job(replace(moments.window, load=2 * load), _ExactSums(leads)))
    return [np.maximum(total, 0) for total in sums.values()]


@lru_cache(maxsize=32)
def symmetric_places(count: int, factors: int) -> Ints:
    """For each entry of a symmetric tensor, its place among the distinct ones."""
    distinct = {chosen: place for place, chosen in enumerate(combinations_with_replacement(range(count), factors))}
    shape = (count,) * factors
    return np.array([distinct[tuple(sorted(chosen))] for chosen in np.ndindex(shape)]).reshape(shape)


@dataclass(frozen=True)
class _FourthMoments:
    """With z = (v, q) / (1 − h): the sums of z·z·q·q, z·z·q·u and z·z·u² over the rows of little leverage.

    q and h are those of the first lead's largest regression. The other rows get `hc3_sums`.
    """

    leads: list[Solved]

    def __call__(self, block: Block) -> Sums:
        take, length = block.workspace.take, block.length
        stack = block.stack(block.window.behind + 1)
        first = self.leads[0].basis
        rows = first.rows(block, stack)
        q, count = rows.q, len(rows.q)
        slack = np.maximum(rows.slack - np.einsum("it,it->t", q, q), LEAST_SLACK)
        notable = np.flatnonzero(slack < 1 - NOTABLE_LEVERAGE)
        slack[notable] = np.inf

        # A notable row that a later lead lacks gives that lead other innovations than the first has.
        sums: Sums = {"lost": int(np.count_nonzero(~block.usable(self.leads[-1].wanted.lead)[notable]))}
        for place, solved in enumerate(self.leads if len(notable) else ()):
            sums["notable", place] = hc3_sums(solved, solved.basis.rows(block, stack, notable))

        z = (np.concatenate([rows.v[count:], q]) if len(rows.v) else q) / slack
        q_pairs = pair_products(q, take("q pairs", count * (count + 1) // 2, length))
        z_pairs = pair_products(z, take("z pairs", len(z) * (len(z) + 1) // 2, length))
        if block.depth is None:
            sums["zzqq"] = np.repeat((z_pairs @ q_pairs.T)[None], len(self.leads), axis=0)
        else:
            sums["zzqq"] = np.array([z_pairs @ (q_pairs * block.usable(one.wanted.lead)).T for one in self.leads])
        if not self.leads[-1].wanted.lead:
            return sums  # u is zero at the lead 0

        u = self._residuals(block, stack)
        sums["zzqu"] = u @ _triples(q, z_pairs, block).T
        sums["zzuu"] = np.square(u, out=u) @ z_pairs.T
        return sums

    def _residuals(self, block: Block, stack: Floats) -> Floats:
        """u as (lead, series) × window. It is zero where a window is not complete."""
        count = block.window.terms.n_series
        weights = np.concatenate([solved.basis.weights[-count:] for solved in self.leads])
        flat = combine(weights, stack, block.workspace.take("residuals", len(weights), block.length))
        for u, solved in zip(flat.reshape(len(self.leads), count, -1), self.leads, strict=True):
            if solved.basis.constants is not None:
                u += solved.basis.constants[-count:, block.recording]
            np.subtract(block.slots[block.window.behind + solved.wanted.lead, :count], u, out=u)
            if block.depth is not None:
                u *= block.usable(solved.wanted.lead)
        return flat


def _triples(q: Floats, z_pairs: Floats, block: Block) -> Floats:
    """The distinct products q·z·z, where z is q up to a factor in each row."""
    count, start = len(q), 0
    triples = block.workspace.take("triples", len(z_pairs) * (count + 2) // 3, block.length)
    for place, row in enumerate(q):
        n_later_pairs = (count - place) * (count - place + 1) // 2
        np.multiply(z_pairs[-n_later_pairs:], row, out=triples[start : start + n_later_pairs])
        start += n_later_pairs
    return triples


def variances_by_moments(moments: Moments, leads: list[Solved]) -> list[Floats] | None:
    """HC3 to within 1%, in a time that does not grow with the number of regressions; None if the rows forbid that.

    With w = a·z and e = u + b·q, the sum Σ w²e² is a polynomial in a and b whose coefficients are fourth moments.
    Coefficients of the lags can be wanted at the lead 0 alone, and then all of them.
    """
    window, first = moments.window, leads[0]
    count, now = window.terms.n_series, window.series(0, 0)
    leverages = leads[-1].basis.constant_leverage[moments.counts[-1] > 0]
    if leverages.max() > NOTABLE_LEVERAGE / 2:
        return None
    n_v = len(first.basis.weights) - first.basis.n_past - 2 * count
    n_z = max(n_v, count)
    sums = moments.source.total(Job(replace(window, load=n_z * n_z + 16 * count), _FourthMoments(leads)))
    if sums["lost"]:
        return None

    z_z, q_q = symmetric_places(n_z, 2), symmetric_places(count, 2)
    variances = []
    for place, solved in enumerate(leads):
        # Each lead whitens the innovations on its own rows. This turns its q into the first lead's.
        its_q, first_q = (one.basis.weights[-2 * count : -count, now] for one in (solved, first))
        to_first = np.linalg.solve(first_q.T, its_q.T).T
        a, b = solved.weight_on_q @ to_first, solved.residual_on_q @ to_first
        if n_v:
            on_v = np.broadcast_to(np.eye(n_v)[:, count:], (len(a), n_v, n_v - count))
            a = np.concatenate([on_v, a], axis=2)
        z_z_e_e = np.einsum("abcd,rjc,rjd->rjab", sums["zzqq"][place][z_z][..., q_q], b, b)
        if solved.wanted.lead:
            of_u = place * count + solved.wanted.effects
            z_z_e_e += sums["zzuu"][of_u][..., z_z]
            z_z_e_e += 2 * np.einsum("rjabc,rjc->rjab", sums["zzqu"][of_u][..., symmetric_places(count, 3)], b)
        of_ordinary_rows = np.einsum("rjab,rka,rkb->rjk", z_z_e_e, a, a)
        variances.append(np.maximum(of_ordinary_rows, 0) + sums.get(("notable", place), 0))
    return variances

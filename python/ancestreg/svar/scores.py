"""The statistics that the tests "independence" and "robust" share.

For a pair, z is the part of the cause's innovation that the other innovations do not explain, and y the effect's
residual ξ^τ, both standardised. If the cause is no τ-ancestor, z is made of shocks that do not reach y, so the two are
independent. The paper's test checks one consequence, that z·f(y) has the mean zero. A true effect can have that mean
too. So these tests check more, with the bounded tanh and b(u) = exp(−u²/2), under which no outlier decides:

    forward    z·tanh(y)~ and z·b(y)~                      at all lags
    bumps      b(z)~·b(y)~                                 at all lags
    reverse    y·(g(z) − mean(g′)·z), for g = tanh and b   at lag 0

~ marks the residual on a constant and the innovations. The subtracted part of a reverse score cancels the error of
estimating z. One pass finds those regressions, and the next sums the products of what they leave.

A vector m of mean scores with the covariance V gives the χ² statistic n·mᵀV⁻¹m. V has two estimates: the product of
moments that independence implies, and the sandwich. The level is split by a weighted Bonferroni test, with 70% for the
terms that need no skewness and 30% for all terms together.

The test has two rounds. The first tests every pair at every lag. The instantaneous edges that it establishes then
sharpen other pairs:

- A known descendant of the cause or the effect leaves the regression that gives z. If k is no ancestor of j, that
  series is none either, so all of j's ancestors are still there, and z stays independent of y.
- The effect's known ancestors are taken out of y. What is left is still made of the shocks of j and its ancestors.

Such a pair gives 15% of its level to the first round and 85% to the second. Its second p-value is never below that of
an edge that it relies on, since a false one would make it invalid. tests/plain/new_tests.py states all this pair by
pair.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np
from scipy.special import chdtrc, ndtri_exp

from ..base.arrays import Flags, Floats, Ints, cross, row_products, unit_rows
from ..base.blocks import Block, Window
from ..base.passes import Job, Source, Sums
from ..paper.first_stage import Lead, blank_partial
from ..paper.graphs import instantaneous_evidence
from ..paper.second_stage import Outcome
from .links import correlated

MOST_LEVERAGE = 0.9
# Two neighbouring fields of `Reverse`.
WITH_Z_AND_SQUARE = slice(3, 6)


class ResidualSource(Protocol):
    """The first stage, with or without a scaling of its residuals."""

    @property
    def window(self) -> Window: ...
    @property
    def leads(self) -> list[Lead]: ...
    @property
    def lead_in(self) -> int: ...

    def residuals(self, block: Block) -> Floats:
        """Lead × series × window, without the block's first `lead_in` windows."""


@dataclass(frozen=True)
class Probe:
    """The pairs to be tested. Each z, and each y of a list, is a unit vector on the whitened innovations."""

    causes: Floats
    effects: Floats | None = None  # one for each cause, at lag 0; None for every series with every cause at every lag


class Reverse(NamedTuple):
    """The moments of z that the reverse scores need."""

    triple: Floats  # of g
    with_z: Floats  # g₁z, g₂z
    z_square: Floats
    slopes: Floats  # g₁′, g₂′

    @classmethod
    def of(cls, stacked: Floats) -> "Reverse":
        """Views of one array, so that one product gives them all."""
        return cls(stacked[:3], stacked[3:5], stacked[5], stacked[6:])


@dataclass(frozen=True)
class Scores:
    """Means over the rows. The last three axes are lag × effect × cause, or broadcast to that.

    r₁ and r₂ are the residuals of tanh(y) and b(y) on the innovations, l that of b(z); g₁ and g₂ are tanh(z) and b(z),
    centred. A triple holds the entries 11, 12 and 22 of a symmetric matrix. The fields from `reverse` on are for lag 0.
    """

    n: Floats
    regressors: float  # of both steps
    forward: Floats  # z·tanh(y), z·b(y)
    forward_product: Floats  # the triple of r times that of z², which is 1
    forward_sandwich: Floats  # the triple of r, weighted by z²
    bumps: Floats  # l·r₂
    left_variance: Floats  # l²
    bumps_sandwich: Floats  # l²·r₂²
    y_skewness: Floats
    z_skewness: Floats
    y_bump: Floats  # y·b(y)
    z_bump: Floats
    reverse: Floats  # y·g₁, y·g₂
    reverse_plain: Reverse
    reverse_weighted: Reverse  # the same, weighted by y²
    y_weight: Floats  # the mean of that weight, which the correction for leverage lifts above 1
    between_with_z: Floats  # g₁z and g₂z, weighted by y·r₁ and by y·r₂
    between_z_square: Floats  # z², weighted likewise

    @property
    def degrees(self) -> Floats:
        return np.maximum(self.n - self.regressors, 1)


@dataclass(frozen=True)
class _Features:
    """Both passes' view of a block. Without `fits` it is the first pass."""

    step_one: ResidualSource
    probe: Probe
    fits: tuple[Floats, Floats] | None = None  # of y's features and of z's, on the innovations and a constant

    @property
    def leads(self) -> Sequence[Lead]:
        return self.step_one.leads[: None if self.probe.effects is None else 1]

    def __call__(self, block: Block) -> Sums:
        residuals, take = self.step_one.residuals(block), block.workspace.take
        depth = None if block.depth is None else block.depth[self.step_one.lead_in :]
        first, (count, length) = self.leads[0], residuals.shape[1:]
        design = take("design", count + 1, length)
        np.subtract(residuals[0], first.mean[:, None], out=design[:count])
        design[count] = 1
        blank_partial(design[None], depth)
        whiten = first.whitener.T * np.sqrt(first.n)
        z = np.matmul(self.probe.causes @ whiten, design[:count], out=take("z", len(self.probe.causes), length))
        if self.probe.effects is None:
            y = residuals
            y -= np.array([lead.residual_mean for lead in self.leads])[..., None]
            y *= 1 / np.array([lead.residual_sd for lead in self.leads])[..., None]
            blank_partial(y, depth)
        else:
            y = np.matmul(self.probe.effects @ whiten, design[:count], out=take("y", *z.shape))[None]
        of_y = _features(y, take("of y", len(y), 2, *y.shape[1:]), depth)
        of_z = _features(z[None], take("of z", 1, 2, *z.shape), depth)[0]
        if self.fits is None:
            return {"y": cross(of_y, design), "z": cross(of_z, design)}
        return self._products(block, design, y, z, of_y, of_z, depth)

    def _products(
        self, block: Block, design: Floats, y: Floats, z: Floats, of_y: Floats, of_z: Floats, depth: Ints | None
    ) -> Sums:
        """The sums behind each field of `Scores`. Every array is … × window, and is written into a reused buffer."""
        assert self.fits is not None
        take, present = block.workspace.take, design[-1]
        pair = cross if self.probe.effects is None else _listed_products
        y_squared = np.multiply(y, y, out=take("y squared", *y.shape))
        sums: Sums = {"y cubed": row_products(y_squared, y), "y bump": row_products(y, of_y[:, 1])}

        # r₁ and r₂, then l: what the innovations leave of the features.
        rest = np.matmul(self.fits[0], design, out=take("rest", *of_y.shape))
        blank_partial(np.subtract(of_y, rest, out=rest), depth)
        triple = _triple(rest[:, 0], rest[:, 1], take("triple", 3, *y.shape))
        left = np.matmul(self.fits[1][1], design, out=take("left", *z.shape))
        np.subtract(of_z[1], left, out=left)

        # tanh′(z) = 1 − tanh²(z), and b′(z) = −z·b(z).
        reverse = take("reverse", 8, *z.shape)
        parts = Reverse.of(reverse)
        tanh_slope, bump_slope = parts.slopes
        np.multiply(of_z[0], of_z[0], out=tanh_slope)
        np.subtract(present, tanh_slope, out=tanh_slope)
        np.multiply(of_z[1], z, out=bump_slope)
        np.negative(bump_slope, out=bump_slope)
        of_z -= self.fits[1][..., -1:]
        blank_partial(of_z[None], depth)
        _triple(of_z[0], of_z[1], parts.triple)
        np.multiply(of_z, z, out=parts.with_z)
        z_squared = np.multiply(z, z, out=parts.z_square)

        weight = self._leverage_weight(design[:-1], take("whitened", *design[:-1].shape))
        sums |= {
            "z cubed": row_products(z_squared, z),
            "triple": triple @ present,
            "triple weighted": pair(triple, np.multiply(z_squared, weight, out=take("weighted", *z.shape))),
            "bumps": pair(rest[:, 1], left),
            "reverse": pair(of_z, y[0]),
            "reverse plain": reverse @ present,
            "reverse weighted": pair(reverse, np.multiply(y_squared[0], weight, out=y_squared[0])),
        }
        rest[0] *= y[0] * weight
        sums["between"] = np.array([pair(reverse[WITH_Z_AND_SQUARE], part) for part in rest[0]])
        left *= left
        return sums | {
            "left": left @ present,
            "y weight": y_squared[0] @ present,
            "bumps weighted": pair(triple[2], left),
        }

    def _leverage_weight(self, centred: Floats, out: Floats) -> Floats:
        """A row of high leverage pulls the fit to itself, which hides its share of the sandwich. This undoes that."""
        whitened = np.matmul(self.leads[0].whitener.T, centred, out=out)
        return np.asarray(1 / (1 - np.minimum(np.einsum("ij,ij->j", whitened, whitened), MOST_LEVERAGE)))


def _features(values: Floats, out: Floats, depth: Ints | None) -> Floats:
    """tanh(u) and b(u) = exp(−u²/2), as lead × feature × series × window."""
    bump = np.multiply(values, values, out=out[:, 1])
    bump *= -0.5
    np.exp(bump, out=bump)
    np.tanh(values, out=out[:, 0])
    return blank_partial(out, depth)


def _triple(first: Floats, second: Floats, out: Floats) -> Floats:
    for place, (a, b) in enumerate(((first, first), (first, second), (second, second))):
        np.multiply(a, b, out=out[place])
    return out


def _listed_products(left: Floats, right: Floats) -> Floats:
    return row_products(left, right)[..., None]


def _fit(sums: Floats, lead: Lead, origin: Floats) -> tuple[Floats, Floats]:
    """From features' sums with (innovations − origin, 1): their coefficients on that, and on its whitened form."""
    shift, mean = lead.mean - origin, sums[..., -1:] / lead.n
    whitened = (sums[..., :-1] - sums[..., -1:] * shift) @ lead.whitener
    slopes = whitened @ lead.whitener.T
    return np.concatenate([slopes, mean - (slopes @ shift)[..., None]], axis=-1), whitened / np.sqrt(lead.n)


def regressors_of(window: Window, n: int) -> float:
    """Those of both steps, and the means that were taken out of the `n` rows beforehand."""
    return window.first_series + window.terms.n_series * (window.behind + 1) + n * (1 - window.terms.kept_share)


def measure(source: Source, step_one: ResidualSource, probe: Probe) -> Scores:
    """Two passes: the features' regressions on the innovations, and the products of what these leave.

    A forward score needs no second pass. z is a unit vector on the whitened innovations, so its mean product with a
    feature is that vector times the feature's whitened coefficients.
    """
    unit = _Features(step_one, probe)
    leads, listed = unit.leads, probe.effects is not None
    # A block holds many arrays for each z, so it must be shorter than for the paper's test.
    window = replace(step_one.window, load=len(probe.causes) * (14 + 9 * len(leads)) // 5)
    first = source.total(Job(window, unit, step_one.lead_in))
    y_fits, whitened = zip(
        *(_fit(sums, lead, leads[0].mean) for sums, lead in zip(first["y"], leads, strict=True)), strict=True
    )
    z_fit, _ = _fit(first["z"], leads[0], leads[0].mean)
    sums = source.total(Job(window, _Features(step_one, probe, (np.array(y_fits), z_fit)), step_one.lead_in))

    if listed:
        forward = row_products(whitened[0], probe.causes)[:, None, :, None]
    else:
        forward = np.stack(
            [part @ unit_rows(lead.whitener).T for part, lead in zip(whitened, leads, strict=True)], axis=1
        )
    n = np.array([lead.n for lead in leads], dtype=float)[:, None, None]

    def of_cause(values: Floats) -> Floats:
        return (values[..., None, :, None] if listed else values[..., None, None, :]) / n[0]

    def cause_first(values: Floats) -> Floats:
        return (values if listed else values.swapaxes(-1, -2))[:, None] / n[0]

    plain = Reverse.of(of_cause(sums["reverse plain"]))
    _, bump_slope = plain.slopes
    with_z, z_square = np.split(np.array([cause_first(part) for part in sums["between"]]), [2], axis=1)
    return Scores(
        n=n,
        regressors=regressors_of(window, leads[0].n),
        forward=forward,
        forward_product=sums["triple"][..., None] / n,
        forward_sandwich=sums["triple weighted"] / n,
        bumps=sums["bumps"] / n,
        left_variance=of_cause(sums["left"]),
        bumps_sandwich=sums["bumps weighted"] / n,
        y_skewness=sums["y cubed"][..., None] / n,
        z_skewness=of_cause(sums["z cubed"]),
        y_bump=sums["y bump"][..., None] / n,
        z_bump=-bump_slope,
        reverse=cause_first(sums["reverse"]),
        reverse_plain=plain,
        reverse_weighted=Reverse.of(cause_first(sums["reverse weighted"])),
        y_weight=sums["y weight"][None, :, None] / n[0],
        between_with_z=with_z,
        between_z_square=z_square,
    )


# The share of the level that goes to the terms that need no skewness; the rest goes to all terms together.
MAIN_SHARE = 0.7
RIDGE = 0.1
UNDERFLOW = 1300  # of the tail of a χ² statistic
# A p-value of exactly 1 marks a pair that was not tested.
LOG_BELOW_ONE = -1e-15

# A statistic of two scores: that of the first alone, and that of both.
Forms: TypeAlias = Floats


def forward_covariances(scores: Scores) -> tuple[Floats, Floats]:
    """Of the scores z·tanh(y) and z·b(y), as triples: the product form, and the sandwich."""
    return _with_ridge(scores.forward_product, scores), _with_ridge(scores.forward_sandwich, scores)


def reverse_covariances(scores: Scores, slopes: Floats) -> tuple[Floats, Floats]:
    """The same for y·tanh(z) and y·b(z) at lag 0. As z is estimated, y·g(z) varies as y·(g(z) − m·z) does, m = mean g′.

    E[(gᵢ − mᵢz)(gⱼ − mⱼz)] = E[gᵢgⱼ] − mᵢ·E[gⱼz] − mⱼ·E[gᵢz] + mᵢmⱼ·E[z²]
    """
    i, j = [0, 0, 1], [0, 1, 1]  # the entries of a triple

    def covariance(moments: Reverse) -> Floats:
        triple = moments.triple - slopes[i] * moments.with_z[j] - slopes[j] * moments.with_z[i]
        triple = triple + slopes[i] * slopes[j] * moments.z_square
        return _with_ridge(triple, scores)[:, :1]

    return covariance(scores.reverse_plain), covariance(scores.reverse_weighted)


def _with_ridge(triple: Floats, scores: Scores) -> Floats:
    """Add the variance that the errors of estimation bring in the second order.

    It is negligible unless the noise takes nearly two values. Both features are then one and the same, and those errors
    alone would decide. They enter through the skewness of y and each feature's curvature.
    """
    of_tanh = (RIDGE + 0.5 * scores.y_skewness**2) / scores.degrees
    of_bump = (RIDGE + 2 * scores.y_skewness**2) / scores.degrees
    return np.array(np.broadcast_arrays(triple[0] + of_tanh, triple[1], triple[2] + of_bump))


def forms(means: Floats, triple: Floats, n: Floats) -> Forms:
    """n·m₁²/V₁₁, and n·mᵀV⁻¹m. The second adds what the other score says given the first."""
    first_variance, covariance, second_variance = triple
    of_first = means[0] ** 2 / first_variance
    mean_given_first = means[1] - covariance / first_variance * means[0]
    variance_given_first = second_variance - covariance**2 / first_variance
    of_both = of_first + mean_given_first**2 / variance_given_first
    return np.asarray(n * np.stack([of_first, of_both]))


def log_tail(statistic: Floats, degrees: int) -> Floats:
    """The logarithm of the χ² tail, also where the tail itself underflows.

    There, with x = statistic/2 and a = degrees/2, the tail is about xᵃ⁻¹·e⁻ˣ/Γ(a) · (1 + (a − 1)/(x + 1)).
    """
    x, a = np.maximum(statistic, 1) / 2, degrees / 2
    log_density = (a - 1) * np.log(x) - x - math.lgamma(a)
    far = log_density + np.log1p((a - 1) / (x + 1))
    near = np.log(chdtrc(degrees, np.clip(statistic, 0, UNDERFLOW)))
    return np.where(statistic < UNDERFLOW, near, far)


def split_level(statistics: Forms, main_degrees: int, all_degrees: int) -> Floats:
    """log min(p of the main terms / 0.7, p of all terms / 0.3): a weighted Bonferroni test."""
    of_main = log_tail(statistics[0], main_degrees) - math.log(MAIN_SHARE)
    of_all = log_tail(statistics[1], all_degrees) - math.log(1 - MAIN_SHARE)
    return np.minimum(np.minimum(of_main, of_all), LOG_BELOW_ONE)


def z_and_p_values(log_p: Floats) -> tuple[Floats, Floats]:
    return np.abs(ndtri_exp(log_p - math.log(2))), np.exp(log_p)


# The level, after Holm's correction, at which an edge of the first round is relied on.
GUIDE_LEVEL = 0.01
FIRST_SHARE = 0.15
# A first p-value this small needs no second.
LOG_DECIDED = math.log(1e-12)
PAIRS_PER_SERIES = 3
MOST_PAIRS = 300


def two_rounds(source: Source, step_one: ResidualSource, test: Callable[[Scores], Floats], targets: Ints) -> Outcome:
    """`test` gives the logarithms of the p-values. Pairs that are not tested get the p-value 1.

    A pair with guides gets min(first p / 0.15, max(second p, its guides' p) / 0.85).
    """
    first = step_one.leads[0]
    log_p = test(measure(source, step_one, Probe(first.partial)))
    tested = correlated(first.marginal, first.n)
    first_round = np.where(tested, log_p[0], 0)
    evidence = instantaneous_evidence(np.exp(first_round)[None], np.arange(len(tested)), screened=True)
    guides, _ = evidence.edges(GUIDE_LEVEL)

    combined = first_round.copy()
    pairs, causes, effects, floors = [], [], [], []
    for effect, cause in _guided_pairs(first, tested, guides):
        combined[effect, cause] = min(first_round[effect, cause] - math.log(FIRST_SHARE), LOG_BELOW_ONE)
        descendants, ancestors, floor = _guidance(guides, first_round, effect, cause)
        could_improve = first_round[effect, cause] > floor + math.log(FIRST_SHARE / (1 - FIRST_SHARE))
        if could_improve and first_round[effect, cause] > LOG_DECIDED:
            pairs.append((effect, cause))
            causes.append(_residual(first.partial[cause], first.partial[descendants]))
            effects.append(_residual(first.marginal[effect], first.marginal[ancestors]))
            floors.append(floor)
    if pairs:
        probe = Probe(unit_rows(np.array(causes)), unit_rows(np.array(effects)))
        second_round = test(measure(source, step_one, probe)).ravel()
        # No p-value may be smaller than that of an edge that it relies on.
        second_round = np.maximum(second_round, floors) - math.log(1 - FIRST_SHARE)
        places = tuple(np.transpose(pairs))
        combined[places] = np.minimum(combined[places], second_round)
    log_p[0] = combined
    # The second round learns from all series, so a target's p-values do not depend on which others are targets.
    return Outcome(*z_and_p_values(log_p[:, targets]))


def _guided_pairs(first: Lead, tested: Flags, guides: Flags) -> list[list[int]]:
    """As (effect, cause): those with a guide, the largest partial correlations first."""
    # A pair's guides are the edges out of its cause or its effect, or into its effect, other than its own.
    n_out, n_in = guides.sum(axis=0), guides.sum(axis=1)
    n_guides = n_out[None, :] + n_out[:, None] + n_in[:, None] - 2 * guides
    is_open = tested & correlated(first.partial, first.n) & ~guides.T & (n_guides > 0)
    strength = np.abs(first.partial @ first.partial.T)
    # Both directions of a pair must tie exactly.
    strength = np.round(np.maximum(strength, strength.T), 9)
    strongest_first = np.argsort(-strength[is_open], kind="stable")
    most = min(PAIRS_PER_SERIES * len(tested), MOST_PAIRS)
    return list(np.argwhere(is_open)[strongest_first][:most].tolist())


def _guidance(guides: Flags, log_p: Floats, effect: int, cause: int) -> tuple[Flags, Flags, float]:
    """The series that leave z's regression, those taken out of y, and the largest p-value that this relies on."""
    ends = [effect, cause]
    descendants = guides[:, effect] | guides[:, cause]
    descendants[ends] = False
    ancestors = guides[effect] & ~descendants
    ancestors[cause] = False
    best_guide = np.where(guides[:, ends], log_p[:, ends], 0).min(axis=1)
    relied_on = [*best_guide[descendants], *log_p[effect, ancestors]]
    return descendants, ancestors, max(relied_on)


def _residual(vector: Floats, others: Floats) -> Floats:
    return vector - np.linalg.lstsq(others.T, vector, rcond=None)[0] @ others if len(others) else vector

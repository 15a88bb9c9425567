"""The tests "independence" and "robust". Both rest on simulations, not on a published proof.

Null hypothesis: series k is no τ-ancestor of series j. `scores.py` defines z, y and the three kinds of score.

"independence" takes z and y to be independent. All five scores then have the mean zero, their covariance is the
product form, and the three kinds are uncorrelated, so their χ² statistics add up. Four corrections keep the level on
discrete noise and with outliers, and each shrinks the statistic:

- Rare coincidences give a Poisson tail in place of the normal one (`_tempered`).
- On noise of nearly two values the errors of estimation would decide, so their variance is added (`_bumps`).
- The sandwich weights a row by 1/(1 − h), because a row of high leverage h hides its own residual.
- The statistics count the rows less the regressors of both stages.

"robust" lets the shocks share a changing volatility. Then z and y are dependent, but each has the mean zero given the
other. So the forward and the reverse scores stay valid, and the bumps are left out. The covariance is the sandwich,
taken jointly at lag 0, with the product form as a floor.

For "robust" the residuals are first divided by a forecast of their volatility,

    level + slope · (the weighted mean size of the innovations in the 12 rows before).

It uses earlier rows only. So whatever has the mean zero given the past still has it after the division, however poor
the forecast. A good one brings the noise close to independent, which gives power.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Floats, cross, row_products
from ..base.blocks import Block, Window
from ..base.passes import Job, Source, Sums
from ..paper.first_stage import FirstStage, Innovations, Lead
from ..paper.second_stage import Outcome, Request
from .scores import RIDGE, Scores, forms, forward_covariances, reverse_covariances, split_level, two_rounds


def independence_test(first_stage: FirstStage, request: Request) -> Outcome:
    return two_rounds(first_stage.source, first_stage.innovations, independence_log_p, request.targets)


def independence_log_p(scores: Scores) -> Floats:
    """The logarithms of the p-values, as lag × effect × cause. The χ² statistics of the three kinds of score add up.

    At lag 0 the main terms are z·tanh(y), y·tanh(z) and b(z)·b(y), of five in all. Later, z·tanh(y) is, of three.
    """
    n = scores.degrees
    product, sandwich = forward_covariances(scores)
    forward = _tempered(forms(scores.forward, product, n), forms(scores.forward, sandwich, n))
    product, sandwich = reverse_covariances(scores, scores.reverse_plain.slopes)
    reverse = _tempered(forms(scores.reverse, product, n[:1]), forms(scores.reverse, sandwich, n[:1]))
    bumps = _bumps(scores)

    now = split_level(forward[:, :1] + bumps[:1] + reverse, main_degrees=3, all_degrees=5)
    main_terms, all_terms = forward[0, 1:], forward[1, 1:] + bumps[1:]
    later = split_level(np.stack([main_terms, all_terms]), main_degrees=1, all_degrees=3)
    return np.concatenate([now, later])


def _bumps(scores: Scores) -> Floats:
    """n · mean(b(z)·b(y))² / its variance. On skewed, nearly discrete noise the errors of estimation dominate that."""
    n = scores.degrees
    y_variance, z_variance = scores.forward_product[2], scores.left_variance
    # Both factors carry a share of the error of the first stage, and the product of the two shares does not average
    # out.
    shared_error = 2 * scores.regressors / n * (4 * scores.y_bump * scores.z_bump) ** 2
    y_error = (scores.y_skewness**2 + RIDGE) / n
    z_error = (scores.z_skewness**2 + RIDGE) / n
    of_estimation = shared_error + y_error * z_variance + z_error * y_variance + y_error * z_error
    squared_sum = n * scores.bumps**2
    product = squared_sum / (y_variance * z_variance + of_estimation)
    sandwich = squared_sum / (scores.bumps_sandwich + of_estimation)
    return _tempered(product, sandwich)


def _tempered(product: Floats, sandwich: Floats) -> Floats:
    """Shrink a statistic that a few rows carry, from the normal tail to the Poisson tail.

    If outliers of z and y meet in N rows where μ are expected, the product form gives (N − μ)²/μ, the sandwich
    (N − μ)²/N, and the likelihood ratio 2(N log(N/μ) − N + μ). The ratio of the first two estimates N/μ.
    """
    excess = np.maximum(product / np.maximum(sandwich, 1e-300) - 1, 1e-4)
    deviance = (1 + excess) * np.log1p(excess) - excess
    return np.asarray(product * 2 * deviance / excess**2)


def robust_test(first_stage: FirstStage, request: Request) -> Outcome:
    return two_rounds(
        first_stage.source,
        scale_by_volatility(first_stage.source, first_stage.innovations),
        robust_log_p,
        request.targets,
    )


def robust_log_p(scores: Scores) -> Floats:
    """The logarithms of the p-values, as lag × effect × cause."""
    n, slopes = scores.degrees, scores.reverse_weighted.slopes / scores.y_weight
    forward_product, forward_sandwich = forward_covariances(scores)
    reverse_product, reverse_sandwich = reverse_covariances(scores, slopes)
    # Where outliers happen not to meet, the sandwich is too small, so the product form is a floor under it.
    product = forms(scores.forward, forward_product, n)
    later = np.minimum(product, forms(scores.forward, forward_sandwich, n))[:, 1:]
    now = np.minimum(
        product[:, :1] + forms(scores.reverse, reverse_product, n[:1]),
        _joint_forms(scores, forward_sandwich[:, :1], reverse_sandwich, slopes),
    )
    return np.concatenate([split_level(now, 2, 4), split_level(later, 1, 2)])


def _joint_forms(scores: Scores, forward: Floats, reverse: Floats, slopes: Floats) -> Floats:
    """n·mᵀV⁻¹m of both tanh scores, and of all four. Shared volatility correlates forward and reverse ones."""
    # The forward score's feature, then the reverse score's.
    (tanh_tanh, tanh_bump), (bump_tanh, bump_bump) = scores.between_with_z - slopes * scores.between_z_square
    # In the order z·tanh(y), y·tanh(z), z·b(y), y·b(z).
    rows = [
        [forward[0], tanh_tanh, forward[1], tanh_bump],
        [tanh_tanh, reverse[0], bump_tanh, reverse[1]],
        [forward[1], bump_tanh, forward[2], bump_bump],
        [tanh_bump, reverse[1], bump_bump, reverse[2]],
    ]
    covariance = np.moveaxis(np.array(rows), (0, 1), (-2, -1))
    means = np.stack([scores.forward[0, :1], scores.reverse[0], scores.forward[1, :1], scores.reverse[1]], axis=-1)
    statistics = []
    for size in (2, 4):
        chosen = means[..., :size]
        solved = np.linalg.solve(covariance[..., :size, :size], chosen[..., None])[..., 0]
        statistics.append((solved * chosen).sum(axis=-1))
    return scores.degrees[:1] * np.array(statistics)


MEMORY = 12
DECAY = 0.65
# The weight of the overall size in the average, which decides where a stretch has no past yet.
PRIOR_WEIGHT = 0.1
STEEPEST = 0.95


@dataclass(frozen=True)
class ScaledInnovations:
    innovations: Innovations
    leads: list[Lead]
    level: float = 1.0  # the forecast is level + slope · (the recent size)
    slope: float = 0.0
    lead_in: int = MEMORY

    @property
    def window(self) -> Window:
        return self.innovations.window

    def residuals(self, block: Block) -> Floats:
        residuals, _, recent = self._sizes(block)
        out = block.workspace.take("scaled", *residuals.shape)
        return np.multiply(residuals, 1 / (self.level + self.slope * recent), out=out)

    def _sizes(self, block: Block) -> tuple[Floats, Floats, Floats]:
        """The residuals; the size of each row's innovations; and its weighted mean over the unbroken rows before.

        The size is the root mean square of the whitened innovations. With wᵢ = 0.65ⁱ⁻¹ for i = 1 … 12, the mean is
        (0.1 + Σ wᵢ·size[t − i]) / (0.1 + Σ wᵢ).
        """
        residuals, first = self.innovations.residuals(block), self.innovations.leads[0]
        whitened = first.whitener.T @ (residuals[0] - first.mean[:, None])
        size = np.sqrt(np.einsum("ij,ij->j", whitened, whitened) * (first.n / len(whitened)))

        usable = block.usable(0)
        starts_run = ~usable
        starts_run[1:] |= ~usable[:-1]
        if block.stretch is not None:
            starts_run[1:] |= np.diff(block.stretch) != 0
        run = np.cumsum(starts_run)

        total, total_weight = np.full((2, block.length - MEMORY), PRIOR_WEIGHT)
        for lag in range(1, MEMORY + 1):
            earlier = slice(MEMORY - lag, -lag)
            weight = DECAY ** (lag - 1) * (run[earlier] == run[MEMORY:])
            total += weight * size[earlier]
            total_weight += weight
        return residuals[..., MEMORY:], size[MEMORY:], total / total_weight

    def forecast_sums(self, block: Block) -> Sums:
        _, size, recent = self._sizes(block)
        rows = np.array([np.ones(len(size)), recent, size])[:, block.usable(0)[MEMORY:]]
        return {"products": rows @ rows.T}

    def moment_sums(self, block: Block) -> Sums:
        residuals = self.residuals(block)
        shifted = residuals[0] - self.innovations.leads[0].mean[:, None]
        # Whitened first, so that nearly collinear series lose no digits in the products.
        design = np.concatenate([self.innovations.leads[0].whitener.T @ shifted, block.ones[None, MEMORY:]])
        products = [cross(design * block.usable(lead)[MEMORY:], design) for lead in range(len(residuals))]
        return {
            "products": np.array(products),
            "sum": residuals.sum(axis=2),
            "squares": row_products(residuals, residuals),
        }


def scale_by_volatility(source: Source, innovations: Innovations) -> ScaledInnovations:
    scaled = _with_forecast(source, ScaledInnovations(innovations, innovations.leads))
    sums = source.total(Job(innovations.window, scaled.moment_sums, MEMORY))
    by_lead = zip(innovations.leads, sums["products"], sums["sum"], sums["squares"], strict=True)
    return replace(scaled, leads=[_scaled_lead(innovations.leads[0], lead.n, *its_sums) for lead, *its_sums in by_lead])


def _with_forecast(source: Source, unscaled: ScaledInnovations) -> ScaledInnovations:
    """From the regression of the size on its recent mean, both relative to their means.

    Where volatility has no memory the slope is near 0, and nothing is scaled.
    """
    products = source.total(Job(unscaled.window, unscaled.forecast_sums, MEMORY))["products"]
    means = products[0] / products[0, 0]
    _, mean_recent, mean_size = means
    covariance = products / products[0, 0] - np.outer(means, means)
    slope = covariance[1, 2] / max(covariance[1, 1], 1e-12)
    relative_slope = float(np.clip(slope * mean_recent / mean_size, 0, STEEPEST))
    return replace(unscaled, level=1 - relative_slope, slope=relative_slope / mean_recent)


def _scaled_lead(first: Lead, n: int, products: Floats, total: Floats, squares: Floats) -> Lead:
    """`products` are those of the scaled innovations, whitened by `first`, and of a constant."""
    whitened_mean = products[-1, :-1] / n
    root = np.linalg.cholesky(products[:-1, :-1] - n * np.outer(whitened_mean, whitened_mean)).T
    return Lead(
        n=n,
        mean=first.mean + np.linalg.solve(first.whitener.T, whitened_mean),
        whitener=first.whitener @ np.linalg.inv(root),
        residual_mean=total / n,
        residual_sd=np.sqrt(squares / n - (total / n) ** 2),
    )

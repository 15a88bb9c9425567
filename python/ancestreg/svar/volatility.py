"""Residuals divided by a forecast of their shared volatility, for the test "robust".

The forecast for a time uses earlier rows only. So whatever has the mean zero given the past still has it after the
division, however poor the forecast; a good one brings the noise close to independent, which gives power.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Floats
from ..base.blocks import Block, Window
from ..base.passes import Job, Source, Sums
from ..base.products import cross, row_products
from ..paper.first_stage import Innovations, Lead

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

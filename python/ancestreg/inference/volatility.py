"""Residuals divided by a forecast of their shared volatility, for the test "robust".

The forecast for a time uses earlier rows only. So whatever has the mean zero given the past still has it after the
division, however poor the forecast; a good one brings the noise close to independent, which gives power.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..basics.arrays import Floats
from ..kernel.blocks import Block, Window
from ..kernel.innovations import Innovations, Lead
from ..kernel.passes import Job, Source, Sums
from ..kernel.products import cross, row_products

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
        """The residuals; the size of each row's innovations; and its weighted mean over the unbroken rows before."""
        residuals, first = self.innovations.residuals(block), self.innovations.leads[0]
        whitened = first.whitener.T @ (residuals[0] - first.mean[:, None])
        size = np.sqrt(np.einsum("ij,ij->j", whitened, whitened) * (first.n / len(whitened)))
        usable = block.usable(0)
        breaks = ~usable
        breaks[1:] |= ~usable[:-1] if block.stretch is None else ~usable[:-1] | (np.diff(block.stretch) != 0)
        run = np.cumsum(breaks)
        total, weight = np.full((2, block.length - MEMORY), PRIOR_WEIGHT)
        for lag in range(1, MEMORY + 1):
            share = DECAY ** (lag - 1) * (run[MEMORY - lag : -lag] == run[MEMORY:])
            total += share * size[MEMORY - lag : -lag]
            weight += share
        return residuals[..., MEMORY:], size[MEMORY:], total / weight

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
    scaled = ScaledInnovations(innovations, innovations.leads)
    products = source.total(Job(innovations.window, scaled.forecast_sums, MEMORY))["products"]
    _, recent, size = means = products[0] / products[0, 0]
    covariance = products / products[0, 0] - np.outer(means, means)
    # The regression of the size on its recent mean. Where volatility has no memory the slope is near 0: no scaling.
    slope = float(np.clip(covariance[1, 2] / max(covariance[1, 1], 1e-12) * recent / size, 0, STEEPEST))
    scaled = replace(scaled, level=1 - slope, slope=slope / recent)

    sums = source.total(Job(innovations.window, scaled.moment_sums, MEMORY))
    first, leads = innovations.leads[0], []
    for lead, products, total, squares in zip(
        innovations.leads, sums["products"], sums["sum"], sums["squares"], strict=True
    ):
        mean = products[-1, :-1] / lead.n
        root = np.linalg.cholesky(products[:-1, :-1] - lead.n * np.outer(mean, mean)).T
        own_mean = first.mean + np.linalg.solve(first.whitener.T, mean)
        sd = np.sqrt(squares / lead.n - (total / lead.n) ** 2)
        leads.append(Lead(lead.n, own_mean, first.whitener @ np.linalg.inv(root), total / lead.n, sd))
    return replace(scaled, leads=leads)

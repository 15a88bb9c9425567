"""The classical F test of Granger causality, and the test for a cause that shows in the levels of wandering series.

Both follow from the scatter of the VAR(p). Leaving a cause's p lags out of an equation raises its residual squares
from RSS to RSS₀, and F = ((RSS₀ − RSS) / p) / (RSS / the residual degrees of freedom).

The tests of lagged.py have an extra lag, which throws the levels away. But cointegrated series show their link just
there. Written as Δy[t] = a·y[t − 1] + Σ bₖ·xₖ[t − 1] + lagged differences, y corrects its error towards xₖ if a < 0 and
bₖ ≠ 0. The t-value of a has the distribution of Ericsson and MacKinnon (2002). With K series, its critical values for
5% are within 0.15 of −√(6.1 + 2.1·K), a trend counts as 1.6 series, and the tail is that of a normal one with the
standard deviation 0.85. The t-value of bₖ is normal but for a shift of up to 1.5 times the innovations' correlation.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import fdtrc, ndtr

from ..base.arrays import Flags, Floats
from ..base.sample import Sample


@dataclass(frozen=True)
class ClassicalVar:
    """Its tables are as effect × cause."""

    root: Floats  # upper triangular, of the scatter of the series at s − p … s, oldest first
    count: int
    degrees: int

    @property
    def lags(self) -> int:
        return len(self.root) // self.count - 1

    @cached_property
    def _fit(self) -> tuple[Floats, Floats, Floats]:
        """The inverse of the lags' root, the slopes, and the innovations' scatter."""
        past, now = slice(-self.count), slice(-self.count, None)
        inverse = np.linalg.inv(self.root[past, past])
        return inverse, inverse @ self.root[past, now], self.root[now, now].T @ self.root[now, now]

    @cached_property
    def f_values(self) -> Floats:
        inverse, _, scatter = self._fit
        rotated, added = self.root[: -self.count, -self.count :], np.empty(scatter.shape)
        for cause in range(self.count):
            added[:, cause] = ((np.linalg.qr(inverse[cause :: self.count].T)[0].T @ rotated) ** 2).sum(axis=0)
        return np.asarray(added / self.lags / (scatter.diagonal()[:, None] / self.degrees))

    @property
    def p_values(self) -> Floats:
        return np.asarray(fdtrc(self.lags, self.degrees, self.f_values))

    def error_correction(self, n_trends: int) -> Floats:
        """The greater of the p-values for a and for bₖ. Each is the sum of a series' slopes, and a is that less 1."""
        inverse, slopes, scatter = self._fit
        sums = slopes.reshape(self.lags, self.count, -1).sum(axis=0).T - np.eye(self.count)
        lengths = np.linalg.norm(inverse.reshape(self.lags, self.count, -1).sum(axis=0), axis=1)
        spread = np.sqrt(scatter.diagonal())
        t_values = sums / np.outer(spread / self.degrees**0.5, lengths)
        critical = np.sqrt(6.1 + 2.1 * (self.count + 1.6 * n_trends))
        of_own_level = ndtr((t_values.diagonal() + critical) / 0.85 - 1.645)
        of_causes = 2 * ndtr(1.5 * np.abs(scatter / np.outer(spread, spread)) - np.abs(t_values))
        p_values = np.minimum(np.maximum(of_own_level[:, None], of_causes), 1)
        return np.where(np.outer(self._wanders, self._wanders), p_values, 1)

    @cached_property
    def _wanders(self) -> Flags:
        """Only such series can be cointegrated: the sum of the slopes on their own lags alone is near 1."""
        columns = self.root.reshape(len(self.root), -1, self.count).transpose(2, 0, 1)
        own_slopes = [np.linalg.lstsq(own[:, :-1], own[:, -1], rcond=None)[0] for own in columns]
        sums = np.array([slopes.sum() for slopes in own_slopes])
        return np.asarray(1 - sums < min(0.2, 25 / self.degrees))


def is_twice_integrated(sample: Sample, n_series: int) -> bool:
    """Whether some series' differences wander too: their autocorrelation is above 0.8, and within 40 / n of 1."""
    recording = sample.source.layout.locate(np.arange(len(sample.rows)))[0]
    steps = np.diff(sample.values[:, :n_series] * sample.scale[:n_series], axis=0)
    steps[(np.diff(sample.rows) > 1) | (np.diff(recording) > 0)] = np.nan
    earlier, later = steps[:-1], steps[1:]
    is_known = np.isfinite(earlier + later)
    counts = np.maximum(is_known.sum(axis=0), 1)
    mean = np.where(is_known, earlier, 0).sum(axis=0) / counts
    changes, deviations = (np.where(is_known, one, 0) for one in (later - earlier, earlier - mean))
    # The mean square of a series' changes is 2·(1 − its autocorrelation) times its variance.
    largest = 2 * np.minimum(0.2, 40 / counts) * (deviations**2).sum(axis=0)
    return bool(((changes**2).sum(axis=0) < largest).any())

"""Many regressions of x[s + τ] on the past and on some of x[s], solved at once from the scatter of the windows.

With the regressors in the order (past, x[s]), the triangular root R of their scatter turns them into orthonormal ones:

    (P, q) = (past, x[s]) · R⁻¹        P is the whitened past, and q the whitened innovations
    x[s + τ] = (P, q) · fitted + u     u is the residual of the largest regression, which has all of x[s]

A regression that has only the series S at s spans P and a subspace of q. So, in every row,

    its leverage is             h = h₀ + |span · q|²       h₀ is that of the constant and the past
    its residual for j is       e = uⱼ + residual_on_q · q
    its coefficient k is Σ w·y, w = vₖ + weight_on_q · q     vₖ is the weight that a lag has without x[s]; else 0

`hc3.py` turns these three into standard errors.
"""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Flags, Floats, Ints, combine
from ..base.blocks import Block, Window
from ..paper.moments import Scatter, factorise


@dataclass(frozen=True)
class Regressions:
    """Several regressions at one lead. The first axis counts them."""

    lead: int
    present: Flags  # which series at s are among the regressors
    causes: Ints  # the coefficients that are wanted, each as lag · d + series; with a lag, the same in all regressions
    effects: Ints  # the series that are regressed


@dataclass(frozen=True)
class SharedColumns:
    """Of some windows, what all regressions at one lead share. The last axis counts the windows."""

    v: Floats  # no rows if no coefficient of a lag is wanted
    q: Floats
    u: Floats
    slack: Floats  # 1 − h₀; infinite where a window is not complete, which gives it no weight

    def only(self, chosen: Ints) -> "SharedColumns":
        return SharedColumns(self.v[:, chosen], self.q[:, chosen], self.u[:, chosen], self.slack[chosen])


@dataclass(frozen=True)
class Basis:
    """The linear map from a window to its `SharedColumns`."""

    lead: int
    n_past: int
    weights: Floats  # (P, v, q, the fitted x[s + τ]) × the stack's rows up to s
    constants: Floats | None  # the same rows × recording; None if the only constant is among the weights
    constant_leverage: Floats  # by recording

    def rows(self, block: Block, stack: Floats, chosen: Ints | None = None) -> SharedColumns:
        """Of all windows of the block, valid until the next call; or of those `chosen`."""
        count = block.window.terms.n_series
        windows = slice(None) if chosen is None else chosen
        recording = block.recording if len(block.recording) == 1 else block.recording[windows]
        if chosen is None:
            mapped = combine(self.weights, stack, block.workspace.take("basis", len(self.weights), block.length))
        else:
            mapped = self.weights @ stack[:, chosen]
        if self.constants is not None:
            mapped += self.constants[:, recording]
        past, v, q, fitted = np.split(mapped, [self.n_past, len(mapped) - 2 * count, len(mapped) - count])
        future = block.slots[block.window.behind + self.lead, :count][:, windows]
        u = np.subtract(future, fitted, out=fitted)
        slack = 1 - self.constant_leverage[recording] - np.einsum("ij,ij->j", past, past)
        if block.depth is not None:
            slack[~block.usable(self.lead)[windows]] = np.inf
        return SharedColumns(v, q, u, slack)


@dataclass(frozen=True)
class Solved:
    """The regressions of one lead, in the stack's units."""

    wanted: Regressions
    basis: Basis
    span: Floats  # regression × its orthonormal regressors (zero for the series it lacks) × q
    weight_on_q: Floats  # regression × cause × q
    residual_on_q: Floats  # regression × effect × q
    estimates: Floats  # regression × effect × cause
    v_on_past: Floats  # cause × P; no rows if no coefficient of a lag is wanted
    residual_variances: Floats  # regression × effect
    degrees: Floats  # of freedom, by regression

    @property
    def classical(self) -> Floats:
        """Shaped like the estimates: the variances σ²·Σw² that hold under a constant volatility."""
        weight_squares = (self.weight_on_q**2).sum(axis=2)
        if len(self.v_on_past):
            weight_squares += (self.v_on_past**2).sum(axis=1)
        return self.residual_variances[..., None] * weight_squares[:, None]

    @property
    def whitened_weights(self) -> Floats:
        """Of the first regression, as cause × (P, q). Their products are those of the weights over the rows."""
        on_q = self.weight_on_q[0]
        return np.concatenate([self.v_on_past, on_q], axis=1) if len(self.v_on_past) else on_q


def solve_regressions(window: Window, scatter: Scatter, wanted: Regressions) -> Solved:
    count, lead = window.terms.n_series, wanted.lead
    now, future = window.series(0, 0), window.series(lead, lead)
    columns, root = factorise(window, scatter, np.concatenate([window.past(lead), now]), future if lead else None)
    size = len(columns)
    n_past = size - count
    past, present = slice(n_past), slice(n_past, size)
    inverse = np.linalg.inv(root[:size, :size])
    fitted = root[:size, -count:]
    each = np.arange(len(wanted.present))[:, None]

    span, present_weights = _within_innovations(root[present, present], wanted.present)
    explained = (span @ fitted[present]).swapaxes(1, 2) @ span
    residual_on_q = (fitted[present].T - explained)[each, wanted.effects]

    lag, cause = np.divmod(wanted.causes, count)
    weight_on_q = present_weights[each, cause]
    v_on_past = np.zeros((0, n_past))
    if lag.any():
        # A lag's coefficient is that without x[s], less what reaches the effect through the series at s (Cochran).
        is_lagged = lag[0] > 0
        place = n_past - np.maximum(lag[0], 1) * count + cause[0]
        v_on_past = inverse[place, past] * is_lagged[:, None]
        through_present = v_on_past @ root[past, present] @ present_weights
        weight_on_q = np.where(is_lagged[:, None], -through_present, weight_on_q)

    estimates = fitted[present].T[wanted.effects] @ weight_on_q.swapaxes(1, 2)
    if lag.any():
        estimates += (v_on_past @ fitted[past]).T[wanted.effects]

    n_constants = window.terms.intercept * np.count_nonzero(scatter.counts)
    degrees = scatter.counts.sum() - n_constants - n_past - wanted.present.sum(axis=1)
    u_squares = (root[size:, -count:] ** 2).sum(axis=0)
    residual_squares = u_squares[wanted.effects] + (residual_on_q**2).sum(axis=2)
    variances = residual_squares / degrees[:, None]

    maps = [inverse[:, past], inverse[:, past] @ v_on_past.T, inverse[:, present], inverse @ fitted]
    basis = _basis(window, scatter, lead, columns, np.concatenate(maps, axis=1), n_past)
    return Solved(wanted, basis, span, weight_on_q, residual_on_q, estimates, v_on_past, variances, degrees)


def _within_innovations(root: Floats, present: Flags) -> tuple[Floats, Floats]:
    """For each regression, as series × q: an orthonormal basis of its innovations, and their coefficients' weights.

    The innovations are q·`root`. If the chosen columns of `root` are Q·R, the basis is Qᵀ and the weights are R⁻¹Qᵀ.
    A unit vector stands in for each series that is absent, so that all regressions have one shape.
    """
    distinct: dict[bytes, int] = {}  # many regressions differ only in the coefficient that is wanted
    which = [distinct.setdefault(one.tobytes(), len(distinct)) for one in present]
    count, present = len(root), present[np.unique(which, return_index=True)[1]]
    lengths = np.linalg.norm(root, axis=0)
    chosen = root / lengths * present[:, None]
    stand_ins = np.eye(count) * ~present[:, None]
    orthonormal, triangle = np.linalg.qr(np.concatenate([chosen, stand_ins], axis=1))
    span = (orthonormal[:, :count] * present[:, None]).swapaxes(1, 2)
    return span[which], (np.linalg.inv(triangle) @ span / lengths[:, None])[which]


def _basis(window: Window, scatter: Scatter, lead: int, columns: Ints, maps: Floats, n_past: int) -> Basis:
    """`maps` acts on the centred `columns` of the stack. The constants do that centring."""
    n_rows = window.series(0, 0)[-1] + 1
    weights = np.zeros((maps.shape[1], n_rows))
    weights[:, columns] = maps.T
    origins = scatter.means if window.terms.intercept else -window.shift[None]
    constants = -weights @ origins[:, :n_rows].T
    constants[-window.terms.n_series :] += origins[:, window.series(lead, lead)].T
    constant_leverage = window.terms.intercept / np.maximum(scatter.counts, 1)
    if len(origins) > 1:
        return Basis(lead, n_past, weights, constants, constant_leverage)
    weights[:, 0] = constants[:, 0]
    return Basis(lead, n_past, weights, None, constant_leverage)

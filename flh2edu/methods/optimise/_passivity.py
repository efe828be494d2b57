"""The nearest model whose gain is at most 1 at every frequency, as that of a passive network is.

The gain is at most 1 if Re uᴴ Ĝ(iω) v ≤ 1 for all ω and all unit vectors u and v. One such inequality is
called a *cut*, and is linear in Ĉ and D̂. So for fixed poles and B̂ the problem is convex. It is solved by
adding a cut at each local maximum of the gain that is too high (the cutting-plane method). The poles and B̂
then move by Gauss–Newton steps that respect the same cuts.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._numerics import (
    Array,
    axis_points,
    checkpoint,
    factors_of,
    graded_panels,
    largest_gain,
    nodes_and_weights,
)
from ...core import StateSpace, as_band, response_at, whole_peak
from .._caveats import PASSIVE_GAIN, TAME_RATIO
from ._descent import History, Quadratic
from ._entries import Entries, decay_slopes, sensitivities
from ._problem import FitTask, thinned
from ._starts import entries_of
from ._taming import SAFELY_BELOW

# These trade time against the last few percent of the error.
_MAX_STEPS = {"quick": 5, "full": 25}
_MAX_ROUNDS = 40  # rounds of adding cuts, for one set of poles
_MAX_POINTS = 300  # a measurement is thinned to this many points while the poles move
_LEAST_DECREASE = 0.01  # a lightly damped step that lowers the cost by less than this fraction is the last
_LIGHT_DAMPING = 0.01  # with more, a step may have gained little only because it was kept short
_MOST_DAMPING = 1e4  # at which a step is too short to matter

_NEAR_LIMIT = 0.9  # a cut is dropped when its value is below this share of the limit
# The cuts ask for a gain slightly below the limit, so that few rounds are needed to meet it. The gap is this
# share of the relative error, clipped to the two bounds below.
_ROOM = 0.03
_LEAST_ROOM, _MOST_ROOM = 1e-8, 1e-3

_GRID_SHORTFALL = 0.9  # a grid that resolves every pole is taken to see at least this share of a maximum
_ZOOMS = 4  # refinements of the grid around a maximum, each four times finer than the one before
_ZOOM_POINTS = 9


def make_passive(task: FitTask, history: History) -> None:
    """If the history's result is not passive, replace it by a passive model near it."""
    if whole_peak(history.result).gain <= PASSIVE_GAIN:
        return
    limit = 1.0
    if task.tame:
        limit = min(limit, SAFELY_BELOW * TAME_RATIO * task.samples.target.overall_peak)
    start = entries_of(history.result, task, keep_zeros_of_A=True)
    history.end_on(_best_within_limit(start, limit, _MAX_STEPS[task.effort]), task.samples.cost)


class _Cuts(NamedTuple):
    """Constraints Re uᴴ Ĝ(iω) v ≤ limit, each with its own ω, and its own row of u and of v."""

    omega: Array
    u: Array
    v: Array

    def values(self, model: StateSpace) -> Array:
        return np.einsum("ko,koi,ki->k", self.u.conj(), response_at(model, self.omega), self.v).real

    def slopes(self, point: Entries) -> Array:
        """The values' derivatives by the free entries, a row for each cut."""
        left, right = sensitivities(point.reduced, axis_points(self.omega, point.reduced.dt))
        rows, columns = np.nonzero(point.free)
        return ((left * self.u.conj()).sum(axis=2)[rows] * (right * self.v).sum(axis=2)[columns]).real.T

    def renewed(self, keep: Array, new: "_Cuts") -> "_Cuts":
        """The cuts that are marked in `keep`, and the new ones."""
        return _Cuts(*(np.concatenate([old[keep], more]) for old, more in zip(self, new, strict=True)))


def _best_within_limit(start: Entries, limit: float, max_steps: int) -> StateSpace:
    """Levenberg–Marquardt on all free entries, with the best Ĉ and D̂ within the limit after each step."""
    cuts = _cuts_at_maxima(start.reduced, limit)
    best, cuts = _best_C_and_D(start.with_samples(thinned(start.samples, _MAX_POINTS)), cuts, limit)
    damping = 1.0
    for _ in range(max_steps):
        step = _constrained_step(best, best.quadratic(), cuts, _aim(best, limit), damping)
        trial = best.moved(step).resolved()
        trial_cuts = cuts
        if trial.allowed:
            trial, trial_cuts = _best_C_and_D(trial, cuts, limit)
        if trial.cost < best.cost:
            gain = 1 - trial.cost / best.cost
            best, cuts = trial, trial_cuts
            damping /= 10
            if gain < _LEAST_DECREASE and damping < _LIGHT_DAMPING:
                break
        else:
            damping *= 10
            if damping > _MOST_DAMPING:
                break
    best, _ = _best_C_and_D(best.with_samples(start.samples), cuts, limit)
    return best.reduced


def _aim(point: Entries, limit: float) -> float:
    """The gain that the cuts allow, a little below the limit."""
    relative_error = np.sqrt(point.cost / point.samples.total)
    return float(limit * (1 - np.clip(_ROOM * relative_error, _LEAST_ROOM, _MOST_ROOM)))


def _best_C_and_D(point: Entries, cuts: _Cuts, limit: float) -> tuple[Entries, _Cuts]:
    """The point with the best Ĉ and D̂ within the limit, and the cuts that are near the limit there."""
    n = point.reduced.nstates
    free = point.free.copy()
    free[:n] = False
    if not free.any():
        return point, cuts
    start = replace(point, free=free)
    quadratic = start.quadratic()  # exact, since the response is linear in these entries
    trial = start
    for _ in range(_MAX_ROUNDS):
        trial = start.moved(_constrained_step(start, quadratic, cuts, _aim(trial, limit), damping=0))
        new = _cuts_at_maxima(trial.reduced, limit * _NEAR_LIMIT)
        cuts = cuts.renewed(keep=cuts.values(trial.reduced) > limit * _NEAR_LIMIT, new=new)
        if new.values(trial.reduced).max(initial=0) <= limit:
            break

    # If the gain is still above the limit, scale the free entries of Ĉ and D̂ down by that ratio.
    model = trial.reduced
    excess = whole_peak(model).gain / limit
    if excess > 1:
        trial = trial.moved((1 / excess - 1) * np.hstack([model.C, model.D])[free[n:]])
    return replace(trial, free=point.free), cuts


def _cuts_at_maxima(model: StateSpace, level: float) -> _Cuts:
    """A cut for each singular value above the level, at each local maximum of the gain."""
    omega = _local_maxima(model, _GRID_SHORTFALL * level)
    U, singular_values, Vh = np.linalg.svd(response_at(model, omega), full_matrices=False)
    high = singular_values > level
    maxima, _ = np.nonzero(high)
    return _Cuts(omega[maxima], u=U.swapaxes(1, 2)[high], v=Vh.conj()[high])


def _local_maxima(model: StateSpace, level: float) -> Array:
    """The frequencies where the gain has a maximum above the level: found on a grid, then by zooming in."""
    poles, dt = model.poles(), model.dt
    # A finer grid costs time, and a coarser one may miss a maximum.
    panels = graded_panels(as_band(None, dt).intervals, poles[poles.imag >= 0], dt, rho=3.0)
    nodes = nodes_and_weights(panels, nodes=8, dt=dt).omega
    end_of_axis = np.pi / dt if dt else 1e6 * abs(poles).max(initial=1)  # where only D̂ is left
    omega = np.unique(np.append(nodes, [0, end_of_axis]))
    padded_gain = np.pad(largest_gain(response_at(model, omega)), 1)
    before, gain, after = padded_gain[:-2], padded_gain[1:-1], padded_gain[2:]
    places = np.flatnonzero((gain >= before) & (gain > after) & (gain > level))

    left = omega[np.maximum(places - 1, 0)]
    right = omega[np.minimum(places + 1, len(omega) - 1)]
    each = np.arange(len(places))
    for _ in range(_ZOOMS):
        grid = np.linspace(left, right, _ZOOM_POINTS, axis=1)
        highest = largest_gain(response_at(model, grid.ravel())).reshape(grid.shape).argmax(axis=1)
        left = grid[each, np.maximum(highest - 1, 0)]
        right = grid[each, np.minimum(highest + 1, _ZOOM_POINTS - 1)]
    return grid[each, highest]


def _constrained_step(point: Entries, quadratic: Quadratic, cuts: _Cuts, aim: float, damping: float) -> Array:
    """Minimise the damped quadratic, with every cut's value at most `aim`."""
    checkpoint()
    slopes = cuts.slopes(point)
    room = aim - cuts.values(point.reduced)
    if damping and factors_of(point.reduced).modal:  # the poles move, by at most half the way to their bound
        rates, rate_slopes = decay_slopes(point.reduced)
        slopes = np.vstack([slopes, -rate_slopes[:, point.free]])
        room = np.append(room, (rates - point.least_decays) / 2)

    # Scale the entries so that the Hessian has ones on its diagonal.
    sizes = np.sqrt(quadratic.hessian.diagonal())
    sizes[sizes < 1e-100] = sizes.max()  # such an entry belongs to a state that does nothing
    hessian = quadratic.hessian / sizes / sizes[:, None]
    rounding = 1e-13  # the Hessian is singular without this, as a change of coordinates keeps the cost
    hessian += (damping * point.cost / point.samples.total + rounding) * np.eye(len(sizes))
    return _quadratic_program(hessian, quadratic.gradient / sizes, slopes / sizes, room) / sizes


def _quadratic_program(H: Array, g: Array, G: Array, h: Array) -> Array:
    """The x that minimises xᵀ H x + 2 gᵀx with G x ≤ h, as in chapter 23 of Lawson and Hanson (1974)."""
    from scipy.optimize import nnls  # slow to import, and seldom needed

    # T Tᵀ = H⁻¹
    eigenvalues, eigenvectors = np.linalg.eigh(H)
    T = eigenvectors / np.sqrt(np.maximum(eigenvalues, 1e-14))  # smaller eigenvalues are only rounding
    unconstrained = -T @ (T.T @ g)
    # With x = unconstrained + T y, the task is to find the shortest y with M y ≥ excess.
    M = -G @ T
    excess = G @ unconstrained - h
    if not (excess > 0).any():
        return unconstrained
    # That y is −r[:-1]/r[-1], for the least residual r = [M, excess]ᵀ z − (0, …, 0, 1) with z ≥ 0.
    lengths = np.linalg.norm(M, axis=1) + 1e-150
    distance = (excess / lengths).max()  # y is measured in this unit, so that it is near 1
    E = np.column_stack([M, excess / distance]).T / lengths
    last = np.eye(len(E))[-1]
    z, _ = nnls(E, last, maxiter=100 * len(h))
    r = E @ z - last
    return unconstrained + T @ r[:-1] * distance / max(-r[-1], 1e-30)

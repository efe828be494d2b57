"""The nearest model whose gain is at most 1 at every frequency, as that of a passive network is.

For unit vectors u and v, Re uᴴ Ĝ(iω) v ≤ 1 must hold. Each such *cut* is linear in Ĉ and D̂, so with the poles
held still the problem is convex, and adding a cut at each summit that is too high solves it. The poles and B̂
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
from ._descent import Quadratic
from ._entries import Entries, decay_slopes, sides
from ._thinning import thinned

_MOST_ROUNDS = 40  # of cuts, for one set of poles
_MOST_STEPS = {"quick": 5, "full": 25}
_ENOUGH = 0.01  # of the cost: a step that gains less is the last
_HOPELESS = 1e4  # a damping at which a step is too short to matter
_NEAR = 0.9  # of the limit: a cut whose value is lower is forgotten
_ROOM = 0.03  # of the relative error: the cuts aim this much below the limit, so that they soon meet it
_LEAST_ROOM, _MOST_ROOM = 1e-8, 1e-3
_MOST_POINTS = 300


class _Cuts(NamedTuple):
    omega: Array
    u: Array  # a row for each cut
    v: Array

    def values(self, model: StateSpace) -> Array:
        return np.einsum("ko,koi,ki->k", self.u.conj(), response_at(model, self.omega), self.v).real

    def slopes(self, point: Entries) -> Array:
        """The values' derivatives by the free entries."""
        left, right = sides(point.reduced, axis_points(self.omega, point.reduced.dt))
        rows, columns = np.nonzero(point.free)
        return ((left * self.u.conj()).sum(axis=2)[rows] * (right * self.v).sum(axis=2)[columns]).real.T


def passive_model(point: Entries, limit: float, effort: str) -> StateSpace:
    """The best model near this point whose gain is within the limit."""
    samples, cuts = point.samples, _summits(point.reduced, limit)
    best, cuts = _cut_down(point.on(thinned(samples, _MOST_POINTS)), cuts, limit)
    damping = 1.0
    for _ in range(_MOST_STEPS[effort]):
        trial = best.moved(_step(best, best.quadratic(), cuts, _aim(best, limit), damping)).resolved()
        if trial.allowed:
            trial, trial_cuts = _cut_down(trial, cuts, limit)
        if not trial.cost < best.cost:
            damping *= 10
            if damping > _HOPELESS:
                break
            continue
        gain = 1 - trial.cost / best.cost
        best, cuts, damping = trial, trial_cuts, damping / 10
        if gain < _ENOUGH and damping < 0.01:
            break
    return _cut_down(best.on(samples), cuts, limit)[0].reduced


def _aim(point: Entries, limit: float) -> float:
    error = np.sqrt(point.cost / point.samples.total)
    return float(limit * (1 - np.clip(_ROOM * error, _LEAST_ROOM, _MOST_ROOM)))


def _cut_down(point: Entries, cuts: _Cuts, limit: float) -> tuple[Entries, _Cuts]:
    """The best Ĉ and D̂ within the limit, and the cuts that are nearly met."""
    outputs = point.free.copy()
    outputs[: point.reduced.nstates] = False
    start = trial = replace(point, free=outputs)
    if not outputs.any():
        return point, cuts
    local = start.quadratic()
    for _ in range(_MOST_ROUNDS):
        trial = start.moved(_step(start, local, cuts, _aim(trial, limit), damping=0))
        new = _summits(trial.reduced, limit * _NEAR)
        near = cuts.values(trial.reduced) > limit * _NEAR
        cuts = _Cuts(*(np.concatenate([old[near], more]) for old, more in zip(cuts, new, strict=True)))
        if new.values(trial.reduced).max(initial=0) <= limit:
            break
    model = trial.reduced
    if (excess := whole_peak(model)[0] / limit) > 1:  # what the cuts have left, if the free entries allow it
        trial = trial.moved((1 / excess - 1) * np.hstack([model.C, model.D])[outputs[model.nstates :]])
    return replace(trial, free=point.free), cuts


def _summits(model: StateSpace, level: float) -> _Cuts:
    """A cut for each singular value above the level, at each local maximum of the gain."""
    poles, band = model.poles(), as_band(None, model.dt)
    panels = graded_panels(band.intervals, poles[poles.imag >= 0], model.dt, 3.0)
    top = np.pi / model.dt if model.dt else 1e6 * abs(poles).max(initial=1)
    omega = np.unique(np.append(nodes_and_weights(panels, 8, model.dt)[0], [0, top]))
    gain = np.pad(largest_gain(response_at(model, omega)), 1)
    places = np.flatnonzero((gain[1:-1] >= gain[:-2]) & (gain[1:-1] > gain[2:]) & (gain[1:-1] > 0.9 * level))
    left, right = omega[np.maximum(places - 1, 0)], omega[np.minimum(places + 1, len(omega) - 1)]
    for _ in range(4):  # each look is four times closer
        grid = np.linspace(left, right, 9, axis=1)
        highest = largest_gain(response_at(model, grid.ravel())).reshape(grid.shape).argmax(axis=1)
        left, summits, right = (grid[np.arange(len(grid)), (highest + k).clip(0, 8)] for k in (-1, 0, 1))
    U, sizes, Vh = np.linalg.svd(response_at(model, summits), full_matrices=False)
    high = sizes > level
    return _Cuts(summits[np.nonzero(high)[0]], U.swapaxes(1, 2)[high], Vh.conj()[high])


def _step(point: Entries, local: Quadratic, cuts: _Cuts, aim: float, damping: float) -> Array:
    """Minimise the damped quadratic within the cuts, and with no pole too near to the axis."""
    checkpoint()
    slopes, room = cuts.slopes(point), aim - cuts.values(point.reduced)
    if damping and factors_of(point.reduced).modal:
        rates, by_entry = decay_slopes(point.reduced)
        slopes = np.vstack([slopes, -by_entry[:, point.free]])
        room = np.append(room, (rates - point.least_decays) / 2)
    sizes = np.sqrt(local.hessian.diagonal())
    sizes[sizes < 1e-100] = sizes.max()  # such an entry belongs to a state that does nothing
    hessian = local.hessian / sizes / sizes[:, None]
    hessian += (damping * point.cost / point.samples.total + 1e-13) * np.eye(len(sizes))
    return _quadratic_program(hessian, local.gradient / sizes, slopes / sizes, room) / sizes


def _quadratic_program(H: Array, g: Array, G: Array, h: Array) -> Array:
    """The x that minimises xᵀ H x + 2 gᵀx with G x ≤ h, as in chapter 23 of Lawson and Hanson (1974)."""
    from scipy.optimize import nnls

    values, vectors = np.linalg.eigh(H)
    T = vectors / np.sqrt(np.maximum(values, 1e-14))
    free = -T @ (T.T @ g)
    # With x = free + T y, it is the shortest y with M y ≥ excess.
    M, excess = -G @ T, G @ free - h
    if not (excess > 0).any():
        return free
    lengths = np.linalg.norm(M, axis=1) + 1e-150
    distance = (excess / lengths).max()
    E = np.column_stack([M, excess / distance]).T / lengths
    last = np.eye(len(E))[-1]
    residual = E @ nnls(E, last, maxiter=100 * len(h))[0] - last
    return free + T @ residual[:-1] * distance / max(-residual[-1], 1e-30)

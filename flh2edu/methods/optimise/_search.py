"""Escaping a local minimum: replace a mode by one that explains more of the residual, and descend again.

A descent cannot move a pole from one peak of G to another, so local minima are common. `Search.improve` tries
swaps, the most promising first, and continues from the first one that ends at a lower cost. Swaps are ranked
with all poles held fixed. Linear least squares then tell which candidate pole would explain most of the
residual (`_best_additions`), and which mode's removal would raise the cost least (`_cheapest_removals`).

The effort is counted in descents, not timed, so that a result never depends on a clock.
"""

from collections.abc import Callable, Iterator
from itertools import combinations, islice
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ..._numerics import Array, axis_points, factors_of, lazy
from ...core import Band, StateSpace
from ._blocks import BlockForm, Mode, block_form, count_states, same_modes, used_states
from ._descent import descend
from ._problem import OutputGroup, Problem
from ._samples import NODES_PER_PANEL, TINY, Samples, sum_of_squares
from ._variable_projection import LAPACK_BLOCK, Fit

# These trade the time of a search against the chance to miss a better minimum.
_MAX_DESCENTS = 300
_REMOVALS = 2  # how many of the cheapest removals are tried in each swap
_REAL_SWAPS = 3  # real poles that are swapped for another
_LOOK_AHEAD = 4  # a trial's cost is extrapolated this many steps ahead, at its present rate of decrease
_FAR_WORSE = 3  # the trial is given up if that is still this many times the cost to beat

_IMPROVEMENT = 0.998  # a swap counts if it lowers the cost by this factor, and so the error by 0.1%
_SAME_COST = 1e-3  # two minima whose costs are this near are taken to be the same
NEARLY_EXACT = 100  # times a fit's `floor`: below this cost, an improvement may be only rounding
_POOR_FIT = 0.02  # times `Samples.total`, which is a relative error of 14%

# The candidate poles. Each needs to be only near enough for a descent to take over.
_CENTRES = 16  # frequencies across the band
_BROAD, _NARROW, _SHARP = 0.3, 0.05, 0.005  # damping ratios: two within the band, and one beside it
_DISTANCES = np.array([0.02, 0.1, 0.3, 1, 3])  # from an interval of the band, in units of its width
_MAX_INTERVALS = 6  # at most this many of the band's intervals get candidates beside them
_REAL_POLES = 12  # spaced logarithmically, from below the band to far above it
_NEGATIVE_POLES = (-0.5, -0.9)  # in z, where they are the image of no real pole in s
_MAX_OWN_POLES = 60  # poles of G itself
_MAX_SUMMITS = 40  # poles at local maxima of the sampled gain, if G's poles are not known
_SAME_SHAPE = 0.9  # the cosine between two candidates' responses above which only the better one is tried

_BATCH = 2**15  # candidates times rows that are worked on at once; so many fit the processor's cache
_RIDGE = 1e-12  # keeps the design matrix at full rank when two modes coincide


class Search:
    """Fits with `order` free states on one problem, and swaps of their modes.

    A structure may have room for only `max_pairs` complex pairs.
    """

    def __init__(
        self, problem: Problem, order: int, max_pairs: int | None = None, max_descents: int = _MAX_DESCENTS
    ) -> None:
        self.problem = problem
        self.order = order
        self.max_pairs = max_pairs
        self._descents_left = max_descents
        self._searched_costs: list[float] = []

    def fit(self, modes: list[Mode]) -> Fit:
        """The best model with these modes."""
        if not modes:  # all poles are kept
            return Fit(self.problem, BlockForm.empty(self.problem.ninputs))
        return Fit.at(self.problem, block_form(modes, self.max_pairs))

    def fit_like(self, model: StateSpace) -> Fit:
        """The best model with this model's modes, completed to the order."""
        return self.fit(self.completed(self.problem.modes_of(model)))

    def completed(self, modes: list[Mode]) -> list[Mode]:
        """Add the best candidate modes, one at a time, until there are `order` states."""
        while count_states(modes) < self.order:
            room_for_pair = self.order - count_states(modes) >= 2
            addition = self._best_pairs(modes, count=1) if room_for_pair else []
            if not addition:
                addition = self._best_reals(modes, count=1)
            modes = modes + addition
        return modes

    def improve(
        self, fit: Fit, report: Callable[[Fit], None] | None = None, *, confirmed: bool = False
    ) -> Fit:
        """Take the first swap that helps, again and again, and `report` each better minimum.

        `confirmed` says that several starts have reached this minimum. Such a minimum is seldom improved, and
        if it is, then by one of the first swaps. So only those are tried.
        """
        if self.order <= 2 and fit.cost >= _POOR_FIT * fit.samples.total:
            confirmed = False  # all starts may have put their single block on the wrong peak
        while self._is_worth_searching(fit):
            self._searched_costs.append(fit.cost)
            for trial in self._trials(fit, confirmed):
                if trial.cost < _IMPROVEMENT * fit.cost:
                    fit = descend(trial, max_steps=40, tolerance=1e-4).point
                    if report is not None:
                        report(fit)
                    confirmed = False
                    break
        return fit

    def _is_worth_searching(self, fit: Fit) -> bool:
        searched_before = np.isclose(fit.cost, self._searched_costs, rtol=_SAME_COST, atol=0).any()
        return self._descents_left > 0 and fit.cost > NEARLY_EXACT * fit.floor and not searched_before

    def _trials(self, fit: Fit, confirmed: bool) -> Iterator[Fit]:
        """Yield the result of a descent after each swap. Swaps that repeat an earlier one are skipped."""
        modes = fit.blocks.modes()

        def is_hopeless(trial: Fit, pace: float) -> bool:
            if trial.cost * np.exp(-_LOOK_AHEAD * pace) > _FAR_WORSE * fit.cost:
                return True
            return trial.cost > fit.cost and same_modes(trial.blocks.modes(), modes)  # same minimum again

        # First regroup the same modes into new blocks, so that other real poles can join into a pair.
        self._descents_left -= 1
        yield descend(self.fit(modes), max_steps=40, tolerance=3e-4, cost_to_beat=fit.cost).point

        swaps = self._add_then_drop(modes, pairs=1, reals=1) if confirmed else self._all_swaps(modes)
        tried = [modes]
        for swapped in swaps:
            if self._descents_left <= 0:
                return
            if any(same_modes(swapped, other) for other in tried):
                continue
            tried.append(swapped)
            self._descents_left -= 1
            start = self.fit(swapped)
            yield descend(
                start, max_steps=40, tolerance=3e-4, cost_to_beat=fit.cost, give_up=is_hopeless
            ).point

    def _all_swaps(self, modes: list[Mode]) -> Iterator[list[Mode]]:
        """The modes after each swap, the most promising swap first."""
        # Here and below, more candidates cost more descents, and fewer may miss a better minimum.
        yield from self._add_then_drop(modes, pairs=4, reals=2)
        yield from self._swap_a_real_pole(modes)
        yield from self._drop_then_add(modes)

    def _add_then_drop(self, modes: list[Mode], *, pairs: int, reals: int) -> Iterator[list[Mode]]:
        """Add one of the best candidates, descend briefly, and drop the modes that matter least."""
        if self.order <= 2:  # the other swaps then replace the whole model, and are enough
            return
        for new in self._best_pairs(modes, count=pairs) + self._best_reals(modes, count=reals):
            more = self._after_descent([*modes, new], max_steps=8)
            surplus = count_states(more) - self.order
            for fewer in islice(_cheapest_removals(self.problem, more, surplus), _REMOVALS):
                yield self.completed(fewer)

    def _swap_a_real_pole(self, modes: list[Mode]) -> Iterator[list[Mode]]:
        """Replace a real pole by the best real candidate."""
        reals = [k for k, mode in enumerate(modes) if mode.states == 1]
        for k in reals[:_REAL_SWAPS]:
            yield self.completed(modes[:k] + modes[k + 1 :])

    def _drop_then_add(self, modes: list[Mode]) -> Iterator[list[Mode]]:
        """Drop the modes that matter least, descend briefly, and add one of the best candidates."""
        for fewer in islice(_cheapest_removals(self.problem, modes, min(self.order, 2)), _REMOVALS):
            if fewer:
                fewer = self._after_descent(fewer, max_steps=5)
            pairs = []
            if self.order > 1:
                pairs = self._best_pairs(fewer, count=2 if fewer else 3)
            reals = self._best_reals(fewer, count=1 if pairs else 3)
            for new in pairs + reals:
                yield self.completed([*fewer, new])

    def _after_descent(self, modes: list[Mode], *, max_steps: int) -> list[Mode]:
        """The modes once they have had a few steps to adapt to each other."""
        self._descents_left -= 1
        return descend(self.fit(modes), max_steps=max_steps, tolerance=5e-3).point.blocks.modes()

    def _best_pairs(self, modes: list[Mode], *, count: int) -> list[Mode]:
        if self.max_pairs == 0:
            return []
        return _best_additions(self.problem, modes, self._candidates[self._candidates.imag > 0], count)

    def _best_reals(self, modes: list[Mode], *, count: int) -> list[Mode]:
        return _best_additions(self.problem, modes, self._candidates[self._candidates.imag == 0], count)

    @lazy
    def _candidates(self) -> Array:
        return _candidate_poles(self.problem)


# Where a new pole might help


def _candidate_poles(problem: Problem) -> Array:
    """In σ: G's own poles, a grid on and around the band, and the sharp poles that a measurement shows."""
    samples = problem.samples
    bound = samples.decay_bound
    G = samples.target.source
    own = _strongest_poles(G, samples) if G.dense else _poles_at_local_maxima(problem)
    shown = () if bound is None else bound.sharp_poles
    sigma = problem.plane.allowed(np.concatenate([own, _grid_of_poles(samples), shown]))
    if bound is not None:
        sigma = np.minimum(sigma.real, -problem.least_damping(sigma.imag) / 2) + 1j * sigma.imag
    return np.append(sigma, -sigma.conj()) if problem.plane.two_sided else sigma


def _strongest_poles(model: StateSpace, samples: Samples) -> Array:
    """The upper poles of G whose own terms are largest on the band."""
    factors = factors_of(model)
    upper = factors.poles.imag >= 0
    poles = factors.poles[upper]
    residues = (np.linalg.norm(factors.B, axis=1) * np.linalg.norm(factors.C, axis=0))[upper]
    root_weights, points = samples.root_weights[samples.on_band], samples.points[samples.on_band]
    strengths = residues * [np.linalg.norm(root_weights / (points - pole)) for pole in poles]
    return poles[np.argsort(-strengths)[:_MAX_OWN_POLES]]


def _poles_at_local_maxima(problem: Problem) -> Array:
    """Lightly damped poles at the samples whose gain is furthest above that of both neighbours."""
    samples = problem.samples
    omega, rows = np.unique(samples.omega, return_index=True)
    gain = np.linalg.norm(problem.transformed(samples.response[rows]), axis=(0, 1))
    rises = np.diff(gain)
    heights = np.minimum(rises[:-1], -rises[1:])
    if samples.criterion.relative:
        heights = np.maximum(heights, 0) / (gain[1:-1] + TINY)
    count = min(np.count_nonzero(heights > 0), _MAX_SUMMITS)
    summits = 1 + np.argsort(-heights)[:count]
    spacing = (omega[summits + 1] - omega[summits - 1]) / 2
    poles = 1j * omega[summits] - spacing
    dt = samples.target.dt
    return poles if dt is None else np.exp(poles * dt)


def _grid_of_poles(samples: Samples) -> Array:
    """Broad peaks across the band, sharp ones just outside it, and real poles from below to far above it."""
    band, dt = samples.target.band, samples.target.dt
    omega = np.sort(samples.omega[samples.on_band & (samples.omega > 0)])
    if band.high == np.inf:  # the last panel's nodes are far out
        omega = omega[:-NODES_PER_PANEL]
    # Split the nodes into groups of equal size, and take the middle node of each.
    middles = np.linspace(0, len(omega) - 1, 2 * _CENTRES + 1).astype(int)[1::2]
    centres = omega[np.unique(middles)]

    beside = []
    for low, high in _most_isolated_intervals(band):
        distances = (min(high, 2 * centres[-1]) - low) * _DISTANCES
        beside += [*(high + distances), *(low - distances), low / 2]
    end_of_axis = np.pi / dt if dt else np.inf
    outside = np.array([frequency for frequency in beside if 0 < frequency < end_of_axis])

    real = -np.geomspace(centres[0] / 10, centres[-1] * 100, _REAL_POLES)
    poles = np.concatenate([centres * (1j - _BROAD), centres * (1j - _NARROW), outside * (1j - _SHARP), real])
    if dt is None:
        return poles
    return np.append(axis_points(-1j * poles, dt), _NEGATIVE_POLES)  # z = exp(s·dt)


def _most_isolated_intervals(band: Band) -> list[tuple[float, float]]:
    """The intervals with the most room beside them: the first, the last, and those at the widest gaps."""
    edges = np.array(band.intervals)
    gaps = np.concatenate([[np.inf], edges[1:, 0] - edges[:-1, 1], [np.inf]])
    room = np.maximum(gaps[:-1], gaps[1:])
    chosen = np.argsort(-room, kind="stable")[:_MAX_INTERVALS]
    return [band.intervals[k] for k in np.sort(chosen)]


# Which mode to add or to drop, with all poles held still


class _Projection(NamedTuple):
    """The best fit to one group of outputs: an orthonormal basis of its design matrix, and its residual."""

    basis: Array
    residual: Array


class _Scores(NamedTuple):
    """The effect of adding each of several candidate poles."""

    gains: Array  # the fall of the cost
    directions: Array  # the best direction of the inputs
    shapes: Array  # 1/(σ − pole) on the samples, with their weights


def _best_additions(problem: Problem, modes: list[Mode], poles: Array, count: int) -> list[Mode]:
    """The `count` candidates that explain most of the residual of these modes, no two of them alike.

    The candidate poles are either all real or all complex.
    """
    if len(poles) == 0:
        return []
    projections = [_projection(problem, group, modes) for group in problem.groups]
    size = max(1, _BATCH // len(projections[0].basis))
    batches = [_scores(problem, poles[k : k + size], projections) for k in range(0, len(poles), size)]
    gains, directions, shapes = (np.concatenate(parts) for parts in zip(*batches, strict=True))

    shapes /= np.sqrt(np.vecdot(shapes, shapes).real)[:, None]
    chosen: list[int] = []
    for k in np.argsort(-gains):
        if not (abs(shapes[chosen] @ shapes[k].conj()) > _SAME_SHAPE).any():
            chosen.append(k)
        if len(chosen) == count:
            break
    return [Mode(poles[k], directions[k]) for k in chosen]


def _scores(problem: Problem, poles: Array, projections: list[_Projection]) -> _Scores:
    states = 2 if poles[0].imag else 1
    shapes, rows = _pole_responses(problem, poles)
    if problem.ninputs == 1:
        directions = np.ones((len(poles), 1))
    else:
        directions = _best_directions(problem, shapes, projections, real=states == 1)
        rows = _driven(rows, directions)
    gains = [
        _explained(_with_channel_scales(rows[:, :states], group), projection)
        for group, projection in zip(problem.groups, projections, strict=True)
    ]
    return _Scores(np.sum(gains, axis=0), directions, shapes)


def _best_directions(problem: Problem, shapes: Array, projections: list[_Projection], *, real: bool) -> Array:
    """Each candidate's input direction: the leading right singular vector of its best-fitting residue."""
    outputs, inputs, points = problem.values.shape
    residual = np.vstack([projection.residual for projection in projections])
    residual = residual.view(complex).reshape(outputs, inputs, points)
    overlap = shapes.conj() @ (residual * problem.channel_scales).reshape(-1, points).T
    overlap = overlap.reshape(-1, outputs, inputs)
    if problem.samples.channel_factors is not None:  # each channel's own best residue, with its weight
        sizes = abs(shapes) ** 2 @ np.reshape(problem.channel_scales, (-1, points)).T ** 2
        sizes = sizes.reshape(overlap.shape)
        overlap /= np.sqrt(sizes * sizes.mean(axis=1, keepdims=True)) + TINY
    return np.linalg.svd(overlap.real if real else overlap, full_matrices=False).Vh[:, 0]


def _explained(rows: Array, projection: _Projection) -> Array:
    """How much of the residual r each candidate's rows X explain: (X r)ᵀ (X Xᵀ)⁻¹ (X r)."""
    basis, residual = projection
    count, states, _ = rows.shape
    sizes = np.vecdot(rows, rows).sum(axis=1)
    # Only the part of X counts that the present modes do not span.
    rows = rows.reshape(count * states, -1)
    rows = (rows - rows @ basis @ basis.T).reshape(count, states, -1)
    gram = np.vecdot(rows[:, :, None], rows[:, None])
    # Keep X Xᵀ invertible: that part may be only rounding, and a pair's two rows may be parallel.
    gram += (1e-22 * sizes[:, None, None] + TINY) * np.eye(states)
    gram += 1e-14 * gram * np.eye(states)
    overlap = (rows.reshape(-1, len(basis)) @ residual.T).reshape(count, states, -1)
    return (overlap * np.linalg.solve(gram, overlap)).sum(axis=(1, 2))


def _cheapest_removals(problem: Problem, modes: list[Mode], states: int) -> Iterator[list[Mode]]:
    """Yield the remaining modes for each way to drop at least `states` states, the cheapest way first."""
    if states <= 0:
        yield modes
        return
    choices: list[tuple[int, ...]] = [(k,) for k, mode in enumerate(modes) if mode.states >= states]
    if states == 2:
        reals = [k for k, mode in enumerate(modes) if mode.states == 1]
        choices += combinations(reals, 2)

    losses = np.zeros(len(choices))
    for group in problem.groups:
        design, owners = _design(problem, group, modes)
        # With designᵀ = Q R, dropping a set of rows raises the cost by the squared norm of Qᵀ values,
        # projected on the span of the same rows of R⁻¹.
        Q, R = np.linalg.qr(np.vstack([design.T, _RIDGE * np.eye(len(design))]))
        R_inverse = np.linalg.inv(R)
        projected = Q[: design.shape[1]].T @ _real_values(group).T
        for k, choice in enumerate(choices):
            dropped = (owners == choice[0]) | (owners == choice[-1])
            losses[k] += sum_of_squares(_orthonormal_basis(R_inverse[dropped]).T @ projected)
    for best in np.argsort(losses, kind="stable"):
        yield [mode for k, mode in enumerate(modes) if k not in choices[best]]


def _projection(problem: Problem, group: OutputGroup, modes: list[Mode]) -> _Projection:
    design, _ = _design(problem, group, modes)
    basis = _orthonormal_basis(design)
    values = _real_values(group)
    return _Projection(basis, residual=values - values @ basis @ basis.T)


def _design(problem: Problem, group: OutputGroup, modes: list[Mode]) -> tuple[Array, Array]:
    """The design matrix, and the index of the mode that each of its rows belongs to (−1 for a fixed term).

    The rows have the norm 1. Their linear combinations are the responses of all models with these modes.
    """
    _, inputs, points = problem.values.shape
    functions, selection = problem.fixed
    design = (selection @ functions.view(float)).reshape(len(selection), 2 * inputs * points)
    owners = np.full(len(selection), -1)
    if modes:
        poles = np.array([mode.pole for mode in modes])
        directions = np.array([mode.direction for mode in modes])
        used = used_states(poles)
        _, rows = _pole_responses(problem, poles)
        design = np.vstack([_driven(rows, directions)[used], design])
        owners = np.append(np.nonzero(used)[0], owners)
    design = _with_channel_scales(design, group)
    return design / (np.linalg.norm(design, axis=1, keepdims=True) + TINY), owners


def _pole_responses(problem: Problem, poles: Array) -> tuple[Array, Array]:
    """The weighted 1/(σ − pole), and the responses of its two real states, of shape (poles, 2, 2·points)."""
    upper = problem.gain / (problem.sigma - poles[:, None])
    lower = problem.gain / (problem.sigma - poles.conj()[:, None])
    states = np.concatenate([upper + lower, 1j * (upper - lower)], axis=1)
    return upper, states.view(float).reshape(len(poles), 2, 2 * len(problem.sigma))


def _driven(rows: Array, directions: Array) -> Array:
    """Each pole's two real states when driven in its direction, with shape (poles, 2, inputs·2·points)."""
    mixture = np.concatenate([directions + 0j, 1j * directions], axis=1).view(float)
    return (mixture.reshape(len(rows), -1, 2) @ rows).reshape(len(rows), 2, -1)


def _with_channel_scales(rows: Array, group: OutputGroup) -> Array:
    return rows if group.scales is None else rows * np.repeat(group.scales.ravel(), 2)


def _real_values(group: OutputGroup) -> Array:
    """The values as one real row for each output."""
    return group.values.view(float).reshape(len(group.values), -1)


def _orthonormal_basis(rows: Array) -> Array:
    """Orthonormal columns that span these rows."""
    if len(rows) == 0:
        return rows.T
    qr, tau, _, _ = lapack.dgeqrf(rows.T, lwork=LAPACK_BLOCK * len(rows))
    Q, _, _ = lapack.dorgqr(qr[:, : len(tau)], tau, lwork=LAPACK_BLOCK * len(rows))
    return Q

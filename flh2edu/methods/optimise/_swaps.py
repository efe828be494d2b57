"""Which mode a reduced model should gain, and which it can best spare, judged with all poles held still."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
from scipy.linalg import lapack

from ..._numerics import Array, axis_points, factors_of
from ...core import Band, Multiplicative, StateSpace
from ._blocks import Mode
from ._problem import Problem, Rows
from ._samples import squared

_BATCH = 2**15  # candidates times rows that are worked on at once; so many fit the processor's cache
_MOST_INTERVALS = 6  # that get candidates beside them


def wanted(problem: Problem, candidates: Array, modes: list[Mode], states: int, count: int) -> list[Mode]:
    """The candidate modes with so many states that explain most of the residual, no two of them alike."""
    poles = candidates[(candidates.imag > 0) == (states == 2)]
    if len(poles) == 0:
        return []
    fits = [_basis_and_residual(problem, rows, modes) for rows in problem.groups]
    step = max(1, _BATCH // len(fits[0][0]))
    batches = [
        _explained(problem, poles[start : start + step], states, fits) for start in range(0, len(poles), step)
    ]
    gains, directions, lags = (
        batches[0] if len(batches) == 1 else map(np.concatenate, zip(*batches, strict=True))
    )

    chosen: list[int] = []
    lags /= np.sqrt(np.vecdot(lags, lags).real)[:, None]
    for k in np.argsort(-gains):
        if not (abs(lags[chosen] @ lags[k].conj()) > 0.9).any():
            chosen.append(k)
            if len(chosen) == count:
                break
    return [Mode(poles[k], directions[k]) for k in chosen]


def _explained(
    problem: Problem, poles: Array, states: int, fits: list[tuple[Array, Array]]
) -> tuple[Array, Array, Array]:
    """For each pole: how much of the residual it explains, its best input direction, and 1/(σ − pole)."""
    outputs, inputs, points = problem.values.shape
    lags, parts = _lags(problem, poles)
    if inputs == 1:
        rows = parts[:, :states]
        directions = np.ones((len(poles), 1))
    else:
        residuals = np.vstack([residual for _, residual in fits]).view(complex).reshape(problem.values.shape)
        overlap = lags.conj() @ (residuals * problem.channel_scales).reshape(-1, points).T
        overlap = overlap.reshape(-1, outputs, inputs)
        if problem.samples.channels is not None:  # each channel's own best residue, with its weight
            sizes = abs(lags) ** 2 @ np.reshape(problem.channel_scales, (-1, points)).T ** 2
            sizes = sizes.reshape(overlap.shape)
            overlap /= np.sqrt(sizes * sizes.mean(axis=1, keepdims=True)) + 1e-300
        directions = np.linalg.svd(overlap if states == 2 else overlap.real, full_matrices=False)[2][:, 0]
        rows = _rows(parts, directions)[:, :states]
    gains = [_gains(_scaled(rows, group), *fit) for group, fit in zip(problem.groups, fits, strict=True)]
    return np.sum(gains, axis=0), directions, lags


def _gains(rows: Array, basis: Array, residual: Array) -> Array:
    """How much of the residual each candidate's rows explain, beyond what the basis does."""
    count, states, _ = rows.shape
    sizes, rows = np.vecdot(rows, rows).sum(axis=1), rows.reshape(count * states, -1)
    rows = (rows - rows @ basis @ basis.T).reshape(count, states, -1)
    gram = np.vecdot(rows[:, :, None], rows[:, None])
    gram += (1e-22 * sizes[:, None, None] + 1e-300) * np.eye(states)
    gram += 1e-14 * gram * np.eye(states)
    explained = (rows.reshape(-1, len(basis)) @ residual.T).reshape(count, states, -1)
    return (explained * np.linalg.solve(gram, explained)).sum(axis=(1, 2))


def without(problem: Problem, modes: list[Mode], states: int) -> Iterator[list[Mode]]:
    """The ways to drop at least so many states, those that are least missed first."""
    if states <= 0:
        yield modes
        return
    reals = [k for k, mode in enumerate(modes) if mode.states == 1]
    choices: list[tuple[int, ...]] = [(k,) for k, mode in enumerate(modes) if mode.states >= states]
    choices += combinations(reals, 2) if states == 2 else []
    losses = np.zeros(len(choices))
    for group in problem.groups:
        rows, owner = _design(problem, group, modes)
        target = group.values.view(float).reshape(len(group.values), -1)
        basis, R = np.linalg.qr(np.vstack([rows.T, 1e-12 * np.eye(len(rows))]))
        # Dropping the rows S costs the part of the target along the rows S of R⁻¹.
        inverse, along = np.linalg.inv(R), basis[: rows.shape[1]].T @ target.T
        for k, choice in enumerate(choices):
            dropped = inverse[(owner == choice[0]) | (owner == choice[-1])]
            losses[k] += squared(_orthonormal(dropped).T @ along)
    for best in np.argsort(losses, kind="stable"):
        yield [mode for k, mode in enumerate(modes) if k not in choices[best]]


def candidate_poles(problem: Problem) -> Array:
    """Where a new pole might help: G's own poles, broad peaks across the band, sharp ones just outside it."""
    samples, target, plane = problem.samples, problem.samples.target, problem.plane
    omega = np.sort(samples.omega[samples.on_band & (samples.omega > 0)])
    omega = omega[:-5] if target.band.high == np.inf else omega  # the last panel's nodes are far out
    centres = omega[np.unique(np.linspace(0, len(omega) - 1, 33).astype(int)[1::2])]
    outside = []
    for low, high in _most_isolated(target.band):
        steps = (min(high, 2 * centres[-1]) - low) * np.array([0.02, 0.1, 0.3, 1, 3])
        outside += [*(high + steps), *(low - steps), low / 2]
    omega = np.array([value for value in outside if 0 < value < np.pi / (target.dt or 1e-300)])
    real = -np.geomspace(centres[0] / 10, centres[-1] * 100, 12)
    poles = np.concatenate([centres * (1j - 0.3), centres * (1j - 0.05), omega * (1j - 0.005), real])
    if target.dt is not None:
        poles = np.append(axis_points(-1j * poles, target.dt), [-0.5, -0.9])

    shown = samples.least_decay.shown if samples.least_decay else ()
    poles = np.concatenate([_own_poles(problem), poles, shown])
    sigma = np.array([mode.pole for mode in plane.allowed(poles, poles)])
    if samples.least_decay is not None:
        sigma = np.minimum(sigma.real, -problem.least_damping(sigma.imag) / 2) + 1j * sigma.imag
    return np.append(sigma, -sigma.conj()) if plane.two_sided else sigma


def _most_isolated(band: Band) -> list[tuple[float, float]]:
    """The intervals with the most room beside them: the first, the last, and those at the widest gaps."""
    edges = np.array(band.intervals)
    gaps = np.concatenate([[np.inf], edges[1:, 0] - edges[:-1, 1], [np.inf]])
    room = np.maximum(gaps[:-1], gaps[1:])
    return [band.intervals[k] for k in np.sort(np.argsort(-room, kind="stable")[:_MOST_INTERVALS])]


def _own_poles(problem: Problem) -> Array:
    """G's strongest poles on the band; where those are not known, sharp ones at the summits of its gain."""
    samples, target = problem.samples, problem.samples.target
    if isinstance(target.source, StateSpace):
        own = factors_of(target.source)
        upper = own.poles.imag >= 0
        poles, strength = (
            own.poles[upper],
            (np.linalg.norm(own.B, axis=1) * np.linalg.norm(own.C, axis=0))[upper],
        )
        roots, points = samples.roots[samples.on_band], samples.points[samples.on_band]
        strength *= [np.linalg.norm(roots / (points - pole)) for pole in poles]
        return poles[np.argsort(-strength)[:60]]
    omega, first = np.unique(samples.omega, return_index=True)
    gain = np.linalg.norm(problem.turned(samples.response[first]), axis=(0, 1))
    height = np.minimum(np.diff(gain)[:-1], -np.diff(gain)[1:])
    if isinstance(samples.criterion, Multiplicative):
        height = np.maximum(height, 0) / (gain[1:-1] + 1e-300)
    k = 1 + np.argsort(-height)[: min(np.count_nonzero(height > 0), 40)]
    poles = 1j * omega[k] - (omega[k + 1] - omega[k - 1]) / 2
    return poles if target.dt is None else np.exp(poles * target.dt)


def _lags(problem: Problem, poles: Array) -> tuple[Array, Array]:
    """1/(σ − pole) on the samples, and its two real states, with shape (poles, 2, 2·points)."""
    upper, lower = (problem.gain / (problem.sigma - pole[:, None]) for pole in (poles, poles.conj()))
    parts = np.concatenate([upper + lower, 1j * (upper - lower)], axis=1)
    return upper, parts.view(float).reshape(len(poles), 2, 2 * len(problem.sigma))


def _rows(parts: Array, directions: Array) -> Array:
    """The two real states when driven in these directions, with shape (modes, 2, inputs·2·points)."""
    mix = np.concatenate([directions + 0j, 1j * directions], axis=1).view(float)
    return (mix.reshape(len(parts), -1, 2) @ parts).reshape(len(parts), 2, -1)


def _scaled(rows: Array, group: Rows) -> Array:
    """Rows over all inputs and samples, with the factors of this group's channels."""
    return rows if group.scales is None else rows * np.repeat(group.scales.ravel(), 2)


def _design(problem: Problem, group: Rows, modes: list[Mode]) -> tuple[Array, Array]:
    """Rows of length 1 that span all models with these modes, and each row's mode (−1 if it is fixed)."""
    _, inputs, points = problem.values.shape
    rows, owner = [np.zeros((0, 2 * inputs * points))], []
    if modes:
        poles, directions = map(np.array, zip(*modes, strict=True))
        used = np.arange(2) <= (poles.imag != 0)[:, None]
        rows, owner = [_rows(_lags(problem, poles)[1], directions)[used]], np.nonzero(used)[0].tolist()
    functions, choice = problem.fixed
    rows.append((choice @ functions.view(float)).reshape(len(choice), 2 * inputs * points))
    owner += [-1] * len(choice)
    design = _scaled(np.vstack(rows), group)
    return design / (np.linalg.norm(design, axis=1, keepdims=True) + 1e-300), np.array(owner)


def _orthonormal(rows: Array) -> Array:
    """Columns that span these rows."""
    if len(rows) == 0:
        return rows.T
    qr, tau, _, _ = lapack.dgeqrf(rows.T, lwork=32 * len(rows))
    return lapack.dorgqr(qr[:, : len(tau)], tau, lwork=32 * len(rows))[0]


def _basis_and_residual(problem: Problem, group: Rows, modes: list[Mode]) -> tuple[Array, Array]:
    basis = _orthonormal(_design(problem, group, modes)[0])
    target = group.values.view(float).reshape(len(group.values), -1)
    return basis, target - target @ basis @ basis.T

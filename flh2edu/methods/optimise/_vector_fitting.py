"""A start: vector fitting (Gustavsen and Semlyen, 1999; Gustavsen, 2006), with the criterion's weights.

With the poles p held still, fit n(σ) ≈ G(σ) d(σ), where n and d are both sums of the fractions 1/(σ − p).
That is a linear problem. The poles cancel in G ≈ n/d, so the zeros of d are better poles.
"""

import numpy as np
from scipy.linalg import lapack

from ..._numerics import Array, checkpoint
from ._blocks import Mode
from ._problem import Problem

_ROUNDS = 8  # a descent does the rest
_FIRST_DAMPING = 0.02


def vector_fit(problem: Problem, order: int) -> list[Mode]:
    """Modes with so many states in all. With several inputs, each is driven as its largest residue is."""
    outputs, inputs, points = problem.values.shape
    weights = np.broadcast_to(problem.samples.roots * problem.channel_scales, problem.values.shape)
    weights, values = weights.reshape(-1, points), problem.values.reshape(-1, points)
    constant = np.ones((int(problem.free_D or problem.plane.dt is not None), points))
    known = np.concatenate([constant, problem.kept_states[:, 0]])

    heights = abs(problem.sigma[problem.samples.on_band])
    pairs = np.quantile(heights, (np.arange(order // 2) + 0.5) / max(order // 2, 1))
    poles = np.concatenate([pairs * (1j - _FIRST_DAMPING), np.full(order % 2, -np.median(heights))])
    for _ in range(_ROUNDS):
        checkpoint()
        zeros = _zeros_of_d(poles, problem.sigma, known, weights, values)
        if not np.isfinite(zeros).all():
            break
        poles = problem.plane.within_bounds(zeros[zeros.imag >= 0] + 0j)
    if inputs == 1:
        return [Mode(pole, np.ones(1)) for pole in poles]

    fractions = np.concatenate([_fractions(poles, problem.sigma), known])
    numerators = np.array(
        [_solve((fractions * w).view(float), v.view(float)) for w, v in zip(weights, values, strict=True)]
    )
    modes, column = [], 0
    for pole in poles:
        residue = numerators[:, column] + (1j * numerators[:, column + 1] if pole.imag else 0)
        modes.append(Mode(pole, np.linalg.svd(residue.reshape(outputs, inputs))[2][0]))
        column += modes[-1].states
    return modes


def _fractions(poles: Array, sigma: Array) -> Array:
    """One function with real coefficients for a real pole, and two for a pair."""
    upper, lower = 1 / (sigma - poles[:, None]), 1 / (sigma - poles.conj()[:, None])
    both = np.stack([np.where(poles.imag[:, None], upper + lower, upper), 1j * (upper - lower)], axis=1)
    return both[np.arange(2) <= (poles.imag != 0)[:, None]]


def _zeros_of_d(poles: Array, sigma: Array, known: Array, weights: Array, values: Array) -> Array:
    fractions = _fractions(poles, sigma)
    numerator, denominator = np.concatenate([fractions, known]), np.vstack([fractions, np.ones(len(sigma))])
    # The QR factorisation removes each channel's own n. Its last rows say what is left for d.
    rows = []
    for weight, value in zip(weights, values, strict=True):
        columns = np.concatenate([numerator * weight, denominator * value]).view(float).T
        R = np.triu(lapack.dgeqrf(columns, overwrite_a=True)[0][: columns.shape[1]])
        rows.append(R[len(numerator) :, len(numerator) :])
    # d = 0 would fit too, so one more row holds its mean at 1.
    size = np.linalg.norm(values)
    system = np.vstack([*rows, size * denominator.real.mean(axis=1)])
    *c, constant = _solve(system.T, size * np.eye(len(system))[-1])

    A, b, state = np.zeros((len(c), len(c))), np.zeros(len(c)), 0
    for pole in poles:
        count = 2 if pole.imag else 1
        block = np.array([[pole.real, pole.imag], [-pole.imag, pole.real]])
        A[state : state + count, state : state + count] = block[:count, :count]
        b[state] = count
        state += count
    A -= np.outer(b, c) / np.copysign(max(abs(constant), 1e-8), constant)
    return np.linalg.eigvals(A) if np.isfinite(A).all() else A.ravel()


def _solve(functions: Array, values: Array) -> Array:
    """The coefficients that bring the rows of `functions` nearest to the values, whatever their sizes."""
    sizes = np.linalg.norm(functions, axis=1) + 1e-300
    return np.linalg.lstsq(functions.T / sizes, values)[0] / sizes

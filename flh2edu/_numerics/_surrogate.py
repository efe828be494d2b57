"""A small model that has a large sparse one's response on a band, from a few LU factorisations.

The solutions of P(iω) X = B and of its transpose span the states that matter near ω. Projected on them,
the model is exact there. Each further ω is where the last two surrogates differ most.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg

from ._factors import Factors, factorize
from ._pencil import Pencil, Solution
from ._quadrature import graded_panels, nodes_and_weights
from ._running import one_thread
from ._sparse_scaling import symmetric_scale
from ._system import Array, Intervals

MOST_SURROGATE_STATES = 600  # for a structure, degrees of freedom
_UNDAMPED = 1e-10  # a damping ratio that is only rounding
_BESIDE = 1e-7  # a step away from an undamped pole, as a share of the band's upper edge
_FAINT = 1e-11  # so small a relative residue shows only within rounding of the pole itself


class Projection:
    """A pencil projected on a basis that grows. A structure's M, D and K keep their symmetry.

    It is most accurate at frequencies of about the size of the shift. The basis is W = diag(scale) V with an
    orthonormal V, where the scale makes the states count alike at that frequency.
    """

    def __init__(self, pencil: Pencil, shift: float) -> None:
        self._pencil, self._shift = pencil, shift
        sizes = sum(shift**power * abs(term) for power, term in enumerate(pencil.terms))
        self._scale = symmetric_scale(sizes)[:, None]
        self._V = pencil.B[:, :0]
        self._terms = [np.zeros((0, 0)) for _ in pencil.terms]

    @property
    def size(self) -> int:
        return self._V.shape[1]

    def extend(self, directions: Array) -> int:
        """Add what is new in these directions, and say how many columns that took."""
        V, new = self._V, _beyond(self._V, directions / self._scale)
        for power, term in enumerate(self._pencil.terms):
            right, left = (self._scale * (matrix @ (self._scale * new)) for matrix in (term, term.T))
            self._terms[power] = np.block([[self._terms[power], V.T @ right], [left.T @ V, new.T @ right]])
        self._V = np.hstack([V, new])
        return new.shape[1]

    def surrogate(self) -> "Surrogate":
        """The projected model."""
        W, shift = self._scale * self._V, self._shift
        B, C, Cv = W.T @ self._pencil.B, self._pencil.C @ W, self._pencil.Cv @ W
        if self._pencil.degree == 1:
            return Surrogate(self._terms[1], -self._terms[0], B, C, shift)
        # The states are q and q'/shift, which are of like size.
        K, damping, M = self._terms
        identity = np.eye(len(K))
        E = scipy.linalg.block_diag(identity / shift, shift * M)
        A = np.block([[0 * K, identity], [-K, -shift * damping]])
        return Surrogate(E, A, np.vstack([0 * B, B]), np.hstack([C, shift * Cv]), shift)


class Surrogate:
    """A small model E x' = A x + B u, y = C x, as C (I + (s − σ) M)⁻¹ B. That form needs no inverse of E."""

    def __init__(self, E: Array, A: Array, B: Array, C: Array, shift: float) -> None:
        M, B = np.hsplit(np.linalg.solve(shift * E - A, np.hstack([E, B])), [len(A)])
        if np.iscomplexobj(M):
            T, U = scipy.linalg.schur(-M)
            self._factors = Factors(T, U.conj().T @ B, C @ U, U, U.conj().T, np.empty(0))
        else:
            self._factors = factorize(-M, B, C)
        self._shift = shift
        inverses = self._factors.poles
        self.poles = shift + 1 / inverses[abs(inverses) * shift > 1e-12]

    def __call__(self, omega: Array) -> Array:
        z = 1 / (1j * omega - self._shift)
        return z[:, None, None] * self._factors.response(z)[0]


class Approximation(NamedTuple):
    """A surrogate, and what is known of it on a band."""

    surrogate: Surrogate
    poles: Array  # all but those on the axis within the band
    undamped: Array  # the frequencies of the poles on the axis within the band that the response shows
    miss: float  # the relative error with which its forerunners foretold frequencies new to them


@one_thread()
def approximate(
    pencil: Pencil, band: Intervals, tolerance: float, solve: Callable[[float], Solution]
) -> Approximation:
    """A surrogate within the tolerance, unless the states run out or only rounding is left."""
    edges = [edge for interval in band for edge in interval]
    low, high = edges[0], edges[-1]
    reach = min(np.log2(high / low) / 4, 0.5) if low else 0.5
    shift = np.sqrt(max(low, high / 1e4) * high)
    first, frequency = (_round_frequency(edge, reach) for edge in (low, high))
    projection = Projection(pencil, shift)
    projection.extend(solve(first).directions)
    last = projection.surrogate()
    used, misses, typical = [first], [np.inf, np.inf], 1.0
    while True:
        used.append(frequency)
        value, directions = solve(frequency)
        if len(used) > 2:
            misses.append(_size(value - last(np.array([frequency]))[0]) / (max(typical, _size(value)) or 1))
        added = projection.extend(directions)
        model = projection.surrogate()

        on_axis = _on_axis_within(model.poles, band)
        poles = model.poles[~on_axis]
        omega, weights = map(np.ravel, nodes_and_weights(graded_panels(band, poles, None, 2), 3, None))
        values = model(omega)
        typical = np.sqrt(weights @ _size(values) ** 2 / weights.sum())
        changes = _size(values - last(omega)) / np.maximum(_size(values), typical or 1)
        miss = max(*misses[-2:], np.sqrt(weights @ changes**2 / weights.sum()))

        # A projection of an undamped structure has false poles between the true ones. Only a true one stays
        # where it is after a solve right beside it.
        undamped = _showing(model, abs(model.poles[on_axis].imag), typical, high)
        confirmed = abs(undamped[:, None] - used).min(axis=1) <= 2 * _BESIDE * high
        stalled = added == 0 and len(used) > 4
        converged = miss <= tolerance or stalled
        if confirmed.any():
            return Approximation(model, poles, undamped[confirmed], float(miss))
        if (converged and len(undamped) == 0) or projection.size > MOST_SURROGATE_STATES:
            return Approximation(model, poles, undamped, float(misses[-1] if stalled else miss))

        if converged:
            frequency = float(undamped.min() + _BESIDE * high)
        else:
            distances = abs(np.log2(omega[:, None] / [edge for edge in used if edge])).min(axis=1)
            worst = np.argmax((changes + 1e-15) * np.minimum(distances / reach, 1))
            frequency = _round_frequency(omega[worst], min(distances[worst] / 3, reach))
        last = model


def _on_axis_within(poles: Array, band: Intervals) -> Array:
    """Which poles are undamped, with a frequency in the band."""
    omega, highest = abs(poles.imag), max(high for _, high in band)
    inside = np.any([(low <= omega) & (omega <= high) for low, high in band], axis=0)
    return inside & (abs(poles.real) <= _UNDAMPED * np.maximum(abs(poles), highest / 100))


def _showing(model: Surrogate, omega: Array, typical: float, high: float) -> Array:
    """Those of these undamped poles' frequencies at which the response has more than a faint residue."""
    step = _BESIDE * high
    near, far = (h * (model(omega + h) - model(omega - h)) / 2 for h in (step, 2 * step))
    residues = _size(4 * near - far) / 3  # the slope of the other modes cancels
    return omega[~(residues <= _FAINT * typical * high)]


def _round_frequency(omega: float, reach: float) -> float:
    """A frequency within `reach` octaves, from a fixed lattice: a nearby band then asks for the same ones."""
    step = 2 ** np.floor(np.log2(2 * reach + 1e-15))
    return float(2 ** (step * np.round(np.log2(omega) / step))) if omega else 0.0


def _beyond(V: Array, columns: Array) -> Array:
    """An orthonormal basis of what the columns add to V's."""
    sizes = np.linalg.norm(columns, axis=0)
    new = columns[:, sizes > 0] / sizes[sizes > 0]
    if new.size == 0:
        return new
    U, sizes, _ = np.linalg.svd(new - V @ (V.T @ new), full_matrices=False)
    U = U[:, sizes > 1e-11]
    if V.size == 0 or U.size == 0:
        return U
    U = U - V @ (V.T @ U)  # the small parts carry the rounding of the large ones
    return U @ np.linalg.inv(np.linalg.cholesky(U.T @ U).T)


def _size(values: Array) -> Any:
    return np.linalg.norm(values, axis=(-2, -1))

"""A surrogate: a small model that has a large sparse model's response on a band, from a few LUs.

The solutions of P(iω) X = B and of P(iω)ᵀ X = Cᵀ span the states that matter near ω. Projected on them, the
model is exact at ω. The next ω is chosen where the last two surrogates differ most.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg

from ._factors import factorize, schur_factors
from ._pencil import Pencil, Solution
from ._quadrature import graded_panels, nodes_and_weights
from ._running import one_thread
from ._system import Array, Intervals, Sparse

MOST_SURROGATE_STATES = 600  # or degrees of freedom; each step factors a dense matrix of this size

_WIDEST_RATIO = 1e4  # the shift is √(low·high), where low is first raised to at least high over this
_MOST_REACH = 0.5  # octaves by which a frequency may be moved to one that other bands share
_RHO = 2  # two surrogates are compared on a coarse rule, which need only show where they differ
_NODES = 3  # on each panel of that rule
_LEAST_SOLVES = 5  # before this many solves, one that adds no direction does not end the search
_LEAST_CHANGE = 1e-15  # added to all changes; if all are 0, a frequency far from earlier solves is chosen

_UNDAMPED = 1e-10  # a smaller damping ratio counts as zero
_SLOW_POLE_RATIO = 100  # a pole's rounding is judged as if its size were at least the band's top over this
_BESIDE = 1e-7  # a step away from an undamped pole, as a share of the band's upper edge
_FAINT = 1e-11  # a pole with a smaller relative residue shows only within rounding of its frequency
_INFINITE = 1e-12  # an eigenvalue of M below this over the shift counts as 0, which is a pole at infinity
_DEPENDENT = 1e-11  # a unit column that is nearer than this to the span of the basis adds nothing to it
_EQUILIBRATION_STEPS = 12  # each about halves the logarithm of the imbalance


class Surrogate:
    """A small model E x' = A x + B u, y = C x. Call it with frequencies to get its response.

    It is held as C (I + (s − σ) M)⁻¹ B, where σ is the shift. That form needs no inverse of E.
    """

    def __init__(self, E: Array, A: Array, B: Array, C: Array, shift: float) -> None:
        # [M, B] ← (σE − A)⁻¹ [E, B]
        M, B = np.hsplit(np.linalg.solve(shift * E - A, np.hstack([E, B])), [len(A)])
        if np.iscomplexobj(M):
            T, U = scipy.linalg.schur(-M)
            self._factors = schur_factors(T, U, B, C)
        else:
            self._factors = factorize(-M, B, C)
        self._shift = shift
        # An eigenvalue of −M is 1/(pole − σ).
        eigenvalues = self._factors.poles
        self.poles = shift + 1 / eigenvalues[abs(eigenvalues) * shift > _INFINITE]

    def __call__(self, omega: Array) -> Array:
        # G = z C (zI + M)⁻¹ B, with z = 1/(s − σ)
        z = 1 / (1j * omega - self._shift)
        return z[:, None, None] * self._factors.response(z).values


class Projection:
    """A pencil projected on a basis that grows. A structure's M, D and K keep their symmetry.

    It is most accurate at frequencies of about the size of the shift. The basis is W = diag(scale) V with an
    orthonormal V, where the scale makes the states count alike at that frequency.
    """

    def __init__(self, pencil: Pencil, shift: float) -> None:
        self._pencil = pencil
        self._shift = shift
        sizes = sum(shift**power * abs(term) for power, term in enumerate(pencil.terms))
        self._scale = _symmetric_scale(sizes)[:, None]
        self._V = pencil.B[:, :0]
        self._terms = [np.zeros((0, 0)) for _ in pencil.terms]

    @property
    def size(self) -> int:
        """The number of columns of the basis."""
        return self._V.shape[1]

    def extend(self, directions: Array) -> int:
        """Add these directions to the basis, and return the number of columns that were new."""
        V, scale = self._V, self._scale
        new = _orthonormal_extension(V, directions / scale)
        for power, term in enumerate(self._pencil.terms):
            right = scale * (term @ (scale * new))
            left = scale * (term.T @ (scale * new))
            self._terms[power] = np.block([[self._terms[power], V.T @ right], [left.T @ V, new.T @ right]])
        self._V = np.hstack([V, new])
        return new.shape[1]

    def surrogate(self) -> Surrogate:
        """The projected model."""
        shift = self._shift
        W = self._scale * self._V
        B, C, Cv = W.T @ self._pencil.B, self._pencil.C @ W, self._pencil.Cv @ W
        if self._pencil.degree == 1:
            minus_A, E = self._terms
            return Surrogate(E, -minus_A, B, C, shift)
        # The states are q and q'/shift, which are of like size.
        K, damping, M = self._terms
        identity = np.eye(len(K))
        E = scipy.linalg.block_diag(identity / shift, shift * M)
        A = np.block([[0 * K, identity], [-K, -shift * damping]])
        return Surrogate(E, A, np.vstack([0 * B, B]), np.hstack([C, shift * Cv]), shift)


def _symmetric_scale(sizes: Sparse) -> Array:
    """Powers of two for both rows and columns, which bring their sums near 1 (Sinkhorn and Ruiz)."""
    scale = np.ones(sizes.shape[0])
    for _ in range(_EQUILIBRATION_STEPS):
        sums = scale * (sizes @ scale + sizes.T @ scale) / 2
        scale /= np.sqrt(np.where(sums > 0, sums, 1))
    return np.exp2(np.round(np.log2(scale)))


def _orthonormal_extension(V: Array, columns: Array) -> Array:
    """An orthonormal basis of what the columns add to V's."""
    lengths = np.linalg.norm(columns, axis=0)
    new = columns[:, lengths > 0] / lengths[lengths > 0]
    if new.size == 0:
        return new
    U, sizes, _ = np.linalg.svd(new - V @ (V.T @ new), full_matrices=False)
    U = U[:, sizes > _DEPENDENT]
    if V.size == 0 or U.size == 0:
        return U
    U = U - V @ (V.T @ U)  # orthogonalise again, as normalising has magnified the rounding errors
    return U @ np.linalg.inv(np.linalg.cholesky(U.T @ U).T)


# Choosing the frequencies


class Approximation(NamedTuple):
    """A surrogate, and what is known of it on a band."""

    surrogate: Surrogate
    poles: Array  # all but those on the axis within the band
    undamped: Array  # the frequencies of the poles on the axis within the band that the response shows
    relative_error: float  # estimated from how well earlier surrogates predicted the next solve


class _Change(NamedTuple):
    """How a surrogate differs from the one before it, on the nodes of a band."""

    omega: Array
    relative: Array  # at each node: the difference over the gain there, or the rms gain if that is larger
    rms: float  # of `relative`
    rms_gain: float  # of the new surrogate


@one_thread()
def approximate(
    pencil: Pencil, band: Intervals, tolerance: float, solve: Callable[[float], Solution]
) -> Approximation:
    """Build a surrogate whose relative error is within the tolerance.

    The search ends sooner if the surrogate gets too large, a solve adds no direction, or an undamped pole is
    confirmed in the band.
    """
    edges = [edge for interval in band for edge in interval]
    low, high = edges[0], edges[-1]
    reach = min(np.log2(high / low) / 4, _MOST_REACH) if low else _MOST_REACH  # at most a quarter of the band
    projection = Projection(pencil, shift=np.sqrt(max(low, high / _WIDEST_RATIO) * high))

    # Begin with the band's two edges.
    solved_at = [_round_frequency(low, reach)]
    projection.extend(solve(solved_at[0]).directions)
    previous = projection.surrogate()
    frequency = _round_frequency(high, reach)
    misses = [np.inf, np.inf]  # the last two predictions must both be good
    rms_gain = 1.0
    while True:
        solved_at.append(frequency)
        solution = solve(frequency)
        if len(solved_at) > 2:
            predicted = previous(np.array([frequency]))[0]
            gain = max(rms_gain, _norms(solution.value)) or 1
            misses.append(_norms(solution.value - predicted) / gain)
        added = projection.extend(solution.directions)
        model = projection.surrogate()

        on_axis = _undamped_within(model.poles, band)
        poles = model.poles[~on_axis]
        change = _change_between(previous, model, poles, band)
        rms_gain = change.rms_gain
        error = max(*misses[-2:], change.rms)
        stalled = added == 0 and len(solved_at) >= _LEAST_SOLVES
        converged = error <= tolerance or stalled

        # A projection of an undamped structure has false poles between the true ones. A pole is confirmed as
        # true if it stays in place after a solve very close to it.
        undamped = _with_visible_residue(abs(model.poles[on_axis].imag), model, rms_gain, high)
        confirmed = abs(undamped[:, None] - solved_at).min(axis=1) <= 2 * _BESIDE * high
        if confirmed.any():
            return Approximation(model, poles, undamped[confirmed], float(error))
        if (converged and len(undamped) == 0) or projection.size > MOST_SURROGATE_STATES:
            return Approximation(model, poles, undamped, float(misses[-1] if stalled else error))

        if converged:
            frequency = float(undamped.min() + _BESIDE * high)
        else:
            frequency = _next_frequency(change, solved_at, reach)
        previous = model


def _change_between(previous: Surrogate, model: Surrogate, poles: Array, band: Intervals) -> _Change:
    """Compare two surrogates on nodes that resolve these poles of the new one."""
    panels = graded_panels(band, poles, dt=None, rho=_RHO)
    omega, weights = nodes_and_weights(panels, _NODES, dt=None).flattened()
    values = model(omega)
    rms_gain = np.sqrt(weights @ _norms(values) ** 2 / weights.sum())
    relative = _norms(values - previous(omega)) / np.maximum(_norms(values), rms_gain or 1)
    return _Change(omega, relative, np.sqrt(weights @ relative**2 / weights.sum()), rms_gain)


def _next_frequency(change: _Change, solved_at: list[float], reach: float) -> float:
    """The frequency with the largest change. Changes within `reach` octaves of a solve count for less."""
    positive = [frequency for frequency in solved_at if frequency > 0]
    octaves_away = abs(np.log2(change.omega[:, None] / positive)).min(axis=1)
    worst = np.argmax((change.relative + _LEAST_CHANGE) * np.minimum(octaves_away / reach, 1))
    # Rounding by a third of that distance cannot lead back to an earlier solve.
    return _round_frequency(change.omega[worst], min(octaves_away[worst] / 3, reach))


def _round_frequency(omega: float, reach: float) -> float:
    """Round ω by at most `reach` octaves to a fixed grid, so that similar bands can share their solves."""
    if omega == 0:
        return 0.0
    step = 2 ** np.floor(np.log2(2 * reach + 1e-15))  # in octaves, and never 0
    return float(2 ** (step * np.round(np.log2(omega) / step)))


def _undamped_within(poles: Array, band: Intervals) -> Array:
    """For each pole, whether it is undamped and has a frequency in the band."""
    omega = abs(poles.imag)
    inside = np.any([(low <= omega) & (omega <= high) for low, high in band], axis=0)
    upper_edge = max(high for _, high in band)
    return inside & (abs(poles.real) <= _UNDAMPED * np.maximum(abs(poles), upper_edge / _SLOW_POLE_RATIO))


def _with_visible_residue(omega: Array, model: Surrogate, rms_gain: float, high: float) -> Array:
    """Keep the frequencies of those undamped poles whose residue is not negligible."""

    def residue_estimate(h: float) -> Array:
        return h * (model(omega + h) - model(omega - h)) / 2

    # Richardson's extrapolation cancels the slope of the other modes.
    step = _BESIDE * high
    residues = _norms(4 * residue_estimate(step) - residue_estimate(2 * step)) / 3
    faint = residues <= _FAINT * rms_gain * high
    return omega[~faint]


def _norms(values: Array) -> Any:
    """The Frobenius norm of one matrix, or of each in a stack."""
    return np.linalg.norm(values, axis=(-2, -1))

"""A = V T V⁻¹, computed once for a model. With T diagonal or triangular, everything after it is cheap."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from ._cache import lazy, remembered
from ._running import checkpoint, one_thread, patiently
from ._scaling import rescale
from ._system import Array, System
from ._time_scales import TimeScale, is_stiff, time_scales

_WORST_CONDITION = 1e4  # modal coordinates may cost four digits; beyond that the Schur form takes over
_BATCH = 2**18  # entries that a batch of frequencies may hold at once


@dataclass(frozen=True, eq=False)
class Factors:
    """The model in complex coordinates x = V z, where z' = T z + B u and y = C z.

    In modal coordinates T is diagonal, and only its diagonal is stored. Else it is upper triangular.
    """

    T: Array
    B: Array
    C: Array
    V: Array
    V_inverse: Array
    sizes: Array  # of each mode's residue, with what rounding may add to it; empty if T is triangular
    time_scales: tuple[TimeScale, ...] = ()  # of a stiff model; each is a block of T

    @property
    def modal(self) -> bool:
        return self.T.ndim == 1

    @property
    def poles(self) -> Array:
        return self.T if self.modal else self.T.diagonal()

    @property
    def triangle(self) -> Array:
        """T as a matrix."""
        return np.diag(self.T) if self.modal else self.T

    @lazy
    def dual(self) -> "Factors":
        """The factors of (Aᵀ, Cᵀ, Bᵀ). Reversing the states keeps T upper triangular."""
        T = self.T[::-1] if self.modal else np.ascontiguousarray(self.T.T[::-1, ::-1])
        B, C = self.C.T[::-1].copy(), self.B.T[:, ::-1].copy()
        return Factors(T, B, C, self.V_inverse.T[:, ::-1].copy(), self.V.T[::-1].copy(), self.sizes[::-1])

    @lazy
    def _weights(self) -> Array:
        """How much each state can give to the response."""
        return np.repeat(self.sizes, 2) if self.modal else np.linalg.norm(self.C, axis=0)

    def states(self, points: Array) -> Array:
        """(sI − T)⁻¹ B at each point s, with shape (states, points, inputs)."""
        if self.modal:
            return (1 / (points - self.T[:, None]))[:, :, None] * self.B[:, None, :]
        X = np.tile(self.B, len(points))
        _back_substitute(self.T, np.repeat(points, self.B.shape[1]), X)
        return X.reshape(len(X), len(points), self.B.shape[1])

    def response(self, points: Array) -> tuple[Array, Array]:
        """C (sI − T)⁻¹ B with shape (points, outputs, inputs), and the size of the terms that were summed."""
        (outputs, states), inputs = self.C.shape, self.B.shape[1]
        values, terms = np.zeros((len(points), outputs, inputs), complex), np.zeros(len(points))
        if states == 0:
            return values, terms
        if self.modal:
            residues = (self.C.T[:, :, None] * self.B[:, None, :]).reshape(states, -1)
        step = max(_BATCH // states, 256)
        for start in range(0, len(points), step):
            checkpoint()
            batch = slice(start, start + step)
            if self.modal:
                lags = 1 / (points[batch, None] - self.T)
                values[batch] = (lags @ residues).reshape(-1, outputs, inputs)
                terms[batch] = abs(lags.view(float)) @ self._weights
            else:
                X = self.states(points[batch])
                values[batch] = np.tensordot(self.C, X, 1).swapaxes(0, 1)
                terms[batch] = self._weights.max() * abs(X).sum(axis=(0, 2))
        return values, terms

    def sylvester(self, M: Array, R: Array) -> Array:
        """The X that solves A X + X M = R, for a small M."""
        S, U = scipy.linalg.schur(M, output="complex")
        X = self.V_inverse @ R @ U
        for k in range(len(S)):
            # (T + S_kk I) x_k = r_k − Σ_{j<k} x_j S_jk
            column = X[:, k] - X[:, :k] @ S[:k, k]
            X[:, k] = solve_shifted(self.T, S[k, k], column)
        return (self.V @ X @ U.conj().T).real


def solve_shifted(T: Array, shift: complex, vector: Array) -> Array:
    """(T + shift·I)⁻¹ vector, for T as in Factors."""
    if T.ndim == 1 or T.size == 0:
        return vector / (T.ravel() + shift)
    shifted = T.astype(complex)
    shifted.flat[:: len(T) + 1] += shift
    return scipy.linalg.blas.ztrsv(shifted.T, vector, lower=1, trans=1)


@remembered(1)
def factors_of(model: System) -> Factors:
    """The model's factors, which are computed once and stay with it."""
    factors = factorize(model.A, model.B, model.C)
    # In discrete time the slow poles are near 1, where rounding the matrix has limited them already.
    if model.dt is not None or not is_stiff(factors.poles):
        return factors
    with one_thread():
        scales = time_scales(model.A, factors.poles)
        return factors if len(scales) == 1 else _by_time_scale(model, scales)


def _by_time_scale(model: System, scales: list[TimeScale]) -> Factors:
    parts = [factorize(scale.A, scale.W.T @ model.B, model.C @ scale.V) for scale in scales]
    if all(part.modal for part in parts):
        T = np.concatenate([part.T for part in parts])
        sizes = np.concatenate([part.sizes for part in parts])
    else:
        T = scipy.linalg.block_diag(*(part.triangle for part in parts))
        sizes = np.empty(0)
    B = np.vstack([part.B for part in parts])
    C = np.hstack([part.C for part in parts])
    V = np.hstack([scale.V @ part.V for scale, part in zip(scales, parts, strict=True)])
    V_inverse = np.vstack([part.V_inverse @ scale.W.T for scale, part in zip(scales, parts, strict=True)])
    return Factors(T, B, C, V, V_inverse, sizes, tuple(scales))


@one_thread()
def factorize(A: Array, B: Array, C: Array) -> Factors:
    """Modal coordinates where they are well conditioned; else, as with repeated poles, the Schur form."""
    scaled = rescale(A)
    b, c = scaled.inputs(B), scaled.outputs(C)
    form = _diagonalize(scaled.A)
    sizes = np.empty(0) if form is None else _residue_sizes(form[1], form[2], b, c)
    if form is None or _cancels(form[0], form[2] @ b, c @ form[1], sizes):
        T, U = scipy.linalg.rsf2csf(*patiently(scipy.linalg.schur, scaled.A))
        form, sizes = (np.triu(T), U, U.conj().T), np.empty(0)
    T, U, U_inverse = form
    W, V = scaled.original(U_inverse.T, U)
    return Factors(T, U_inverse @ b, c @ U, V, W.T, sizes)


def partners(poles: Array) -> Array:
    """For each pole of a modal form the index of its conjugate, which stands next to it."""
    first = np.flatnonzero(poles.imag)[::2]
    partner = np.arange(len(poles))
    partner[first], partner[first + 1] = first + 1, first
    return partner


def _diagonalize(A: Array) -> tuple[Array, Array, Array] | None:
    if np.array_equal(A, A.T):
        poles, V = patiently(np.linalg.eigh, A)
        return poles.astype(complex), V.astype(complex), V.T.astype(complex)
    poles, V = (part.astype(complex) for part in patiently(np.linalg.eig, A))
    try:
        # Re V − Im V spans the same pairs of columns, and a real inverse is four times cheaper.
        inverse = patiently(np.linalg.inv, V.real - V.imag)
    except np.linalg.LinAlgError:
        return None
    # The columns of V have length 1, so a row of V⁻¹ gives the condition of its pole.
    if not abs(inverse).max() < _WORST_CONDITION:
        return None
    return poles, V, inverse * (0.5 + 0.5j) + inverse[partners(poles)] * (0.5 - 0.5j)


def _residue_sizes(V: Array, V_inverse: Array, B: Array, C: Array) -> Array:
    """Even a tiny entry of V has the rounding of its whole column, which a large entry of C magnifies."""
    seen, reached = np.sqrt((C**2).sum(axis=0) @ (V != 0)), np.sqrt((V_inverse != 0) @ (B**2).sum(axis=1))
    return np.maximum(seen * np.linalg.norm(V_inverse @ B, axis=1), reached * np.linalg.norm(C @ V, axis=0))


def _cancels(poles: Array, B: Array, C: Array, residue_sizes: Array) -> bool:
    """Whether the modes are far larger than their sum, as nearly repeated poles make them."""
    if len(poles) < 2 or not poles.any():
        return False
    sizes = np.sort(abs(poles[poles != 0]))
    probes = sizes[:: len(sizes) // 8 + 1] * np.exp(1.3j)
    lags = 1 / (probes[:, None] - poles)
    total = np.linalg.norm((C * lags[:, None, :]) @ B, axis=(1, 2))
    terms = abs(lags) @ residue_sizes
    return bool(terms.max() > 100 * _WORST_CONDITION * total.max())


def _back_substitute(T: Array, shifts: Array, X: Array) -> None:
    """Overwrite each column x of X with (sI − T)⁻¹ x, s being its own shift."""
    if len(T) <= 32:
        for row in reversed(range(len(T))):
            X[row] = (X[row] + T[row, row + 1 :] @ X[row + 1 :]) / (shifts - T[row, row])
        return
    half = len(T) // 2  # halving turns most of the work into matrix products
    _back_substitute(T[half:, half:], shifts, X[half:])
    X[:half] += T[:half, half:] @ X[half:]
    _back_substitute(T[:half, :half], shifts, X[:half])

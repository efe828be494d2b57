"""Gramians on a band, their square roots, and the balancing that every balanced truncation shares.

A root of the Gramian P is an L with P = L Lᵀ. If P is formed first and then factored, the root loses half its
digits, and rounding can make P indefinite. `gramian_root` therefore never forms P. `_quick_balancing` does
form it, and is used where only the largest Hankel singular values are needed.

An argument `factors` must be the factors of a stable continuous model. The function then works with its
controllability Gramian P. For the observability Gramian Q, pass `factors.dual`.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ._factors import Factors, conjugate_indices, factors_of, solve_shifted
from ._quadrature import QuadratureRule, graded_panels, nodes_and_weights
from ._running import call_interruptibly, checkpoint, one_thread, remembered
from ._system import (
    WHOLE_AXIS,
    Array,
    Intervals,
    Model,
    Projected,
    System,
    all_states,
    continuous_band,
    project,
    to_continuous,
)

# A Hankel singular value below either of these limits is taken for a rounding error.
_PRODUCT_ROUNDING = 1e-15  # a few ε, relative to the size of the terms that Lqᵀ Lp adds up
_SVD_ROUNDING = 1e-13  # relative to the largest value

_LARGE = 1000  # above this many states, an accurate root on a band would take minutes
_QUICK_TRUST = 1e-6  # `_quick_balancing` resolves values to √ε ≈ 1e-8 of the largest; this adds a margin
_PIVOT_ROUNDING = 1e-16  # a pivot below this fraction of a Gramian's largest entry counts as zero
_TINY = 1e-150  # the square of a smaller number is about to underflow

_RHO = 3.0  # with N = _NODES nodes on a panel, the quadrature error is about ρ^(−2N) = 4e-14
_NODES = 14
_LEAST_BATCH_COLUMNS = 2000  # columns of samples in one QR factorisation; trades speed against memory


class Balancing:
    """The coordinates in which P = Lp Lpᵀ and Q = Lq Lqᵀ are both diag(values).

    `values` are the Hankel singular values, and `rank` counts those that are more than rounding.
    """

    def __init__(self, Lp: Array, Lq: Array) -> None:
        self._Lp, self._Lq = Lp, Lq
        # Lqᵀ Lp = U Σ Vᵀ
        self._U, self.values, self._Vt = call_interruptibly(np.linalg.svd, Lq.T @ Lp, full_matrices=False)
        terms = np.linalg.norm(Lp, axis=1) @ np.linalg.norm(Lq, axis=1)
        rounding = max(_PRODUCT_ROUNDING * terms, _SVD_ROUNDING * self.values.max(initial=0))
        self.rank = int(np.count_nonzero(self.values > rounding))

    def truncate(self, model: Model, order: int) -> Projected[Model]:
        """Keep the first `order` balanced states, or only `rank` states if that is fewer."""
        order = min(order, self.rank)
        scale = self.values[:order] ** -0.5
        # The bases Lq U Σ^(−1/2) and Lp V Σ^(−1/2), so that Wᵀ V = I
        W = self._Lq @ self._U[:, :order] * scale
        V = self._Lp @ self._Vt[:order].T * scale
        return project(model, W, V)


@one_thread()
def balancing(model: System, band: Intervals = WHOLE_AXIS, order: int | None = None) -> Balancing:
    """Balance a stable model on a band, accurately for its first `order` states (by default, for all)."""
    band = continuous_band(band, model.dt)
    model = to_continuous(model)
    if factors_of(model).modal and len(model.A) > 0:
        if len(model.A) > _LARGE and band != WHOLE_AXIS:
            return _quick_balancing(model, band).balancing
        if order is not None:
            quick = _quick_balancing(model, band)
            if order <= quick.accurate_states:
                return quick.balancing
    return _accurate_balancing(model, band)


def minimal(model: Model) -> Projected[Model]:
    """Remove a stable model's uncontrollable and unobservable states. A minimal model is unchanged."""
    balanced = balancing(model)
    if balanced.rank == len(model.A):
        return all_states(model)
    return balanced.truncate(model, balanced.rank)


# Accurate roots


@remembered(3)
def _accurate_balancing(model: System, band: Intervals) -> Balancing:
    if len(model.A) == 0:
        return Balancing(model.A, model.A)
    factors = factors_of(model)
    return Balancing(gramian_root(factors, band), gramian_root(factors.dual, band))


def gramian_root(factors: Factors, band: Intervals = WHOLE_AXIS, B: Array | None = None) -> Array:
    """A root of the Gramian on the band, of the model's own B unless another is given."""
    if B is not None:
        factors = replace(factors, B=factors.V_inverse @ B)
    if tuple(band) == WHOLE_AXIS:
        return real_root(factors.V @ hammarling(factors.T, factors.B))
    # P = Re Σ w X Xᴴ with X = (iωI − A)⁻¹ B, so the samples √w X, side by side, are already a root.
    root = np.zeros((len(factors.B), 0))
    for omega, weights in _quadrature_batches(factors, band):
        X = factors.states(1j * omega) * np.sqrt(weights)[:, None]
        root = real_root(np.hstack([root, factors.V @ X.reshape(len(X), -1)]))
    return root


def hammarling(T: Array, B: Array) -> Array:
    """The upper triangular U for which P = U Uᴴ solves T P + P Tᴴ + B Bᴴ = 0 (Hammarling, 1982).

    T is upper triangular, or a vector that holds a diagonal.
    """
    diagonal = T.ndim == 1
    poles = T if diagonal else T.diagonal()
    U = np.zeros((len(T), len(T)), complex)
    B = B.astype(complex)
    for k in reversed(range(len(T))):
        size = np.sqrt(np.vdot(B[k], B[k]).real)
        if size < _TINY:
            continue
        checkpoint()
        # With T = [[T₁, t], [0, λ]], U = [[U₁, u], [0, μ]] and B = [[B₁], [b]]:  μ = ‖b‖ / √(−2 Re λ)
        U[k, k] = size / np.sqrt(-2 * poles[k].real)
        # (T₁ + conj(λ) I) u = −(B₁ bᴴ/μ + t μ)
        T1 = T[:k] if diagonal else T[:k, :k]
        t = 0 if diagonal else T[:k, k]
        direction = B[k] / U[k, k]
        U[:k, k] = -solve_shifted(T1, poles[k].conjugate(), B[:k] @ direction.conj() + t * U[k, k])
        # U₁ solves the same equation, with T₁ and B₁ − u b/μ.
        B[:k] -= U[:k, k, None] * direction
    return U


def real_root(Z: Array) -> Array:
    """A real L, with no more columns than rows, such that L Lᵀ = Re(Z Zᴴ)."""
    L = np.hstack([Z.real, Z.imag])
    L = L[:, L.any(axis=0)]
    if L.shape[1] <= len(L):
        return L
    # If Lᵀ = Q R, then L Lᵀ = Rᵀ R.
    return np.transpose(call_interruptibly(np.linalg.qr, L.T, mode="r"))


def _quadrature_batches(factors: Factors, band: Intervals) -> list[QuadratureRule]:
    """Nodes and weights for integrals of (iωI − A)⁻¹ B, in batches that hold a few times n² numbers."""
    states, inputs = factors.B.shape
    # The number of nodes limits the rank of a root, so a larger model gets more panels: from 2 up to 8.
    least = 2 + min(states, 60) // 10
    panels = graded_panels(band, factors.poles, dt=None, rho=_RHO, least=least)
    omega, weights = nodes_and_weights(panels, _NODES, dt=None).flattened()
    step = max(2 * states, _LEAST_BATCH_COLUMNS) // inputs + 1
    return [QuadratureRule(omega[k : k + step], weights[k : k + step]) for k in range(0, len(omega), step)]


# The Gramian itself. In modal coordinates it has a closed form.


def gramian(factors: Factors, band: Intervals) -> Array:
    """The P that solves A P + P Aᵀ + S B Bᵀ + B Bᵀ Sᵀ = 0."""
    if not factors.modal:
        root = gramian_root(factors, band)
        return root @ root.T
    V = _real_modal_basis(factors)
    P = V @ _modal_gramian(factors, band) @ V.T
    return (P + P.T) / 2


def limited_input(factors: Factors, band: Intervals) -> Array:
    """The product S B, where S is the paper's matrix for the band and B is the model's input matrix."""
    if factors.modal:
        return (factors.V @ (_eigenvalues_of_S(factors.T, band)[:, None] * factors.B)).real
    # S B = (1/π) Re ∫ (iωI − A)⁻¹ B dω
    total = np.zeros_like(factors.B)
    for omega, weights in _quadrature_batches(factors, band):
        total += np.tensordot(factors.states(1j * omega), weights, axes=(1, 0))
    return (factors.V @ total).real


def _eigenvalues_of_S(poles: Array, band: Intervals) -> Array:
    """S(ω) = Re[(i/π) log(−A − iωI)] has the eigenvalues arctan(−ω/λ)/π, and S = Σ S(high) − S(low)."""
    total = np.zeros(len(poles), complex)
    for low, high in band:
        if high < np.inf:
            # Both edges go into one arctangent, as the difference of two would cancel on a narrow band.
            total += np.arctan((low - high) / (poles + low * high / poles))
        elif low > 0:
            total += np.arctan(-poles / low)
        else:
            total += np.pi / 2
    return total / np.pi


def _real_modal_basis(factors: Factors) -> Array:
    """The basis of the real modal coordinates Re z + Im z: x = (Re V − Im V)(Re z + Im z)."""
    return factors.V.real - factors.V.imag


def _modal_gramian(factors: Factors, band: Intervals) -> Array:
    """The Gramian in the real modal coordinates."""
    poles, B = factors.T, factors.B
    SB = _eigenvalues_of_S(poles, band)[:, None] * B
    # Λ P + P Λᴴ + S B Bᴴ + B Bᴴ Sᴴ = 0, entry by entry
    P = np.hstack([SB, B]) @ np.hstack([B, SB]).conj().T / -(poles[:, None] + poles.conj())
    return P.real + P.imag[:, conjugate_indices(poles)]


# Quick roots


class _QuickBalancing(NamedTuple):
    """A balancing from explicitly formed Gramians, and how many of its first states are accurate."""

    balancing: Balancing
    accurate_states: int


@remembered(3)
def _quick_balancing(model: System, band: Intervals) -> _QuickBalancing:
    """Balance a model that has a modal form, with Cholesky factors of its modal Gramians."""
    factors = factors_of(model)
    P = _modal_gramian(factors, band)
    Q = _modal_gramian(factors.dual, band)[::-1, ::-1]  # the dual's states are reversed
    # Scale each state so that it is equally controllable and observable. The pivots then come in order of
    # importance, and on a narrow band the Cholesky factors need only a few columns.
    reach, sight = _root_of_diagonal(P), _root_of_diagonal(Q)
    scale = np.sqrt(reach / sight)[:, None]
    Lp = _real_modal_basis(factors) @ _pivoted_cholesky(P, scale)
    Lq = _real_modal_basis(factors.dual) @ _pivoted_cholesky(Q, 1 / scale)[::-1]

    balanced = Balancing(Lp, Lq)
    least_trusted = _QUICK_TRUST * float((reach * sight).max())
    return _QuickBalancing(balanced, int(np.count_nonzero(balanced.values > least_trusted)))


def _root_of_diagonal(P: Array) -> Array:
    """√P_kk, with a floor far below rounding so that one can divide by it."""
    return np.sqrt(np.maximum(P.diagonal(), 1e-40 * P.max() + _TINY))


def _pivoted_cholesky(P: Array, scale: Array) -> Array:
    """A root of P, with as many columns as P's rank. The states are divided by `scale` for pivoting."""
    checkpoint()
    scaled = P / scale / scale.T
    L, pivots, rank, _ = lapack.dpstrf(scaled, lower=1, tol=_PIVOT_ROUNDING * scaled.max())
    return np.tril(L[:, :rank])[np.argsort(pivots)] * scale

"""Balanced truncation and its relatives, which differ in little more than their Gramians."""

from typing import Any, NamedTuple

import numpy as np
import scipy.linalg

from .._numerics import (
    WHOLE_AXIS,
    Array,
    Balancing,
    Factors,
    Intervals,
    Projected,
    accurate_root,
    balancing,
    checkpoint,
    continuous_band,
    factors_of,
    gauss_legendre,
    hammarling,
    limited_input,
    minimal,
    real_root,
    remembered,
    rescale,
    to_continuous,
    to_discrete,
)
from ..core import Band, StateSpace, Weights
from ._filters import FILTER_ORDER, band_filter, on_each


def balanced(model: StateSpace, order: int, band: Band) -> Projected[StateSpace]:
    """Balanced truncation with the Gramians of the whole axis (Moore, 1981). It ignores the band."""
    result = balancing(model, order=order).truncate(model, order)
    # Stability is sure only if σᵣ > σᵣ₊₁. Where a cut between equal values loses it, cut above them.
    return result if result.model.stable else balanced(model, result.model.nstates - 1, band)


def twice_the_tail(model: StateSpace, order: int, band: Band) -> float:
    """The bound 2 (σᵣ₊₁ + … + σₙ) on the peak error (Enns, 1984; Glover, 1984)."""
    return 2 * float(balancing(model).values[order:].sum())


def gawronski(model: StateSpace, order: int, band: Band) -> Projected[StateSpace]:
    """Balanced truncation with frequency-limited Gramians (Gawronski and Juang, 1990). May be unstable."""
    return balancing(model, band, order).truncate(model, order)


def modified_gawronski(model: StateSpace, order: int, band: Band) -> Projected[StateSpace]:
    """Gawronski's method, made stable (Gugercin and Antoulas, 2004). It depends on the coordinates given."""
    if continuous_band(band, model.dt) == WHOLE_AXIS:
        return balanced(model, order, band)
    return definite_balancing(model, *_limited_terms(model, band)).truncate(model, order)


def modified_bound(model: StateSpace, order: int, band: Band) -> float | None:
    """The bound that goes with `modified_gawronski`."""
    return definite_bound(model, order, *_limited_terms(model, band))


def _limited_terms(model: StateSpace, band: Band) -> tuple[Array, Array]:
    image, limited = to_continuous(model), continuous_band(band, model.dt)
    factors = factors_of(image)
    SB, CS = limited_input(factors, limited), limited_input(factors.dual, limited).T
    return definite_term(SB, image.B), definite_term(CS.T, image.C.T)


def definite_term(K: Array, B: Array) -> Array:
    """A B̄ with B̄ B̄ᵀ = |K Bᵀ + B Kᵀ|, where |·| makes the eigenvalues positive."""
    # The term has at most twice B's rank, so its eigenvalues come from a small matrix.
    basis, R = np.linalg.qr(np.hstack([K, B]))
    small = R[:, : K.shape[1]] @ R[:, K.shape[1] :].T
    values, vectors = np.linalg.eigh(small + small.T)
    return basis @ vectors * np.sqrt(abs(values))


def definite_balancing(model: StateSpace, B: Array, Ct: Array) -> Balancing:
    """Balance the Gramians that the model would have with these matrices in place of B and Cᵀ."""
    factors = factors_of(to_continuous(model))
    return Balancing(accurate_root(factors, B=B), accurate_root(factors.dual, B=Ct))


def definite_bound(model: StateSpace, order: int, B: Array, Ct: Array) -> float | None:
    """If the model has B J and (Ct K)ᵀ for B and C, the peak error is at most 2 ‖J‖ ‖K‖ (σᵣ₊₁ + … + σₙ)."""
    image, bound = to_continuous(model), 2 * definite_balancing(model, B, Ct).values[order:].sum()
    for modified, own in ((B, image.B), (Ct, image.C.T)):
        J = np.linalg.lstsq(modified, own, rcond=1e-7)[0]
        if np.linalg.norm(modified @ J - own) > 1e-8 * np.linalg.norm(own):
            return None
        bound *= np.linalg.norm(J, 2)
    return float(bound)


def matched_dc(model: StateSpace, order: int, band: Band) -> StateSpace:
    """Balance, then let the dropped states settle at once (Liu and Anderson, 1989). It changes D."""
    image = to_continuous(model)
    G = balancing(image).truncate(image, image.nstates).model
    if G.nstates <= order:
        return balanced(model, order, band).model
    # 0 = A₂₁ x₁ + A₂₂ x₂ + B₂ u eliminates x₂: a Schur complement of the system matrix.
    r = order
    try:
        settled = np.linalg.solve(G.A[r:, r:], np.hstack([G.A[r:, :r], G.B[r:]]))
    except np.linalg.LinAlgError:
        return matched_dc(model, order - 1, band)
    M = np.block([[G.A[:r, :r], G.B[:r]], [G.C[:, :r], G.D]]) - np.vstack([G.A[:r, r:], G.C[:, r:]]) @ settled
    result = StateSpace(M[:r, :r], M[:r, r:], M[r:, :r], M[r:, r:])
    # A cut between equal Hankel values leaves a pole on the axis or at infinity.
    if r and not (result.stable and abs(result.poles()).max() < 1e8 * abs(image.poles()).max()):
        return matched_dc(model, order - 1, band)
    return to_discrete(result, model.dt)


# TODO-MERGED Weighted: Enns (1984), Lin and Chiu (1992), Wang, Sreeram and Liu (1999).


class _Side(NamedTuple):
    """G·W, with G's states first. Its Gramian is U Uᴴ, with U upper triangular."""

    U11: Array
    U12: Array
    term: Array  # a root of |A P₁₁ + P₁₁ Aᵀ|


def enns(model: StateSpace, order: int, band: Band, **options: Any) -> Projected[StateSpace]:
    """Use P₁₁, G's own block of the Gramian of G·W. With weights on both sides it may be unstable."""
    roots = (real_root(np.hstack([side.U11, side.U12])) for side in _sides(model, band, **options))
    return Balancing(*roots).truncate(model, order)


def lin_chiu(model: StateSpace, order: int, band: Band, **options: Any) -> Projected[StateSpace]:
    """Use P₁₁ − P₁₂ P₂₂⁻¹ P₁₂ᵀ = U₁₁ U₁₁ᴴ. Stable, unless a zero of a weight cancels a pole of G."""
    return Balancing(*(real_root(side.U11) for side in _sides(model, band, **options))).truncate(model, order)


def wang(model: StateSpace, order: int, band: Band, **options: Any) -> Projected[StateSpace]:
    """Make the eigenvalues of −(A P₁₁ + P₁₁ Aᵀ) positive and solve again. Stable."""
    return definite_balancing(model, *(side.term for side in _sides(model, band, **options))).truncate(
        model, order
    )


def wang_bound(model: StateSpace, order: int, band: Band, **options: Any) -> float | None:
    """The bound that goes with `wang`, on the error without its weights."""
    return definite_bound(model, order, *(side.term for side in _sides(model, band, **options)))


def _sides(
    model: StateSpace, band: Band, weights: Weights | None = None, filter_order: int = FILTER_ORDER
) -> tuple[_Side, _Side]:
    return _both_sides(to_continuous(model), continuous_band(band, model.dt), weights, filter_order)


@remembered(1)
def _both_sides(
    model: StateSpace, band: Intervals, weights: Weights | None, filter_order: int
) -> tuple[_Side, _Side]:
    if weights is None:
        W_out, W_in = (on_each(band_filter(band, filter_order), signals) for signals in model.D.shape)
    else:
        W_out, W_in = (minimal(to_continuous(weight)).model for weight in weights)
    return (
        _side(factors_of(model), model.B, factors_of(W_in), W_in.D),
        _side(factors_of(model).dual, model.C.T, factors_of(W_out).dual, W_out.D.T),
    )


def _side(G: Factors, B: Array, W: Factors, Dw: Array) -> _Side:
    n = len(G.B)
    T = np.block([[G.triangle, G.B @ W.C], [np.zeros((len(W.B), n)), W.triangle]])
    U = hammarling(T, np.vstack([G.B @ Dw, W.B]))
    U11, U12, U22 = G.V @ U[:n, :n], G.V @ U[:n, n:], U[n:, n:]
    # −(A P₁₁ + P₁₁ Aᵀ) = K Bᵀ + B Kᵀ
    K = (U12 @ (W.C @ U22).conj().T).real + B @ Dw @ Dw.T / 2
    return _Side(U11, U12, definite_term(K, B))


# TODO-MERGED Balanced truncation for the first seconds of a response.


def time_limited(model: StateSpace, order: int, band: Band, horizon: float) -> Projected[StateSpace]:
    """Balance P = ∫ exp(At) B Bᵀ exp(Aᵀt) dt over [0, T], and its dual (Gawronski and Juang, 1990).

    In discrete time the sum has one term for each sample within T. It ignores the band, and may be unstable.
    """
    scaled = rescale(model.A)
    Lp = _root(scaled.A, scaled.inputs(model.B), horizon, model.dt)
    Lq = _root(scaled.A.T, scaled.outputs(model.C).T, horizon, model.dt)
    Lq, Lp = scaled.original(Lq, Lp)
    return Balancing(Lp, Lq).truncate(model, order)


def _root(A: Array, B: Array, horizon: float, dt: float | None) -> Array:
    """A root of P, built from equal steps. P(∞) − exp(AT) P(∞) exp(AᵀT) would cancel for a short T."""
    if dt is None:
        steps = 2 ** int(np.ceil(np.log2(max(np.linalg.norm(A, 1) * horizon, 1))))
        step, (x, w) = horizon / steps, gauss_legendre(10)
        first = np.hstack([scipy.linalg.expm(A * t) @ B for t in step * (x + 1) / 2])
        first, advance = first * np.repeat(np.sqrt(step * w / 2), B.shape[1]), scipy.linalg.expm(A * step)
    else:
        steps, first, advance = max(int(np.ceil(horizon / dt - 1e-9)), 1), B, A
    # P(t + τ) = P(τ) + exp(Aτ) P(t) exp(Aᵀτ). Double τ, and add it for each binary digit of the steps.
    root = B[:, :0]
    while steps:
        checkpoint()
        if steps % 2:
            root = real_root(np.hstack([first, advance @ root]))
        first, advance, steps = real_root(np.hstack([first, advance @ first])), advance @ advance, steps // 2
    return root

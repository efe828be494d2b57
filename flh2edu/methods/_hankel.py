"""Optimal Hankel-norm approximation (Glover, 1984), which the paper calls "Hankel"."""

import numpy as np

from .._numerics import (
    WHOLE_AXIS,
    Flh2Error,
    Intervals,
    balancing,
    continuous_band,
    remembered,
    split,
    to_continuous,
    to_discrete,
    with_feedthrough,
)
from ..core import Band, StateSpace, static_model
from ._filters import FILTER_ORDER, band_filter, on_each


def hankel(model: StateSpace, order: int, band: Band) -> StateSpace:
    """The model whose error has the least Hankel norm, σᵣ₊₁, with the original D. It ignores the band."""
    return with_feedthrough(to_discrete(_glover(to_continuous(model), order), model.dt), model.D)


def hankel_filtered(
    model: StateSpace, order: int, band: Band, filter_order: int = FILTER_ORDER
) -> StateSpace:
    """`hankel` on (G − D) F, where F passes the band. As in the paper, F is not divided out again."""
    limited = continuous_band(band, model.dt)
    if limited == WHOLE_AXIS:
        return hankel(model, order, band)
    filtered = _filtered(to_continuous(model), limited, filter_order)
    return with_feedthrough(to_discrete(_glover(filtered, order), model.dt), model.D)


@remembered(1)
def _filtered(model: StateSpace, band: Intervals, filter_order: int) -> StateSpace:
    rates = [edge for interval in band for edge in interval if 0 < edge < np.inf] + list(abs(model.poles()))
    if max(rates) > 1e12 * min(rates):
        raise Flh2Error(
            "The band's edges and the model's poles span more than twelve decades, which is too many for a "
            "filter in double precision. Give 0 for a very low edge, and inf for a very high one."
        )
    return with_feedthrough(model, None) * on_each(band_filter(band, filter_order), model.ninputs)


@remembered(2)
def _glover(model: StateSpace, order: int) -> StateSpace:
    balanced = balancing(model)
    if order >= balanced.rank:
        return balanced.truncate(model, order).model
    sigma = balanced.values[order]
    # States far below σ change nothing, but their rounding could put poles on the wrong side.
    G = balanced.truncate(model, int(np.sum(balanced.values > 1e-9 * sigma))).model
    values = balanced.values[: G.nstates]
    drop = abs(values - sigma) <= 1e-5 * sigma
    if drop[0]:
        return static_model(model.D)
    A, B, C, S = G.A[np.ix_(~drop, ~drop)], G.B[~drop], G.C[:, ~drop], values[~drop, None]

    # B₂ = −C₂ᵀ U, and with Γ = Σ² − σ² I:
    # Â = Γ⁻¹ (σ² Aᵀ + Σ A Σ − σ Cᵀ U Bᵀ),  B̂ = Γ⁻¹ (Σ B + σ Cᵀ U),  Ĉ = C Σ + σ U Bᵀ
    U = -np.linalg.pinv(G.C[:, drop].T, rcond=1e-4) @ G.B[drop]
    gamma = S**2 - sigma**2
    right = abs(gamma) ** -0.5  # Γ⁻¹ is shared between the two sides, which keeps the model balanced
    left = np.sign(gamma) * right
    Ar = left * (sigma**2 * A.T + S * A * S.T - sigma * C.T @ U @ B.T) * right.T
    both = StateSpace(Ar, left * (S * B + sigma * C.T @ U), (C * S.T + sigma * U @ B.T) * right.T, model.D)

    # That model has one stable pole for each value above σ, and the rest are unstable.
    stable = split(both, lambda T, _: T.diagonal().real < 0)[0].model
    return stable if stable.nstates <= order else balancing(stable).truncate(stable, order).model

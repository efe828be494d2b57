"""Optimal Hankel-norm approximation (Glover, 1984), which the paper calls "Hankel"."""

import numpy as np

from .._numerics import (
    WHOLE_AXIS,
    Array,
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
from ._filters import FILTER_ORDER, band_filter, cutoff_frequencies, on_each_signal

_EQUAL = 1e-5  # Hankel values this near to σᵣ₊₁, relatively, are removed with it; 1e-8 is too tight
_FAR_BELOW = 1e-9  # times σᵣ₊₁: smaller Hankel values are dropped, as their rounding can misplace poles
_RANK_TOLERANCE = 1e-4  # for C₂, whose states are equal only to within _EQUAL
_WIDEST_SPAN = 1e12  # fastest over slowest pole of G·F; beyond it the slowest keeps under four digits


def hankel(model: StateSpace, order: int, band: Band) -> StateSpace:
    """The model whose error has the least Hankel norm, σᵣ₊₁, with the original D. It ignores the band."""
    reduced = _glover(to_continuous(model), order)
    return with_feedthrough(to_discrete(reduced, model.dt), model.D)


def hankel_filtered(
    model: StateSpace, order: int, band: Band, filter_order: int = FILTER_ORDER
) -> StateSpace:
    """`hankel` on (G − D) F, where F passes the band. As in the paper, F is not divided out again."""
    intervals = continuous_band(band, model.dt)
    if intervals == WHOLE_AXIS:
        return hankel(model, order, band)
    reduced = _glover(_filtered(to_continuous(model), intervals, filter_order), order)
    return with_feedthrough(to_discrete(reduced, model.dt), model.D)


@remembered(1)
def _filtered(model: StateSpace, band: Intervals, filter_order: int) -> StateSpace:
    """(G − D) F, with a copy of the band's filter on each input."""
    rates = [*cutoff_frequencies(band), *abs(model.poles())]
    if max(rates) > _WIDEST_SPAN * min(rates):
        raise Flh2Error(
            "The band's edges and the model's poles span more than twelve decades, which is too many for a "
            "filter in double precision. Give 0 for a very low edge, and inf for a very high one."
        )
    return with_feedthrough(model, None) * on_each_signal(band_filter(band, filter_order), model.ninputs)


@remembered(2)
def _glover(model: StateSpace, order: int) -> StateSpace:
    """The optimal approximation of a stable continuous model: the stable part of its all-pass dilation."""
    balanced = balancing(model)
    if order >= balanced.rank:
        return balanced.truncate(model, order).model
    sigma = balanced.values[order]
    significant = int(np.count_nonzero(balanced.values > _FAR_BELOW * sigma))
    G = balanced.truncate(model, significant).model
    values = balanced.values[: G.nstates]
    dropped = abs(values - sigma) <= _EQUAL * sigma
    if dropped[0]:
        return static_model(model.D)

    # The dilation has one stable pole for each value above σ, and the rest are unstable.
    dilation = _all_pass_dilation(G, values, sigma, dropped)
    stable = split(dilation, lambda form: form.poles.real < 0).chosen.model
    if stable.nstates <= order:
        return stable
    return balancing(stable).truncate(stable, order).model  # rounding has put a pole on the wrong side


def _all_pass_dilation(G: StateSpace, values: Array, sigma: float, dropped: Array) -> StateSpace:
    """Glover's all-pass dilation of a balanced G, with G's D. `dropped` marks the Hankel values at σ."""
    kept = ~dropped
    A, B, C = G.A[np.ix_(kept, kept)], G.B[kept], G.C[:, kept]
    S = values[kept, None]  # the diagonal of Σ, as a column

    # B₂ = −C₂ᵀ U, on the dropped states
    U = -np.linalg.pinv(G.C[:, dropped].T, rcond=_RANK_TOLERANCE) @ G.B[dropped]
    # Γ = Σ² − σ² I. Its inverse is shared between the two sides, which keeps the model balanced.
    gamma = S**2 - sigma**2
    right = abs(gamma) ** -0.5
    left = np.sign(gamma) * right
    # Â = Γ⁻¹ (σ² Aᵀ + Σ A Σ − σ Cᵀ U Bᵀ)
    Ar = left * (sigma**2 * A.T + S * A * S.T - sigma * C.T @ U @ B.T) * right.T
    # B̂ = Γ⁻¹ (Σ B + σ Cᵀ U)
    Br = left * (S * B + sigma * C.T @ U)
    # Ĉ = C Σ + σ U Bᵀ
    Cr = (C * S.T + sigma * U @ B.T) * right.T
    return StateSpace(Ar, Br, Cr, G.D)

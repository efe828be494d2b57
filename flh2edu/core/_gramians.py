"""Frequency-limited Gramians (Gawronski and Juang, 1990) and their Hankel singular values."""

from typing import Any

import numpy as np

from ._balancing import balancing
from ._band import as_band
from ._checks import Array
from ._discrete import continuous_band, to_continuous
from ._peers import as_model
from ._roots import gramian
from ._running import one_thread
from ._split import require_stable, stable_and_kept


@one_thread()
def gramians(G: Any, band: Any = None) -> tuple[Array, Array]:
    """The controllability and observability Gramians (P, Q) of a stable model on a band, in its coordinates.

    They solve A P + P Aᵀ + S B Bᵀ + B Bᵀ Sᵀ = 0 and its dual, where S sums Re[(i/π) log(−A − iωI)] over the
    band's upper edges, less the same over its lower edges.

    Examples
    --------
    >>> P, Q = gramians(([[-0.1, -1], [1, 0]], [1, 0], [0, 1]), (0.8, 1.2))
    >>> P.diagonal().round(4)
    array([4.2132, 4.2433])
    """
    model = as_model(G)
    band = continuous_band(as_band(band, model.dt), model.dt)
    require_stable(model, "The model", "Gramians need a stable model; give its stable part.")
    if model.nstates == 0:
        return model.A.copy(), model.A.copy()
    factors = to_continuous(model)._factors
    return gramian(factors, band), gramian(factors.dual, band)


@one_thread()
def hankel_singular_values(G: Any, band: Any = None) -> Array:
    """The roots of the eigenvalues of P Q, one for each state, in descending order.

    A pole on or beyond the axis can never be dropped, so its value is ``inf``.

    Examples
    --------
    >>> hankel_singular_values(([[-1, 0], [0, -3]], [2, 1], [1, 3])).round(4)
    array([1.4114, 0.0886])
    """
    model = as_model(G)
    stable, kept = stable_and_kept(model)
    values = balancing(stable, as_band(band, model.dt)).values
    return np.concatenate([np.full(kept.nstates, np.inf), values, np.zeros(stable.nstates - len(values))])

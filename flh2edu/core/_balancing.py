"""Square-root balancing: the step that every balanced truncation shares."""

import numpy as np

from ._band import WHOLE_AXIS, Band
from ._cache import remembered
from ._checks import Array
from ._discrete import continuous_band, to_continuous
from ._model import StateSpace, static_model
from ._roots import accurate_root, quick_roots
from ._running import one_thread, patiently

_LARGE = 1000  # above this many states, an accurate root on a band would take minutes


class Balancing:
    """The coordinates in which P = Lp Lpᵀ and Q = Lq Lqᵀ are both diag(values)."""

    def __init__(self, Lp: Array, Lq: Array) -> None:
        self._Lp, self._Lq = Lp, Lq
        # Lqᵀ Lp = U Σ Vᵀ
        self._U, self.values, self._Vt = patiently(np.linalg.svd, Lq.T @ Lp, full_matrices=False)
        terms = np.linalg.norm(Lp, axis=1) @ np.linalg.norm(Lq, axis=1)
        rounding = max(1e-15 * terms, 1e-13 * self.values.max(initial=0))
        self.rank = int(np.count_nonzero(self.values > rounding))

    def truncate(self, model: StateSpace, order: int) -> StateSpace:
        """The first `order` balanced states; fewer, if the others are only rounding."""
        order = min(order, self.rank)
        if order == 0:
            return static_model(model.D, model.dt)
        scale = self.values[:order] ** -0.5
        # right = Lp V Σ^(−1/2) and left = Lq U Σ^(−1/2), so that leftᵀ right = I
        right, left = self._Lp @ self._Vt[:order].T * scale, self._Lq @ self._U[:, :order] * scale
        return StateSpace(left.T @ model.A @ right, left.T @ model.B, model.C @ right, model.D, model.dt)


@one_thread()
def balancing(model: StateSpace, band: Band | None = None, order: int | None = None) -> Balancing:
    """Balance a stable model on a band, accurately for its first `order` states (by default, for all)."""
    band = WHOLE_AXIS if band is None else continuous_band(band, model.dt)
    model = to_continuous(model)
    if model._factors.modal and model.nstates > 0:
        too_slow = model.nstates > _LARGE and band != WHOLE_AXIS
        if too_slow or order is not None:
            quick, trusted = _quick(model, band)
            if too_slow or np.count_nonzero(quick.values > trusted) >= (order or 0):
                return quick
    return _accurate(model, band)


@remembered(3)
def _quick(model: StateSpace, band: Band) -> tuple[Balancing, float]:
    Lp, Lq, trusted = quick_roots(model._factors, band)
    return Balancing(Lp, Lq), trusted


@remembered(3)
def _accurate(model: StateSpace, band: Band) -> Balancing:
    if model.nstates == 0:
        return Balancing(model.A, model.A)
    return Balancing(accurate_root(model._factors, band), accurate_root(model._factors.dual, band))


def minimal(model: StateSpace) -> StateSpace:
    """A stable model less the states that cannot be reached or seen. A minimal model comes back as it is."""
    balanced = balancing(model)
    return model if balanced.rank == model.nstates else balanced.truncate(model, balanced.rank)

"""The H2 norm and the peak gain on a band."""

from typing import Any

import numpy as np

from .._numerics import Array, on_axis, require_settled, split, touches_axis, visible
from ._band import Band
from ._model import StateSpace
from ._originals import as_original, band_of
from ._other_targets import target_of
from ._target import Target


def h2_norm(G: Any, band: Any = None) -> float:
    """The band norm: the root of (1/π) ∫ ‖G(iω)‖²_F dω over the band.

    The integral is also defined for an unstable model. It is infinite if a pole lies on the axis within the
    band, or if D ≠ 0 on a band without end. In discrete time the factor is dt/π.

    Examples
    --------
    >>> round(h2_norm(StateSpace.from_tf([1], [1, 1]), (0, 1)), 6)  # √(arctan(1) / π)
    0.5
    """
    target = _finite_target(G, band)
    if target is None or (target.band.high == np.inf and target.D.any()):
        return np.inf
    return float(np.sqrt(target.own_squares.sum()))


def hinf_norm(G: Any, band: Any = None) -> float:
    """The peak of the largest singular value of G on the band, however sharp.

    Examples
    --------
    >>> round(hinf_norm(StateSpace.from_tf([1], [1, 0.0002, 1])))
    5000
    """
    target = _finite_target(G, band)
    return np.inf if target is None else target.own_peak


def _finite_target(G: Any, band: Any) -> Target | None:
    original = as_original(G)
    band = band_of(original, band)
    finite = _without_axis_poles(original, band) if isinstance(original, StateSpace) else original
    return None if finite is None else target_of(finite, band, 1e-6)


def _without_axis_poles(model: StateSpace, band: Band) -> StateSpace | None:
    """The model less its poles on the axis within the band, or None if any of those shows in the response."""
    if model.stable or not touches_axis(model):
        return model

    def elsewhere(T: Array, level: float) -> Array:
        poles = T.diagonal()
        axis = on_axis(T, level, model.dt)
        require_settled(T, axis, level, model.dt)
        omega = abs(poles.imag) if model.dt is None else abs(np.angle(poles)) / model.dt
        # Rounding scatters a repeated pole about as far along the axis as it moves it off.
        off = abs(poles.real) if model.dt is None else abs(abs(poles) - 1)
        slack = np.maximum(4 * off[axis].max(initial=0), level) / (model.dt or 1)
        at_zero = on_axis(T, level, model.dt, at_rest=True)
        inside = np.any([(low - slack <= omega) & (omega <= high + slack) for low, high in band], axis=0)
        return ~(axis & np.where(at_zero, band.low == 0, inside))

    rest, undamped = split(model, elsewhere)
    if undamped.model.nstates == 0:
        return model
    return None if visible(undamped, model, rest.model.poles()).model.nstates else rest.model

"""The H2 norm and the peak gain on a band."""

from typing import Any

import numpy as np

from .._numerics import finite_on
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
    finite = finite_on(original, band) if isinstance(original, StateSpace) else original
    return None if finite is None else target_of(finite, band, 1e-6)

"""The method of Petersson and Löfberg (2012): quasi-Newton descent on the entries of the reduced model."""

import numpy as np

from ..core._band import Band
from ..core._checks import Array
from ..core._model import StateSpace
from ..core._running import checkpoint
from ._entries import Entries
from ._hankel import hankel
from ._samples import sample
from ._trail import Trail
from ._truncation import gawronski

_STEPS = 2000
_TOLERANCE = 1e-9


def petersson(
    model: StateSpace,
    order: int,
    band: Band,
    trail: Trail,
    feedthrough: str = "keep",
    start: StateSpace | None = None,
    margin: float = 0.0,
) -> None:
    """Descend from `gawronski`, or from `hankel` if that is unstable."""
    if start is None:
        start = gawronski(model, order, band)
        start = start if start.stable else hankel(model, order, band)
    free = np.ones((start.nstates + model.noutputs, start.nstates + model.ninputs), bool)
    free[start.nstates :, start.nstates :] = feedthrough == "free"
    _bfgs(Entries.at(sample(model, band, order), start, free, margin), trail)


def _bfgs(point: Entries, trail: Trail) -> None:
    """BFGS with a line search that refuses unstable points. SciPy's stops at the first infinite cost."""
    trail.offer(point.cost, lambda: point.reduced)
    gradient, H, fresh = point.gradient(), _first_inverse_hessian(point), True
    trail.status = "limit"
    for _ in range(_STEPS):
        direction = -H @ gradient
        better, step = _line_search(point, direction, 2 * gradient @ direction)
        if better is None or point.cost - better.cost < _TOLERANCE * point.cost:
            if fresh:
                # No descent is left, unless it is the edge of stability that blocks the way.
                trail.status = "converged" if point.moved(1e-3 * direction).allowed else "limit"
                break
            H, fresh = _first_inverse_hessian(point), True
            continue
        point, change, fresh = better, better.gradient() - gradient, False
        gradient = gradient + change
        trail.offer(point.cost, lambda point=point: point.reduced)
        if (curvature := step @ change) > 0:
            # H ← (I − s yᵀ/sᵀy) H (I − y sᵀ/sᵀy) + s sᵀ/sᵀy, without a product of matrices
            u = H @ change / curvature
            update = np.outer(step, step * (1 + change @ u) / (2 * curvature) - u)
            H += update + update.T
    trail.offer(point.cost, lambda: point.reduced, final=True)


def _first_inverse_hessian(point: Entries) -> Array:
    """Each entry in its own scale, so that no unit of time or of gain changes the path."""
    return np.diag(1 / point.curvatures())


def _line_search(point: Entries, direction: Array, slope: float) -> tuple[Entries | None, Array]:
    """Shorten the step until the model is stable and the cost has fallen enough (Armijo's rule)."""
    length = 1.0
    while -slope * length > 1e-13 * point.cost + point.floor:
        checkpoint()
        better = point.improved(length * direction)
        if better is not None and better.cost <= point.cost + 1e-4 * length * slope:
            return better, length * direction
        length *= 0.4
    return None, 0 * direction

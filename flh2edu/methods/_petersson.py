"""The method of Petersson and Löfberg (2012): quasi-Newton descent on the entries of the reduced model."""

import numpy as np

from ..core._band import Band
from ..core._checks import Array
from ..core._model import StateSpace
from ..core._running import checkpoint
from ._blocks import at_most, from_modes
from ._constrained import fitting_starts
from ._entries import Entries, decay_slopes
from ._hankel import hankel
from ._plane import Plane
from ._projection import Problem
from ._samples import sample
from ._structure import Layout
from ._trail import Trail
from ._truncation import gawronski

_STEPS = 2000
_TOLERANCE = 1e-9


def petersson(
    model: StateSpace,
    layout: Layout,
    band: Band,
    trail: Trail,
    start: StateSpace | None = None,
    margin: float = 0.0,
) -> None:
    """Descend on the free entries from `gawronski`, or from `hankel` if that is unstable."""
    if start is None:
        start = gawronski(model, layout.order, band)
        start = start if start.stable else hankel(model, layout.order, band)
    starts, samples, plane = [start], sample(model, band, layout.order), Plane.around(model, band, margin)
    if not layout.shapes_states:
        layout = layout.for_states(start.nstates)
    elif not layout.pinned:
        # Where the structure is only a choice of coordinates, the minimum without it is the best start.
        petersson(model, layout.relaxed(), band, unstructured := Trail(), start, margin)
        starts.insert(0, unstructured.models[-1])
        # Where it has no room for all complex poles, some must become real.
        problem = Problem(samples, plane, free_D=False)
        if modes := problem.modes_of(start):
            starts.append(problem.fit(from_modes(at_most(len(layout.couples()), modes), join=False)).model())
    _bfgs(fitting_starts(starts, layout, samples, plane.margin, trail)[0], trail)


def _bfgs(point: Entries, trail: Trail) -> None:
    """BFGS with a line search that refuses unstable points. SciPy's stops at the first infinite cost."""
    trail.offer(point.cost, lambda: point.reduced)
    if not point.free.any():
        return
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
    trail.note_margin(point.margin)


def _first_inverse_hessian(point: Entries) -> Array:
    """Each entry in its own scale, so that no unit of time or of gain changes the path."""
    H = np.diag(1 / point.curvatures())
    if point.reduced._factors.modal:
        # A pole that the next step would push over the edge is held, so that the others can still move.
        rates, slopes = decay_slopes(point.reduced)
        slopes = slopes[:, point.free]
        held = slopes[1e-3 * slopes @ H @ point.gradient() > rates - point.margin]
        H -= H @ held.T @ np.linalg.pinv(held @ H @ held.T, rcond=1e-10) @ held @ H
    return H


def _line_search(point: Entries, direction: Array, slope: float) -> tuple[Entries | None, Array]:
    """Shorten the step until the model is stable and the cost has fallen enough (Armijo's rule)."""
    length = 1.0
    while -slope * length > 1e-13 * point.cost + point.floor:
        checkpoint()
        better, enough = point.moved(length * direction), point.cost + 1e-4 * length * slope
        if better.cost <= enough and (better := better.resolved()).cost <= enough:
            return better, length * direction
        length *= 0.4
    return None, 0 * direction

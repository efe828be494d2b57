"""The method of Petersson and Löfberg: quasi-Newton descent on the entries of the reduced model."""

import numpy as np

from ..._numerics import Array, checkpoint, decay_rates, factors_of
from ...core import StateSpace
from .._hankel import hankel
from .._structure import Layout
from .._truncations import gawronski
from ._blocks import at_most, from_modes
from ._entries import Entries, decay_slopes
from ._plane import SigmaPlane, default_margin
from ._problem import Problem
from ._samples import Samples
from ._search import Search
from ._starts import loewner
from ._structured_starts import fitting_starts
from ._trail import History
from ._variable_projection import Fit

_STEPS = 1000
_BARRIERS = (1e-1, 1e-2, 1e-3, 1e-5)
_TOLERANCE = 1e-9


def petersson(
    samples: Samples, layout: Layout, trail: History, start: StateSpace | None = None, margin: float = 0.0
) -> None:
    """Descend on the free entries from `gawronski`, or from `hankel` if that is unstable.

    Without a dense model neither exists, and the start is a Loewner fit.
    """
    model, band, plane = samples.target.source, samples.target.band, SigmaPlane.around(samples.target, margin)
    problem = Problem.of(samples, plane, free_D=False)
    if start is None and isinstance(model, StateSpace):
        start = gawronski(model, layout.order, band).model
        start = start if start.stable else hankel(model, layout.order, band)
    elif start is None:
        search = Search(problem, layout.order)
        start = search.fit(search.filled(loewner(problem, layout.order))).model()
    starts = [start]
    if not layout.shapes_states:
        # A start with fewer states gets more, unless it is exact already.
        if start.nstates < layout.order and start.stable and samples.cost(start) <= 1e-20 * samples.total:
            layout = layout.for_states(start.nstates)
    elif not layout.pinned:
        # Where the structure is only a choice of coordinates, the minimum without it is the best start.
        petersson(samples, layout.relaxed(), unstructured := History(), start, margin)
        starts.insert(0, unstructured.models[-1])
        # Where it has no room for all complex poles, some must become real.
        if modes := problem.modes_of(start):
            starts.append(
                Fit.at(problem, from_modes(at_most(len(layout.couples()), modes), join=False)).model()
            )
    _minimise(fitting_starts(starts, layout, samples, plane.margin, trail)[0], trail)


def _minimise(point: Entries, trail: History) -> None:
    trail.offer(point.cost, point.reduced)
    if point.free.any():
        point, trail.status = _bfgs(point, 0.0, trail)
    if trail.status == "blocked":
        # A pole outside the band has drifted to the edge of stability, where every step is refused. A barrier
        # that fades lets the other poles go on.
        for barrier in _BARRIERS:
            point, status = _bfgs(point, barrier, trail)
        trail.status = "converged" if status == "converged" else "limit"
    trail.offer(point.cost, point.reduced, final=True)
    trail.note_margin(point.margin, point.samples.target)


def _bfgs(point: Entries, barrier: float, trail: History) -> tuple[Entries, str]:
    """BFGS with a line search that refuses unstable points. SciPy's stops at the first infinite cost."""
    # Each entry starts in its own scale, whatever the units of time and gain.
    first = np.diag(point.cost / (2 * point.curvatures()))
    H, gradient = first, _gradient(point, barrier)
    for _ in range(_STEPS):
        direction = -H @ gradient
        better, step = _line_search(point, barrier, direction, gradient @ direction)
        if _merit(point, barrier) - _merit(better, barrier) < _TOLERANCE + barrier * 1e-4:
            if H is first:
                return point, "converged" if point.moved(1e-3 * direction).allowed else "blocked"
            H = first
            continue
        point, change = better, _gradient(better, barrier) - gradient
        gradient = gradient + change
        trail.offer(point.cost, point.reduced)
        if (curvature := step @ change) > 0:
            # H ← (I − s yᵀ/sᵀy) H (I − y sᵀ/sᵀy) + s sᵀ/sᵀy, without a product of matrices
            u = H @ change / curvature
            update = np.outer(step, step * (1 + change @ u) / (2 * curvature) - u)
            H = H + update + update.T
    return point, "limit"


def _line_search(point: Entries, barrier: float, direction: Array, slope: float) -> tuple[Entries, Array]:
    """Shorten the step until the model is stable and the cost has fallen enough (Armijo's rule)."""
    length, merit = 1.0, _merit(point, barrier)
    while -slope * length > 1e-13 and point.cost > point.floor:
        checkpoint()
        better, enough = point.moved(length * direction), merit + 1e-4 * length * slope
        if _merit(better, barrier) <= enough and _merit(better := better.resolved(), barrier) <= enough:
            return better, length * direction
        length *= 0.4
    return point, 0 * direction


def _merit(point: Entries, barrier: float) -> float:
    """log J, plus the barrier times Σ log(1 + reach/room), room being a pole's distance from the margin."""
    if not point.allowed:
        return np.inf
    room, reach = _room(point)
    return float(np.log(point.cost + point.floor) + barrier * np.log1p(reach / room).sum())


def _gradient(point: Entries, barrier: float) -> Array:
    gradient = 2 * point.gradient() / (point.cost + point.floor)
    if barrier and factors_of(point.reduced).modal:
        room, reach = _room(point)
        gradient -= barrier * reach / (room * (room + reach)) @ decay_slopes(point.reduced)[1][:, point.free]
    return gradient


def _room(point: Entries) -> tuple[Array, float]:
    rates = decay_rates(point.reduced.poles(), point.reduced.dt)
    return rates - point.margin + 1e-15 * rates, 10 * default_margin(point.samples.target)

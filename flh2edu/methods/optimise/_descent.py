"""Levenberg–Marquardt descent on a sum of squares.

SciPy's least_squares cannot serve: here the residual changes its length whenever the samples are graded anew,
and a step to an unstable model must be refused.
"""

from collections.abc import Callable
from typing import Generic, NamedTuple, Protocol, Self, TypeVar

import numpy as np
from scipy.linalg import lapack

from ..._numerics import Array, checkpoint


class Quadratic(NamedTuple):
    """The cost after a step δ is about cost + 2 gradient·δ + δᵀ hessian δ, while ‖scale·δ‖ is below 1."""

    hessian: Array
    gradient: Array
    scale: Array
    lower: Array  # the bounds on δ
    upper: Array


class Point(Protocol):
    @property
    def cost(self) -> float: ...

    @property
    def floor(self) -> float:
        """The cost that is only rounding."""

    @property
    def movable(self) -> bool:
        """Whether a step has any entries."""

    def quadratic(self) -> Quadratic: ...

    def moved(self, step: Array) -> Self:
        """The point after the step. Its cost is infinite if it is not allowed."""

    def resolved(self) -> Self:
        """The same point, on samples that resolve its poles."""


P = TypeVar("P", bound=Point)


class Descent(NamedTuple, Generic[P]):
    """Where a descent has ended, and whether that is a minimum."""

    point: P
    converged: bool


def descend(
    point: P,
    max_steps: int,
    tolerance: float,
    report: Callable[[P], None] | None = None,
    rival: float = np.inf,
    hopeless: Callable[[P, float], bool] | None = None,
) -> Descent[P]:
    """The point where a step gains less than `tolerance` of the cost, and whether it was reached.

    The descent gives up early once its pace shows that it will not get below the cost `rival`, or when
    `hopeless(point, pace)` says so. The pace is the logarithm of the factor that a step has lately gained.
    """
    damping, gains = 0.1, []
    for _ in range(max_steps):
        if point.cost <= point.floor or not point.movable:
            return Descent(point, True)
        local, growth, enough = point.quadratic(), 4, tolerance * point.cost
        while True:
            checkpoint()
            step = _step(local, damping * point.cost)
            promise = _promise(local, step)
            if promise < enough and 0 <= _promise(local, _step(local, 1e-9 * point.cost)) < enough:
                return Descent(point, True)  # even an undamped step would gain nothing
            if promise > 0 and (better := _try(point, step, promise, damping)).cost < point.cost:
                break
            if 0 <= promise < 1e-3 * enough or damping > 1e20:
                return Descent(point, True)
            damping, growth = damping * growth, 2 * growth
        gain = point.cost - better.cost
        damping = max(damping * max(0.1, 1 - (2 * min(gain / promise, 1) - 1) ** 3), 1e-12)
        gains.append(np.log1p(gain / (better.cost + better.floor)))
        point = better
        if report is not None:
            report(point)
        if len(gains) > 1 and max(gains[-2:]) < tolerance:
            return Descent(point, True)
        if len(gains) > 3 and point.cost * np.exp(-8 * sum(gains[-3:])) > rival:
            break
        if hopeless is not None and hopeless(point, max(gains[-2:])):
            break
    return Descent(point, False)


def _promise(local: Quadratic, step: Array) -> float:
    return float(-step @ (2 * local.gradient + local.hessian @ step))


def _try(point: P, step: Array, promise: float, damping: float) -> P:
    trial = point.moved(step)
    if point.cost - 0.6 * promise < trial.cost < 1e6 * point.cost:
        # A straight step climbs the wall of a curved valley. A second leads back to its floor, further on.
        second = trial.moved(_step(trial.quadratic(), 3 * damping * point.cost))
        trial = second if second.cost < trial.cost else trial
    return trial.resolved() if trial.cost < point.cost else trial


def _step(local: Quadratic, damping: float) -> Array:
    """Minimise the damped quadratic. An entry that would pass its bound is held there."""
    H = local.hessian.copy()
    H.flat[:: len(H) + 1] += damping * local.scale**2 + 1e-14 * H.diagonal()
    step = -_solve(H, local.gradient)
    held = np.zeros(len(H), bool)
    while (beyond := (step < local.lower) | (step > local.upper)).any():
        held |= beyond
        step, free = np.where(held, step.clip(local.lower, local.upper), 0), np.flatnonzero(~held)
        if len(free):
            step[free] = -_solve(H[free[:, None], free], (local.gradient + H @ step)[free])
    return step


def _solve(H: Array, vector: Array) -> Array:
    _, solution, failed = lapack.dposv(H, vector)
    return np.linalg.lstsq(H, vector)[0] if failed else solution

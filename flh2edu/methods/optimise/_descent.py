"""Levenberg–Marquardt descent on a sum of squares, and the history of the models that a run has found.

SciPy's least_squares cannot be used: here the residual changes its length whenever the quadrature is refined,
and a step to an unstable model must be refused.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Generic, NamedTuple, Protocol, Self, TypeVar

import numpy as np
from scipy.linalg import lapack

from ..._numerics import Array, checkpoint
from ...core import AnyNote, StateSpace
from .._caveats import Caveat
from ._samples import Samples

# The damping is relative to the cost, so that it does not depend on the units of G.
_FIRST_DAMPING = 0.1
_LEAST_DAMPING = 1e-12
_NO_DAMPING = 1e-9  # gives almost the Gauss–Newton step, but also works for a singular Hessian
_MOST_DAMPING = 1e20  # a step is then below rounding
_ROUNDING = 1e-14  # of the Hessian's diagonal, added so that rounding leaves it positive definite
_FUTILE = 1e-3  # times the tolerance: if a refused step predicted less gain, no shorter one is tried

_POOR_STEP = 0.6  # a step that achieves less than this share of its predicted gain gets a second step
_LOST_STEP = 1e6  # a step that multiplies the cost by more than this gets no second step
_CORRECTION_DAMPING = 3  # times the damping of the step that is corrected
_LOOK_AHEAD = (
    8  # a descent ends if repeating its last three steps' gain this often would not beat `cost_to_beat`
)

# The history records a model only if the cost has fallen by this fraction. During a descent, the fall must
# exceed the error of the quadrature, whose panels change. For a result it need only exceed rounding.
_GAIN_ON_THE_WAY = 2e-4
_FINAL_DECREASE = 1e-10


class Quadratic(NamedTuple):
    """The cost after a step δ is about cost + 2 gradient·δ + δᵀ hessian δ, while ‖scale·δ‖ is below 1."""

    hessian: Array
    gradient: Array
    scale: Array
    lower: Array  # the bounds on δ
    upper: Array

    def predicted_gain(self, step: Array) -> float:
        return float(-step @ (2 * self.gradient + self.hessian @ step))


class Point(Protocol):
    """The interface that `descend` needs: a set of parameter values, with its cost and derivatives."""

    @property
    def cost(self) -> float: ...

    @property
    def floor(self) -> float:
        """The cost that rounding alone would cause."""

    @property
    def movable(self) -> bool:
        """Whether there is any parameter to move."""

    def quadratic(self) -> Quadratic:
        """The Gauss–Newton model of the cost around this point."""

    def moved(self, step: Array) -> Self:
        """The point after the step. Its cost is infinite if it is not allowed."""

    def resolved(self) -> Self:
        """The same point, on samples that are dense enough to show the peaks of its poles."""


class ModelPoint(Point, Protocol):
    """A point that stands for one reduced model: a `Fit` of variable projection, or a model's `Entries`."""

    @property
    def samples(self) -> Samples: ...

    def model(self) -> StateSpace: ...

    def with_samples(self, samples: Samples) -> Self:
        """The same parameters under another cost."""

    def off_the_margin(self) -> Self:
        """A nearby point whose poles are slightly away from the margin, so that a descent can move them."""


P = TypeVar("P", bound=Point)


class Descent(NamedTuple, Generic[P]):
    """Where a descent has ended, and whether that is a minimum."""

    point: P
    converged: bool

    @property
    def status(self) -> str:
        return "converged" if self.converged else "limit"


def descend(
    point: P,
    *,
    max_steps: int,
    tolerance: float,
    report: Callable[[P], None] | None = None,
    cost_to_beat: float = np.inf,
    give_up: Callable[[P, float], bool] | None = None,
) -> Descent[P]:
    """Descend until a step lowers the cost by less than the fraction `tolerance`. `report` sees each step.

    The descent ends early if its pace shows that it will not get below the cost `cost_to_beat`, or if
    `give_up(point, pace)` is true. The pace is the fall of log(cost) in the better of the last two steps.

    A descent that only has to rank a start or a swap gets few steps and a tolerance near 1e-4, which is far
    below the differences between minima. Only the one that gives the result goes on to 1e-7 or less.
    """
    damping = _FIRST_DAMPING
    falls: list[float] = []  # the decrease of log(cost) in each step
    for _ in range(max_steps):
        if point.cost <= point.floor or not point.movable:
            return Descent(point, converged=True)
        improvement = _improve(point, damping, least_gain=tolerance * point.cost)
        if improvement is None:
            return Descent(point, converged=True)
        better, damping = improvement
        falls.append(np.log1p((point.cost - better.cost) / (better.cost + better.floor)))
        point = better
        if report is not None:
            report(point)

        pace = max(falls[-2:])
        if len(falls) > 1 and pace < tolerance:
            return Descent(point, converged=True)
        if len(falls) > 3 and point.cost * np.exp(-_LOOK_AHEAD * sum(falls[-3:])) > cost_to_beat:
            break
        if give_up is not None and give_up(point, pace):
            break
    return Descent(point, converged=False)


def _improve(point: P, damping: float, least_gain: float) -> tuple[P, float] | None:
    """Raise the damping until a step lowers the cost.

    Returns the better point and the damping for the next step, or None if the point is a minimum.
    """
    quadratic = point.quadratic()
    growth = 4
    while True:
        checkpoint()
        step = _damped_step(quadratic, damping * point.cost)
        promise = quadratic.predicted_gain(step)
        if promise < least_gain:
            undamped = _damped_step(quadratic, _NO_DAMPING * point.cost)
            if 0 <= quadratic.predicted_gain(undamped) < least_gain:
                return None
        if promise > 0:
            trial = _take_step(point, step, promise, damping)
            if trial.cost < point.cost:
                # Nielsen's rule: the nearer the gain is to the prediction, the more the damping falls.
                kept = min((point.cost - trial.cost) / promise, 1)
                factor = max(0.1, 1 - (2 * kept - 1) ** 3)
                return trial, max(damping * factor, _LEAST_DAMPING)
        if 0 <= promise < _FUTILE * least_gain or damping > _MOST_DAMPING:
            return None
        damping *= growth
        growth *= 2


def _take_step(point: P, step: Array, promise: float, damping: float) -> P:
    """Take the step. If it gains much less than the predicted `promise`, try to correct it by a second."""
    trial = point.moved(step)
    if point.cost - _POOR_STEP * promise < trial.cost < _LOST_STEP * point.cost:
        # In a curved valley of the cost, a straight step ends on the side. A second step returns to the
        # bottom.
        correction = _damped_step(trial.quadratic(), _CORRECTION_DAMPING * damping * point.cost)
        corrected = trial.moved(correction)
        if corrected.cost < trial.cost:
            trial = corrected
    return trial.resolved() if trial.cost < point.cost else trial


def _damped_step(quadratic: Quadratic, damping: float) -> Array:
    """Solve (hessian + damping·diag(scale²)) δ = −gradient. An entry that passes its bound is held there."""
    gradient, lower, upper = quadratic.gradient, quadratic.lower, quadratic.upper
    H = quadratic.hessian.copy()
    H.flat[:: len(H) + 1] += damping * quadratic.scale**2 + _ROUNDING * H.diagonal()
    step = -_solve_positive(H, gradient)
    held = np.zeros(len(H), bool)
    while True:
        beyond = (step < lower) | (step > upper)
        if not beyond.any():
            return step
        held |= beyond
        step = np.where(held, step.clip(lower, upper), 0)
        free = np.flatnonzero(~held)
        if len(free):
            step[free] = -_solve_positive(H[free[:, None], free], (gradient + H @ step)[free])


def _solve_positive(H: Array, vector: Array) -> Array:
    """H⁻¹ vector by Cholesky's factorisation; by least squares, if H is singular."""
    _, solution, failed = lapack.dposv(H, vector)
    return np.linalg.lstsq(H, vector)[0] if failed else solution


class Stopped(Exception):
    """Raised when the caller's callback asks to stop."""


@dataclass
class History:
    """The models that a run has found, each better than the one before, and its notes for the user.

    An optimiser returns nothing: its `result` is the last model here, also if the run is stopped early.
    """

    callback: Callable[[StateSpace], object] | None = None  # sees each new model; true stops the run
    models: list[StateSpace] = field(default_factory=list)
    notes: list[AnyNote] = field(default_factory=list)
    caveats: list[Caveat] = field(default_factory=list)
    status: str = "converged"
    cost: float = np.inf  # of the last model

    @property
    def result(self) -> StateSpace:
        return self.models[-1]

    def offer(self, cost: float, model: StateSpace, *, final: bool = False) -> None:
        """Record a model if it is the best so far. A `final` one is recorded even for a slight gain."""
        if not self._is_gain(cost, final):
            return
        self.cost = cost
        self.models.append(model)
        if self.callback is not None and self.callback(model):
            raise Stopped

    def offer_point(self, point: ModelPoint, *, final: bool = False) -> None:
        """`offer` a point's model, which is only built if it is to be recorded."""
        if self._is_gain(point.cost, final):
            self.offer(point.cost, point.model(), final=final)

    def _is_gain(self, cost: float, final: bool) -> bool:
        return cost < self.cost * (1 - (_FINAL_DECREASE if final else _GAIN_ON_THE_WAY))

    def rescore(self, cost_of: Callable[[StateSpace], float]) -> None:
        """Recompute the costs with `cost_of`, and keep only the models that improve on all earlier ones."""
        models = self.models
        self.models = []
        self.cost = np.inf
        for model in models:
            cost = cost_of(model)
            if cost < self.cost:
                self.cost = cost
                self.models.append(model)

    def end_on(self, model: StateSpace, cost_of: Callable[[StateSpace], float]) -> None:
        """Make this model the result even if it is not the best. Models that are as good are dropped."""
        self.cost = cost_of(model)
        while self.models and cost_of(self.result) <= self.cost:
            self.models.pop()
        self.models.append(model)

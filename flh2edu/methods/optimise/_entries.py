"""The cost as a function of the reduced model's own entries, for structures and for the paper's method.

A model is its system matrix Z = [[Â, B̂], [Ĉ, D̂]]. With R = (sI − Â)⁻¹, a change dZ changes the response by

    dĜ = [Ĉ R, I] dZ [R B̂; I],

which gives both the gradient and the Gauss–Newton matrix. The gradient is that of `cost_and_gradient`, with
the integral replaced by a sum over the samples.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..._numerics import Array, Factors, Flh2Error, checkpoint, decay_rates, factors_of, lazy
from ...core import Argument, Note, StateSpace, pole_frequencies, static_model
from .._structure import Layout, from_system_matrix, system_matrix
from ._descent import Quadratic
from ._samples import Samples, sum_of_squares

_ROUNDING = 1e-26  # times `Samples.total`: the cost of a relative error of 1e-13
_LEEWAY = 0.7  # the decay bound is relaxed by this factor, so that poles that start on it can move
_BARRIER = 1e-5  # times the cost: the penalty on a step that would take a pole all the way to its bound
_LARGEST_ENTRY = 1e150  # the square of a much larger entry would overflow
_BATCH = 2**20  # entries of the Jacobian that are held in memory at once
_DC_STEPS = 20  # the most Newton steps for the DC gain; from six correct digits, a few are enough


class Sensitivities(NamedTuple):
    """[Ĉ R, I]ᵀ and [R B̂; I] at some points, both with shape (rows, points, signals)."""

    left: Array
    right: Array


def sensitivities(model: StateSpace, points: Array) -> Sensitivities:
    def side(factors: Factors) -> Array:
        signals = factors.B.shape[1]
        identity = np.broadcast_to(np.eye(signals)[:, None, :], (signals, len(points), signals))
        return np.concatenate([np.tensordot(factors.V, factors.states(points), 1), identity])

    return Sensitivities(left=side(factors_of(model).dual), right=side(factors_of(model)))


def decay_slopes(model: StateSpace) -> tuple[Array, Array]:
    """Each pole's decay rate, and that rate's derivative by the system matrix. It needs a modal form."""
    factors = factors_of(model)
    poles, n = factors.T, model.nstates
    # dλ = wᵀ dA v for the left and right eigenvectors; the rate is −Re λ, or −Re log(λ)/dt.
    pole_slopes = factors.V_inverse[:, :, None] * factors.V.T[:, None, :]
    if model.dt is not None:
        finite = abs(poles) > 1e-6  # a pole at 0 has no finite rate, and is far from any margin
        log_slopes = np.where(finite, 1 / (model.dt * np.where(finite, poles, 1)), 0)
        pole_slopes = pole_slopes * log_slopes[:, None, None]
    slopes = np.zeros((n, n + model.noutputs, n + model.ninputs))
    slopes[:, :n, :n] = -pole_slopes.real
    return decay_rates(poles, model.dt), slopes


@dataclass(frozen=True, eq=False)
class Entries:
    """A model and the `free` entries of its system matrix, as a point for a descent.

    Its cost is infinite if a pole decays more slowly than the margin, or than the samples' decay bound.
    """

    samples: Samples
    reduced: StateSpace
    free: Array
    margin: float

    @classmethod
    def at(cls, samples: Samples, reduced: StateSpace, free: Array, margin: float) -> "Entries":
        """The point on samples that resolve the model's poles."""
        return cls(samples, reduced, free, margin).resolved()

    def model(self) -> StateSpace:
        return self.reduced

    @lazy
    def least_decays(self) -> Array:
        """The least decay rate that is allowed for each pole."""
        least = np.full(self.reduced.nstates, self.margin)
        if self.samples.decay_bound is None:
            return least
        frequencies = pole_frequencies(factors_of(self.reduced).poles, self.reduced.dt)
        return np.maximum(least, _LEEWAY * self.samples.decay_bound.at(frequencies))

    @lazy
    def allowed(self) -> bool:
        if np.isnan(self.margin):  # how `moved` marks a step that overflows
            return False
        rates = decay_rates(factors_of(self.reduced).poles, self.reduced.dt)
        return bool((rates >= self.least_decays).all()) and self.reduced.stable

    @lazy
    def cost(self) -> float:
        return sum_of_squares(self._residual) if self.allowed else np.inf

    @property
    def floor(self) -> float:
        return _ROUNDING * self.samples.total

    @property
    def movable(self) -> bool:
        return bool(self.free.any())

    def moved(self, step: Array) -> "Entries":
        Z = system_matrix(self.reduced)
        Z[self.free] += step
        if not abs(Z).max() < _LARGEST_ENTRY:
            return replace(self, margin=np.nan)
        return replace(self, reduced=from_system_matrix(Z, self.reduced.nstates, self.reduced.dt))

    def resolved(self) -> "Entries":
        if not self.allowed:
            return self
        samples = self.samples.resolving(self.reduced.poles())
        return self if samples is self.samples else replace(self, samples=samples)

    def with_samples(self, samples: Samples) -> "Entries":
        return replace(self, samples=samples).resolved()

    def off_the_margin(self) -> "Entries":
        return self  # a step in the entries can leave the margin from anywhere

    # Derivatives by the free entries

    def gradient(self) -> Array:
        """Half the derivative of the cost: −Re Σₖ [Ĉ R, I]ᵀ conj(residual) [R B̂; I]ᵀ."""
        left, right = self._sensitivities
        residual = self._residual
        if self.samples.channel_factors is not None:
            residual = residual * self.samples.channel_factors
        left = (left.swapaxes(0, 1) @ residual.conj()).swapaxes(0, 1)
        return -_inner_products(left, right).real[self.free]

    def curvatures(self) -> Array:
        """The diagonal of the Gauss–Newton matrix, kept above zero."""
        left, right = (abs(side) ** 2 for side in self._sensitivities)
        if self.samples.channel_factors is None:
            left, right = left.sum(axis=2), right.sum(axis=2)
        else:
            left = np.einsum("rko,koi->rki", left, self.samples.channel_factors**2)
        diagonal = _inner_products(left, right)[self.free]
        return np.where(diagonal > 0, diagonal, diagonal.max(initial=0) or 1)

    def quadratic(self) -> Quadratic:
        hessian = self._gauss_newton_matrix()
        # A barrier term shortens the steps of a pole that is near its bound, so that it does not block the
        # other poles.
        if factors_of(self.reduced).modal:
            rates, slopes = decay_slopes(self.reduced)
            room = rates - self.least_decays + 1e-9 * rates  # kept above 0, since it is a divisor
            barrier = slopes[:, self.free] / room[:, None]
            hessian += _BARRIER * self.cost * barrier.T @ barrier
        scale = np.sqrt(self.curvatures() / (self.samples.total or 1))
        unbounded = np.full(len(hessian), np.inf)
        return Quadratic(hessian, self.gradient(), scale, lower=-unbounded, upper=unbounded)

    def _gauss_newton_matrix(self) -> Array:
        """Re J Jᴴ, where J has a row for each free entry, and a column for each point and channel."""
        left, right = self._sensitivities
        rows, columns = np.nonzero(self.free)
        matrix = np.zeros((len(rows), len(rows)))
        batch_size = _BATCH // (len(rows) * self.samples.target.D.size) + 1
        for first in range(0, len(self.samples.points), batch_size):
            checkpoint()
            batch = slice(first, first + batch_size)
            jacobian = left[rows, batch, :, None] * right[columns, batch, None, :]
            if self.samples.channel_factors is not None:
                jacobian *= self.samples.channel_factors[batch]
            jacobian = np.ascontiguousarray(jacobian).reshape(len(rows), -1).view(float)
            matrix += jacobian @ jacobian.T
        return matrix

    @lazy
    def _residual(self) -> Array:
        return self.samples.residual(self.reduced)

    @lazy
    def _sensitivities(self) -> Sensitivities:
        """The sensitivities on the samples, with the rows' weights and the filters."""
        left, right = sensitivities(self.reduced, self.samples.points)
        if self.samples.filter_matrices is not None:
            W_out, W_in = self.samples.filter_matrices
            left = (W_out @ left[..., None])[..., 0]
            right = (right[:, :, None] @ W_in)[:, :, 0]
        return Sensitivities(left * self.samples.root_weights[:, None], right)


def _inner_products(left: Array, right: Array) -> Array:
    """Σ left[i]·right[j] over all further axes, for each i and j."""
    return left.reshape(len(left), -1) @ right.reshape(len(right), -1).T


def best_constant(samples: Samples, layout: Layout) -> StateSpace:
    """The best model with no states. Its cost is quadratic in the free entries of D̂."""
    layout = layout.for_order(0)
    point = Entries(samples, static_model(layout.values, samples.target.dt), layout.free, margin=0)
    if not point.movable:
        return point.reduced
    quadratic = point.quadratic()
    return point.moved(-np.linalg.lstsq(quadratic.hessian, quadratic.gradient)[0]).reduced


def with_dc_gain(model: StateSpace, samples: Samples, layout: Layout) -> StateSpace:
    """Newton's method for Ĝ(0) = G(0), with the least change of the free entries of B̂, Ĉ and D̂.

    The fit has already matched the DC gain to about six digits, through a heavily weighted sample at the
    frequency 0. This corrects the remaining digits.
    """
    wanted = samples.target.dc_gain
    n = model.nstates
    if layout.order != n:
        layout = layout.for_order(n)
    free = layout.free.copy()
    free[:n, :n] = False
    rows, columns = np.nonzero(free)
    dc_point = 0 if model.dt is None else 1
    R = np.linalg.inv(dc_point * np.eye(n) - model.A)
    for _ in range(_DC_STEPS):
        miss = wanted - model.C @ R @ model.B - model.D
        terms = abs(model.C) @ abs(R) @ abs(model.B) + abs(model.D)
        rounding = 1e-13 * terms.max() + 1e-15 * abs(samples.response).max()  # in Ĝ(0), and in G(0)
        if abs(miss).max() <= rounding:
            return model
        # dĜ(0) = [Ĉ R, I] dZ [R B̂; I]
        left = np.hstack([model.C @ R, np.eye(model.noutputs)])
        right = np.vstack([R @ model.B, np.eye(model.ninputs)])
        slopes = (left[:, None, rows] * right.T[None, :, columns]).reshape(miss.size, -1)
        Z = system_matrix(model)
        Z[free] += np.linalg.lstsq(slopes, miss.ravel(), rcond=1e-13)[0]
        model = from_system_matrix(Z, n, model.dt)
    raise Flh2Error(
        Note(
            "The DC gain cannot be matched with {count} stable {states} and these free entries: "
            "G(0) − D has rank {rank}. Raise the order, {remedy}, or free more of the structure.",
            count=n,
            states="state" if n == 1 else "states",
            rank=np.linalg.matrix_rank(wanted - samples.target.D),
            remedy=Argument("give feedthrough='free'"),
        )
    )

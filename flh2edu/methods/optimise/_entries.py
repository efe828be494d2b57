"""The cost as a function of the reduced model's own entries, for structures and for the paper's method.

A model is its system matrix Z = [[Â, B̂], [Ĉ, D̂]]. With R = (sI − Â)⁻¹, a change dZ changes the response by
[Ĉ R, I] dZ [R B̂; I], and that gives both the gradient and the Gauss–Newton matrix. The gradient is the one
of `cost_and_gradient`, taken on the samples.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..._numerics import Array, Factors, checkpoint, decay_rates, factors_of, lazy
from ...core import StateSpace, pole_frequencies
from .._structure import from_system_matrix, system_matrix
from ._descent import Quadratic
from ._samples import Samples, squared

_LEEWAY = 0.7  # so that a start whose poles rest on the samples' bound has room to move


def decay_slopes(model: StateSpace) -> tuple[Array, Array]:
    """For a modal form: each pole's decay rate, and its derivative with respect to the system matrix."""
    factors, n = factors_of(model), model.nstates
    # dλ = wᵀ dA v for the left and right eigenvectors; the rate is −Re λ, or −Re log(λ)/dt.
    by_pole = factors.V_inverse[:, :, None] * factors.V.T[:, None, :]
    if model.dt is not None:
        away = abs(factors.T) > 1e-6  # a pole at 0 has no finite rate, and is far from any margin
        by_pole = by_pole * (away / (model.dt * np.where(away, factors.T, 1)))[:, None, None]
    slopes = np.zeros((n, n + model.noutputs, n + model.ninputs))
    slopes[:, :n, :n] = -by_pole.real
    return decay_rates(factors.T, model.dt), slopes


def sides(model: StateSpace, points: Array) -> tuple[Array, Array]:
    """[Ĉ R, I]ᵀ and [R B̂; I], both with shape (rows, points, signals)."""

    def side(factors: Factors) -> Array:
        signals = factors.B.shape[1]
        identity = np.broadcast_to(np.eye(signals)[:, None, :], (signals, len(points), signals))
        return np.concatenate([np.tensordot(factors.V, factors.states(points), 1), identity])

    return side(factors_of(model).dual), side(factors_of(model))


@dataclass(frozen=True, eq=False)
class Entries:
    """A model, and which entries of its system matrix may move. Outside the margin its cost is infinite."""

    samples: Samples
    reduced: StateSpace
    free: Array
    margin: float

    @classmethod
    def at(cls, samples: Samples, reduced: StateSpace, free: Array, margin: float) -> "Entries":
        return cls(samples, reduced, free, margin).resolved()

    def on(self, samples: Samples) -> "Entries":
        return replace(self, samples=samples).resolved()

    def model(self) -> StateSpace:
        return self.reduced

    @lazy
    def least_decays(self) -> Array:
        """For each pole: the margin, or what the samples of a measurement ask for."""
        least = np.full(self.reduced.nstates, self.margin)
        if self.samples.least_decay is None:
            return least
        frequencies = pole_frequencies(factors_of(self.reduced).poles, self.reduced.dt)
        return np.maximum(least, _LEEWAY * self.samples.least_decay.at(frequencies))

    @lazy
    def allowed(self) -> bool:
        rates = decay_rates(factors_of(self.reduced).poles, self.reduced.dt)
        return not np.isnan(self.margin) and bool((rates >= self.least_decays).all()) and self.reduced.stable

    @property
    def movable(self) -> bool:
        return bool(self.free.any())

    @lazy
    def cost(self) -> float:
        return squared(self._residual) if self.allowed else np.inf

    @property
    def floor(self) -> float:
        return 1e-26 * self.samples.total

    @lazy
    def _residual(self) -> Array:
        return self.samples.residual(self.reduced)

    @lazy
    def _sides(self) -> tuple[Array, Array]:
        """The `sides`, with the weights."""
        left, right = sides(self.reduced, self.samples.points)
        if (weights := self.samples.sides) is not None:
            left, right = (weights[0] @ left[..., None])[..., 0], (right[:, :, None] @ weights[1])[:, :, 0]
        return left * self.samples.roots[:, None], right

    def gradient(self) -> Array:
        """Half the derivative of the cost with respect to the free entries."""
        left, right = self._sides
        residual = self._residual if self.samples.channels is None else self._residual * self.samples.channels
        weighted = (left.swapaxes(0, 1) @ residual.conj()).swapaxes(0, 1)
        return -(weighted.reshape(len(left), -1) @ right.reshape(len(right), -1).T).real[self.free]

    def curvatures(self) -> Array:
        """The diagonal of the Gauss–Newton matrix, kept above zero."""
        left, right = (abs(side) ** 2 for side in self._sides)
        if self.samples.channels is None:
            left, right = left.sum(axis=2), right.sum(axis=2)
        else:
            left = np.einsum("rko,koi->rki", left, self.samples.channels**2)
        diagonal = (left.reshape(len(left), -1) @ right.reshape(len(right), -1).T)[self.free]
        return np.where(diagonal > 0, diagonal, diagonal.max(initial=0) or 1)

    def quadratic(self) -> Quadratic:
        (left, right), (rows, columns) = self._sides, np.nonzero(self.free)
        hessian = np.zeros((len(rows), len(rows)))
        step = 2**20 // (len(rows) * self.samples.target.D.size) + 1
        for k in range(0, len(self.samples.points), step):
            checkpoint()
            jacobian = left[rows, k : k + step, :, None] * right[columns, k : k + step, None, :]
            if self.samples.channels is not None:
                jacobian *= self.samples.channels[k : k + step]
            jacobian = np.ascontiguousarray(jacobian).reshape(len(rows), -1).view(float)
            hessian += jacobian @ jacobian.T
        # Steps shrink as a pole nears the margin, so that the others can go on along it.
        if factors_of(self.reduced).modal:
            rates, slopes = decay_slopes(self.reduced)
            barrier = slopes[:, self.free] / (rates - self.least_decays + 1e-9 * rates)[:, None]
            hessian += 1e-5 * self.cost * barrier.T @ barrier
        scale, unbounded = np.sqrt(self.curvatures() / (self.samples.total or 1)), np.full(len(rows), np.inf)
        return Quadratic(hessian, self.gradient(), scale, -unbounded, unbounded)

    def moved(self, step: Array) -> "Entries":
        Z = system_matrix(self.reduced)
        Z[self.free] += step
        if not abs(Z).max() < 1e150:
            return replace(self, margin=np.nan)  # which no model meets
        return replace(self, reduced=from_system_matrix(Z, self.reduced.nstates, self.reduced.dt))

    def resolved(self) -> "Entries":
        """The same point, on samples that resolve its poles."""
        samples = self.samples.resolving(self.reduced.poles()) if self.allowed else self.samples
        return self if samples is self.samples else replace(self, samples=samples)

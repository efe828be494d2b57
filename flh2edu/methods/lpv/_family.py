"""A reduced model whose entries are polynomials in a parameter, as a point for the descent."""

from dataclasses import dataclass

import numpy as np

from ..._numerics import Array, decay_rates, lazy
from ..optimise import Entries, Quadratic, Samples
from ..structure import from_system_matrix


def evaluate(coefficients: Array, t: Array | float) -> Array:
    """Z(t) = Σₖ tᵏ Zₖ, where t is the parameter scaled to [−1, 1]."""
    return np.tensordot(np.asarray(t)[..., None] ** np.arange(len(coefficients)), coefficients, 1)


def slowest_decays(coefficients: Array, t: Array, order: int, dt: float | None) -> Array:
    """The least decay rate of any pole, at each t."""
    return decay_rates(np.linalg.eigvals(evaluate(coefficients, t)[:, :order, :order]), dt).min(axis=1)


@dataclass(frozen=True, eq=False)
class Family:
    """The cost Σᵢ ‖Gᵢ − Ĝ(tᵢ)‖². It is infinite if Ĝ(t) is unstable on a grid between the tᵢ."""

    samples: tuple[Samples, ...]
    t: Array
    coefficients: Array  # system matrices Zₖ
    free: Array
    margin: float

    @property
    def _order(self) -> int:
        return len(self.free) - self.samples[0].target.source.noutputs

    @lazy
    def members(self) -> list[Entries]:
        models = (
            from_system_matrix(Z, self._order, self.samples[0].target.dt)
            for Z in evaluate(self.coefficients, self.t)
        )
        return [
            Entries(samples, G, self.free, self.margin)
            for samples, G in zip(self.samples, models, strict=True)
        ]

    @lazy
    def cost(self) -> float:
        between = np.linspace(self.t.min(), self.t.max(), 8 * len(self.t))
        if (
            slowest_decays(self.coefficients, between, self._order, self.samples[0].target.dt).min()
            < self.margin / 2
        ):
            return np.inf
        return sum(member.cost for member in self.members)

    @property
    def floor(self) -> float:
        return sum(member.floor for member in self.members)

    @property
    def movable(self) -> bool:
        return bool(self.free.any())

    def quadratic(self) -> Quadratic:
        """∂/∂Zₖ = Σᵢ tᵢᵏ ∂Jᵢ/∂Z."""
        parts = [member.quadratic() for member in self.members]
        powers = self.t[:, None] ** np.arange(len(self.coefficients))
        hessian = sum(np.kron(np.outer(w, w), part.hessian) for w, part in zip(powers, parts, strict=True))
        gradient = (powers.T @ [part.gradient for part in parts]).ravel()
        scale = np.tile(np.max([part.scale for part in parts], axis=0), len(self.coefficients))
        unbounded = np.full(len(scale), np.inf)
        return Quadratic(np.asarray(hessian), gradient, scale, -unbounded, unbounded)

    def moved(self, step: Array) -> "Family":
        coefficients = self.coefficients.copy()
        coefficients[:, self.free] += step.reshape(len(coefficients), -1)
        return Family(self.samples, self.t, coefficients, self.free, self.margin)

    def resolved(self) -> "Family":
        samples = tuple(member.resolved().samples for member in self.members)
        return (
            self
            if samples == self.samples
            else Family(samples, self.t, self.coefficients, self.free, self.margin)
        )

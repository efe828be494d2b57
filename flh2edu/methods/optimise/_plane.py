"""The plane σ in which the optimiser places its poles: there, meeting the margin is being left of the axis.

In continuous time σ = s + μ. In discrete time σ = (z − ρ)/(z + ρ) with ρ = exp(−μ·dt), which maps the disc of
allowed poles onto the left half-plane.
"""

from dataclasses import dataclass

import numpy as np

from ..._numerics import Array, decay_rates
from ...core import StateSpace, Target
from ._blocks import Mode
from ._resolution import LeastDecay


@dataclass(frozen=True)
class SigmaPlane:
    dt: float | None
    margin: float
    least: float  # how near a pole may come to the margin
    cap: float  # how large it may grow
    two_sided: bool = False  # whether poles may lie right of the axis too

    @classmethod
    def around(cls, target: Target, margin: float | None) -> "SigmaPlane":
        """The cost cannot see poles far from the band, so they drift; hence a margin and a cap."""
        margin, band, dt = default_margin(target) if margin is None else margin, target.band, target.dt
        if dt is not None:
            margin = max(margin, 1e-11 / dt)
            return cls(dt, margin, 1e-6 * min(margin * dt, 1), 1e5)
        slowest, fastest = target.rates
        top = band.high if band.high < np.inf else max(band.intervals[-1][0], fastest)
        cap = 1e4 * max(min(top, 10 * fastest), slowest, margin)
        # Rounding must not blur the slowest pole beside the fastest.
        cap = max(min(cap, 1e11 * margin), cap / 1e3)
        margin = max(margin, 1e-13 * cap)
        return cls(None, margin, 1e-6 * margin, cap)

    @property
    def _radius(self) -> float:
        return float(np.exp(-self.margin * (self.dt or 0)))

    def sigma(self, points: Array) -> Array:
        if self.dt is None:
            return points + self.margin
        return (points - self._radius) / (points + self._radius + 1e-300)

    def gain(self, sigma: Array) -> Array | float:
        """The factor g for which the model's own C (sI − A)⁻¹ B is g·C (σI − A_σ)⁻¹ B_σ."""
        return 1.0 if self.dt is None else 1 - sigma

    def poles(self, sigma: Array) -> Array:
        """The inverse of `sigma`."""
        return sigma - self.margin if self.dt is None else self._radius * (1 + sigma) / (1 - sigma)

    def matrices(self, A: Array, B: Array) -> tuple[Array, Array]:
        """The model's own A and B from those in this plane."""
        identity = np.eye(len(A))
        if self.dt is None:
            return A - self.margin * identity, B
        M = np.linalg.inv(identity - A)
        return self._radius * M @ (identity + A), 2 * self._radius * M @ B

    def modes(self, A: Array, B: Array) -> list[Mode]:
        """The modes of any A and B. Their poles are brought within the bounds."""
        poles, vectors = np.linalg.eig(A)
        directions = np.linalg.lstsq(vectors, B, rcond=1e-15)[0]
        return self.allowed(poles[poles.imag >= 0] + 0j, directions[poles.imag >= 0])

    def allowed(self, poles: Array, directions: Array) -> list[Mode]:
        """Modes with these poles of a model. Unstable ones are reflected, unless the plane is two-sided."""
        if not self.two_sided:
            poles = self.reflected(poles)
        sigma = self.sigma(poles)
        sigma = sigma.real + 1j * np.where(poles.imag, abs(sigma.imag), 0)
        if not self.two_sided:
            # A pole beyond the margin starts a little inside it, from where it can still move either way.
            inside = -1e4 * self.least * (1 + abs(sigma) ** 2 * bool(self.dt))
            sigma = np.where(sigma.real < 0, sigma.real, inside) + 1j * sigma.imag
        return [Mode(*mode) for mode in zip(self.within_bounds(sigma), directions, strict=True)]

    def reflected(self, poles: Array) -> Array:
        """A model's poles, with the unstable ones mirrored in the axis."""
        images = -poles.conj() if self.dt is None else poles / (abs(poles) ** 2 + 1e-300)
        return np.where(decay_rates(poles, self.dt) < 0, images, poles)

    def within_bounds(self, sigma: Array) -> Array:
        """Poles of this plane, on a side that is allowed, not too near to the axis and not too large."""
        side = np.where(self.two_sided & (sigma.real > 0), 1, -1)
        sigma = side * np.maximum(abs(sigma.real), self.least) + 1j * sigma.imag
        return sigma * np.minimum(1, self.cap / abs(sigma))

    def least_damping(self, least_decay: LeastDecay, w: Array) -> Array:
        """The least a of blocks with these w. A lightly damped block has the poles −a/2 ± iw."""
        if self.dt is None:
            return 2 * (least_decay.at(w) - self.margin)
        # On the unit circle σ = i·tan(ω dt/2), which stretches distances by (1 + w²)·dt/2.
        decay = least_decay.at(2 * np.arctan(w) / self.dt) - self.margin
        return np.minimum(decay * self.dt * (1 + w**2), w)


def default_margin(target: Target) -> float:
    """A tenth of the model's slowest decay. In discrete time no decay counts as faster than 1/dt."""
    return min(target.rates[0], 1 / target.dt if target.dt else np.inf) / 10


def slowest_decay(model: StateSpace) -> float:
    return float(decay_rates(model.poles(), model.dt).min(initial=np.inf))

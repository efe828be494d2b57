"""Reduced models that are stable by construction, and keep a margin μ from the edge of stability.

The optimiser works in a variable σ, chosen so that a pole keeps the margin exactly if Re σ < 0. In continuous
time σ = s + μ. In discrete time σ = (z − ρ)/(z + ρ) with ρ = exp(−μ·dt), which maps the disc of allowed poles
onto the left half-plane. A model's "own" poles and matrices are those in s or z.

In that plane Â is block diagonal. A block [[0, w], [−w, −a]] has the poles of σ² + a σ + w², and so is stable
for all a, w > 0. It holds a complex pair or two real poles. With w = 0 it stands for the one real pole −a,
and its first state is not used. Where unstable poles are allowed, a block with a < 0 has the mirror images of
the poles for |a|.

A descent moves a `BlockForm`. The starts and the search, which add and drop poles, work on lists of `Mode`s.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..._numerics import Array, decay_rates
from ...core import StateSpace, Target
from ._samples import TINY, DecayBound

# Two real poles share a block, where a descent can turn them into a complex pair, if their ratio is small.
_MOST_JOINED_RATIO = 100
_LEAST_JOINED_RATIO = 1.001  # equal poles are moved this far apart: `_block` divides by their distance
# In a block, two nearly equal poles have nearly the same input direction. So two poles within this ratio
# share a block only if the cosine between their directions is above `_JOINED_COSINE`.
_NEARLY_EQUAL_RATIO = 1.3
_JOINED_COSINE = 0.9
_SPLIT_RATIO = 1.4  # of the two real poles that replace a pair; above `_NEARLY_EQUAL_RATIO`

# Two modes are the same for the search if their peaks overlap, and their directions nearly agree.
_SAME_DISTANCE = 0.5  # the largest distance between the poles, as a fraction of the smaller decay rate
_SAME_COSINE = 0.95

_CLEARANCE = 1e-6  # times the margin: poles stay this far from it, so that rounding cannot violate it
_START_CLEARANCE = 1e4  # times that clearance, for a start, whose poles need room to move both ways
_CAP = 1e4  # the largest |σ| over the band's top; on the band, so fast a pole acts as a constant
_DISCRETE_CAP = 1e5  # the largest |σ| in discrete time, where σ = ∞ is z = −ρ
_LEAST_DISCRETE_MARGIN = 1e-11  # per sample, so that ρ differs from 1 by far more than rounding
_ON_THE_MARGIN = 1.01  # a pole rests on the margin if its decay rate is within this factor of it


class Mode(NamedTuple):
    """A real pole, or the upper pole of a pair, and the direction in which the inputs drive it."""

    pole: complex
    direction: Array

    @property
    def states(self) -> int:
        return pole_states(self.pole)


def pole_states(pole: complex) -> int:
    """The number of states for a pole. A complex pole stands for a pair."""
    return 2 if pole.imag else 1


def used_states(poles: Array) -> Array:
    """Which of two states each pole needs, with shape (poles, 2). A real pole needs only the first."""
    return np.column_stack([np.ones(len(poles), bool), poles.imag != 0])


def count_states(modes: list[Mode]) -> int:
    return sum(mode.states for mode in modes)


def same_modes(modes: list[Mode], others: list[Mode]) -> bool:
    """Whether each mode nearly equals one in the other list, so that both lead to the same minimum."""
    if len(modes) != len(others):
        return False
    poles = np.array([mode.pole for mode in modes])[:, None]
    other_poles = np.array([mode.pole for mode in others])
    near = abs(poles - other_poles) < _SAME_DISTANCE * np.minimum(abs(poles.real), abs(other_poles.real))
    if not (near.any(axis=0).all() and near.any(axis=1).all()):
        return False
    if len(modes[0].direction) == 1:
        return True
    directions = np.array([_unit(mode.direction) for mode in modes])
    other_directions = np.array([_unit(mode.direction) for mode in others])
    parallel = abs(directions.conj() @ other_directions.T) > _SAME_COSINE
    return bool((near & parallel).any(axis=1).all())


class BlockForm(NamedTuple):
    """Â and B̂ in the plane σ: the a and w of each block, and its two rows of B̂."""

    a: Array
    w: Array
    B: Array  # (blocks, 2, inputs)

    @classmethod
    def empty(cls, inputs: int) -> "BlockForm":
        return cls(np.zeros(0), np.zeros(0), np.zeros((0, 2, inputs)))

    @property
    def used(self) -> Array:
        """A mask of shape (blocks, 2) for the states in use. A single real pole uses only the second."""
        used = np.ones((len(self.a), 2), bool)
        used[:, 0] = self.w > 0
        return used

    def A(self) -> Array:
        """The block-diagonal matrix, with the unused states left in."""
        states = 2 * len(self.a)
        A = np.zeros((states, states))
        first = np.arange(0, states, 2)
        A[first, first + 1] = self.w
        A[first + 1, first] = -self.w
        A[first + 1, first + 1] = -self.a
        return A

    def poles(self) -> Array:
        """Each block's poles, with shape (blocks, 2). The second is the faster, or the upper, of the two."""
        poles = np.empty((len(self.a), 2), complex)
        poles[:, 1] = -abs(self.a) / 2 + 1j * np.sqrt(self.w**2 - self.a**2 / 4 + 0j)
        poles[:, 0] = self.w**2 / poles[:, 1]  # their product is w²; a difference would cancel
        return np.where(self.a[:, None] < 0, -poles.conj(), poles)

    def modes(self) -> list[Mode]:
        modes = []
        for (first, second), w, B in zip(self.poles(), self.w, self.B, strict=True):
            # The left eigenvector for the pole λ is (w, −λ).
            modes.append(Mode(second, w * B[0] - second * B[1]))
            if w > 0 and second.imag == 0:
                modes.append(Mode(first.real + 0j, w * B[0] - first.real * B[1]))
        return modes


def block_form(modes: list[Mode], max_pairs: int | None = None) -> BlockForm:
    """Blocks with these modes. Neighbouring real poles share a block, and so can become a complex pair.

    A structure may allow only `max_pairs` complex pairs. The other pairs are then replaced by real poles, and
    each real pole gets a block of its own.
    """
    if max_pairs is not None:
        modes = _limit_pairs(modes, max_pairs)
    pairs = [mode for mode in modes if mode.states == 2]
    blocks = [_block(mode, Mode(mode.pole.conjugate(), mode.direction.conj())) for mode in pairs]

    reals = sorted((mode for mode in modes if mode.states == 1), key=lambda mode: mode.pole.real)
    while max_pairs is None and len(reals) > 1:
        ratios = [_joined_ratio(one, other) for one, other in pairwise(reals)]
        nearest = int(np.argmin(ratios))
        if ratios[nearest] > _MOST_JOINED_RATIO:
            break
        fast, slow = sorted(reals[nearest : nearest + 2], key=lambda mode: -abs(mode.pole))
        del reals[nearest : nearest + 2]
        fast_pole = max(fast.pole.real, _LEAST_JOINED_RATIO * slow.pole.real, key=abs)
        blocks.append(_block(Mode(fast_pole, fast.direction), slow))
    for mode in reals:
        blocks.append(_Block(a=-mode.pole.real, w=0.0, B=np.outer([0, 1], _unit(mode.direction.real))))

    a, w, B = zip(*blocks, strict=True)
    return BlockForm(np.array(a), np.array(w), np.array(B))


def _limit_pairs(modes: list[Mode], max_pairs: int) -> list[Mode]:
    """Keep the `max_pairs` least damped pairs, and replace each other by two real poles of similar size."""
    pairs = [mode for mode in modes if mode.states == 2]
    pairs.sort(key=lambda mode: -mode.pole.real / abs(mode.pole))
    limited = pairs[:max_pairs] + [mode for mode in modes if mode.states == 1]
    for pole, direction in pairs[max_pairs:]:
        limited.append(Mode(-abs(pole) + 0j, direction.real))
        limited.append(Mode(-_SPLIT_RATIO * abs(pole) + 0j, direction.imag))
    return limited


def _joined_ratio(one: Mode, other: Mode) -> float:
    """The ratio of two real poles, the larger over the smaller; infinite if no block can hold both."""
    ratio = one.pole.real / other.pole.real
    if ratio < 0:  # they lie on different sides of the axis
        return np.inf
    ratio = max(ratio, 1 / ratio)
    if ratio > _NEARLY_EQUAL_RATIO:
        return ratio
    cosine = abs(np.vdot(_unit(one.direction), _unit(other.direction)))
    return ratio if cosine > _JOINED_COSINE else np.inf


class _Block(NamedTuple):
    """One block of a `BlockForm`."""

    a: float
    w: float
    B: Array


def _block(one: Mode, other: Mode) -> _Block:
    """The block with two modes, which are both real or each other's conjugates."""
    # (σ − λ₁)(σ − λ₂) = σ² + a σ + w²
    a = -(one.pole + other.pole).real
    w = np.sqrt(abs(one.pole * other.pole))
    if len(one.direction) == 1:
        return _Block(a, w, np.array([[0.0], [1.0]]))

    # A direction may be multiplied by any phase factor. Choose those that make the two most alike.
    first, second = _unit(one.direction), _unit(other.direction)
    turn = np.exp(-0.5j * np.angle(np.vdot(second, first)))
    if one.pole.imag:
        first, second = first * turn, second / turn
    else:
        first = first * turn**2
    # w B₀ − λ B₁ = direction, for both poles λ
    B1 = (second - first) / (one.pole - other.pole)
    B0 = (first + one.pole * B1) / w
    return _Block(a, w, _unit(np.array([B0, B1]).real))


def _unit(vector: Array) -> Array:
    size = np.linalg.norm(vector)
    return vector / size if size > 0 else np.ones_like(vector)


@dataclass(frozen=True)
class SigmaPlane:
    """The map between a model's own plane, s or z, and σ; and where in σ a pole may lie.

    A pole far from the band hardly changes the cost, so it drifts to the axis or to infinity. The margin and
    the cap, an upper limit on |σ|, stop it.
    """

    dt: float | None
    margin: float  # the least decay rate μ
    clearance: float  # how near a pole may come to the axis of σ
    cap: float  # how large it may grow there
    two_sided: bool = False  # whether poles may lie right of the axis too

    @classmethod
    def around(cls, target: Target, margin: float | None) -> "SigmaPlane":
        """The plane for fits to this target, with the given margin or else the default."""
        if margin is None:
            margin = default_margin(target)
        band, dt = target.band, target.dt
        if dt is not None:
            margin = max(margin, _LEAST_DISCRETE_MARGIN / dt)
            return cls(dt, margin, clearance=_CLEARANCE * min(margin * dt, 1), cap=_DISCRETE_CAP)
        slowest, fastest = target.rates
        top = band.high if band.high < np.inf else max(band.intervals[-1][0], fastest)
        top = min(top, 10 * fastest)  # a decade above G's poles there is nothing left to fit
        cap = _CAP * max(top, slowest, margin)
        # If the poles span too many decades, the slowest is lost in rounding. So the cap is lowered, by at
        # most three decades, towards 1e11 times the margin. If it is still above 1e13 times the margin, the
        # margin is raised.
        cap = max(min(cap, 1e11 * margin), cap / 1e3)
        margin = max(margin, 1e-13 * cap)
        return cls(None, margin, clearance=_CLEARANCE * margin, cap=cap)

    @property
    def _rho(self) -> float:
        return float(np.exp(-self.margin * (self.dt or 0)))

    def to_sigma(self, points: Array) -> Array:
        if self.dt is None:
            return points + self.margin
        return (points - self._rho) / (points + self._rho + TINY)

    def from_sigma(self, sigma: Array) -> Array:
        if self.dt is None:
            return sigma - self.margin
        return self._rho * (1 + sigma) / (1 - sigma)

    def matrices_from_sigma(self, A: Array, B: Array) -> tuple[Array, Array]:
        """The model's own A and B, from those in this plane."""
        identity = np.eye(len(A))
        if self.dt is None:
            return A - self.margin * identity, B
        M = np.linalg.inv(identity - A)
        return self._rho * M @ (identity + A), 2 * self._rho * M @ B

    def gain(self, sigma: Array) -> Array | float:
        """The factor g for which the model's own C (sI − A)⁻¹ B is g·C (σI − A_σ)⁻¹ B_σ."""
        return 1.0 if self.dt is None else 1 - sigma

    def modes(self, A: Array, B: Array) -> list[Mode]:
        """The modes of a model's own A and B, with the poles mapped to σ and moved as `allowed` does."""
        poles, vectors = np.linalg.eig(A)
        directions = np.linalg.lstsq(vectors, B, rcond=1e-15)[0]
        upper = poles.imag >= 0
        sigma = self.allowed(poles[upper] + 0j)
        return [Mode(pole, direction) for pole, direction in zip(sigma, directions[upper], strict=True)]

    def allowed(self, poles: Array) -> Array:
        """Map poles from s or z to σ, with Im σ ≥ 0. Unless the plane is two-sided, make them stable."""
        if not self.two_sided:
            poles = self.reflected(poles)
        sigma = self.to_sigma(poles)
        sigma = sigma.real + 1j * np.where(poles.imag, abs(sigma.imag), 0)
        if not self.two_sided:
            # A pole that decays more slowly than the margin is moved just into the allowed region.
            stretch = 1 + abs(sigma) ** 2 if self.dt else 1
            inside = -_START_CLEARANCE * self.clearance * stretch
            sigma = np.where(sigma.real < 0, sigma.real, inside) + 1j * sigma.imag
        return self.within_bounds(sigma)

    def reflected(self, poles: Array) -> Array:
        """A model's own poles, with the unstable ones mirrored in the axis or the unit circle."""
        images = -poles.conj() if self.dt is None else poles / (abs(poles) ** 2 + TINY)
        return np.where(decay_rates(poles, self.dt) < 0, images, poles)

    def within_bounds(self, sigma: Array) -> Array:
        """Move poles in σ to an allowed side of the axis, at least `clearance` from it and within `cap`."""
        side = np.where(self.two_sided & (sigma.real > 0), 1, -1)
        sigma = side * np.maximum(abs(sigma.real), self.clearance) + 1j * sigma.imag
        return sigma * np.minimum(1, self.cap / abs(sigma))

    def least_damping(self, w: Array, bound: DecayBound | None) -> Array:
        """The least a of blocks with these w. A lightly damped block has the poles −a/2 ± iw."""
        if bound is None:
            return np.full(len(w), self.clearance)
        if self.dt is None:
            a = 2 * (bound.at(w) - self.margin)
        else:
            # On the unit circle σ = i·tan(ω dt/2), which stretches distances by (1 + w²)·dt/2.
            decay = bound.at(2 * np.arctan(w) / self.dt) - self.margin
            a = np.minimum(decay * self.dt * (1 + w**2), w)
        return np.maximum(a, self.clearance)


def default_margin(target: Target) -> float:
    """A tenth of G's slowest decay rate. In discrete time no decay counts as faster than 1/dt."""
    slowest = target.rates.slowest
    if target.dt:
        slowest = min(slowest, 1 / target.dt)
    return slowest / 10


def slowest_decay(model: StateSpace) -> float:
    """The least decay rate of the model's poles, which is negative if one is unstable."""
    return float(decay_rates(model.poles(), model.dt).min(initial=np.inf))


def margin_notes(reduced: StateSpace, margin: float, target: Target) -> list[str]:
    """A note for the user, if a pole of the reduced model rests on the margin."""
    if slowest_decay(reduced) > _ON_THE_MARGIN * margin:
        return []
    if margin > target.rates.slowest:
        advice = "The model itself has slower poles, so a smaller margin may lower the error."
    else:
        advice = "Expect a peak or a slow drift outside the band. A larger margin moves it away."
    return [f"A pole rests on the margin, a decay rate of {margin:.3g}. {advice}"]

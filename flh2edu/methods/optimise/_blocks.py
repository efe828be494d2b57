"""Reduced models that are stable by construction.

Â is block diagonal. A block [[0, w], [−w, −a]] with a, w > 0 has the poles of σ² + a σ + w²: a complex pair,
or two real poles. With w = 0 it stands for the one real pole −a, and its first state is not used.
Where unstable poles are allowed, a block with a < 0 has the mirror images of those of |a|.
"""

from typing import NamedTuple

import numpy as np

from ..._numerics import Array


class Mode(NamedTuple):
    """A real pole, or the upper pole of a pair, and the direction in which the inputs drive it."""

    pole: complex
    direction: Array

    @property
    def states(self) -> int:
        return 2 if self.pole.imag else 1


class BlockForm(NamedTuple):
    a: Array
    w: Array
    B: Array  # (blocks, 2, inputs)

    @property
    def used(self) -> Array:
        """Which states count, with shape (blocks, 2)."""
        used = np.ones((len(self.a), 2), bool)
        used[:, 0] = self.w > 0
        return used

    def roots(self) -> Array:
        """Each block's poles, with shape (blocks, 2). The second is the faster, or the upper, of the two."""
        roots = np.empty((len(self.a), 2), complex)
        roots[:, 1] = -abs(self.a) / 2 + 1j * np.sqrt(self.w**2 - self.a**2 / 4 + 0j)
        roots[:, 0] = self.w**2 / roots[:, 1]
        return np.where(self.a[:, None] < 0, -roots.conj(), roots)

    def modes(self) -> list[Mode]:
        modes = []
        for (first, second), w, B in zip(self.roots(), self.w, self.B, strict=True):
            # The left eigenvector for the pole λ is (w, −λ).
            modes.append(Mode(second, w * B[0] - second * B[1]))
            if w > 0 and second.imag == 0:
                modes.append(Mode(first.real + 0j, w * B[0] - first.real * B[1]))
        return modes

    def A(self) -> Array:
        """The block-diagonal matrix, with the unused states left in."""
        A, k = np.zeros((2 * len(self.a),) * 2), 2 * np.arange(len(self.a))
        A[k, k + 1], A[k + 1, k], A[k + 1, k + 1] = self.w, -self.w, -self.a
        return A


def from_modes(modes: list[Mode], *, join: bool = True) -> BlockForm:
    """Blocks with these modes. If `join`, neighbouring real poles share one, and so can become a pair."""
    blocks = [
        _block(mode, Mode(mode.pole.conjugate(), mode.direction.conj())) for mode in modes if mode.states == 2
    ]
    reals = sorted((mode for mode in modes if mode.states == 1), key=lambda mode: mode.pole.real)
    while join and len(reals) > 1:
        gaps = [_gap(fast, slow) for fast, slow in zip(reals, reals[1:], strict=False)]
        k = int(np.argmin(gaps))
        if gaps[k] > 100:
            break
        fast, slow = sorted([reals.pop(k), reals.pop(k)], key=lambda mode: -abs(mode.pole))
        apart = max(fast.pole.real, 1.001 * slow.pole.real, key=abs)
        blocks.append(_block(Mode(apart, fast.direction), slow))
    blocks += [(-mode.pole.real, 0.0, np.outer([0, 1], _unit(mode.direction.real))) for mode in reals]
    return BlockForm(*(np.array(part) for part in zip(*blocks, strict=True)))


def at_most(pairs: int, modes: list[Mode]) -> list[Mode]:
    """The sharpest pairs as they are, and each other pair replaced by two real poles of about its size."""
    complex_ = sorted(
        (mode for mode in modes if mode.states == 2), key=lambda mode: -mode.pole.real / abs(mode.pole)
    )
    kept = complex_[:pairs] + [mode for mode in modes if mode.states == 1]
    for pole, direction in complex_[pairs:]:
        kept += [Mode(-abs(pole) + 0j, direction.real), Mode(-1.4 * abs(pole) + 0j, direction.imag)]
    return kept


def _gap(fast: Mode, slow: Mode) -> float:
    """The ratio of two real poles; infinite if they are near but driven differently, as no block is."""
    ratio = fast.pole.real / slow.pole.real
    if ratio < 0:  # they lie on different sides
        return np.inf
    ratio = max(ratio, 1 / ratio)
    return (
        ratio if ratio > 1.3 or abs(np.vdot(_unit(fast.direction), _unit(slow.direction))) > 0.9 else np.inf
    )


def _block(one: Mode, other: Mode) -> tuple[float, float, Array]:
    a, w = -(one.pole + other.pole).real, np.sqrt(abs(one.pole * other.pole))
    if len(one.direction) == 1:
        return a, w, np.array([[0.0], [1.0]])
    first, second = _unit(one.direction), _unit(other.direction)
    # Turn the directions to agree as far as they can, then solve w B₀ − λ B₁ = direction for both poles.
    turn = np.exp(-0.5j * np.angle(np.vdot(second, first)))
    first, second = (first * turn, second / turn) if one.pole.imag else (first * turn**2, second)
    B1 = (second - first) / (one.pole - other.pole)
    return a, w, _unit(np.array([(first + one.pole * B1) / w, B1]).real)


def _unit(vector: Array) -> Array:
    size = np.linalg.norm(vector)
    return vector / size if size > 0 else np.ones_like(vector)


def alike(modes: list[Mode], others: list[Mode]) -> bool:
    """Whether each mode has a twin in the other list: within its peak, and driven from the same side."""
    if len(modes) != len(others):
        return False
    first, second = (np.array([mode.pole for mode in part]) for part in (modes, others))
    near = abs(first[:, None] - second) < 0.5 * np.minimum(abs(first.real[:, None]), abs(second.real))
    if not (near.any(axis=0).all() and near.any(axis=1).all()):
        return False
    if len(modes[0].direction) == 1:
        return True
    ones, twos = (np.array([_unit(mode.direction) for mode in part]) for part in (modes, others))
    return bool((near & (abs(ones.conj() @ twos.T) > 0.95)).any(axis=1).all())

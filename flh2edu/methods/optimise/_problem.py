"""The samples in the form that variable projection works on."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from ..._numerics import Array, lazy
from ...core import StateSpace
from ._blocks import BlockForm, Mode
from ._plane import SigmaPlane
from ._samples import Samples
from ._thinning import thinned

_LEAST_POINTS, _POINTS_PER_STATE = 120, 14  # that a search on measured data works on


class Rows(NamedTuple):
    """Outputs whose samples have the same weights, so that one linear solve serves them all."""

    values: Array  # (outputs, inputs, points)
    scales: Array | None  # (inputs, points): each channel's own factor, if they count differently


@dataclass(frozen=True, eq=False)
class Problem:
    """Fit outputs·(G − D)·inputs in the plane σ; transposed, if that gives it fewer inputs.

    The two matrices hold constant weights, or leave out the combinations of signals that hardly matter.
    """

    samples: Samples
    plane: SigmaPlane
    free_D: bool
    outputs: Array
    inputs: Array
    kept: tuple[Array, Array] | None = None  # the given A and B of further states, in the model's own plane

    @classmethod
    def of(cls, samples: Samples, plane: SigmaPlane, free_D: bool) -> "Problem":
        if samples.weighting is not None:
            return cls(samples, plane, free_D, samples.weighting.outputs, samples.weighting.inputs)
        if samples.channels is None:
            return cls(samples, plane, free_D, np.eye(len(samples.target.D)), np.eye(len(samples.target.D.T)))
        # Bring the signals to similar sizes, so that no entry of B̂ has to be tiny.
        typical = np.median(samples.channels, axis=0)
        outputs = np.array([row[row > 0].min(initial=typical.max() or 1) for row in typical])
        typical /= outputs[:, None]
        inputs = np.array([column[column > 0].min(initial=typical.max() or 1) for column in typical.T])
        return cls(samples, plane, free_D, np.diag(outputs), np.diag(inputs))

    def rough(self, order: int) -> "Problem":
        """A smaller problem with about the same minima, to search in; this very one, if it is small."""
        samples, most = thinned(self.samples, max(_LEAST_POINTS, _POINTS_PER_STATE * order)), max(order, 4)
        if self.kept or samples.channels is not None or max(samples.target.D.shape) <= most:
            return self.on(samples)
        # B̂ and Ĉ have no higher rank than the order, so the leading singular vectors are nearly enough.
        values = self.outputs @ samples.values @ self.inputs
        U, V = (
            np.linalg.eigh(np.tensordot(values, values.conj(), (axes, axes)).real)[1]
            for axes in ((0, 2), (0, 1))
        )
        return replace(
            self, samples=samples, outputs=U[:, -most:].T @ self.outputs, inputs=self.inputs @ V[:, -most:]
        )

    def on(self, samples: Samples) -> "Problem":
        return self if samples is self.samples else replace(self, samples=samples)

    @property
    def transposed(self) -> bool:
        return self.inputs.shape[1] > len(self.outputs)

    @lazy
    def sigma(self) -> Array:
        return self.plane.sigma(self.samples.points)

    @lazy
    def gain(self) -> Array:
        return self.samples.roots * self.plane.gain(self.sigma)

    @lazy
    def values(self) -> Array:
        """The samples times their weights, with shape (outputs, inputs, points)."""
        return self.turned(self.samples.values) * self.channel_scales

    @lazy
    def channel_scales(self) -> Array | float:
        """What is left of each channel's factor, after those in `outputs` and `inputs`."""
        if self.samples.channels is None:
            return 1.0
        scales = self.samples.channels / np.outer(self.outputs.diagonal(), self.inputs.diagonal())
        return np.ascontiguousarray(scales.transpose((2, 1, 0) if self.transposed else (1, 2, 0)))

    @lazy
    def groups(self) -> list[Rows]:
        if isinstance(self.channel_scales, float):
            return [Rows(self.values, None)]
        return [Rows(*output) for output in zip(self.values[:, None], self.channel_scales, strict=True)]

    @lazy
    def kept_states(self) -> Array:
        """Their responses, with shape (states, inputs, points)."""
        samples = self.samples
        if self.kept is None:
            return np.zeros((0, *self.values.shape[1:]), complex)
        A, B = self.kept
        # Rows beside the band do not see the states whose gain has no limit.
        seen = ~samples.beside_band if samples.vouched else np.ones(len(samples.omega), bool)
        states = np.zeros((len(seen), *B.shape), complex)
        states[seen] = np.linalg.solve(samples.points[seen, None, None] * np.eye(len(A)) - A, B)
        return np.ascontiguousarray(states.transpose(1, 2, 0))

    @lazy
    def fixed(self) -> tuple[Array, Array]:
        """What no step moves: functions on the samples, and which of them each row of the design has.

        The rows are the kept states and a free D̂. The choice has shape (rows, inputs, functions).
        """
        states, inputs, points = self.kept_states.shape
        functions = np.vstack([self.kept_states.reshape(-1, points), np.ones(points)]) * self.samples.roots
        choice = np.eye(states * inputs, len(functions)).reshape(states, inputs, len(functions))
        if self.free_D:
            choice = np.concatenate([choice, np.eye(inputs)[:, :, None] * np.eye(len(functions))[-1]])
        return functions, choice

    def least_damping(self, w: Array) -> Array:
        """The least a of blocks with these w, so that no resonance is sharper than the samples allow."""
        if self.samples.least_decay is None:
            return np.full(len(w), self.plane.least)
        return np.maximum(self.plane.least_damping(self.samples.least_decay, w), self.plane.least)

    def turned(self, rows: Array) -> Array:
        rows = np.tensordot(self.outputs, rows @ self.inputs, (1, 1)).swapaxes(1, 2)
        return np.ascontiguousarray(rows.swapaxes(0, 1) if self.transposed else rows)

    def modes_of(self, start: StateSpace) -> list[Mode]:
        """The start's modes, less those that stand for the kept poles."""
        if start.nstates == 0:
            return []
        if self.transposed:
            modes = self.plane.modes(start.A.T, (self.outputs @ start.C).T)
        else:
            modes = self.plane.modes(start.A, start.B @ self.inputs)
        if self.kept is None:
            return modes
        kept = _poles_of_states(self.kept[0])
        if not self.plane.two_sided:  # as the start's own have been
            kept = self.plane.reflected(kept)
        left = list(self.plane.sigma(kept))
        while left and modes:
            distances = [abs(mode.pole - left[0]) for mode in modes]
            del left[: modes.pop(int(np.argmin(distances))).states]
        return modes

    def model(self, A: Array, B: Array, coefficients: Array) -> StateSpace:
        """The model that a solution stands for. The coefficients are Ĉ, and D̂ − D if that is free."""
        A, B = self.plane.matrices(A, B)
        if self.kept is not None:
            A, B = block_diag(A, self.kept[0]), np.vstack([B, self.kept[1]])
        C, change = np.hsplit(coefficients, [len(A)])
        if self.transposed:
            A, B, C, change = A.T, C.T, B.T, change.T
        (left, right), target = self._inverses, self.samples.target
        return StateSpace(
            A, B @ right, left @ C, target.D + (left @ change @ right if self.free_D else 0), target.dt
        )

    @lazy
    def _inverses(self) -> tuple[Array, Array]:
        return np.linalg.pinv(self.outputs, 1e-14), np.linalg.pinv(self.inputs, 1e-14)

    def resolving(self, blocks: BlockForm) -> "Problem":
        if len(self.samples.panels) == 0:
            return self
        return self.on(self.samples.resolving(self.plane.poles(blocks.roots()[blocks.used])))


def _poles_of_states(A: Array) -> Array:
    """For each kept state its pole; the upper one, for both states of a pair."""
    below = np.append(A.diagonal(-1), 0)
    return A.diagonal() + 1j * (below + np.roll(below, 1))

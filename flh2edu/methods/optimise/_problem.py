"""The least-squares problem in the form that variable projection works on, and a coarse version to search in.

A `Problem` holds the samples and the `SigmaPlane`. It transposes the response if that has more inputs than
outputs, because B̂ must be found by descent, while Ĉ comes from a cheap linear solve. A `FitTask` adds the
structure and the options, which the stages of `optimized` share.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from ..._numerics import Array, lazy
from ...core import StateSpace, scatter
from .._structure import Layout
from ._blocks import BlockForm, Mode, SigmaPlane
from ._samples import TINY, Samples

# The size of a coarse problem. A larger one shows more detail, and makes each step of the search slower.
_POINTS_PER_STATE = 14
_LEAST_POINTS = 120
_LEAST_SIGNALS = 4

_WORTH_THINNING = 1.3  # times the number of points wanted; with fewer, thinning would save little
_EVEN_GROUPS = 0.25  # the share of groups that is laid out evenly, whatever the response does
# Groups with at least this share of the largest variation are halved in the same round. Halving a group of a
# smooth curve leaves an eighth of its variation in each half.
_SIMILAR = 0.1
_MOSTLY_NOISE = 30  # a group that varies by less than this many variances of the noise is averaged


class KeptStates(NamedTuple):
    """The given A and B of the states whose poles the caller keeps, in the model's own plane."""

    A: Array
    B: Array

    def poles(self) -> Array:
        """For each state its pole; the upper one, for both states of a pair."""
        below = np.append(self.A.diagonal(-1), 0)
        return self.A.diagonal() + 1j * (below + np.roll(below, 1))


class OutputGroup(NamedTuple):
    """Outputs whose samples have the same weights, so that one linear solve serves them all."""

    values: Array  # (outputs, inputs, points)
    scales: Array | None  # (inputs, points): each channel's own factor, if the channels count differently


class FixedTerms(NamedTuple):
    """The terms of Ĝ whose shape is fixed: one for each kept state, and one for each column of a free D̂."""

    functions: Array  # (functions, points): weighted values on the samples
    selection: Array  # (terms, inputs, functions): which function each term has for each input


@dataclass(frozen=True, eq=False)
class Problem:
    """Fit outputs·(G − D)·inputs in the plane σ; transposed, if that gives it fewer inputs.

    The matrices `outputs` and `inputs` hold constant weights. In a coarse problem they also leave out the
    combinations of signals that hardly matter.
    """

    samples: Samples
    plane: SigmaPlane
    free_D: bool
    outputs: Array
    inputs: Array
    kept: KeptStates | None = None

    @classmethod
    def of(cls, samples: Samples, plane: SigmaPlane, *, free_D: bool) -> "Problem":
        """The problem with all signals. Its two matrices hold the constant part of the weights."""
        if samples.weighting is not None:
            outputs, inputs = samples.weighting.outputs, samples.weighting.inputs
        elif samples.channel_factors is not None:
            outputs, inputs = _signal_scales(samples.channel_factors)
        else:
            outputs, inputs = (np.eye(count) for count in samples.target.D.shape)
        return cls(samples, plane, free_D, outputs, inputs)

    def with_samples(self, samples: Samples) -> "Problem":
        return self if samples is self.samples else replace(self, samples=samples)

    def resolving(self, blocks: BlockForm) -> "Problem":
        """The problem on samples that resolve the poles of these blocks. `self`, if it already is."""
        if len(self.samples.panels) == 0:
            return self
        poles = self.plane.from_sigma(blocks.poles()[blocks.used])
        return self.with_samples(self.samples.resolving(poles))

    def coarse(self, order: int) -> "Problem":
        """A problem with fewer points and signals, and about the same minima. `self`, if it is small."""
        samples = thinned(self.samples, max(_LEAST_POINTS, _POINTS_PER_STATE * order))
        signals = max(order, _LEAST_SIGNALS)
        if self.kept or samples.channel_factors is not None or max(samples.target.D.shape) <= signals:
            return self.with_samples(samples)
        # B̂ and Ĉ have no higher rank than the order, so the leading singular vectors are nearly enough.
        values = self.outputs @ samples.weighted_response @ self.inputs
        U = _leading_directions(values, signals, summed_axes=(0, 2))
        V = _leading_directions(values, signals, summed_axes=(0, 1))
        return replace(self, samples=samples, outputs=U.T @ self.outputs, inputs=self.inputs @ V)

    # The samples, as variable projection sees them

    @property
    def transposed(self) -> bool:
        return self.inputs.shape[1] > len(self.outputs)

    @property
    def ninputs(self) -> int:
        """The number of inputs of the problem, which after a transposition stand for G's outputs."""
        return self.values.shape[1]

    def transformed(self, response: Array) -> Array:
        """A response of G's shape in the problem's own signals, with shape (outputs, inputs, points)."""
        values = np.tensordot(self.outputs, response @ self.inputs, (1, 1)).swapaxes(1, 2)
        return np.ascontiguousarray(values.swapaxes(0, 1) if self.transposed else values)

    @lazy
    def values(self) -> Array:
        """What is to be fitted: the samples times their weights, with shape (outputs, inputs, points)."""
        return self.transformed(self.samples.weighted_response) * self.channel_scales

    @lazy
    def sigma(self) -> Array:
        return self.plane.to_sigma(self.samples.points)

    @lazy
    def gain(self) -> Array:
        """The factor at each point that makes a model's response in σ comparable with the `values`."""
        return self.samples.root_weights * self.plane.gain(self.sigma)

    @lazy
    def channel_scales(self) -> Array | float:
        """Each channel's factor, divided by the part of it that `outputs` and `inputs` already apply."""
        if self.samples.channel_factors is None:
            return 1.0
        scales = self.samples.channel_factors / np.outer(self.outputs.diagonal(), self.inputs.diagonal())
        return np.ascontiguousarray(scales.transpose((2, 1, 0) if self.transposed else (1, 2, 0)))

    @lazy
    def groups(self) -> list[OutputGroup]:
        """All outputs as one group; or each by itself, if the channels count differently."""
        if isinstance(self.channel_scales, float):
            return [OutputGroup(self.values, scales=None)]
        outputs = zip(self.values[:, None], self.channel_scales, strict=True)
        return [OutputGroup(values, scales) for values, scales in outputs]

    @lazy
    def kept_responses(self) -> Array:
        """(sI − A)⁻¹ B of the kept states, with shape (states, inputs, points)."""
        samples = self.samples
        if self.kept is None:
            return np.zeros((0, *self.values.shape[1:]), complex)
        A, B = self.kept
        # The gain of exempt states is not limited, so they are left out of the rows outside the band.
        seen = ~samples.off_band if samples.exempt_states else np.ones(len(samples.omega), bool)
        responses = np.zeros((len(seen), *B.shape), complex)
        responses[seen] = np.linalg.solve(samples.points[seen, None, None] * np.eye(len(A)) - A, B)
        return np.ascontiguousarray(responses.transpose(1, 2, 0))

    @lazy
    def fixed(self) -> FixedTerms:
        states, inputs, points = self.kept_responses.shape
        functions = np.vstack([self.kept_responses.reshape(-1, points), np.ones(points)])
        count = len(functions)
        selection = np.eye(states * inputs, count).reshape(states, inputs, count)
        if self.free_D:  # a column of D̂ has the last function, the constant, for its own input
            selection = np.concatenate([selection, np.eye(inputs)[:, :, None] * np.eye(count)[-1]])
        return FixedTerms(functions * self.samples.root_weights, selection)

    def least_damping(self, w: Array) -> Array:
        """The least a that is allowed for blocks with these w."""
        return self.plane.least_damping(w, self.samples.decay_bound)

    # From a model to the problem's unknowns, and back

    def modes_of(self, model: StateSpace) -> list[Mode]:
        """A model's modes in σ. For each kept pole, the nearest mode is left out."""
        if model.nstates == 0:
            return []
        if self.transposed:
            modes = self.plane.modes(model.A.T, (self.outputs @ model.C).T)
        else:
            modes = self.plane.modes(model.A, model.B @ self.inputs)
        if self.kept is None:
            return modes

        kept_poles = self.kept.poles()
        if not self.plane.two_sided:  # the model's poles have been reflected too
            kept_poles = self.plane.reflected(kept_poles)
        unmatched = list(self.plane.to_sigma(kept_poles))
        while unmatched and modes:
            distances = [abs(mode.pole - unmatched[0]) for mode in modes]
            nearest = modes.pop(int(np.argmin(distances)))
            del unmatched[: nearest.states]
        return modes

    def model(self, A: Array, B: Array, coefficients: Array) -> StateSpace:
        """The model that a solution stands for. The coefficients are Ĉ, and D̂ − D if that is free."""
        A, B = self.plane.matrices_from_sigma(A, B)
        if self.kept is not None:
            A, B = block_diag(A, self.kept.A), np.vstack([B, self.kept.B])
        C, D_change = np.hsplit(coefficients, [len(A)])
        if self.transposed:
            A, B, C, D_change = A.T, C.T, B.T, D_change.T
        left, right = self._inverses
        target = self.samples.target
        D = target.D + (left @ D_change @ right if self.free_D else 0)
        return StateSpace(A, B @ right, left @ C, D, target.dt)

    @lazy
    def _inverses(self) -> tuple[Array, Array]:
        return np.linalg.pinv(self.outputs, rcond=1e-14), np.linalg.pinv(self.inputs, rcond=1e-14)


def _signal_scales(channel_factors: Array) -> tuple[Array, Array]:
    """Diagonal matrices that bring the outputs and inputs to similar sizes, so that no entry of B̂ is tiny."""

    def least_positive(rows: Array) -> Array:
        return np.array([row[row > 0].min(initial=rows.max() or 1) for row in rows])

    typical = np.median(channel_factors, axis=0)
    outputs = least_positive(typical)
    inputs = least_positive((typical / outputs[:, None]).T)
    return np.diag(outputs), np.diag(inputs)


def _leading_directions(values: Array, count: int, summed_axes: tuple[int, int]) -> Array:
    """The `count` dominant real directions, as columns, along the one axis that is not in `summed_axes`."""
    gram = np.tensordot(values, values.conj(), (summed_axes, summed_axes)).real
    return np.linalg.eigh(gram).eigenvectors[:, -count:]


@dataclass(frozen=True)
class FitTask:
    """What the stages of one run of `optimized` share: the problem, the structure, and the options."""

    problem: Problem
    layout: Layout
    start_models: list[StateSpace]
    effort: str  # "full" or "quick"
    tame: bool

    @property
    def samples(self) -> Samples:
        return self.problem.samples

    @property
    def free_order(self) -> int:
        """The number of states whose poles may move."""
        return self.layout.order - len(self.problem.kept_responses)

    @property
    def structured(self) -> bool:
        """Whether the layout fixes some entries, which variable projection cannot do."""
        return self.layout.pinned or not np.array_equal(self.layout.free, self.layout.relaxed().free)

    @property
    def mixes_signals(self) -> bool:
        """Whether the weights are matrices of different filters. Variable projection sees only their mean."""
        return self.samples.weighting is not None and not self.samples.weighting.separable

    def with_samples(self, samples: Samples) -> "FitTask":
        return replace(self, problem=self.problem.with_samples(samples))


def thinned(samples: Samples, points: int) -> Samples:
    """Thin a long measurement to about `points` points, with about the same cost. Others are unchanged.

    Each point stands for a group of neighbours. The groups are smallest where the response changes most, so
    that a narrow peak keeps all of its samples.
    """
    if not samples.target.measured or len(samples.omega) <= _WORTH_THINNING * points:
        return samples
    weights = samples.weights + TINY
    first = _first_rows_of_groups(samples, weights, points)
    last = np.append(first[1:], len(samples.omega)) - 1
    middle = (first + last) // 2

    row_weights = weights.sum(axis=(1, 2))
    mean_omega = _means(samples.omega, row_weights, first).clip(samples.omega[first], samples.omega[last])
    mean_response = _means(samples.response, weights, first)

    # A mean reduces noise, but flattens the peaks of a clean curve. There the middle sample is used.
    data = samples.target.source
    noise = scatter(data)[data.omega.searchsorted(samples.omega)]
    due_to_noise = np.add.reduceat((weights * noise**2).sum(axis=(1, 2)), first)
    noisy = _variations(samples.response, weights, first) < _MOSTLY_NOISE * due_to_noise
    omega = np.where(noisy, mean_omega, samples.omega[middle])
    response = np.where(noisy[:, None, None], mean_response, samples.response[middle])
    return replace(samples, omega=omega, response=response).with_weights(np.add.reduceat(weights, first))


def _first_rows_of_groups(samples: Samples, weights: Array, groups: int) -> Array:
    """Begin with even groups, and halve those in which the response varies most until there are enough."""
    rows = len(samples.omega)
    even = np.linspace(0, rows, int(_EVEN_GROUPS * groups), endpoint=False).astype(int)
    # No group reaches across a gap in the band, and the DC row is a group of its own.
    dc_rows = 1 if samples.match_dc else 0
    lower_edges = [low for low, _ in samples.target.band]
    first = np.union1d(even, dc_rows + samples.omega[dc_rows:].searchsorted(lower_edges))
    while len(first) < groups:
        lengths = np.diff(first, append=rows)
        variations = np.where(lengths > 1, _variations(samples.response, weights, first), -1)
        similar = np.count_nonzero(variations >= _SIMILAR * variations.max())
        worst = np.argsort(-variations)[: min(similar, groups - len(first))]
        first = np.union1d(first, first[worst] + lengths[worst] // 2)
    return first


def _means(values: Array, weights: Array, first: Array) -> Array:
    """The weighted mean of each group, given the groups' first rows."""
    return np.add.reduceat(weights * values, first) / np.add.reduceat(weights, first)


def _variations(response: Array, weights: Array, first: Array) -> Array:
    """For each group, the weighted sum of the squared distances of its samples from their mean."""
    lengths = np.diff(first, append=len(response))
    distances = response - np.repeat(_means(response, weights, first), lengths, axis=0)
    return np.add.reduceat((weights * abs(distances) ** 2).sum(axis=(1, 2)), first)

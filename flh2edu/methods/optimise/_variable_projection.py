"""Variable projection: for given poles and B̂, the best Ĉ and D̂ solve a linear problem.

So a descent has to move only each block's a and w, and with several inputs its B̂. A block's resolvent is

    (σI − Â)⁻¹ = [[f₁ + (a/w) f₂, f₂], [−f₂, f₁]],    f₁ = σ/d,  f₂ = w/d,  d = σ² + a σ + w²,

and its derivatives need only hₐ = f₁ a σ/d and h_w = f₁ w²/d besides. One QR factorisation of these four
functions for each block therefore compresses all the samples to a few numbers, however many inputs there
are. Where each channel has weights of its own, it needs a factorisation of its own.

A complex sample counts as two real ones, which is what `.view(float)` makes of it. The matrices are small and
there are thousands of them, so LAPACK is called directly, without SciPy's checks.
"""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ..._numerics import Array
from ...core import StateSpace
from ._blocks import BlockForm
from ._descent import Quadratic
from ._problem import OutputGroup, Problem
from ._samples import Samples, sum_of_squares

LAPACK_BLOCK = 32  # columns that LAPACK may work on at once
_BLOCKED_QR = 48  # with this many columns or more, the blocked factorisation is faster
_RIDGE = 1e-11  # a small penalty on Ĉ, so that two blocks cannot have huge terms that cancel each other
_AT_BOUND = 1.1  # a damping within this factor of the least allowed counts as resting on that bound
# A step changes a and w² by a factor of ten at most.
_LEAST_FACTOR = 0.1
_MOST_FACTOR = 10
# A step in a or w is damped by its relative effect on d, which is taken to be at least this large.
_LEAST_A_EFFECT = 0.01
_LEAST_W_EFFECT = 0.05
_OFF_THE_MARGIN = 1e6  # times the plane's clearance, which makes it as large as the margin itself

_identity = lru_cache(np.eye)
_lower_triangle = lru_cache(np.tri)


class Fit:
    """The best model with these blocks, as a point for a descent."""

    def __init__(self, problem: Problem, blocks: BlockForm) -> None:
        self._least_damping = problem.least_damping(blocks.w)
        if problem.samples.decay_bound is not None:
            blocks = blocks._replace(a=np.copysign(np.maximum(abs(blocks.a), self._least_damping), blocks.a))
        self.problem = problem
        self.blocks = blocks

        a, w, sigma = blocks.a[:, None], blocks.w[:, None], problem.sigma
        over_d = 1 / ((sigma + a) * sigma + w**2)
        # δd/d for δa/a = 1, and for δw²/w² = 1
        self._a_effect = a * sigma * over_d
        self._w_effect = w**2 * over_d

        # The four functions of every block, and then the fixed ones, all with the samples' weights
        count = len(blocks.a)
        functions = np.empty((4 * count + len(problem.fixed.functions), len(sigma)), complex)
        f1, f2, ha, hw = functions[: 4 * count].reshape(4, count, len(sigma))
        over_d *= problem.gain
        np.multiply(over_d, sigma, out=f1)
        np.multiply(over_d, w, out=f2)
        np.multiply(f1, self._a_effect, out=ha)
        np.multiply(f1, self._w_effect, out=hw)
        functions[4 * count :] = problem.fixed.functions

        selection = problem.fixed.selection
        self._solutions = [_LinearFit(functions, group, blocks, selection) for group in problem.groups]
        self.cost = sum(solution.cost for solution in self._solutions)

    @classmethod
    def at(cls, problem: Problem, blocks: BlockForm) -> "Fit":
        """The fit on samples that resolve the poles of these blocks."""
        return cls(problem.resolving(blocks), blocks)

    @property
    def samples(self) -> Samples:
        return self.problem.samples

    @property
    def coefficients(self) -> Array:
        """[Ĉ, D̂ − D], with two columns for each block, and then those of the fixed terms."""
        return np.vstack([solution.coefficients for solution in self._solutions])

    def model(self) -> StateSpace:
        count, _, inputs = self.blocks.B.shape
        C, fixed = np.hsplit(self.coefficients, [2 * count])
        # Give each block's B̂, which has the norm 1, and its Ĉ the same size.
        scale = np.repeat((C.reshape(len(C), count, 2) ** 2).sum(axis=(0, 2)) ** 0.25, 2)
        scale = np.where(scale > 0, scale, 1)
        B = self.blocks.B.reshape(-1, inputs) * scale[:, None]
        C = C / scale
        used = self.blocks.used.ravel()
        return self.problem.model(self.blocks.A()[used][:, used], B[used], np.hstack([C[:, used], fixed]))

    # What a descent needs

    @property
    def floor(self) -> float:
        return 10 * _RIDGE**2 * self.samples.total  # even an exact fit pays the ridge

    @property
    def movable(self) -> bool:
        return len(self.blocks.a) > 0

    def quadratic(self) -> Quadratic:
        """Kaufman's Gauss–Newton model. A step has each block's δa/a, δw/w and, with several inputs, δB̂."""
        count, _, inputs = self.blocks.B.shape
        parameters = 2 if inputs == 1 else 2 + 2 * inputs
        hessian, gradient = self._solutions[0].gauss_newton(self.blocks, parameters)
        for solution in self._solutions[1:]:
            own_hessian, own_gradient = solution.gauss_newton(self.blocks, parameters)
            hessian += own_hessian
            gradient += own_gradient
        scale = np.ones((count, parameters))
        scale[:, 0] = abs(self._a_effect).max(axis=1, initial=_LEAST_A_EFFECT)
        scale[:, 1] = 2 * abs(self._w_effect).max(axis=1, initial=_LEAST_W_EFFECT)
        lower, upper = self._step_bounds(parameters)
        return Quadratic(hessian, gradient, scale.ravel(), lower, upper)

    def _step_bounds(self, parameters: int) -> Array:
        """The lower and the upper bounds that keep the poles between the margin and the cap."""
        clearance, cap = self.problem.plane.clearance, self.problem.plane.cap
        bounds = []
        for a, w, least_a in np.array([abs(self.blocks.a), self.blocks.w, self._least_damping]).T.tolist():
            w = w or cap / 2  # any w will do for a single real pole, where it stays 0
            least_w_squared = clearance * (a + clearance)  # the slower of two real poles is about −w²/a
            bounds.append(_relative_bounds(least_a / a, 2 * cap / a, power=1))
            bounds.append(_relative_bounds(least_w_squared / w**2, (cap / w) ** 2, power=2))
            bounds += [(-np.inf, np.inf)] * (parameters - 2)
        return np.array(bounds).T

    def moved(self, step: Array) -> "Fit":
        a, w, B = self.blocks
        step = step.reshape(len(a), -1)
        if step.shape[1] > 2:
            B = B + step[:, 2:].reshape(B.shape)
            B /= np.sqrt((B * B).sum(axis=(1, 2), keepdims=True))
        # The step is linear in a and w², so that one of a block's two real poles can move alone.
        return Fit(self.problem, BlockForm(a * (1 + step[:, 0]), w * np.sqrt(1 + 2 * step[:, 1]), B))

    def resolved(self) -> "Fit":
        finer = self.problem.resolving(self.blocks)
        return self if finer is self.problem else Fit(finer, self.blocks)

    # What taming needs

    def with_samples(self, samples: Samples) -> "Fit":
        return Fit.at(self.problem.with_samples(samples), self.blocks)

    @property
    def rests_on_bound(self) -> bool:
        """Whether a pair of poles has about the least damping that is allowed."""
        return bool((abs(self.blocks.a) < _AT_BOUND * self._least_damping).any())

    def with_poles_within(self, limit: float) -> "Fit":
        """The fit with every pole brought within this size, and kept there by a lower cap."""
        a, w, B = self.blocks
        cap = 0.495 * limit  # a real pole can reach a = 2·cap, which is then just below the limit
        capped_a = a.clip(-2 * cap, 2 * cap)
        capped_w = np.minimum(w * np.sqrt(capped_a / a), cap)  # the slower of two real poles stays
        problem = replace(self.problem, plane=replace(self.problem.plane, cap=cap))
        return Fit.at(problem, BlockForm(capped_a, capped_w, B))

    def off_the_margin(self) -> "Fit":
        """The fit with its poles moved away from the margin, which steps in δa/a would leave only slowly."""
        a, w, B = self.blocks
        distance = _OFF_THE_MARGIN * self.problem.plane.clearance
        size = np.maximum(abs(a), distance)
        w = np.where(w > 0, np.maximum(w, np.sqrt(size * distance / 2)), 0)
        return Fit.at(self.problem, BlockForm(np.copysign(size, a), w, B))


def _relative_bounds(least: float, most: float, power: int) -> tuple[float, float]:
    """The bounds on δx/x for which x**power changes by a factor between `least` and `most`."""
    least = min(max(least, _LEAST_FACTOR), 1)
    most = min(max(most, 1), _MOST_FACTOR)
    return (least - 1) / power, (most - 1) / power


class _LinearFit:
    """The least-squares solution of coefficients @ design ≈ values for one group of outputs, and its cost.

    The design has a row for each state and each fixed term, and a column for each input and compressed
    sample.
    """

    def __init__(self, functions: Array, group: OutputGroup, blocks: BlockForm, selection: Array) -> None:
        count = len(blocks.a)
        functions, values, self.cost = _compress(functions, group)
        self._functions = functions[: 4 * count].reshape(4, count, *functions.shape[1:])
        self._a_over_w = (blocks.a / np.where(blocks.w > 0, blocks.w, blocks.a))[:, None, None]
        f1, f2 = self._functions[:2]
        self._resolvent = _two_by_two(f1 + self._a_over_w * f2, f2, f1)

        design = _times_B(self._resolvent, blocks.B).reshape(2 * count, values.shape[1])
        if len(selection):
            fixed = selection[:, :, None] @ functions[4 * count :].swapaxes(0, 1)
            design = np.concatenate([design, fixed.reshape(len(selection), -1)])
        rows, columns = design.shape
        norms = np.sqrt(np.vecdot(design, design))
        norms[norms == 0] = 1

        # [design, ridge·I]ᵀ = Q R with rows of the norm 1, and then R coefficientsᵀ = Qᵀ valuesᵀ
        ridged = np.concatenate([design / norms[:, None], _RIDGE * _identity(rows)], axis=1)
        qr, tau, _, _ = lapack.dgeqrf(ridged.T, lwork=LAPACK_BLOCK * rows, overwrite_a=True)
        Q, _, _ = lapack.dorgqr(qr, tau, lwork=LAPACK_BLOCK * rows)
        self._Q = Q[:columns]
        solution, _ = lapack.dtrtrs(qr[:rows], (values @ self._Q).T)
        self.coefficients = solution.T / norms
        self._residual = values - self.coefficients @ design
        self.cost += sum_of_squares(self._residual) + _RIDGE**2 * sum_of_squares(solution)

    def gauss_newton(self, blocks: BlockForm, parameters: int) -> tuple[Array, Array]:
        """This group's part of the Hessian and of the gradient. Each block has `parameters` unknowns."""
        count = len(blocks.a)
        # Kaufman's Jacobian is Ĉ δdesign (I − Q Qᵀ). New coefficients cancel the part in the range of Q.
        change = self._design_derivatives(blocks, parameters)
        change -= (change.reshape(-1, len(self._Q)) @ self._Q @ self._Q.T).reshape(change.shape)

        C = self.coefficients[:, : 2 * count]
        residual = self._residual
        if len(C) > 2 * count:  # the outputs matter only within the range of Ĉ
            basis, C = np.linalg.qr(C)
            residual = basis.T @ residual
        jacobian = (C.T.reshape(count, 1, 2, -1).swapaxes(2, 3) @ change).reshape(count * parameters, -1)
        return jacobian @ jacobian.T, -jacobian @ residual.ravel()

    def _design_derivatives(self, blocks: BlockForm, parameters: int) -> Array:
        """How each parameter changes its block's two rows, with shape (blocks, parameters, 2, columns)."""
        count, _, inputs = blocks.B.shape
        f1, f2, ha, hw = self._functions
        k = self._a_over_w
        # a ∂/∂a and w ∂/∂w of the resolvent, where a σ f₂/d = k h_w and w² f₂/d = f₂ − k h_w − hₐ/k
        k_hw = k * hw
        by_a = _two_by_two(k * (f2 - k_hw) - ha, -k_hw, -ha)
        f2_by_w = 2 * (ha / k + k_hw) - f2
        by_w = _two_by_two(k * (f2_by_w - f2) - 2 * hw, f2_by_w, -2 * hw)

        change = np.zeros((count, parameters, 2, inputs, f1.shape[-1]))
        change[:, 0] = _times_B(by_a, blocks.B)
        change[:, 1] = _times_B(by_w, blocks.B)
        shared = f1.shape[1] == 1  # whether all inputs have the same functions
        for entry in range(parameters - 2):
            state, input = divmod(entry, inputs)
            change[:, 2 + entry, :, input] = self._resolvent[:, :, state, 0 if shared else input]
        change = change.reshape(count, parameters, 2, -1)
        change[blocks.w == 0, :, 0] = 0  # a state that is not used
        return change


def _two_by_two(first: Array, upper: Array, last: Array) -> Array:
    """[[first, upper], [−upper, last]] for each block, with shape (blocks, 2, 2, inputs or 1, samples)."""
    return np.concatenate([first, upper, -upper, last], axis=1).reshape(len(last), 2, 2, *last.shape[1:])


def _times_B(matrices: Array, B: Array) -> Array:
    """Each block's 2 × 2 matrix times its rows of B̂, with shape (blocks, 2, inputs, samples)."""
    if matrices.shape[3] == 1:
        return B.swapaxes(1, 2)[:, None] @ matrices[:, :, :, 0]
    return (matrices * B[:, None, :, :, None]).sum(axis=2)


class _Compressed(NamedTuple):
    """Functions and values on the samples, in an orthonormal basis of the functions' span."""

    functions: Array
    values: Array
    remainder: float  # the sum of squares of the values' part outside that span


def _compress(functions: Array, group: OutputGroup) -> _Compressed:
    """The functions get the shape (functions, inputs or 1, samples), and the values a row for each output."""
    outputs, _, points = group.values.shape
    values = group.values.view(float).reshape(-1, 2 * points)
    if group.scales is None:
        R, projected, remainder = _compress_columns(functions.view(float).T, values.T)
        return _Compressed(R.T[:, None], projected.T.reshape(outputs, -1), remainder)
    channels = [
        _compress_columns((functions * scale).view(float).T, value[:, None])
        for scale, value in zip(group.scales, values, strict=True)
    ]
    return _Compressed(
        np.transpose([channel.functions for channel in channels], (2, 0, 1)),
        np.reshape([channel.values for channel in channels], (1, -1)),
        sum(channel.remainder for channel in channels),
    )


def _compress_columns(functions: Array, values: Array) -> _Compressed:
    """With functions = Q R, the functions become R and the values Qᵀ values. `functions` is overwritten."""
    rank = min(functions.shape)
    if max(rank, values.shape[1]) < _BLOCKED_QR:
        qr, tau, _, _ = lapack.dgeqrf(functions, overwrite_a=True)
        projected, _, _ = lapack.dormqr("L", "T", qr[:, :rank], tau, values, lwork=values.shape[1])
    else:
        qr, T, _ = lapack.dgeqrt(min(rank, LAPACK_BLOCK), functions, overwrite_a=True)
        projected, _ = lapack.dgemqrt(qr[:, :rank], T, values, trans="T")
    R = qr[:rank] * _lower_triangle(functions.shape[1], rank).T
    return _Compressed(R, projected[:rank], sum_of_squares(projected[rank:].T))

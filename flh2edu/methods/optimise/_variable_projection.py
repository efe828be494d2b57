"""Variable projection: for given poles and B̂, the best Ĉ and D̂ solve a linear problem.

Only a, w and (with several inputs) B̂ are left to move. A block's resolvent is

    (σI − Â)⁻¹ = [[f₁ + (a/w) f₂, f₂], [−f₂, f₁]],    f₁ = σ/d,  f₂ = w/d,  d = σ² + a σ + w²,

and its derivatives need only hₐ = f₁ a σ/d and h_w = f₁ w²/d besides. One QR factorisation of these four
functions for each block therefore shrinks all the samples to a few rows, however many inputs there are.
Where each channel has weights of its own, it needs a factorisation of its own.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy.linalg import lapack

from ..._numerics import Array
from ...core import StateSpace
from ._blocks import BlockForm
from ._descent import Quadratic
from ._problem import Problem, Rows
from ._samples import Samples, squared

_RIDGE = 1e-11  # a price on Ĉ, so that two blocks never cancel each other down to rounding
_identity, _triangle = lru_cache(np.eye), lru_cache(np.tri)


class Fit:
    """The best model with these blocks. Complex samples count as two real rows each."""

    def __init__(self, problem: Problem, blocks: BlockForm) -> None:
        self._least_damping = problem.least_damping(blocks.w)
        if problem.samples.least_decay is not None:
            blocks = blocks._replace(a=np.copysign(np.maximum(abs(blocks.a), self._least_damping), blocks.a))
        self.problem, self.blocks = problem, blocks
        count, fixed = len(blocks.a), problem.fixed[0]
        a, w, sigma = blocks.a[:, None], blocks.w[:, None], problem.sigma
        lag = 1 / ((sigma + a) * sigma + w**2)
        self._by_a, self._by_w = a * sigma * lag, w**2 * lag  # the relative changes of d
        functions = np.empty((4 * count + len(fixed), len(sigma)), complex)
        f1, f2, ha, hw = functions[: 4 * count].reshape(4, count, len(sigma))
        lag *= problem.gain
        np.multiply(lag, sigma, out=f1)
        np.multiply(lag, w, out=f2)
        np.multiply(f1, self._by_a, out=ha)
        np.multiply(f1, self._by_w, out=hw)
        functions[4 * count :] = fixed
        self._solutions = [_Solution(functions, rows, blocks, problem.fixed[1]) for rows in problem.groups]
        self.cost = sum(solution.cost for solution in self._solutions)

    @classmethod
    def at(cls, problem: Problem, blocks: BlockForm) -> "Fit":
        return cls(problem.resolving(blocks), blocks)

    @property
    def coefficients(self) -> Array:
        """[Ĉ, D̂ − D], with two columns for each block."""
        return np.vstack([solution.coefficients for solution in self._solutions])

    @property
    def samples(self) -> Samples:
        return self.problem.samples

    def on(self, samples: Samples) -> "Fit":
        return Fit.at(self.problem.on(samples), self.blocks)

    def within(self, limit: float) -> "Fit":
        """With every pole brought within this size, and kept there."""
        (a, w, B), cap = self.blocks, 0.495 * limit
        slower = a.clip(-2 * cap, 2 * cap)
        problem = replace(self.problem, plane=replace(self.problem.plane, cap=cap))
        return Fit.at(problem, BlockForm(slower, np.minimum(w * np.sqrt(slower / a), cap), B))

    def off_the_margin(self) -> "Fit":
        """Steps are relative to a pole's distance from the margin, so one that rests on it cannot leave."""
        (a, w, B), room = self.blocks, 1e6 * self.problem.plane.least
        size = np.maximum(abs(a), room)
        w = np.maximum(w, np.sqrt(size * room / 2) * (w > 0))
        return Fit.at(self.problem, BlockForm(np.copysign(size, a), w, B))

    @property
    def floor(self) -> float:
        return 10 * _RIDGE**2 * self.problem.samples.total

    @property
    def movable(self) -> bool:
        return len(self.blocks.a) > 0

    @property
    def rests_on_bound(self) -> bool:
        """Whether a pair of poles has about the least damping that is allowed."""
        return bool((abs(self.blocks.a) < 1.1 * self._least_damping).any())

    def quadratic(self) -> Quadratic:
        """Kaufman's Gauss–Newton model. For each block a step holds δa/a, δw/w and δB̂."""
        count, _, inputs = self.blocks.B.shape
        each = 2 if inputs == 1 else 2 + 2 * inputs
        hessian, gradient = self._solutions[0].gauss_newton(self.blocks, each)
        for solution in self._solutions[1:]:
            more = solution.gauss_newton(self.blocks, each)
            hessian += more[0]
            gradient += more[1]
        scale = np.ones((count, each))
        scale[:, 0] = abs(self._by_a).max(axis=1, initial=0.01)
        scale[:, 1] = 2 * abs(self._by_w).max(axis=1, initial=0.05)
        lower, upper = self._bounds(each)
        return Quadratic(hessian, gradient, scale.ravel(), lower, upper)

    def _bounds(self, each: int) -> Array:
        """On a step: a and w² stay between the margin and the cap, and change by a factor of ten at most."""
        least, cap, bounds = self.problem.plane.least, self.problem.plane.cap, []
        for a, w, least_a in np.array([abs(self.blocks.a), self.blocks.w, self._least_damping]).T.tolist():
            w = w or cap / 2
            bounds += [
                _limits(least_a / a, 2 * cap / a),
                _limits(least * (a + least) / w**2, (cap / w) ** 2, 2),
            ]
            bounds += [(-np.inf, np.inf)] * (each - 2)
        return np.array(bounds).T

    def moved(self, step: Array) -> "Fit":
        a, w, B = self.blocks
        step = step.reshape(len(a), -1)
        if step.shape[1] > 2:
            B = B + step[:, 2:].reshape(B.shape)
            B /= np.sqrt((B * B).sum(axis=(1, 2), keepdims=True))
        # The step is straight in a and w², along which one of two real poles can stay where it is.
        blocks = BlockForm(a * (1 + step[:, 0]), w * np.sqrt(1 + 2 * step[:, 1]), B)
        return Fit(self.problem, blocks)

    def resolved(self) -> "Fit":
        finer = self.problem.resolving(self.blocks)
        return self if finer is self.problem else Fit(finer, self.blocks)

    def model(self) -> StateSpace:
        count, _, inputs = self.blocks.B.shape
        C, others = np.hsplit(self.coefficients, [2 * count])
        # Give each block's B̂ and Ĉ the same size.
        share = np.repeat((C.reshape(len(C), count, 2) ** 2).sum(axis=(0, 2)) ** 0.25, 2)
        share, used = np.where(share > 0, share, 1), self.blocks.used.ravel()
        B, C = (self.blocks.B.reshape(-1, inputs) * share[:, None])[used], (C / share)[:, used]
        return self.problem.model(self.blocks.A()[used][:, used], B, np.hstack([C, others]))


class _Solution:
    """The linear problem of one group of outputs, on the shrunken samples."""

    def __init__(self, functions: Array, rows: Rows, blocks: BlockForm, choice: Array) -> None:
        count = len(blocks.a)
        R, target, self.cost = _shrunken(functions, rows)
        self._functions = R[: 4 * count].reshape(4, count, *R.shape[1:])
        self._ratio = (blocks.a / np.where(blocks.w > 0, blocks.w, blocks.a))[:, None, None]
        f1, f2 = self._functions[:2]
        self._resolvent = _block(f1 + self._ratio * f2, f2, f1)

        # One row for each state and each entry of a free D̂; one column for each input and shrunken sample.
        design = _driven(self._resolvent, blocks.B).reshape(2 * count, target.shape[1])
        if len(choice):
            fixed = choice[:, :, None] @ R[4 * count :].swapaxes(0, 1)
            design = np.concatenate([design, fixed.reshape(len(choice), -1)])
        sizes = np.sqrt(np.vecdot(design, design))
        sizes[sizes == 0] = 1
        ridged = np.concatenate([design / sizes[:, None], _RIDGE * _identity(len(design))], axis=1)
        qr, tau, _, _ = lapack.dgeqrf(ridged.T, lwork=32 * len(design), overwrite_a=True)
        self._basis = lapack.dorgqr(qr, tau, lwork=32 * len(design))[0][: design.shape[1]]
        scaled = lapack.dtrtrs(qr[: len(design)], (target @ self._basis).T)[0].T
        self.coefficients = scaled / sizes
        self._residual = target - self.coefficients @ design
        self.cost += squared(self._residual) + _RIDGE**2 * squared(scaled.T)

    def gauss_newton(self, blocks: BlockForm, each: int) -> tuple[Array, Array]:
        """This group's part of the Hessian and of the gradient, with `each` entries for a block."""
        (_, w, B), (f1, f2, ha, hw), k = blocks, self._functions, self._ratio
        count, _, inputs = B.shape
        khw = k * hw
        by_a = _block(k * (f2 - khw) - ha, -khw, -ha)
        side = 2 * (ha / k + khw) - f2
        by_w = _block(k * (side - f2) - 2 * hw, side, -2 * hw)

        # A parameter changes only the two rows of the design that belong to its block.
        change = np.zeros((count, each, 2, inputs, f1.shape[-1]))
        change[:, 0], change[:, 1] = _driven(by_a, B), _driven(by_w, B)
        for entry in range(each - 2):
            state, input = divmod(entry, inputs)
            change[:, 2 + entry, :, input] = self._resolvent[:, :, state, input % f1.shape[1]]
        change = change.reshape(count, each, 2, -1)
        change[w == 0, :, 0] = 0  # a state that is not used
        change -= (change.reshape(-1, len(self._basis)) @ self._basis @ self._basis.T).reshape(change.shape)

        C, residual = self.coefficients[:, : 2 * count], self._residual
        if len(C) > 2 * count:  # the outputs matter only within the range of Ĉ
            basis, C = np.linalg.qr(C)
            residual = basis.T @ residual
        jacobian = (C.T.reshape(count, 1, 2, -1).swapaxes(2, 3) @ change).reshape(count * each, -1)
        return jacobian @ jacobian.T, -jacobian @ residual.ravel()


def _shrunken(functions: Array, rows: Rows) -> tuple[Array, Array, float]:
    """The functions, of shape (functions, inputs or 1, samples); the values; and the cost of the rest."""
    outputs, _, points = rows.values.shape
    values = rows.values.view(float).reshape(-1, 2 * points)
    if rows.scales is None:
        R, target, cost = _triangulate(functions.view(float).T, values.T)
        return R.T[:, None], target.T.reshape(outputs, -1), cost
    Rs, targets, costs = zip(
        *(
            _triangulate((functions * scale).view(float).T, value[:, None])
            for scale, value in zip(rows.scales, values, strict=True)
        ),
        strict=True,
    )
    return np.transpose(Rs, (2, 0, 1)), np.reshape(targets, (1, -1)), sum(costs)


def _block(corner: Array, side: Array, last: Array) -> Array:
    """[[corner, side], [−side, last]] for each block, with shape (blocks, 2, 2, inputs or 1, samples)."""
    return np.concatenate([corner, side, -side, last], axis=1).reshape(len(last), 2, 2, *last.shape[1:])


def _driven(blocks: Array, B: Array) -> Array:
    """Each of the 2 × 2 blocks times its rows of B̂, with shape (blocks, 2, inputs, samples)."""
    if blocks.shape[3] == 1:
        return B.swapaxes(1, 2)[:, None] @ blocks[:, :, :, 0]
    return (blocks * B[:, None, :, :, None]).sum(axis=2)


def _limits(least: float, most: float, power: int = 1) -> tuple[float, float]:
    return (min(max(least, 0.1), 1) - 1) / power, (min(max(most, 1), 10) - 1) / power


def _triangulate(columns: Array, target: Array) -> tuple[Array, Array, float]:
    """With columns = Q R: R, Qᵀ target, and the squared part of the target that Q does not reach."""
    rows = min(columns.shape)
    if max(rows, target.shape[1]) < 48:
        qr, tau, _, _ = lapack.dgeqrf(columns, overwrite_a=True)
        turned = lapack.dormqr("L", "T", qr[:, :rows], tau, target, target.shape[1])[0]
    else:  # the same in blocks of columns, which pays only now
        qr, T, _ = lapack.dgeqrt(min(rows, 32), columns, overwrite_a=True)
        turned = lapack.dgemqrt(qr[:, :rows], T, target, trans="T")[0]
    return qr[:rows] * _triangle(columns.shape[1], rows).T, turned[:rows], squared(turned[rows:].T)

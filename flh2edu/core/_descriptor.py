"""From E ẋ = A x + B u, and from second-order equations, to ẋ = A x + B u.

Where E is singular, some equations are algebraic. They are solved for the same number of states, which are
substituted into the other equations. That is repeated until E is invertible. A model of index 1 needs one
such step. With a higher index the steps bring in derivatives of u, and the model is proper if those cancel in
the output.

Each step must find the rank of a matrix. A small entry need not be zero, because the units of the equations
and of the states are arbitrary. So the rows and columns are scaled first, and the singular values are then
compared with the rounding errors that earlier steps have left.
"""

import zlib
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg

from .._numerics import EPSILON, PROBE_DIRECTION, Array, Flh2Error, checkpoint
from ._checks import Matrices

_ROUNDING = 100 * EPSILON  # an entry below this fraction of its `_Rounded.size` counts as zero
_NOISE_MARGIN = 8  # multiplies the usual tolerance of a rank, as the errors are only estimated
_SAMPLES = 3  # random samples of each rounding error; all three are rarely far too small by chance
_SINKHORN_STEPS = 30  # enough for scales that are rounded to powers of two
_WORST_MISMATCH = 1e-6  # the relative change of the response that eliminating constraints may cause
_INTEGRATOR = 1e-6  # that test skips poles below this fraction of the fastest, which may be integrators


class NoStateSpace(Flh2Error):
    """A descriptor model has a response that a `SparseModel` can hold, but a `StateSpace` cannot."""


@dataclass(frozen=True)
class _Rounded:
    """A matrix, with samples of the error that rounding may have left in it, in units of ε.

    Each operation propagates the samples to first order, and adds random errors for its own rounding. Error
    bounds would be useless here: they never cancel, so after a few steps they exceed the values.
    """

    value: Array
    errors: Array  # samples × rows × columns

    @classmethod
    def of(cls, value: Array) -> "_Rounded":
        return cls(value, _random_errors(np.abs(value)))

    @classmethod
    def block(cls, rows: list[list["_Rounded"]]) -> "_Rounded":
        return cls(
            np.block([[part.value for part in row] for row in rows]),
            np.block([[part.errors for part in row] for row in rows]),
        )

    @property
    def size(self) -> Array:
        """The error of each entry is about ε·size. Where terms have cancelled, size is far above |value|."""
        return np.maximum(np.abs(self.value), np.abs(self.errors).max(axis=0))

    @property
    def T(self) -> "_Rounded":
        return _Rounded(self.value.T, self.errors.swapaxes(1, 2))

    def __len__(self) -> int:
        return len(self.value)

    def __getitem__(self, index: Any) -> "_Rounded":
        return _Rounded(self.value[index], np.array([error[index] for error in self.errors]))

    def __setitem__(self, index: Any, part: "_Rounded") -> None:
        self.value[index] = part.value
        for error, new in zip(self.errors, part.errors, strict=True):
            error[index] = new

    def __neg__(self) -> "_Rounded":
        return _Rounded(-self.value, -self.errors)

    def __add__(self, other: "_Rounded") -> "_Rounded":
        own = _random_errors(np.abs(self.value) + np.abs(other.value))
        return _Rounded(self.value + other.value, self.errors + other.errors + own)

    def __sub__(self, other: "_Rounded") -> "_Rounded":
        return self + -other

    def __matmul__(self, other: "_Rounded") -> "_Rounded":
        own = _random_errors(np.abs(self.value) @ np.abs(other.value))
        return _Rounded(self.value @ other.value, self.errors @ other.value + self.value @ other.errors + own)

    def solve(self, right_side: "_Rounded") -> "_Rounded":
        """self⁻¹ right_side."""
        _, scales = _scaled_rank(self.value, self.size)
        X = scales.solve(self.value, right_side.value)
        # The residual is added, as elimination can leave errors in entries that should be exactly zero.
        own = _random_errors(
            np.abs(self.value) @ np.abs(X) + np.abs(right_side.value - self.value @ X) / EPSILON
        )
        return _Rounded(X, scales.solve(self.value, right_side.errors - self.errors @ X + own))

    def padded(self, rows: tuple[int, int] = (0, 0), columns: tuple[int, int] = (0, 0)) -> "_Rounded":
        """The matrix with these numbers of zero rows and columns before and after it."""
        return _Rounded(np.pad(self.value, (rows, columns)), np.pad(self.errors, ((0, 0), rows, columns)))


class _Descriptor(NamedTuple):
    """E ẋ = A x + B (u, u̇, ü, …) and y = C x + D (u, u̇, ü, …), with as many derivatives as have come up."""

    E: _Rounded
    A: _Rounded
    B: _Rounded
    C: _Rounded
    D: _Rounded
    inputs: int


def descriptor_matrices(E: Array, A: Array, B: Array, C: Array, D: Array) -> Matrices:
    """(A, B, C, D) of a proper model. If E is invertible, the states stay as they are."""
    with np.errstate(over="ignore", invalid="ignore"):
        rank, scales = _scaled_rank(E, np.abs(E))
        if rank < len(E):
            rounded = [_Rounded.of(matrix) for matrix in (E, A, B, C, D)]
            return _from_singular(_Descriptor._make([*rounded, B.shape[1]]), rank, scales)
        A, B = np.hsplit(scales.solve(E, np.hstack([A, B])), [rank])
    _require_finite(A, B, C, D)
    return Matrices(A, B, C, D)


def _from_singular(given: _Descriptor, rank: int, scales: "_Scales") -> Matrices:
    """Eliminate algebraic equations until E is invertible. The rank and the scales are those of E."""
    model = given
    while rank < len(model.E):
        checkpoint()
        equations, states = _pivots(scales.applied_to(model.E.value), rank)
        model = _eliminated(_separated(model, equations, states), rank)
        _require_finite(model.E.size, model.A.size)
        rank, scales = _scaled_rank(model.E.value, model.E.size)
    had_constraints = len(model.B.T) > model.inputs
    model = _without_derivatives(model)
    A = scales.solve(model.E.value, model.A.value)
    B = scales.solve(model.E.value, model.B.value)
    matrices = Matrices(A, B, model.C.value, model.D.value)
    _require_finite(*matrices)
    if had_constraints:
        _require_same_response(given, matrices)
    return matrices


def second_order_matrices(
    M: Array,
    damping: Array,
    K: Array,
    B: Array,
    C: Array,
    Cv: Array,
    D: Array,
) -> Matrices:
    """(A, B, C, D) of M q̈ + damping q̇ + K q = B u, y = C q + Cv q̇ + D u, with the states (q, q̇)."""
    # A velocity that nothing depends on (a node without mass or damper) would only raise the index.
    moving = np.vstack([M, damping, Cv]).any(axis=0)
    select = np.eye(len(M))[moving]
    E = scipy.linalg.block_diag(select, M[:, moving])
    A = np.block([[np.zeros_like(select), np.eye(len(select))], [-K, -damping[:, moving]]])
    B = np.vstack([np.zeros((len(select), B.shape[1])), B])
    return descriptor_matrices(E, A, B, np.hstack([C, Cv[:, moving]]), D)


def _separated(model: _Descriptor, equations: Array, states: Array) -> _Descriptor:
    """The same model with E = diag(E₁₁, 0), where E₁₁ = E[equations][:, states] is invertible."""
    E, A, B, C, D, inputs = model
    left = _null_space(E.T, states, equations).T
    right = _null_space(E, equations, states)
    # The new states are x₁ and x₂, with x = (x₁, 0) + right x₂. The last equations are left E ẋ = 0.
    A = _Rounded.block([[A[:, states], A @ right]])
    A = _Rounded.block([[A[equations]], [left @ A]])
    B = _Rounded.block([[B[equations]], [left @ B]])
    C = _Rounded.block([[C[:, states], C @ right]])
    E = E[equations][:, states].padded((0, len(left)), (0, len(left)))
    return _Descriptor(E, A, B, C, D, inputs)


def _null_space(E: _Rounded, equations: Array, states: Array) -> _Rounded:
    """A basis N of E's null space, given the rows and columns of an invertible part of full rank."""
    X = E[equations][:, states].solve(E[equations][:, ~states])
    N = _Rounded.of(np.eye(len(E))[:, ~states])
    N[states] = -X
    return N


def _eliminated(model: _Descriptor, rank: int) -> _Descriptor:
    """Solve some of the algebraic equations 0 = A₂₁ x₁ + A₂₂ x₂ + B₂ u of a separated model."""
    equations, states = np.zeros((2, len(model.A)), bool)
    A21, A22 = model.A[rank:, :rank], model.A[rank:, rank:]
    solvable, scales = _scaled_rank(A22.value, A22.size)
    if solvable:
        equations[rank:], states[rank:] = _pivots(scales.applied_to(A22.value), solvable)
        return _substituted(model, equations, states)

    # A₂₂ is zero, so all these equations are constraints on x₁, and x₂ holds their Lagrange multipliers.
    independent = 0
    if rank > 0:
        independent, _ = _scaled_rank(A21.value, A21.size)
    if independent < len(A21):
        raise Flh2Error(
            "sE − A is singular for every s, so the equations do not fix the states. Look for an equation "
            "that is missing, or that follows from the others, such as a constraint that is given twice."
        )
    model.A[rank:, rank:] = _Rounded.of(np.zeros_like(A22.value))
    rows, columns = _equilibrated(_pencil_size(model))
    equations[rank:], states[:rank] = _pivots(rows[rank:, None] * A21.value * columns[:rank], len(A21))
    return _substituted(model, equations, states)


def _pencil_size(model: _Descriptor) -> Array:
    """|sE| + |A| at a frequency that is typical of the model."""
    E, A = np.abs(model.E.value), np.abs(model.A.value)
    dynamic_part = _equilibrated(E).applied_to(A)[E.any(axis=1)][:, E.any(axis=0)]
    rates = dynamic_part.sum(axis=1)
    return A + E * (np.median(rates[rates > 0]) if rates.any() else 1)


def _substituted(model: _Descriptor, equations: Array, states: Array) -> _Descriptor:
    """Solve these algebraic equations for these states, and put the result into the other equations."""
    E, A, B, C, D, inputs = model
    # x[states] = −X x[~states] − U u
    solution = A[equations][:, states].solve(_Rounded.block([[A[equations][:, ~states], B[equations]]]))
    remaining = np.count_nonzero(~states)
    X, U = solution[:, :remaining], solution[:, remaining:]
    E, A = E[~equations], A[~equations]
    B = B[~equations] - A[:, states] @ U
    D = D - C[:, states] @ U
    if E[:, states].value.any():  # the derivative of those states brings in that of u
        B = B.padded(columns=(0, inputs)) + (E[:, states] @ U).padded(columns=(inputs, 0))
        D = D.padded(columns=(0, inputs))
    E, A, C = (matrix[:, ~states] - matrix[:, states] @ X for matrix in (E, A, C))
    return _Descriptor(E, A, B, C, D, inputs)


def _without_derivatives(model: _Descriptor) -> _Descriptor:
    """Remove the derivatives of u, from the highest down, by s (sE − A)⁻¹ = E⁻¹ + (sE − A)⁻¹ A E⁻¹."""
    E, A, B, C, D, inputs = model
    while len(B.T) > inputs:
        lower = len(B.T) - inputs  # the columns of the lower derivatives
        if (np.abs(D.value[:, lower:]) > _ROUNDING * D.size[:, lower:]).any():
            raise NoStateSpace(
                "The model is improper: its response grows without bound with frequency, or in discrete time "
                "comes before its input, so it has no state-space model. SparseModel(A, B, C, D, E) holds "
                "such a continuous model, and reduce takes that on a band with an upper edge."
            )
        jump = E.solve(B[:, lower:]).padded(columns=(lower - inputs, 0))
        B = B[:, :lower] + A @ jump
        D = D[:, :lower] + C @ jump
    # A D that is only a rounding error would make the H2 norm on the whole axis infinite.
    D.value[np.abs(D.value) <= _ROUNDING * D.size] = 0
    return _Descriptor(E, A, B, C, D, inputs)


def _require_finite(*matrices: Array) -> None:
    if not all(np.isfinite(matrix).all() for matrix in matrices):
        raise Flh2Error("Dividing by E gives numbers too large to store. Choose other units for the model.")


def _require_same_response(given: _Descriptor, result: Matrices) -> None:
    """Raise an error if the conversion has changed the response, as a wrong rank in any step would.

    The responses are compared at five points, spread over the sizes of the poles.
    """
    A, B, C, D = result
    sizes = np.abs(np.linalg.eigvals(A))
    sizes = sizes[sizes > _INTEGRATOR * sizes.max(initial=0)] if sizes.any() else np.ones(1)
    mismatch = 0.0
    gain = 0.0
    for s in np.geomspace(sizes.min(), sizes.max(), 5) * PROBE_DIRECTION:
        before = _response(s * given.E.value - given.A.value, given.B.value, given.C.value) + given.D.value
        after = _response(s * np.eye(len(A)) - A, B, C) + D
        mismatch = max(mismatch, np.abs(after - before).max())
        gain = max(gain, np.abs(before).max())
    if mismatch > _WORST_MISMATCH * gain:
        raise NoStateSpace(
            "The model's constraints cannot be eliminated accurately in double precision. Give the matrices "
            "to SparseModel(A, B, C, D, E), which reduce takes on a band with an upper edge."
        )


def _response(pencil: Array, B: Array, C: Array) -> Array:
    return C @ _equilibrated(np.abs(pencil)).solve(pencil, B)


def _random_errors(size: Array) -> Array:
    """Random errors of about this size. `size` is also the seed, so that the results are repeatable."""
    random = np.random.default_rng(zlib.crc32(size.tobytes()))
    return size * random.standard_normal((_SAMPLES, *size.shape))


def _pivots(M: Array, rank: int) -> tuple[Array, Array]:
    """Masks of `rank` rows and `rank` columns of M that form a well-conditioned submatrix."""
    equations, states = np.zeros(len(M), bool), np.zeros(len(M.T), bool)
    if rank:
        _, best_columns = scipy.linalg.qr(M, mode="r", pivoting=True)
        states[best_columns[:rank]] = True
        _, best_rows = scipy.linalg.qr(M[:, states].T, mode="r", pivoting=True)
        equations[best_rows[:rank]] = True
    return equations, states


class _Scales(NamedTuple):
    """Factors for the rows and the columns of a matrix."""

    rows: Array
    columns: Array

    def applied_to(self, M: Array) -> Array:
        return self.rows[:, None] * M * self.columns

    def solve(self, M: Array, right_side: Array) -> Array:
        """M⁻¹ right_side, computed with the scaled M."""
        return self.columns[:, None] * np.linalg.solve(self.applied_to(M), self.rows[:, None] * right_side)


def _scaled_rank(M: Array, size: Array) -> tuple[int, _Scales]:
    """The rank of M, whose entries have errors of about ε·size, and the scales with which it was found.

    A poor scaling can hide some of the rank, but cannot add to it. So two are tried, and the higher rank
    wins.
    """
    rank = 0
    best = _Scales(np.ones(len(M)), np.ones(len(M.T)))
    highest = min(size.any(axis=0).sum(), size.any(axis=1).sum())
    for geometric in (False, True):
        if rank == highest:
            break
        scales = _equilibrated(size, _geometric_scales(size) if geometric else None)
        noise = _NOISE_MARGIN * max(M.shape) * EPSILON * np.linalg.norm(scales.applied_to(size), 1)
        shown = int(np.linalg.matrix_rank(scales.applied_to(M), tol=noise))
        if shown > rank:
            rank, best = shown, scales
    return rank, best


def _equilibrated(size: Array, columns: Array | None = None) -> _Scales:
    """Scales that bring all row and column sums near 1, by Sinkhorn's iteration from these column scales.

    They are powers of two, so they cause no rounding errors.
    """
    if columns is None:
        columns = np.ones(len(size.T))
    for _ in range(_SINKHORN_STEPS):
        rows = _reciprocal(size @ columns)
        columns = _reciprocal(rows @ size)
    return _Scales(np.exp2(np.round(np.log2(rows))), np.exp2(np.round(np.log2(columns))))


def _reciprocal(sums: Array) -> Array:
    return 1 / np.clip(np.where(sums > 0, sums, 1), 1e-300, 1e300)


def _geometric_scales(size: Array) -> Array:
    """The column scales of Curtis and Reid, who minimise Σ log²(rᵢ sizeᵢⱼ cⱼ) over the nonzero entries.

    They undo any change of units, even along a chain of couplings, where equilibration stalls.
    """
    pattern = size > 0
    logs = np.log2(size, where=pattern, out=np.zeros_like(size))
    shares = pattern / np.maximum(pattern.sum(axis=1, keepdims=True), 1)
    # The normal equations, with the row scales eliminated. They leave a factor common to all scales free, and
    # adding 1e-9 to the diagonal fixes it.
    normal = np.diag(pattern.sum(axis=0) + 1e-9) - shares.T @ pattern
    exponents = np.linalg.solve(normal, shares.T @ logs.sum(axis=1) - logs.sum(axis=0))
    return np.exp2(np.clip(exponents, -500, 500))  # so that a product of two scales cannot overflow

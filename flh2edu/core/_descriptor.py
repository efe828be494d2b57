"""From E ẋ = A x + B u, and from second-order equations, to ẋ = A x + B u.

Where E is singular, some equations are algebraic. They are solved for as many states, which are put into the
other equations, until E is invertible. A model of index 1 needs one such step. With a higher index the
steps bring in derivatives of u, and the model is proper if those cancel in the output.
"""

from typing import NamedTuple

import numpy as np
import scipy.linalg

from .._numerics import Flh2Error, checkpoint
from ._ranks import Rounded, equilibrate, pivots, scaled_rank, scaled_solve

Matrices = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]

_ROUNDING = 100 * np.finfo(float).eps
_WORST_MISMATCH = 1e-6  # between the responses before and after constraints were eliminated


class NoStateSpace(Flh2Error):
    """A descriptor model has a response that a `SparseModel` can hold, but a `StateSpace` cannot."""


class _Descriptor(NamedTuple):
    """E ẋ = A x + B (u, u̇, ü, …) and y = C x + D (u, u̇, ü, …), with as many derivatives as have come up."""

    E: Rounded
    A: Rounded
    B: Rounded
    C: Rounded
    D: Rounded
    inputs: int


def descriptor_matrices(
    E: np.ndarray, A: np.ndarray, B: np.ndarray, C: np.ndarray, D: np.ndarray
) -> Matrices:
    """(A, B, C, D) of a proper model. If E is invertible, the states stay as they are."""
    with np.errstate(over="ignore", invalid="ignore"):
        rank, rows, columns = scaled_rank(E, np.abs(E))
        if rank < len(E):
            given = _Descriptor(
                Rounded.of(E), Rounded.of(A), Rounded.of(B), Rounded.of(C), Rounded.of(D), B.shape[1]
            )
            return _from_singular(given, rank, rows, columns)
        A, B = np.hsplit(scaled_solve(E, np.hstack([A, B]), rows, columns), [rank])
    _require_finite(A, B, C, D)
    return A, B, C, D


def _from_singular(given: _Descriptor, rank: int, rows: np.ndarray, columns: np.ndarray) -> Matrices:
    """The rank is that of E, with the row and column scales that show it."""
    model = given
    while rank < len(model.E):
        checkpoint()
        model = _separated(model, *pivots(rows[:, None] * model.E.value * columns, rank))
        model = _eliminated(model, rank)
        _require_finite(model.E.size, model.A.size)
        rank, rows, columns = scaled_rank(model.E.value, model.E.size)
    constrained = len(model.B.T) > model.inputs
    model = _without_derivatives(model)
    A, B = (scaled_solve(model.E.value, matrix.value, rows, columns) for matrix in (model.A, model.B))
    C, D = model.C.value, model.D.value
    _require_finite(A, B, C, D)
    if constrained:
        _require_same_response(given, A, B, C, D)
    return A, B, C, D


def second_order_matrices(
    M: np.ndarray,
    damping: np.ndarray,
    K: np.ndarray,
    B: np.ndarray,
    C: np.ndarray,
    Cv: np.ndarray,
    D: np.ndarray,
) -> Matrices:
    """(A, B, C, D) of M q̈ + damping q̇ + K q = B u, y = C q + Cv q̇ + D u, with the states (q, q̇)."""
    n = len(M)
    # A velocity that nothing depends on (a node without mass or damper) would only raise the index.
    moving = np.vstack([M, damping, Cv]).any(axis=0)
    select = np.eye(n)[moving]
    E = scipy.linalg.block_diag(select, M[:, moving])
    A = np.block([[np.zeros_like(select), np.eye(len(select))], [-K, -damping[:, moving]]])
    B = np.vstack([np.zeros((len(select), B.shape[1])), B])
    return descriptor_matrices(E, A, B, np.hstack([C, Cv[:, moving]]), D)


def _separated(model: _Descriptor, equations: np.ndarray, states: np.ndarray) -> _Descriptor:
    """The same model with E = diag(E₁₁, 0), where E₁₁ = E[equations][:, states] is invertible."""
    E, A, B, C, D, inputs = model
    left, right = _null_space(E.T, states, equations).T, _null_space(E, equations, states)
    # The new states are x₁ and x₂, with x = (x₁, 0) + right x₂. The last equations are left E ẋ = 0.
    A = Rounded.block([[A[:, states], A @ right]])
    A = Rounded.block([[A[equations]], [left @ A]])
    B = Rounded.block([[B[equations]], [left @ B]])
    C = Rounded.block([[C[:, states], C @ right]])
    E = E[equations][:, states].padded((0, len(left)), (0, len(left)))
    return _Descriptor(E, A, B, C, D, inputs)


def _null_space(E: Rounded, equations: np.ndarray, states: np.ndarray) -> Rounded:
    """N with E N = 0."""
    X = E[equations][:, states].solve(E[equations][:, ~states])
    N = Rounded.of(np.eye(len(E))[:, ~states])
    N[states] = -X
    return N


def _eliminated(model: _Descriptor, rank: int) -> _Descriptor:
    """Solve some of the algebraic equations 0 = A₂₁ x₁ + A₂₂ x₂ + B₂ u of a separated model."""
    equations, states = np.zeros((2, len(model.A)), bool)
    A21, A22 = model.A[rank:, :rank], model.A[rank:, rank:]
    solvable, rows, columns = scaled_rank(A22.value, A22.size)
    if solvable:
        equations[rank:], states[rank:] = pivots(rows[:, None] * A22.value * columns, solvable)
        return _substituted(model, equations, states)

    # All of them are constraints on x₁, and x₂ holds their multipliers.
    if rank == 0 or scaled_rank(A21.value, A21.size)[0] < len(A21):
        raise Flh2Error(
            "sE − A is singular for every s, so the equations do not fix the states. Look for an equation "
            "that is missing, or that follows from the others, such as a constraint that is given twice."
        )
    model.A[rank:, rank:] = Rounded.of(np.zeros_like(A22.value))
    rows, columns = equilibrate(_pencil_size(model), np.ones(len(model.A)))
    equations[rank:], states[:rank] = pivots(rows[rank:, None] * A21.value * columns[:rank], len(A21))
    return _substituted(model, equations, states)


def _pencil_size(model: _Descriptor) -> np.ndarray:
    """|sE| + |A| at a frequency that is typical of the model."""
    E, A = np.abs(model.E.value), np.abs(model.A.value)
    rows, columns = equilibrate(E, np.ones(len(E)))
    rates = (rows[:, None] * A * columns)[E.any(axis=1)][:, E.any(axis=0)].sum(axis=1)
    return A + E * (np.median(rates[rates > 0]) if rates.any() else 1)


def _substituted(model: _Descriptor, equations: np.ndarray, states: np.ndarray) -> _Descriptor:
    """Solve these algebraic equations for these states, and put the result into the other equations."""
    E, A, B, C, D, inputs = model
    # x[states] = −X x[~states] − U u
    solution = A[equations][:, states].solve(Rounded.block([[A[equations][:, ~states], B[equations]]]))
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
    while (lower := len(B.T) - inputs) > 0:
        if (np.abs(D.value[:, lower:]) > _ROUNDING * D.size[:, lower:]).any():
            raise NoStateSpace(
                "The model is improper: its response grows without bound with frequency, or in discrete time "
                "comes before its input, so it has no state-space model. SparseModel(A, B, C, D, E) holds "
                "such a continuous model, and reduce takes that on a band with an upper edge."
            )
        jump = E.solve(B[:, lower:]).padded(columns=(lower - inputs, 0))
        B, D = B[:, :lower] + A @ jump, D[:, :lower] + C @ jump
    # A feedthrough of mere rounding would make the H2 norm on the whole axis infinite.
    D.value[np.abs(D.value) <= _ROUNDING * D.size] = 0
    return _Descriptor(E, A, B, C, D, inputs)


def _require_finite(*matrices: np.ndarray) -> None:
    if not all(np.isfinite(matrix).all() for matrix in matrices):
        raise Flh2Error("Dividing by E gives numbers too large to store. Choose other units for the model.")


def _require_same_response(
    given: _Descriptor, A: np.ndarray, B: np.ndarray, C: np.ndarray, D: np.ndarray
) -> None:
    """Each step has decided a rank. Check the outcome across the frequencies of the poles."""
    sizes = np.abs(np.linalg.eigvals(A))
    sizes = sizes[sizes > 1e-6 * sizes.max(initial=0)] if sizes.any() else np.ones(1)
    mismatch = gain = 0.0
    for s in np.geomspace(sizes.min(), sizes.max(), 5) * np.exp(1.3j):
        before = _response(s * given.E.value - given.A.value, given.B.value, given.C.value) + given.D.value
        after = _response(s * np.eye(len(A)) - A, B, C) + D
        mismatch, gain = max(mismatch, np.abs(after - before).max()), max(gain, np.abs(before).max())
    if mismatch > _WORST_MISMATCH * gain:
        raise NoStateSpace(
            "The model's constraints cannot be eliminated accurately in double precision. Give the matrices "
            "to SparseModel(A, B, C, D, E), which reduce takes on a band with an upper edge."
        )


def _response(pencil: np.ndarray, B: np.ndarray, C: np.ndarray) -> np.ndarray:
    return C @ scaled_solve(pencil, B, *equilibrate(np.abs(pencil), np.ones(len(pencil))))

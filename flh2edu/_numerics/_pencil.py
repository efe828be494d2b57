"""A sparse model in the form that is cheapest to factor, and its solution at one frequency.

A structure is factored as K − ω²M + iωD. Its first-order form has twice the size and a weak diagonal, so that
the factors fill in: they can take a hundred times as long.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import permutations, product
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from ._running import patiently
from ._sparse_scaling import scaled, sparse_scales, structure_scales
from ._system import Array

_PIVOT_THRESHOLD = 1e-3  # a diagonal entry serves as the pivot if it is this large beside its column
_UNSOLVED = 1e-3  # if refinement changes a solution by more, only rounding keeps the matrix from singular
_ACCURATE = 1e-8  # a solution that refinement changes by less needs no more of it
_MOST_REFINEMENTS = 12
_INVERSE_STEPS = 12


@dataclass(frozen=True, eq=False)
class Pencil:
    """G(s) = (C + s Cv) P(s)⁻¹ B, where P(s) is −A + s E, or K + s D + s² M."""

    terms: tuple[Any, ...]  # the matrices of P, from the constant one up
    B: Array
    C: Array
    Cv: Array

    @property
    def degree(self) -> int:
        return len(self.terms) - 1

    def at(self, s: complex) -> Any:
        """P(s)."""
        return sum((s**power * term for power, term in enumerate(self.terms) if power and s), self.terms[0])


class Solution(NamedTuple):
    """What one factorisation gives: G(iω), and real vectors that span the states that matter near ω."""

    value: Array
    directions: Array


def first_order(E: Any, A: Any, B: Array, C: Array) -> Pencil:
    return Pencil((-A, E), B, C, np.zeros_like(C))


def second_order(E: Any, A: Any, B: Array, C: Array) -> Pencil | None:
    """The second-order model behind E x' = A x + B u, or None if none is seen.

    Half of the equations must say that the velocities v are the derivatives of the positions q.
    """
    for kinematic, forces, q, v in _layouts(E, A):
        if B[kinematic].any() or (units := _velocity_units(E[kinematic], A[kinematic], q, v)) is None:
            continue
        # Put v = units · q' into the other equations.
        E, A = E[forces], A[forces]
        terms = -A[:, q], E[:, q] - A[:, v] * units, E[:, v] * units
        return Pencil(tuple(term.tocsr() for term in terms), B[forces], C[:, q], C[:, v] * units)
    return None


def _layouts(E: Any, A: Any) -> Iterator[tuple[Array, Array, Array, Array]]:
    """Where the kinematic equations, the balances of forces, the positions and the velocities may be."""
    states = np.arange(A.shape[0])
    if len(states) % 2:
        return
    for equations, unknowns in product(permutations(np.split(states, 2)), repeat=2):
        yield equations[0], equations[1], unknowns[0], unknowns[1]
    # In any other order, look for the equations that have one entry in E and one in A.
    in_E, in_A = E != 0, A != 0
    kinematic = states[(in_E.sum(axis=1) == 1) & (in_A.sum(axis=1) == 1)]
    q, v = in_E[kinematic].indices, in_A[kinematic].indices
    if np.array_equal(np.sort(np.concatenate([q, v])), states):
        yield kinematic, v if np.array_equal(kinematic, q) else np.setdiff1d(states, kinematic), q, v


def _velocity_units(E: Any, A: Any, q: Array, v: Array) -> Array | None:
    """The factors with which these equations say v = units · q'; None if they say something else."""
    left, right = E[:, q], A[:, v]
    if not (left.diagonal().all() and right.diagonal().all()):
        return None
    if E[:, v].count_nonzero() or A[:, q].count_nonzero() or right.imag.count_nonzero():
        return None
    units = left.diagonal().real / right.diagonal().real
    excess = abs(left - right * units) - 8 * np.finfo(float).eps * abs(left)
    return units if excess.max() <= 0 else None


def in_like_units(pencil: Pencil) -> Pencil:
    """Scale the equations and the states so that the entries are of like size, whatever their units were."""
    left, right = sparse_scales(pencil.terms) if pencil.degree == 1 else structure_scales(pencil.terms)
    terms = tuple(scaled(term, left, right) for term in pencil.terms)
    return Pencil(terms, left[:, None] * pencil.B, pencil.C * right, pencil.Cv * right)


def solve_at(pencil: Pencil, omega: float) -> Solution | None:
    """Factor P(iω) once, and solve with it; None if it is singular."""
    s = 1j * omega if omega else 0.0
    P = scipy.sparse.csc_array(pencil.at(s))
    if (factored := _factor_and_solve(pencil, s, P)) is None:
        return None
    lu, X = factored
    C = pencil.C + s * pencil.Cv
    right, left = [X], [lu.solve(C.T.astype(P.dtype), "T")]
    # With few inputs and outputs, solving again is cheap, and makes derivatives in s exact too. These are the
    # Taylor coefficients of P⁻¹ B and of P⁻ᵀ (C + s Cv)ᵀ.
    transposed = [term.T for term in pencil.terms]
    for power in range(min(2, 8 // (len(C) + X.shape[1]))):
        from_output = pencil.Cv.T if power == 0 else 0
        right.append(lu.solve(-_from_lower_powers(pencil.terms, s, right)))
        left.append(lu.solve(from_output - _from_lower_powers(transposed, s, left), "T"))
    columns = np.hstack(right + left)
    if not np.isfinite(columns).all():
        return None
    return Solution(C @ X + 0j, np.hstack([columns.real, columns.imag]))


def nearest_pole(pencil: Pencil, guess: complex) -> complex | None:
    """The pole that inverse iteration finds from this guess; None if no one pole is clearly the nearest."""
    factored = _factor_and_solve(pencil, guess, scipy.sparse.csc_array(pencil.at(guess)))
    if factored is None:
        return guess  # P is singular there
    lu, X = factored
    x = X[:, np.linalg.norm(X, axis=0).argmax()]
    slope = sum(power * guess ** (power - 1) * term for power, term in enumerate(pencil.terms) if power)
    for _ in range(_INVERSE_STEPS):
        # For the pole's own vector, P(guess)⁻¹ P′(guess) x = x/(guess − pole).
        unit = x / np.linalg.norm(x)
        x = lu.solve(slope @ unit)
        factor = np.vdot(unit, x)
        if np.linalg.norm(x - factor * unit) < 1e-6 * abs(factor):
            return guess - 1 / factor
    return None


def _from_lower_powers(terms: Any, s: complex, known: list[Array]) -> Array:
    """What the known Taylor coefficients of X give to the next one of P X."""
    total = terms[1] @ known[-1]
    if len(terms) == 3:
        before = known[-2] if len(known) > 1 else 0
        total = total + terms[2] @ (2 * s * known[-1] + before)
    return total


def _factor_and_solve(pencil: Pencil, s: complex, P: Any) -> tuple[Any, Array] | None:
    """The factors of P = P(s), and P⁻¹ B. Pivots on the diagonal come first, as they cause the least fill."""
    from scipy.sparse.linalg import splu

    B = pencil.B.astype(P.dtype)
    strategies: list[dict[str, Any]] = [{}]
    if (abs(P.diagonal()) > _PIVOT_THRESHOLD * abs(P).max(axis=0).toarray().ravel()).mean() > 0.99:
        symmetric = {"permc_spec": "MMD_AT_PLUS_A", "options": {"SymmetricMode": True}}
        strategies.insert(0, symmetric | {"diag_pivot_thresh": _PIVOT_THRESHOLD})
    for strategy in strategies:
        try:
            # SuperLU's default for `relax` can make the symmetric ordering fifty times slower.
            lu = patiently(splu, P, relax=1, panel_size=4, **strategy)
        except RuntimeError:
            return None
        X = lu.solve(B)
        correction = lu.solve(B - P @ X)  # wins back the digits that small pivots cost
        X += correction
        change = float(np.linalg.norm(correction) / (np.linalg.norm(X) or 1))
        # At the frequency 0 more refinement could take the rounding of K for a support of a free structure.
        if change > _ACCURATE and (s or change <= _UNSOLVED):
            X, change = _refined(pencil, s, lu, X)
        if change <= _UNSOLVED:
            return lu, X
    return None


def _refined(pencil: Pencil, s: complex, lu: Any, X: Array) -> tuple[Array, float]:
    """A better solution, and its last relative change.

    On a fine mesh of a beam the sum K + s² M rounds most of M away. So the residual is formed term by term,
    and in extended precision where the processor has it.
    """
    change = np.inf
    for _ in range(_MOST_REFINEMENTS):
        extended = X.astype(np.result_type(X, np.longdouble))
        residual = pencil.B - sum(s**power * (term @ extended) for power, term in enumerate(pencil.terms))
        correction = lu.solve(residual.astype(X.dtype))
        before, change = change, float(np.linalg.norm(correction) / np.linalg.norm(X))
        X = X + correction
        if not _ACCURATE < change < before / 2:
            break
    return X, change

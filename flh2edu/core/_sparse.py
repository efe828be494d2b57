"""A large model whose matrices stay sparse."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import scipy.sparse

from .._numerics import (
    Array,
    Flh2Error,
    Pencil,
    Projection,
    Solution,
    first_order,
    in_like_units,
    nearest_pole,
    one_thread,
    remembered,
    second_order,
    solve_at,
)
from ._checks import finite_array, real_vector, signal_matrices, velocity_outputs
from ._immutable import Immutable

_MOST_SIGNALS = 60
_MOST_SUSPECTS = 2  # unstable poles of a surrogate that are checked with a factorisation
_ROUNDING = 1e-14  # of the sum of a row
_SEARCHED_STATES = 5000  # up to this size, ten more factorisations to look for unstable poles cost little


class SparseModel(Immutable):
    """The continuous-time model E x' = A x + B u, y = C x + D u, for which no dense n × n matrix is formed.

    E is the identity by default, and may be singular. `reduce` works on the response in the band alone, and
    refuses a model in which it finds an unstable pole. Only a structure's matrices may be complex.

    Examples
    --------
    >>> A = scipy.sparse.diags_array([1, -2, 1], offsets=[-1, 0, 1], shape=(9999, 9999), dtype=float)
    >>> chain = SparseModel(A, np.eye(9999, 1), np.eye(1, 9999))
    >>> chain.frequency_response([0]).real.round(4)
    array([[[0.9999]]])
    """

    A: Any
    E: Any
    B: Array
    C: Array
    D: Array
    notes: tuple[str, ...]
    dt = None

    def __init__(
        self, A: Any, B: Any, C: Any, D: Any = None, E: Any = None, *, notes: Iterable[str] = ()
    ) -> None:
        A = _sparse_square(A, "A")
        E = _sparse_square(scipy.sparse.eye_array(A.shape[0]) if E is None else E, "E", A)
        B, C, D = signal_matrices(A, B, C, D)
        if sum(D.shape) > _MOST_SIGNALS:
            raise Flh2Error(
                f"The model has {D.shape[1]} inputs and {len(D)} outputs, and a sparse model may have "
                f"{_MOST_SIGNALS} in all. Keep the columns of B and the rows of C that you need."
            )
        self._hold(B=B, C=C, D=D)
        vars(self).update(A=A, E=E, notes=tuple(notes))
        if (np.iscomplexobj(A) or np.iscomplexobj(E)) and pencil_of(self).degree == 1:
            raise Flh2Error(
                "A or E has complex entries. Give a real realisation, or for a structure with hysteretic "
                "damping use SparseModel.from_second_order."
            )

    @classmethod
    def from_second_order(
        cls, M: Any, damping: Any, K: Any, B: Any, C: Any, Cv: Any = None, D: Any = None
    ) -> "SparseModel":
        """The model M q'' + damping q' + K q = B u, y = C q + Cv q' + D u, with the states (q, q').

        M, the damping and K may be complex, as with the hysteretic damping K (1 + iη). They then hold for the
        frequencies from 0 up.
        """
        K = _sparse_square(K, "K")
        M, damping = _sparse_square(M, "M", K), _sparse_square(damping, "damping", K)
        B, C, D = signal_matrices(K, B, C, D, name="K")
        identity = scipy.sparse.eye_array(K.shape[0])
        A = scipy.sparse.block_array([[None, identity], [-K, -damping]])
        E = scipy.sparse.block_diag([identity, M])
        return cls(A, np.vstack([0 * B, B]), np.hstack([C, velocity_outputs(Cv, C)]), D, E)

    @property
    def nstates(self) -> int:
        return len(self.B)

    def frequency_response(self, omega: Any) -> Array:
        """G at the frequencies `omega`, with shape (frequencies, outputs, inputs). Each takes a sparse LU."""
        omega = real_vector(omega, "omega")
        values = np.array([solved(self, abs(frequency)).value for frequency in omega.tolist()], complex)
        values = values.reshape(-1, *self.D.shape) + self.D
        values[omega < 0] = values[omega < 0].conj()
        return values

    def __repr__(self) -> str:
        return f"SparseModel(nstates={self.nstates}, ninputs={self.ninputs}, noutputs={self.noutputs})"


@remembered(1)
def pencil_of(model: SparseModel) -> Pencil:
    """The model as it is factored: scaled, and of second order if it has that form."""
    matrices = model.E, model.A, model.B, model.C
    return in_like_units(second_order(*matrices) or first_order(*matrices))


@remembered(24)
@one_thread()
def solution_at(model: SparseModel, omega: float) -> Solution | None:
    """None at a pole. The latest results are kept, as the next band will want many of them."""
    return solve_at(pencil_of(model), omega)


def solved(model: SparseModel, omega: float) -> Solution:
    """The solution at a frequency that must not be a pole's."""
    if (solution := solution_at(model, omega)) is None:
        raise Flh2Error(
            f"iωE − A is singular at {omega:g} rad/s: the model has a pole there, such as a rigid body's, "
            "equations that fix nothing, or a mesh too fine for double precision. Keep the band away from "
            "there, add supports or damping, or take larger elements."
        )
    return solution


@remembered(1)
def sparse_poles(model: SparseModel) -> Array:
    """Estimates of the slowest poles, from one factorisation as near the frequency 0 as the model allows."""
    pencil = pencil_of(model)
    least, fastest = _pole_sizes(pencil)
    for omega in np.geomspace(least, 1e-2 * fastest, 3):
        if (poles := _poles_seen_at(pencil, omega, 100 * omega)) is not None:
            return poles[abs(poles) > omega]
    return np.zeros(0)


def unstable_pole(model: SparseModel, estimates: Array) -> complex | None:
    """A pole of the model right of the axis, if these estimates of its poles or a search lead to one."""
    pencil = pencil_of(model)
    if any(map(np.iscomplexobj, pencil.terms)):
        return None  # hysteretic damping describes a response, and has no motion in time
    return _confirmed_unstable(pencil, estimates) or _unstable_anywhere(model)


@remembered(1)
@one_thread()
def _unstable_anywhere(model: SparseModel) -> complex | None:
    """Look among the slowest poles, as of buckling, and in every decade if factorisations are cheap."""
    if _loses_energy(model):
        return None
    pencil = pencil_of(model)
    pole = _confirmed_unstable(pencil, sparse_poles(model))
    if pole is not None or model.nstates > _SEARCHED_STATES:
        return pole
    least, fastest = _pole_sizes(pencil)
    for omega in np.geomspace(10 * least, fastest, round(np.log10(fastest / least))):
        poles = _poles_seen_at(pencil, omega, omega)
        if poles is not None and (pole := _confirmed_unstable(pencil, poles)) is not None:
            return pole
    return None


def _loses_energy(model: SparseModel) -> bool:
    """Whether the entries show, as those of heat flow do, that the energy xᵀE x cannot grow.

    That is so if E and −(A + Aᵀ) are symmetric, with diagonals that outweigh the rest of each row.
    """

    def dominant(matrix: Any) -> bool:
        return bool((abs(matrix).sum(axis=1) <= (2 + _ROUNDING) * matrix.diagonal()).all())

    symmetric = (model.E != model.E.T).nnz == 0
    return symmetric and dominant(model.E) and dominant(-(model.A + model.A.T))


def _poles_seen_at(pencil: Pencil, omega: float, shift: float) -> Array | None:
    """The poles of a surrogate from one factorisation; None if the model has a pole at this frequency."""
    if (solution := solve_at(pencil, omega)) is None:
        return None
    projection = Projection(pencil, shift)
    projection.extend(solution.directions)
    return projection.surrogate().poles


def _confirmed_unstable(pencil: Pencil, estimates: Array) -> complex | None:
    """A projection of a stable model can be unstable, so each estimate is checked with a factorisation."""
    blur = _pole_sizes(pencil)[0]

    def grows(poles: Any) -> Any:
        return (poles.real > 1e-8 * abs(poles)) & (abs(poles) > blur)

    suspects = estimates[grows(estimates) & (estimates.imag >= 0)]
    for estimate in suspects[np.argsort(abs(suspects))[:_MOST_SUSPECTS]].tolist():
        pole = nearest_pole(pencil, estimate * (1 + 1e-6))
        if pole is None or not grows(pole):
            continue
        # Constraints give poles at infinity, which seem to lie wherever one looks. A true pole stays put.
        step = 0.01 * pole.real
        again = nearest_pole(pencil, pole + step)
        if again is not None and abs(again - pole) < step / 10:
            return pole
    return None


def _pole_sizes(pencil: Pencil) -> tuple[float, float]:
    """Roughly the least size that rounding lets one tell from 0, and the size of the fastest pole."""
    sizes = [abs(term).max() for term in pencil.terms]
    power = 2 if pencil.degree == 2 and sizes[2] else 1
    fastest = ((sizes[0] or 1) / (sizes[power] or 1)) ** (1 / power)
    lowest = 1e-7 if power == 2 else 1e-10  # rounding moves a rigid body's double pole by √ε of the fastest
    return lowest * fastest, fastest


def _sparse_square(value: Any, name: str, like: Any = None) -> Any:
    if not scipy.sparse.issparse(value):
        value = np.atleast_2d(finite_array(value, name))
    size = (value if like is None else like).shape[0]
    if value.shape != (size, size) or size == 0:
        raise Flh2Error(
            f"{name} has shape {value.shape}. It must be square, with a row and a column for each state."
        )
    matrix = scipy.sparse.csr_array(value, copy=True)
    matrix.sum_duplicates()
    entries = finite_array(matrix.data, f"The list of {name}'s entries")
    entries.flags.writeable = False
    return scipy.sparse.csr_array((entries, matrix.indices, matrix.indptr), matrix.shape)

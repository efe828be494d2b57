"""A large model whose matrices stay sparse."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import scipy.sparse

from .._numerics import (
    Array,
    Flh2Error,
    Pencil,
    Solution,
    first_order,
    in_like_units,
    one_thread,
    remembered,
    second_order,
    solve_at,
)
from ._checks import finite_array, real_vector, signal_matrices, velocity_outputs
from ._immutable import Immutable

MOST_SPARSE_SIGNALS = 60  # inputs and outputs in all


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
        if sum(D.shape) > MOST_SPARSE_SIGNALS:
            raise Flh2Error(
                f"The model has {D.shape[1]} inputs and {len(D)} outputs, and a sparse model may have "
                f"{MOST_SPARSE_SIGNALS} in all. Keep the columns of B and the rows of C that you need."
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

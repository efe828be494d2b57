"""An original whose matrices are large and stay sparse, such as a finite-element model."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import scipy.sparse

from .._numerics import Array, Flh2Error, remembered
from ._band import Band
from ._checks import finite_array, real_vector, signal_matrices, velocity_outputs
from ._notes import AnyNote
from ._original import SURROGATE_TOLERANCE, Original, Size, nearest_poles
from ._sparse_target import SparseTarget, pencil_of, slowest_poles, solved

MOST_SPARSE_SIGNALS = 60  # inputs and outputs in all; each factorisation adds states to a surrogate for each


class SparseModel(Original):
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

    kind = "sparse"
    has_poles = True
    slow = True

    A: Any  # a sparse array of SciPy
    E: Any
    B: Array
    C: Array

    def __init__(
        self, A: Any, B: Any, C: Any, D: Any = None, E: Any = None, *, notes: Iterable[AnyNote] = ()
    ) -> None:
        A = _sparse_square(A, "A")
        if E is None:
            E = scipy.sparse.eye_array(A.shape[0])
        E = _sparse_square(E, "E", like=A)
        B, C, D = signal_matrices(A, B, C, D)
        if sum(D.shape) > MOST_SPARSE_SIGNALS:
            raise Flh2Error(
                f"The model has {D.shape[1]} inputs and {len(D)} outputs, and a sparse model may have "
                f"{MOST_SPARSE_SIGNALS} in all. Keep the columns of B and the rows of C that you need."
            )
        self._hold(A=A, B=B, C=C, D=D, E=E, note_records=tuple(notes))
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
        M = _sparse_square(M, "M", like=K)
        damping = _sparse_square(damping, "damping", like=K)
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

    @property
    def size(self) -> Size:
        return Size(self.nstates, "state")

    @property
    def default_band(self) -> Band:
        """The two decades around the slowest poles. A wider band may hold more modes than a surrogate can."""
        low, _ = self.natural_range()
        return Band(0, low * 100)

    def natural_range(self) -> tuple[float, float]:
        """Four decades, from a whole decade a little below the slowest pole."""
        slowest = min(abs(slowest_poles(self)), default=1)
        low = 10 ** np.floor(np.log10(slowest / 3))
        return float(low), float(1e4 * low)

    def target(self, band: Band, tolerance: float = SURROGATE_TOLERANCE) -> SparseTarget:
        return self._surrogate_target(band, tolerance)

    @remembered(8)
    def _surrogate_target(self, band: Band, tolerance: float) -> SparseTarget:
        return SparseTarget(self, band, tolerance)

    def named_poles(self, keep: tuple[complex, ...], band: Band, order: float) -> tuple[complex, ...]:
        """Each value names the surrogate's nearest pole. Only within the band are those the model's own."""
        poles = self.target(band).poles
        nearest = nearest_poles(keep, poles[poles.real < 0], set_aside=np.zeros(0))
        if not band.contains(np.abs(nearest)).all():
            raise Flh2Error(
                "Of a sparse model, only the poles within the band are known, so no other can be kept. Widen "
                "the band to hold them, or give the model as a dense StateSpace."
            )
        return nearest

    def reduction_notes(self, band: Band, order: int) -> list[AnyNote]:
        return [
            "The errors are those of the response on the band, checked against the full model at frequencies "
            "that its surrogate had not seen. The full model is not proven to be stable."
        ]

    @property
    def how_to_make_dense(self) -> str:
        remedy = super().how_to_make_dense
        if np.iscomplexobj(self.A):
            return remedy
        return remedy + " A file of a few thousand states can also be read with load(path, dense=True)."

    def __repr__(self) -> str:
        return f"SparseModel(nstates={self.nstates}, ninputs={self.ninputs}, noutputs={self.noutputs})"


def _sparse_square(value: Any, name: str, like: Any = None) -> Any:
    """A read-only sparse copy of a square matrix, of the same size as `like` if that is given."""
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

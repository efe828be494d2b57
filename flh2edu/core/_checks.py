"""Checks of the numbers and matrices that a caller hands in."""

import math
import numbers
from typing import Any, NamedTuple

import numpy as np

from .._numerics import Array, Flh2Error

MOST_DENSE_STATES = 15_000  # A alone then takes 1.8 GB, and its factors ten times that


def real_array(value: Any, name: str) -> Array:
    """A float64 copy of anything that holds finite real numbers, dense or sparse."""
    array = finite_array(value, name)
    if np.iscomplexobj(array):
        raise Flh2Error(f"{name} has complex entries. Give real numbers (for a model, a real realisation).")
    return array


def finite_array(value: Any, name: str) -> Array:
    """A dense copy of anything that holds finite numbers. It is complex only if some entry is."""
    if hasattr(value, "toarray"):
        if math.prod(value.shape) > MOST_DENSE_STATES**2:
            raise Flh2Error(
                f"{name} is {_size(value)}, too large to hold as a dense matrix. "
                "Give the matrices to SparseModel(A, B, C, D, E), which keeps them sparse."
            )
        value = value.toarray()
    try:
        array = np.asarray(value)
        if value is None or array.dtype.kind not in "biufcO":
            raise TypeError
        array = array.astype(complex if array.dtype.kind in "cO" else float, order="C")
    except (TypeError, ValueError, OverflowError):
        raise Flh2Error(
            f"{name} is not an array of numbers. Give numbers, in rows of equal length."
        ) from None
    if not np.isfinite(array).all():
        where = tuple(int(index) for index in np.argwhere(~np.isfinite(array))[0])
        place = f" at index {where}" if where else ""
        raise Flh2Error(f"{name} has NaN or infinity{place}. Every entry must be a finite number.")
    if np.iscomplexobj(array) and not array.imag.any():
        return array.real.copy()
    return array


def has_complex_entries(value: Any, name: str) -> bool:
    """Whether a dense or sparse matrix has an entry that is not real."""
    entries = value.tocoo().data if hasattr(value, "tocoo") else value
    return np.iscomplexobj(finite_array(entries, name))


def real_vector(value: Any, name: str) -> Array:
    """A number or a flat list of numbers, as a one-dimensional array."""
    array = np.atleast_1d(real_array(value, name))
    if array.ndim != 1:
        raise Flh2Error(f"{name} has shape {array.shape}. Give a number or a flat list of numbers.")
    return array


def positive_number(value: Any, name: str, meaning: str, *, or_zero: bool = False) -> float:
    """Check for a finite number above 0. `name` and `meaning` are used in the error message."""
    is_real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (is_real and math.isfinite(value) and (value > 0 or (or_zero and value == 0))):
        allowed = "a positive number or 0" if or_zero else "a positive number"
        raise Flh2Error(f"{name} is {value!r}. Give {meaning}: {allowed}.")
    return float(value)


def sample_time(dt: Any) -> float | None:
    """None for continuous time, or a positive number."""
    return None if dt is None else positive_number(dt, "dt", "None for continuous time, or the sample time")


def whole_number(value: Any, name: str, least: int) -> int:
    """An integer that is `least` or more. True and 2.0 are refused, as they are likely mistakes."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise Flh2Error(f"{name} is {value!r}. Give a whole number, {least} or more.")
    return int(value)


def square_matrix(value: Any, name: str, like: tuple[str, Array] | None = None) -> Array:
    """Check for a square matrix. `like` is the name and value of a matrix whose size it must have."""
    matrix = real_array(value, name)
    if matrix.size <= 1:
        matrix = matrix.reshape(matrix.size, matrix.size)
    if matrix.ndim != 2 or len(matrix) != len(matrix.T):
        raise Flh2Error(
            f"{name} is {_size(matrix)}. It must be square, with a row and a column for each state."
        )
    if like is not None and matrix.shape != like[1].shape:
        raise Flh2Error(
            f"{name} is {_size(matrix)}, but {like[0]} is {_size(like[1])}. Give both the same size."
        )
    return matrix


class Matrices(NamedTuple):
    """The four matrices of a state-space model."""

    A: Array
    B: Array
    C: Array
    D: Array


def system_matrices(A: Any, B: Any, C: Any, D: Any, name: str = "A") -> Matrices:
    """A, B, C and D with shapes that fit."""
    A = square_matrix(A, name)
    return Matrices(A, *signal_matrices(A, B, C, D, name))


def signal_matrices(A: Any, B: Any, C: Any, D: Any, name: str = "A") -> tuple[Array, Array, Array]:
    """B, C and D with shapes that fit A. A flat list is a column for B and a row for C."""
    B, C = real_array(B, "B"), real_array(C, "C")
    D = None if D is None else real_array(D, "D")
    states = A.shape[0]
    if states == B.size == C.size == 0 and D is not None and D.size:  # a static model takes its shape from D
        D = np.atleast_2d(D)
        B, C = np.zeros((0, D.shape[1])), np.zeros((len(D), 0))
    if B.ndim < 2:
        B = B.reshape(-1, 1)
    if C.ndim < 2:
        C = C.reshape(1, -1)
    _require_line_for_each_state(B, "B", axis=0, A=A, name=name)
    _require_line_for_each_state(C, "C", axis=1, A=A, name=name)
    return B, C, _feedthrough(D, shape=(len(C), B.shape[1]))


def _require_line_for_each_state(matrix: Array, letter: str, axis: int, A: Any, name: str) -> None:
    line = "row" if axis == 0 else "column"
    if matrix.ndim != 2:
        raise Flh2Error(f"{letter} is {_size(matrix)}. It must be a matrix, with one {line} for each state.")
    count = matrix.shape[axis]
    if count != A.shape[0]:
        lines = line if count == 1 else f"{line}s"
        hint = "; did you mean its transpose?" if matrix.shape[1 - axis] == A.shape[0] else "."
        raise Flh2Error(
            f"{letter} has {count} {lines}, but {name} is {_size(A)}. "
            f"{letter} needs one {line} for each state{hint}"
        )


def _feedthrough(D: Array | None, shape: tuple[int, int]) -> Array:
    """D as outputs × inputs. None, or a single 0, gives a matrix of zeros."""
    if 0 in shape:
        raise Flh2Error("The model has no inputs or no outputs. B needs a column, and C needs a row.")
    if D is None or (D.size <= 1 and not D.any()):
        return np.zeros(shape)
    if D.ndim < 2 and 1 in shape and D.size == max(shape):
        return D.reshape(shape)
    if D.shape != shape:
        raise Flh2Error(
            f"D is {_size(D)}, but C and B make it {shape[0]} × {shape[1]}. "
            "D needs one row for each output and one column for each input."
        )
    return D


def velocity_outputs(Cv: Any, C: Array) -> Array:
    """The Cv of a second-order model, which is zero by default."""
    Cv = 0 * C if Cv is None else np.atleast_2d(real_array(Cv, "Cv"))
    if Cv.shape != C.shape:
        raise Flh2Error(f"Cv has shape {Cv.shape}, but C has {C.shape}. Give both the same shape.")
    return Cv


def _size(array: Array) -> str:
    if array.ndim < 2:
        return f"a flat list of {array.size}" if array.ndim else "a single number"
    return " × ".join(map(str, array.shape))

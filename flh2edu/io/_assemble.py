"""Building a dense or sparse model from a file's variables and their roles. `_time` adds the sample time."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import scipy.linalg
import scipy.sparse

from flh2edu.core import (
    MOST_SPARSE_SIGNALS,
    Flh2Error,
    NoStateSpace,
    Note,
    SparseModel,
    StateSpace,
    as_model,
    transfer_matrix,
)

from ._names import FIRST_ORDER, PACKED, TRANSFER_FUNCTION, ZEROS_AND_POLES, FoundModel, Variables, shape_of
from ._questions import (
    DAMAGED,
    FLOAT_BYTES,
    MAX_STATES,
    Unusable,
    argument,
    check_bytes,
    check_states,
    listing,
)
from ._roles import (
    COLLOCATED,
    DAMPING,
    DAMPING_PER_MASS,
    DAMPING_PER_STIFFNESS,
    DAMPING_RATIO,
    FEEDTHROUGH,
    GAIN,
    INPUTS,
    MASS,
    OUTPUTS,
    VELOCITIES,
)

SPARSE_ABOVE = 1000  # states; a smaller model is made dense, which is fast and allows every method
ASYMMETRY = 1e-9  # an asymmetry this small, relative to the largest entry, counts as rounding error

Model = StateSpace | SparseModel
Matrix: TypeAlias = "np.ndarray | scipy.sparse.sparray"
Roles = Mapping[str, str]  # the role of each variable, by its name


class _Term(NamedTuple):
    """One matrix of the model's equations."""

    name: str
    role: str
    value: Matrix


class _Ports(NamedTuple):
    """The input and output matrices, as in y = C q + Cv q̇ + D u. Only a second-order model can have a Cv."""

    B: np.ndarray
    C: np.ndarray
    Cv: np.ndarray | None
    D: np.ndarray | None


def assemble(variables: Variables, found: FoundModel, roles: Roles, *, dense: bool) -> Model:
    """The model that `found` names. With `dense` it is a `StateSpace`, however it is stored."""
    if not found.has_matrices:
        model = _from_whole_system(variables, found)
        gains = [_matrix(variables[name], name).item() for name, role in roles.items() if role == GAIN]
        gain = math.prod(gains)
        return StateSpace(model.A, model.B, gain * model.C, gain * model.D, notes=model.note_records)
    sparse = _stays_sparse(variables, found, roles, dense=dense)
    try:
        return _from_matrices(variables, found, roles, sparse=sparse)
    except NoStateSpace:  # such as an improper circuit, which only a SparseModel can hold
        if dense:
            raise
        return _from_matrices(variables, found, roles, sparse=True)


def count_states(variables: Variables, found: FoundModel) -> int:
    """The number of states, from the variables' sizes alone. For a transfer matrix it is an upper bound."""
    if found.form is TRANSFER_FUNCTION:
        return _total_degree(variables[found.names["den"]])
    if found.form is ZEROS_AND_POLES:
        return sum(map(np.size, variables[found.names["zpk_p"]].flat))
    return found.states_per_row * _rows(variables[found.main])


# ---- Transfer functions, zeros and poles, and packed matrices


def _from_whole_system(variables: Variables, found: FoundModel) -> StateSpace:
    """Build a model that is stored as a transfer function, as zeros and poles, or as one matrix ABCD."""
    names = [found.names[symbol] for symbol in found.form.required]
    if found.form is TRANSFER_FUNCTION:
        numerator, denominator = (_coefficients(variables[name]) for name in names)
        return StateSpace.from_tf(numerator, denominator)
    if found.form is PACKED:
        ABCD, nx = (_matrix(variables[name], name) for name in names)
        return _from_packed(ABCD, nx)
    check_states(count_states(variables, found))
    zeros, poles, gains = (variables[name] for name in names)
    return _from_roots(zeros, poles, gains)


def _coefficients(value: Any) -> Any:
    """The coefficients of a polynomial as a flat array, or of a transfer matrix as nested lists of arrays."""
    if isinstance(value, Unusable):
        raise Flh2Error(f"The transfer function {value.reason}")
    if not isinstance(value, np.ndarray):
        return value
    if value.dtype == object and value.ndim == 2:
        return [[_coefficients(entry) for entry in row] for row in value]
    return value.ravel() if value.ndim < 3 and 1 in value.shape else value


def _total_degree(denominators: Any) -> int:
    if isinstance(denominators, Unusable):
        return 0
    if isinstance(denominators, np.ndarray) and denominators.dtype == object:
        return sum(map(_total_degree, denominators.flat))
    return max(0, np.size(denominators) - 1)


def _from_roots(zeros: np.ndarray, poles: np.ndarray, gains: np.ndarray) -> StateSpace:
    """A model from the zeros, poles and gain of each channel. The arrays have a row for each output."""
    import scipy.signal

    channels = {
        (i, j): as_model(scipy.signal.ZerosPolesGain(zeros[i, j].ravel(), poles[i, j].ravel(), gains[i, j]))
        for i, j in np.ndindex(gains.shape)
    }
    return transfer_matrix(StateSpace, channels, dt=None)


def _from_packed(ABCD: np.ndarray, nx: np.ndarray) -> StateSpace:
    """A model in Dymola's form: one matrix [[A, B], [C, D]] and the number of states."""
    if nx.size != 1 or nx.item() not in range(min(ABCD.shape)):
        raise Flh2Error(f"nx must be the number of states in ABCD, which is {_size(ABCD)}.")
    n = int(nx.real.item())
    check_states(n)
    return StateSpace(ABCD[:n, :n], ABCD[:n, n:], ABCD[n:, :n], ABCD[n:, n:])


# ---- Models of the first and the second order


def _stays_sparse(variables: Variables, found: FoundModel, roles: Roles, *, dense: bool) -> bool:
    """Whether to build a `SparseModel`: the matrices are stored as sparse ones, and the model is large."""
    main = variables[found.names["A" if found.form is FIRST_ORDER else "K"]]
    states = found.states_per_row * _rows(main)
    is_stored_sparse = scipy.sparse.issparse(main)
    if dense and is_stored_sparse and states > MAX_STATES:
        raise Flh2Error(
            Note(
                "The model has {states:,} states, and the limit is {limit:,} for dense matrices. "
                "Leave out {dense}.",
                states=states,
                limit=MAX_STATES,
                dense=argument("dense"),
            )
        )
    check_states(states, sparse=is_stored_sparse)
    if states > MAX_STATES:
        return True
    port_entries = 0
    for name, role in roles.items():
        entries = math.prod(shape_of(variables[name]) or (0,))
        if role in (INPUTS, OUTPUTS, VELOCITIES):
            port_entries += entries
        elif role == COLLOCATED:
            port_entries += 2 * entries
    has_many_signals = port_entries > MOST_SPARSE_SIGNALS * _rows(main)
    needs_dense = dense or has_many_signals or DAMPING_RATIO in roles.values()
    return is_stored_sparse and states > SPARSE_ABOVE and not needs_dense


def _from_matrices(variables: Variables, found: FoundModel, roles: Roles, *, sparse: bool) -> Model:
    def read(name: str) -> Matrix:
        return _matrix(variables[name], name, sparse=sparse)

    main = {symbol: read(found.names[symbol]) for symbol in "AMK" if symbol in found.names}
    terms = [_Term(name, role, read(name)) for name, role in roles.items()]
    if found.form is FIRST_ORDER:
        return _first_order(main["A"], terms, sparse=sparse)
    return _second_order(main["M"], main["K"], terms, sparse=sparse)


def _first_order(A: Matrix, terms: list[_Term], *, sparse: bool) -> Model:
    """E ẋ = A x + B u, y = C x + D u."""
    E = _only(terms, MASS)
    D = _only(terms, FEEDTHROUGH)
    has_ports = any(term.value.size for term in terms if term.role in (INPUTS, OUTPUTS))
    if 0 in A.shape and D is not None and not has_ports:  # a constant gain
        outputs, inputs = D.shape
        return StateSpace(np.empty((0, 0)), np.empty((0, inputs)), np.empty((outputs, 0)), D)
    n = A.shape[0]
    if E is not None:
        E = _as_square(E, n, sparse=sparse)
        if E.shape != A.shape:
            raise Flh2Error(f"E is {_size(E)}, but A is {_size(A)}. In E ẋ = A x + B u they have one size.")
    ports = _ports(terms, n)
    if sparse:
        return SparseModel(A, ports.B, ports.C, ports.D, E)
    if E is None:
        return StateSpace(A, ports.B, ports.C, ports.D)
    return StateSpace.from_descriptor(E, A, ports.B, ports.C, ports.D)


def _second_order(M: Matrix, K: Matrix, terms: list[_Term], *, sparse: bool) -> Model:
    """M q̈ + damping q̇ + K q = B u, y = C q + Cv q̇ + D u. All kinds of damping add up."""
    n = K.shape[0]
    if M.shape != K.shape or K.shape != (n, n):
        raise Flh2Error(f"M is {_size(M)}, and K is {_size(K)}. They must be square, and of one size.")
    if sparse:
        M = scipy.sparse.csc_array(M)
    damping = 0 * M
    for _, role, value in terms:
        if role == DAMPING:
            damping = damping + _as_square(value, n, sparse=sparse)
        elif role == DAMPING_PER_MASS:
            damping = damping + _matrix(value, role).item() * M
        elif role == DAMPING_PER_STIFFNESS:
            damping = damping + _matrix(value, role).item() * K
        elif role == DAMPING_RATIO:
            damping = damping + _modal_damping(M, K, _matrix(value, role).item())
    ports = _ports(terms, n)
    kind = SparseModel if sparse else StateSpace
    return kind.from_second_order(M, damping, K, ports.B, ports.C, ports.Cv, ports.D)


def _modal_damping(M: Matrix, K: Matrix, ratio: float) -> np.ndarray:
    """The damping matrix that gives every mode the same damping ratio ζ."""
    refusal = Flh2Error(
        "A damping ratio needs a symmetric K and a symmetric, positive definite M, with at most "
        f"{MAX_STATES // 2:,} rows. Save the damping as a matrix."
    )
    if scipy.sparse.issparse(K) or not _is_symmetric(M) or not _is_symmetric(K):
        raise refusal
    try:
        # K Φ = M Φ diag(ω²), with Φᵀ M Φ = I
        squares, modes = scipy.linalg.eigh(K, M)
    except ValueError:
        raise refusal from None
    # M Φ diag(2 ζ ω) Φᵀ M
    return (M @ modes) * (2 * ratio * np.sqrt(abs(squares))) @ (M @ modes).T


def _is_symmetric(X: np.ndarray) -> bool:
    return np.allclose(X, X.T, atol=ASYMMETRY * abs(X).max())


def _ports(terms: list[_Term], n: int) -> _Ports:
    """Join all input matrices side by side into a dense B, and stack all output matrices into a dense C."""
    signals = [term.value for term in terms if term.role in (INPUTS, OUTPUTS, VELOCITIES, COLLOCATED)]
    check_bytes(sum(map(_dense_bytes, signals)))

    def blocks(role: str, transpose_if: tuple[int, int]) -> list[np.ndarray]:
        values = [_matrix(term.value, term.name) for term in terms if term.role == role]
        return [value.T if value.shape == transpose_if else value for value in values]

    collocated = blocks(COLLOCATED, transpose_if=(1, n))
    inputs = collocated + blocks(INPUTS, transpose_if=(1, n))
    outputs = [block.T for block in collocated] + blocks(OUTPUTS, transpose_if=(n, 1))
    velocities = blocks(VELOCITIES, transpose_if=(n, 1))
    if not inputs:
        template = "The model has no inputs. In {roles}, say which variable holds them."
        raise Flh2Error(Note(template, roles=argument("roles")))
    for group, state_axis in ((inputs, 0), (outputs, 1), (velocities, 1)):
        if len({block.shape[state_axis] for block in group}) > 1:
            raise Flh2Error(
                f"Its inputs or outputs do not all fit the {n} rows of the model. Check their sizes."
            )

    B = np.hstack(inputs)
    Cv = np.vstack(velocities) if velocities else None
    if outputs:
        C = np.vstack(outputs)
    elif Cv is not None:
        C = 0 * Cv
    else:
        C = np.empty((0, n))
    shape = (len(C), B.shape[1])
    check_bytes(FLOAT_BYTES * math.prod(shape))
    first_shape = (len(outputs[0]) if outputs else len(C), inputs[0].shape[1])
    return _Ports(B, C, Cv, _feedthrough(_only(terms, FEEDTHROUGH), shape, first_shape))


def _feedthrough(
    stored: "Matrix | None", shape: tuple[int, int], first_shape: tuple[int, int]
) -> np.ndarray | None:
    """The matrix D with a row for each output and a column for each input, or None if it is zero.

    B and C may each be joined from several matrices. If the stored D fits only the first of each
    (`first_shape`), it is padded with zeros.
    """
    if stored is None:
        return None
    D = _matrix(stored, "D")
    if D.size == 0 or (D.size == 1 and D.item() == 0):
        return None
    outputs, inputs = shape
    for rows, columns in (shape, first_shape):
        if D.shape == (rows, columns) or (1 in D.shape and D.shape == (columns, rows)):
            return np.pad(D.reshape(rows, columns), ((0, outputs - rows), (0, inputs - columns)))
    return D


def _only(terms: list[_Term], role: str) -> "Matrix | None":
    """The one matrix that has a role, or None."""
    matching = [term for term in terms if term.role == role]
    if len(matching) > 1:
        names = listing(term.name for term in matching)
        raise Flh2Error(f"{names} cannot each be the {role}. Call all but one of them unused.")
    return matching[0].value if matching else None


# ---- One matrix


def _matrix(value: Any, name: str, *, sparse: bool = False) -> Matrix:
    """A variable as a two-dimensional array. A sparse one is made dense, unless `sparse` is true."""
    if isinstance(value, Unusable):
        raise Flh2Error(f"{name} {value.reason}")
    if scipy.sparse.issparse(value):
        if sparse:
            check_states(max(value.shape), sparse=True)
            _check_indices(value, name)
            return value
        check_bytes(_dense_bytes(value))
        _check_indices(value, name)
        value = value.toarray()
    array = np.asarray(value)
    if array.dtype.kind not in "biufc":
        raise Flh2Error(f"{name} is not a matrix of numbers. Save it as one, with rows of equal length.")
    if array.ndim > 2:
        raise Flh2Error(f"{name} has {array.ndim} dimensions. Save one model, whose matrices have two.")
    return np.atleast_2d(array)


def _check_indices(sparse: scipy.sparse.sparray, name: str) -> None:
    """Refuse a sparse matrix with a damaged index, which would crash the interpreter."""
    if sparse.format == "coo":
        return
    try:
        sparse.check_format(full_check=True)
    except ValueError:
        raise Flh2Error(f"{name} {DAMAGED}") from None
    if (np.diff(sparse.indptr) < 0).any():  # SciPy skips this check if the last entry of indptr is 0
        raise Flh2Error(f"{name} {DAMAGED}")


def _as_square(value: Matrix, n: int, *, sparse: bool) -> Matrix:
    """A square matrix. A number stands for that multiple of the identity, and a vector for the diagonal."""
    if min(value.shape) == 1 and max(value.shape) in (1, n):
        diagonal = np.broadcast_to(_matrix(value, "A diagonal").ravel(), n)
        return scipy.sparse.diags_array(diagonal, format="csc", dtype=None) if sparse else np.diag(diagonal)
    return scipy.sparse.csc_array(value) if sparse else value


def _rows(value: Any) -> int:
    """The number of rows of a variable that should be a square matrix, or 0 if it is not an array."""
    return min(getattr(value, "shape", ()), default=0)


def _dense_bytes(value: Matrix) -> int:
    return FLOAT_BYTES * math.prod(map(int, value.shape))


def _size(value: Matrix) -> str:
    return " × ".join(map(str, value.shape))

"""From a file's variables, each with its role, to a model."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse

from flh2edu.core import (
    MOST_SPARSE_SIGNALS,
    Flh2Error,
    NoStateSpace,
    SparseModel,
    StateSpace,
    as_model,
    transfer_matrix,
)

from ._names import Found
from ._questions import (
    DAMAGED,
    MAX_STATES,
    Unusable,
    argument,
    check_bytes,
    check_states,
    listing,
)
from ._roles import (
    ALPHA,
    BETA,
    COLLOCATED,
    DAMPING,
    FEEDTHROUGH,
    GAIN,
    INPUTS,
    MASS,
    OUTPUTS,
    RATIO,
    VELOCITIES,
    shape_of,
)

SPARSE_ABOVE = 1000  # states; below, dense matrices are quick, and allow every method

Model = StateSpace | SparseModel
Matrices = list[tuple[str, str, Any]]  # the name, role and value of each


def assemble(variables: Mapping[str, Any], found: Found, roles: Mapping[str, str], dense: bool) -> Model:
    """The model that `found` names, as yet without a sample time."""
    names = found.roles
    if found.layout == "transfer function":
        model = StateSpace.from_tf(*(_coefficients(variables[names[role]]) for role in ("num", "den")))
        return _with_gains(model, variables, roles)
    if found.layout == "zeros and poles":
        check_states(count_states(variables, found))
        model = _from_roots(*(variables[names[role]] for role in ("zpk_z", "zpk_p", "zpk_k")))
        return _with_gains(model, variables, roles)
    if found.layout == "packed":
        model = _packed(*(matrix(variables[names[role]], names[role]) for role in ("ABCD", "nx")))
        return _with_gains(model, variables, roles)
    try:
        return _from_matrices(variables, found, roles, _stays_sparse(variables, found, roles, dense))
    except NoStateSpace:  # such as an improper circuit, which only a SparseModel can hold
        if dense:
            raise
        return _from_matrices(variables, found, roles, sparse=True)


def _from_roots(zeros: np.ndarray, poles: np.ndarray, gains: np.ndarray) -> StateSpace:
    """The cells of roots have a row for each output."""
    import scipy.signal

    channels = {
        (i, j): as_model(scipy.signal.ZerosPolesGain(zeros[i, j].ravel(), poles[i, j].ravel(), gains[i, j]))
        for i, j in np.ndindex(gains.shape)
    }
    return transfer_matrix(StateSpace, channels, dt=None)


def _with_gains(model: StateSpace, variables: Mapping[str, Any], roles: Mapping[str, str]) -> StateSpace:
    gain = math.prod(matrix(variables[name], name).item() for name, role in roles.items() if role == GAIN)
    return StateSpace(model.A, model.B, gain * model.C, gain * model.D, notes=model.notes)


def _from_matrices(
    variables: Mapping[str, Any], found: Found, roles: Mapping[str, str], sparse: bool
) -> Model:
    names = [found.roles[letter] for letter in "AMK" if letter in found.roles]
    core = [matrix(variables[name], name, sparse) for name in names]
    matrices = [(name, role, matrix(variables[name], name, sparse)) for name, role in roles.items()]
    if found.layout == "state space":
        return _first_order(core[0], matrices, sparse)
    return _second_order(core[0], core[1], matrices, sparse)


def count_states(variables: Mapping[str, Any], found: Found) -> int:
    """The number of states, from sizes alone. For a transfer matrix it may be more than are needed."""
    if found.layout == "transfer function":
        return _degree(variables[found.roles["den"]])
    if found.layout == "zeros and poles":
        return sum(map(np.size, variables[found.roles["zpk_p"]].flat))
    rows = min(getattr(variables[found.main], "shape", ()), default=0)
    return 2 * rows if found.layout == "second order" else rows


def _degree(denominators: Any) -> int:
    if isinstance(denominators, np.ndarray) and denominators.dtype == object:
        return sum(map(_degree, denominators.flat))
    return 0 if isinstance(denominators, Unusable) else max(0, np.size(denominators) - 1)


def _stays_sparse(variables: Mapping[str, Any], found: Found, roles: Mapping[str, str], dense: bool) -> bool:
    """Whether the model is stored as a sparse one, and is large enough to gain by that."""
    main = variables[found.roles.get("A") or found.roles["K"]]
    rows = min(getattr(main, "shape", ()), default=0)
    states = rows if "A" in found.roles else 2 * rows
    stored_sparse = scipy.sparse.issparse(main)
    if dense and stored_sparse and states > MAX_STATES:
        raise Flh2Error(
            f"The model has {states:,} states, and the limit is {MAX_STATES:,} for dense matrices. "
            f"Leave out {argument('dense')}."
        )
    check_states(states, sparse=stored_sparse)
    if states > MAX_STATES:
        return True
    ports = [name for name, role in roles.items() if role in (INPUTS, OUTPUTS, VELOCITIES)]
    ports += 2 * [name for name, role in roles.items() if role == COLLOCATED]
    entries = sum(math.prod(shape_of(variables[name]) or (0,)) for name in ports)
    needs_dense = dense or entries > MOST_SPARSE_SIGNALS * rows or RATIO in roles.values()
    return stored_sparse and states > SPARSE_ABOVE and not needs_dense


def matrix(value: Any, name: str, sparse: bool = False) -> Any:
    """A variable as an array of two dimensions. It is dense, unless `sparse` allows otherwise."""
    if isinstance(value, Unusable):
        raise Flh2Error(f"{name} {value.reason}")
    if scipy.sparse.issparse(value):
        if sparse:
            check_states(max(value.shape), sparse=True)
            return _sound(value, name)
        check_bytes(8 * math.prod(map(int, value.shape)))
        value = _sound(value, name).toarray()
    array = np.asarray(value)
    if array.dtype.kind not in "biufc":
        raise Flh2Error(f"{name} is not a matrix of numbers. Save it as one, with rows of equal length.")
    if array.ndim > 2:
        raise Flh2Error(f"{name} has {array.ndim} dimensions. Save one model, whose matrices have two.")
    return np.atleast_2d(array)


def _sound(sparse: Any, name: str) -> Any:
    """A damaged index would crash the interpreter."""
    try:
        if sparse.format != "coo":
            sparse.check_format(full_check=True)
            if (np.diff(sparse.indptr) < 0).any():  # SciPy skips this where the last is 0
                raise ValueError
    except ValueError:
        raise Flh2Error(f"{name} {DAMAGED}") from None
    return sparse


def _having(matrices: Matrices, role: str) -> list[Any]:
    return [value for _, own, value in matrices if own == role]


def _only(matrices: Matrices, role: str) -> Any:
    """The one matrix that has a role, or None."""
    names = [name for name, own, _ in matrices if own == role]
    if len(names) > 1:
        raise Flh2Error(f"{listing(names)} cannot each be the {role}. Call all but one of them unused.")
    return next(iter(_having(matrices, role)), None)


def _first_order(A: Any, matrices: Matrices, sparse: bool) -> Model:
    E, D = _only(matrices, MASS), _only(matrices, FEEDTHROUGH)
    signals = _having(matrices, INPUTS) + _having(matrices, OUTPUTS)
    if 0 in A.shape and D is not None and not any(value.size for value in signals):
        outputs, inputs = D.shape
        return StateSpace(np.empty((0, 0)), np.empty((0, inputs)), np.empty((outputs, 0)), D)
    if E is not None:
        E = _square(E, A.shape[0], sparse)
        if E.shape != A.shape:
            raise Flh2Error(f"E is {_size(E)}, but A is {_size(A)}. In E ẋ = A x + B u they have one size.")
    B, C, _, D = _ports(matrices, A.shape[0])
    if sparse:
        return SparseModel(A, B, C, D, E)
    return StateSpace(A, B, C, D) if E is None else StateSpace.from_descriptor(E, A, B, C, D)


def _second_order(M: Any, K: Any, matrices: Matrices, sparse: bool) -> Model:
    n = K.shape[0]
    if M.shape != K.shape or K.shape != (n, n):
        raise Flh2Error(f"M is {_size(M)}, and K is {_size(K)}. They must be square, and of one size.")
    if sparse:
        M = scipy.sparse.csc_array(M)
    damping = 0 * M
    for _, role, value in matrices:
        if role == DAMPING:
            damping = damping + _square(value, n, sparse)
        elif role in (ALPHA, BETA):
            damping = damping + matrix(value, role).item() * (M if role == ALPHA else K)
        elif role == RATIO:
            damping = damping + _modal_damping(M, K, matrix(value, role).item())
    B, C, Cv, D = _ports(matrices, n)
    kind = SparseModel if sparse else StateSpace
    return kind.from_second_order(M, damping, K, B, C, Cv, D)


def _modal_damping(M: Any, K: Any, ratio: float) -> np.ndarray:
    """The damping that gives every mode the same ratio."""
    problem = Flh2Error(
        "A damping ratio needs a symmetric K and a symmetric, positive definite M, with at most "
        f"{MAX_STATES // 2:,} rows. Save the damping as a matrix."
    )
    if scipy.sparse.issparse(K) or not all(np.allclose(X, X.T, atol=1e-9 * abs(X).max()) for X in (M, K)):
        raise problem
    try:
        squares, modes = scipy.linalg.eigh(K, M)
    except ValueError:
        raise problem from None
    # M Φ diag(2 ζ ω) Φᵀ M, where Φᵀ M Φ = I
    return (M @ modes) * (2 * ratio * np.sqrt(abs(squares))) @ (M @ modes).T


def _square(value: Any, n: int, sparse: bool) -> Any:
    """A number stands for that multiple of the identity, and a vector for the diagonal."""
    if min(value.shape) == 1 and max(value.shape) in (1, n):
        diagonal = np.broadcast_to(matrix(value, "A diagonal").ravel(), n)
        return scipy.sparse.diags_array(diagonal, format="csc", dtype=None) if sparse else np.diag(diagonal)
    return scipy.sparse.csc_array(value) if sparse else value


def _packed(ABCD: np.ndarray, nx: np.ndarray) -> StateSpace:
    """Dymola's layout: one matrix [[A, B], [C, D]] and the number of states."""
    if nx.size != 1 or nx.item() not in range(min(ABCD.shape)):
        raise Flh2Error(f"nx must be the number of states in ABCD, which is {_size(ABCD)}.")
    n = int(nx.real.item())
    check_states(n)
    return StateSpace(ABCD[:n, :n], ABCD[:n, n:], ABCD[n:, :n], ABCD[n:, n:])


def _ports(matrices: Matrices, n: int) -> tuple[np.ndarray, np.ndarray, np.ndarray | None, np.ndarray | None]:
    """B, C, Cv and D, with vectors turned the only way that they fit. These are always dense."""
    signals = [value for _, role, value in matrices if role in (INPUTS, OUTPUTS, VELOCITIES, COLLOCATED)]
    check_bytes(8 * sum(math.prod(map(int, value.shape)) for value in signals))

    def blocks(role: str, misfit: tuple[int, int]) -> list[np.ndarray]:
        values = [matrix(value, name) for name, own, value in matrices if own == role]
        return [value.T if value.shape == misfit else value for value in values]

    collocated = blocks(COLLOCATED, (1, n))
    inputs = collocated + blocks(INPUTS, (1, n))
    outputs = [block.T for block in collocated] + blocks(OUTPUTS, (n, 1))
    velocities = blocks(VELOCITIES, (n, 1))
    if not inputs:
        raise Flh2Error(f"The model has no inputs. In {argument('roles')}, say which variable holds them.")
    for blocks_of_one, axis in ((inputs, 0), (outputs, 1), (velocities, 1)):
        if len({block.shape[axis] for block in blocks_of_one}) > 1:
            raise Flh2Error(
                f"Its inputs or outputs do not all fit the {n} rows of the model. Check their sizes."
            )
    B = np.hstack(inputs)
    Cv = np.vstack(velocities) if velocities else None
    C = np.vstack(outputs) if outputs else 0 * np.vstack(velocities or [np.empty((0, n))])
    shape = (len(C), B.shape[1])
    check_bytes(8 * shape[0] * shape[1])
    D = _only(matrices, FEEDTHROUGH)
    D = None if D is None else matrix(D, "D")
    if D is None or D.size == 0 or (D.size == 1 and D.item() == 0):
        return B, C, Cv, None
    usual = (len(outputs[0]) if outputs else len(C), inputs[0].shape[1])
    for rows, columns in (shape, usual):  # signals that were added to the usual ones have no feedthrough
        if D.shape == (rows, columns) or (1 in D.shape and D.shape == (columns, rows)):
            return B, C, Cv, np.pad(D.reshape(rows, columns), ((0, shape[0] - rows), (0, shape[1] - columns)))
    return B, C, Cv, D


def _coefficients(value: Any) -> Any:
    """The coefficients of one polynomial as a flat array; those of a transfer matrix as they are."""
    if isinstance(value, Unusable):
        raise Flh2Error(f"The transfer function {value.reason}")
    if isinstance(value, np.ndarray) and value.dtype == object and value.ndim == 2:
        return [[_coefficients(entry) for entry in row] for row in value]
    return value.ravel() if isinstance(value, np.ndarray) and value.ndim < 3 and 1 in value.shape else value


def _size(array: np.ndarray) -> str:
    return " × ".join(map(str, array.shape))

"""The state-space model."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from . import _responses
from ._cache import lazy
from ._checks import (
    Array,
    positive_number,
    real_array,
    real_vector,
    square_matrix,
    system_matrices,
    whole_number,
)
from ._errors import Flh2Error
from ._factors import Factors, factorize
from ._stability import has_stable_poles


class StateSpace:
    """The immutable model x' = A x + B u, y = C x + D u; with a sample time `dt`, x[k+1] = A x[k] + B u[k].

    Parameters
    ----------
    A, B, C, D : array_like or sparse
        Real matrices, copied as float64. A flat list is a column for B and a row for C. D defaults to zero.
    dt : float, optional
        The sample time of a discrete model.
    notes : iterable of str
        What was assumed in making the model, for example in reading it from a file.

    Examples
    --------
    >>> lag = StateSpace([[-2]], [1], [3])
    >>> lag(0).real
    array([[1.5]])
    >>> (lag * lag).nstates
    2
    """

    A: Array
    B: Array
    C: Array
    D: Array
    dt: float | None
    notes: tuple[str, ...]
    __array_ufunc__ = None  # so that array * G comes here, and is not taken entry by entry

    def __init__(
        self, A: Any, B: Any, C: Any, D: Any = None, dt: float | None = None, *, notes: Iterable[str] = ()
    ) -> None:
        for name, matrix in zip("ABCD", system_matrices(A, B, C, D), strict=True):
            matrix.flags.writeable = False
            vars(self)[name] = matrix.view()  # a view of a read-only array cannot be made writable again
        if dt is not None:
            dt = positive_number(dt, "dt", "None for continuous time, or the sample time")
        vars(self).update(dt=dt, notes=tuple(notes))

    @classmethod
    def from_tf(cls, num: Any, den: Any, dt: float | None = None) -> "StateSpace":
        """The model num(s)/den(s), highest power first. For a matrix, num[output][input] is a polynomial."""
        from ._transfer import realize

        return realize(num, den, dt)

    @classmethod
    def from_descriptor(
        cls, E: Any, A: Any, B: Any, C: Any, D: Any = None, dt: float | None = None
    ) -> "StateSpace":
        """The model E x' = A x + B u, y = C x + D u, where E is invertible or the model has index 1."""
        from ._descriptor import descriptor_matrices

        A, B, C, D = system_matrices(A, B, C, D)
        return cls(*descriptor_matrices(square_matrix(E, "E", like=("A", A)), A, B, C, D), dt)

    @classmethod
    def from_second_order(
        cls, M: Any, damping: Any, K: Any, B: Any, C: Any, Cv: Any = None, D: Any = None
    ) -> "StateSpace":
        """The model M q'' + damping q' + K q = B u, y = C q + Cv q' + D u, with the states (q, q')."""
        from ._descriptor import second_order_matrices

        K, B, C, D = system_matrices(K, B, C, D, name="K")
        M, damping = square_matrix(M, "M", like=("K", K)), square_matrix(damping, "damping", like=("K", K))
        if Cv is not None:
            Cv = np.atleast_2d(real_array(Cv, "Cv"))
            if Cv.shape != C.shape:
                raise Flh2Error(f"Cv has shape {Cv.shape}, but C has {C.shape}. Give both the same shape.")
        return cls(*second_order_matrices(M, damping, K, B, C, Cv, D))

    @property
    def nstates(self) -> int:
        return len(self.A)

    @property
    def ninputs(self) -> int:
        return self.B.shape[1]

    @property
    def noutputs(self) -> int:
        return len(self.C)

    @lazy
    def _factors(self) -> Factors:
        return factorize(self.A, self.B, self.C)

    @lazy
    def stable(self) -> bool:
        """Whether every pole decays. A pole that only rounding keeps off the axis does not."""
        return has_stable_poles(self.A, self._factors, self.dt)

    def poles(self) -> Array:
        """The eigenvalues of A."""
        return self._factors.poles.copy()

    def __call__(self, s: complex) -> Array:
        """The transfer matrix at s, or at z if the model is discrete."""
        point = np.asarray(s)
        if point.ndim or point.dtype.kind not in "iufc" or np.isnan(point):
            raise Flh2Error(f"G(s) takes one number, not {s!r}. For many frequencies use frequency_response.")
        if np.isinf(point):
            return self.D.astype(complex)
        return _responses.dynamic_response(self, point.astype(complex)[None], pointwise=True)[0] + self.D

    def frequency_response(self, omega: Any) -> Array:
        """G at the frequencies `omega` in rad/s, with shape (frequencies, outputs, inputs)."""
        points = _responses.axis_points(real_vector(omega, "omega"), self.dt)
        return _responses.dynamic_response(self, points, pointwise=True) + self.D

    def step_response(self, times: Any) -> Array:
        """The outputs after a unit step on each input, with shape (times, outputs, inputs)."""
        times = real_vector(times, "times")
        if (times < 0).any():
            raise Flh2Error("The step comes at time 0. Give times that are not negative.")
        return _responses.step_response(self, times)

    def channel(self, output: int, input: int) -> "StateSpace":
        """The model from one input to one output, both counted from 0."""
        output, input = whole_number(output, "The output", 0), whole_number(input, "The input", 0)
        if output not in range(self.noutputs) or input not in range(self.ninputs):
            raise Flh2Error(
                f"There is no channel ({output!r}, {input!r}). "
                f"Choose an output from 0 to {self.noutputs - 1} and an input from 0 to {self.ninputs - 1}."
            )
        return StateSpace(self.A, self.B[:, input], self.C[output], self.D[output, input], self.dt)

    def __add__(self, other: Any) -> "StateSpace":
        H = self._operand(other, np.ones_like(self.D))
        if H.D.shape != self.D.shape:
            raise Flh2Error(f"Cannot add {self!r} and {H!r}. Both need the same inputs and outputs.")
        B, C = np.vstack([self.B, H.B]), np.hstack([self.C, H.C])
        return StateSpace(block_diag(self.A, H.A), B, C, self.D + H.D, self.dt)

    __radd__ = __add__

    def __neg__(self) -> "StateSpace":
        return StateSpace(self.A, self.B, -self.C, -self.D, self.dt)

    def __sub__(self, other: Any) -> "StateSpace":
        return self + -self._operand(other, np.ones_like(self.D))

    def __rsub__(self, other: Any) -> "StateSpace":
        return -self + other

    def __mul__(self, other: Any) -> "StateSpace":
        """G * H is the product of the transfer matrices: H acts first. G's states come first."""
        H = self._operand(other, np.eye(self.ninputs))
        if H.noutputs != self.ninputs:
            raise Flh2Error(
                f"Cannot multiply {self!r} by {H!r}. The first needs an input for each output of the second."
            )
        A = np.block([[self.A, self.B @ H.C], [np.zeros((H.nstates, self.nstates)), H.A]])
        B, C = np.vstack([self.B @ H.D, H.B]), np.hstack([self.C, self.D @ H.C])
        return StateSpace(A, B, C, self.D @ H.D, self.dt)

    def __rmul__(self, other: Any) -> "StateSpace":
        return self._operand(other, np.eye(self.noutputs)) * self

    def feedback(self, H: Any = 1) -> "StateSpace":
        """The closed loop (I + G H)⁻¹ G, with H in the negative feedback path."""
        H = self._operand(H, np.eye(self.noutputs))
        if H.D.shape != self.D.T.shape:
            raise Flh2Error(f"Cannot close {self!r} with {H!r}. H must map the outputs to the inputs.")
        loop = H * self
        # The error e = u − H G e drives G.
        difference = np.eye(self.ninputs) + loop.D
        if np.linalg.matrix_rank(difference) < self.ninputs:
            raise Flh2Error("I + H(∞) G(∞) is singular, so the loop has no solution. Change H's feedthrough.")
        gain = np.linalg.inv(difference)
        C = np.hstack([np.zeros((self.noutputs, H.nstates)), self.C]) - self.D @ gain @ loop.C
        return StateSpace(loop.A - loop.B @ gain @ loop.C, loop.B @ gain, C, self.D @ gain, self.dt)

    def _operand(self, other: Any, unit: Array) -> "StateSpace":
        """The other side of an operation as a model. A number is that multiple of `unit`."""
        from ._peers import as_model

        if isinstance(other, int | float | complex | np.number | np.ndarray | list):
            gain = real_array(other, "The gain")
            return static_model(gain * unit if gain.ndim == 0 else gain, self.dt)
        model = as_model(other)
        require_same_time(self, model, "The two models")
        return model

    def to_control(self) -> Any:
        """This model as a python-control StateSpace."""
        from ._peers import to_control

        return to_control(self)

    def to_scipy(self) -> Any:
        """This model as a scipy.signal StateSpace."""
        from ._peers import to_scipy

        return to_scipy(self)

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"A StateSpace cannot be changed. Make a new one with another {name}.")

    def __reduce__(self) -> tuple[Any, ...]:
        return StateSpace, (self.A, self.B, self.C, self.D, self.dt), {"notes": self.notes}

    def __repr__(self) -> str:
        time = "" if self.dt is None else f", dt={self.dt:g}"
        return f"StateSpace(nstates={self.nstates}, ninputs={self.ninputs}, noutputs={self.noutputs}{time})"


def static_model(D: Array, dt: float | None = None) -> StateSpace:
    """The model y = D u, which has no states."""
    return StateSpace([], [], [], D, dt)


def with_feedthrough(model: StateSpace, D: Array | None) -> StateSpace:
    """The same A, B and C with another D."""
    return StateSpace(model.A, model.B, model.C, D, model.dt)


def transposed(model: StateSpace) -> StateSpace:
    """The dual model, whose transfer matrix is Gᵀ."""
    return StateSpace(model.A.T, model.C.T, model.B.T, model.D.T, model.dt)


def require_same_time(model: StateSpace, other: StateSpace, both: str) -> None:
    if not np.isclose(model.dt or 0, other.dt or 0, rtol=1e-12, atol=0):
        raise Flh2Error(
            f"{both} have the sample times {model.dt} and {other.dt} (None is continuous time). "
            "Give both the same."
        )


def require_same_signals(model: StateSpace, other: StateSpace, name: str) -> None:
    """`other` must be able to stand in for the model."""
    require_same_time(model, other, f"The model and {name}")
    if other.D.shape != model.D.shape:
        raise Flh2Error(
            f"The model is {model!r}, but {name} is {other!r}. Give both the same inputs and outputs."
        )

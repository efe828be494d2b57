"""A model that is known only by its frequency response: as samples, or as a function of s."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from .._numerics import Array, Flh2Error, checkpoint
from ._band import Band, as_band
from ._checks import positive_number, real_vector
from ._immutable import Immutable


class FrequencyData(Immutable):
    """Samples of a frequency response, measured or computed.

    Parameters
    ----------
    omega : array_like
        The frequencies in rad/s, in any order.
    response : array_like
        Complex values, with shape (points,) or (points, outputs, inputs).
    dt : float, optional
        The sample time, if the model to be fitted is discrete.
    notes : iterable of str
        What was done in reading the data. Notes on dropped points and on gaps are added.
    measured_in : {"rad/s", "Hz"}
        The unit in which the source gave its frequencies, for a page to show them in. It changes no number.

    Examples
    --------
    >>> omega = np.linspace(0, 10, 101)
    >>> FrequencyData(omega, 1 / (1j * omega + 1))
    FrequencyData(101 points on [0, 10] rad/s, ninputs=1, noutputs=1)
    """

    omega: Array
    response: Array
    D: Array  # zero: it is what feedthrough="keep" keeps
    dt: float | None
    notes: tuple[str, ...]
    measured_in: str = "rad/s"

    def __init__(
        self,
        omega: Any,
        response: Any,
        dt: float | None = None,
        *,
        notes: Iterable[str] = (),
        measured_in: str = "rad/s",
    ) -> None:
        if measured_in not in ("rad/s", "Hz"):
            raise Flh2Error(f"measured_in must be 'rad/s' or 'Hz', not {measured_in!r}.")
        omega, response = _arrays(omega, response)
        omega, response, remarks = _tidied(omega, response)
        self._hold(omega=omega, response=response, D=np.zeros(response.shape[1:]))
        if dt is not None:
            dt = positive_number(dt, "dt", "None for continuous time, or the sample time")
            as_band((0, omega[-1]), dt)
        vars(self).update(dt=dt, measured_in=measured_in, notes=tuple(dict.fromkeys([*notes, *remarks])))

    @property
    def band(self) -> Band:
        """From the lowest frequency to the highest."""
        return Band(self.omega[0], self.omega[-1])

    def __repr__(self) -> str:
        signals = f"ninputs={self.ninputs}, noutputs={self.noutputs}"
        return f"FrequencyData({len(self.omega)} points on {self.band}, {signals})"


class ResponseFunction(Immutable):
    """A caller's function of s, with its values checked. It stands for a system with real signals."""

    dt, notes = None, ()

    def __init__(self, function: Callable[[complex], Any]) -> None:
        vars(self)["function"] = function
        self._hold(D=np.zeros(self._value(0.37 + 1.3j).shape))

    def __call__(self, s: complex) -> Array:
        value = self._value(s)
        if value.shape != self.D.shape:
            raise Flh2Error(
                f"At s = {s:.4g} the function's value changes its shape. Return one shape for all s."
            )
        return value

    def frequency_response(self, omega: Any) -> Array:
        """G at the frequencies `omega` in rad/s, with shape (frequencies, outputs, inputs)."""
        values = [self(1j * frequency) for frequency in real_vector(omega, "omega").tolist()]
        return np.array(values).reshape(-1, *self.D.shape)

    def _value(self, s: complex) -> Array:
        checkpoint()
        try:
            with np.errstate(all="ignore"):
                value = np.asarray(vars(self)["function"](s))
        except (ZeroDivisionError, OverflowError, np.linalg.LinAlgError):
            return np.full(np.shape(getattr(self, "D", [[0]])), np.inf + 0j)
        except TypeError as error:
            raise Flh2Error(
                f"The function fails for a complex s ({error}). Write it with NumPy's functions."
            ) from error
        if value.dtype.kind not in "iufc" or value.ndim > 2 or value.size == 0:
            raise Flh2Error("The function of s must return a number, or a matrix with a row for each output.")
        return value.astype(complex).reshape(len(np.atleast_1d(value)), -1)

    def __repr__(self) -> str:
        return f"a function of s (ninputs={self.ninputs}, noutputs={self.noutputs})"


def _arrays(omega: Any, response: Any) -> tuple[Array, Array]:
    try:
        omega, response = np.asarray(omega), np.asarray(response)
        if omega.dtype.kind not in "iuf" or response.dtype.kind not in "iufc":
            raise ValueError
    except ValueError:
        raise Flh2Error(
            "Give omega as real frequencies in rad/s, not as iω, and the response as numbers."
        ) from None
    omega = omega.ravel() if omega.size in omega.shape else omega
    if omega.size > 1 and response.ndim < 3 and response.size in response.shape:
        response = response.reshape(-1, 1, 1)
    if omega.ndim != 1 or response.ndim != 3 or len(response) != len(omega) or response.size == 0:
        raise Flh2Error(
            f"omega has shape {omega.shape}, and the response {response.shape}. Give a flat list of "
            "frequencies, and a response of shape (points,) or (points, outputs, inputs)."
        )
    if (omega < 0).any():
        raise Flh2Error("Some frequencies are negative. Give those from 0 up; the others are implied.")
    return omega.astype(float), response.astype(complex)


def _tidied(omega: Array, response: Array) -> tuple[Array, Array, list[str]]:
    """One finite value for each of the rising frequencies, and notes on what that took."""
    notes, finite = [], np.isfinite(omega) & np.isfinite(response).all(axis=(1, 2))
    if not finite.all():
        notes.append(f"{np.sum(~finite)} of the {len(omega)} points have NaN or infinity, and were left out.")
    omega, response = omega[finite], response[finite]
    if (np.diff(omega) < 0).any():
        notes.append("The points were not in rising order of frequency, and were sorted.")
    distinct, place, counts = np.unique(omega, return_inverse=True, return_counts=True)
    if len(distinct) < 2:
        raise Flh2Error("The data have fewer than two frequencies with finite values. Give more points.")
    if len(distinct) < len(omega):
        notes.append(
            f"{np.sum(counts > 1)} frequencies were given more than once; their values were averaged."
        )
    means = np.zeros((len(distinct), *response.shape[1:]), complex)
    np.add.at(means, place, response / counts[place, None, None])
    steps = np.diff(distinct)
    gaps = 1 + np.flatnonzero(steps[1:-1] > 10 * np.maximum(steps[:-2], steps[2:]))
    if len(gaps):
        widest = gaps[steps[gaps].argmax()]
        notes.append(
            f"The data have {'a gap' if len(gaps) == 1 else f'{len(gaps)} gaps, the widest'} on "
            f"{Band(distinct[widest], distinct[widest + 1])}. Nothing is known there, and the points at its "
            "ends stand for all of it: leave it out of the band."
        )
    return distinct, means, notes

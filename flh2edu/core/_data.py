"""A model that is known only by its frequency response: as samples, or as a function of s."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from .._numerics import Array, Flh2Error, checkpoint
from ._band import Band, as_band
from ._checks import real_vector, sample_time
from ._immutable import Immutable

GAP = 10.001  # times the steps around it; one point in each decade still has no gap
NEIGHBOURS = 6  # steps on each side that show the spacing there
GREAT_DIFFERENCE = 0.1  # between two sweeps, relative to their values
FALSE_ALARM = 1e-4  # about how often noise may look as smooth as the difference of two sweeps
MOST_REPEATS = 50  # that are compared with the first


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
    noise : float or array_like, optional
        The standard deviation of each complex sample, in the response's unit: one number, one for each
        point, or one for each value. Infinity means that a sample says nothing, and NaN that its noise is
        not known. Noise that is not known is estimated from the samples.
    scattering : bool
        Whether the samples are a network's scattering parameters. If they are passive, a fit is too.
    notes : iterable of str
        What was done in reading the data. Notes on dropped points and on gaps are added.
    measured_in : {"rad/s", "Hz"}
        The unit in which the source gave its frequencies, for a page to show them in. It changes no number.
    merge : bool
        Average the values at a repeated frequency even if they come from sweeps that clearly differ.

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
    noise: Array | None = None  # as given, in the response's shape
    scattering: bool = False
    notes: tuple[str, ...]
    measured_in: str = "rad/s"

    def __init__(
        self,
        omega: Any,
        response: Any,
        dt: float | None = None,
        *,
        noise: Any = None,
        scattering: bool = False,
        notes: Iterable[str] = (),
        measured_in: str = "rad/s",
        merge: bool = False,
    ) -> None:
        if measured_in not in ("rad/s", "Hz"):
            raise Flh2Error(f"measured_in must be 'rad/s' or 'Hz', not {measured_in!r}.")
        omega, response = _arrays(omega, response)
        deviations = _deviations(np.nan if noise is None else noise, response.shape)
        omega, response, deviations, remarks = _tidied(omega, response, deviations, merge)
        self._hold(omega=omega, response=response, D=np.zeros(response.shape[1:]))
        if not np.isnan(deviations).all():
            self._hold(noise=deviations)
        vars(self)["scattering"] = bool(scattering)
        dt = sample_time(dt)
        if dt is not None:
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


def _deviations(noise: Any, shape: tuple[int, ...]) -> Array:
    """The argument `noise`, in the response's shape."""
    try:
        noise = np.asarray(noise)
        if noise.dtype.kind not in "iuf":
            raise ValueError
    except ValueError:
        raise Flh2Error("Give the noise as real numbers: the standard deviation of each sample.") from None
    if noise.size == shape[0] and noise.size in noise.shape:
        noise = noise.reshape(-1, 1, 1)
    elif noise.ndim and noise.shape != shape:
        raise Flh2Error(
            f"The noise has shape {noise.shape}. Give one number, one for each of the {shape[0]} points, "
            f"or an array of shape {shape}."
        )
    if (noise < 0).any():
        raise Flh2Error("Some of the noise is negative. Give standard deviations, and not in dB.")
    if np.isinf(noise).all():
        raise Flh2Error("The noise is infinite at every point, so the data say nothing. Leave it out.")
    return np.broadcast_to(noise, shape).astype(float)


def _tidied(
    omega: Array, response: Array, noise: Array, merge: bool
) -> tuple[Array, Array, Array, list[str]]:
    """One finite value and its noise for each of the rising frequencies, and notes on what that took."""
    notes, finite = [], np.isfinite(omega) & np.isfinite(response).all(axis=(1, 2))
    if not finite.all():
        notes.append(f"{np.sum(~finite)} of the {len(omega)} points have NaN or infinity, and were left out.")
    omega, response, noise = omega[finite], response[finite], noise[finite]
    if (np.diff(omega) < 0).any():
        notes.append("The points were not in rising order of frequency, and were sorted.")
    distinct, place, counts = np.unique(omega, return_inverse=True, return_counts=True)
    if len(distinct) < 2:
        raise Flh2Error("The data have fewer than two frequencies with finite values. Give more points.")
    if len(distinct) < len(omega):
        if not merge and _sweeps_differ(response[np.argsort(place, kind="stable")], counts):
            raise Flh2Error(
                "The frequencies repeat, and their values differ as those of two different sweeps do, not as "
                "noise does. Give one sweep, or FrequencyData(omega, response, merge=True) to average them."
            )
        notes.append(
            f"{np.sum(counts > 1)} frequencies were given more than once; their values were averaged."
        )
    means = np.zeros((len(distinct), *response.shape[1:]), complex)
    np.add.at(means, place, response / counts[place, None, None])
    variances = np.zeros(means.shape)
    with np.errstate(over="ignore"):
        np.add.at(variances, place, (noise / counts[place, None, None]) ** 2)
    steps = np.diff(distinct)
    gaps = np.flatnonzero(find_gaps(distinct))
    if len(gaps):
        widest = gaps[steps[gaps].argmax()]
        notes.append(
            f"The data have {'a gap' if len(gaps) == 1 else f'{len(gaps)} gaps, the widest'} on "
            f"{Band(distinct[widest], distinct[widest + 1])}. Nothing is known there, so the errors and the "
            "fit leave it out."
        )
    return distinct, means, np.sqrt(variances), notes


def find_gaps(omega: Array) -> Array:
    """For each step between the rising frequencies, whether it is far wider than those on both sides."""
    steps = np.diff(omega)
    if len(steps) < 3:
        return np.zeros(len(steps), bool)
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(steps, NEIGHBOURS), NEIGHBOURS)
    sides = np.sort([windows[: len(steps)], windows[-len(steps) :]])
    widest, second = sides[..., -1], sides[..., -2]
    # The widest step on a side may be another gap. It is passed over where the others show the spacing.
    ample = (sides > 0).sum(axis=-1) >= NEIGHBOURS - 1
    spacing = np.where(ample & (widest > 0).all(axis=0), second, widest)
    return steps / GAP > spacing.max(axis=0)


def _sweeps_differ(response: Array, counts: Array) -> bool:
    """Whether the repeats differ greatly from the first values, and smoothly so. Noise is not smooth.

    The response is in rising order of frequency, and `counts` says how often each frequency comes.
    """
    starts = np.cumsum(counts) - counts
    for repeat in range(1, min(counts.max(), MOST_REPEATS)):
        rows = starts[counts > repeat]
        first, later = response[rows].reshape(len(rows), -1), response[rows + repeat].reshape(len(rows), -1)
        sizes = abs(first) / 2 + abs(later) / 2
        differences = (later - first) / np.where(sizes > 0, sizes, 1)
        squares = (abs(differences) ** 2).sum(axis=1)
        if np.quantile(squares, 0.9) < GREAT_DIFFERENCE**2:
            continue
        points = squares.sum() ** 2 / (squares**2).sum()  # how many of them bear the difference
        # Von Neumann's ratio is about 1 for noise, and near 0 for a smooth curve.
        # On a coarse grid, a curve is smooth only without the response's own phase.
        curves = (differences, differences * np.exp(-1j * np.angle(first + later)))
        roughness = min((abs(np.diff(curve, axis=0)) ** 2).sum() for curve in curves) / (2 * squares.sum())
        if points > 2 and roughness < 0.5 * FALSE_ALARM ** (1 / (points - 1)):
            return True
    return False

"""An original that is given as a Python function of s, such as a delay or the solution of a PDE."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from .._numerics import (
    Array,
    Flh2Error,
    ResponsePeak,
    System,
    checkpoint,
    graded_panels,
    halve,
    largest_gain,
    lazy,
    peak,
    refine,
    resolving_panels,
)
from ._checks import real_vector
from ._notes import Frequency, Note
from ._original import Original
from ._target import ELLIPSE, SampledTarget, WeightPair

_ARBITRARY_POINT = 0.37 + 1.3j  # unlikely to be a pole; the value there shows the shape of all values
_FIRST_PANELS = 16  # enough that a broad peak does not fall between all nodes
_MOST_PANELS = 2000  # a function that needs more is taken to be noisy or singular
_BESIDE_THE_EDGE = 1e-9  # times the first panel's end: near enough to 0 to have the limit's value
# The search for the peak outside the band covers four decades below it and two above it.
_BELOW, _ABOVE = 1e-4, 100
_GRID_POINTS = 400
# Refining this often, at this many points, climbs resonances down to a damping ratio of 1e-6.
_REFINEMENTS, _REFINED_POINTS = 16, 6


class FunctionTarget(SampledTarget):
    """A function's response on a band. Its poles are not known, so panels are halved until they agree."""

    def dynamic(self, omega: Array) -> Array:
        values = self.source.frequency_response(omega)
        finite = np.isfinite(values).all(axis=(1, 2))
        if not finite.all():
            where = Frequency(omega[~finite][0], digits=6)
            raise Flh2Error(
                Note("The function is not finite at {where}. Keep the band away from there.", where=where)
            )
        return values

    def _at_zero(self) -> Array:
        return self.source(0j)

    @lazy
    def _own_panels(self) -> Array:
        first = graded_panels(self.band, self.poles, None, ELLIPSE, _FIRST_PANELS)
        panels = resolving_panels(self.dynamic, first, _MOST_PANELS)
        if panels is None:
            raise Flh2Error(
                "Ever finer samples of the function do not agree: it has a pole on the axis, noise, "
                "or too many peaks in the band. Narrow the band, or give samples of it as FrequencyData."
            )
        return panels

    def panels(self, poles: Array, rho: float, least: int) -> Array:
        panels = self._own_panels
        while len(panels) < least:
            panels = halve(panels)
        return refine(panels, poles, None, rho)

    def peak(self, other: System | None = None, weights: WeightPair | None = None) -> ResponsePeak:
        # The function need not have a value at the very edge, as (1 − exp(−s))/s has none at 0.
        lowest = _BESIDE_THE_EDGE * self._own_panels[:, 1].min()

        def error(omega: Array) -> Array:
            return self.error(np.maximum(omega, lowest), other, weights)

        return peak(error, self.error_panels(other, weights), None)

    @lazy
    def overall_peak(self) -> float:
        """The largest gain on a wide grid that is refined where the response bends most."""
        lowest_edge = self.band.low or self.band.high
        omega = np.geomspace(_BELOW * lowest_edge, _ABOVE * self.band.high, _GRID_POINTS)
        values = self._where_defined(omega)
        for _ in range(_REFINEMENTS):
            # A sample's bend is its distance from the chord between its two neighbours.
            share = ((omega[1:-1] - omega[:-2]) / (omega[2:] - omega[:-2]))[:, None, None]
            chords = (1 - share) * values[:-2] + share * values[2:]
            bends = abs(values[1:-1] - chords).max(axis=(1, 2))
            sharpest = 1 + np.argsort(bends)[-_REFINED_POINTS:]
            places = np.union1d(sharpest, sharpest + 1)
            middles = (omega[places - 1] + omega[places]) / 2
            omega = np.insert(omega, places, middles)
            values = np.insert(values, places, self._where_defined(middles), axis=0)
        return float(largest_gain(values).max(initial=self.own_peak))

    def _where_defined(self, omega: Array) -> Array:
        """The response, and 0 where the function has none: it need only be known on the band."""
        values = np.zeros((len(omega), *self.D.shape), complex)
        for k, frequency in enumerate(omega.tolist()):
            with suppress(ValueError):  # as from an interpolation beyond its table
                values[k] = self.source(1j * frequency)
        return np.where(np.isfinite(values), values, 0)


class ResponseFunction(Original):
    """A caller's function of s, with its values checked. It stands for a system with real signals."""

    kind = "function"
    _target_class = FunctionTarget

    _function: Callable[[complex], Any]
    D = np.zeros((1, 1))  # until the first value has shown the shape

    def __init__(self, function: Callable[[complex], Any]) -> None:
        self._hold(_function=function)
        self._hold(D=np.zeros(self._value(_ARBITRARY_POINT).shape))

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
        """The function's value as a matrix, which is infinite at a pole."""
        checkpoint()
        try:
            with np.errstate(all="ignore"):
                value = np.asarray(self._function(s))
        except (ZeroDivisionError, OverflowError, np.linalg.LinAlgError):
            return np.full(self.D.shape, np.inf + 0j)
        except TypeError as error:
            raise Flh2Error(
                f"The function fails for a complex s ({error}). Write it with NumPy's functions."
            ) from error
        if value.dtype.kind not in "iufc" or value.ndim > 2 or value.size == 0:
            raise Flh2Error("The function of s must return a number, or a matrix with a row for each output.")
        return value.astype(complex).reshape(len(np.atleast_1d(value)), -1)

    def __repr__(self) -> str:
        return f"a function of s (ninputs={self.ninputs}, noutputs={self.noutputs})"

"""A target is G's response on a band. Optimisers and error measures use G only through its target.

`Target` computes it from the matrices of a dense model, and `ResponseTarget` from any system that gives its
response at a frequency. Measurements and sparse models have subclasses in their own modules.
"""

from contextlib import suppress
from functools import partial
from typing import Any, ClassVar, NamedTuple

import numpy as np

from .._numerics import (
    Array,
    Flh2Error,
    ResponsePeak,
    System,
    axis_points,
    decay_rates,
    dynamic_response,
    estimated_peak,
    factors_of,
    graded_panels,
    halve,
    largest_gain,
    lazy,
    no_states,
    peak,
    refine,
    remembered,
    resolving_panels,
    squared_norms,
)
from ._band import Band, as_band
from ._notes import Frequency, Note

WeightPair = tuple[System, System]  # (output, input)
NO_POLES = np.zeros(0, complex)
# No pole may lie within a panel's Bernstein ellipse with this ρ (see `_numerics/_quadrature.py`). Gauss's
# rule with n nodes then has an error of about 3⁻²ⁿ, which is 3e-10 for ten nodes.
ELLIPSE = 3.0

# For a response whose poles are not known
_FIRST_PANELS = 16  # enough that a broad peak does not fall between all nodes
_MOST_PANELS = 2000  # a function that needs more is taken to be noisy or singular
_BESIDE_THE_EDGE = 1e-9  # this fraction of the first panel's upper end is used in place of the frequency 0
# The search for the peak outside the band covers four decades below it and two above it.
_BELOW, _ABOVE = 1e-4, 100
_GRID_POINTS = 400
# This many refinements, each at this many points, find resonances down to a damping ratio of 1e-6.
_REFINEMENTS, _REFINED_POINTS = 16, 6


class Rates(NamedTuple):
    """The least decay rate of a model's poles, and the size of its largest pole."""

    slowest: float
    fastest: float


class Nodes(NamedTuple):
    """A quadrature rule: (1/π) ∫ f(ω) dω ≈ Σ areas · f(omega)."""

    omega: Array
    areas: Array


class Target:
    """The response of the model `source` on a band, and the errors of other models against it."""

    measured: ClassVar[bool] = False  # whether the response is known only at the `nodes`, and with noise
    surrogate_error: float = 0.0  # the relative error of the response, if a smaller model stands in for G

    def __init__(self, source: Any, band: Band) -> None:
        self.source = source
        self.band = band

    @property
    def D(self) -> Array:
        return self.source.D

    @property
    def dt(self) -> float | None:
        return self.source.dt

    @property
    def poles(self) -> Array:
        """G's poles, as far as they are known."""
        return factors_of(self.source).poles

    @lazy
    def rates(self) -> Rates:
        """How slow and how fast G's poles are."""
        return Rates(float(decay_rates(self.poles, self.dt).min()), float(abs(self.poles).max()))

    @lazy
    def nodes(self) -> Nodes:
        """The given frequencies of a measurement. Other targets have none, and are sampled on `panels`."""
        return Nodes(np.zeros(0), np.zeros(0))

    def dynamic(self, omega: Array) -> Array:
        """G − D at these frequencies."""
        return dynamic_response(self.source, axis_points(omega, self.dt))

    def panels(self, poles: Array, rho: float, least: int) -> Array:
        """At least `least` intervals that cover the band, short enough to resolve G and these further poles.

        No pole lies within the Bernstein ellipse of radius `rho` around a panel.
        """
        poles = np.concatenate([self.poles, poles])
        return graded_panels(self.band, poles[poles.imag >= 0], self.dt, rho, least)

    def error_panels(self, other: System | None, weights: WeightPair | None = None) -> Array:
        """Panels that resolve `error`."""
        poles = []
        for model in (other, *(weights or ())):
            if model is not None:
                poles += factors_of(model).poles.tolist()
        return self._panels_around(*poles)

    @remembered(2)  # the norm and the peak of an error need the same panels
    def _panels_around(self, *poles: complex) -> Array:
        least = 2 + len(poles) // 3  # a good fit's error oscillates, the more often the more poles it has
        return self.panels(np.array(poles), ELLIPSE, least)

    def error(self, omega: Array, other: System | None = None, weights: WeightPair | None = None) -> Array:
        """W_out (G − other) W_in at these frequencies. None stands for the model 0, whose error is G."""
        values = self.dynamic(omega) + self._error_feedthrough(other)
        if other is not None:
            values -= dynamic_response(other, axis_points(omega, self.dt))
        if weights is None:
            return values
        W_out, W_in = weights
        return response_at(W_out, omega) @ values @ response_at(W_in, omega)

    def squares(self, other: System | None = None, weights: WeightPair | None = None) -> Array:
        """The squared band norm of each channel of `error`."""
        error = partial(self.error, other=other, weights=weights)
        squares = squared_norms(error, self.error_panels(other, weights), self.dt)
        if self.band.high < np.inf:
            return squares
        return np.where(self._error_feedthrough(other, weights) != 0, np.inf, squares)

    def peak(self, other: System | None = None, weights: WeightPair | None = None) -> ResponsePeak:
        """The peak of `error` on the band."""
        error = partial(self.error, other=other, weights=weights)
        highest = peak(error, self.error_panels(other, weights), self.dt)
        if self.band.high < np.inf:
            return highest
        at_infinity = float(np.linalg.norm(self._error_feedthrough(other, weights), 2))
        return ResponsePeak(at_infinity, np.inf) if at_infinity > highest.gain else highest

    def _error_feedthrough(self, other: System | None, weights: WeightPair | None = None) -> Array:
        D = self.D if other is None else self.D - other.D
        return D if weights is None else weights[0].D @ D @ weights[1].D

    @lazy
    def own_squares(self) -> Array:
        """The divisor of the relative errors: G's `squares`, or those of G − D on a band that reaches ∞."""
        if self.band.high == np.inf:
            return self.squares(no_states(self.source).model)
        return self.squares()

    @lazy
    def own_peak(self) -> float:
        """G's largest gain on the band."""
        return self.peak().gain

    @lazy
    def dc_gain(self) -> Array:
        """G at the frequency 0."""
        gain = self._at_zero()
        if not np.isfinite(gain).all():
            raise Flh2Error(
                "G has no finite value at the frequency 0, so its DC gain cannot be matched. Give it one."
            )
        return gain.real

    def _at_zero(self) -> Array:
        return self.dynamic(np.zeros(1))[0] + self.D

    @property
    def overall_peak(self) -> float:
        """G's largest gain, on or off the band, as far as that is known."""
        return whole_peak(self.source).gain

    def peak_given_fit(self, reduced: System) -> float:
        """G's peak gain: the `overall_peak`, or a higher one that the reduced model reveals in G's data."""
        return self.overall_peak

    def peak_gains(self, reduced: System, limited: System) -> tuple[float, float]:
        """Ĝ's and G's peak gain on the whole axis. `limited` is Ĝ without the poles that the caller gave."""
        return whole_peak(limited).gain, self.overall_peak

    @property
    def estimated_peak(self) -> float:
        """A gain that G surely reaches, found cheaply."""
        return estimated_peak(self.source)

    def refuse_unstable_poles(self) -> None:
        """Raise an error if G has an unstable pole that has not been set aside, as a fit would lose it."""


class SampledTarget(Target):
    """A target whose source has no dense matrices from which to compute its poles or its peak gain."""

    @property
    def poles(self) -> Array:
        return NO_POLES

    @lazy
    def rates(self) -> Rates:
        """Estimates for G's poles: a tenth of the narrowest panel, and a decade above the band.

        No peak is much narrower than a panel, and faster poles hardly affect the band.
        """
        narrowest = float(np.diff(self.panels(np.zeros(0), ELLIPSE, least=8)).min())
        return Rates(narrowest / 10, 10 * self.band.high)

    @property
    def estimated_peak(self) -> float:
        return self.own_peak


class ResponseTarget(SampledTarget):
    """The target for a source's `frequency_response`. Panels are halved until finer ones agree with them."""

    def dynamic(self, omega: Array) -> Array:
        values = self.source.frequency_response(omega)
        finite = np.isfinite(values).all(axis=(1, 2))
        if not finite.all():
            where = Frequency(omega[~finite][0], digits=6)
            raise Flh2Error(
                Note("The function is not finite at {where}. Keep the band away from there.", where=where)
            )
        return values - self.D

    def _at_zero(self) -> Array:
        return self.source.frequency_response([0.0])[0]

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
        """The response, with 0 wherever the function is not defined. Outside the band it need not be."""
        values = np.zeros((len(omega), *self.D.shape), complex)
        for k, frequency in enumerate(omega.tolist()):
            with suppress(ValueError):  # as from an interpolation beyond its table
                values[k] = self.source.frequency_response([frequency])[0]
        return np.where(np.isfinite(values), values, 0)


def response_at(model: System, omega: Array) -> Array:
    """A model's response, accurate relative to its largest value. `frequency_response` is slower."""
    return dynamic_response(model, axis_points(omega, model.dt)) + model.D


@remembered(1)
def whole_peak(model: System) -> ResponsePeak:
    """A stable model's peak gain on the whole axis."""
    return Target(model, as_band(None, model.dt)).peak()

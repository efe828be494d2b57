"""A target is G's response on a band, which is all that an optimiser or an error figure asks of G.

`Target` computes it from the matrices of a dense model. Each other kind of original has a subclass in its own
module.
"""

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
    factors_of,
    graded_panels,
    lazy,
    no_states,
    peak,
    remembered,
    rough_peak,
    squared_norms,
)
from ._band import Band, as_band

WeightPair = tuple[System, System]  # (output, input)
NO_POLES = np.zeros(0, complex)
# No pole lies within a panel's Bernstein ellipse of this radius. Gauss's rule with n nodes then errs by about
# 3⁻²ⁿ, which is 3e-10 for the ten nodes of a norm.
ELLIPSE = 3.0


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
        """W_out (G − other) W_in at these frequencies. With no other model and no weights, it is G."""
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
        """What relative errors divide by: G's `squares`, or on a band without end those of G − D."""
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

    def peak_beside(self, reduced: System) -> float:
        """The `overall_peak`, or a higher peak of G that this reduced model has brought to light."""
        return self.overall_peak

    def peak_gains(self, reduced: System, limited: System) -> tuple[float, float]:
        """Ĝ's and G's peak gain on the whole axis. `limited` is Ĝ without the poles that the caller gave."""
        return whole_peak(limited).gain, self.overall_peak

    @property
    def rough_peak(self) -> float:
        """A gain that G surely reaches, found cheaply."""
        return rough_peak(self.source)

    def refuse_unstable_poles(self) -> None:
        """Raise an error if G has an unstable pole that has not been set aside, as a fit would lose it."""


class SampledTarget(Target):
    """A target that has no matrices to show its poles, or its gain beyond the band."""

    @property
    def poles(self) -> Array:
        return NO_POLES

    @lazy
    def rates(self) -> Rates:
        """No peak is much narrower than a panel, and poles a decade above the band hardly show in it."""
        narrowest = float(np.diff(self.panels(np.zeros(0), ELLIPSE, least=8)).min())
        return Rates(narrowest / 10, 10 * self.band.high)

    @property
    def rough_peak(self) -> float:
        return self.own_peak


def response_at(model: System, omega: Array) -> Array:
    """A model's response, accurate relative to its largest value. `frequency_response` is slower."""
    return dynamic_response(model, axis_points(omega, model.dt)) + model.D


@remembered(1)
def whole_peak(model: System) -> ResponsePeak:
    """A stable model's peak gain on the whole axis."""
    return Target(model, as_band(None, model.dt)).peak()

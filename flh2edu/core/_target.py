"""G's response on a band, which is all that an optimiser or an error figure asks of G."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .._numerics import (
    Array,
    Flh2Error,
    axis_points,
    decay_rates,
    dynamic_response,
    factors_of,
    graded_panels,
    lazy,
    peak,
    remembered,
    rough_peak,
    squared_norms,
)
from ._band import Band, as_band
from ._model import StateSpace, static_model

Weights = tuple[StateSpace, StateSpace]  # (output, input)


@dataclass(frozen=True, eq=False)
class Target:
    """The target for a dense model. The other kinds of original have subclasses."""

    source: Any
    band: Band

    @property
    def D(self) -> Array:
        return self.source.D

    @property
    def dt(self) -> float | None:
        return self.source.dt

    @property
    def poles(self) -> Array:
        """Those that are known."""
        return factors_of(self.source).poles

    @lazy
    def rates(self) -> tuple[float, float]:
        """The least decay rate of G's poles, and the size of the largest."""
        return float(decay_rates(self.poles, self.dt).min()), float(abs(self.poles).max())

    def dynamic(self, omega: Array) -> Array:
        """G − D."""
        return dynamic_response(self.source, axis_points(omega, self.dt))

    def panels(self, poles: Array, rho: float, least: int) -> Array:
        """Panels of the band that resolve G and these further poles."""
        poles = np.concatenate([self.poles, poles])
        return graded_panels(self.band, poles[poles.imag >= 0], self.dt, rho, least)

    def error(self, omega: Array, other: StateSpace | None = None, weights: Weights | None = None) -> Array:
        """W_out (G − other) W_in. With neither, it is G."""
        points = axis_points(omega, self.dt)
        values = self.dynamic(omega) + self._feedthrough(other)
        if other is not None:
            values -= dynamic_response(other, points)
        if weights is None:
            return values
        left, right = (response_at(W, omega) for W in weights)
        return left @ values @ right

    def squares(self, other: StateSpace | None = None, weights: Weights | None = None) -> Array:
        """The squared band norm of each channel of `error`."""
        squares = squared_norms(
            partial(self.error, other=other, weights=weights), self.graded(other, weights), self.dt
        )
        return np.where(self._feedthrough(other, weights) * (self.band.high == np.inf), np.inf, squares)

    def peak(self, other: StateSpace | None = None, weights: Weights | None = None) -> tuple[float, float]:
        """The peak of `error` on the band, and its frequency."""
        summit = peak(partial(self.error, other=other, weights=weights), self.graded(other, weights), self.dt)
        at_infinity = float(np.linalg.norm(self._feedthrough(other, weights), 2)) * (self.band.high == np.inf)
        return (at_infinity, np.inf) if at_infinity > summit[0] else summit

    @lazy
    def dc_gain(self) -> Array:
        if not np.isfinite(gain := self._at_zero()).all():
            raise Flh2Error(
                "G has no finite value at the frequency 0, so its DC gain cannot be matched. Give it one."
            )
        return gain.real

    def _at_zero(self) -> Array:
        return self.dynamic(np.zeros(1))[0] + self.D

    @lazy
    def own_squares(self) -> Array:
        """What relative errors divide by: G's squares, or on a band without end those of G − D."""
        return self.squares(static_model(self.D, self.dt) if self.band.high == np.inf else None)

    @lazy
    def own_peak(self) -> float:
        return self.peak()[0]

    @property
    def overall_peak(self) -> float:
        """G's largest gain, on or off the band, as far as that is known."""
        return whole_peak(self.source)[0]

    def peak_beside(self, reduced: StateSpace) -> float:
        """The `overall_peak`, with whatever more a reduced model has brought to light."""
        return self.overall_peak

    @property
    def rough_peak(self) -> float:
        """A gain that G surely reaches, found cheaply."""
        return rough_peak(self.source)

    def _feedthrough(self, other: StateSpace | None, weights: Weights | None = None) -> Array:
        D = self.D if other is None else self.D - other.D
        return D if weights is None else weights[0].D @ D @ weights[1].D

    def graded(self, other: StateSpace | None, weights: Weights | None = None) -> Array:
        """Panels that resolve `error`."""
        models = [model for model in (other, *(weights or ())) if model is not None]
        return self._graded_for(*(pole for model in models for pole in model.poles().tolist()))

    @remembered(2)  # the norm and the peak of an error need the same panels
    def _graded_for(self, *poles: complex) -> Array:
        return self.panels(np.array(poles), 3.0, 2 + len(poles) // 3)  # a good fit's error oscillates


def response_at(model: StateSpace, omega: Array) -> Array:
    """The response, accurate relative to its largest value. `frequency_response` is slower."""
    return dynamic_response(model, axis_points(omega, model.dt)) + model.D


@remembered(1)
def whole_peak(model: StateSpace) -> tuple[float, float]:
    """A stable model's peak gain on the whole axis, and its frequency."""
    return Target(model, as_band(None, model.dt)).peak()

"""How sharp a resonance the samples of a measurement can vouch for.

A pole whose decay rate is far below the spacing of the samples can hide any peak between two of them. So a
pole's decay is at least half that spacing, except where the samples around it fix a smaller one.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._numerics import Array, decay_rates, factors_of
from ...core import StateSpace

_BLUNT = 0.5  # times the spacing: the peak is then at most √2 times what the two nearest samples see
_BEYOND = 0.05  # times its distance from the data, for a pole beyond their ends
_SURE = 4  # standard errors: a decay above so many of its own gives a peak that is known to about 25%
_CLEARLY = 0.5  # of the least decay so far; a smaller gain than that may be luck
_RESIDUALS = 11  # neighbouring samples, whose residuals show the noise near one of them


class LeastDecay(NamedTuple):
    """The least decay rate of a pair of poles, as a table against its frequency."""

    omega: Array
    decay: Array

    @classmethod
    def of(cls, omega: Array) -> "LeastDecay":
        """For samples at these rising frequencies."""
        steps = np.diff(omega)
        beside = np.minimum(np.append(steps[0], steps), np.append(steps, steps[-1]))
        between = np.arange(1, len(omega))
        table = np.insert(omega, between, omega[:-1] + steps / 2)
        return cls(table, _BLUNT * np.insert(beside, between, steps))

    def at(self, omega: Array) -> Array:
        """It never asks for a damping ratio above `_BLUNT`, so that real poles are free."""
        beyond = np.maximum(self.omega[0] - omega, omega - self.omega[-1])
        least = np.maximum(np.interp(omega, self.omega, self.decay), _BEYOND * beyond)
        return np.minimum(least, _BLUNT * omega)

    def lowered_for(self, model: StateSpace, points: Array, weights: Array, residual: Array) -> "LeastDecay":
        """With room for the model's sharp poles that the samples show; this table, if there are none.

        The samples lie at `points`, with these squared `weights`. The model leaves a weighted `residual`.
        """
        factors = factors_of(model)
        if not factors.modal:
            return self
        frequencies = pole_frequencies(factors.poles, model.dt)
        sharp = (factors.poles.imag > 0) & (abs(decay_rates(factors.poles, model.dt)) < self.at(frequencies))
        squares = np.pad(abs(residual) ** 2, ((_RESIDUALS // 2,) * 2, (0, 0), (0, 0)), "reflect")
        variances = sliding_window_view(squares, _RESIDUALS, axis=0).mean(axis=3)
        decay = self.decay.copy()
        for k in np.flatnonzero(sharp):
            residue = np.outer(factors.C[:, k], factors.B[k])
            spread = _standard_error(factors.poles[k], residue, points, weights, variances) / (model.dt or 1)
            if _SURE * spread < _CLEARLY * self.at(frequencies[k]):
                place = self.omega.searchsorted(frequencies[k])
                near = slice(max(place - 2, 0), place + 2)  # about one step of the samples on either side
                decay[near] = np.minimum(decay[near], _SURE * spread)
        return self if np.array_equal(decay, self.decay) else LeastDecay(self.omega, decay)


def pole_frequencies(poles: Array, dt: float | None) -> Array:
    """In rad/s; 0 for a real pole."""
    return abs(poles.imag) if dt is None else np.where(poles.imag == 0, 0, abs(np.angle(poles)) / dt)


def _standard_error(pole: complex, residue: Array, points: Array, weights: Array, variances: Array) -> float:
    """Of the pole's real part, when its residue and a constant must be fitted to the same samples."""
    roots, lag = np.sqrt(weights), 1 / (points - pole)[:, None, None]
    slope, by_residue = roots * residue * lag**2, roots * lag  # r/(s − p) has the derivative r/(s − p)² by p
    slope = _without(_without(slope, roots), _without(by_residue, roots))
    leverage = abs(slope) ** 2
    return float(np.sqrt(np.sum(leverage * variances) / 2) / leverage.sum()) if leverage.any() else np.inf


def _without(values: Array, other: Array) -> Array:
    """For each channel, the part of the values that is at right angles to the other."""
    return values - other * (other.conj() * values).sum(axis=0) / ((abs(other) ** 2).sum(axis=0) + 1e-300)

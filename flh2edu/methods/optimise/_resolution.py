"""How sharp a resonance the samples of a measurement can vouch for.

A pole whose decay rate is far below the spacing of the samples can hide any peak between two of them. So a
pole's decay is at least half that spacing, except where the samples around it show a smaller one.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..._numerics import Array, decay_rates, factors_of
from ...core import DataTarget, Evidence, StateSpace, evidence_for, pole_frequencies, sharp_poles

_BLUNT = 0.5  # times the spacing: the peak is then at most √2 times what the two nearest samples see
_BEYOND = 0.05  # times its distance from the data, for a pole beyond their ends


@dataclass(frozen=True, eq=False)
class LeastDecay:
    """The least decay rate of a pair of poles, as a table against its frequency."""

    target: DataTarget
    omega: Array
    decay: Array
    shown: tuple[complex, ...] = ()  # sharp poles that the samples show

    @classmethod
    def of(cls, target: DataTarget) -> "LeastDecay":
        omega = target.nodes[0]
        steps, between = np.diff(omega), np.arange(1, len(omega))
        beside = np.minimum(np.append(steps[0], steps), np.append(steps, steps[-1]))
        places = np.insert(omega, between, omega[:-1] + steps / 2)
        decay = _BLUNT * np.insert(beside, between, steps)
        far = 1e9 * omega[-1]
        below, above = decay[0] + _BEYOND * omega[0], _BEYOND * far
        table = cls(target, np.hstack([0, places, far]), np.hstack([below, decay, above]))
        for evidence in sharp_poles(target.source):
            if target.band.contains(pole_frequencies(np.array(evidence.pole), target.dt)):
                table = table._lowered(evidence)
        return table

    def at(self, omega: Array) -> Array:
        """It never asks for a damping ratio above `_BLUNT`, so that real poles are free."""
        return np.minimum(np.interp(omega, self.omega, self.decay), _BLUNT * omega)

    def lowered_for(self, model: StateSpace) -> "LeastDecay":
        """With room for the model's sharp poles that the samples show; this table, if there are none."""
        poles, table = factors_of(model).poles, self
        sharp = abs(decay_rates(poles, model.dt)) < self.at(pole_frequencies(poles, model.dt))
        for evidence in evidence_for(self.target.source, model, sharp & (poles.imag > 0)):
            table = table._lowered(evidence)
        return table

    def _lowered(self, evidence: Evidence) -> "LeastDecay":
        pole, dt = evidence.pole, self.target.dt
        omega, least = pole_frequencies(np.array(pole), dt), evidence.least_distance() / (dt or 1)
        place = self.omega.searchsorted(omega)
        near = slice(max(place - 2, 0), place + 2)  # about one step of the samples on either side
        if not least < 0.9 * self.at(omega):
            return self
        decay = self.decay.copy()
        decay[near] = np.minimum(decay[near], least)
        return replace(self, decay=decay, shown=(*self.shown, pole))

"""How sharp a resonance the samples of a measurement can vouch for.

A pole whose decay rate is far below the spacing of the samples can hide any peak between two of them. So a
pole's decay is at least half that spacing, except where the samples around it show a smaller one. A true
resonance shows in many of them, since its flanks fall only as one over the distance. One that fits a noisy
sample or two shows in no other.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..._numerics import Array, axis_points, decay_rates, factors_of
from ...core import DataTarget, StateSpace, response_at, scatter

_BLUNT = 0.5  # times the spacing: the peak is then at most √2 times what the two nearest samples see
_BEYOND = 0.05  # times its distance from the data, for a pole beyond their ends
_AROUND = 16  # samples, that are asked about a pole of a model
_LOCAL = 9  # samples, to which a pole is fitted where no model is known
_VISIBLE = 60  # variances of the noise, that the flanks must add up to without the two nearest samples
_SURE = 3  # standard errors: a decay above so many of its own gives a peak that is known to about a third
_STANDS_OUT = 10  # standard deviations, by which a sample must differ from its neighbours to be looked at
_MOST_SPIKES = 20


class _Evidence(NamedTuple):
    """The samples near a pole, with one column for each channel."""

    points: Array
    residue: Array
    residual: Array  # what the model with this pole leaves
    others: Array  # the model's other poles nearby

    def least_decay(self, pole: complex) -> float:
        """How far from the axis the pole must stay for its peak to be known; inf if it does not show."""
        lag, offsets = 1 / (self.points - pole), self.points - self.points.mean()
        background = np.column_stack([offsets**0, offsets, 1 / (self.points[:, None] - self.others)])
        freedom = len(self.points) - background.shape[1] - len(self.others) - 2
        if freedom < 2:
            return np.inf
        variances = (abs(self.residual) ** 2).sum(axis=0) / freedom
        strength = np.sum(
            abs(self.residue) ** 2 / (variances + 1e-28 * abs(self.residue * lag[0]) ** 2 + 1e-300)
        )
        flanks = np.argsort(abs(lag))[:-2]
        if strength * _unexplained(lag[flanks], background[flanks]) < _VISIBLE:
            return np.inf
        # r/(s − p) has the derivative r/(s − p)² by p, and half of the noise moves p along the axis.
        information = 2 * strength * _unexplained(lag**2, np.column_stack([background, lag]))
        return float(_SURE / np.sqrt(information + 1e-300))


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
        table = cls(
            target,
            np.insert(omega, between, omega[:-1] + steps / 2),
            _BLUNT * np.insert(beside, between, steps),
        )
        response = target.dynamic(omega).reshape(len(omega), -1)
        for place, channel in _spikes(target, response):
            near = _nearest(place, _LOCAL, len(omega))
            table = table._lowered(*_local_fit(axis_points(omega[near], target.dt), response[near], channel))
        return table

    def at(self, omega: Array) -> Array:
        """It never asks for a damping ratio above `_BLUNT`, so that real poles are free."""
        beyond = np.maximum(self.omega[0] - omega, omega - self.omega[-1])
        least = np.maximum(np.interp(omega, self.omega, self.decay), _BEYOND * beyond)
        return np.minimum(least, _BLUNT * omega)

    def lowered_for(self, model: StateSpace) -> "LeastDecay":
        """With room for the model's sharp poles that the samples show; this table, if there are none."""
        factors, table, nodes = factors_of(model), self, self.target.nodes[0]
        frequencies = pole_frequencies(factors.poles, model.dt)
        sharp = (factors.poles.imag > 0) & (abs(decay_rates(factors.poles, model.dt)) < self.at(frequencies))
        for k in np.flatnonzero(sharp & factors.modal):
            omega = nodes[_nearest(nodes.searchsorted(frequencies[k]), _AROUND, len(nodes))]
            points, others = axis_points(omega, model.dt), np.delete(factors.poles, k)
            residual = (self.target.dynamic(omega) - response_at(model, omega)).reshape(len(omega), -1)
            reach = 4 * np.sort(abs(points - factors.poles[k]))[1]  # such a pole could cancel its flanks
            nearby = others[abs(others - factors.poles[k]) < reach]
            residue = np.outer(factors.C[:, k], factors.B[k]).ravel()
            table = table._lowered(factors.poles[k], _Evidence(points, residue, residual, nearby))
        return table

    def _lowered(self, pole: complex, evidence: _Evidence) -> "LeastDecay":
        dt = self.target.dt
        omega, least = pole_frequencies(np.array(pole), dt), evidence.least_decay(pole) / (dt or 1)
        place = self.omega.searchsorted(omega)
        near = slice(max(place - 2, 0), place + 2)  # about one step of the samples on either side
        if not least < 0.9 * self.decay[near].max():
            return self
        decay = self.decay.copy()
        decay[near] = np.minimum(decay[near], least)
        return replace(self, decay=decay, shown=(*self.shown, pole))


def pole_frequencies(poles: Array, dt: float | None) -> Array:
    """In rad/s; 0 for a real pole."""
    return abs(poles.imag) if dt is None else np.where(poles.imag == 0, 0, abs(np.angle(poles)) / dt)


def _nearest(place: int, count: int, length: int) -> slice:
    first = max(min(place - count // 2, length - count), 0)
    return slice(first, first + count)


def _spikes(target: DataTarget, response: Array) -> list[tuple[int, int]]:
    """The samples that stand out from their neighbours as no broad peak does, and in which channel."""
    data = target.source
    if len(response) < _LOCAL:
        return []
    noise = scatter(data)[data.omega.searchsorted(target.nodes[0])].reshape(response.shape)
    bend = abs(np.diff(response, 2, axis=0))
    swing = abs(response[2:] - response[:-2]) + 1e-300
    height = np.where(bend > swing / 2, bend / (noise[1:-1] + 1e-9 * swing), 0)
    tallest = np.pad(height.max(axis=1), 1)
    summits = np.flatnonzero(
        (tallest[1:-1] >= tallest[:-2]) & (tallest[1:-1] > np.maximum(tallest[2:], _STANDS_OUT))
    )
    summits = summits[np.argsort(-tallest[summits + 1])[:_MOST_SPIKES]]
    return [(k + 1, int(height[k].argmax())) for k in summits.tolist()]


def _local_fit(points: Array, response: Array, channel: int) -> tuple[complex, _Evidence]:
    """One pole beside a straight line. If H is that, then (s − p)·H is a parabola, which is linear in p."""
    centre, width = points.mean(), abs(points[-1] - points[0])
    s, values = (points - centre) / width, response[:, channel] / abs(response[:, channel]).max()
    pole = np.linalg.lstsq(np.column_stack([values, s**0, s, s**2]), s * values)[0][0] + 1e-12
    columns = np.column_stack([1 / (s - pole), s**0, s])
    coefficients = np.linalg.lstsq(columns, response)[0]
    residual = response - columns @ coefficients
    return centre + width * pole, _Evidence(points, width * coefficients[0], residual, np.zeros(0))


def _unexplained(values: Array, columns: Array) -> float:
    """The squared length of the part of the values that no combination of the columns gives."""
    columns = columns / np.linalg.norm(columns, axis=0)
    return float(np.linalg.norm(values - columns @ np.linalg.lstsq(columns, values)[0]) ** 2)

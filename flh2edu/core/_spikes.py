"""Is a spike in a measurement a resonance, or a disturbance such as mains hum?

A resonance shows in many samples, since its flanks fall only as one over the distance from its pole. A
disturbance shows in one sample, or in two or three if a window has spread it.
"""

from typing import NamedTuple

import numpy as np

from .._numerics import Array, axis_points, dynamic_response, factors_of, remembered
from ._data import FrequencyData
from ._model import StateSpace
from ._noise import noise_of, running_median, scatter

_AROUND = 16  # samples, that are asked about a pole of a model
_LOCAL = 9  # samples, to which a pole is fitted where no model is known
_VISIBLE = 60  # variances of the noise, that the flanks must add up to without the two nearest samples
_SURE = 3  # standard errors: a decay above so many of its own gives a peak that is known to about a third
_STANDS_OUT = 10  # standard deviations, by which a spike differs from its neighbours
_MOST_SPIKES = 20  # that are examined for a pole
_GROSS = 0.5  # of the gain: a smaller disturbance does little harm
_SMOOTH = 0.1  # of the gain: how near to a parabola the samples around a disturbance lie
_WIDEST = 3  # samples of one disturbance
_MOST_OUTLIERS = 200  # that are examined in each channel


class Evidence(NamedTuple):
    """The samples near a pole, with one column for each channel."""

    pole: complex
    points: Array
    residue: Array
    residual: Array  # what the model with this pole leaves
    others: Array  # the model's other poles nearby

    def least_distance(self) -> float:
        """How far from the axis the pole must be for its peak to be known; inf if it does not show."""
        lag, offsets = 1 / (self.points - self.pole), self.points - self.points.mean()
        background = np.column_stack([offsets**0, offsets, 1 / (self.points[:, None] - self.others)])
        freedom = len(self.points) - background.shape[1] - len(self.others) - 2
        if freedom < 2:
            return np.inf
        rounding = 1e-28 * abs(self.residue * lag[0]) ** 2 + 1e-300
        variances = (abs(self.residual) ** 2).sum(axis=0) / freedom + rounding
        strength = np.sum(abs(self.residue) ** 2 / variances)
        flanks = np.argsort(abs(lag))[:-2]
        if strength * _unexplained(lag[flanks], background[flanks]) < _VISIBLE:
            return np.inf
        # r/(s − p) has the derivative r/(s − p)² by p, and half of the noise moves p along the axis.
        information = 2 * strength * _unexplained(lag**2, np.column_stack([background, lag]))
        return float(_SURE / np.sqrt(information + 1e-300))


def pole_frequencies(poles: Array, dt: float | None) -> Array:
    """In rad/s; 0 for a real pole."""
    return abs(poles.imag) if dt is None else np.where(poles.imag == 0, 0, abs(np.angle(poles)) / dt)


def evidence_for(data: FrequencyData, model: StateSpace, chosen: Array) -> list[Evidence]:
    """What the data say of the chosen ones among the `poles` of the model's factors."""
    factors, found = factors_of(model), []
    for k in np.flatnonzero(chosen & factors.modal):
        pole, others = factors.poles[k], np.delete(factors.poles, k)
        near = _nearest(data, int(data.omega.searchsorted(pole_frequencies(pole, data.dt))), _AROUND)
        points = axis_points(data.omega[near], data.dt)
        residual = data.response[near] - dynamic_response(model, points) - model.D
        reach = 4 * np.sort(abs(points - pole))[1]  # such a pole could cancel its flanks
        residue = np.outer(factors.C[:, k], factors.B[k]).ravel()
        nearby = others[abs(others - pole) < reach]
        found.append(Evidence(pole, points, residue, residual.reshape(len(points), -1), nearby))
    return found


@remembered(1)
def sharp_poles(data: FrequencyData) -> list[Evidence]:
    """A pole for each sample that stands out from its two neighbours as no broad peak does."""
    H = data.response.reshape(len(data.omega), -1)
    if len(H) < _LOCAL:
        return []
    bend, swing = abs(np.diff(H, 2, axis=0)), abs(H[2:] - H[:-2]) + 1e-300
    noise = scatter(data).reshape(H.shape)[1:-1] + 1e-9 * swing
    height = np.pad(np.where(bend > swing / 2, bend / noise, 0), ((1, 1), (0, 0)))
    tallest = height.max(axis=1)
    middle = tallest[1:-1]
    spikes = 1 + np.flatnonzero((middle >= tallest[:-2]) & (middle > np.maximum(tallest[2:], _STANDS_OUT)))
    spikes = spikes[np.argsort(-tallest[spikes])[:_MOST_SPIKES]]
    return [_local_fit(data, place, int(height[place].argmax())) for place in spikes.tolist()]


@remembered(1)
def outliers(data: FrequencyData) -> Array:
    """How far each grossly disturbed sample lies from the smooth curve around it; 0 for all others."""
    H = data.response.reshape(len(data.omega), -1)
    distances, noise = np.zeros(H.shape), scatter(data).reshape(H.shape)
    typical = running_median(H.real, _LOCAL) + 1j * running_median(H.imag, _LOCAL)
    suspect = abs(H - typical) > np.maximum(_GROSS * abs(typical), _STANDS_OUT * noise)
    for channel in np.flatnonzero(suspect.any(axis=0)).tolist():
        runs = np.flatnonzero(np.diff(suspect[:, channel], prepend=False, append=False)).reshape(-1, 2)
        for first, end in runs[:_MOST_OUTLIERS].tolist():
            if end - first <= _WIDEST and first >= _LOCAL // 2 and end <= len(H) - _LOCAL // 2:
                distances[first:end, channel] = _disturbance(data, first, end, channel)
    return distances.reshape(data.response.shape)


def uncertainty(data: FrequencyData) -> Array:
    """How far each sample may be from the true response: by its noise, or by more if it is an outlier."""
    return np.maximum(noise_of(data), outliers(data))


def _disturbance(data: FrequencyData, first: int, end: int, channel: int) -> Array | float:
    """The distances of these samples from a parabola through their neighbours, if no pole explains them."""
    H, side = data.response.reshape(len(data.omega), -1)[:, channel], np.arange(_LOCAL // 2)
    around = np.concatenate([first - 1 - side, end + side])
    x = (data.omega - data.omega[first]) / np.ptp(data.omega[around])
    parabola = np.polyfit(x[around], H[around], 2)
    misses = np.sqrt(np.mean(abs(H[around] - np.polyval(parabola, x[around])) ** 2))
    distances = abs(H[first:end] - np.polyval(parabola, x[first:end]))
    if misses > min(_SMOOTH * abs(parabola[-1]), distances.max() / _STANDS_OUT):
        return 0.0
    shows = _local_fit(data, first + int(distances.argmax()), channel).least_distance() < np.inf
    return 0.0 if shows else distances


def _nearest(data: FrequencyData, place: int, count: int) -> slice:
    first = max(min(place - count // 2, len(data.omega) - count), 0)
    return slice(first, first + count)


def _local_fit(data: FrequencyData, place: int, channel: int) -> Evidence:
    """One pole beside a straight line. If H is that, then (s − p)·H is a parabola, which is linear in p."""
    near = _nearest(data, place, _LOCAL)
    points, H = axis_points(data.omega[near], data.dt), data.response[near].reshape(_LOCAL, -1)
    centre, width = points.mean(), abs(points[-1] - points[0])
    s, values = (points - centre) / width, H[:, channel] / abs(H[:, channel]).max()
    pole = np.linalg.lstsq(np.column_stack([values, s**0, s, s**2]), s * values)[0][0] + 1e-12
    columns = np.column_stack([1 / (s - pole), s**0, s])
    coefficients = np.linalg.lstsq(columns, H)[0]
    residual = H - columns @ coefficients
    return Evidence(centre + width * pole, points, width * coefficients[0], residual, np.zeros(0))


def _unexplained(values: Array, columns: Array) -> float:
    """The squared length of the part of the values that no combination of the columns gives."""
    columns = columns / np.linalg.norm(columns, axis=0)
    return float(np.linalg.norm(values - columns @ np.linalg.lstsq(columns, values)[0]) ** 2)

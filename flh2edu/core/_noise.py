"""What a measurement's own samples show about its noise, its spikes and its passivity.

A spike is either a resonance or a disturbance such as mains hum. A resonance shows in many samples, since
its flanks fall only as one over the distance from its pole. A disturbance shows in one sample, or in two or
three if a window has spread it.
"""

from typing import NamedTuple, Protocol

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._numerics import Array, System, axis_points, dynamic_response, factors_of, largest_gain, remembered

# The noise
_WINDOW = 21  # the number of neighbouring points over which the noise is taken to be the same
_GAIN_POINTS = 5  # the median over this many hides a lone sample that is near 0
_STENCIL = 7  # points in a divided difference; it is nearly 0 for any curve that they resolve
_MEDIAN_OF_NOISE = np.sqrt(np.log(2))  # the median size of a complex normal variable with deviation 1
_BEND_VARIANCE = 1.5  # H₁ − (H₀ + H₂)/2 has 1 + 1/4 + 1/4 times the variance of one sample
_BEND_ALLOWANCE = 1.5  # `_bend` is the cruder estimate, so `scatter` uses it only if it is clearly lower
_SURE = 3  # standard deviations, beyond which a difference is not chance
_ROUNDED_DIGITS = 1e-3  # what a file's few digits, or a simulator's tolerance, may add to a gain of 1

# Spikes
_AROUND = 16  # the number of samples around a model's pole that are searched for evidence of it
_LOCAL = 9  # the number of samples to which a pole is fitted where no model is known
_CANCELLING = 4  # other poles within this multiple of the second nearest sample's distance may cancel a pole
_VISIBLE = 60  # a visible pole's flanks, without the two nearest samples, add up to this many noise variances
_STANDS_OUT = 10  # a spike differs from its neighbours by at least this many standard deviations
_MOST_SPIKES = 20  # only the tallest are examined for a pole, to bound the time
_GROSS = 0.5  # an outlier is off by more than this fraction of the gain; less does little harm
_SMOOTH = 0.1  # an outlier's neighbours must lie within this fraction of the gain from a parabola
_WIDEST = 3  # the most samples that one disturbance may cover
_MOST_OUTLIERS = 200  # only this many are examined in each channel, to bound the time
_TINY = 1e-300  # keeps a divisor from being 0


class SampledResponse(Protocol):
    """What this module reads of a `FrequencyData`."""

    omega: Array
    response: Array
    noise: Array | None
    dt: float | None


def running_median(values: Array, points: int) -> Array:
    """For each channel, the median over this odd number of neighbouring frequencies."""
    half = points // 2
    channels = np.pad(values.reshape(len(values), -1).T, ((0, 0), (half, half)), "edge")
    medians = [np.sort(sliding_window_view(channel, points))[:, half].copy() for channel in channels]
    return np.transpose(medians).reshape(values.shape)


def local_gain(response: Array) -> Array:
    """The gain of each channel at each frequency, as a median over the neighbouring samples."""
    return running_median(abs(response), _GAIN_POINTS)


def noise_of(data: SampledResponse) -> Array:
    """The standard deviation of each sample: as it was given, or else its `scatter`."""
    return _unless_given(data, scatter(data))


def uncertainty(data: SampledResponse) -> Array:
    """How far each sample may be from the true response: by its noise, or by more if it is an outlier."""
    return np.maximum(noise_of(data), outliers(data))


def roughness(data: SampledResponse) -> Array:
    """The given noise, or else how far the samples lie from the mean of their two neighbours.

    That distance includes the curvature of the response, so parts with too few samples count as noisy.
    """
    return _unless_given(data, _bend(data))


def _unless_given(data: SampledResponse, estimate: Array) -> Array:
    if data.noise is None:
        return estimate
    return np.where(np.isnan(data.noise), estimate, data.noise)


@remembered(1)
def _bend(data: SampledResponse) -> Array:
    H = data.response
    if len(H) < 3:
        return np.zeros(H.shape)
    distance = abs(H[1:-1] - (H[:-2] + H[2:]) / 2) / np.sqrt(_BEND_VARIANCE)
    distance = np.pad(distance, ((1, 1), (0, 0), (0, 0)), "edge")
    return running_median(distance, _WINDOW)


@remembered(1)
def scatter(data: SampledResponse) -> Array:
    """The samples' standard deviation about a smooth curve. Unlike `roughness`, it ignores curvature."""
    H = data.response
    positive = data.omega > 0
    if np.count_nonzero(positive) < _STENCIL:
        return np.zeros(H.shape)

    # The divided difference over x = log ω is Σⱼ Hⱼ / Πₖ (xⱼ − xₖ), with k ≠ j. Its weights are scaled to
    # length 1, so that it has the same standard deviation as one sample.
    x = sliding_window_view(np.log(data.omega[positive]), _STENCIL)
    distances = (x[:, :, None] - x[:, None, :]) / (np.ptp(x, axis=1)[:, None, None] + _TINY)
    weights = 1 / np.where(distances == 0, 1, distances).prod(axis=2)
    weights /= np.linalg.norm(weights, axis=1, keepdims=True)
    stencils = sliding_window_view(H[positive], _STENCIL, axis=0)
    differences = abs(np.einsum("kj,koij->koi", weights, stencils))

    after = _STENCIL // 2
    before = len(H) - len(differences) - after
    differences = np.pad(differences, ((before, after), (0, 0), (0, 0)), "median", stat_length=_STENCIL)
    # If peaks are less than a stencil apart, they inflate every difference. `_bend` uses only three points,
    # so it can still see the noise between them.
    typical = np.minimum(running_median(differences, _WINDOW), _BEND_ALLOWANCE * _bend(data))
    return typical / _MEDIAN_OF_NOISE


@remembered(1)
def is_passive(data: SampledResponse) -> bool:
    """Whether the gain is at most 1 at every sample, to within the noise."""
    noise = np.linalg.norm(noise_of(data), axis=(1, 2))
    excess = largest_gain(data.response) - 1 - _SURE * noise - _ROUNDED_DIGITS
    return bool(running_median(excess, 3).max() <= 0)  # a lone outlier is noise too


class Evidence(NamedTuple):
    """What the samples near a pole say about it. Each channel is one column."""

    pole: complex
    points: Array  # the samples' places in the complex plane
    residue: Array
    residual: Array  # the samples minus the response of the model that has this pole
    others: Array  # the model's other poles nearby

    def least_distance(self) -> float:
        """The least distance from the axis at which the samples determine the height of this pole's peak.

        It is three standard errors of the pole's position. At that distance, the height is known to about a
        third. The result is inf if the samples do not show the pole at all.
        """
        lag = 1 / (self.points - self.pole)
        offsets = self.points - self.points.mean()
        # A straight line and the other poles could explain the samples too.
        background = np.column_stack([offsets**0, offsets, 1 / (self.points[:, None] - self.others)])
        freedom = len(self.points) - background.shape[1] - len(self.others) - 2
        if freedom < 2:
            return np.inf
        rounding = 1e-28 * abs(self.residue * lag[0]) ** 2 + _TINY  # a relative error of 1e-14, squared
        variances = (abs(self.residual) ** 2).sum(axis=0) / freedom + rounding
        strength = np.sum(abs(self.residue) ** 2 / variances)
        flanks = np.argsort(abs(lag))[:-2]
        if strength * _unexplained(lag[flanks], background[flanks]) < _VISIBLE:
            return np.inf
        # The Fisher information on p. The derivative of r/(s − p) by p is r/(s − p)². The factor 2 is there
        # because each of p's two coordinates gets only half of the noise's variance.
        information = 2 * strength * _unexplained(lag**2, np.column_stack([background, lag]))
        return float(_SURE / np.sqrt(information + _TINY))


def _unexplained(values: Array, columns: Array) -> float:
    """The squared length of the part of the values that no combination of the columns gives."""
    columns = columns / np.linalg.norm(columns, axis=0)
    return float(np.linalg.norm(values - columns @ _least_squares(columns, values)) ** 2)


def _least_squares(columns: Array, values: Array) -> Array:
    solution, *_ = np.linalg.lstsq(columns, values)
    return solution


def pole_frequencies(poles: Array, dt: float | None) -> Array:
    """The frequency in rad/s at which each pole oscillates; 0 for a real pole."""
    if dt is None:
        return abs(poles.imag)
    return np.where(poles.imag == 0, 0, abs(np.angle(poles)) / dt)


def evidence_for(data: SampledResponse, model: System, chosen: Array) -> list[Evidence]:
    """The evidence for some poles of a model. `chosen` is a mask for `factors_of(model).poles`."""
    factors = factors_of(model)
    found = []
    for k in np.flatnonzero(chosen & factors.modal):
        pole = factors.poles[k]
        place = int(data.omega.searchsorted(pole_frequencies(pole, data.dt)))
        near = _samples_around(data, place, _AROUND)
        points = axis_points(data.omega[near], data.dt)
        residual = data.response[near] - dynamic_response(model, points) - model.D
        residue = np.outer(factors.C[:, k], factors.B[k]).ravel()
        others = np.delete(factors.poles, k)
        reach = _CANCELLING * np.sort(abs(points - pole))[1]
        nearby = others[abs(others - pole) < reach]
        found.append(Evidence(pole, points, residue, residual.reshape(len(points), -1), nearby))
    return found


@remembered(1)
def sharp_poles(data: SampledResponse) -> list[Evidence]:
    """Fit a pole to each spike: a sample that differs from its neighbours more than a broad peak would."""
    H = data.response.reshape(len(data.omega), -1)
    if len(H) < _LOCAL:
        return []
    bend = abs(np.diff(H, 2, axis=0))
    swing = abs(H[2:] - H[:-2]) + _TINY
    noise = scatter(data).reshape(H.shape)[1:-1] + 1e-9 * swing  # exact data have no noise to divide by
    # On a curve that the samples resolve, the second difference is far smaller than the first.
    height = np.pad(np.where(bend > swing / 2, bend / noise, 0), ((1, 1), (0, 0)))
    tallest = height.max(axis=1)
    middle = tallest[1:-1]
    spikes = 1 + np.flatnonzero((middle >= tallest[:-2]) & (middle > np.maximum(tallest[2:], _STANDS_OUT)))
    spikes = spikes[np.argsort(-tallest[spikes])[:_MOST_SPIKES]]
    return [_local_fit(data, place, channel=int(height[place].argmax())) for place in spikes.tolist()]


@remembered(1)
def outliers(data: SampledResponse) -> Array:
    """How far each grossly disturbed sample lies from the smooth curve around it; 0 for all other samples."""
    H = data.response.reshape(len(data.omega), -1)
    noise = scatter(data).reshape(H.shape)
    typical = running_median(H.real, _LOCAL) + 1j * running_median(H.imag, _LOCAL)
    suspect = abs(H - typical) > np.maximum(_GROSS * abs(typical), _STANDS_OUT * noise)
    distances = np.zeros(H.shape)
    for channel in np.flatnonzero(suspect.any(axis=0)).tolist():
        runs = np.flatnonzero(np.diff(suspect[:, channel], prepend=False, append=False)).reshape(-1, 2)
        for first, end in runs[:_MOST_OUTLIERS].tolist():
            has_neighbours = first >= _LOCAL // 2 and end <= len(H) - _LOCAL // 2
            if end - first <= _WIDEST and has_neighbours:
                distances[first:end, channel] = _disturbance(data, first, end, channel)
    return distances.reshape(data.response.shape)


def _disturbance(data: SampledResponse, first: int, end: int, channel: int) -> Array | float:
    """The distances of samples first:end from a parabola through their neighbours; 0 unless outliers."""
    H = data.response.reshape(len(data.omega), -1)[:, channel]
    side = np.arange(_LOCAL // 2)
    around = np.concatenate([first - 1 - side, end + side])
    x = (data.omega - data.omega[first]) / np.ptp(data.omega[around])
    parabola = np.polyfit(x[around], H[around], 2)
    neighbours_miss = np.sqrt(np.mean(abs(H[around] - np.polyval(parabola, x[around])) ** 2))
    distances = abs(H[first:end] - np.polyval(parabola, x[first:end]))
    if neighbours_miss > min(_SMOOTH * abs(parabola[-1]), distances.max() / _STANDS_OUT):
        return 0.0
    evidence = _local_fit(data, first + int(distances.argmax()), channel)
    is_resonance = evidence.least_distance() < np.inf
    return 0.0 if is_resonance else distances


def _samples_around(data: SampledResponse, place: int, count: int) -> slice:
    first = max(min(place - count // 2, len(data.omega) - count), 0)
    return slice(first, first + count)


def _local_fit(data: SampledResponse, place: int, channel: int) -> Evidence:
    """Fit one pole and a straight line to the samples around index `place`. The pole comes from `channel`."""
    near = _samples_around(data, place, _LOCAL)
    points = axis_points(data.omega[near], data.dt)
    H = data.response[near].reshape(_LOCAL, -1)
    centre = points.mean()
    width = abs(points[-1] - points[0])
    s = (points - centre) / width

    # If H = r/(s − p) + a line, then s·H = p·H + a parabola, which is linear in p.
    values = H[:, channel] / abs(H[:, channel]).max()
    pole, *_ = _least_squares(np.column_stack([values, s**0, s, s**2]), s * values)
    pole += 1e-12  # so that it lies on no sample

    columns = np.column_stack([1 / (s - pole), s**0, s])
    coefficients = _least_squares(columns, H)
    residual = H - columns @ coefficients
    return Evidence(centre + width * pole, points, width * coefficients[0], residual, np.zeros(0))

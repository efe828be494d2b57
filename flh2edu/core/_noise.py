"""How noisy a measurement is, judged from its own samples. Each result has the response's shape."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._numerics import Array, largest_gain, remembered
from ._data import FrequencyData

_WINDOW = 21  # points, over which the noise is taken to be the same
_GAIN_POINTS = 5  # the median over them hides a lone sample that is near 0
_STENCIL = 7  # points, whose highest difference is nearly 0 for any curve that they resolve
_MEDIAN_OF_NOISE = np.sqrt(np.log(2))  # of the size of a complex normal variable with deviation 1
_SURELY_MORE = 3  # standard deviations
_ROUNDED_DIGITS = 1e-3  # what a file's few digits, or a simulator's tolerance, may add to a gain of 1


def running_median(values: Array, points: int) -> Array:
    """For each channel, the median over this odd number of neighbouring frequencies."""
    half = points // 2
    channels = np.pad(values.reshape(len(values), -1).T, ((0, 0), (half, half)), "edge")
    medians = [np.sort(sliding_window_view(channel, points))[:, half].copy() for channel in channels]
    return np.transpose(medians).reshape(values.shape)


def local_gain(response: Array) -> Array:
    """The gain of each channel, as a sample's neighbours show it."""
    return running_median(abs(response), _GAIN_POINTS)


def roughness(data: FrequencyData) -> Array:
    """The given noise, or else how far the samples lie from the mean of their two neighbours.

    That includes the bend of a curve that the samples resolve poorly, so such parts count as noisy.
    """
    return _unless_given(data, _bend(data))


@remembered(1)
def _bend(data: FrequencyData) -> Array:
    H = data.response
    if len(H) < 3:
        return np.zeros(H.shape)
    distance = abs(H[1:-1] - (H[:-2] + H[2:]) / 2) / np.sqrt(1.5)
    distance = np.pad(distance, ((1, 1), (0, 0), (0, 0)), "edge")
    return running_median(distance, _WINDOW)


@remembered(1)
def scatter(data: FrequencyData) -> Array:
    """The samples' standard deviation about a smooth curve. Unlike `roughness`, it is 0 for exact data."""
    H, positive = data.response, data.omega > 0
    if np.count_nonzero(positive) < _STENCIL:
        return np.zeros(H.shape)
    # The divided difference over log ω is Σ Hⱼ / Π (xⱼ − xₖ). Weights of length 1 keep the noise's size.
    x = sliding_window_view(np.log(data.omega[positive]), _STENCIL)
    distances = (x[:, :, None] - x[:, None, :]) / (np.ptp(x, axis=1)[:, None, None] + 1e-300)
    weights = 1 / np.where(distances == 0, 1, distances).prod(axis=2)
    weights /= np.linalg.norm(weights, axis=1, keepdims=True)
    differences = abs(np.einsum("kj,koij->koi", weights, sliding_window_view(H[positive], _STENCIL, axis=0)))
    after = _STENCIL // 2
    before = len(H) - len(differences) - after
    differences = np.pad(differences, ((before, after), (0, 0), (0, 0)), "median", stat_length=_STENCIL)
    # Peaks that lie closer than the stencil is long spoil all of these differences, but not all bends.
    return np.minimum(running_median(differences, _WINDOW), 1.5 * _bend(data)) / _MEDIAN_OF_NOISE


def noise_of(data: FrequencyData) -> Array:
    """The standard deviation of each sample: as it was given, or else as it is estimated."""
    return _unless_given(data, scatter(data))


@remembered(1)
def is_passive(data: FrequencyData) -> bool:
    """Whether the gain is at most 1 at every sample, to within the noise."""
    noise = np.linalg.norm(noise_of(data), axis=(1, 2))
    excess = largest_gain(data.response) - 1 - _SURELY_MORE * noise - _ROUNDED_DIGITS
    return bool(running_median(excess, 3).max() <= 0)  # a lone outlier is noise too


def _unless_given(data: FrequencyData, estimate: Array) -> Array:
    return estimate if data.noise is None else np.where(np.isnan(data.noise), estimate, data.noise)

"""Fewer samples with about the same cost, for a search to work on. A narrow peak keeps all of its own."""

from dataclasses import replace

import numpy as np

from ..._numerics import Array
from ...core import DataTarget, scatter
from ._samples import Samples

_FIRST_GROUPS = 0.25  # of all; they have equally many samples, whatever the response does
_SIMILAR = 0.1  # of the largest variation; halving a group of a smooth curve leaves an eighth in each half
_MOSTLY_NOISE = 30  # a group that varies by less than this many variances of the noise is averaged


def thinned(samples: Samples, most: int) -> Samples:
    """About so many groups of neighbouring samples, each of which becomes one; or these, if they are few."""
    target = samples.target
    if not isinstance(target, DataTarget) or len(samples.omega) <= 1.3 * most:
        return samples
    weights = samples.squared_weights + 1e-300
    starts = _groups(samples, weights, most)
    sums = np.add.reduceat(weights, starts)
    means = np.add.reduceat(weights * samples.response, starts) / sums
    total = weights.sum(axis=(1, 2))
    centres = np.add.reduceat(total * samples.omega, starts) / np.add.reduceat(total, starts)

    # A mean removes noise, but cuts the corners of a clean curve. There the middle sample is better.
    noise = scatter(target.source)[target.source.omega.searchsorted(samples.omega)]
    expected = np.add.reduceat((weights * noise**2).sum(axis=(1, 2)), starts)
    noisy = _variation(samples.response, weights, starts) < _MOSTLY_NOISE * expected
    last = np.append(starts[1:], len(samples.omega)) - 1
    middle = (starts + last) // 2
    omega = np.where(noisy, centres.clip(samples.omega[starts], samples.omega[last]), samples.omega[middle])
    response = np.where(noisy[:, None, None], means, samples.response[middle])
    return replace(samples, omega=omega, response=response).with_weights(sums)


def _groups(samples: Samples, weights: Array, most: int) -> Array:
    """The first row of each group. Those in which the response varies most are halved, again and again."""
    count, first = len(samples.omega), int(samples.match_dc)
    intervals = first + samples.omega[first:].searchsorted([low for low, _ in samples.target.band])
    even = np.linspace(0, count, int(_FIRST_GROUPS * most), endpoint=False).astype(int)
    starts = np.union1d(even, intervals)
    while len(starts) < most:
        lengths = np.diff(starts, append=count)
        variation = np.where(lengths > 1, _variation(samples.response, weights, starts), -1)
        splits = min(np.count_nonzero(variation >= _SIMILAR * variation.max()), most - len(starts))
        worst = np.argsort(-variation)[:splits]
        starts = np.union1d(starts, starts[worst] + lengths[worst] // 2)
    return starts


def _variation(response: Array, weights: Array, starts: Array) -> Array:
    """For each group, the cost of its samples' distances from their mean."""
    means = np.add.reduceat(weights * response, starts) / np.add.reduceat(weights, starts)
    distances = response - np.repeat(means, np.diff(starts, append=len(response)), axis=0)
    return np.add.reduceat((weights * abs(distances) ** 2).sum(axis=(1, 2)), starts)

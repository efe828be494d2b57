"""Faint rows that hold a fit in place around the ends of a measurement.

A measurement seldom ends as a rational function does. Spare poles would fit its last points with a vast gain
beyond them, and with swings between them. The rows are priced by the fit's cost, so exact data feel none.
"""

from dataclasses import replace

import numpy as np

from ..._numerics import Array
from ...core import largest_gain
from .._caveats import TAME_RATIO
from ._samples import Samples

_BEYOND = np.array([1.2, 1.5, 2, 3, 10, 30, 300, 1e5])  # ratios of a row's frequency to the last sample's
_STEEPEST = 3  # times the rise of a mass's gain: more than this beyond the data is suspect
_AT_REST = 10  # times a sample at the frequency 0, which is often far off
_BEYOND_SHARE = 0.01  # of the cost; what such a row adds if the gain there is just suspect
_END_STEPS = 3  # further in, the samples on both sides hold a fit in place
_BETWEEN_SHARE = 4  # times the cost; what a row between two samples adds, if it is missed by their size
_GAP = 10  # times the shortest of those steps


_NewRows = tuple[Array, Array, Array]  # their frequencies, response and squared weights


def guarded(samples: Samples, whole: Samples, cost: float) -> Samples:
    """The samples, with rows around the ends of the `whole` ones, for a fit that has about this cost."""
    rows = np.flatnonzero(whole.on_band & (whole.omega > 0))
    ends = rows[: _END_STEPS + 1], rows[: -_END_STEPS - 2 : -1]
    parts = [_between(whole, end, cost) for end in ends]
    if not whole.vouched:  # kept poles may have any gain there, and others may have to cancel it
        parts += [_beyond(whole, ends[0], 1 / _BEYOND, cost), _beyond(whole, ends[1], _BEYOND, cost)]
    own = samples.omega, samples.response, samples.squared_weights
    omega, response, weights = (np.concatenate(column) for column in zip(own, *parts, strict=True))
    longer = replace(samples, omega=omega, response=response, least_decay=whole.least_decay)
    return longer.with_weights(weights)


def _beyond(samples: Samples, end: Array, ratios: Array, cost: float) -> _NewRows:
    """Rows that ask for no gain, at these multiples of the last frequency."""
    target = samples.target
    ratios = ratios[ratios * samples.omega[end[0]] * (target.dt or 0) < np.pi]
    rise = _STEEPEST * np.maximum(ratios, 1 / ratios) ** 2
    last = largest_gain(samples.response[end]).max()
    gain = np.minimum(rise * last, TAME_RATIO * target.overall_peak)
    if samples.omega[0] == 0:  # it says that the gain does not go on rising downwards
        at_rest = _AT_REST * max(last, largest_gain(samples.response[:1])[0])
        gain = np.where(ratios < 1, np.minimum(gain, at_rest), gain)
    weights = _BEYOND_SHARE * cost / np.where(gain > 0, gain, np.inf) ** 2
    weights = weights[:, None, None] * np.ones(samples.squared_weights.shape[1:])
    return ratios * samples.omega[end[0]], np.zeros((len(ratios), *target.D.shape)), weights


def _between(samples: Samples, end: Array, cost: float) -> _NewRows:
    """Rows that ask for the mean of two samples, halfway between them; but not where a sharp pole may lie."""
    assert samples.least_decay is not None
    omega, steps = (samples.omega[end[1:]] + samples.omega[end[:-1]]) / 2, abs(np.diff(samples.omega[end]))
    one, other = samples.response[end[1:]], samples.response[end[:-1]]
    doubt = abs(one) ** 2 + abs(other) ** 2 + 4 * abs(one - other) ** 2
    if samples.channels is None:
        doubt = doubt.sum(axis=(1, 2), keepdims=True)
    weights = np.minimum(_BETWEEN_SHARE * cost / (doubt + 1e-300), samples.squared_weights[end[1:]] / 4)
    blunt = (samples.least_decay.at(omega) > steps / 4) & (steps < _GAP * steps.min(initial=np.inf))
    return omega[blunt], ((one + other) / 2)[blunt], weights[blunt]

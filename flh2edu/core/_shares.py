"""The shares of the multiplicative criterion: how much each channel's error counts at each frequency.

    share = Δlog ω / (σ² + (0.02 g)²)

Here g is G's gain and σ the noise. So each decade and each channel counts alike, an error counts against the
gain there, and a sample whose noise is above 2% of the gain counts less.
"""

import numpy as np

from .._numerics import Array, Flh2Error, halve, lazy, nodes_and_weights, remembered
from ._data import find_gaps
from ._noise import local_gain, roughness
from ._other_targets import DataTarget
from ._spikes import outliers
from ._target import Target

_CLEAN = 0.02  # of the gain: less noise than this makes a sample count no more
_NOTCH_DEPTH = 0.01  # of the gain nearby: a notch that is deeper than this counts no more
_NEARBY = 0.05  # in log ω
_ROUNDING = 1e-13  # of the largest gain
_STEEP = 0.4  # of the gain: G may change by this much from one node to the next
_MOST_PANELS = 3000


class DataShares:
    """For samples, whose noise is given or estimated."""

    def __init__(self, target: DataTarget) -> None:
        data = target.source
        gain = local_gain(data.response)
        gain = np.maximum(gain, _for_zero_channels(gain))
        scale = np.hypot(np.maximum(roughness(data), outliers(data)), _CLEAN * gain)
        inside = data.omega.searchsorted(target.nodes[0])
        if np.isinf(scale[inside]).all():
            raise Flh2Error(f"On the band {target.band} the data are all noise. Choose another band.")
        scale = np.where(scale > 0, scale, np.inf)[inside]
        self._omega, areas = target.nodes
        self._density = (_log_steps(target) / areas)[:, None, None] * (_CLEAN / scale) ** 2

    def density(self, omega: Array) -> Array:
        """The shares of these samples, over those that they have in the H2 norm."""
        return self._density[self._omega.searchsorted(omega)]


def _log_steps(target: DataTarget) -> Array:
    """Δlog ω: the mean of the steps on both sides of a sample, without gaps. The frequency 0 has none."""
    omega, everywhere = target.nodes[0], target.source.omega
    positive = omega > 0
    places = everywhere.searchsorted(omega[positive])
    steps = np.diff(np.log(omega[positive]))
    joined = (np.diff(places) == 1) & ~find_gaps(everywhere)[places[:-1]]
    if not joined.any():
        raise Flh2Error(f"The band {target.band} holds too few of the data's points. Widen it.")
    sums, counts = np.convolve(steps * joined, [1, 1]), np.convolve(joined, [1, 1])
    widths = np.interp(omega, omega[positive][counts > 0], sums[counts > 0] / counts[counts > 0])
    return widths * positive


def _for_zero_channels(gain: Array) -> Array:
    """The gain against which the error of a channel that is zero counts; 0 for the other channels.

    That is the gain of its input, or of its output if that is less. Without a share it could be anything.
    """
    by_output, by_input = gain.max(axis=2, keepdims=True), gain.max(axis=1, keepdims=True)
    beside = np.minimum(by_output, by_input)
    beside = np.where(beside > 0, beside, gain.max(axis=(1, 2), keepdims=True))
    return beside * (gain.max(axis=0) <= _ROUNDING * beside.max(axis=0))


class ModelShares:
    """For a model or a function, which has no noise. The sum over samples becomes an integral."""

    def __init__(self, target: Target) -> None:
        self._target = target
        low, high = np.log([target.band.low, target.band.high])
        grid = np.exp(np.linspace(low, high, 5 + int(2 * (high - low) / _NEARBY)))
        grid = grid.clip(target.band.low, target.band.high)
        self._grid = np.union1d(grid[target.band.contains(grid)], target.band.intervals)
        gain = abs(target.error(self._grid))
        floor = _NOTCH_DEPTH * local_gain(gain) + _ROUNDING * gain.max(axis=0)
        self._floor = floor + _for_zero_channels(gain) + 1e-100

    def density(self, omega: Array) -> Array:
        """The shares at these frequencies, over those that they have in the H2 norm."""
        return 1 / (omega[:, None, None] * self._gain(omega, self._target.error(omega)) ** 2)

    @lazy
    def edges(self) -> Array:
        """Where panels must end, so that their nodes resolve the shares: G's zeros are peaks of those."""
        panels = self._target.panels(np.zeros(0), 3.0, 2)
        done = [panels[:0]]
        while len(panels) and len(panels) + sum(map(len, done)) < _MOST_PANELS:
            omega = np.sort(np.hstack([panels, nodes_and_weights(panels, 4, None)[0]]))
            response = self._target.error(omega.ravel())
            gain = self._gain(omega.ravel(), response).reshape(*omega.shape, -1)
            changes = abs(np.diff(response.reshape(gain.shape), axis=1))
            steep = (changes > _STEEP * np.minimum(gain[:, 1:], gain[:, :-1])).any(axis=(1, 2))
            long = steep | (panels[:, 1] > 2 * panels[:, 0])
            done.append(panels[~long])
            panels = halve(panels[long])
        return np.unique(np.vstack([*done, panels]))

    def _gain(self, omega: Array, response: Array) -> Array:
        floors = self._floor.reshape(len(self._grid), -1).T
        floor = np.transpose([np.interp(omega, self._grid, channel) for channel in floors])
        return np.hypot(abs(response), floor.reshape(response.shape))


@remembered(1)
def shares_of(target: Target) -> DataShares | ModelShares:
    return DataShares(target) if isinstance(target, DataTarget) else ModelShares(target)

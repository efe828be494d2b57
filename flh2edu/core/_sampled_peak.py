"""The peak gain of a system that is known only by samples.

The largest sample would be far too low for a rigid body or a battery, whose gain goes on rising beyond the
data, and for a resonance whose summit falls between two samples. Both count, if the samples clearly show it.
"""

import numpy as np

from .._numerics import Array, largest_gain

_BEYOND = 100  # a straight slope is followed for two decades beyond the data
_SLOPES = (0.15, 2.25)  # from that of diffusion beside a resistance to that of a mass, in decades a decade
_STRAIGHT = 0.1  # the root mean square of the relative distance from the line
_SUMMITS = 5  # the highest ones, as a lower one seldom hides the peak
_FORETOLD = 0.2  # the relative error with which a summit's neighbours must predict it


def sampled_peak(omega: Array, response: Array, dt: float | None) -> float:
    """The largest gain that the samples show, at one of their frequencies or elsewhere."""
    gain = largest_gain(response)
    peaks = [gain.max()]
    for size in (gain, largest_gain(response.imag)):  # a constant can hide a rise, but not in the second
        if omega[0] > 0:
            peaks.append(_beyond_the_end(omega[0] / omega, size))
        if dt is None:
            peaks.append(_beyond_the_end(omega / omega[-1], size))
    inner = np.arange(2, len(gain) - 2)
    summits = inner[(gain[inner] > gain[inner - 1]) & (gain[inner] >= gain[inner + 1])]
    for k in summits[np.argsort(-gain[summits])[:_SUMMITS]]:
        around = response[k - 2 : k + 3].reshape(5, -1)
        strongest = abs(around[2]).argmax()
        peaks.append(_between_samples(omega[k - 2 : k + 3], around[:, strongest]))
    return float(max(peaks))


def _beyond_the_end(nearness: Array, gain: Array) -> float:
    """Where a gain that rises straight to the end of the data leads; else 0. `nearness` is 1 at that end."""
    last = (nearness >= 0.3) & (gain > 0)
    if np.count_nonzero(last) < 3 or nearness[last].min() > 0.5:
        return 0.0
    x, y = np.log(nearness[last]), np.log(gain[last])
    slope, at_the_end = np.polyfit(x, y, 1)
    if not _SLOPES[0] <= slope <= _SLOPES[1] or np.std(y - slope * x) > _STRAIGHT:
        return 0.0
    return float(np.exp(at_the_end) * _BEYOND**slope)


def _between_samples(omega: Array, values: Array) -> float:
    """The summit of the resonance through five samples; 0 unless the outer four foretell the middle one."""
    s, values, scale = 1j * (omega - omega[2]) / np.ptp(omega), values / abs(values[2]), abs(values[2])
    outer = [0, 1, 3, 4]
    rough_pole, rough_residue, constant = _one_pole(s[outer], values[outer])
    resonant = values[2] - constant
    miss = abs(resonant * rough_pole + rough_residue)  # of residue/(0 − pole), times the pole
    if abs(resonant) < 0.5 or miss >= _FORETOLD * abs(resonant * rough_pole):
        return 0.0
    pole, residue, constant = _one_pole(s, values)
    decay = abs(pole.real) + 2 * abs(pole - rough_pole)  # as far as noise may have moved it
    return float(scale * (abs(residue) / (decay + 1e-12) - abs(constant)))


def _one_pole(s: Array, values: Array) -> tuple[complex, complex, complex]:
    """The p, r and c of c + r/(s − p), by least squares on values·s = p·values + c·s + (r − c p)."""
    columns = np.column_stack([values, s, np.ones(len(s))])
    pole, constant, rest = np.linalg.lstsq(columns, values * s)[0]
    return pole, rest + constant * pole, constant

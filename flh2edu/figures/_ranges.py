"""How far each kind of axis reaches."""

import math

import numpy as np

from ._ticks import round_up

Range = tuple[float, float]
_DEEPEST = 160  # dB below the peak: notches, and gains that are only rounding, do not stretch the axis
_MOST_DECADES = 12
_SPARE_DECADES = 0.2


def gain_range(gain: np.ndarray, measured: bool = False) -> Range:
    """Whole tens of dB around a curve. A measurement is shown to both its ends, however far it falls."""
    gain = gain[np.isfinite(gain) & (gain > -6000)]
    if not gain.size:
        return -100, 20
    top = gain.max()
    lowest = np.percentile(gain, 1)
    lowest = min(lowest, gain[0], gain[-1]) if measured else max(lowest, top - _DEEPEST)
    bottom = min(lowest, top - 20)
    return 10 * math.floor(bottom / 10 - 0.3), 10 * math.ceil(top / 10 + 0.3)


def decade_range(values: np.ndarray) -> Range:
    """Whole decades around the positive, finite values."""
    exponents = np.log10(values[np.isfinite(values) & (values > 0)])
    if not exponents.size:
        return 1e-3, 10
    top = math.floor(exponents.max() + 1 + _SPARE_DECADES)
    bottom = max(math.ceil(exponents.min() - 1 - _SPARE_DECADES), top - _MOST_DECADES)
    return 10.0**bottom, 10.0**top


def phase_range(phase: np.ndarray) -> Range:
    """Whole quarter turns around a curve, in degrees."""
    phase = phase[np.isfinite(phase)] if np.isfinite(phase).any() else np.zeros(1)
    return 90 * math.floor(phase.min() / 90 - 0.2), 90 * math.ceil(phase.max() / 90 + 0.2)


def pole_range(poles: np.ndarray, discrete: bool) -> tuple[float, float, float]:
    """The left, right and top edges of a plane that shows these poles and the border of stability."""
    if discrete:
        reach = min(round(abs(poles).max(initial=1) + 0.15, 1), 3)
        return -reach, reach, reach
    size = abs(poles).max(initial=0) or 1.0
    left = round_up(1.1 * abs(poles.real).max(initial=1e-6 * size))
    right = left if poles.real.max(initial=0) > left / 5 else left / 4
    return -left, right, round_up(1.1 * abs(poles.imag).max(initial=0) or left)

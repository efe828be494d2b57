"""An integral over a band, as a sum of thin strips."""

from typing import Any

import numpy as np

from flh2edu.core import as_band

_STRIPS = 4000  # in each interval: enough for four digits of an area
_LEAST = 200  # for each pole, however many there are
_FAR = 1e6  # a band without end stops this factor above its poles, where 1/ω² has no area left to speak of


def strips(band: Any, poles: Any) -> tuple[np.ndarray, np.ndarray]:
    """The middle frequencies and the widths of thin strips that fill a band, thinnest near the `poles`.

    The integral of a function f over the band is then the sum of ``width * f(omega)``.

    Examples
    --------
    >>> omega, width = strips((0, np.inf), [-1])
    >>> print(f"{np.sum(width / (1 + omega**2)):.4f}")  # π/2
    1.5708
    """
    poles = np.asarray(poles, dtype=complex)
    peaks = np.unique(abs(poles.real) + 1j * abs(poles.imag))
    a = np.maximum(peaks.real, np.finfo(float).eps * (abs(peaks).max() or 1))  # a peak's half-width
    b = peaks.imag  # its frequency
    count = max(_STRIPS // len(peaks), _LEAST)
    middles, widths = [], []
    for low, high in as_band(band):
        end = high if high < np.inf else _FAR * max(low, abs(peaks).max())
        # ω = b + a sinh t, for evenly spaced t, crowds on the peak and thins out with the distance from it.
        t = np.linspace(np.arcsinh((low - b) / a), np.arcsinh((end - b) / a), count)
        edges = np.unique(np.clip(b + a * np.sinh(t), low, end))
        middles.append((edges[:-1] + edges[1:]) / 2)
        widths.append(np.diff(edges))
    return np.concatenate(middles), np.concatenate(widths)

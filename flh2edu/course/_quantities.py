"""The numbers that steps report: how errors and integrals are computed, and how they are written."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from flh2edu.core import StateSpace, as_band, h2_norm
from flh2edu.methods import Reduction
from flh2edu.widgets import number

UNSTABLE = '<b class="flh2-alarm">unstable</b>'  # HTML that stands in place of an unstable model's figure

_MOST_DIGITS = 8  # that a percentage gets in order to differ from its target

_STRIPS_PER_INTERVAL = 4000  # enough for four digits of an area
_LEAST_STRIPS_PER_PEAK = 200  # however many peaks share the interval
# A band without end is cut off at this factor above the poles, where 1/ω² has no area left to speak of.
_CUTOFF_FACTOR = 1e6


def percent(fraction: float, digits: int = 3, target: float | None = None) -> str:
    """A fraction as a percentage, with more digits if it would otherwise read like the `target`.

    Examples
    --------
    >>> percent(0.04851, 2), percent(float("inf")), percent(0.1997, 2, target=0.2)
    ('4.9%', '∞', '19.97%')
    """
    if target is not None:
        while digits < _MOST_DIGITS and number(fraction, digits) == number(target, digits):
            digits += 1
    percentage = number(100 * fraction, digits)
    return f"{percentage}%" if np.isfinite(fraction) else percentage


def error_figure(result: Reduction, digits: int = 2, target: float | None = None) -> str:
    """A result's relative error as a percentage, or the word “unstable”, as HTML."""
    return percent(result.relative_error, digits, target) if result.stable else UNSTABLE


def reference_norm(G: StateSpace, band: Any) -> float:
    """What a relative error is divided by: G's band norm, without its D if that would make it infinite.

    Examples
    --------
    >>> round(reference_norm(StateSpace([[-2]], [1], [2], 5), (0, float("inf"))), 6)
    1.0
    """
    if as_band(band).high == np.inf:
        G = StateSpace(G.A, G.B, G.C)
    return h2_norm(G, band)


def misfit(result: Reduction) -> float:
    """The relative error of a result's curve on the band. It is finite for an unstable model too."""
    if result.stable:
        return result.relative_error
    G, band = result.original, result.band
    return h2_norm(G - result.model, band) / reference_norm(G, band)


def strips(band: Any, poles: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """The middle frequencies and the widths of thin strips that fill a band, thinnest near the `poles`.

    The integral of a function f over the band is then the sum of ``width * f(omega)``.

    Examples
    --------
    >>> omega, width = strips((0, np.inf), [-1])
    >>> print(f"{np.sum(width / (1 + omega**2)):.4f}")  # π/2
    1.5708
    """
    # The poles −a ± ib make one peak, at the frequency b and with the half-width a.
    poles = np.asarray(poles, dtype=complex)
    peaks = np.unique(abs(poles.real) + 1j * abs(poles.imag))
    fastest = abs(peaks).max()
    a = np.maximum(peaks.real, np.finfo(float).eps * (fastest or 1))
    b = peaks.imag
    count = max(_STRIPS_PER_INTERVAL // len(peaks), _LEAST_STRIPS_PER_PEAK)

    middles = []
    widths = []
    for low, high in as_band(band):
        end = high if high < np.inf else _CUTOFF_FACTOR * max(low, fastest)
        # ω = b + a sinh t, for evenly spaced t, crowds on the peak and thins out with the distance from it.
        t = np.linspace(np.arcsinh((low - b) / a), np.arcsinh((end - b) / a), count)
        edges = np.unique(np.clip(b + a * np.sinh(t), low, end))
        middles.append((edges[:-1] + edges[1:]) / 2)
        widths.append(np.diff(edges))
    return np.concatenate(middles), np.concatenate(widths)

"""The computing of lesson 2: sine waves, areas, and truncation with a filter."""

from typing import NamedTuple

import numpy as np

from flh2edu.core import Reduction, StateSpace, h2_norm
from flh2edu.methods import band_filter, reduce

Interval = tuple[float, float]

FAN = (10.0, 27.0)  # rad/s
TIMES = np.linspace(0, 1.5, 301)  # s
OMEGA = np.linspace(0, 36, 721)  # rad/s


class Sines(NamedTuple):
    """The steady answers of two models to sin(ωt), as complex gains and, scaled alike, at TIMES."""

    gains: np.ndarray
    waves: np.ndarray


def sines(full: StateSpace, reduced: StateSpace, omega: float) -> Sines:
    """The waves are scaled so that the full model's has amplitude 1."""
    gains = np.array([model(1j * omega).item() for model in (full, reduced)])
    return Sines(gains, np.imag(gains[:, None] * np.exp(1j * omega * TIMES)) / abs(gains[0]))


class Area(NamedTuple):
    """A squared gain at OMEGA, the outline of its area on a band, and the band norm."""

    squared: np.ndarray
    outline: tuple[np.ndarray, np.ndarray]
    norm: float


def area(model: StateSpace, band: Interval) -> Area:
    """The area under |G(iω)|² on the band is π times the squared band norm."""
    squared = abs(model.frequency_response(OMEGA)[:, 0, 0]) ** 2
    omega = np.r_[band[0], OMEGA[(band[0] < OMEGA) & (band[1] > OMEGA)], band[1]]
    outline = np.r_[band[0], omega, band[1]], np.r_[0, np.interp(omega, OMEGA, squared), 0]
    return Area(squared, outline, h2_norm(model, band))


class Filtered(NamedTuple):
    """A filter F, the product F G F that the method then sees, and its result."""

    weight: StateSpace
    seen: StateSpace
    result: Reduction


def filtered(model: StateSpace, order: int, band: Interval, edges: Interval, filter_order: int) -> Filtered:
    """Enns's method with a Butterworth filter on both sides, judged on `band`. Order 0 is no filter."""
    weight = band_filter(edges, filter_order) if filter_order else StateSpace.from_tf([1], [1])
    result = reduce(model, order, band, "enns", weights=(weight, weight))
    return Filtered(weight, weight * model * weight, result)


def resonances(model: StateSpace) -> np.ndarray:
    """The frequencies of a model's complex poles, in rising order."""
    poles = model.poles()
    return np.sort(abs(poles[poles.imag > 0]))

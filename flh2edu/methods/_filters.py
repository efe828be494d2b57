"""The Butterworth filter F that stands for a band in the filtered and weighted methods."""

from typing import Any

import numpy as np

from .._numerics import Flh2Error
from ..core import StateSpace, as_band, static_model, whole_number

FILTER_ORDER = 10
_HIGHEST_ORDER = 40
_MOST_STATES = 1000


def band_filter(band: Any, filter_order: int = FILTER_ORDER) -> StateSpace:
    """The analog Butterworth filter that passes a band: low-pass from 0, high-pass to ∞, else band-pass.

    A band-pass has two states for each order. With several intervals it is the sum of their filters, and on
    the whole axis it is 1.

    Examples
    --------
    >>> F = band_filter((0, 1.7))
    >>> F.nstates, round(float(abs(F(1.7j).item())) ** 2, 6)
    (10, 0.5)
    """
    order = check_filter_order(filter_order)
    states = order * sum(0 < edge < np.inf for interval in as_band(band) for edge in interval)
    if states > _MOST_STATES:
        raise Flh2Error(
            f"The filter for this band would have {states:,} states, and the limit is {_MOST_STATES:,}. "
            "Give fewer intervals or a lower filter_order, or choose gawronski, which needs no filter."
        )
    filters = (_butterworth(low, high, order) for low, high in as_band(band))
    return sum(filters, static_model(np.zeros((1, 1))))


def check_filter_order(filter_order: Any) -> int:
    if whole_number(filter_order, "filter_order", 1) > _HIGHEST_ORDER:
        raise Flh2Error(
            f"A filter of order {filter_order} is too steep to compute with. Give at most {_HIGHEST_ORDER}."
        )
    return int(filter_order)


def on_each(weight: StateSpace, signals: int) -> StateSpace:
    """A copy of a weight with one input and one output on each of several signals."""
    if weight.nstates * signals > 5 * _MOST_STATES:
        raise Flh2Error(
            f"A filter or weight of {weight.nstates} states on each of {signals} signals is more than "
            f"the limit of {5 * _MOST_STATES:,} states. Give a simpler one, or choose gawronski."
        )
    A, B, C, D = (np.kron(np.eye(signals), matrix) for matrix in (weight.A, weight.B, weight.C, weight.D))
    return StateSpace(A, B, C, D, weight.dt)


def _butterworth(low: float, high: float, order: int) -> StateSpace:
    """Designed around the frequency 1 from sections of gain 1, which keeps its entries of like size."""
    F = static_model(np.ones((1, 1)))
    if low == 0 and high == np.inf:
        return F
    centre = high if low == 0 else low if high == np.inf else np.sqrt(low * high)
    # The low-pass prototype has the poles −exp(±iφ), evenly spread over the left half of the unit circle.
    for angle in np.pi * np.arange(order - 1, -1, -2) / (2 * order):
        section = _prototype_section(angle)
        if high == np.inf:
            section = _inverted(section)
        elif low > 0:
            section = _band_pass(section, (high - low) / centre)
        F = F * section
    return StateSpace(F.A * centre, F.B * np.sqrt(centre), F.C * np.sqrt(centre), F.D)


def _prototype_section(angle: float) -> StateSpace:
    """1/(s² + 2 cos φ s + 1), or 1/(s + 1) for the real pole."""
    if angle == 0:
        return StateSpace([[-1]], [1], [1])
    return StateSpace([[-2 * np.cos(angle), -1], [1, 0]], [1, 0], [0, 1])


def _inverted(G: StateSpace) -> StateSpace:
    """G(1/s)."""
    A = np.linalg.inv(G.A)
    return StateSpace(A, A @ G.B, -G.C @ A, -G.C @ A @ G.B)


def _band_pass(G: StateSpace, width: float) -> StateSpace:
    """G((s + 1/s)/width)."""
    identity, root = np.eye(G.nstates), np.sqrt(width)
    A = np.block([[width * G.A, identity], [-identity, 0 * identity]])
    return StateSpace(A, np.vstack([root * G.B, 0 * G.B]), np.hstack([root * G.C, 0 * G.C]))

"""A glider's wing, simulated measurements of it, and what the steps of lesson 8 share."""

import functools
from typing import Any

import numpy as np

from flh2edu.core import (
    Band,
    Flh2Error,
    FrequencyData,
    StateSpace,
    as_band,
    h2_norm,
    real_vector,
    whole_number,
)
from flh2edu.course import Text, usable
from flh2edu.methods import reduce

text = functools.partial(Text, "8-fitting-measurements")

SWEEP = (5.0, 80.0)  # rad/s
NOISE = 0.18  # mm/N: a tenth of the wing's typical gain
PLAIN: dict[str, Any] = {"criterion": "h2", "tame": False, "effort": "quick"}  # least squares, and no more


def wing() -> StateSpace:
    """From a shaker's force (N) to the motion of a wing's tip (mm): three modes, so 6 states."""
    first, second, third = (
        StateSpace.from_tf([gain * omega**2], [1, 2 * damping * omega, omega**2])
        for omega, damping, gain in [(15, 0.08, 1), (38, 0.05, -0.35), (62, 0.04, 0.15)]
    )
    return first + second + third


def typical_noise(G: StateSpace, sweep: Any = SWEEP) -> float:
    """A tenth of the root mean square of G's gain from end to end of a sweep, to two digits.

    Examples
    --------
    >>> typical_noise(wing())
    0.18
    """
    band = finite(sweep)
    gain = h2_norm(usable(G), (band.low, band.high)) * np.sqrt(np.pi / (band.high - band.low))
    return float(f"{gain / 10:.2g}")


def measure(G: StateSpace, omega: Any, noise: float = NOISE, seed: int = 0) -> FrequencyData:
    """A simulated measurement: G's response at the frequencies `omega` (rad/s), plus complex noise.

    `noise` is the root mean square of each point's error. The same `seed` gives the same errors.

    Examples
    --------
    >>> measure(wing(), np.linspace(5, 80, 76))
    FrequencyData(76 points on [5, 80] rad/s, ninputs=1, noutputs=1)
    """
    if not 0 <= noise < np.inf:
        raise Flh2Error(f"The noise cannot be {noise}. Give its root mean square, 0 or more.")
    omega, random = real_vector(omega, "omega"), np.random.default_rng(whole_number(seed, "The seed", 0))
    errors = random.normal(scale=noise / np.sqrt(2), size=(len(omega), 2)) @ [1, 1j]
    return FrequencyData(omega, usable(G).frequency_response(omega).ravel() + errors)


def is_lesson(data: Any, seed: int) -> bool:
    """Whether these are the lesson's own points, with the noise of this seed."""
    ours = measure(wing(), np.linspace(*SWEEP, 80), seed=seed)
    if not isinstance(data, FrequencyData) or (data.response.shape, data.dt) != (ours.response.shape, None):
        return False
    return np.allclose(data.omega, ours.omega) and np.allclose(data.response, ours.response)


def measured(data: Any) -> FrequencyData:
    """The data, if a step can use them."""
    if not isinstance(data, FrequencyData) or data.dt is not None or data.D.size > 1:
        raise Flh2Error("This step needs FrequencyData in continuous time, with one input and one output.")
    return data


def finite(band: Any) -> Band:
    """The band, if it can be measured."""
    if as_band(band).high == np.inf:
        raise Flh2Error("A measurement has a last frequency. Give the band an upper edge.")
    return as_band(band)


@functools.lru_cache(maxsize=64)
def fitted(data: FrequencyData, order: int) -> StateSpace:
    """The model with `order` states that is nearest to the data."""
    return reduce(data, order, **PLAIN).model


def distance(model: StateSpace, data: FrequencyData) -> float:
    """A model's relative error at the points of the data."""
    difference = data.response - model.frequency_response(data.omega)
    return float(np.linalg.norm(difference) / np.linalg.norm(data.response))

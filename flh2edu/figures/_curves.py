"""Frequency responses, sampled for drawing."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from flh2edu.core import Band, Flh2Error, FrequencyData, Original, StateSpace, frequency_range, largest_gain

Channel = tuple[int, int] | None  # (output, input), or None for the largest singular value
_MOST_POINTS = 1500
_MOST_CHANNELS = 36  # in one figure
_MULTIPLES_OF_HERTZ = {"GHz": 1e9, "MHz": 1e6}


def decibels(gain: ArrayLike) -> np.ndarray:
    """20 log₁₀ |gain|, with a gain of zero far below any axis rather than at −∞."""
    return 20 * np.log10(np.maximum(np.abs(gain), 1e-300))


def ceiling(model: Original) -> float:
    """The highest frequency that a model has."""
    if isinstance(model, FrequencyData):
        return float(model.omega[-1])
    return math.inf if model.dt is None else math.pi / model.dt


def frequency_unit(hz: bool, model: Original) -> tuple[str, float]:
    """The name of the unit that frequencies are shown in, and its size in rad/s.

    Data that start at a megahertz or above are shown in MHz or GHz in place of Hz.
    """
    if not hz:
        return "rad/s", 1.0
    lowest = frequency_range(model)[0] if isinstance(model, FrequencyData) else 0
    for name, hertz in _MULTIPLES_OF_HERTZ.items():
        if lowest >= math.tau * hertz:
            return name, math.tau * hertz
    return "Hz", math.tau


def channel_name(channel: Channel, shape: tuple[int, ...]) -> str:
    """A channel in words, counted from 1; nothing for a model that has only one."""
    if shape == (1, 1):
        return ""
    return (
        "largest singular value" if channel is None else f"input {channel[1] + 1} → output {channel[0] + 1}"
    )


def channels_to_draw(channel: Any, shape: tuple[int, ...], phase: bool) -> list[Channel]:
    """The channels that a user has asked for, if the model has them and a figure has room for them."""
    if isinstance(channel, str) and channel == "all":
        if math.prod(shape) > _MOST_CHANNELS:
            raise Flh2Error(
                f"There are {math.prod(shape)} channels, and a figure has room for {_MOST_CHANNELS}. "
                "Draw one channel at a time, by giving its output and input."
            )
        return [(output, input) for output, input in np.ndindex(shape)]
    if channel is None:
        if phase and shape != (1, 1):
            raise Flh2Error(
                "The largest singular value has no phase. Give channel=(output, input) or channel='all' too."
            )
        return [None]
    pair = tuple(channel) if np.iterable(channel) else ()
    if not all(isinstance(index, Integral) for index in pair) or pair not in np.ndindex(shape):
        raise Flh2Error(
            f"There is no channel {channel!r}. Give 'all', or (output, input) with an output from 0 to "
            f"{shape[0] - 1} and an input from 0 to {shape[1] - 1}."
        )
    return [(int(pair[0]), int(pair[1]))]


class Reduced(Protocol):
    """A reduced model, with the original that it stands for on a band."""

    @property
    def original(self) -> Any: ...

    @property
    def band(self) -> Band: ...

    @property
    def model(self) -> StateSpace: ...

    def error_response(self, omega: Any) -> np.ndarray:
        """G − Ĝ at these frequencies."""


@dataclass(eq=False)
class Curve:
    """A response of shape (frequencies, outputs, inputs)."""

    omega: np.ndarray
    response: np.ndarray
    _gains: dict[Channel, np.ndarray] = field(default_factory=dict)

    def gain(self, channel: Channel) -> np.ndarray:
        """The magnitude in dB."""
        if channel not in self._gains:
            gain = (
                largest_gain(self.response) if channel is None else self.response[:, channel[0], channel[1]]
            )
            self._gains[channel] = decibels(gain)
        return self._gains[channel]


def relative_gain(error: Curve, reduced: StateSpace, channel: Channel) -> np.ndarray:
    """|G − Ĝ| / |G| in dB, from the curve of G − Ĝ. It is NaN where G is zero."""
    original = Curve(error.omega, error.response + reduced.frequency_response(error.omega)).gain(channel)
    return np.where(original > decibels(0), error.gain(channel) - original, np.nan)


def resolved(respond: Callable[[np.ndarray], np.ndarray], omega: np.ndarray) -> Curve:
    """A response whose poles are not known, with more points wherever it changes fast."""
    values = respond(omega)
    for _ in range(12):
        sizes = np.linalg.norm(abs(values), axis=(1, 2))
        with np.errstate(invalid="ignore"):
            changes = np.linalg.norm(abs(np.diff(values, axis=0)), axis=(1, 2)) / np.fmax(
                sizes[1:], sizes[:-1]
            )
        fast = np.flatnonzero(changes > 0.25)[: max(_MOST_POINTS - len(omega), 0)]
        if not fast.size:
            break
        middle = (omega[fast] + omega[fast + 1]) / 2
        omega, values = (
            np.insert(omega, fast + 1, middle),
            np.insert(values, fast + 1, respond(middle), axis=0),
        )
    return Curve(omega, values)


def extremes(curve: Curve) -> Curve:
    """Of a curve with too many points to draw, the lowest and the highest in each narrow column."""
    if len(curve.omega) <= _MOST_POINTS:
        return curve
    columns = np.digitize(curve.omega, np.geomspace(curve.omega[0], curve.omega[-1], _MOST_POINTS // 3))
    order = np.lexsort([np.linalg.norm(curve.response, axis=(1, 2)), columns])
    firsts = np.flatnonzero(np.diff(columns, prepend=-1))
    kept = np.union1d(order[firsts], order[firsts - 1])
    return Curve(curve.omega[kept], curve.response[kept])

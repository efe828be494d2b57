"""What a Bode plot needs: a range, a grid that reaches every peak, and a phase without jumps."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from .._numerics import Array, Flh2Error, axis_points, decay_rates, dynamic_response, stable_and_kept
from ._checks import positive_number, real_vector, whole_number
from ._data import FrequencyData
from ._model import StateSpace, as_model
from ._originals import as_original
from ._sparse import SparseModel
from ._sparse_poles import sparse_poles


class Bode(NamedTuple):
    """Frequencies in rad/s; gain (not in dB) and phase in degrees, of shape (len, outputs, inputs)."""

    omega: Array
    magnitude: Array
    phase: Array


def frequency_range(G: Any) -> tuple[float, float]:
    """The frequencies worth plotting, in rad/s: whole decades around the poles, and no further than π/dt.

    Data have their own range, and a sparse model has four decades from its slowest pole.

    Examples
    --------
    >>> frequency_range(StateSpace.from_tf([1], [1, 0.2, 4]))
    (0.1, 10.0)
    """
    model = as_original(G)
    if isinstance(model, FrequencyData):
        return float(model.omega[model.omega > 0][0]), float(model.omega[-1])
    if isinstance(model, SparseModel):
        low = 10 ** np.floor(np.log10(min(abs(sparse_poles(model)), default=1) / 3))
        return float(low), float(1e4 * low)
    stable, kept = stable_and_kept(model := as_model(model))
    sizes, others = abs(_resonances(stable)), abs(_resonances(kept))
    # Rounding scatters repeated integrators around 0; they have no frequency of their own.
    floor = 1e-4 * max(
        sizes.max(initial=0), others.max(initial=0), np.linalg.norm(kept.A) * (model.dt is None)
    )
    sizes = np.concatenate([sizes, others[others > floor]])
    sizes = sizes if sizes.size else np.ones(1) / (model.dt or 1)
    low, high = 10 ** np.floor(np.log10(sizes.min() / 3)), 10 ** np.ceil(np.log10(sizes.max() * 3))
    if model.dt is not None:
        high = np.pi / model.dt
        low = min(low, 10 ** np.floor(np.log10(high / 30)))
    return float(low), float(high)


def frequency_grid(
    models: Any, low: float | None = None, high: float | None = None, points: int = 400
) -> Array:
    """A logarithmic grid of `points` frequencies, with more on and around each peak that it would miss.

    `models` is a model or a list of models. The range defaults to that of the first.
    """
    several = isinstance(models, Iterable) and all(isinstance(model, StateSpace) for model in models)
    models = [as_model(model) for model in (models if several or isinstance(models, list) else [models])]
    if not models:
        raise Flh2Error("There is no model to make a grid for. Give a model, or a list of models.")
    low = frequency_range(models[0])[0] if low is None else positive_number(low, "low", "a frequency")
    high = frequency_range(models[0])[1] if high is None else positive_number(high, "high", "a frequency")
    if low >= high:
        raise Flh2Error(f"The range from {low:g} to {high:g} is empty. Give a low below high.")
    grid = np.geomspace(low, high, whole_number(points, "points", 2))
    poles = np.concatenate([_resonances(model) for model in models])
    poles = poles[abs(poles.real) < 3 * np.log(grid[1] / grid[0]) * poles.imag]
    # An undamped pole has no summit; stay a little way off it.
    widths = np.maximum(abs(poles.real), 1e-9 * poles.imag)
    peaks = poles.imag[:, None] + widths[:, None] * np.array([-3, -1, -0.4, 0.01, 0.4, 1, 3])
    return np.unique(np.concatenate([grid, peaks[(low < peaks) & (peaks < high)]]))


def bode(G: Any, omega: Any = None) -> Bode:
    """Gain and phase, by default on `frequency_grid`.

    The phase is followed up from frequency 0, so it does not depend on the other frequencies asked for.

    Examples
    --------
    >>> lags = StateSpace.from_tf([128], np.poly([-2.0] * 7))
    >>> bode(lags, [50]).phase.round(1)
    array([[[-614.]]])
    """
    model = as_model(G)
    omega = frequency_grid(model) if omega is None else real_vector(omega, "omega")
    if (omega < 0).any():
        raise Flh2Error("A Bode plot has no negative frequencies. Give frequencies from 0 up.")
    response = model.frequency_response(omega)
    low = frequency_range(model)[0] / 30
    low, high = omega.min(initial=low, where=omega > 0), omega.max(initial=100 * low)
    path, phases = _follow_phase(model, frequency_grid(model, low, high, int(30 * np.log10(high / low))))
    nearby = phases[np.minimum(np.searchsorted(path, omega), len(path) - 1)]
    return Bode(omega, abs(response), np.degrees(_near(np.angle(response), nearby)))


def _follow_phase(model: StateSpace, omega: Array) -> tuple[Array, Array]:
    """The phase along a grid, which is refined wherever the phase turns fast."""

    def respond(omega: Array) -> Array:
        return dynamic_response(model, axis_points(omega, model.dt), pointwise=True) + model.D

    values, most = respond(omega), 4 * len(omega) + 500
    for _ in range(16):
        turns = _wrapped(np.diff(np.angle(values), axis=0))
        fast = np.flatnonzero(abs(turns).max(axis=(1, 2)) > 1.5)
        if len(fast) == 0 or len(omega) > most:
            break
        middle = (omega[fast] + omega[fast + 1]) / 2
        omega, values = (
            np.insert(omega, fast + 1, middle),
            np.insert(values, fast + 1, respond(middle), axis=0),
        )
    turns = _wrapped(np.diff(np.angle(values), axis=0))
    # A half turn that stays sharp is a zero or a pole on the axis: as if just left of it, a zero adds 180°.
    gain = np.clip(abs(values), 1e-300, 1e300)
    summit = gain[1:] > np.concatenate([gain[3:], gain[-1:], gain[-1:]])[: len(turns)]
    turns = np.where(abs(turns) > np.pi - 1e-2, _near(turns, np.where(summit, -np.pi, np.pi)), turns)
    # At low frequency G ≈ c·sᵏ, whose phase is k·90°, less 180° if c is negative.
    slope = np.round(np.log(gain[1] / gain[0]) / np.log(omega[1] / omega[0]))
    first = _near(np.angle(values[0]), (slope - 1) * np.pi / 2)
    return omega, np.cumsum(np.concatenate([first[None], turns]), axis=0)


def _near(angle: Array, target: Array) -> Array:
    """The angle, moved by whole turns to be near the target."""
    return target + _wrapped(angle - target)


def _wrapped(angle: Array) -> Array:
    return (angle + np.pi) % (2 * np.pi) - np.pi


def _resonances(model: StateSpace) -> Array:
    """The poles as −decay + i·frequency, which for a discrete model is log(z)/dt."""
    poles = model.poles()
    if model.dt is None:
        return poles
    return -np.minimum(decay_rates(poles, model.dt), np.pi / model.dt) + 1j * np.angle(poles) / model.dt

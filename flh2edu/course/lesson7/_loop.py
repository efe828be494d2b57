"""Designing a controller on one model, and judging it on another."""

from typing import NamedTuple

import numpy as np

from flh2edu.core import StateSpace, bode, frequency_grid

FREQUENCIES = (0.1, 3000.0)  # rad/s, of the plots


def design_controller(model: StateSpace, crossover: float) -> StateSpace:
    """A lead controller that gives the loop with `model` a gain of 1 at `crossover`, in rad/s.

    It has a notch on each sharp resonance of the model beyond twice the crossover.

    Examples
    --------
    >>> mass = StateSpace.from_tf([1], [1, 0, 0])
    >>> abs((mass * design_controller(mass, 10))(10j)).round(6)
    array([[1.]])
    """
    controller = StateSpace.from_tf([4, crossover], [1, 4 * crossover])  # 62° of lead at the crossover
    for pole in model.poles():
        size = abs(pole)
        if pole.imag > 2 * crossover and -pole.real < 0.05 * size:
            controller *= StateSpace.from_tf([1, -2 * pole.real, size**2], [1, size / 2, size**2])
    return controller * (1 / abs((model * controller)(1j * crossover).item()))


class Loop(NamedTuple):
    """A plant under a controller: the loop gain L, and the closed loop L/(1 + L)."""

    omega: np.ndarray
    gain: np.ndarray
    phase: np.ndarray  # degrees
    stable: bool
    crossover: float  # the highest frequency at which |L| = 1
    margin: float  # degrees between the phase there and −180°
    step: np.ndarray  # ends early if it runs away


def close_loop(plant: StateSpace, controller: StateSpace, times: np.ndarray) -> Loop:
    """All that the lesson shows of a loop. Without a crossover, that and the margin are nan."""
    L = plant * controller
    omega, gain, phase = (np.ravel(part) for part in bode(L, frequency_grid([L], *FREQUENCIES, points=260)))
    closed = L.feedback()
    step = closed.step_response(times).ravel()
    within = np.logical_and.accumulate(abs(step) < 20)
    return Loop(omega, gain, phase, closed.stable, *_crossover_and_margin(L), step[: within.sum() + 1])


def _crossover_and_margin(L: StateSpace) -> tuple[float, float]:
    omega = frequency_grid([L], 1e-3, 1e7)
    above = np.flatnonzero(abs(L.frequency_response(omega[:-1])) > 1)
    if not above.size:
        return np.nan, np.nan
    closer = np.linspace(omega[above[-1]], omega[above[-1] + 1], 100)
    values = L.frequency_response(closer).ravel()
    nearest = np.argmin(abs(abs(values) - 1))
    return float(closer[nearest]), float(abs(np.angle(-values[nearest], deg=True)))


class Trial(NamedTuple):
    """One controller, in the loop that its model promises and in the real one."""

    controller: StateSpace
    times: np.ndarray
    promised: Loop
    real: Loop


def try_out(G: StateSpace, reduced: StateSpace, crossover: float, times: np.ndarray) -> Trial:
    """Design a controller on `reduced`, and close the loop around both models."""
    controller = design_controller(reduced, crossover)
    return Trial(controller, times, close_loop(reduced, controller, times), close_loop(G, controller, times))

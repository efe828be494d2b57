"""The phase of samples, with its whole turns counted."""

import numpy as np

TURN = 360.0
_HIGHEST_START = 135.0  # degrees: a double integrator with some lag starts near −180°, not near +180°
_NEIGHBOURS = 7  # on each side of a sample, which tell whether it lies in noise
_MOST_BEND = 30.0  # degrees between one step of the phase and the next; in pure noise the median is 90


def unwrapped(response: np.ndarray) -> np.ndarray:
    """The phase of samples in degrees, without jumps of a whole turn; NaN where they are not finite."""
    phase = np.full(len(response), np.nan)
    finite = np.isfinite(response)
    phase[finite] = np.unwrap(np.angle(response[finite], deg=True), period=TURN)
    return phase


def clean_phase(response: np.ndarray) -> np.ndarray:
    """The unwrapped phase of a measurement, which is NaN in the stretches that are mostly noise.

    Unwrapping through those would add whole turns at random.
    """
    phase = unwrapped(np.where(_clean(response), response, np.nan))
    start = np.median(phase[np.isfinite(phase)][: 2 * _NEIGHBOURS])
    return phase - TURN * np.ceil((start - _HIGHEST_START) / TURN)


def beside(phase: np.ndarray, guide: np.ndarray) -> np.ndarray:
    """A phase, moved at each point by whole turns to lie within half a turn of the guide."""
    return phase + TURN * np.round((guide - phase) / TURN)


def _clean(response: np.ndarray) -> np.ndarray:
    """For each sample, whether the phase runs smoothly around it. If it does nowhere, all count as clean."""
    everywhere = np.ones(len(response), bool)
    if len(response) <= 2 * _NEIGHBOURS:
        return everywhere
    bends = abs(beside(np.diff(np.angle(response, deg=True), 2), np.zeros(1)))
    noisy = np.median(_windows(np.pad(bends, 1, mode="edge")), axis=1) > _MOST_BEND
    clean = _windows(noisy).sum(axis=1) == 0  # noise may look smooth for a few samples, as at its ends
    return clean if clean.any() else everywhere


def _windows(values: np.ndarray) -> np.ndarray:
    """Each value with its neighbours, as a row."""
    padded = np.pad(values, _NEIGHBOURS, mode="reflect")
    return np.lib.stride_tricks.sliding_window_view(padded, 2 * _NEIGHBOURS + 1)

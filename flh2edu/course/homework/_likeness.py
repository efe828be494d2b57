"""Whether hand-ins were made from the tasks against which they are about to be measured.

Points cannot tell: a weak class earns none, and one controller in ten earns some in a stranger's loop. But
even a poor reduction keeps something of its original, such as a pole to four digits or the response on a
stretch of the band. The chance of so close a likeness between strangers is the p-value of a statistical test.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.linalg
import scipy.special

from flh2edu.core import Flh2Error, StateSpace

from ._band_task import Task
from ._loop_task import LoopTask

POINTS = 300  # on the band: two or more across each peak that is needed
# Of the right answers to other tasks, these shares are within the distances below.
# `python tests/benchmarks/homework.py likeness` measures them.
CHANCES = (1e-5, 1e-4, 1e-3, 1e-2, 1e-1, 1)
BAND_RESPONSE = (0.45, 0.65, 0.82, 0.98, 0.9998, 1)
BAND_OVERALL = (4e-7, 2.5e-6, 1.4e-5, 6e-5, 4.5e-4, 2e-2)
LOOP_RESPONSE = (0.015, 0.03, 0.053, 0.11, 0.31, 1)
LOOP_OVERALL = (6e-8, 3.5e-7, 2e-6, 2e-5, 6e-4, 5e-2)

# What the tasks draw, with some room for the error of a reduction
NEEDED_DAMPING = (0.003, 0.03)
NEEDED_PEAK = (0.75, 1.4)
NEEDED_PHASE = 0.2  # rad; a mode's velocity is in phase with the force, or against it
LOWEST_NOTCH = 150  # rad/s
NOTCH_DAMPING = 0.003
CROSSOVERS = np.geomspace(30, 500, 12)  # rad/s
LEAD = (15, 90)  # degrees
LEAST_GAIN = 3  # N/mm; the lightest and slowest loop has 10


class Distances(NamedTuple):
    """`overall` is `response` times the relative distances of the two poles or zeros that agree best."""

    response: float
    overall: float


class Likeness(NamedTuple):
    """How like a task a model is, and how like an answer to any task of either kind.

    Attributes
    ----------
    chance
        At most this share of the answers to other tasks is as like this task as the model is.
    looks_right
        Whether it looks like the right answer to some task.
    looks_serious
        Whether it might earn points in some task. Any other model fails, whatever the seed is.
    """

    chance: float
    looks_right: bool
    looks_serious: bool


def likeness(model: StateSpace, task: Task | LoopTask) -> Likeness:
    with np.errstate(all="ignore"):
        try:
            modes, lead = _has_needed_modes(model), _has_lead(model)
            return Likeness(_chance(model, task), modes or (lead and _has_notch(model)), modes or lead)
        except (Flh2Error, ValueError):  # its numbers overflow, or it has a pole at one of the frequencies
            return Likeness(1, looks_right=False, looks_serious=False)


def distances(model: StateSpace, task: Task | LoopTask) -> Distances:
    original = task.model if isinstance(task, Task) else task.controller
    omega = np.geomspace(*task.band, POINTS)
    wanted = original.frequency_response(omega).ravel()
    found = model.frequency_response(omega).ravel()
    gaps = _gaps(model.poles(), original.poles())
    if isinstance(task, Task):
        response = np.linalg.norm(found - wanted) / np.linalg.norm(wanted)
    else:
        response = np.median(abs(found - wanted) / abs(wanted))
        gaps += _gaps(_zeros(model), _zeros(original))
    capped = float(np.fmin(response, 1))
    nearest, second = sorted([*gaps, 1, 1])[:2]
    return Distances(capped, capped * nearest * second)


def _gaps(roots: np.ndarray, originals: np.ndarray) -> list[float]:
    """For each complex pair among the originals, the relative distance to the nearest of the roots."""
    return [abs(roots - root).min(initial=np.inf) / abs(root) for root in originals if root.imag > 0]


def _zeros(model: StateSpace) -> np.ndarray:
    system = np.block([[model.A, model.B], [model.C, model.D]])
    zeros = scipy.linalg.eigvals(system, np.diag([1.0] * model.nstates + [0.0]))
    return zeros[np.isfinite(zeros)]


def _chance(model: StateSpace, task: Task | LoopTask) -> float:
    tables = (BAND_RESPONSE, BAND_OVERALL) if isinstance(task, Task) else (LOOP_RESPONSE, LOOP_OVERALL)
    logarithms = [
        np.interp(np.log(max(distance, table[0])), np.log(table), np.log(CHANCES))
        for distance, table in zip(distances(model, task), tables, strict=True)
    ]
    return min(1.0, 2 * math.exp(min(logarithms)))  # a stranger has two distances to be lucky with


def joint_chance(chances: Sequence[float]) -> float:
    """Fisher's method: how often as many strangers' chances have a product as small as that of these."""
    return float(scipy.special.gammaincc(len(chances), -np.log(chances).sum())) if chances else 1.0


def _has_needed_modes(model: StateSpace) -> bool:
    """Whether it consists of two or more modes like those that a band task needs, and at most one more."""
    poles, left, right = scipy.linalg.eig(model.A, left=True)
    residues = (model.C @ right)[0] * (left.conj().T @ model.B)[:, 0] / np.sum(left.conj() * right, axis=0)
    peaks = residues / -poles.real
    needed = (
        (poles.imag > 0)
        & _within(-poles.real / abs(poles), NEEDED_DAMPING)
        & _within(abs(peaks), NEEDED_PEAK)
        & (abs(peaks.imag) < NEEDED_PHASE * abs(peaks))
    )
    count = int(needed.sum())
    return count >= 2 and model.nstates <= 2 * count + 2


def _within(values: np.ndarray, limits: tuple[float, float]) -> np.ndarray:
    return (limits[0] < values) & (values < limits[1])


def _has_notch(model: StateSpace) -> bool:
    zeros = _zeros(model)
    return bool(np.any((zeros.imag > LOWEST_NOTCH) & (abs(zeros.real) < NOTCH_DAMPING * abs(zeros))))


def _has_lead(model: StateSpace) -> bool:
    """Whether it could hold a mass at some task's crossover, with states to spare for the flexible modes."""
    response = model.frequency_response(CROSSOVERS).ravel()
    leads = _within(np.angle(response, deg=True), LEAD) & (abs(response) > LEAST_GAIN)
    return model.nstates > 2 and bool(leads.any())

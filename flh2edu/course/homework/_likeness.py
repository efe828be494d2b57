"""Whether hand-ins were made from the tasks against which they are about to be measured.

With a wrong seed, kind or roster column, each model would be measured against an unrelated task. The points
cannot reveal that: a weak class earns none anyway, and one controller in ten earns some in an unrelated loop.
But even a poor reduction keeps something of its original, such as a pole to four digits or the response on a
part of the band.

This module turns that into a statistical test. A *stranger* is a right answer to some other task. The p-value
of a model is the chance that a stranger is at least as close to the task as that model is.
"""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import scipy.linalg
import scipy.special

from flh2edu.core import Flh2Error, StateSpace

from ._band_task import Task
from ._loop_task import LoopTask
from ._verdict import Grade

# Hand-ins confirm their tasks if the p-value is below this. A lower level would refuse a single right answer
# to a loop task, whose p-value can be as high as 4e-4.
SIGNIFICANCE = 5e-4
# Above this p-value, a model that looks like a right answer is taken to answer some other task.
OTHER_TASK_P_VALUE = 0.02

RESPONSE_POINTS = 300  # on the band: two or more across each peak that is needed
# The distribution of the strangers' `Distances`, for each kind of task. For example, the share 1e-3 of them
# have a response distance below 0.82 from a band task. `python tests/benchmarks/homework.py likeness`
# measures these tables.
QUANTILES = (1e-5, 1e-4, 1e-3, 1e-2, 1e-1, 1)
BAND_RESPONSE = (0.45, 0.65, 0.82, 0.98, 0.9998, 1)
BAND_OVERALL = (4e-7, 2.5e-6, 1.4e-5, 6e-5, 4.5e-4, 2e-2)
LOOP_RESPONSE = (0.015, 0.03, 0.053, 0.11, 0.31, 1)
LOOP_OVERALL = (6e-8, 3.5e-7, 2e-6, 2e-5, 6e-4, 5e-2)

# What a right answer looks like: the ranges that the tasks draw, with some room for the error of a reduction
NEEDED_DAMPING = (0.003, 0.03)
NEEDED_PEAK = (0.75, 1.4)
NEEDED_PHASE = 0.2  # rad; a mode's velocity is in phase with the force, or against it
LOWEST_NOTCH = 150  # rad/s
NOTCH_DAMPING = 0.003  # at most, of a notch's zeros
CROSSOVERS = np.geomspace(30, 500, 12)  # rad/s
LEAD = (15, 90)  # degrees
LEAST_IMPROVEMENT = 3  # N/mm; the lightest and slowest loop has 10


class Likeness(NamedTuple):
    """How close a model is to one task, and whether it resembles an answer to any task of either kind.

    Attributes
    ----------
    p_value
        At most this share of the answers to other tasks are as close to this task as the model is.
    looks_right
        Whether the model looks like the right answer to some task.
    might_earn_points
        Whether it might earn points in some task. Any other model fails, whatever the seed is.
    """

    p_value: float
    looks_right: bool
    might_earn_points: bool


class Assessment(NamedTuple):
    """A hand-in's grade, with the model and its likeness to the task if the model could be measured."""

    grade: Grade
    model: StateSpace | None = None
    likeness: Likeness | None = None

    @property
    def answers_its_task(self) -> bool:
        """Whether the model was clearly made from the task that it was measured against, well or badly."""
        return self.likeness is not None and self.likeness.p_value < SIGNIFICANCE

    @property
    def answers_another_task(self) -> bool:
        """Whether the model looks like the right answer to some task, but not to its own."""
        if self.likeness is None:
            return False
        return self.likeness.looks_right and self.likeness.p_value > OTHER_TASK_P_VALUE

    def answers(self, task: Task | LoopTask) -> bool:
        """Whether the model was clearly made from this task."""
        return self.model is not None and likeness(self.model, task).p_value < SIGNIFICANCE


def tasks_are_in_doubt(assessments: Iterable[Assessment]) -> bool:
    """Whether the hand-ins give too little evidence that they were made from these tasks.

    It is false if no hand-in could earn points in any task, since the marks then do not depend on the seed.
    """
    p_values: dict[bytes, float] = {}  # by model, so that copies count once
    promising = set()
    for assessment in assessments:
        if assessment.model is None or assessment.likeness is None:
            continue
        key = assessment.model.A.tobytes()
        p_values[key] = min(assessment.likeness.p_value, p_values.get(key, 1))
        if assessment.likeness.might_earn_points or assessment.grade.share > 0:
            promising.add(key)
    if not promising:
        return False
    among_all = _combined_p_value(list(p_values.values()))
    among_promising = _combined_p_value([p_values[key] for key in promising])
    return min(among_all, among_promising) > SIGNIFICANCE


def _combined_p_value(p_values: Sequence[float]) -> float:
    """Combine p-values by Fisher's method: the chance that as many strangers give a product this small."""
    # For n strangers, −Σ ln p has the gamma distribution of shape n.
    return float(scipy.special.gammaincc(len(p_values), -np.log(p_values).sum()))


def likeness(model: StateSpace, task: Task | LoopTask) -> Likeness:
    """Compare a model with a task, and with what the answers to all tasks have in common."""
    try:
        with np.errstate(all="ignore"):
            has_modes = _has_needed_modes(model)
            has_lead = _has_lead(model)
            return Likeness(
                _p_value(model, task),
                looks_right=has_modes or (has_lead and _has_notch(model)),
                might_earn_points=has_modes or has_lead,
            )
    except (Flh2Error, ValueError):  # its numbers overflow, or it has a pole at one of the frequencies
        return Likeness(p_value=1, looks_right=False, might_earn_points=False)


def _p_value(model: StateSpace, task: Task | LoopTask) -> float:
    found = distances(model, task)
    if isinstance(task, Task):
        by_response = _share_within(found.response, BAND_RESPONSE)
        overall = _share_within(found.overall, BAND_OVERALL)
    else:
        by_response = _share_within(found.response, LOOP_RESPONSE)
        overall = _share_within(found.overall, LOOP_OVERALL)
    # Bonferroni's correction: the smaller of two p-values is doubled, as either may be small by chance.
    return min(1.0, 2 * min(by_response, overall))


def _share_within(distance: float, table: Sequence[float]) -> float:
    """The share of strangers within a distance. `table` has the distances at the `QUANTILES`.

    The interpolation is linear in the logarithms of both.
    """
    distance = max(distance, table[0])
    return math.exp(np.interp(np.log(distance), np.log(table), np.log(QUANTILES)))


class Distances(NamedTuple):
    """Two measures, from 0 to 1, of how far a model is from a task's original.

    Attributes
    ----------
    response
        The relative error of the frequency response on the task's band.
    overall
        That error times the relative distances of the two poles or zeros that agree best.
    """

    response: float
    overall: float


def distances(model: StateSpace, task: Task | LoopTask) -> Distances:
    """How far a model is from the original of a task."""
    omega = np.geomspace(*task.band, RESPONSE_POINTS)
    wanted = task.original.frequency_response(omega).ravel()
    found = model.frequency_response(omega).ravel()
    gaps = _root_gaps(model.poles(), task.original.poles())
    if isinstance(task, Task):
        error = np.linalg.norm(found - wanted) / np.linalg.norm(wanted)
    else:
        error = np.median(abs(found - wanted) / abs(wanted))
        gaps += _root_gaps(_zeros(model), _zeros(task.original))

    # Each distance is capped at 1, and an error that is NaN counts as 1.
    response = float(np.fmin(error, 1))
    nearest, second_nearest = sorted([*gaps, 1, 1])[:2]
    return Distances(response, overall=response * nearest * second_nearest)


def _root_gaps(roots: np.ndarray, originals: np.ndarray) -> list[float]:
    """For each complex pair among the originals, the relative distance to the nearest of the roots."""
    return [abs(roots - root).min(initial=np.inf) / abs(root) for root in originals if root.imag > 0]


def _zeros(model: StateSpace) -> np.ndarray:
    """The finite s at which [[A − sI, B], [C, D]] is singular."""
    system = np.block([[model.A, model.B], [model.C, model.D]])
    zeros = scipy.linalg.eigvals(system, scipy.linalg.block_diag(np.eye(model.nstates), 0))
    return zeros[np.isfinite(zeros)]


def _has_needed_modes(model: StateSpace) -> bool:
    """Whether a model has two or more modes like those that a band task needs, and at most one other."""
    poles, left, right = scipy.linalg.eig(model.A, left=True)
    # The residue at a pole with the eigenvectors w and v is (C v)(wᴴ B)/(wᴴ v).
    residues = (model.C @ right)[0] * (left.conj().T @ model.B)[:, 0] / np.sum(left.conj() * right, axis=0)
    # At its own frequency, the term r/(s − λ) is r/(−Re λ).
    peaks = residues / -poles.real
    is_needed = (
        (poles.imag > 0)
        & _within(-poles.real / abs(poles), NEEDED_DAMPING)
        & _within(abs(peaks), NEEDED_PEAK)
        & (abs(peaks.imag) < NEEDED_PHASE * abs(peaks))
    )
    count = int(np.count_nonzero(is_needed))
    return count >= 2 and model.nstates <= 2 * (count + 1)


def _has_lead(model: StateSpace) -> bool:
    """Whether a controller has enough lead and gain at some task's crossover, and states for a notch."""
    response = model.frequency_response(CROSSOVERS).ravel()
    leads = _within(np.angle(response, deg=True), LEAD) & (abs(response) > LEAST_IMPROVEMENT)
    return model.nstates > 2 and bool(leads.any())


def _has_notch(model: StateSpace) -> bool:
    """Whether a controller has a pair of zeros that could cancel a flexible mode of some task."""
    zeros = _zeros(model)
    is_notch = (zeros.imag > LOWEST_NOTCH) & (abs(zeros.real) < NOTCH_DAMPING * abs(zeros))
    return bool(is_notch.any())


def _within(values: np.ndarray, limits: tuple[float, float]) -> np.ndarray:
    low, high = limits
    return (low < values) & (values < high)

"""The verdict on one model. Everything is recomputed from its matrices."""

import math
import re
from dataclasses import dataclass, replace

from flh2edu.core import StateSpace, h2_norm

from .._margins import Margins, margins
from ._band_task import Task
from ._loop_task import LoopTask, shortfall

# A near miss, in size or in quality but not in both, earns half the points.
NEAR_STATES = 2
NEAR_FACTOR = 2

# The reasons that `judge` gives. By these, `grade` tells its own words in a table from a lecturer's.
REASON = re.compile(
    r"It has \d+ states, and (\d+ are enough|at most \d+ are allowed)\."
    r"|Its relative error on the band is \S+%, and the target is \d+%\."
    r"|It has a pole with the real part \S+\."
    r"|The closed loop with the plant is not stable\."
    r"|The loop has: .* It needs at least: .*, crossover \S+ rad/s\."
    r"|It must be continuous, with one input and one output, but it is StateSpace\(.*\)\."
    r"|There is no file .+\.mat, \.npz or \.json\."
)


@dataclass(frozen=True)
class Grade:
    """The verdict on one student.

    Attributes
    ----------
    task
        The student's task, with its answer.
    result
        ``pass``, ``too large``, ``inaccurate``, ``low margins``, ``unstable``, ``broken`` or ``missing``.
    reason
        A sentence for the student; empty on a pass.
    file, order, stable, relative_error, margins
        What was handed in, as far as it could be measured. In a loop task, `stable` is the closed loop's.
    share
        Of the points: 1 for a pass, 0.5 for a near miss, and else 0.
    note
        Remarks for the lecturer, such as that the file is named after another student.
    needs_review
        Whether the mark is left to the lecturer, as the hand-in was not found, could not be read, or answers
        an unknown task. The `share` is then 0, but the tables get an empty cell unless it is raised.
    """

    task: Task | LoopTask
    result: str
    reason: str = ""
    file: str = ""
    order: int | None = None
    stable: bool | None = None
    relative_error: float | None = None
    margins: Margins | None = None
    share: float = 0
    note: str = ""
    needs_review: bool = False


def is_marked(grade: Grade) -> bool:
    return bool(grade.share) or not grade.needs_review


def judge(task: Task | LoopTask, model: StateSpace) -> Grade:
    order = model.nstates
    if model.dt is not None or model.D.shape != (1, 1):
        reason = f"It must be continuous, with one input and one output, but it is {model!r}."
        return Grade(task, "broken", reason, order=order)
    if order > (task.model if isinstance(task, Task) else task.controller).nstates:  # not worth measuring
        return too_large(task, order)
    measured, factor = _on_band(task, model) if isinstance(task, Task) else _in_loop(task, model)
    measured = replace(measured, order=order, share=share_of(order - task.order, factor))
    if not factor <= 1:
        return measured
    if order > task.order:
        return replace(measured, result="too large", reason=too_large(task, order).reason)
    return replace(measured, result="pass", reason="")


def too_large(task: Task | LoopTask, order: int) -> Grade:
    limit = f"{task.order} are enough" if isinstance(task, Task) else f"at most {task.order} are allowed"
    return Grade(task, "too large", f"It has {order} states, and {limit}.", order=order)


def share_of(extra_states: int, factor: float) -> float:
    """The share of the points for a model that misses its demands by this factor."""
    if extra_states <= 0 and factor <= 1:
        return 1
    nearly_small = extra_states <= NEAR_STATES and factor <= 1
    nearly_good = extra_states <= 0 and factor <= NEAR_FACTOR
    return 0.5 if nearly_small or nearly_good else 0


def _on_band(task: Task, model: StateSpace) -> tuple[Grade, float]:
    """The grade if the model misses its demands, and the factor by which it does."""
    if not model.stable:
        reason = f"It has a pole with the real part {model.poles().real.max():.3g}."
        return Grade(task, "unstable", reason, stable=False, relative_error=math.inf), math.inf
    error = h2_norm(task.model - model, task.band) / h2_norm(task.model, task.band)
    reason = f"Its relative error on the band is {100 * error:.4g}%, and the target is {task.target:.0%}."
    return Grade(task, "inaccurate", reason, stable=True, relative_error=error), error / task.target


def _in_loop(task: LoopTask, controller: StateSpace) -> tuple[Grade, float]:
    found = margins(task.plant, controller)
    if not found.stable:
        return Grade(
            task, "unstable", "The closed loop with the plant is not stable.", stable=False
        ), math.inf
    reason = f"The loop has: {found}. It needs at least: {task.required}."
    return Grade(task, "low margins", reason, stable=True, margins=found), shortfall(found, task.required)

"""The method `optimized`: the least squares, then the least peak and passivity if they are asked for."""

from dataclasses import replace
from typing import Any

from ...core import DataTarget, PeakCriterion, StateSpace, whole_peak
from .._caveats import PASSIVE_GAIN, TAME_RATIO
from .._structure import Layout
from ._kept import keeping
from ._least_squares import least_squares
from ._measurements import blunt, unstable_plant
from ._passive import passive_model
from ._peak import lower_peak
from ._plane import SigmaPlane, default_margin, slowest_decay
from ._problem import Problem
from ._samples import Samples
from ._starts import peak_rivals, truncations
from ._tame import fast_pole
from ._task import FitTask
from ._trail import History


def optimized(
    samples: Samples,
    layout: Layout,
    trail: History,
    start: StateSpace | None = None,
    margin: float | None = None,
    effort: str = "full",
    tame: bool = True,
    keep: tuple[complex, ...] = (),
    stable: bool = True,
    passive: bool = False,
) -> None:
    """Minimise the band error over all models in the layout whose poles decay at the margin or faster."""
    target, measured = samples.target, isinstance(samples.target, DataTarget)
    starts = [] if start is None else [start]
    if start is None or (effort == "full" and not layout.pinned):
        starts += truncations(samples, layout.order, effort)
    least = margin
    if margin is None and samples.weighting is not None:  # so that the weighted truncations can compete
        least = min([default_margin(target), *(slowest_decay(G) for G in starts if G.stable)])
    plane = replace(SigmaPlane.around(target, least), two_sided=not stable)
    problem = Problem.of(blunt(samples) if measured and tame else samples, plane, bool(layout.free_D.all()))
    if keep:
        problem = keeping(problem, keep, layout.order)
    task = least_squares(FitTask(problem, layout, starts, effort, tame), trail)

    if measured and stable and not task.structured:
        trail.caveats += unstable_plant(task.problem, task.order, trail.cost)
    if isinstance(samples.criterion, PeakCriterion):
        task = _least_peak(task, trail, margin or 0)
    if passive:
        _make_passive(task, trail)
    if stable and not keep:
        trail.note_margin(plane.margin, target)
    trail.notes += fast_pole(samples, trail.models[-1])


def _least_peak(task: FitTask, trail: History, margin: float) -> FitTask:
    """Go on from the least squares to the least peak. The result has the shares at which that was found."""
    best, rivals = trail.models[-1], []
    if not task.structured and task.problem.kept is None:
        rivals = [G for G in peak_rivals(task.samples, task.layout.order) if G.stable]
    starts = [best, *rivals] if task.effort == "full" else [best]
    by_entries = (task.structured or task.mixes_signals) and best.stable
    points: list[Any] = [task.entries(G) if by_entries else task.fit(G) for G in starts]
    allowed = [G for G in rivals if slowest_decay(G) >= margin and not task.samples.match_dc]
    return task.on(lower_peak(points, allowed, trail, task.effort, task.tame))


def _make_passive(task: FitTask, trail: History) -> None:
    samples, before = task.samples, trail.models[-1]
    if whole_peak(before)[0] <= PASSIVE_GAIN:
        return
    limit = min(1, 0.99 * TAME_RATIO * samples.target.overall_peak) if task.tame else 1
    model = passive_model(task.entries(before, blocks_only=True), limit, task.effort)
    trail.settle(model, samples.cost)

"""The least sum of squares, by variable projection, from several starts and beyond local minima."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from ...core import Multiplicative, StateSpace
from ._blocks import Mode, alike
from ._descent import descend
from ._ends import guarded
from ._entries import Entries
from ._measurements import leaves_only_noise, prepared, released, unbounded
from ._problem import Problem
from ._search import Search
from ._starts import loewner
from ._structured_starts import fitting_starts
from ._tame import is_tame, tame_entries, tame_fit
from ._task import FitTask
from ._trail import History
from ._variable_projection import Fit
from ._vector_fitting import vector_fit


def least_squares(task: FitTask, trail: History) -> FitTask:
    """Minimise the sum of squares. The result has room for any narrow resonances that data have shown."""
    if task.structured:
        samples, margin = unbounded(task.problem).samples, task.problem.plane.margin
        points = fitting_starts(_candidates(task), task.layout, samples, margin, trail)
        if task.samples.least_decay is not None:
            points = [task.entries(point.reduced) for point in points]
        _minimise_entries(points[: 8 if task.effort == "full" else 2], trail, task.effort, task.tame)
        return task
    if not task.mixes_signals:
        return _unstructured(task, None, trail)
    task = _unstructured(task, None, rough := History())
    if not rough.models[-1].stable:  # as it was asked to be, and then its entries cannot descend
        trail.offer(rough.cost, rough.models[-1])
        return task
    points = [task.entries(G) for G in (rough.models[-1], *filter(task.competes, task.starts))]
    _minimise_entries(sorted(points, key=lambda point: point.cost), trail, task.effort, task.tame)
    return task


def _candidates(task: FitTask) -> Iterator[StateSpace]:
    """What to fit into the structure: the best model of all, or with as many pairs as it can hold."""
    layout, limits = task.layout, list[int | None]()
    if not layout.pinned and not layout.has_real_poles:
        limits.append(None)
    if not layout.pinned and len(layout.couples()) < layout.order // 2:
        limits.append(len(layout.couples()))
    for pairs in limits:
        _unstructured(task, pairs, unstructured := History())
        yield unstructured.models[-1]
    yield from task.starts[:2]


def _unstructured(task: FitTask, pairs: int | None, trail: History) -> FitTask:
    """Find the best model whose entries are all free, with at most so many complex pairs."""
    minima = _minimise(task, pairs, trail)
    if minima:
        task = task.on(replace(task.samples, least_decay=minima[0].samples.least_decay))
    if task.tame and not is_tame(task.samples, trail.models[-1]):
        search = Search(task.problem, task.order, pairs)
        minima = minima or [search.fit_like(trail.models[-1])]
        rivals = [G for G in task.starts if pairs is None and task.competes(G)]
        tame_fit(minima, rivals, search, trail, task.effort)
    return task


def _minimise(task: FitTask, pairs: int | None, trail: History) -> list[Fit]:
    """The minima found, the best first; none if a start is exact already."""
    problem, order, starts, effort = task.problem, task.order, task.starts, task.effort
    # The result is never worse than a start that is allowed.
    for G in starts:
        if pairs is None and task.competes(G):
            trail.offer(problem.samples.cost(G), G, final=True)
    if trail.cost <= 1e-22 * problem.samples.total:
        return []

    rough = problem.rough(order)
    beginnings, whole = _beginnings(task, rough), rough is problem
    safeguarded = problem.samples.least_decay is not None and order > 0
    if safeguarded:
        problem, rough = prepared(problem, rough, Search(rough, order).filled(beginnings[0]))
        trail.measure_again(problem.samples.cost)

    def report(fit: Fit) -> None:
        if whole:
            trail.offer(fit.cost, fit.model)

    minima = _search(task, Search(rough, order, pairs), beginnings, report)
    best = minima[0]
    if safeguarded:
        samples = replace(task.samples, least_decay=problem.samples.least_decay)
        problem = problem.on(guarded(samples, samples, samples.cost(best.model())))
        trail.measure_again(problem.samples.cost)
    plain = Search(problem, order, pairs)
    if rough.values.shape[:2] != problem.values.shape[:2]:  # the search has left some signals out
        best = plain.fit_like(best.model())
    elif safeguarded or not whole:
        best = Fit.at(problem, best.blocks)
    return [_polish(best, plain, trail, 400 if effort == "full" else 100), *minima[1:]]


def _search(
    task: FitTask, search: Search, beginnings: list[list[Mode]], report: Callable[[Fit], None]
) -> list[Fit]:
    """The best minimum found, and then the one that each beginning led to, from the lowest up."""
    minima: list[Fit] = []
    for modes in map(search.filled, beginnings):
        if met := [fit for fit in minima if alike(modes, fit.blocks.modes())]:
            minima.append(met[0])
            continue
        fit, rival = search.fit(modes), min((other.cost for other in minima), default=np.inf)
        if task.effort == "quick" and fit.cost > rival and task.starts and task.starts[0].stable:
            continue  # a start that had to be mended is a poor guide, but a stable one seldom misleads
        report(fit)
        minima.append(descend(fit, 60, 1e-4, report, rival)[0])
        if task.measured and task.tame and leaves_only_noise(task.samples, minima[-1].model()):
            return [minima[-1], minima[-1]]  # any other minimum could only follow the noise better
    minima.sort(key=lambda fit: fit.cost)
    best = minima[0]
    if task.effort == "full" and task.order > 0:
        agreeing = sum(fit.cost <= 1.02 * best.cost for fit in minima)
        best = search.improve(best, report, confirmed=agreeing > 2)
        # Where no second start confirms the result, there are many minima: search from the others too.
        if task.order > 2 and minima[1].cost > 1.02 * best.cost:
            for fit in minima[1:3]:
                best = min(best, search.improve(fit, report), key=lambda fit: fit.cost)
    return [best, *minima]


def _beginnings(task: FitTask, rough: Problem) -> list[list[Mode]]:
    """The modes that the descents start from. An empty list is filled with one mode after another."""
    if task.order == 0:
        return [[]]
    beginnings = [rough.modes_of(G) for G in task.starts]
    # Loewner's fit knows nothing of noise, shares or kept poles, but it finds the inputs' directions better.
    keeps = task.problem.kept is not None
    if task.effort == "full" or not task.starts:
        if task.measured or keeps or isinstance(task.samples.criterion, Multiplicative):
            beginnings.append(vector_fit(rough, task.order))
        if not keeps and (not task.measured or rough.values.shape[1] > 1):
            beginnings.append(loewner(rough, task.order))
        beginnings.append([])
    return beginnings


def _polish(best: Fit, search: Search, trail: History, steps: int) -> Fit:
    # Real poles that have met can become a pair only if they share a block.
    modes = best.blocks.modes()
    if sum(mode.states == 1 for mode in modes) > 2 and (joined := search.fit(modes)).cost < 1.01 * best.cost:
        best = joined
    for _ in range(3):
        best, converged = descend(best, steps, 1e-7, lambda fit: trail.offer(fit.cost, fit.model))
        if (sharper := released(best)) is not best:
            best, converged = descend(sharper, steps, 1e-7)
        trail.status = "converged" if converged else "limit"
        trail.offer(best.cost, best.model, final=True)
        # A close fit can make its error swing between the nodes. Twice as many show whether it has.
        samples = best.samples
        if samples.given or best.cost > 1e-4 * samples.total:
            break
        if (finer := samples.halved()).cost(trail.models[-1]) <= 1.003 * trail.cost + 100 * best.floor:
            break
        trail.measure_again(finer.cost)
        best = best.on(finer)
    return best


def _minimise_entries(points: list[Entries], trail: History, effort: str, tame: bool) -> None:
    def report(point: Entries) -> None:
        trail.offer(point.cost, point.reduced)

    best = points[0]
    report(best)
    if not best.movable:
        return
    if len(points) > 1:
        for point in points:
            minimum, _ = descend(point, 40, 1e-4, report, rival=best.cost)
            best = min(best, minimum, key=lambda point: point.cost)
    best, converged = descend(best, 400, 1e-8, report)
    trail.status = "converged" if converged else "limit"
    trail.offer(best.cost, best.reduced, final=True)
    if tame and not is_tame(best.samples, trail.models[-1]):
        tame_entries([best, *points], trail, effort)

"""The criterion's cost, minimised by variable projection, from several starts and beyond local minima."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core import (
    PASSIVE_GAIN,
    TAME_RATIO,
    DataTarget,
    Multiplicative,
    PeakCriterion,
    StateSpace,
    whole_peak,
)
from ..structure import Layout, padded
from ._blocks import Mode, alike
from ._descent import descend
from ._entries import Entries
from ._kept import keeping
from ._measurements import (
    blunt,
    guarded,
    leaves_only_noise,
    prepared,
    released,
    sharpened,
    unbounded,
    unstable_plant,
)
from ._passive import passive_model
from ._peak import lower_peak
from ._plane import SigmaPlane, default_margin, slowest_decay
from ._problem import Problem
from ._samples import Samples
from ._search import Search
from ._starts import loewner, peak_rivals, truncations
from ._structured_starts import fitting_starts
from ._tame import fast_pole, is_tame, tame_entries, tame_fit
from ._trail import Trail
from ._variable_projection import Fit
from ._vector_fitting import vector_fit


@dataclass(frozen=True)
class _Task:
    """What all stages of one run share."""

    problem: Problem
    layout: Layout
    starts: list[StateSpace]
    effort: str
    tame: bool

    @property
    def samples(self) -> Samples:
        return self.problem.samples

    @property
    def order(self) -> int:
        """The number of states whose poles may move."""
        return self.layout.order - len(self.problem.kept_states)

    @property
    def measured(self) -> bool:
        return isinstance(self.samples.target, DataTarget)

    @property
    def structured(self) -> bool:
        return self.layout.pinned or not np.array_equal(self.layout.free, self.layout.relaxed().free)

    @property
    def mixes_signals(self) -> bool:
        """Whether the weights are matrices of different filters, whose mean is all that a `Fit` sees."""
        return self.samples.weighting is not None and not self.samples.weighting.separable

    def competes(self, start: StateSpace) -> bool:
        """Whether a start may be the result as it is."""
        keeps_D = self.problem.free_D or np.array_equal(start.D, self.samples.target.D)
        decays = start.stable and slowest_decay(start) >= self.problem.plane.margin
        return keeps_D and decays and self.problem.kept is None

    def entries(self, model: StateSpace, blocks_only: bool = False) -> Entries:
        """A stable model as a point whose free entries move. Those of the kept poles are the last of Â."""
        model, free, states = padded(model, self.layout.order), self.layout.free.copy(), self.layout.order
        free[self.order : states, :states] = free[:states, self.order : states] = False
        if blocks_only:
            free[:states, :states] &= model.A != 0
        margin = min(self.problem.plane.margin, slowest_decay(model))  # rounding may have passed the margin
        point = Entries.at(sharpened(self.samples, model), model, free, margin)
        return point if point.allowed else point.on(unbounded(self.problem).samples)

    def fit(self, model: StateSpace) -> Fit:
        search = Search(self.problem, self.order)
        return search.fit(search.filled(self.problem.modes_of(model)))


def optimized(
    samples: Samples,
    layout: Layout,
    trail: Trail,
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
    task = _least_squares(_Task(problem, layout, starts, effort, tame), trail)

    if measured and stable and not task.structured:
        trail.caveats += unstable_plant(task.problem, task.order, trail.cost)
    if isinstance(samples.criterion, PeakCriterion):
        task = _least_peak(task, trail, margin or 0)
    if passive:
        _make_passive(task, trail)
    if stable and not keep:
        trail.note_margin(plane.margin, target)
    trail.notes += fast_pole(samples, trail.models[-1])


def _least_squares(task: _Task, trail: Trail) -> _Task:
    """Minimise the sum of squares. The result has room for any narrow resonances that data have shown."""
    if task.structured:
        points = fitting_starts(
            _candidates(task), task.layout, unbounded(task.problem).samples, task.problem.plane.margin, trail
        )
        if task.samples.least_decay is not None:
            points = [task.entries(point.reduced) for point in points]
        _minimise_entries(points[: 8 if task.effort == "full" else 2], trail, task.effort, task.tame)
        return task
    if not task.mixes_signals:
        return _unstructured(task, None, trail)
    task = _unstructured(task, None, rough := Trail())
    if not rough.models[-1].stable:  # as it was asked to be, and then its entries cannot descend
        trail.offer(rough.cost, rough.models[-1])
        return task
    points = [task.entries(G) for G in (rough.models[-1], *filter(task.competes, task.starts))]
    _minimise_entries(sorted(points, key=lambda point: point.cost), trail, task.effort, task.tame)
    return task


def _candidates(task: _Task) -> Iterator[StateSpace]:
    """What to fit into the structure: the best model of all, or with as many pairs as it can hold."""
    layout, limits = task.layout, list[int | None]()
    if not layout.pinned and not layout.has_real_poles:
        limits.append(None)
    if not layout.pinned and len(layout.couples()) < layout.order // 2:
        limits.append(len(layout.couples()))
    for pairs in limits:
        _unstructured(task, pairs, unstructured := Trail())
        yield unstructured.models[-1]
    yield from task.starts[:2]


def _least_peak(task: _Task, trail: Trail, margin: float) -> _Task:
    """Go on from the least squares to the least peak. The result has the shares at which that was found."""
    models, rivals = trail.models[-1:], []
    if not task.structured:
        rivals = [G for G in peak_rivals(task.samples, task.layout.order) if G.stable]
    if task.problem.kept is None and task.effort == "full":
        models = models + rivals
    if task.problem.kept is not None or task.samples.match_dc:
        rivals = []
    by_entries = (task.structured or task.mixes_signals) and models[0].stable
    points: list[Any] = [task.entries(G) if by_entries else task.fit(G) for G in models]
    rivals = [G for G in rivals if slowest_decay(G) >= margin]
    samples = lower_peak(points, rivals, trail, task.effort, task.tame)
    return replace(task, problem=task.problem.on(samples))


def _make_passive(task: _Task, trail: Trail) -> None:
    samples, before = task.samples, trail.models[-1]
    if whole_peak(before)[0] <= PASSIVE_GAIN:
        return
    limit = min(1, 0.99 * TAME_RATIO * samples.target.overall_peak) if task.tame else 1
    model = passive_model(task.entries(before, blocks_only=True), limit, task.effort)
    trail.settle(model, samples.cost)


def _unstructured(task: _Task, pairs: int | None, trail: Trail) -> _Task:
    """Find the best model whose entries are all free, with at most so many complex pairs."""
    minima = _minimise(task, pairs, trail)
    if minima:
        task = replace(
            task, problem=task.problem.on(replace(task.samples, least_decay=minima[0].samples.least_decay))
        )
    if task.tame and not is_tame(task.samples, trail.models[-1]):
        search = Search(task.problem, task.order, pairs)
        minima = minima or [search.fit(search.filled(task.problem.modes_of(trail.models[-1])))]
        rivals = [G for G in task.starts if pairs is None and task.competes(G)]
        tame_fit(minima, rivals, search, trail, task.effort)
    return task


def _minimise(task: _Task, pairs: int | None, trail: Trail) -> list[Fit]:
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
    wary = problem.samples.least_decay is not None and order > 0
    if wary:
        problem, rough = prepared(problem, rough, Search(rough, order).filled(beginnings[0]))
        trail.measure_again(problem.samples.cost)

    def report(fit: Fit) -> None:
        if whole:
            trail.offer(fit.cost, fit.model)

    minima = _search(task, Search(rough, order, pairs), beginnings, report)
    best = minima[0]
    if wary:
        samples = replace(task.samples, least_decay=problem.samples.least_decay)
        problem = problem.on(guarded(samples, samples, samples.cost(best.model())))
        trail.measure_again(problem.samples.cost)
    plain = Search(problem, order, pairs)
    if rough.values.shape[:2] != problem.values.shape[:2]:  # the search has left some signals out
        best = plain.fit(plain.filled(problem.modes_of(best.model())))
    elif wary or not whole:
        best = Fit.at(problem, best.blocks)
    return [_polish(best, plain, trail, 400 if effort == "full" else 100), *minima[1:]]


def _search(
    task: _Task, search: Search, beginnings: list[list[Mode]], report: Callable[[Fit], None]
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


def _beginnings(task: _Task, rough: Problem) -> list[list[Mode]]:
    """The modes that the descents start from. An empty list is filled with one mode after another."""
    if task.order == 0:
        return [[]]
    beginnings = [rough.modes_of(G) for G in task.starts]
    weighted = (
        task.measured or isinstance(task.samples.criterion, Multiplicative) or task.problem.kept is not None
    )
    if task.effort == "full" or not task.starts:
        if weighted:
            beginnings.append(vector_fit(rough, task.order))
        if task.problem.kept is None and (not task.measured or rough.values.shape[1] > 1):
            beginnings.append(loewner(rough, task.order))
        beginnings.append([])
    return beginnings


def _polish(best: Fit, search: Search, trail: Trail, steps: int) -> Fit:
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


def _minimise_entries(points: list[Entries], trail: Trail, effort: str, tame: bool) -> None:
    def report(point: Entries) -> None:
        trail.offer(point.cost, point.reduced)

    best = points[0]
    report(best)
    if not best.free.any():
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

"""The paper's cost, minimised by variable projection, from several starts and beyond local minima."""

from collections.abc import Iterator

import numpy as np

from ...core import StateSpace
from ..structure import Layout, padded
from ._blocks import alike
from ._descent import descend
from ._entries import Entries
from ._plane import SigmaPlane, default_margin, slowest_decay
from ._problem import Problem
from ._samples import Samples
from ._search import Search
from ._starts import loewner, truncations
from ._structured_starts import fitting_starts
from ._tame import fast_pole, is_tame, tame_entries, tame_fit
from ._trail import Trail
from ._variable_projection import Fit


def optimized(
    samples: Samples,
    layout: Layout,
    trail: Trail,
    start: StateSpace | None = None,
    margin: float | None = None,
    effort: str = "full",
    tame: bool = True,
) -> None:
    """Minimise the band error over all models in the layout whose poles decay at the margin or faster."""
    order, target, weighting = layout.order, samples.target, samples.weighting
    starts = [] if start is None else [start]
    if start is None or (effort == "full" and not layout.pinned):
        starts += truncations(samples, order, effort)
    if margin is None and weighting is not None:  # so that the weighted truncations can compete
        margin = min([default_margin(target), *(slowest_decay(G) for G in starts if G.stable)])
    plane = SigmaPlane.around(target, margin)
    problem = Problem.of(samples, plane, free_D=bool(layout.free_D.all()))

    def best_unstructured(pairs: int | None) -> StateSpace:
        unstructured = Trail()
        _unstructured(problem, order, pairs, starts, unstructured, effort, tame)
        return unstructured.models[-1]

    def candidates() -> Iterator[StateSpace]:
        """What to fit into the structure: the best model of all, or with as many pairs as it can hold."""
        if not layout.pinned:
            if not layout.has_real_poles:
                yield best_unstructured(None)
            if len(layout.couples()) < order // 2:
                yield best_unstructured(len(layout.couples()))
        yield from starts[:2]

    if layout.pinned or not np.array_equal(layout.free, layout.relaxed().free):
        points = fitting_starts(candidates(), layout, samples, plane.margin, trail)
        _minimise_entries(points[: 8 if effort == "full" else 2], trail, effort, tame)
    elif weighting is not None and not weighting.separable:
        # Variable projection has seen only the weights' mean directions. The entries' descent sees all.
        models = [best_unstructured(None), *(G for G in starts if _competes(G, problem))]
        least = min(plane.margin, slowest_decay(models[0]))  # rounding may have put a pole just beyond it
        points = [Entries.at(samples, padded(G, order), layout.free, least) for G in models]
        _minimise_entries(sorted(points, key=lambda point: point.cost), trail, effort, tame)
    else:
        _unstructured(problem, order, None, starts, trail, effort, tame)
    trail.note_margin(plane.margin, target)
    trail.notes += fast_pole(target, trail.models[-1])


def _competes(start: StateSpace, problem: Problem) -> bool:
    """Whether a start may be the result as it is."""
    keeps_D = problem.free_D or np.array_equal(start.D, problem.samples.target.D)
    return keeps_D and start.stable and slowest_decay(start) >= problem.plane.margin


def _unstructured(
    problem: Problem,
    order: int,
    pairs: int | None,
    starts: list[StateSpace],
    trail: Trail,
    effort: str,
    tame: bool,
) -> None:
    """Find the best model whose entries are all free, with at most so many complex pairs."""
    minima = _minimise(problem, order, pairs, starts, trail, effort)
    if not tame or is_tame(problem.samples.target, trail.models[-1]):
        return
    search = Search(problem, order, pairs)
    minima = minima or [search.fit(search.filled(problem.modes_of(trail.models[-1])))]
    rivals = [G for G in starts if pairs is None and _competes(G, problem)]
    tame_fit(minima, rivals, search, trail, effort)


def _minimise(
    problem: Problem, order: int, pairs: int | None, starts: list[StateSpace], trail: Trail, effort: str
) -> list[Fit]:
    """The minima found, the best first; none if a start is exact already."""
    samples, rough = problem.samples, problem.rough(order)
    search, plain = Search(rough, order, pairs), Search(problem, order, pairs)

    def report(fit: Fit) -> None:
        if rough is problem:
            trail.offer(fit.cost, fit.model)

    # The result is never worse than a start that is allowed.
    for G in starts:
        if pairs is None and _competes(G, problem):
            trail.offer(samples.cost(G), G, final=True)
    if trail.cost <= 1e-22 * samples.total:
        return []

    beginnings = [rough.modes_of(G) for G in starts]
    if effort == "full" or not starts:
        beginnings += [loewner(rough, order), []]  # the last is filled with one mode after another
    minima: list[Fit] = []
    for modes in map(search.filled, beginnings):
        if met := [fit for fit in minima if alike(modes, fit.blocks.modes())]:
            minima.append(met[0])
            continue
        fit, rival = search.fit(modes), min((other.cost for other in minima), default=np.inf)
        if effort == "quick" and fit.cost > rival and starts and starts[0].stable:
            continue  # a start that had to be mended is a poor guide, but a stable one seldom misleads
        report(fit)
        minima.append(descend(fit, 60, 1e-4, report, rival)[0])
    minima.sort(key=lambda fit: fit.cost)
    best = minima[0]
    if effort == "full":
        agreeing = sum(fit.cost <= 1.02 * best.cost for fit in minima)
        best = search.improve(best, report, confirmed=agreeing > 2)
        # Where no second start confirms the result, there are many minima: search from the others too.
        for fit in minima[1:3] if order > 2 and minima[1].cost > 1.02 * best.cost else []:
            best = min(best, search.improve(fit, report), key=lambda fit: fit.cost)
    if rough is not problem:
        best = plain.fit(plain.filled(problem.modes_of(best.model())))
    return [_polish(best, plain, trail, 400 if effort == "full" else 100), *minima]


def _polish(best: Fit, search: Search, trail: Trail, steps: int) -> Fit:
    # Real poles that have met can become a pair only if they share a block.
    modes = best.blocks.modes()
    if sum(mode.states == 1 for mode in modes) > 2 and (joined := search.fit(modes)).cost < 1.01 * best.cost:
        best = joined
    for _ in range(3):
        best, converged = descend(best, steps, 1e-7, lambda fit: trail.offer(fit.cost, fit.model))
        trail.status = "converged" if converged else "limit"
        trail.offer(best.cost, best.model, final=True)
        # A close fit can make its error swing between the samples. Twice as many show whether it has.
        samples = best.samples
        if best.cost > 1e-4 * samples.total:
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
    if tame and not is_tame(best.samples.target, trail.models[-1]):
        tame_entries([best, *points], trail, effort)

"""The paper's cost, minimised by variable projection from several starts, with a search beyond local minima."""

import numpy as np

from ..core._band import Band
from ..core._model import StateSpace
from ._blocks import from_modes
from ._descent import descend
from ._plane import Plane, slowest_decay
from ._projection import Fit, Problem
from ._samples import sample
from ._search import Search, candidate_poles
from ._starts import loewner, truncations
from ._trail import Trail


def optimized(
    model: StateSpace,
    order: int,
    band: Band,
    trail: Trail,
    feedthrough: str = "keep",
    start: StateSpace | None = None,
    margin: float | None = None,
    effort: str = "full",
) -> None:
    plane = Plane.around(model, band, margin)
    problem = Problem(sample(model, band, order), plane, feedthrough == "free")

    def report(fit: Fit) -> None:
        trail.offer(fit.cost, fit.model)

    given = [] if start is None else [start]
    if start is None or effort == "full":
        given += truncations(model, order, band, effort)
    starts = []
    for G in given:
        if G.stable and slowest_decay(G) >= plane.margin and (problem.free_D or np.array_equal(G.D, model.D)):
            trail.offer(problem.samples.cost(G), lambda G=G: G, final=True)
        if G.nstates:
            starts.append((G.A.T, G.C.T) if problem.transposed else (G.A, G.B))
    if trail.cost <= 1e-24 * problem.samples.total:
        return
    if effort == "full" and (fitted := loewner(problem, order)):
        starts.append(fitted)
    fits: list[Fit] = []
    for A, B in starts:
        fit = problem.fit(plane.blocks(A, B))
        report(fit)
        rival = min((fit.cost for fit in fits), default=np.inf)
        fits.append(descend(fit, 100, 1e-4, report, rival)[0])
    fits.sort(key=lambda fit: fit.cost)
    best = fits[0]
    if effort == "full":
        search = Search(problem, order, candidate_poles(problem, np.array(band.intervals)), 200)
        best = search.improve(best, report)
    best, converged = descend(problem.fit(from_modes(best.blocks.modes())), 300, 1e-7, report)
    trail.status = "converged" if converged else "limit"
    trail.offer(best.cost, best.model, final=True)

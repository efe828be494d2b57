"""The least peak error, by Lawson's iteration (1961): descend, and let each node count by its error.

The shares gather on the frequencies where the error is largest, until those errors are all equal.
"""

from dataclasses import dataclass, replace
from typing import Generic

import numpy as np

from ..._numerics import Array, largest_gain
from ...core import StateSpace
from ._descent import descend
from ._samples import Restraint, Samples
from ._search import Search
from ._tame import P, has_tame_gain, penalised
from ._trail import History
from ._variable_projection import Fit

_TRIAL_ROUNDS = 12  # from each start; they show which is worth the rest
_ROUNDS = {"quick": 30, "full": 90}
_SEARCHES = 3
_MOST_SWAPS = 25  # descents, in each search
_LEAST_SHARE = 1e-8  # of the largest: a node whose error grows again must be able to come back
_HIDDEN = 1.005  # times the largest error at a node: a peak that is higher than this gets a node
_SETTLED = 0.999  # the mean error, weighted by the shares, has come this near to the largest


@dataclass
class _Lawson(Generic[P]):
    """The state of one iteration."""

    point: P
    nodes: Samples  # each has the weight that the caller's weights give it, and no other
    shares: Array
    trail: History
    tame: bool
    restraints: tuple[Restraint, ...] = ()
    best: float = np.inf  # the least peak error met

    def run(self, rounds: int) -> None:
        for _ in range(rounds):
            samples = self.nodes.emphasised(self.shares)
            self.point = descend(self.point.on(samples.restrained(self.restraints)), 2, 1e-5)[0]
            if self.tame and not has_tame_gain(samples, self.point.model()):
                if (tamed := penalised(self.point, samples)) is None:
                    return
                self.point, self.restraints = tamed.point, tamed.point.samples.restraints
            if not self._reweigh(self.point.model()):
                return

    def _reweigh(self, model: StateSpace) -> bool:
        """Record the model, and move the shares towards its errors. False if nothing is left to gain."""
        errors = largest_gain(self.nodes.residual(model))[self.nodes.on_band]
        largest, mean = errors.max(), np.sqrt(self.shares @ errors**2 / self.shares.sum())
        shares = self.shares * errors / (largest or 1)
        self.shares = np.maximum(shares / (shares.max() or 1), _LEAST_SHARE)
        if largest < self.best:
            peak, omega = self.nodes.target.peak(model, self.nodes.criterion.weights)
            self.best = min(self.best, peak)
            self.trail.offer(peak**2, model, final=True)
            if peak > _HIDDEN * largest and omega < np.inf:
                self.nodes = self.nodes.with_nodes(np.array([omega]))
                self.shares = np.append(self.shares, 1)
                return True
        return mean < _SETTLED * largest


def lower_peak(points: list[P], rivals: list[StateSpace], trail: History, effort: str, tame: bool) -> Samples:
    """Go on from these points to the least peak error, which is no higher than any rival's.

    The result is the samples with their last shares.
    """
    samples = points[0].samples

    def cost(model: StateSpace) -> float:
        return samples.target.peak(model, samples.criterion.weights)[0] ** 2

    del trail.models[:-1]  # the way to the H2 optimum says nothing of the peak, and may have been wild
    trail.measure_again(cost)
    for model in rivals:
        if not tame or has_tame_gain(samples, model):
            trail.offer(cost(model), model, final=True)

    runs = [_Lawson(point, *point.samples.even_nodes(), trail, tame) for point in points]
    for run in runs:
        run.run(_TRIAL_ROUNDS)
    best = min(runs, key=lambda run: run.best)
    for _ in range(_SEARCHES if effort == "full" else 0):
        if (swapped := _swapped(best)) is None:
            break
        best = swapped
    best.run(_ROUNDS[effort])
    return best.nodes.emphasised(best.shares)


def _swapped(run: _Lawson) -> _Lawson | None:
    """A better run with other modes. The H2 cost may have spared a narrow peak that now counts most."""
    if not isinstance(run.point, Fit) or not run.point.blocks.used.any():
        return None
    shares = run.shares + 0.1 * run.shares.mean()  # so that a swap cannot give up a part of the band
    start = run.point.on(run.nodes.emphasised(shares))
    search = Search(start.problem, int(start.blocks.used.sum()), most_descents=_MOST_SWAPS)
    start = descend(start, 10, 1e-3)[0]
    found = search.improve(start, report=lambda _: None)
    if found is start:
        return None
    trial = replace(run, point=found, shares=shares, restraints=(), best=np.inf)
    trial.run(_TRIAL_ROUNDS)
    return trial if trial.best < run.best else None

"""What the stages of one run of `optimized` share."""

from dataclasses import dataclass, replace

import numpy as np

from ...core import DataTarget, StateSpace
from .._structure import Layout, padded
from ._entries import Entries
from ._measurements import sharpened, unbounded
from ._plane import slowest_decay
from ._problem import Problem
from ._samples import Samples
from ._search import Search
from ._variable_projection import Fit


@dataclass(frozen=True)
class FitTask:
    """The samples, what may be changed, and the caller's options."""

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

    def on(self, samples: Samples) -> "FitTask":
        return replace(self, problem=self.problem.on(samples))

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
        return Search(self.problem, self.order).fit_like(model)

"""The record of an optimiser's run."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ...core import StateSpace, Target
from .._caveats import Caveat
from ._plane import slowest_decay


class Stopped(Exception):
    """The caller's callback has asked to stop."""


@dataclass
class History:
    """Models, each better than the one before. The last is the result, whenever the run ends."""

    callback: Callable[[StateSpace], object] | None = None
    models: list[StateSpace] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    caveats: list[Caveat] = field(default_factory=list)
    status: str = "converged"
    cost: float = np.inf

    def offer(
        self, cost: float, model: StateSpace | Callable[[], StateSpace], *, final: bool = False
    ) -> None:
        """Record the model if it is the best so far. Gains on the way must exceed the samples' error."""
        if cost < self.cost * (1 - (1e-10 if final else 2e-4)):
            self.cost = cost
            self.models.append(model if isinstance(model, StateSpace) else model())
            if self.callback is not None and self.callback(self.models[-1]):
                raise Stopped

    def measure_again(self, cost: Callable[[StateSpace], float]) -> None:
        """Judge the models by a more accurate cost, and drop those that were no gain after all."""
        models, self.models, self.cost = self.models, [], np.inf
        for model in models:
            if (value := cost(model)) < self.cost:
                self.cost = value
                self.models.append(model)

    def settle(self, model: StateSpace, cost: Callable[[StateSpace], float]) -> None:
        """End on this model, though it is not the best: forget the last ones that were better."""
        self.cost = cost(model)
        while self.models and cost(self.models[-1]) <= self.cost:
            self.models.pop()
        self.models.append(model)

    def note_margin(self, margin: float, target: Target) -> None:
        """Tell the user if a pole of the result rests on the margin."""
        if slowest_decay(self.models[-1]) > 1.01 * margin:
            return
        if margin > target.rates[0]:
            advice = "The model itself has slower poles, so a smaller margin may lower the error."
        else:
            advice = "Expect a peak or a slow drift outside the band. A larger margin moves it away."
        self.notes.append(f"A pole rests on the margin, a decay rate of {margin:.3g}. {advice}")

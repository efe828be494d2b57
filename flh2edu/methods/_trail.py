"""The record of an optimiser's run."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ..core._model import StateSpace


class Stopped(Exception):
    """The caller's callback has asked to stop."""


@dataclass
class Trail:
    """Models, each better than the one before. The last is the result, whenever the run ends."""

    callback: Callable[[StateSpace], object] | None = None
    models: list[StateSpace] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    status: str = "converged"
    cost: float = np.inf

    def offer(self, cost: float, build: Callable[[], StateSpace], *, final: bool = False) -> None:
        """Record the model if it is the best so far. On the way, gains within the samples' own error are skipped."""
        if cost < self.cost * (1 - (1e-10 if final else 2e-4)):
            self.cost = cost
            self.models.append(build())
            if self.callback is not None and self.callback(self.models[-1]):
                raise Stopped

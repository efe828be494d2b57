"""The search beyond a local minimum: trade a mode for one that the residual asks for."""

from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np

from ..._numerics import Array, lazy
from ...core import StateSpace
from ._blocks import BlockForm, Mode, alike, at_most, from_modes
from ._descent import descend
from ._problem import Problem
from ._swaps import candidate_poles, wanted, without
from ._variable_projection import Fit

_DESCENTS = 300  # the effort is counted, not timed, so that the result never depends on a clock


class Search:
    """Swaps on one problem. A structure may limit the number of complex `pairs`."""

    def __init__(
        self, problem: Problem, order: int, pairs: int | None = None, most_descents: int = _DESCENTS
    ) -> None:
        self.problem, self.order, self.pairs = problem, order, pairs
        self._most_descents = most_descents
        self._descents = 0
        self._visited: list[float] = []

    @lazy
    def _candidates(self) -> Array:
        poles = candidate_poles(self.problem)
        return poles[poles.imag == 0] if self.pairs == 0 else poles

    def fit(self, modes: list[Mode]) -> Fit:
        if not modes:  # all poles are kept
            return Fit(
                self.problem,
                BlockForm(np.zeros(0), np.zeros(0), np.zeros((0, 2, self.problem.values.shape[1]))),
            )
        if self.pairs is None:
            return Fit.at(self.problem, from_modes(modes))
        return Fit.at(self.problem, from_modes(at_most(self.pairs, modes), join=False))

    def improve(self, fit: Fit, report: Callable[[Fit], None], confirmed: bool = False) -> Fit:
        """Take the first swap that helps, again and again, up to a minimum that has been searched before.

        A minimum that several starts have `confirmed` is seldom beaten, and then by one of the first swaps.
        That does not hold for a single block that fits badly: it may sit on the wrong peak.
        """
        confirmed &= self.order > 2 or fit.cost < 0.02 * fit.samples.total
        while (
            self._descents < self._most_descents
            and fit.cost > 100 * fit.floor
            and not np.isclose(fit.cost, self._visited, rtol=1e-3, atol=0).any()
        ):
            self._visited.append(fit.cost)
            for trial in self._trials(fit, confirmed):
                if trial.cost < 0.998 * fit.cost:
                    report(fit := descend(trial, 40, 1e-4)[0])
                    confirmed = False
                    break
        return fit

    def _trials(self, fit: Fit, confirmed: bool) -> Iterator[Fit]:
        """Where each swap leads, except those that only lead back to a known minimum."""
        known = [fit.blocks.modes()]

        def hopeless(trial: Fit, pace: float) -> bool:
            if trial.cost * np.exp(-4 * pace) > 3 * fit.cost:
                return True
            return trial.cost > fit.cost and alike(trial.blocks.modes(), known[0])

        # The same modes in other blocks, where real poles can meet other partners
        self._descents += 1
        yield descend(self.fit(known[0]), 40, 3e-4, rival=fit.cost)[0]
        for modes in self._additions(known[0], 1, 1) if confirmed else self._swaps(known[0]):
            if self._descents >= self._most_descents:
                return
            if not any(alike(modes, other) for other in known):
                known.append(modes)
                self._descents += 1
                yield descend(self.fit(modes), 40, 3e-4, rival=fit.cost, hopeless=hopeless)[0]

    def _additions(self, modes: list[Mode], pairs: int, reals: int) -> Iterator[list[Mode]]:
        """Add a mode and let the others make room; then drop what is least missed."""
        if self.order <= 2:  # the other swaps then replace the whole model, and are enough
            return
        for new in self._wanted(modes, 2, pairs) + self._wanted(modes, 1, reals):
            larger = self._settled([*modes, new], 8)
            for fewer in islice(without(self.problem, larger, _states(larger) - self.order), 2):
                yield self.filled(fewer)

    def _swaps(self, modes: list[Mode]) -> Iterator[list[Mode]]:
        yield from self._additions(modes, 4, 2)
        # Trade a real pole for another.
        for k in [k for k, mode in enumerate(modes) if mode.states == 1][:3]:
            yield self.filled(modes[:k] + modes[k + 1 :])
        # Drop a mode and let the others close the gap; then add what is most wanted.
        for fewer in islice(without(self.problem, modes, min(self.order, 2)), 2):
            fewer = self._settled(fewer, 5) if fewer else []
            pairs = self._wanted(fewer, 2, 2 if fewer else 3) if self.order > 1 else []
            for new in pairs + self._wanted(fewer, 1, 1 if pairs else 3):
                yield self.filled([*fewer, new])

    def fit_like(self, model: StateSpace) -> Fit:
        """The fit that has the model's modes, filled up to the order."""
        return self.fit(self.filled(self.problem.modes_of(model)))

    def filled(self, modes: list[Mode]) -> list[Mode]:
        """The modes, with more added until they have the order."""
        while (missing := self.order - _states(modes)) > 0:
            modes = modes + (self._wanted(modes, min(missing, 2), 1) or self._wanted(modes, 1, 1))
        return modes

    def _settled(self, modes: list[Mode], steps: int) -> list[Mode]:
        self._descents += 1
        return descend(self.fit(modes), steps, 5e-3)[0].blocks.modes()

    def _wanted(self, modes: list[Mode], states: int, count: int) -> list[Mode]:
        return wanted(self.problem, self._candidates, modes, states, count)


def _states(modes: list[Mode]) -> int:
    return sum(mode.states for mode in modes)

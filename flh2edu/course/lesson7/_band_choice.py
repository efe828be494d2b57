"""Steps 3 and 4: choose the band, and with it the controller."""

import math
from typing import Any

from flh2edu.core import StateSpace
from flh2edu.course import Step, error_figure, own, same, tolerant, usable
from flh2edu.course.lesson7._loop import Trial, checked, try_out
from flh2edu.course.lesson7._loop_plots import METHOD, REDUCED, LoopPlots, Range, figures, notches, span_of
from flh2edu.course.lesson7._plant import shake_table, text
from flh2edu.methods import Reduction, reduce
from flh2edu.widgets import BandSlider, BodePlot, OrderPicker


class _BandStep(Step):
    """A step whose answers are an order and a band."""

    _cases: tuple[tuple[int, Any], ...]  # one for each answer
    _span: Range
    _gains: Range

    def _set_up(self, G: StateSpace, band: Any, order: int, crossover: float) -> None:
        G, self._crossover = usable(G), checked(crossover)
        span = self._span if self.unchanged else span_of(G, crossover)
        state = self.hold(G, order, band, METHOD, span=span)
        self.plots = LoopPlots(span, self._gains)
        self.shade(self.plots.gain)
        controls = [lambda: BandSlider(state, several=False), lambda: OrderPicker(state)]
        self.lay_out(controls, [self.plots.gain, BodePlot(state, 260, switches=False), self.plots.step], 280)
        self.watch(self.prediction, self.reset, "shown")

    def reset(self) -> None:
        """Go to the case of the answer whose reply shows."""
        shown = self.prediction.shown or 0
        if self.unchanged and shown < len(self._cases):
            self.set({}, order=self._cases[shown][0], band=self._cases[shown][1])
        else:
            super().reset()

    def update(self) -> None:
        if not self.revealed:  # the question is about a failure that the plots show
            settings = self.state.model, self.state.order, self.state.band
            self.compute(lambda: reduce(*settings), self._show_failure)

    def _show_failure(self, result: Reduction) -> None:
        if not self.revealed:  # a quick answer may have overtaken it
            self._try(result)

    def show_results(self, results: dict[str, Reduction]) -> None:
        self._try(results[REDUCED])

    def _try(self, result: Reduction) -> None:
        trial = try_out(result.original, result.model, self._crossover)
        self.plots.show([trial.promised, trial.real], 24 / self._crossover)
        self._describe(result, trial)

    def _describe(self, result: Reduction, trial: Trial) -> None:
        raise NotImplementedError


class BandChoice(_BandStep):
    """Reduces the table `G` on a chosen band, and designs a controller for a `crossover` on the result."""

    _cases = ((2, None), (2, (0, 5)), (2, (40, 160)), (2, (200, 1000)))
    _span, _gains = (0.1, 3000), (-50, 110)

    @tolerant
    def __init__(self, G: StateSpace, band: Any = None, order: int = 2, crossover: float = 80) -> None:
        unchanged = all(map(same, (G, band, order, crossover), (shake_table(), (0, math.inf), 2, 80)))
        super().__init__(text("Band choice"), "flh2-band-choice", unchanged=unchanged)
        self._set_up(G, band, order, crossover)

    def _describe(self, result: Reduction, trial: Trial) -> None:
        G, s = result.original, 1j * self._crossover
        overall = reduce(G, result.order, None, own(result.model))
        self.report(figures(trial) | {"error on the whole axis": error_figure(overall)})
        if self.revealed:
            self.show_equation(omega=self._crossover, error=abs(1 - result.model(s).item() / G(s).item()))


class Ringing(_BandStep):
    """The same design for a table `G` whose top rings."""

    _cases = ((6, (40, 160)), (6, None), (5, (40, 1000)))
    _span, _gains = (3, 3000), (-40, 40)

    @tolerant
    def __init__(self, G: StateSpace, band: Any = (40, 160), order: int = 3, crossover: float = 80) -> None:
        unchanged = all(map(same, (G, band, order, crossover), (shake_table(500), (40, 160), 3, 80)))
        super().__init__(text("Ringing"), "flh2-ringing", unchanged=unchanged)
        self._set_up(G, band, order, crossover)

    def _describe(self, result: Reduction, trial: Trial) -> None:
        self.report(figures(trial), notches(trial))

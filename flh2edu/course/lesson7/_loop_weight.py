"""Step 5: a weight that comes from the closed loop, in place of a band."""

import math
from typing import Any

import ipywidgets as ipw

from flh2edu.core import Flh2Error, StateSpace
from flh2edu.course import GainPlot, Step, error_figure, same, tolerant, usable
from flh2edu.course.lesson7._loop import design_controller, try_out
from flh2edu.course.lesson7._loop_plots import METHOD, REDUCED, LoopPlots, figures, span_of
from flh2edu.course.lesson7._plant import shake_table, text
from flh2edu.figures import COLORS, Pen
from flh2edu.methods import Reduction, pen
from flh2edu.widgets import OrderPicker


class LoopWeight(Step):
    """Reduces `G` with a weight made from its loop under the controller for `crossover`."""

    @tolerant
    def __init__(self, G: StateSpace, band: Any = None, order: int = 2, crossover: float = 80) -> None:
        unchanged = all(map(same, (G, band, order, crossover), (shake_table(), (0, math.inf), 2, 80)))
        words = text("Loop weight")
        super().__init__(words, "flh2-loop-weight", unchanged=unchanged)
        G, one = usable(G), StateSpace.from_tf([1], [1])
        K, self._crossover = design_controller(G, crossover), crossover
        S = one.feedback(G * K)
        if not S.stable:
            raise Flh2Error(words.plain("No loop"))
        self._weights = {"K": K, "T": (G * K).feedback(), "K S²": K * S * S}
        self.weight = ipw.RadioButtons(options=list(self._weights), description="weight")
        self.weight.value = "K" if unchanged else "K S²"
        span = (0.1, 3000) if unchanged else span_of(G, crossover)
        state = self.hold(G, order, band, METHOD, span=span)
        self.seen = GainPlot(G * K, span, (-110, 110), "What the optimiser sees", "Loop gain")
        self._weighted = self.seen.line(Pen(COLORS["green"]), "W G", width=2.5)
        self._error = self.seen.line(pen("optimized"), "W (G − Ĝ)")
        self.shade(self.seen, draggable=False)
        self.plots = LoopPlots(span, (-50, 110))
        self.follow_answers([{self.weight: name} for name in self._weights])
        views = [self.seen, lambda: self.plots.gain, lambda: self.plots.step]
        self.lay_out([self.weight, lambda: OrderPicker(state)], views, beside=280)

    def update(self) -> None:
        self.state.options = {"weights": (self._weights[self.weight.value], None)}

    def show_results(self, results: dict[str, Reduction]) -> None:
        result, W = results[REDUCED], self._weights[self.weight.value]
        G, reduced = result.original, result.model
        self.seen.show(self._weighted, W * G)
        self.seen.show(self._error, W * (G - reduced))
        trial = try_out(G, reduced, self._crossover)
        self.plots.show([trial.promised, trial.real], 24 / self._crossover)
        self.report(figures(trial) | {"error without weight": error_figure(result)})
        self.show_equation(error=result.relative_weighted_error)

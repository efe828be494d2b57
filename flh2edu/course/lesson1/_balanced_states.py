"""Step 2: Hankel singular values, as bars to click."""

from typing import Any

import bqplot as bq
import ipywidgets as ipw
import numpy as np

from flh2edu.core import StateSpace, hankel_singular_values
from flh2edu.course import Step, own, tolerant, usable
from flh2edu.course.lesson1._rod import SPAN, heating_plot, is_lesson, text
from flh2edu.figures import step_curve, step_duration
from flh2edu.methods import Reduction, reduce
from flh2edu.widgets import COLORS, BodePlot, Plot, number


def balanced_states(model: StateSpace, order: int, kept: list[int]) -> StateSpace:
    """Any of the first `order` balanced states, counted from 0."""
    G = reduce(model, order, method="balanced").model
    kept = [k for k in kept if k < G.nstates]  # states that do nothing are gone already
    return StateSpace(G.A[np.ix_(kept, kept)], G.B[kept], G.C[:, kept], G.D)


class BalancedStates(Step):
    """Keep any of the first balanced states, and see the step response beside the gain."""

    @tolerant
    def __init__(self, rod: StateSpace) -> None:
        super().__init__(text("Balanced states"), "flh2-balanced-states", unchanged=is_lesson(rod))
        sigma = hankel_singular_values(rod := usable(rod))[:6]
        state = self.hold(rod, len(sigma), None, [], span=(SPAN[0], 10) if self.unchanged else None)
        states, self._unit = range(1, len(sigma) + 1), " K" if self.unchanged else ""
        self.kept = [ipw.Checkbox(k <= 2, description=str(k), indent=False) for k in states]
        y = max(sigma[-1] / 5, 1e-9 * sigma[0]), 2 * sigma[0]
        plot = Plot("balanced state", "σ", y=y, y_log=True, heading="Hankel singular values", height=250)
        plot.set_x(0.4, states[-1] + 0.6, ticks=states)
        self._bars = plot.add(bq.Bars(base=y[0], padding=0.2, scales=plot.scales))
        plot.draw(self._bars, states, np.maximum(sigma, y[0]))
        self._bars.on_element_click(self._clicked)
        self.follow_answers([{box: k < n for k, box in enumerate(self.kept)} for n in (1, 2, 6, 6)])
        later = [lambda: heating_plot(state, self._unit), lambda: BodePlot(state, 250, False, switches=False)]
        self.lay_out(
            [ipw.Label("keep the states"), *self.kept], [plot.add_class("flh2-clickable"), *later], 300
        )

    def _clicked(self, _: bq.Bars, event: dict[str, Any]) -> None:
        if self.revealed:
            box = self.kept[event["data"]["index"]]
            box.value = not box.value

    def update(self) -> None:
        kept = [k for k, box in enumerate(self.kept) if box.value and self.revealed]
        self._bars.colors = [COLORS["sky" if k in kept else "grey"] for k in range(len(self.kept))]
        if self.revealed:
            self.state.methods = {
                "Kept": own(lambda G, order, _: balanced_states(G, order, kept), "balanced")
            }

    def show_results(self, results: dict[str, Reduction]) -> None:
        G, result = self.state.model, results["Kept"]
        end = 3 * step_duration(G, self.state.frame.low)  # the error settles later than the plot ends
        error = step_curve(G - result.model, end, (0, 0))[1]
        figures = {
            "states kept": f"{result.order} of {G.nstates}",
            "largest error of the reading": number(abs(error).max(), 2) + self._unit,
        }
        self.report(figures, "" if result.order else self.say("No states"))

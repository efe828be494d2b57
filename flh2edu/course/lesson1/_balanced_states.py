"""Step 2: Hankel singular values, as bars to click."""

from typing import Any

import bqplot as bq
import ipywidgets as ipw

from flh2edu.core import StateSpace, hankel_singular_values
from flh2edu.course import GainPlot, Step
from flh2edu.course.lesson1._plots import HeatingPlot
from flh2edu.course.lesson1._questions import BALANCED_STATES
from flh2edu.course.lesson1._rod import OMEGA, TIMES, Outcome, balanced_states, outcome
from flh2edu.widgets import COLORS, Grid, Pen, Plot, decibels, number

_STATES = range(1, 7)
_FLOOR = 1e-5
_KEPT = Pen(COLORS["sky"], "dashed")


class BalancedStates(Step):
    """Keep any of the first balanced states, and see the step response beside the gain."""

    def __init__(self, rod: StateSpace) -> None:
        super().__init__(BALANCED_STATES, "flh2-balanced-states")
        self._rod = rod
        self.kept = [ipw.Checkbox(state <= 2, description=str(state), indent=False) for state in _STATES]

        values = Plot(
            "balanced state", "σ", y=(_FLOOR, 1), y_log=True, heading="Hankel singular values", height=250
        )
        values.set_x(0.4, _STATES[-1] + 0.6, ticks=_STATES)
        sigma = hankel_singular_values(rod)[: len(_STATES)]
        self._bars = values.add(
            bq.Bars(x=list(_STATES), y=sigma, base=_FLOOR, padding=0.2, scales=values.scales)
        )
        self._bars.on_element_click(self._clicked)

        self._heating = HeatingPlot(rod)
        self._step = self._heating.line(_KEPT, "Kept states", 3)
        self._gains = GainPlot(rod, x=(OMEGA[0], 10), y=(-80, 10), label="", height=250)
        self._gain = self._gains.line(_KEPT, width=3)
        self._views = Grid([values.add_class("flh2-clickable")], 300)
        self.lay_out([ipw.Label("keep the states"), *self.kept], [self._views])

    def _clicked(self, _: bq.Bars, event: dict[str, Any]) -> None:
        if self.revealed:
            box = self.kept[event["data"]["index"]]
            box.value = not box.value

    def update(self) -> None:
        kept = [k for k, box in enumerate(self.kept) if box.value and self.revealed]
        self._bars.colors = [_KEPT.color if k in kept else COLORS["grey"] for k in range(len(_STATES))]
        if self.revealed:
            self.compute(
                lambda: outcome(self._rod, balanced_states(self._rod, kept)),
                lambda result: self._show(result, len(kept)),
            )

    def _show(self, result: Outcome, order: int) -> None:
        self._views.children = [self._views.children[0], self._heating, self._gains]
        self._heating.draw(self._step, TIMES, result.step)
        self._gains.draw(self._gain, OMEGA, decibels(result.gain))
        self.report(
            {
                "states kept": f"{order} of {self._rod.nstates}",
                "largest error of the reading": f"{number(result.step_error, 2)} K",
            },
            "" if order else "With no states the output is always 0.",
        )

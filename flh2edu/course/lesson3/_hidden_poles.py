"""Step 3: a good curve from an unstable model."""

from typing import Any

import numpy as np

from flh2edu.core import StateSpace
from flh2edu.course import Step, tolerant, usable
from flh2edu.course.lesson3._ship import BETWEEN, SPAN, figures, gain_plot, is_lesson, text
from flh2edu.figures import step_curve, step_duration
from flh2edu.methods import Reduction, reduce
from flh2edu.widgets import BandSlider, Plot, PolePlot, pen

_SECONDS = 10  # on the mast's own time scale, the growth would be a vertical line


class HiddenPoles(Step):
    """Move the band, and see the poles and the step response of Gawronski's model."""

    @tolerant
    def __init__(self, ship: StateSpace, band: Any = BETWEEN, order: int = 2) -> None:
        unchanged = is_lesson(ship, band, order, BETWEEN)
        super().__init__(text("Hidden poles"), "flh2-hidden-poles", unchanged=unchanged)
        state = self.hold(usable(ship), order, band, ["gawronski"], span=SPAN if unchanged else None)
        bode = gain_plot(state)
        # Until the prediction, a curve of our own stands in for the plot's, which would say "unstable".
        self._gains, self._stand_in = bode.plot, bode.plot.line(pen("gawronski"), "Gawronski", 3)
        views = [bode, lambda: PolePlot(state), self._step_plot]
        self.lay_out([lambda: BandSlider(state, several=False)], views, beside=300)

    def _step_plot(self) -> Plot:
        """The size of the step responses, on a logarithmic axis: growth without limit is a rising line."""
        ship = self.state.model
        self._end = _SECONDS if self.unchanged else step_duration(ship, self.state.frame.low)
        times, output = step_curve(ship, self._end, (0, 0))
        y = abs(output).max() * np.array([1e-2, 1e4])
        self._steps = plot = Plot(
            "time (s)", "|output|", (0, self._end), tuple(y), y_log=True, heading="Step response", height=250
        )
        plot.draw(plot.line(pen("model"), "Full model", 1.6), times, abs(output))
        self._growth = plot.line(pen("gawronski"), "Gawronski", 3)
        return plot

    def update(self) -> None:
        state = self.state
        if self.revealed:
            self._gains.draw(self._stand_in)
        else:
            curve = state.frame.sample(reduce(state.model, state.order, state.band, "gawronski").model)
            self._gains.draw(self._stand_in, curve.omega, curve.gain(None))

    def show_results(self, results: dict[str, Reduction]) -> None:
        with np.errstate(all="ignore"):  # the response may outgrow the largest number
            times, output = step_curve(results["gawronski"].model, self._end, (0, 0))
        self._steps.draw(self._growth, times, abs(output))
        self.report(figures(results["gawronski"]))

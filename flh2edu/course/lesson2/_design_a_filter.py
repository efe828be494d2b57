"""The challenge: place a gentle filter so that it works."""

from typing import Any

import numpy as np

from flh2edu.core import StateSpace
from flh2edu.course import BandControl, Challenge, percent, same, tolerant, usable
from flh2edu.course.lesson2._fan import BUILDING, SPAN, text
from flh2edu.course.lesson2._filter_view import FilterPlot, figures, resonances
from flh2edu.methods import Reduction, band_filter
from flh2edu.widgets import BodePlot

_BAND = (19.0, 27.0)
_TARGET = 0.2


class DesignAFilter(Challenge):
    """Choose the edges of a first-order filter for a faster fan."""

    @tolerant
    def __init__(self, building: StateSpace, band: Any = _BAND) -> None:
        unchanged = same(building, BUILDING) and same(band, _BAND)
        super().__init__(text("Design a filter"), "flh2-design-a-filter", unchanged=unchanged)
        state = self.hold(usable(building), 2, band, ["enns"], span=SPAN if unchanged else None)
        stops = np.arange(8, 81) / 2 if unchanged else np.geomspace(state.frame.low, state.frame.high, 120)
        self.edges = BandControl(stops, (0.63 * state.band.low, state.band.high), "filter's edges (rad/s)")
        self._input = FilterPlot(state)
        self.shade(self._input, draggable=False)
        self.lay_out([self.edges], [self._input, BodePlot(state, draggable=False, switches=False)], 380)

    def update(self) -> None:
        weight = band_filter(self.edges.value, 1)
        self._input.show_filter(weight)
        self.state.options = {"weights": (weight, weight)}

    def show_results(self, results: dict[str, Reduction]) -> None:
        result = results["enns"]
        self.report(figures(result, _TARGET))
        error = percent(result.relative_error, 2, _TARGET)
        if not result.stable:
            self.judge(False, self.say("Unstable"))
        elif result.relative_error < _TARGET:
            self.judge(True, self.say("Solved", error=error))
        elif self.state.band.contains(resonances(result.model)).any():
            self.judge(False, self.say("Poor fit", error=error))
        else:
            self.judge(False, self.say("Elsewhere"))

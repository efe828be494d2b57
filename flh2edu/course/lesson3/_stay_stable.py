"""The challenge: a stable model from Gawronski's method, by giving it another band."""

from typing import Any

import numpy as np

from flh2edu.core import StateSpace
from flh2edu.course import Challenge, own, tolerant, usable
from flh2edu.course.lesson3._ship import BETWEEN, SHIP, SPAN, figures, gain_plot, is_lesson, text
from flh2edu.methods import Reduction, reduce
from flh2edu.widgets import COLORS, BandSlider, Pen, PolePlot

_TARGET = 0.1
_EDGES = np.arange(10, 30) / 10  # rad/s: where a hint tries to put an edge, from the hull to the mast


def error_on_waves(band: tuple[float, float]) -> float:
    """The relative error on the waves' band of the ship's model that the method makes on this band."""
    model = reduce(SHIP, 2, band, "gawronski").model
    return reduce(SHIP, 2, BETWEEN, own(model)).relative_error


def advice(low: float, high: float) -> str:
    """The hint for a band whose model is stable: the move of one edge that lowers the error most."""
    moves = {
        "Too little hull": [(edge, high) for edge in _EDGES if edge < low],
        "Too much hull": [(edge, high) for edge in _EDGES if low < edge < min(high, BETWEEN[0])],
        "Too few waves": [(low, edge) for edge in _EDGES if high < edge <= BETWEEN[1]],
        "Too much mast": [(low, edge) for edge in _EDGES if low < edge < high and edge >= BETWEEN[1]],
    }
    return min(moves, key=lambda hint: min(map(error_on_waves, moves[hint]), default=np.inf))


class StayStable(Challenge):
    """Choose the band that Gawronski's method is given; the model is judged on the band of the waves."""

    @tolerant
    def __init__(self, ship: StateSpace, band: Any = BETWEEN, order: int = 2) -> None:
        unchanged = is_lesson(ship, band, order, BETWEEN)
        super().__init__(text("Stay stable"), "flh2-stay-stable", unchanged=unchanged)
        state = self.hold(usable(ship), order, band, ["gawronski"], span=SPAN if unchanged else None)
        self._waves, bode = state.band, gain_plot(state)
        edges = np.array(self._waves.intervals)
        level = np.full(edges.shape, bode.plot.scales["y"].min + 3)
        bode.plot.draw(bode.plot.line(Pen(COLORS["orange"]), "The waves", 7), edges, level)
        self.lay_out([BandSlider(state, several=False)], [bode, PolePlot(state)], beside=380)

    def show_results(self, results: dict[str, Reduction]) -> None:
        result = results["gawronski"]
        judged = reduce(result.original, result.order, self._waves, own(result.model))
        self.report(figures(judged, "the waves' band", _TARGET))
        if not judged.stable:
            self.judge(False, self.say("Unstable"))
        elif judged.relative_error < _TARGET:
            self.judge(True, self.say("Solved"))
        else:
            self.judge(False, lambda: self.say(advice(result.band.low, result.band.high)))

"""The challenge: a band on which optimising clearly beats a stable Gawronski model."""

from typing import Any

from flh2edu.core import StateSpace
from flh2edu.course import Challenge, error_figure, tolerant, usable
from flh2edu.course.lesson5._paper import SECOND, text
from flh2edu.methods import Reduction, reduce
from flh2edu.widgets import BandSlider, ErrorPlot, number, pen

_RESONANCE = 2.44  # rad/s
_FACTOR = 2
_LOWS, _HIGHS = (2.0, 2.2, 2.35), (2.8, 3.6, 4.2)  # rad/s: where a hint tries to put an edge
_FLANK = 4.0  # rad/s: where the gain begins to rise towards the fastest resonance


def gap(masses: StateSpace, band: tuple[float, float]) -> float:
    """Gawronski's error over the optimum's; 0 if Gawronski's model is unstable, which does not count."""
    gawronski = reduce(masses, SECOND.order, band, "gawronski")
    if not gawronski.stable:
        return 0
    return gawronski.relative_error / reduce(masses, SECOND.order, band, tame=False).relative_error


def advice(masses: StateSpace, low: float, high: float, stable: bool) -> str:
    """The hint for a band around the resonance: the move of one edge that widens the gap most."""
    by_lower = max((gap(masses, (edge, high)) for edge in _LOWS if edge > low), default=0)
    by_upper = max((gap(masses, (low, edge)) for edge in _HIGHS if edge < high), default=0)
    if high > _FLANK and by_upper > by_lower:
        return "Too high" if stable else "Unstable and too high"
    return "Too low" if stable else "Unstable"


class WidenTheGap(Challenge):
    """Choose the band for the model ``three-masses``."""

    @tolerant
    def __init__(self, model: StateSpace, band: Any = SECOND.band, order: int = SECOND.order) -> None:
        unchanged = SECOND.matches(model, band, order)
        super().__init__(text("Widen the gap"), "flh2-widen-the-gap", unchanged=unchanged)
        span = (0.7, 6) if unchanged else None
        model, methods = usable(model, channels=True), ["gawronski", "optimized"]
        state = self.hold(model, order, band, methods, span=span, options={"tame": False})
        errors = ErrorPlot(state, 280)
        errors.plot.legend.show(errors.plot.legend.entries | {"Gawronski": pen("gawronski")})
        self.lay_out([BandSlider(state, several=False)], [errors])

    def show_results(self, results: dict[str, Reduction]) -> None:
        gawronski, optimum = results.values()
        exact = optimum.relative_error < 1e-12  # a ratio of rounding errors would mean nothing
        ratio = 1 if exact else gawronski.relative_error / optimum.relative_error
        figures = {"Gawronski": error_figure(gawronski, 3), "the optimum": error_figure(optimum, 3)}
        digits = 5 if abs(ratio - _FACTOR) < 0.01 else 3
        self.report(figures | {"their ratio": "–" if exact else number(ratio, digits)})
        G, low, high = optimum.original, optimum.band.low, optimum.band.high
        if not low < _RESONANCE < high:
            self.judge(False, self.say("No resonance"))
        elif gawronski.stable and ratio > _FACTOR:
            self.judge(True, self.say("Solved"))
        else:
            self.judge(False, lambda: self.say(advice(G, low, high, gawronski.stable)))

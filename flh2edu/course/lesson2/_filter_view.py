"""What a filter does to a reduction."""

import numpy as np

from flh2edu.core import StateSpace
from flh2edu.course import GainPlot, error_figure
from flh2edu.methods import Reduction
from flh2edu.widgets import COLORS, Pen, State, number


def resonances(model: StateSpace) -> np.ndarray:
    """The frequencies of a model's complex poles, in rising order."""
    poles = model.poles()
    return np.sort(abs(poles[poles.imag > 0]))


def figures(result: Reduction, target: float | None = None) -> dict[str, str]:
    """What to report of a model that Enns's method has made."""
    kept = " and ".join(number(omega, 2) for omega in resonances(result.model))
    return {
        "resonances kept": f"{kept} rad/s" if kept else "none",
        "relative error on the band": error_figure(result, target=target),
    }


class FilterPlot(GainPlot):
    """The filter, and the filtered model that the method sees."""

    def __init__(self, state: State) -> None:
        self._model = state.model
        super().__init__(state.model, (state.frame.low, state.frame.high), None, "What goes in", "", 250)
        self.set_y(self.scales["y"].min - 10, max(self.scales["y"].max, 5))  # the filter passes with 0 dB
        self.original.opacities = [0.25]
        self._weight = self.line(Pen(COLORS["green"], "dashed"), "Filter F")
        self._seen = self.line(Pen(COLORS["green"]), "Filtered building F·G·F", 2.5)

    def show_filter(self, weight: StateSpace, filtered: bool = True) -> None:
        """Draw the filter and, if `filtered`, what it leaves of the model."""
        self.show(self._weight, weight)
        self.show(self._seen, weight * self._model * weight if filtered else None)

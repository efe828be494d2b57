"""Step 2: Hankel singular values that follow the band."""

from typing import Any

import bqplot as bq
import numpy as np

from flh2edu.core import StateSpace, gramians
from flh2edu.course import UNSTABLE, Step, misfit, percent, slider, tolerant, usable
from flh2edu.course.lesson3._ship import ROLL, SPAN, gain_plot, is_lesson, text
from flh2edu.methods import Reduction, title
from flh2edu.widgets import COLORS, BandSlider, HankelPlot, Pen, Plot, pen

_FLOOR = 1e-4


def values_by_mode(model: StateSpace, band: Any) -> np.ndarray:
    """The Hankel singular values on a band, from the state that is made of the slowest modes upwards."""
    P, Q = gramians(model, band)
    (squares, states), (poles, modes) = np.linalg.eig(P @ Q), np.linalg.eig(model.A)
    mix = np.linalg.solve(modes, states)
    shares = abs(mix * np.linalg.pinv(mix).T)  # of each mode in each balanced state
    slow_first = np.argsort(abs(poles) @ shares / shares.sum(axis=0))
    return np.sort(np.sqrt(abs(squares))[slow_first].reshape(-1, 2))[:, ::-1].ravel()


class IdealFilter(Step):
    """Gawronski's method beside its rivals, with the values that it ranks the states by."""

    @tolerant
    def __init__(self, ship: StateSpace, band: Any = ROLL, order: int = 2) -> None:
        unchanged = is_lesson(ship, band, order, ROLL)
        super().__init__(text("Ideal filter"), "flh2-ideal-filter", unchanged=unchanged)
        methods = ["balanced", "enns", "gawronski"]
        state = self.hold(usable(ship), order, band, methods, span=SPAN if unchanged else None)
        self.filter_order = slider("Enns's filter order", range(1, 7), 2)
        views = [gain_plot(state), self._bar_plot() if unchanged else HankelPlot(state)]
        self.lay_out([lambda: BandSlider(state, several=False), self.filter_order], views, beside=380)

    def _bar_plot(self) -> Plot:
        self._values = plot = Plot(
            "balanced state", "σ", y=(_FLOOR, 100), y_log=True, heading="Hankel values"
        )
        plot.set_x(0.4, 4.6, ticks=range(1, 5))
        plot.x_axis.tick_labels = {1: "hull", 2: "hull", 3: "mast", 4: "mast"}
        pens = {"All frequencies": Pen(COLORS["grey"]), "The band": pen("gawronski")}
        plot.legend.show(pens)
        colors = [color for color, _ in pens.values()]
        self._bars = plot.add(
            bq.Bars(scales=plot.scales, type="grouped", base=_FLOOR, padding=0.25, colors=colors)
        )
        return plot

    def update(self) -> None:
        ship, band = self.state.model, self.state.band
        self.state.options = {"filter_order": self.filter_order.value}
        if self.unchanged:
            both = [values_by_mode(ship, None), values_by_mode(ship, band) if self.revealed else np.zeros(4)]
            self._values.draw(self._bars, range(1, 5), np.maximum(both, _FLOOR))

    def show_results(self, results: dict[str, Reduction]) -> None:
        self.report(
            {
                f"{pen(name).swatch()}{title(name)}: misfit": percent(
                    misfit(result), 3 if misfit(result) > 1 else 2
                )
                + ("" if result.stable else f", {UNSTABLE}")
                for name, result in results.items()
            }
        )

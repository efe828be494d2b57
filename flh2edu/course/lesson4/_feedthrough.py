"""Step 4: what a free D buys inside the band, and what it costs outside."""

import math
from functools import partial
from typing import Any

from flh2edu.core import Band, StateSpace
from flh2edu.course import Step, error_figure, own, same, tolerant, usable
from flh2edu.course.lesson4._bridge import is_lesson, text
from flh2edu.methods import Reduction, reduce
from flh2edu.widgets import BandSlider, BodePlot, ErrorPlot, OrderPicker, number, pen


def _best(G: StateSpace, order: int, band: Band, feedthrough: str) -> StateSpace:
    return reduce(G, order, band, feedthrough=feedthrough if band.high < math.inf else "keep").model


_METHODS = {
    "D̂ kept": own(partial(_best, feedthrough="keep"), like="gawronski"),
    "D̂ free": own(partial(_best, feedthrough="free")),
}


class Feedthrough(Step):
    """The best models with D kept and with D free."""

    @tolerant
    def __init__(self, G: StateSpace, band: Any, order: int = 4) -> None:
        unchanged = is_lesson(G, band) and same(order, 4)
        super().__init__(text("Feedthrough"), "flh2-feedthrough", unchanged=unchanged)
        state = self.hold(usable(G), order, band, _METHODS, span=(1, 300) if unchanged else None)
        self.lay_out(
            [lambda: BandSlider(state, several=False), lambda: OrderPicker(state)],
            [BodePlot(state, switches=False), self._error_plot],
            beside=380,
        )

    def _error_plot(self) -> ErrorPlot:
        errors = ErrorPlot(self.state, 250)
        errors.plot.legend.show(errors.plot.legend.entries | {"D̂ kept": pen("gawronski")})
        return errors

    def show_results(self, results: dict[str, Reduction]) -> None:
        kept, free = results.values()
        figures = {f"error with {label}": error_figure(result) for label, result in results.items()}
        exact = free.relative_error < 1e-9  # a ratio of rounding errors would mean nothing
        figures["their ratio"] = "–" if exact else number(kept.relative_error / free.relative_error, 2)
        self.report(figures, self.say("No end") if free.band.high == math.inf else "")
        self.show_equation(kept=kept.model.D.item(), free=free.model.D.item())

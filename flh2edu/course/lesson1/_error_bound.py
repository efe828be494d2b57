"""Step 4: the corridor that the Hankel singular values give the error."""

from typing import Any

import numpy as np

from flh2edu.core import StateSpace
from flh2edu.course import Step, slider
from flh2edu.course.lesson1._plots import error_plot
from flh2edu.course.lesson1._questions import ERROR_BOUND
from flh2edu.course.lesson1._rod import OMEGA, ORDERS, Outcome, bounds, outcome, truncated
from flh2edu.widgets import COLORS, Grid, Pen, Plot, number, pen

_LIMITS = Pen(COLORS["orange"])


class ErrorBound(Step):
    """The peak error against the order, between its two limits."""

    def __init__(self, rod: StateSpace) -> None:
        super().__init__(ERROR_BOUND, "flh2-error-bound")
        self._rod = rod
        self._low, self._high = bounds(rod)
        self._results: dict[str, list[Outcome]] = {}
        self.order = slider("order", ORDERS, 2)

        self._peaks = Plot(
            "order r", "peak error", y=(1e-7, 1), y_log=True, heading="Every order", height=250
        )
        self._peaks.set_x(0.5, ORDERS[-1] + 0.5, ticks=ORDERS)
        self._errors = error_plot()
        shaded: dict[str, Any] = {
            "width": 1,
            "fill": "inside",
            "fill_colors": [_LIMITS.color],
            "fill_opacities": [0.25],
        }
        self._corridor, self._limits = (plot.line(_LIMITS, **shaded) for plot in (self._peaks, self._errors))
        self._floor = self._peaks.line(_LIMITS, "Largest deleted σ", marker="circle", marker_size=20)
        self._peaks.draw(self._floor, ORDERS, self._low)
        self._dots = {
            "balanced": self._peaks.points(pen("balanced")),
            "modal": self._peaks.points(pen("modal"), marker="square", default_size=45),
        }
        self._ring = self._peaks.points(pen("model"), fill=False, default_size=260)
        self._curve = self._errors.line(pen("balanced"), "Balanced truncation", 2.5)
        self._views = Grid([self._peaks], 380)
        self.lay_out([self.order], [self._views])

    def update(self) -> None:
        if self._results:
            self._show_order()
        elif self.revealed:
            self.compute(self._all_orders, self._show_all)

    def _all_orders(self) -> dict[str, list[Outcome]]:
        return {way: [outcome(self._rod, truncated(self._rod, r, way)) for r in ORDERS] for way in self._dots}

    def _show_all(self, results: dict[str, list[Outcome]]) -> None:
        self._results = results
        self._views.children = [self._peaks, self._errors]
        self._peaks.legend.show({"Bound": _LIMITS, "● Balanced": None, "■ Modal": None})
        self._peaks.draw(self._corridor, [*ORDERS, *ORDERS[::-1]], np.r_[self._low, self._high[::-1]])
        for way, dots in self._dots.items():
            self._peaks.draw(dots, ORDERS, [result.peak_error for result in results[way]])
        self._show_order()

    def _show_order(self) -> None:
        k = self.order.index
        low, high, result = self._low[k], self._high[k], self._results["balanced"][k]
        self._peaks.draw(self._ring, [self.order.value], [result.peak_error])
        self._errors.draw(self._limits, OMEGA[[0, -1, -1, 0]], [low, low, high, high])
        self._errors.draw(self._curve, OMEGA, result.error_gain)
        self.report(
            {
                "largest deleted σ": number(low, 2),
                "peak error, balanced": number(result.peak_error, 2),
                "twice the sum of the deleted σ": number(high, 2),
            }
        )

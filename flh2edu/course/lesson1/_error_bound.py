"""Step 4: the corridor that the Hankel singular values give the error."""

from functools import partial
from typing import Any

import numpy as np

from flh2edu.core import StateSpace, hankel_singular_values
from flh2edu.course import Step, slider, tolerant, usable
from flh2edu.course.lesson1._rod import METHODS, SPAN, ErrorGains, is_lesson, orders, peak_error, text
from flh2edu.methods import Reduction, reduce
from flh2edu.widgets import COLORS, Pen, Plot, number, pen

_LIMITS = Pen(COLORS["orange"])
_SHADED: dict[str, Any] = {"fill": "inside", "fill_colors": [_LIMITS.color], "fill_opacities": [0.25]}


class ErrorBound(Step):
    """The peak error against the order, between its two limits."""

    @tolerant
    def __init__(self, rod: StateSpace) -> None:
        super().__init__(text("Error bound"), "flh2-error-bound", unchanged=is_lesson(rod))
        state = self.hold(usable(rod, least=2), 1, None, ["balanced"], span=SPAN if self.unchanged else None)
        self._orders, sigma = orders(state.model), np.r_[hankel_singular_values(state.model), 0]
        self._low, self._high = sigma[self._orders], np.array([2 * sigma[r:].sum() for r in self._orders])
        self.order = slider("order", self._orders, 2)
        y = max(self._low[-1] / 3, 1e-9 * sigma[0]), 2 * sigma.sum()
        self._peaks = plot = Plot("order r", "peak error", y=y, y_log=True, heading="Every order", height=250)
        plot.set_x(0.5, self._orders[-1] + 0.5, ticks=self._orders)
        floor = plot.line(_LIMITS, "Largest deleted σ", marker="circle", marker_size=20)
        plot.draw(floor, self._orders, np.maximum(self._low, y[0]))
        self.lay_out([self.order], [plot, self._reveal_errors], beside=380)

    def _reveal_errors(self) -> ErrorGains:
        """Add the corridor and the errors to the first plot, and make the second."""
        plot, every = self._peaks, self._orders
        self._corridor = plot.line(_LIMITS, width=1, **_SHADED)
        plot.draw(self._corridor, [*every, *every[::-1]], np.r_[self._low, self._high[::-1]])
        self._dots = {
            "Balanced": plot.points(pen("balanced"), "Balanced"),
            "Modal": plot.points(pen("modal"), "Modal", "square", default_size=45),
        }
        self._ring = plot.points(pen("model"), fill=False, default_size=260)
        for way, dots in self._dots.items():
            self.compute(partial(self._peak_errors, way), partial(plot.draw, dots, every), key=way)
        self._errors = ErrorGains(self.state)
        self._limits = self._errors.line(_LIMITS, "Bound", 1, **_SHADED)
        self._curve = self._errors.line(pen("balanced"), "Balanced", 2.5)
        return self._errors

    def _peak_errors(self, way: str) -> list[float]:
        return [peak_error(reduce(self.state.model, r, None, METHODS[way])) for r in self._orders]

    def update(self) -> None:
        self.state.order = self.order.value

    def show_results(self, results: dict[str, Reduction]) -> None:
        low, high, peak = (
            self._low[self.order.index],
            self._high[self.order.index],
            peak_error(results["balanced"]),
        )
        ends = self.state.frame.low, self.state.frame.high
        self._peaks.draw(self._ring, [self.order.value], [peak])
        self._errors.draw(self._limits, [*ends, *ends[::-1]], [low, low, high, high])
        self._errors.show(self._curve, results["balanced"])
        names = "largest deleted σ", "peak error, balanced", "twice the sum of the deleted σ"
        self.report({name: number(value, 2) for name, value in zip(names, (low, peak, high), strict=True)})

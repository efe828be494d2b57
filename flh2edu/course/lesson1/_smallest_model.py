"""The challenge: the smallest model that meets a specification."""

import ipywidgets as ipw

from flh2edu.core import StateSpace
from flh2edu.course import Challenge, slider
from flh2edu.course.lesson1._plots import error_plot
from flh2edu.course.lesson1._rod import METHODS, OMEGA, ORDERS, Outcome, outcome, truncated
from flh2edu.widgets import COLORS, Pen, number

_TOLERANCE = 5e-4


class SmallestModel(Challenge):
    """Choose the method and the order for an exact final value and a small peak error."""

    def __init__(self, rod: StateSpace) -> None:
        super().__init__(
            "A thermostat needs a model of the rod whose final value is <b>exact</b>, and whose peak error "
            f"is below <b>{_TOLERANCE}</b>. Find the one with the fewest states.",
            "flh2-smallest-model",
        )
        self._rod = rod
        self.method = ipw.RadioButtons(options=[(title, name) for name, title in METHODS.items()])
        self.order = slider("order", ORDERS, 1)
        self._plot = error_plot()
        self._curve = self._plot.line(Pen(COLORS["indigo"]), "Your model", 2.5)
        limit = self._plot.line(Pen(COLORS["orange"], "dashed"), "Allowed")
        self._plot.draw(limit, OMEGA[[0, -1]], [_TOLERANCE] * 2)
        self.lay_out([self.method, self.order], [self._plot])

    def update(self) -> None:
        method, order = self.method.value, self.order.value
        self.compute(lambda: self._try(method, order), lambda found: self._show(*found))

    def _try(self, method: str, order: int) -> tuple[Outcome, bool]:
        """The outcome, and whether one state fewer would be accurate enough too."""
        result, smaller = (
            outcome(self._rod, truncated(self._rod, r, method)) for r in (order, max(order - 1, 1))
        )
        return result, order > 1 and smaller.peak_error < _TOLERANCE

    def _show(self, result: Outcome, wasteful: bool) -> None:
        self._plot.draw(self._curve, OMEGA, result.error_gain)
        offset = abs(result.final - self._rod(0).real.item())
        exact = offset < 1e-10
        self.report(
            {
                "error of the final value": "0" if exact else f"{number(offset, 2)} K",
                "peak error": number(result.peak_error, 2),
            }
        )
        if not exact:
            self.judge(False, "The final value is not exact. Which method is exact at frequency 0?")
        elif result.peak_error >= _TOLERANCE:
            self.judge(False, "The final value is exact, but the error rises above the line.")
        elif wasteful:
            self.judge(False, "This meets the specification, but so does a smaller model.")
        else:
            self.judge(
                True, "With one state fewer, the first deleted σ is too large for any method to succeed."
            )

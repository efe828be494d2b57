"""Step 3: three ways to get rid of a state."""

from flh2edu.core import StateSpace
from flh2edu.course import Step, slider, tolerant, usable
from flh2edu.course.lesson1._rod import METHODS, SPAN, ErrorGains, heating_plot, is_lesson, orders, text
from flh2edu.methods import Reduction
from flh2edu.widgets import number, pen

_PENS = dict(zip(METHODS, map(pen, ("modal", "balanced", "matched-dc")), strict=True))


class ThreeWays(Step):
    """Modal truncation, balanced truncation and DC matching at the same order."""

    @tolerant
    def __init__(self, rod: StateSpace) -> None:
        super().__init__(text("Three ways"), "flh2-three-ways", unchanged=is_lesson(rod))
        state = self.hold(usable(rod, least=2), 1, None, METHODS, span=SPAN if self.unchanged else None)
        self.order, self._unit = slider("order", orders(state.model), 1), " K" if self.unchanged else ""
        self._heating = heating_plot(state, self._unit)
        if self.unchanged:
            self.watch(self.prediction, self._point_out, "shown")
        self.lay_out([self.order], [self._heating, self._error_plot], beside=380)

    def _error_plot(self) -> ErrorGains:
        self._errors = ErrorGains(self.state)
        self._curves = {label: self._errors.line(style, label, 2.5) for label, style in _PENS.items()}
        return self._errors

    def _point_out(self) -> None:
        """Draw boldly the method that the reply is about."""
        self.state.method = list(METHODS)[min(self.prediction.shown or 0, len(METHODS) - 1)]

    def update(self) -> None:
        self.state.order = self.order.value

    def show_results(self, results: dict[str, Reduction]) -> None:
        self._heating.plot.legend.show({"Full model": pen("model"), **_PENS})
        ends = {}
        for label, result in results.items():
            self._errors.show(self._curves[label], result)
            final = number(result.model(0).real.item(), 4)
            ends[f"{_PENS[label].swatch()}{label} ends at"] = final + self._unit
        self.report(ends)

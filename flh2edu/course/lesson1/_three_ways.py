"""Step 3: three ways to get rid of a state."""

from flh2edu.core import StateSpace
from flh2edu.course import Step, slider
from flh2edu.course.lesson1._plots import HeatingPlot, error_plot
from flh2edu.course.lesson1._questions import THREE_WAYS
from flh2edu.course.lesson1._rod import METHODS, OMEGA, ORDERS, TIMES, Outcome, outcome, truncated
from flh2edu.widgets import Grid, pen


class ThreeWays(Step):
    """Modal truncation, balanced truncation and DC matching at the same order."""

    def __init__(self, rod: StateSpace) -> None:
        super().__init__(THREE_WAYS, "flh2-three-ways")
        self._rod = rod
        self.order = slider("order", ORDERS[:6], 1)
        self._heating, self._errors = HeatingPlot(rod), error_plot()
        self._steps = {method: self._heating.line(pen(method), width=2.5) for method in METHODS}
        self._gains = {method: self._errors.line(pen(method), width=2.5) for method in METHODS}
        self._views = Grid([self._heating], 380)
        self.lay_out([self.order], [self._views])

    def update(self) -> None:
        if self.revealed:
            rod, order = self._rod, self.order.value
            self.compute(
                lambda: {way: outcome(rod, truncated(rod, order, way)) for way in METHODS}, self._show
            )

    def _show(self, results: dict[str, Outcome]) -> None:
        self._views.children = [self._heating, self._errors]
        for method, result in results.items():
            self._heating.draw(self._steps[method], TIMES, result.step)
            self._errors.draw(self._gains[method], OMEGA, result.error_gain)
        self.report(
            {
                pen(way).swatch() + METHODS[way]: f"ends at {result.final:.3f} K"
                for way, result in results.items()
            }
        )

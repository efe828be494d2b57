"""Step 3: a second measurement tells the system from the noise."""

import numpy as np

from flh2edu.core import FrequencyData
from flh2edu.course import Step, percent, same, tolerant
from flh2edu.course.lesson8._plots import AGAIN, OrdersPlot
from flh2edu.course.lesson8._wing import PLAIN, distance, fitted, is_lesson, measured, text
from flh2edu.methods import Reduction
from flh2edu.widgets import OrderPicker, PolePlot


class MeasureAgain(Step):
    """Fits two measurements of one system, and tests the first one's fit on the second's points."""

    @tolerant
    def __init__(self, data: FrequencyData, again: FrequencyData, order: int = 12) -> None:
        unchanged = is_lesson(data, 4) and is_lesson(again, 5) and same(order, 12)
        super().__init__(text("Measure again"), "flh2-measure-again", unchanged=unchanged)
        state = self.hold(measured(data), order, None, [], options=PLAIN)
        self._again = measured(again)
        self.orders = OrdersPlot(data, again, AGAIN, "against the second measurement")
        self.poles = PolePlot(state, 240)
        self._second = self.poles.plot.points(AGAIN, "Second fit", marker="x", fill=False, default_size=260)
        self._second_poles = np.zeros(0)
        for scale in self.poles.plot.scales.values():  # drawing clips to the axes, which follow the first fit
            scale.observe(self._draw_second, ["min", "max"])
        self.lay_out([lambda: OrderPicker(state)], [self.poles, lambda: self.orders], beside=380)

    def update(self) -> None:
        self.state.methods = {"First fit": "optimized"}  # the question shows it
        order = self.state.order

        def show(found: tuple[np.ndarray, np.ndarray]) -> None:
            self._second_poles, errors = found
            self._draw_second()
            self.orders.show(order, errors)

        if self.revealed:
            self.compute(lambda: (fitted(self._again, order).poles(), self.orders.errors(order)), show)

    def _draw_second(self, _: object = None) -> None:
        self.poles.plot.draw(self._second, self._second_poles.real, self._second_poles.imag)

    def show_results(self, results: dict[str, Reduction]) -> None:
        if self.revealed:
            points = {"its own data": self.state.model, "the second measurement": self._again}
            errors = {name: distance(results["First fit"].model, data) for name, data in points.items()}
            self.report({f"error against {name}": percent(error) for name, error in errors.items()})

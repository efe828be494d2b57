"""Step 2: states that the system does not have go to the noise."""

from functools import partial

from flh2edu.core import FrequencyData, StateSpace, h2_norm
from flh2edu.course import Step, percent, same, tolerant, usable
from flh2edu.course.lesson8._plots import TRUTH, OrdersPlot, bode_with_truth
from flh2edu.course.lesson8._wing import PLAIN, distance, is_lesson, measure, measured, text, wing
from flh2edu.methods import Reduction
from flh2edu.widgets import OrderPicker


class MoreStates(Step):
    """Fits `data` with any order, and compares the fit with `G`, which the data came from."""

    @tolerant
    def __init__(self, G: StateSpace, data: FrequencyData, order: int = 16) -> None:
        unchanged = same(G, wing()) and is_lesson(data, 4) and same(order, 16)
        super().__init__(text("More states"), "flh2-more-states", unchanged=unchanged)
        state = self.hold(measured(data), order, None, {"Fit": "optimized"}, options=PLAIN)
        self._G, self._truth = usable(G), measure(G, data.omega, 0)
        self.orders = OrdersPlot(data, self._truth, TRUTH, "against the truth")
        views = [bode_with_truth(state, self._G), lambda: self.orders]
        self.lay_out([lambda: OrderPicker(state)], views, beside=380)

    def update(self) -> None:
        if self.revealed:
            order = self.state.order
            self.compute(partial(self.orders.errors, order), partial(self.orders.show, order))

    def show_results(self, results: dict[str, Reduction]) -> None:
        fit, band = results["Fit"].model, self.state.band
        errors = {
            "error against the data": distance(fit, self.state.model),
            "against the truth, at the points": distance(fit, self._truth),
            "between the points too": h2_norm(self._G - fit, band) / h2_norm(self._G, band),
        }
        self.report({name: percent(error, 2) for name, error in errors.items()})

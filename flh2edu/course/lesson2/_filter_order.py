"""Step 3: how steep a filter must be."""

from typing import Any

from flh2edu.core import StateSpace
from flh2edu.course import Step, same, slider, tolerant, usable
from flh2edu.course.lesson2._fan import BUILDING, FAN, SPAN, text
from flh2edu.course.lesson2._filter_view import FilterPlot, figures
from flh2edu.methods import Reduction, band_filter
from flh2edu.widgets import BodePlot, OrderPicker

_NO_FILTER = StateSpace.from_tf([1], [1])


class FilterOrder(Step):
    """Weighted truncation, with a filter of any order around the band."""

    @tolerant
    def __init__(self, building: StateSpace, band: Any = FAN, order: int = 4) -> None:
        unchanged = same(building, BUILDING) and same(band, FAN) and same(order, 4)
        super().__init__(text("Filter order"), "flh2-filter-order", unchanged=unchanged)
        state = self.hold(usable(building), order, band, ["enns"], span=SPAN if unchanged else None)
        self.filter_order = slider("filter's order", range(9), 1)
        self._input = FilterPlot(state)
        self.shade(self._input, draggable=False)
        self.lay_out(
            [self.filter_order, lambda: OrderPicker(state)],
            [self._input, lambda: BodePlot(state, draggable=False, switches=False)],
            beside=380,
        )

    def update(self) -> None:
        steepness = self.filter_order.value
        self._weight = band_filter(self.state.band, steepness) if steepness else _NO_FILTER
        self._input.show_filter(self._weight, self.revealed)
        self.state.options = {"weights": (self._weight, self._weight)}

    def show_results(self, results: dict[str, Reduction]) -> None:
        added = {"states in the two filters": str(2 * self._weight.nstates)}
        self.report(
            figures(results["enns"]) | added, "" if self.filter_order.value else self.say("No filter")
        )

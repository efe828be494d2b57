"""Step 3: how steep a filter must be."""

from flh2edu.core import StateSpace
from flh2edu.course import Step, slider
from flh2edu.course.lesson2._building import FAN, filtered
from flh2edu.course.lesson2._filter_view import FilterView
from flh2edu.course.lesson2._questions import FILTER_ORDER
from flh2edu.methods import band_filter

_ORDER = 4


class FilterOrder(Step):
    """Weighted truncation to four states, with a filter of any order around the fan's band."""

    def __init__(self, building: StateSpace) -> None:
        super().__init__(FILTER_ORDER, "flh2-filter-order")
        self._building = building
        self.filter_order = slider("filter's order", range(9), 1)
        self._view = FilterView(building, FAN)
        self.lay_out([self.filter_order], [self._view])

    def update(self) -> None:
        steepness = self.filter_order.value
        if not self.revealed:
            self._view.show_filter(band_filter(FAN, steepness))
            return
        self.compute(
            lambda: filtered(self._building, _ORDER, FAN, FAN, steepness),
            lambda found: self.report(
                self._view.show(found),
                "" if steepness else "With no filter this is plain balanced truncation.",
            ),
        )

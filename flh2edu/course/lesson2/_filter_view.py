"""Two plots that show what a filter does to a reduction."""

from flh2edu.core import StateSpace
from flh2edu.course import percent
from flh2edu.course.lesson2._building import Filtered, Interval, resonances
from flh2edu.course.lesson2._plots import building_plot
from flh2edu.widgets import COLORS, BandShade, Grid, Pen, number, pen


class FilterView(Grid):
    """The filter and the filtered building, beside the reduced model that comes of them."""

    def __init__(self, building: StateSpace, band: Interval) -> None:
        self._input, self._output = (
            building_plot(building, "What goes in"),
            building_plot(building, "What comes out"),
        )
        self._input.original.opacities = [0.25]
        self._input.legend.show({})
        self._weight = self._input.line(Pen(COLORS["green"], "dashed"), "Filter F")
        self._seen = self._input.line(Pen(COLORS["green"]), "Filtered building F·G·F", 2.5)
        self._reduced = self._output.line(pen("enns"), "Reduced model", 3)
        for plot in (self._input, self._output):
            BandShade(plot, band, draggable=False)
        super().__init__([self._input, self._output], 380)

    def show_filter(self, weight: StateSpace) -> None:
        """Draw the filter alone."""
        self._input.show(self._weight, weight)

    def show(self, found: Filtered) -> dict[str, str]:
        """Draw everything, and return the figures to report."""
        self.show_filter(found.weight)
        self._input.show(self._seen, found.seen)
        self._output.show(self._reduced, found.result.model)
        kept = " and ".join(number(omega, 2) for omega in resonances(found.result.model))
        error = percent(found.result.relative_error, 2)
        return {
            "resonances kept": f"{kept} rad/s" if kept else "none",
            "relative error on the band": error
            if found.result.stable
            else '<b class="flh2-alarm">unstable</b>',
            "states in the two filters": str(2 * found.weight.nstates),
        }

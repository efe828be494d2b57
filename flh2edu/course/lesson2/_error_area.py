"""Step 2: the band norm as an area."""

import functools

import ipywidgets as ipw

from flh2edu.core import StateSpace
from flh2edu.course import BandControl, Step, percent
from flh2edu.course.lesson2._building import FAN, OMEGA, Area, area
from flh2edu.course.lesson2._questions import ERROR_AREA
from flh2edu.methods import reduce
from flh2edu.widgets import COLORS, Grid, Pen, Plot, number

_WIDER = (2, FAN[1])


class _AreaPlot(Plot):
    """A squared gain on linear axes, filled where the band is."""

    def __init__(self, heading: str, label: str, top: float, color: str) -> None:
        super().__init__("frequency (rad/s)", label, (0, OMEGA[-1]), (0, top), heading=heading)
        self._fill = self.line(Pen(color), width=0, fill="inside", fill_colors=[color], fill_opacities=[0.55])
        self._curve = self.line(Pen(color))

    def show(self, found: Area) -> None:
        scale = 1e3  # keeps the ticks short
        self.draw(self._curve, OMEGA, scale * found.squared)
        self.draw(self._fill, found.outline[0], scale * found.outline[1])
        cut = scale * found.squared.max() > self.scales["y"].max
        self.legend.show({"↑ the sway's peak goes far above the plot": None} if cut else {})


class ErrorArea(Step):
    """Drag the band, and see the areas of the building and of the error of `overall`."""

    def __init__(self, building: StateSpace, overall: StateSpace) -> None:
        super().__init__(ERROR_AREA, "flh2-error-area")
        self._building, self._overall = building, overall
        self.for_fan = ipw.RadioButtons(options=[("Best overall", False), ("Made for the fan", True)])
        self.band = BandControl([k / 2 for k in range(73)], FAN)
        self._plots = (
            _AreaPlot("The building", "1000 × |G|²", 15, COLORS["grey"]),
            _AreaPlot("The error, magnified", "1000 × |G − Ĝ|²", 2.5, COLORS["red"]),
        )
        for plot in self._plots:
            self.band.shade(plot)
        self.watch(self.prediction, lambda: self.set({self.band: _WIDER}), "committed")
        self.lay_out([self.for_fan, self.band], [Grid(self._plots, 380)])

    @functools.cached_property
    def _made_for_fan(self) -> StateSpace:
        return reduce(self._building, self._overall.nstates, FAN).model

    def update(self) -> None:
        band, for_fan = self.band.value, self.for_fan.value

        def areas() -> tuple[Area, Area]:
            reduced = self._made_for_fan if for_fan else self._overall
            return area(self._building, band), area(self._building - reduced, band)

        self.compute(areas, self._show)

    def _show(self, areas: tuple[Area, Area]) -> None:
        for plot, found in zip(self._plots, areas, strict=True):
            plot.show(found)
        full, error = areas
        self.report(
            {
                "‖G‖<sub>Ω</sub>, from the grey area": number(full.norm),
                "‖G − Ĝ‖<sub>Ω</sub>, from the orange area": number(error.norm),
                "relative error": percent(error.norm / full.norm, 2),
            }
        )

"""Step 2: the band norm as an area."""

import functools
from typing import Any

import ipywidgets as ipw
import numpy as np

from flh2edu.core import Band, StateSpace, frequency_grid, h2_norm
from flh2edu.course import Step, error_figure, own, tolerant, usable
from flh2edu.course.lesson2._fan import FAN, is_lesson, text
from flh2edu.methods import Reduction, reduce
from flh2edu.widgets import COLORS, BandSlider, Pen, Plot, number

_WIDER = (2, FAN[1])


class _AreaPlot(Plot):
    """A squared gain on linear axes, filled where the band is. Its height fits the band `home`."""

    def __init__(self, heading: str, label: str, color: str, model: StateSpace, home: Band, end: float):
        super().__init__("frequency (rad/s)", label, (0, end), heading=heading, height=250)
        self._fill = self.line(Pen(color), width=0, fill="inside", fill_colors=[color], fill_opacities=[0.55])
        self._curve = self.line(Pen(color))
        omega, squared = self._squared(model, home)
        self.set_y(0, 1.3 * squared[home.contains(omega)].max() or 1)
        self.show(model, home)

    def show(self, model: StateSpace, band: Band) -> None:
        omega, squared = self._squared(model, band)
        self.draw(self._curve, omega, squared)
        self.draw(self._fill, np.r_[0, omega, omega[-1]], np.r_[0, squared * band.contains(omega), 0])
        cut = squared.max() > self.scales["y"].max
        self.legend.show({f"↑ the tallest peak reaches {number(squared.max(), 2)}": None} if cut else {})

    def _squared(self, model: StateSpace, band: Band) -> tuple[np.ndarray, np.ndarray]:
        end = self.scales["x"].max
        edges = np.outer(np.minimum(band.intervals, end), [1 - 1e-9, 1 + 1e-9]).ravel()
        omega = np.unique(np.r_[np.linspace(0, end, 400), frequency_grid([model], end / 100, end), edges])
        return omega, 1000 * abs(model.frequency_response(omega)[:, 0, 0]) ** 2


class ErrorArea(Step):
    """Drag the band, and see the areas of the building and of the error of `overall`."""

    @tolerant
    def __init__(self, building: StateSpace, overall: StateSpace, band: Any = FAN) -> None:
        super().__init__(text("Error area"), "flh2-error-area", unchanged=is_lesson(building, overall, band))
        G, overall = usable(building), usable(overall)
        for_fan = functools.cache(lambda: reduce(G, overall.nstates, band).model)
        methods = {"Best overall": own(overall), "Made for the fan": own(lambda *_: for_fan())}
        state = self.hold(G, overall.nstates, band, methods, span=(1, 36) if self.unchanged else None)
        self.choice = ipw.RadioButtons(options=list(methods))
        end = min(state.frame.high, 1.5 * state.band.high)
        self._plots = (
            _AreaPlot("The building", "1000 × |G|²", COLORS["grey"], G, state.band, end),
            _AreaPlot("The error, magnified", "1000 × |G − Ĝ|²", COLORS["red"], G - overall, state.band, end),
        )
        for plot in self._plots:
            self.shade(plot)
        if self.unchanged:
            self.watch(self.prediction, lambda: self.set({}, band=_WIDER), "committed")
        self.lay_out([self.choice, lambda: BandSlider(state, several=False)], self._plots, beside=380)

    def show_results(self, results: dict[str, Reduction]) -> None:
        G, band, result = self.state.model, self.state.band, results[self.choice.value]
        self._plots[0].show(G, band)
        self._plots[1].show(G - result.model, band)
        whole, error = (1000 * np.pi * norm**2 for norm in (h2_norm(G, band), result.error))
        ratio = error_figure(result, 2 if result.relative_error < 1 else 3)
        self.report({"grey area": number(whole), "orange area": number(error), "relative error": ratio})
        if np.isfinite(whole):
            self.show_equation(error=error, whole=whole, ratio=ratio)

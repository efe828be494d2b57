"""Step 4: fit one scheduled model to several rope lengths at once."""

from functools import partial
from typing import Any

import ipywidgets as ipw
import numpy as np

from flh2edu.course import Step, error_figure, own, same, slider, tolerant
from flh2edu.course.lesson6._crane import BAND, LENGTHS, SPAN, crane, text
from flh2edu.course.lesson6._scheduled import ErrorsPlot, scheduled
from flh2edu.methods import Reduction
from flh2edu.widgets import COLORS, BodePlot, Pen

POWERS = {"L": 1, "1/√L": -0.5}


class Schedule(Step):
    """A scheduled model of two states on `band`, with a choice of its degree and of the lengths given."""

    @tolerant
    def __init__(self, band: Any) -> None:
        super().__init__(text("Schedule"), "flh2-schedule", unchanged=same(band, BAND))
        state = self.hold(crane(6), 2, band, [], span=SPAN if self.unchanged else None)
        self.length = slider("rope", LENGTHS, 6, "m")
        self.count = ipw.RadioButtons(options=[3, 5, 9], value=3, description="lengths given")
        self.degree = ipw.RadioButtons(options=[0, 1, 2], value=2, description="degree")
        self.parameter = ipw.RadioButtons(options=list(POWERS), description="parameter p")
        self.errors = ErrorsPlot()
        self._probe = self.errors.line(Pen(COLORS["grey"]), width=1.5)
        self.lay_out(
            [self.length, self.count, self.degree, self.parameter],
            [self.errors, lambda: BodePlot(state, 240, draggable=False, switches=False)],
            beside=380,
        )

    def update(self) -> None:
        length, given = self.length.value, tuple(np.linspace(4, 20, self.count.value))
        fit = partial(scheduled, given, self.state.band, self.degree.value, POWERS[self.parameter.value])
        self._fit = fit
        self.errors.draw(self._probe, [length, length], [1e-9, 1000])
        if self.revealed:
            method = own(lambda *_: fit().models[np.searchsorted(LENGTHS, length)])
            self.state.update(model=crane(length), methods={"Scheduled": method})
        else:  # only the dots, once the page has loaded
            self.compute(fit, self._show_dots, delay=1)

    def _show_dots(self, fit: Any) -> None:
        if not self.revealed:
            self.errors.show(fit, False)

    def show_results(self, results: dict[str, Reduction]) -> None:
        fit = self._fit()  # the State's method has left it in the cache
        self.errors.show(fit)
        self.report({f"error at {self.length.value:g} m": error_figure(results["Scheduled"])} | fit.figures())

"""Step 3: a good curve from an unstable model."""

import ipywidgets as ipw
import numpy as np

from flh2edu.core import StateSpace
from flh2edu.course import Step
from flh2edu.course.lesson3._plots import PoleMap, figures, ship_plot
from flh2edu.course.lesson3._questions import HIDDEN_POLES
from flh2edu.course.lesson3._ship import BETWEEN, TIMES, Interval, misfit
from flh2edu.methods import reduce
from flh2edu.widgets import BandShade, Grid, Plot, pen

_BANDS = [(k / 50, (k + 25) / 50) for k in range(25, 126)]  # each is 0.5 rad/s wide


class HiddenPoles(Step):
    """Slide a narrow band, and see the poles and the step response of Gawronski's model."""

    def __init__(self, ship: StateSpace) -> None:
        super().__init__(HIDDEN_POLES, "flh2-hidden-poles")
        self._ship = ship
        options = [(f"{low:.2f} to {high:.2f} rad/s", (low, high)) for low, high in _BANDS]
        self.band = ipw.SelectionSlider(description="band", options=options, value=BETWEEN)
        self._gains = ship_plot(ship)
        self._gain = self._gains.line(pen("gawronski"), "Gawronski", 3)
        self._shade = BandShade(self._gains, BETWEEN, draggable=False)
        self._poles = PoleMap(ship, pen("gawronski").color)
        self._steps = Plot("time (s)", "tilt", (0, TIMES[-1]), (-3, 12), heading="Step response")
        self._steps.draw(self._steps.line(pen("model")), TIMES, ship.step_response(TIMES)[:, 0, 0])
        self._step = self._steps.line(pen("gawronski"), width=3)
        self._views = Grid([self._gains], 300)
        self.lay_out([self.band], [self._views])

    def update(self) -> None:
        band = self._shade.band = self.band.value
        self.compute(lambda: self._reduce(band), lambda found: self._show(*found))

    def _reduce(self, band: Interval) -> tuple[StateSpace, np.ndarray, float]:
        reduced = reduce(self._ship, 2, band, "gawronski").model
        return reduced, reduced.step_response(TIMES)[:, 0, 0], misfit(self._ship, reduced, band)

    def _show(self, reduced: StateSpace, step: np.ndarray, error: float) -> None:
        self._gains.show(self._gain, reduced)
        if self.revealed:
            self._views.children = [self._gains, self._poles, self._steps]
            self._poles.show(reduced)
            self._steps.draw(self._step, TIMES, step)
            self.report(figures(reduced, error))

"""Step 2: Hankel singular values that follow the band."""

import bqplot as bq
import numpy as np

from flh2edu.core import StateSpace, hankel_singular_values
from flh2edu.course import BandControl, Step
from flh2edu.course.lesson3._plots import figures, ship_plot
from flh2edu.course.lesson3._questions import IDEAL_FILTER
from flh2edu.course.lesson3._ship import EDGES, ROLL, Interval, misfit
from flh2edu.methods import reduce
from flh2edu.widgets import COLORS, Grid, Pen, Plot, pen

_FLOOR = 1e-4


class IdealFilter(Step):
    """Gawronski's method at order 2, with the values that it ranks the states by."""

    def __init__(self, ship: StateSpace) -> None:
        super().__init__(IDEAL_FILTER, "flh2-ideal-filter")
        self._ship = ship
        self._states = np.arange(1, ship.nstates + 1)
        self.band = BandControl(EDGES, ROLL)
        self._gains = ship_plot(ship)
        self._gain = self._gains.line(pen("gawronski"), "Gawronski", 3)
        self.band.shade(self._gains)

        self._values = Plot("balanced state", "σ", y=(_FLOOR, 100), y_log=True, heading="Singular values")
        self._values.set_x(0.4, ship.nstates + 0.6, ticks=self._states)
        pens = {"All frequencies": Pen(COLORS["grey"]), "The band": pen("gawronski")}
        self._values.legend.show(pens)
        colors = [color for color, _ in pens.values()]
        self._bars = self._values.add(
            bq.Bars(scales=self._values.scales, type="grouped", base=_FLOOR, padding=0.25, colors=colors)
        )
        self._show_values(np.zeros(ship.nstates))
        self.lay_out([self.band], [Grid([self._gains, self._values], 380)])

    def update(self) -> None:
        band = self.band.value
        if self.revealed:
            self.compute(lambda: self._reduce(band), lambda found: self._show(*found))

    def _reduce(self, band: Interval) -> tuple[np.ndarray, StateSpace, float]:
        reduced = reduce(self._ship, 2, band, "gawronski").model
        return hankel_singular_values(self._ship, band), reduced, misfit(self._ship, reduced, band)

    def _show(self, sigma: np.ndarray, reduced: StateSpace, error: float) -> None:
        self._show_values(sigma)
        self._gains.show(self._gain, reduced)
        self.report(
            figures(reduced, error), "" if reduced.stable else "You have found the subject of step 3."
        )

    def _show_values(self, sigma: np.ndarray) -> None:
        both = np.maximum([hankel_singular_values(self._ship), sigma], _FLOOR)
        self._values.draw(self._bars, self._states, both)

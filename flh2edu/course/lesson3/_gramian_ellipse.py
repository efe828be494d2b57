"""Step 1: the Gramian as an ellipse that follows the band."""

import numpy as np

from flh2edu.core import StateSpace, gramians
from flh2edu.course import BandControl, Step
from flh2edu.course.lesson3._plots import ship_plot
from flh2edu.course.lesson3._questions import GRAMIAN_ELLIPSE
from flh2edu.course.lesson3._ship import EDGES, Interval, Sea, ellipse
from flh2edu.widgets import COLORS, Grid, Pen, Plot, number

_REACH = (-3.6, 3.6)


class GramianEllipse(Step):
    """The ellipse of P on a band, for a model whose two states are an angle and its rate."""

    def __init__(self, hull: StateSpace) -> None:
        super().__init__(GRAMIAN_ELLIPSE, "flh2-gramian-ellipse")
        self._hull, self._sea = hull, Sea(hull)
        self.band = BandControl(EDGES, (0, 0.7))
        gains = ship_plot(hull, "Hull", (-30, 20))
        self.band.shade(gains)

        self._plane = Plot("roll angle", "roll rate", _REACH, _REACH, heading="States", height=330)
        self._plane.add_class("flh2-square")
        whole = self._plane.line(Pen(COLORS["grey"], "dashed"), "All frequencies")
        self._plane.draw(whole, *ellipse(gramians(hull)[0]))
        blue = COLORS["blue"]
        self._path = self._plane.line(Pen(COLORS["ink"]), width=0.7, opacities=[0.55])
        self._ellipse = self._plane.line(
            Pen(blue), "The band", 2.5, fill="inside", fill_colors=[blue], fill_opacities=[0.18]
        )
        gains.figure.layout.height = self._plane.figure.layout.height
        self.lay_out([self.band], [Grid([gains, self._plane], 380)])

    def update(self) -> None:
        band = self.band.value
        if self.revealed:
            self.compute(lambda: self._reach(band), lambda found: self._show(*found))

    def _reach(self, band: Interval) -> tuple[np.ndarray, np.ndarray]:
        return gramians(self._hull, band)[0], self._sea.path(band)

    def _show(self, P: np.ndarray, path: np.ndarray) -> None:
        self._plane.draw(self._ellipse, *ellipse(P))
        self._plane.draw(self._path, *path)
        angle, rate = np.sqrt(P.diagonal())
        self.report(
            {
                "typical angle, √P₁₁": number(angle, 2),
                "typical rate, √P₂₂": number(rate, 2),
                "height ÷ width": number(rate / angle, 2),
            }
        )

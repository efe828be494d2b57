"""The plots and figures that the steps of lesson 3 share."""

import numpy as np

from flh2edu.core import StateSpace
from flh2edu.course import GainPlot, percent
from flh2edu.course.lesson3._ship import EDGES
from flh2edu.widgets import COLORS, Pen, Plot, number

_AXIS = (0.25, EDGES[-1])  # rad/s
_REACH = 4.2  # of the plot of poles, in every direction
_ALARM = "var(--flh2-alarm)"


def ship_plot(ship: StateSpace, label: str = "Ship", y: tuple[float, float] = (-30, 45)) -> GainPlot:
    """The gain of the ship, around its two resonances."""
    plot = GainPlot(ship, x=_AXIS, y=y, label=label)
    plot.set_x(*_AXIS, ticks=(0.3, 0.5, 1, 2, 3))
    return plot


class PoleMap(Plot):
    """The ship's poles as rings and a reduced model's as crosses, with the unstable half tinted."""

    def __init__(self, ship: StateSpace, color: str) -> None:
        reach = (-_REACH, _REACH)
        super().__init__("real part", "imaginary part", (-2.5, 2.5), reach, heading="Poles")
        tint = self.line(Pen(_ALARM), width=1, fill="inside", fill_colors=[_ALARM], fill_opacities=[0.1])
        self.draw(tint, [0, 0, 9, 9], [-9, 9, 9, -9])
        rings = self.points(Pen(COLORS["ink"]), fill=False, default_size=90)
        self.draw(rings, ship.poles().real, ship.poles().imag)
        self._crosses = self.points(Pen(color), marker="x", default_size=130)
        self.legend.show({"○ ship": None, "✕ reduced": None})

    def show(self, reduced: StateSpace) -> None:
        """Draw a model's poles; those beyond the plot stand at its edge."""
        poles = reduced.poles()
        self.draw(self._crosses, np.clip(poles.real, -2.45, 2.45), np.clip(poles.imag, -_REACH, _REACH))


def figures(reduced: StateSpace, misfit: float, band: str = "the band") -> dict[str, str]:
    """What to report of a reduced model."""
    rightmost = reduced.poles().real.max()
    return {
        f"misfit on {band}": percent(misfit, 2),
        "largest real part of a pole": ("+" if rightmost > 0 else "") + number(rightmost, 2),
        "the model is": "stable" if reduced.stable else '<b class="flh2-alarm">unstable</b>',
    }

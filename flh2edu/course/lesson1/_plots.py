"""The two plots that the steps of lesson 1 share."""

from flh2edu.core import StateSpace
from flh2edu.course.lesson1._rod import OMEGA, TIMES, heating
from flh2edu.widgets import Plot, pen


class HeatingPlot(Plot):
    """The thermometer's reading after a step of the heater, with the full model's as ``original``."""

    def __init__(self, rod: StateSpace, y: tuple[float, float] = (-0.2, 1.2), height: int = 250) -> None:
        super().__init__("time (s)", "reading (K)", (0, TIMES[-1]), y, heading="Step response", height=height)
        self.original = self.line(pen("model"), "Full model")
        self.draw(self.original, TIMES, heating(rod))


def error_plot() -> Plot:
    """Empty axes for the gain of G − Ĝ."""
    return Plot(
        "frequency (rad/s)",
        "gain of the error",
        (OMEGA[0], OMEGA[-1]),
        (1e-7, 1),
        x_log=True,
        y_log=True,
        heading="Error",
        height=250,
    )

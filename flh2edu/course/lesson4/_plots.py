"""The plane of the poles, and plots over a linear frequency axis, on which areas are what they seem."""

import numpy as np

from flh2edu.core import StateSpace, frequency_grid
from flh2edu.course import Frame, Handle, Plane, round_unit
from flh2edu.course.lesson4._fit import PoleFit
from flh2edu.figures import Symbol
from flh2edu.widgets import COLORS, BandShade, Pen, Plot, pen

MINE, OPTIMISER = Pen(COLORS["indigo"]), pen("optimized")
ALARM = "var(--flh2-alarm, #b3261e)"
HEIGHT = 280


def window(fit: PoleFit, room: float = 1 / 6) -> tuple[float, float, float]:
    """The band with some room on both sides, and a round step by which to move a pole across it."""
    width = fit.high - fit.low
    step = round_unit(width / 240)
    low, high = (step * round(edge / step) for edge in (fit.low - room * width, fit.high + room * width))
    return max(low, step), high, step


class PolePlane(Plane):
    """The upper half of the complex plane, with the poles of G, and the unstable side tinted."""

    def __init__(self, frame: Frame, G: StateSpace, heading: str = "Poles") -> None:
        super().__init__("real part (1/s)", "imaginary part (rad/s)", 0j, 1, heading)
        self.figure.min_aspect_ratio, self.figure.max_aspect_ratio = 0.01, 100  # angles do not matter here
        self.figure.layout.height = f"{HEIGHT}px"
        self._frame, self._unstable = frame, self.area(ALARM, width=0)
        self._unstable.fill_opacities = [0.1]
        name = "Bridge" if frame.unchanged else "Full model"
        self.original = self.points(pen("model"), name, marker="x", fill=False, default_size=200)
        self._poles = G.poles()

    def cover(self, low: complex, high: complex) -> None:
        """Move the axes to these corners."""
        self.set_x(low.real, high.real)
        self.set_y(low.imag, high.imag)
        self.trace(self.original, self._poles)
        self.draw(self._unstable, [0, 0, high.real, high.real], [low.imag, high.imag, high.imag, low.imag])

    def handle(self, label: str, pole: complex, low: complex, high: float, step: float) -> Handle:
        """Add a stable pole to drag, from the corner `low` up to the frequency `high`."""
        margin = complex(-low.real, high - low.imag) / 25  # so that the cross shows whole at the ends
        self.cover(low - margin, complex(2 * margin.real, high + margin.imag))
        self.legend.show(self.legend.entries | {label: Symbol(MINE.color, "x")})
        names, pole = ("real part", "imag. part"), step * complex(np.round(pole / step))
        return Handle(
            self._frame, self, names, pole, low, complex(-step, high), step, marker="x", default_size=400
        )


class LinearGain(Plot):
    """The gain of G, and that of one reduced model."""

    def __init__(self, frame: Frame, fit: PoleFit, label: str, reduced: Pen) -> None:
        self._ends = window(fit)[:2]
        omega, gain = self._curve(fit.G)
        name, axis = ("Bridge", "gain (mm/kN)") if frame.unchanged else ("Full model", "gain")
        y = 0, 1.15 * gain.max()
        super().__init__("frequency (rad/s)", axis, self._ends, y, heading="Gain", height=HEIGHT)
        BandShade(self, fit.band, draggable=False)
        self.draw(self.line(pen("model"), name), omega, gain)
        self.reduced = self.line(reduced, label, width=2.5)

    def show(self, model: StateSpace) -> None:
        """Draw the reduced model."""
        self.draw(self.reduced, *self._curve(model))

    def _curve(self, model: StateSpace) -> tuple[np.ndarray, np.ndarray]:
        omega = frequency_grid([model], *self._ends, points=260)
        return omega, abs(model.frequency_response(omega).ravel())

"""The plane of the poles with a pole to drag, and the bridge's gain on linear axes."""

import bqplot as bq
import ipywidgets as ipw
import numpy as np

from flh2edu.core import Band, StateSpace, frequency_grid
from flh2edu.course import Frame
from flh2edu.widgets import COLORS, BandShade, Pen, Plot, pen

MINE, OPTIMISER = Pen(COLORS["indigo"]), pen("optimized")
LEFTMOST = -3.0  # 1/s


def around(band: Band) -> tuple[float, float]:
    """The frequencies to show: the band and a little more."""
    return band.intervals[0][0] - 2, band.intervals[-1][1] + 2


def unstable_region(plot: Plot) -> bq.Lines:
    """Add an empty outline that is tinted inside."""
    alarm = "var(--flh2-alarm, #b3261e)"
    return plot.line(Pen(alarm), "unstable", 1, fill="inside", fill_colors=[alarm], fill_opacities=[0.12])


class PolePlane(Plot):
    """The upper half of the complex plane, with the poles of G, and the unstable side tinted."""

    def __init__(self, G: StateSpace, y: tuple[float, float], heading: str = "Poles", right: float = 0.4):
        labels = "real part (1/s)", "imaginary part (rad/s)"
        super().__init__(*labels, (LEFTMOST, right), y, heading=heading, height=360)
        self.legend.show({"✕ the bridge's": None})
        self.draw(unstable_region(self), [0, 0, 9, 9], [-99, 99, 99, -99])
        self.original = self.points(pen("model"), marker="x", default_size=110)
        self.draw(self.original, G.poles().real, G.poles().imag)

    def name(self, entries: dict[str, Pen]) -> None:
        """Add entries to the legend."""
        self.legend.show(self.legend.entries | entries)


class PoleHandle:
    """A stable pole to drag in a plane, with two sliders that do the same from the keyboard."""

    def __init__(self, frame: Frame, plane: PolePlane, pole: complex) -> None:
        self._frame, self._plane = frame, plane
        self._dragging = self._drawing = False
        self.real = ipw.FloatSlider(pole.real, min=LEFTMOST, max=-0.05, step=0.05, description="real part")
        low, high = plane.scales["y"].min, plane.scales["y"].max
        self.imaginary = ipw.FloatSlider(pole.imag, min=low, max=high, step=0.05, description="imag. part")
        self.mark = plane.points(
            MINE, default_size=280, stroke="white", stroke_width=2, enable_move=True, update_on_move=True
        )
        self.mark.on_drag_start(frame.guard(lambda: self._hold(True)))
        self.mark.on_drag_end(frame.guard(lambda: self._hold(False)))
        frame.watch(self.mark, self._moved, ["x", "y"])

    @property
    def pole(self) -> complex:
        return complex(self.real.value, self.imaginary.value)

    def move(self, pole: complex) -> None:
        """Go to the sliders' stop that is nearest to `pole`, and update the frame once."""
        self._frame.set({self.real: round(20 * pole.real) / 20, self.imaginary: round(20 * pole.imag) / 20})

    def draw(self) -> None:
        """Put the dot where the sliders say, unless it is under the mouse."""
        if not self._dragging:
            self._drawing = True
            self._plane.draw(self.mark, [self.pole.real], [self.pole.imag])
            self._drawing = False

    def _hold(self, dragging: bool) -> None:
        self._dragging = dragging
        self.draw()

    def _moved(self) -> None:
        if not self._drawing:
            self.move(complex(self.mark.x[0], self.mark.y[0]))


class BandPlot(Plot):
    """A plot over a linear frequency axis, with the band shaded, so that areas are what they seem."""

    def __init__(self, band: Band, label: str, top: float, heading: str) -> None:
        super().__init__("frequency (rad/s)", label, around(band), (0, top), heading=heading, height=164)
        BandShade(self, band, draggable=False)


class Gains(BandPlot):
    """The gain of G and of one reduced model."""

    def __init__(self, G: StateSpace, band: Band, label: str, reduced: Pen) -> None:
        super().__init__(band, "mm/kN", 2.4, "Gain")
        self._ends = around(band)
        self.draw(self.line(pen("model"), "Bridge"), *self._curve(G))
        self.reduced = self.line(reduced, label, width=2.5)

    def show(self, model: StateSpace) -> None:
        """Draw the reduced model."""
        self.draw(self.reduced, *self._curve(model))

    def _curve(self, model: StateSpace) -> tuple[np.ndarray, np.ndarray]:
        omega = frequency_grid([model], *self._ends, points=260)
        return omega, abs(model.frequency_response(omega).ravel())

"""The pictures that several lessons share: a model's gain, the complex plane, and a matrix."""

import html
from typing import Any

import bqplot as bq
import ipywidgets as ipw
import numpy as np
from numpy.typing import ArrayLike

from flh2edu.core import StateSpace, as_model, frequency_grid, frequency_range, largest_gain
from flh2edu.widgets import COLORS, Pen, Plot, decibels, number, pen


class GainPlot(Plot):
    """A model's gain in dB against frequency; its largest gain, if it has several inputs or outputs.

    Parameters
    ----------
    model
        Drawn at once, as the mark ``original``.
    x, y
        The ends of the axes, in rad/s and dB. By default they fit the model.
    heading, label
        Above the plot, and in its legend.
    height
        In pixels.
    """

    _DEPTH = 100  # dB below the peak that a fitted axis shows at most, so that a zero cannot flatten the rest
    _PADDING = 5  # dB above and below the curve

    def __init__(
        self,
        model: Any,
        x: tuple[float, float] | None = None,
        y: tuple[float, float] | None = None,
        heading: str = "Gain",
        label: str = "Full model",
        height: int = 260,
    ) -> None:
        model = as_model(model)
        self._span = x or frequency_range(model)
        omega, gain = self.curve(model)
        if not y:
            lowest = max(gain.min(), gain.max() - self._DEPTH)
            y = (lowest - self._PADDING, gain.max() + self._PADDING)
        super().__init__(
            "frequency (rad/s)", "gain (dB)", x=self._span, y=y, x_log=True, heading=heading, height=height
        )
        self.original = self.line(pen("model"), label)
        self.draw(self.original, omega, gain)

    def curve(self, model: StateSpace) -> tuple[np.ndarray, np.ndarray]:
        """Frequencies that reach every peak of a model, and its gain there in dB. Touches no widget."""
        omega = frequency_grid([model], *self._span, points=240)
        return omega, decibels(largest_gain(model.frequency_response(omega)))

    def show(self, mark: bq.Lines, model: StateSpace | None) -> None:
        """Draw the gain of a small model with a mark of this plot; with None, empty the mark."""
        if model is None:
            self.draw(mark)
        else:
            self.draw(mark, *self.curve(model))


class Plane(Plot):
    """A square plot with the same scale on both axes, so that angles are true.

    The point (x, y) is given as the complex number x + iy. `corner` is the lower left point, and `side` the
    length of each axis.
    """

    _ASPECT_RATIO = 1.1  # of the whole figure, whose margins are wider than they are high
    _HEAD_OF_SIDE = 0.04  # an arrow's head is this share of the side,
    _HEAD_OF_ARROW = 0.4  # but at most this share of the arrow
    _BARB_ANGLE = 0.45  # radians from the shaft

    def __init__(self, x_label: str, y_label: str, corner: complex, side: float, heading: str) -> None:
        super().__init__(x_label, y_label, heading=heading, height=340)
        self.figure.min_aspect_ratio = self._ASPECT_RATIO
        self.figure.max_aspect_ratio = self._ASPECT_RATIO
        self.look_at(corner, side)

    def look_at(self, corner: complex, side: float) -> None:
        """Move the axes to the square with this lower left corner and this side."""
        self.side = side
        self.set_x(corner.real, corner.real + side)
        self.set_y(corner.imag, corner.imag + side)

    def area(self, color: str, label: str = "", width: float = 1.5) -> bq.Lines:
        """Add an empty outline that is tinted inside."""
        return self.line(Pen(color), label, width, **tint(color, opacity=0.25))

    def trace(self, mark: bq.Mark, points: ArrayLike = ()) -> None:
        """Give a mark these points. NaN breaks a line."""
        z = np.ravel(points).astype(complex)
        self.draw(mark, z.real, np.where(np.isnan(z), np.nan, z.imag))

    def arrows(self, mark: bq.Lines, tails: ArrayLike, tips: ArrayLike) -> None:
        """Draw an arrow from each tail to its tip."""
        tail, tip = np.broadcast_arrays(np.ravel(tails), np.ravel(tips))
        head_length = np.minimum(self._HEAD_OF_SIDE * self.side, self._HEAD_OF_ARROW * abs(tip - tail))
        backwards = head_length * np.exp(1j * np.angle(tail - tip))
        one_barb = tip + backwards * np.exp(1j * self._BARB_ANGLE)
        other_barb = tip + backwards * np.exp(-1j * self._BARB_ANGLE)
        gap = np.nan * tip  # before the next arrow
        self.trace(mark, np.column_stack([tail, tip, one_barb, tip, other_barb, gap]))


class MatrixView(ipw.HTML):
    """A matrix's entries under a heading, each tinted by its size: `color` if positive, else red."""

    _LARGEST = 5  # rows and columns that are shown; more would not fit a phone
    _FULL_TINT = 55  # percent of the colour, behind digits that must stay legible

    def __init__(self, heading: str, color: str = "blue") -> None:
        super().__init__(_dom_classes=["flh2-matrix"])
        self._heading = html.escape(heading)
        self._color = color

    def show(self, matrix: np.ndarray, full: float | None = None, decimals: int | None = None) -> None:
        """Draw a matrix. An entry of the size `full`, by default the largest, gets the full tint.

        Without `decimals`, the entries are in a unit that keeps them short, which the heading names.
        """
        full = full or abs(matrix).max() or 1
        unit = 1.0
        if decimals is None:
            unit = 10.0 ** np.floor(np.log10(full))
            decimals = 2

        def cell(entry: float) -> str:
            color = COLORS[self._color if entry > 0 else "red"]
            strength = self._FULL_TINT * min(abs(entry) / full, 1)
            text = f"{entry / unit:z.{decimals}f}".replace("-", "−")
            background = f"color-mix(in srgb,{color} {strength:.0f}%,transparent)"
            return f'<td style="background:{background}">{text}</td>'

        caption = self._heading
        if max(matrix.shape) > self._LARGEST:
            caption += " (its upper left corner)"
        if unit != 1:
            caption += f", in units of {number(unit)}"
        corner = matrix[: self._LARGEST, : self._LARGEST]
        rows = "".join(f"<tr>{''.join(map(cell, row))}</tr>" for row in corner)
        self.value = f"<table><caption>{caption}</caption>{rows}</table>"


def tint(color: str, opacity: float, fill: str = "inside") -> dict[str, Any]:
    """Keywords for `Plot.line` that tint a curve: its ``inside``, or out to the ``top`` or ``bottom``."""
    return {"fill": fill, "fill_colors": [color], "fill_opacities": [opacity]}

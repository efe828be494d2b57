"""The figures that steps report, and their sliders."""

import html
from collections.abc import Iterable
from typing import Any

import bqplot as bq
import ipywidgets as ipw
import numpy as np
import traitlets

from flh2edu.core import StateSpace, as_band, as_model, frequency_grid, frequency_range, h2_norm, largest_gain
from flh2edu.course._frame import Frame
from flh2edu.methods import Reduction
from flh2edu.widgets import COLORS, BandShade, Pen, Plot, decibels, number, pen

UNSTABLE = '<b class="flh2-alarm">unstable</b>'


def percent(fraction: float, digits: int = 3, target: float | None = None) -> str:
    """A fraction as a percentage, with more digits if it would otherwise read like the `target`.

    Examples
    --------
    >>> percent(0.04851, 2), percent(float("inf")), percent(0.1997, 2, target=0.2)
    ('4.9%', '∞', '19.97%')
    """
    while target is not None and digits < 8 and number(fraction, digits) == number(target, digits):
        digits += 1
    return number(100 * fraction, digits) + ("%" if abs(fraction) < float("inf") else "")


def slider(description: str, values: Iterable[float], value: float, unit: str = "") -> ipw.SelectionSlider:
    """A slider that stops only at `values`, and shows each with its unit. It starts nearest to `value`."""
    stops = list(values)
    options = [(f"{number(stop, 4)} {unit}".strip(), stop) for stop in stops]
    start = min(stops, key=lambda stop: abs(stop - value))
    return ipw.SelectionSlider(description=description, options=options, value=start).add_class("flh2-stops")


def error_figure(result: Reduction, digits: int = 2, target: float | None = None) -> str:
    """A result's relative error as a percentage, or the word “unstable”, as HTML."""
    return percent(result.relative_error, digits, target) if result.stable else UNSTABLE


def reference_norm(G: StateSpace, band: Any) -> float:
    """What a relative error is divided by: G's band norm, without its D if that would make it infinite.

    Examples
    --------
    >>> round(reference_norm(StateSpace([[-2]], [1], [2], 5), (0, float("inf"))), 6)
    1.0
    """
    endless = as_band(band).high == float("inf")
    return h2_norm(StateSpace(G.A, G.B, G.C) if endless else G, band)


def misfit(result: Reduction) -> float:
    """The relative error, but finite for an unstable model too: what its curve on the band suggests."""
    if result.stable:
        return result.relative_error
    return h2_norm(result.original - result.model, result.band) / reference_norm(result.original, result.band)


# TODO-MERGED The plot that most steps share: a model's gain, to which other curves are added.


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
        self._ends = x or frequency_range(model)
        omega, gain = self.curve(model)
        y = y or (max(gain.min(), gain.max() - 100) - 5, gain.max() + 5)
        super().__init__(
            "frequency (rad/s)", "gain (dB)", self._ends, y, x_log=True, heading=heading, height=height
        )
        self.original = self.line(pen("model"), label)
        self.draw(self.original, omega, gain)

    def curve(self, model: StateSpace) -> tuple[np.ndarray, np.ndarray]:
        """Frequencies that reach every peak of a model, and its gain there in dB. Touches no widget."""
        omega = frequency_grid([model], *self._ends, points=240)
        return omega, decibels(largest_gain(model.frequency_response(omega)))

    def show(self, mark: bq.Lines, model: StateSpace | None) -> None:
        """Draw the gain of a small model with a mark of this plot; with None, empty the mark."""
        self.draw(mark, *(() if model is None else self.curve(model)))


# TODO-MERGED A light control for a band: one slider, and grips on any number of plots.


class BandControl(ipw.SelectionRangeSlider):
    """A slider whose ``value`` is a band ``(low, high)`` in rad/s. The band is never empty.

    Parameters
    ----------
    edges
        Where the handles can stop, in rising order.
    band
        The first value, which moves to the nearest stops.
    description
        The label.

    Examples
    --------
    >>> control = BandControl(range(10), (1.2, 4))
    >>> control.value
    (1, 4)
    >>> control.value = (4, 4)
    >>> control.value
    (4, 5)
    """

    def __init__(
        self, edges: Iterable[float], band: tuple[float, float], description: str = "band (rad/s)"
    ) -> None:
        self._edges = [round(edge, 9) for edge in edges]
        options = [(number(edge, 4), edge) for edge in self._edges]
        super().__init__(options=options, index=self._nearest(band), description=description)
        self.add_class("flh2-stops")

    def shade(self, plot: Plot) -> None:
        """Shade the band on a plot, with edges that can be dragged. Call it after adding the curves."""
        shade = BandShade(plot, self.value)
        self.observe(lambda _: shade.set_trait("band", self.value), "value")

        def dragged(_: object) -> None:
            self.index = self._nearest(shade.band.intervals[0])
            shade.band = self.value

        shade.observe(dragged, "band")

    def _nearest(self, band: tuple[float, float]) -> tuple[int, ...]:
        edges = np.array(self._edges)
        return _apart([int(abs(edges - min(edge, edges[-1])).argmin()) for edge in band], len(edges))

    @traitlets.validate("index")
    def _validate_index(self, proposal: Any) -> tuple[int, ...]:
        return _apart(proposal.value, len(self._edges))

    @traitlets.validate("value")
    def _validate_value(self, proposal: Any) -> tuple[float, ...]:
        return tuple(self._edges[index] for index in self._nearest(proposal.value))


def _apart(indices: Iterable[int], count: int) -> tuple[int, ...]:
    """Two different indices below `count`, in order."""
    low, high = sorted(indices)
    low = min(max(low, 0), count - 2)
    return low, min(max(high, low + 1), count - 1)


# TODO-MERGED A matrix as a picture.


LARGEST = 5  # rows and columns; more would not fit a phone


class MatrixView(ipw.HTML):
    """A matrix's entries under a heading, each tinted by its size: `color` if positive, else red."""

    def __init__(self, heading: str, color: str = "blue") -> None:
        super().__init__(_dom_classes=["flh2-matrix"])
        self._heading, self._color = html.escape(heading), color

    def show(self, matrix: np.ndarray, full: float | None = None, decimals: int | None = None) -> None:
        """Draw it. An entry of the size `full`, by default the largest, gets the full tint.

        Without `decimals`, the entries are in a unit that keeps them short, which the heading names.
        """
        full = full or abs(matrix).max() or 1
        unit = 10.0 ** np.floor(np.log10(full)) if decimals is None else 1

        def cell(entry: float) -> str:
            color, share = COLORS[self._color if entry > 0 else "red"], 55 * min(abs(entry) / full, 1)
            text = f"{entry / unit:z.{2 if decimals is None else decimals}f}".replace("-", "−")
            return f'<td style="background:color-mix(in srgb,{color} {share:.0f}%,transparent)">{text}</td>'

        rows = "".join(f"<tr>{''.join(map(cell, row))}</tr>" for row in matrix[:LARGEST, :LARGEST])
        cut = " (its upper left corner)" if max(matrix.shape) > LARGEST else ""
        units = f", in units of {number(unit)}" if unit != 1 else ""
        self.value = f"<table><caption>{self._heading}{cut}{units}</caption>{rows}</table>"


# TODO-MERGED A plane in which angles are true, and a point to drag in it. A point (x, y) is the number x + i


def round_unit(size: float) -> float:
    """A size with one significant digit, whose multiples make readable stops.

    Examples
    --------
    >>> round_unit(0.0472)
    0.05
    """
    return float(f"{size:.0e}")


class Plane(Plot):
    """A square plot with the same scale on both axes. `corner` is its lower left point."""

    def __init__(self, x_label: str, y_label: str, corner: complex, side: float, heading: str) -> None:
        super().__init__(x_label, y_label, heading=heading, height=340)
        self.figure.min_aspect_ratio = self.figure.max_aspect_ratio = 1.1  # the margins are wider than high
        self.look_at(corner, side)

    def look_at(self, corner: complex, side: float) -> None:
        """Move the axes."""
        self.side = side
        self.set_x(corner.real, corner.real + side)
        self.set_y(corner.imag, corner.imag + side)

    def area(self, color: str, label: str = "", width: float = 1.5) -> bq.Lines:
        """Add an empty outline that is tinted inside."""
        return self.line(Pen(color), label, width, fill="inside", fill_colors=[color], fill_opacities=[0.25])

    def trace(self, mark: bq.Mark, points: Any = ()) -> None:
        """Give a mark these points. NaN breaks a line."""
        points = np.ravel(points).astype(complex)
        self.draw(mark, points.real, np.where(np.isnan(points), np.nan, points.imag))

    def arrows(self, mark: bq.Lines, tails: Any, tips: Any) -> None:
        """Draw an arrow from each tail to its tip."""
        tails, tips = np.broadcast_arrays(np.ravel(tails), np.ravel(tips))
        head = np.minimum(0.04 * self.side, 0.4 * abs(tips - tails)) * np.exp(1j * np.angle(tails - tips))
        barbs = tips + head * np.exp(0.45j), tips + head * np.exp(-0.45j)
        self.trace(mark, np.column_stack([tails, tips, barbs[0], tips, barbs[1], np.nan * tips]))


class Handle:
    """A point to drag in a plane, with two sliders that do the same from the keyboard.

    It starts at `point`, moves by multiples of `step`, and stays between the corners `low` and `high`.
    `style` goes to `Plot.points`.
    """

    def __init__(
        self,
        frame: Frame,
        plane: Plane,
        names: tuple[str, str],
        point: complex,
        low: complex,
        high: complex,
        step: float,
        **style: Any,
    ) -> None:
        self._frame, self._plane, self._start, self._step = frame, plane, point, step
        self._dragging = self._drawing = False
        self.sliders = [
            ipw.FloatSlider(
                part(point),
                min=part(point) - step * np.floor(part(point - low) / step + 1e-9),
                max=part(high),
                step=step,
                description=name,
                readout_format=f".{max(0, -int(np.floor(np.log10(step))))}f",
            )
            for name, part in zip(names, (np.real, np.imag), strict=True)
        ]
        style = {"default_size": 280, "stroke": "var(--flh2-page, #fff)", "stroke_width": 1.5, **style}
        self.mark = plane.points(Pen(COLORS["indigo"]), enable_move=True, update_on_move=True, **style)
        self.mark.on_drag_start(frame.guard(lambda: self._hold(True)))
        self.mark.on_drag_end(frame.guard(lambda: self._hold(False)))
        frame.watch(self.mark, self._moved, ["x", "y"])

    @property
    def point(self) -> complex:
        """Where the sliders say that it is."""
        return complex(*(slider.value for slider in self.sliders))

    def move(self, point: complex) -> None:
        """Go to the stop that is nearest to `point`, and update the frame once."""
        stop = self._start + self._step * np.round((point - self._start) / self._step)
        self._frame.set(dict(zip(self.sliders, (stop.real, stop.imag), strict=True)))

    def draw(self) -> None:
        """Put the mark where the sliders say, unless it is under the mouse."""
        if not self._dragging:
            self._drawing = True
            self._plane.trace(self.mark, self.point)
            self._drawing = False

    def _hold(self, dragging: bool) -> None:
        self._dragging = dragging
        self.draw()

    def _moved(self) -> None:
        if not self._drawing:
            self.move(complex(self.mark.x[0], self.mark.y[0]))


# TODO-MERGED An integral over a band, as a sum of thin strips.


_STRIPS = 4000  # in each interval: enough for four digits of an area
_LEAST = 200  # for each pole, however many there are
_FAR = 1e6  # a band without end stops this factor above its poles, where 1/ω² has no area left to speak of


def strips(band: Any, poles: Any) -> tuple[np.ndarray, np.ndarray]:
    """The middle frequencies and the widths of thin strips that fill a band, thinnest near the `poles`.

    The integral of a function f over the band is then the sum of ``width * f(omega)``.

    Examples
    --------
    >>> omega, width = strips((0, np.inf), [-1])
    >>> print(f"{np.sum(width / (1 + omega**2)):.4f}")  # π/2
    1.5708
    """
    poles = np.asarray(poles, dtype=complex)
    peaks = np.unique(abs(poles.real) + 1j * abs(poles.imag))
    a = np.maximum(peaks.real, np.finfo(float).eps * (abs(peaks).max() or 1))  # a peak's half-width
    b = peaks.imag  # its frequency
    count = max(_STRIPS // len(peaks), _LEAST)
    middles, widths = [], []
    for low, high in as_band(band):
        end = high if high < np.inf else _FAR * max(low, abs(peaks).max())
        # ω = b + a sinh t, for evenly spaced t, crowds on the peak and thins out with the distance from it.
        t = np.linspace(np.arcsinh((low - b) / a), np.arcsinh((end - b) / a), count)
        edges = np.unique(np.clip(b + a * np.sinh(t), low, end))
        middles.append((edges[:-1] + edges[1:]) / 2)
        widths.append(np.diff(edges))
    return np.concatenate(middles), np.concatenate(widths)

"""The controls that several lessons share: a slider with stops, a band, and a point to drag in a plane."""

from collections.abc import Iterable
from typing import Any

import ipywidgets as ipw
import numpy as np
import traitlets

from flh2edu.course._frame import Frame
from flh2edu.course._plots import Plane
from flh2edu.widgets import COLORS, BandShade, Pen, Plot, number

_LABEL_DIGITS = 4  # significant digits in the label of a stop
_EDGE_DECIMALS = 9  # an edge is rounded to these, so that a computed 0.30000000000000004 is 0.3
_STEP_SLACK = 1e-9  # of a step, so that rounding cannot make a whole number of steps one too few


def slider(description: str, values: Iterable[float], value: float, unit: str = "") -> ipw.SelectionSlider:
    """A slider that stops only at `values`, and shows each with its unit. It starts nearest to `value`."""
    stops = list(values)
    options = [(f"{number(stop, _LABEL_DIGITS)} {unit}".strip(), stop) for stop in stops]
    start = nearest_stop(stops, value)
    return ipw.SelectionSlider(description=description, options=options, value=start).add_class("flh2-stops")


def nearest_stop(stops: Iterable[float], value: float) -> float:
    """The stop that is nearest to a value."""
    return min(stops, key=lambda stop: abs(stop - value))


def round_unit(size: float) -> float:
    """A size with one significant digit, whose multiples make readable stops.

    Examples
    --------
    >>> round_unit(0.0472)
    0.05
    """
    return float(f"{size:.0e}")


class BandControl(ipw.SelectionRangeSlider):
    """A slider whose ``value`` is a band ``(low, high)`` in rad/s. The band is never empty.

    It needs no `State`, and can put grips for its edges on any number of plots.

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
        self._edges = [round(edge, _EDGE_DECIMALS) for edge in edges]
        options = [(number(edge, _LABEL_DIGITS), edge) for edge in self._edges]
        super().__init__(options=options, index=self._nearest_indices(band), description=description)
        self.add_class("flh2-stops")

    def shade(self, plot: Plot) -> None:
        """Shade the band on a plot, with edges that can be dragged. Call it after adding the curves."""
        shade = BandShade(plot, self.value)

        def slider_moved(_: object) -> None:
            shade.band = self.value

        def shade_dragged(_: object) -> None:
            self.index = self._nearest_indices(shade.band.intervals[0])
            shade.band = self.value  # snap to the stops

        self.observe(slider_moved, "value")
        shade.observe(shade_dragged, "band")

    def _nearest_indices(self, band: tuple[float, float]) -> tuple[int, int]:
        """The indices of two different stops, as near as can be to a band's edges, which may be infinite."""
        stops = np.array(self._edges)
        indices = [int(abs(stops - min(edge, stops[-1])).argmin()) for edge in band]
        return self._keep_apart(indices)

    def _keep_apart(self, indices: Iterable[int]) -> tuple[int, int]:
        """Two indices, put in order and moved so that they name different stops."""
        last = len(self._edges) - 1
        low, high = sorted(indices)
        low = min(max(low, 0), last - 1)
        high = min(max(high, low + 1), last)
        return low, high

    @traitlets.validate("index")
    def _validate_index(self, proposal: traitlets.Bunch) -> tuple[int, int]:
        return self._keep_apart(proposal.value)

    @traitlets.validate("value")
    def _validate_value(self, proposal: traitlets.Bunch) -> tuple[float, float]:
        low, high = self._nearest_indices(proposal.value)
        return self._edges[low], self._edges[high]


class Handle:
    """A point to drag in a plane, with two sliders that do the same from the keyboard.

    Parameters
    ----------
    frame
        The step, which is updated when the point moves.
    plane
        The plot on which the point is drawn.
    names
        The labels of the sliders for the real and the imaginary part.
    point
        Where the point starts.
    low, high
        The lower left and upper right corners between which it stays.
    step
        The point moves by multiples of this.
    **style
        For `Plot.points`.

    Attributes
    ----------
    sliders : list of two FloatSliders
        The step lays them out among its controls.
    mark : bqplot.Scatter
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
        self._frame = frame
        self._plane = plane
        self._start = point
        self._step = step
        self._is_dragged = False
        self._is_drawing = False

        real_name, imaginary_name = names
        self.sliders = [
            _coordinate_slider(real_name, point.real, low.real, high.real, step),
            _coordinate_slider(imaginary_name, point.imag, low.imag, high.imag, step),
        ]

        style = {"default_size": 280, "stroke": "var(--flh2-page, #fff)", "stroke_width": 1.5, **style}
        self.mark = plane.points(Pen(COLORS["indigo"]), enable_move=True, update_on_move=True, **style)
        self.mark.on_drag_start(frame.guard(self._drag_started))
        self.mark.on_drag_end(frame.guard(self._drag_ended))
        frame.watch(self.mark, self._mark_moved, ["x", "y"])

    @property
    def point(self) -> complex:
        """The point that the sliders give."""
        real, imaginary = self.sliders
        return complex(real.value, imaginary.value)

    def move(self, point: complex) -> None:
        """Go to the stop that is nearest to `point`, and update the frame once."""
        stop = self._start + self._step * np.round((point - self._start) / self._step)
        real, imaginary = self.sliders
        self._frame.set({real: stop.real, imaginary: stop.imag})

    def draw(self) -> None:
        """Put the mark where the sliders say, unless it is under the mouse."""
        if not self._is_dragged:
            self._is_drawing = True
            self._plane.trace(self.mark, self.point)
            self._is_drawing = False

    def _drag_started(self) -> None:
        self._is_dragged = True

    def _drag_ended(self) -> None:
        self._is_dragged = False
        self.draw()

    def _mark_moved(self) -> None:
        if not self._is_drawing:
            self.move(complex(self.mark.x[0], self.mark.y[0]))


def _coordinate_slider(name: str, start: float, low: float, high: float, step: float) -> ipw.FloatSlider:
    """A slider from about `low` to `high`, which has `start` among its stops."""
    steps_below = np.floor((start - low) / step + _STEP_SLACK)
    decimals = max(0, -int(np.floor(np.log10(step))))
    return ipw.FloatSlider(
        start,
        min=start - step * steps_below,
        max=high,
        step=step,
        description=name,
        readout_format=f".{decimals}f",
    )

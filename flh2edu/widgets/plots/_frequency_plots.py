"""The Bode plot and the error plot, which share their frequency axis and their band."""

import math
from typing import Any

import ipywidgets as ipw
import numpy as np

from flh2edu.core import SparseModel
from flh2edu.figures import Pen, Symbol, ceiling, channel_name, gain_range, pen, phase_range
from flh2edu.widgets._panel import set_visible
from flh2edu.widgets.plots._method_marks import MethodMarks
from flh2edu.widgets.plots._plot import Entries, Plot
from flh2edu.widgets.plots._shade import BandShade
from flh2edu.widgets.state._answers import Solved
from flh2edu.widgets.state._state import State
from flh2edu.widgets.state._view import View


class _FrequencyPlot(View):
    def __init__(
        self, state: State, css_class: str, heading: str, height: int, draggable: bool, model: Pen
    ) -> None:
        super().__init__(state, css_class)
        self.plot = Plot("", "", x_log=True, heading=heading, height=height)
        self._model = self.plot.line(model, width=1.6, labels=["Full model"])
        self._pen = model
        self._dots: Any = None  # made when data first come
        self._marks = MethodMarks(state, self.plot, self.plot.line, self._data)
        self._shade = BandShade(self.plot, state.band, draggable)
        self._view: Any = None
        self.control(self._shade, lambda: state.update(band=self._shade.band), "band")
        self.fill([self.plot])

    def _data(self, answer: Solved) -> tuple[np.ndarray, np.ndarray]:
        raise NotImplementedError

    def _draw_original(self, omega: np.ndarray, values: np.ndarray) -> None:
        """A model as a curve, and data as points."""
        measured = self.state.frame.measured
        if measured and self._dots is None:
            self._dots = self.plot.points(self._pen, default_size=9, stroke_width=0, labels=["Data"])
            self.plot.figure.marks = [self._dots, *self.plot.figure.marks[:-1]]
        self.plot.draw(self._model, *(() if measured else (omega, values)))
        if self._dots is not None:
            self.plot.draw(self._dots, *((omega, values) if measured else ()))

    def _describe(self, model: str, data: str, short: bool) -> None:
        """Name the original in the legend by one of these texts."""
        frame = self.state.frame
        entry: Entries = {data: Symbol(self._pen.color)} if frame.measured else {model: self._pen}
        self._marks.describe(entry, [channel_name(self.state.channel, frame.shape), "band shaded"], short)

    def _show_axes(self, *more: object) -> bool:
        """Follow the band; set the frequency axis if the view has changed, and say whether it has."""
        state = self.state
        name, unit = state.unit
        self._shade.ceiling, self._shade.unit, self._shade.band = ceiling(state.model), unit, state.band
        view = (state.frame, state.frame.curve, state.channel, unit, *more)
        if view == self._view:
            return False
        self._view = view
        end = ", up to half the sampling rate" if state.frame.high * (state.model.dt or 0) > 3.14 else ""
        self.plot.set_x(state.frame.low, state.frame.high, f"frequency ({name}){end}", unit=unit)
        self._marks.forget()
        return True


class BodePlot(_FrequencyPlot):
    """The magnitude or phase of the model and of the reduced models, with the band shaded.

    Parameters
    ----------
    state
        The State to show.
    height
        Of the figure, in pixels.
    draggable
        Whether the edges of the band can be dragged.
    switches
        Whether there are boxes for the phase and the zoom.

    Attributes
    ----------
    plot : Plot
        Takes marks of your own.
    """

    def __init__(
        self, state: State, height: int = 250, draggable: bool = True, switches: bool = True
    ) -> None:
        super().__init__(state, "flh2-bode-plot", "Response", height, draggable, pen("model"))
        self._phase = ipw.Checkbox(description="phase", indent=False)
        self._zoom = ipw.Checkbox(description="zoom to band", indent=False)
        self._channels = ipw.Dropdown(description="channel")
        self._shape: tuple[int, ...] = ()
        self.control(self._phase, lambda: state.update(phase=self._phase.value))
        self.control(self._zoom, lambda: state.update(zoom=self._zoom.value))
        self.control(self._channels, lambda: state.update(channel=self._channels.value or None))
        if switches:
            self.plot.heading.add_class("flh2-grow")
            self.plot.header.children = [self.plot.heading, self._channels, self._zoom, self._phase]
            self.plot.children = [self.plot.header, self.plot.legend, *self.plot.children[1:]]
        else:
            self.plot.header.children = [*self.plot.header.children, self._channels]
        self.follow(self._show, "answers")

    def _show(self) -> None:
        state = self.state
        self._show_controls()
        if self._show_axes(state.phase):
            if state.phase:
                omega, values = state.frame.phase(state.channel)
                self.plot.set_y(*phase_range(values), "phase (°)")
            else:
                curve = state.frame.curve
                omega, values = curve.omega, curve.gain(state.channel)
                self.plot.set_y(*gain_range(values), "magnitude (dB)")
            self._draw_original(omega, values)
        self._marks.show()
        self._describe("Full model", "Data", short=False)
        sparse = isinstance(state.model, SparseModel)
        self.plot._qualify(" (model known on the bands tried)" if sparse else "")

    def _show_controls(self) -> None:
        if self._shape != (shape := self.state.frame.shape):
            self._shape = shape
            entries = [(channel_name(channel, shape), channel) for channel in np.ndindex(shape)]
            self._channels.options = [("largest singular value", ()), *entries]
            set_visible(self._channels, len(entries) > 1)
        self._channels.value = self.state.channel or ()
        self._zoom.value, self._phase.value = self.state.zoom, self.state.phase

    def _data(self, answer: Solved) -> tuple[np.ndarray, np.ndarray]:
        assert answer.curve
        state, omega = self.state, answer.curve.omega
        if state.phase:
            return state.frame.phase_beside(answer.reduction.model, omega, state.channel, answer.request.band)
        return omega, answer.curve.gain(state.channel)


class ErrorPlot(_FrequencyPlot):
    """The magnitude of each method's error G − Gr, with the band shaded and the model for scale.

    Parameters
    ----------
    state
        The State to show.
    height
        Of the figure, in pixels.
    draggable
        Whether the edges of the band can be dragged.

    Attributes
    ----------
    plot : Plot
        Takes marks of your own.
    """

    def __init__(self, state: State, height: int = 210, draggable: bool = True) -> None:
        self._bottom = 0.0  # of the axis, unless an error is smaller still
        super().__init__(
            state, "flh2-error-plot", "Error", height, draggable, Pen("rgba(128, 128, 128, 0.55)")
        )
        self.follow(self._show, "answers")

    def _show(self) -> None:
        state = self.state
        if self._show_axes():
            curve = state.frame.curve
            low, high = gain_range(curve.gain(state.channel))
            self._bottom = min(low - 10, high - 120)
            self.plot.set_y(self._bottom, high, "|G − Ĝ| (dB)")
            self._draw_original(curve.omega, curve.gain(state.channel))
        if not state.busy and not state.hidden:
            self._reach_chosen()
        self._marks.show()
        self._describe("the model itself, for scale", "the data, for scale", short=True)

    def _reach_chosen(self) -> None:
        """At rest, lower the axis if the chosen error in the band is below it; later, restore it."""
        answer = self.state.answers.get(self.state.method)
        if answer and answer.error:
            inside = answer.error.gain(self.state.channel)[self.state.band.contains(answer.error.omega)]
            scale = self.plot.scales["y"]
            level = max(np.median(inside), scale.max - 320) if inside.size else math.nan
            if level < scale.min + 5 or (scale.min < self._bottom and level > self._bottom + 30):
                self.plot.set_y(min(20 * math.floor(level / 20 - 1), self._bottom), scale.max)
                self._marks.forget()

    def _data(self, answer: Solved) -> tuple[np.ndarray, np.ndarray]:
        assert answer.error
        return answer.error.omega, answer.error.gain(self.state.channel)

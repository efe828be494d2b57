"""One mark for each method on a plot: the chosen one bold, the others faint, outdated ones fainter."""

import asyncio
import contextlib
import math
from collections.abc import Callable
from typing import Any

import bqplot as bq
import ipywidgets as ipw
import numpy as np
from numpy.typing import ArrayLike

from flh2edu.core import SparseModel
from flh2edu.figures import COLORS, Pen, Symbol, ceiling, channel_name, number, phase_range, relative_gain
from flh2edu.methods import pen, title
from flh2edu.widgets._answers import Solved
from flh2edu.widgets._panel import set_visible
from flh2edu.widgets._plot import BandShade, Entries, Plot
from flh2edu.widgets._runner import DRAWING
from flh2edu.widgets._state import State
from flh2edu.widgets._view import View

_LAG = 0.3  # seconds that a curve may trail the settings before it fades; less would flicker in a drag


def instability(answer: Solved) -> str:
    """Where the worst pole of a reduced model is, in words."""
    model = answer.reduction.model
    if model is not None and model.dt is not None:
        return f"pole at radius {number(max(abs(model.poles())), 4)}"
    return f"pole at Re s = +{number(abs(answer.reduction.max_real_pole))}"


class MethodMarks:
    """Keeps the marks of a plot, its legend and its warning in step with a State's answers.

    `make(pen)` adds an empty mark to the plot, and `data(answer)` gives its x and y.
    """

    def __init__(
        self,
        state: State,
        plot: Plot,
        make: Callable[[Pen], bq.Mark],
        data: Callable[[Solved], tuple[ArrayLike, ArrayLike]],
    ) -> None:
        self._state, self._plot, self._make, self._data = state, plot, make, data
        self._marks: list[bq.Mark] = []
        self._drawn: dict[int, object] = {}
        self._styled: dict[int, object] = {}
        self._timers: dict[int, asyncio.TimerHandle] = {}
        self._overdue: set[int] = set()
        self._grow()
        plot._waits.append(lambda timeout: state.hidden or state.wait(timeout))
        place = {name: bq.LinearScale(min=0, max=1, allow_padding=False) for name in "xy"}
        self._words = bq.Label(scales=place, default_size=14, x_offset=8, font_weight="bold")
        plot.add(self._words)

    def forget(self) -> None:
        """Draw every mark anew at the next `show`: what `data` gives has changed."""
        self._drawn.clear()

    def describe(self, original: Entries, caption: list[str], short: bool = True) -> None:
        """Set the legend, of which a short one names only the chosen method, and the saved plot's caption."""
        state, plot = self._state, self._plot
        crosses = any(isinstance(mark, bq.Scatter) for mark in self._marks)
        methods = {
            title(label): Symbol(style.color, "x") if crosses else style
            for label, style in state.pens().items()
        }
        chosen = {text: style for text, style in methods.items() if text == title(state.method)}
        plot._list({**original, **(chosen if short else methods)})
        plot._caption = [f"order {state.order}" if methods else "", *caption]

    def show(self) -> None:
        """Bring the marks up to date, sending only what has changed."""
        state = self._state
        self._grow()
        pens = list(state.pens().items())
        if pens:  # the chosen method takes the mark in front
            place = list(state.methods).index(state.method)
            pens[place], pens[-1] = pens[-1], pens[place]
        for index, mark in enumerate(self._marks):
            label, style = pens[index] if index < len(pens) else ("", pen("model"))
            answer = None if state.hidden else state.answers.get(label)
            reduction = answer.reduction if answer and answer.curve else None
            new = self._drawn.get(index, self) is not reduction
            if new or answer is None or state.current(label):
                self._stop_timer(index)
            if answer and not state.current(label) and index not in self._timers:
                self._start_timer(index)
            look = label, style, label == state.method, index in self._overdue
            if new or look != self._styled.get(index):
                self._drawn[index], self._styled[index] = reduction, look
                with mark.hold_sync():
                    if new:
                        self._plot.draw(mark, *(self._data(answer) if answer and reduction else ()))
                    restyle(mark, *look)
        self._say(self._sentences({label for index, (label, _) in enumerate(pens) if index in self._overdue}))

    def _grow(self) -> None:
        while len(self._marks) < len(self._state.methods):
            self._marks.append(self._make(pen("model")))

    def _start_timer(self, index: int) -> None:
        def fade() -> None:
            with DRAWING:
                if index in self._timers:
                    self._overdue.add(index)
                    self.show()

        with contextlib.suppress(RuntimeError):  # no loop, so no page
            self._timers[index] = asyncio.get_running_loop().call_later(_LAG, fade)

    def _stop_timer(self, index: int) -> None:
        self._overdue.discard(index)
        if timer := self._timers.pop(index, None):
            timer.cancel()

    def _sentences(self, overdue: set[str]) -> list[tuple[str, bool]]:
        """What the plot must say in words, and whether each is an alarm."""
        state = self._state
        if state.hidden:
            return [("Results hidden: what do you expect?", False)]
        answers = {label: answer for label, answer in state.answers.items() if label not in overdue}
        chosen, lines = answers.pop(state.method, None), []
        if state.method is not None and chosen is None:
            lines.append((f"{title(state.method)}: computing…", False))
        elif chosen and chosen.curve is None:
            lines.append((f"{title(state.method)} gives no model here", True))
        elif chosen and chosen.unstable:
            lines.append((f"{title(state.method)} is unstable", True))
        if others := [title(label) for label, answer in answers.items() if answer.unstable]:
            lines.append((f"Unstable: {', '.join(others)}", True))
        if state.frame.dense and not state.model.stable:
            lines.append(("The model itself is unstable", False))
        return lines

    def _say(self, lines: list[tuple[str, bool]]) -> None:
        texts = [text for text, _ in lines]
        if texts != list(self._words.text if self._words.text is not None else []):
            height = int(self._plot.figure.layout.height.removesuffix("px")) - 48
            with self._words.hold_sync():
                self._words.text = texts
                self._words.x = [0.0] * len(texts)
                self._words.y = [1 - (14 + 18 * row) / height for row in range(len(texts))]
                colors = ("var(--flh2-soft, #616161)", "var(--flh2-alarm, #b3261e)")
                self._words.colors = [colors[alarm] for _, alarm in lines] or [colors[0]]


def restyle(mark: bq.Mark, label: str, style: Pen, chosen: bool, overdue: bool = False) -> None:
    """Draw a method's mark with its pen: bold if it is the chosen one, else faint."""
    mark.colors, mark.labels = [style.color], [title(label)]
    mark.opacities = [(1.0 if chosen else 0.65) * (0.25 if overdue else 1)]
    if isinstance(mark, bq.Lines):
        mark.line_style, mark.stroke_width = style.dash, 3.0 if chosen else 1.5
    else:
        mark.default_size = 90 if chosen else 30


# TODO-MERGED The Bode plot, the phase plot and the error plot, which share their frequency axis and their ba


# Samples are grey, and wider than the chosen curve, so that they show around a close fit.
_DATA_PEN = Pen(COLORS["grey"])
_DATA_SIZE = 26
_RELATIVE_AXIS = (-80, 20)  # dB: from 0.01% of the gain to ten times the gain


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
        self._guide: Solved | None = None  # the fit that the phase of data was last drawn beside
        self.control(self._shade, lambda: state.update(band=self._shade.band), "band")
        self.fill([self.plot])

    def _data(self, answer: Solved) -> tuple[np.ndarray, np.ndarray]:
        raise NotImplementedError

    def _draw_original(self, omega: np.ndarray, values: np.ndarray, as_line: bool = False) -> None:
        """A model as a curve, and data as points."""
        measured = self.state.frame.measured and not as_line
        if measured and self._dots is None:
            self._dots = self.plot.points(_DATA_PEN, default_size=_DATA_SIZE, stroke_width=0, labels=["Data"])
            self.plot.figure.marks = [self._dots, *self.plot.figure.marks[:-1]]
        self.plot.draw(self._model, *(() if measured else (omega, values)))
        if self._dots is not None:
            self.plot.draw(self._dots, *((omega, values) if measured else ()))

    def _show_phase(self, new_axes: bool) -> None:
        """Draw the original's phase. That of data follows the chosen fit where it is lost in noise."""
        state = self.state
        answer = state.current(state.method) if state.frame.measured and not state.hidden else None
        guide = answer if answer and answer.final and answer.curve else None
        if new_axes or (guide and guide is not self._guide):
            self._guide = guide
            omega, values = state.frame.phase(state.channel, self._phase_of(guide) if guide else None)
            self.plot.set_y(*phase_range(values), "phase (°)")
            self._draw_original(omega, values)

    def _phase_of(self, answer: Solved) -> tuple[np.ndarray, np.ndarray]:
        assert answer.curve
        state, omega = self.state, answer.curve.omega
        return state.frame.phase_beside(answer.reduction.model, omega, state.channel, answer.request.band)

    def _describe(self, model: str, data: str | None, short: bool) -> None:
        """Name the original in the legend by one of these texts. Without `data`, it is always a line."""
        frame = self.state.frame
        entry: Entries = {data: Symbol(_DATA_PEN.color)} if data and frame.measured else {model: self._pen}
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
        new_axes = self._show_axes(state.phase)
        if state.phase:
            self._show_phase(new_axes)
        elif new_axes:
            self.plot.set_y(*state.frame.gain_range(state.channel), "magnitude (dB)")
            self._draw_original(state.frame.curve.omega, state.frame.curve.gain(state.channel))
        self._marks.show()
        self._describe("Full model", "Data", short=False)
        sparse = isinstance(state.model, SparseModel)
        self.plot._qualify(" (model known on the bands tried)" if sparse else "")

    def offer_phase(self, offered: bool) -> None:
        """Show or hide the box for the phase, which a page with a `PhasePlot` does not need."""
        set_visible(self._phase, offered)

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
        if self.state.phase:
            return self._phase_of(answer)
        return answer.curve.omega, answer.curve.gain(self.state.channel)


class PhasePlot(_FrequencyPlot):
    """The phase of a measurement and of its fits, to stand under a `BodePlot`. It hides when not `needed`."""

    def __init__(self, state: State, height: int) -> None:
        super().__init__(state, "flh2-phase-plot", "Phase", height, True, pen("model"))
        self.follow(self._show, "answers")

    @staticmethod
    def needed(state: State) -> bool:
        """Whether the State has data with a phase that its Bode plot does not show."""
        has_phase = state.channel is not None or state.frame.shape == (1, 1)
        return state.frame.measured and has_phase and not state.phase

    def _show(self) -> None:
        set_visible(self, self.needed(self.state))
        if self.needed(self.state):
            self._show_phase(self._show_axes())
            self._marks.show()
            self._describe("Full model", "Data", short=True)

    def _data(self, answer: Solved) -> tuple[np.ndarray, np.ndarray]:
        return self._phase_of(answer)


class ErrorPlot(_FrequencyPlot):
    """The magnitude of each method's error G − Gr, with the band shaded and the model for scale.

    For the multiplicative criterion it shows the error relative to the gain, as that is what is minimised.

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

    @property
    def _relative(self) -> bool:
        return self.state.criterion == "multiplicative"

    def _show(self) -> None:
        state = self.state
        if self._show_axes(self._relative):
            self._draw_scale()
        if not state.busy and not state.hidden:
            self._reach_chosen()
        self._marks.show()
        if self._relative:
            self._describe("0 dB: as large as the gain", None, short=True)
        else:
            self._describe("the model itself, for scale", "the data, for scale", short=True)

    def _draw_scale(self) -> None:
        """Set the vertical axis, and draw the original on it. Relative to itself, it lies at 0 dB."""
        frame, channel = self.state.frame, self.state.channel
        self.plot._qualify(" relative to the gain" if self._relative else "")
        if self._relative:
            self._bottom = _RELATIVE_AXIS[0]
            self.plot.set_y(*_RELATIVE_AXIS, "|G − Ĝ| / |G| (dB)")
            self._draw_original(np.array([frame.low, frame.high]), np.zeros(2), as_line=True)
        else:
            low, high = frame.gain_range(channel)
            self._bottom = min(low - 10, high - 120)
            self.plot.set_y(self._bottom, high, "|G − Ĝ| (dB)")
            self._draw_original(frame.curve.omega, frame.curve.gain(channel))

    def _reach_chosen(self) -> None:
        """At rest, lower the axis if the chosen error in the band is below it; later, restore it."""
        answer = self.state.answers.get(self.state.method)
        if answer and answer.error:
            omega, values = self._data(answer)
            inside = values[self.state.band.contains(omega)]
            scale = self.plot.scales["y"]
            level = max(np.median(inside), scale.max - 320) if inside.size else math.nan
            if level < scale.min + 5 or (scale.min < self._bottom and level > self._bottom + 30):
                self.plot.set_y(min(20 * math.floor(level / 20 - 1), self._bottom), scale.max)
                self._marks.forget()

    def _data(self, answer: Solved) -> tuple[np.ndarray, np.ndarray]:
        assert answer.error
        if self._relative:
            return answer.error.omega, relative_gain(answer.error, answer.reduction.model, self.state.channel)
        return answer.error.omega, answer.error.gain(self.state.channel)

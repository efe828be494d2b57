"""The poles of the model and of the reduced models."""

import math
from typing import Any

import bqplot as bq
import numpy as np

from flh2edu.figures import Symbol, pen, pole_range
from flh2edu.widgets.plots._method_marks import MethodMarks
from flh2edu.widgets.plots._plot import Plot
from flh2edu.widgets.state._answers import Solved
from flh2edu.widgets.state._state import State
from flh2edu.widgets.state._view import View

_ALARM = "var(--flh2-alarm, #b3261e)"


class PolePlot(View):
    """The poles of the model (thin crosses) and of the reduced models (bold), and the unstable region.

    In continuous time the axes cover the poles up to about twice the band's upper edge, and are
    fitted anew only once the results are final.

    Parameters
    ----------
    state
        The State to show.
    height
        Of the figure, in pixels.

    Attributes
    ----------
    plot : Plot
        Takes marks of your own.
    """

    def __init__(self, state: State, height: int = 250) -> None:
        super().__init__(state, "flh2-pole-plot")
        self.plot = Plot("", "", heading="Poles", height=height)
        self._unstable = self.plot.add(
            bq.Lines(
                scales=self.plot.scales,
                fill="inside",
                fill_colors=[_ALARM],
                fill_opacities=[0.08],
                stroke_width=0,
            )
        )
        self._model = self.plot.points(
            pen("model"), marker="x", fill=False, default_size=200, labels=["Full model"]
        )
        self._marks = MethodMarks(
            state, self.plot, lambda style: self.plot.points(style, marker="x"), self._data
        )
        margin = self.plot.figure.fig_margin
        self._square = 1 + (margin["left"] + margin["right"] - margin["top"] - margin["bottom"]) / height
        self._view: Any = None
        self._box: tuple[float, ...] = ()
        self.fill([self.plot])
        self.follow(self._show, "answers")

    def _data(self, answer: Solved) -> tuple[np.ndarray, np.ndarray]:
        poles = answer.reduction.model.poles() / self.state.pole_unit[1]
        return poles.real, poles.imag

    def _show(self) -> None:
        state = self.state
        if (state.frame, state.hz) != self._view or not state.busy:
            self._fit()
        self._marks.show()
        model = Symbol(pen("model").color, "x", filled=False)
        self._marks.describe(
            {"Full model": model} if state.frame.dense else {"the original's poles are not known": None}, []
        )

    def _fit(self) -> None:
        state = self.state
        chosen = None if state.hidden else state.latest(state.method)
        own = state.model.poles() if state.frame.dense else np.zeros(0)
        poles = np.append(own, chosen.model.poles() if chosen and chosen.model else [])
        discrete = state.model.dt is not None
        near = np.sort(abs(own))[: state.order].max(initial=0)
        shown = poles if discrete else poles[abs(poles) <= 2 * max(state.band.high, near)]
        unit = state.pole_unit[1]
        own, poles = own / unit, poles / unit
        box = pole_range(shown / unit, discrete)
        beyond = np.count_nonzero((poles.real < box[0]) | (poles.real > box[1]) | (abs(poles.imag) > box[2]))
        self.plot._qualify(f" ({beyond} beyond the axes)" if beyond else "")
        view = state.frame, state.hz
        if (view, box) != (self._view, self._box):
            self._view, self._box = view, box
            self._set_axes(*box)
            self.plot.draw(self._model, own.real, own.imag)
            self._marks.forget()

    def _set_axes(self, left: float, right: float, top: float) -> None:
        discrete = self.state.model.dt is not None
        name = self.state.pole_unit[0]
        rate = name if self.state.hz else "1/s"
        self.plot.set_x(left, right, "real part of z" if discrete else f"real part ({rate})")
        self.plot.set_y(-top, top, "imaginary part of z" if discrete else f"imaginary part ({name})")
        self.plot.figure.max_aspect_ratio = self._square if discrete else 100  # a circle should be round
        if discrete:  # a ring from the unit circle outwards
            circle = np.exp(2j * math.pi * np.linspace(0, 1, 120))
            outline = np.concatenate([circle, 2 * top * circle[::-1]])
        else:
            outline = np.array([0, right, right, 0]) + 1j * top * np.array([-1, -1, 1, 1])
        self.plot.draw(self._unstable, outline.real, outline.imag)

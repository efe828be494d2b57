"""The step responses of the model and of the reduced models."""

from typing import Any

import numpy as np

from flh2edu.figures import channel_name, pen, step_curve, step_duration
from flh2edu.widgets.plots._method_marks import MethodMarks
from flh2edu.widgets.plots._plot import Plot
from flh2edu.widgets.state._answers import Solved
from flh2edu.widgets.state._runner import Runner
from flh2edu.widgets.state._state import State
from flh2edu.widgets.state._view import View


class StepPlot(View):
    """The response to a unit step, in the State's channel or else from the first input to the first output.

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
    runner : Runner
        Computes the model's own response.
    """

    def __init__(self, state: State, height: int = 250) -> None:
        super().__init__(state, "flh2-step-plot")
        self.plot = Plot("time (s)", "output", x=(0, 1), y=(0, 1), heading="Step response", height=height)
        self.runner = Runner(self.fail)
        self._model = self.plot.line(pen("model"), width=1.6, labels=["Full model"])
        self._marks = MethodMarks(state, self.plot, self.plot.line, self._data)
        self.plot._waits.append(self.runner.wait)
        self._view: Any = None
        self._end, self._channel = 1.0, (0, 0)
        self.fill([self.plot])
        self.follow(self._show, "answers")

    def _data(self, answer: Solved) -> tuple[np.ndarray, np.ndarray]:
        return step_curve(answer.reduction.model, self._end, self._channel)

    def _show(self) -> None:
        state = self.state
        # Only a dense original has a step response. For another, the chosen result sets the axes.
        chosen = None if state.hidden else state.results.get(state.method)
        model = state.model if state.frame.dense else chosen and chosen.model
        if not state.frame.dense:
            self.plot.draw(self._model)
        if model is None:
            self._view = None
        elif (model, state.channel) != self._view:
            self._view = model, state.channel
            end, channel = self._end, self._channel = (
                step_duration(model, state.frame.low),
                state.channel or (0, 0),
            )
            route = channel_name(channel, state.frame.shape)
            self.plot._qualify(route and f", {route}")
            self.plot.set_x(0, end)
            self.plot.draw(self._model)
            self._marks.forget()
            self.runner.submit(lambda: step_curve(model, end, channel), self._show_model)
        self._marks.show()
        unknown = {"the original's is not known": None}
        self._marks.describe({"Full model": pen("model")} if state.frame.dense else unknown, [])

    def _show_model(self, curve: tuple[np.ndarray, np.ndarray]) -> None:
        finite = curve[1][np.isfinite(curve[1])]
        low, high = finite.min(initial=0), finite.max(initial=0)
        margin = 0.25 * (high - low) or 1
        self.plot.set_y(low - margin, high + margin)
        self.plot.draw(self._model, *(curve if self.state.frame.dense else ()))
        self._marks.forget()
        self._marks.show()

"""Step 2: a model made for one rope length meets another."""

from typing import Any

import ipywidgets as ipw
import numpy as np

from flh2edu.core import StateSpace, as_band
from flh2edu.course import GainPlot, Step, percent, slider
from flh2edu.course.lesson6._crane import LENGTHS, crane, error_at
from flh2edu.course.lesson6._drawings import swinging_load
from flh2edu.course.lesson6._questions import OTHER_ROPE
from flh2edu.widgets import COLORS, Grid, Pen, Plot, number, pen

MODEL = Pen(COLORS["red"], "dashed")
_TIMES = np.linspace(0, 30, 241)


class CraneGain(GainPlot):
    """The gain of the crane at any rope length, and of one model of it."""

    def __init__(self, label: str) -> None:
        super().__init__(crane(10), (0.3, 3), (-25, 28), label="Crane", height=240)
        self.model = self.line(MODEL, label, width=2.5)

    def compare(self, length: float, model: StateSpace | None) -> None:
        """Draw the crane with this rope, and the model if there is one."""
        self.show(self.original, crane(length))
        self.show(self.model, model)


class Rope(Step):
    """Compares `model`, made for 10 m of rope on `band`, with the crane at a chosen length."""

    def __init__(self, model: StateSpace, band: Any) -> None:
        super().__init__(OTHER_ROPE, "flh2-rope")
        self._model, self._band = model, as_band(band)
        self.length = slider("rope", LENGTHS, 12, "m")
        self.drawing = ipw.HTML(_dom_classes=["flh2-drawing"])
        self.gain = CraneGain("Model for 10 m")
        self.step = Plot("time (s)", "load (m)", (0, 30), (0, 2), heading="After a move of 1 m", height=240)
        self._real = self.step.line(pen("model"))
        self.step.draw(self.step.line(MODEL, width=2.5), _TIMES, model.step_response(_TIMES).ravel())
        self.lay_out([self.length], [Grid([self.drawing, self.gain, self.step], min_width=280)])

    def update(self) -> None:
        length = self.length.value if self.revealed else 10
        real, predicted = np.sqrt(9.81 / length), abs(self._model.poles()).min()
        self.drawing.value = swinging_load(length, real, predicted)
        self.gain.compare(length, self._model)
        self.step.draw(self._real, _TIMES, crane(length).step_response(_TIMES).ravel())
        self.report(
            {
                "the load swings at": f"{number(real, 2)} rad/s",
                "the model at": f"{number(predicted, 2)} rad/s",
                "relative error": percent(error_at(length, self._model, self._band), 2),
            }
        )

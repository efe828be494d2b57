"""Step 2: a model made for one rope length meets another."""

from typing import Any

import ipywidgets as ipw
import numpy as np

from flh2edu.core import StateSpace, as_band
from flh2edu.course import Step, error_figure, own, percent, same, slider, tolerant, usable
from flh2edu.course.lesson6._crane import BAND, LENGTHS, SPAN, crane, local_model, swing, text
from flh2edu.course.lesson6._drawings import swinging_load
from flh2edu.methods import Reduction
from flh2edu.widgets import BodePlot, StepPlot, number


class Rope(Step):
    """Compares `model`, made for 10 m of rope on `band`, with the crane at a chosen length."""

    @tolerant
    def __init__(self, model: StateSpace, band: Any) -> None:
        unchanged = same(band, BAND) and same(model, local_model(10, as_band(BAND)), 1e-2)
        super().__init__(text("Rope"), "flh2-rope", unchanged=unchanged)
        model = usable(model)
        state = self.hold(crane(10), model.nstates, band, [], span=SPAN if unchanged else None)
        self._fixed = {"Reduced": own(model)}
        self.length = slider("rope", LENGTHS, 12, "m")
        self.drawing = ipw.HTML(_dom_classes=["flh2-drawing"])
        bode = BodePlot(state, 240, draggable=False, switches=False)
        self.lay_out([self.length], [self.drawing, bode, StepPlot(state, 240)], beside=280)

    def update(self) -> None:
        self._length = self.length.value if self.revealed else 10
        self.state.update(model=crane(self._length), methods=self._fixed)

    def show_results(self, results: dict[str, Reduction]) -> None:
        result = results["Reduced"]
        real, predicted = swing(result.original), swing(result.model)
        caption = self.say("Drawing", length=self._length)
        self.drawing.value = swinging_load(self._length, real, predicted, caption)
        speeds = {"the load swings at": real, "the reduced model at": predicted}
        figures = {name: f"{number(speed, 2)} rad/s" for name, speed in speeds.items()}
        self.report(figures | {"relative error": error_figure(result)})
        if self.unchanged and self.revealed:
            shift, decay = abs(real - predicted), -result.original.poles().real.max()
            estimate = np.sqrt(2) * shift / np.hypot(shift, 2 * decay)
            self.show_equation(shift=f"{shift:.3f}", decay=f"{decay:.2f}", estimate=percent(estimate, 2))

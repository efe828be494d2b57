"""Step 1: where a model that is good overall is wrong."""

import ipywidgets as ipw
import numpy as np

from flh2edu.core import StateSpace, as_model
from flh2edu.course import Step, own, same, slider, tolerant, usable
from flh2edu.course.lesson7._drawing import moving_table
from flh2edu.course.lesson7._loop_plots import REDUCED
from flh2edu.course.lesson7._plant import is_lesson, motion, shake_table, text
from flh2edu.figures import COLORS, Pen, number, rounded
from flh2edu.widgets import BodePlot

_FREQUENCIES = (0.2, 0.3, 0.5, 0.7, 1, 1.5, 2, 3, 4, 5, 6, 8, 10, 12, 15, 20, 25, 30, 40, 50, 60, 80, 100)
_FIRST = 50  # rad/s: the frequency of the question, and of the code below the step


class Shaking(Step):
    """Shakes the table `G` at one frequency, beside the table that the model `reduced` predicts."""

    @tolerant
    def __init__(self, G: StateSpace, reduced: StateSpace) -> None:
        super().__init__(text("Shaking"), "flh2-shaking", unchanged=is_lesson(G, reduced))
        G, self._reduced = usable(G), as_model(reduced)
        self._has_frame = same(G, shake_table())  # of another model, we know only the output
        method, span = {REDUCED: own(self._reduced, "balanced")}, (0.1, 200) if self._has_frame else None
        state = self.hold(G, self._reduced.nstates, None, method, span=span)
        stops = sorted({_FIRST, *map(rounded, np.geomspace(state.frame.low, state.frame.high, 40)[1:-1])})
        self.frequency = slider("shake at", _FREQUENCIES if self._has_frame else stops, _FIRST, "rad/s")
        self.drawing = ipw.HTML(_dom_classes=["flh2-drawing"])
        self._bode = BodePlot(state, draggable=False, switches=False)
        self._probe = self._bode.plot.line(Pen(COLORS["orange"]), "Shaking", width=1.5)
        self.lay_out([self.frequency], [self.drawing, self._bode], beside=380)

    def update(self) -> None:
        omega = self.frequency.value if self.revealed else 0.5
        amplitudes = motion(omega) if self._has_frame else np.ones(1)
        seconds = np.clip(2.2 / omega**0.25, 0.5, 4)
        self._bode.plot.draw(self._probe, [omega, omega], [-1000, 1000])
        if not self.revealed:
            self.drawing.value = moving_table(amplitudes, None, seconds)
            return
        real, model = self.state.model(1j * omega).item(), self._reduced(1j * omega).item()
        # Near an antiresonance the real table stands still, and the model's would leave the picture.
        predicted = amplitudes[0] * model / real
        scale = max(1, abs(predicted))
        self.drawing.value = moving_table(amplitudes / scale, predicted / scale, seconds)
        self.report(
            {
                "real table moves": f"{number(abs(real), 2)} mm/N",
                "reduced model says": f"{number(abs(model), 2)} mm/N",
                "real ÷ reduced": number(abs(real / model)),
            }
        )
        self.show_equation(omega=omega, error=abs(1 - model / real))

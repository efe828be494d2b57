"""Step 1: where a model that is good overall is wrong."""

import ipywidgets as ipw

from flh2edu.core import StateSpace
from flh2edu.course import GainPlot, Step, slider
from flh2edu.course.lesson7._drawing import moving_table
from flh2edu.course.lesson7._plant import motion
from flh2edu.course.lesson7._questions import WHERE_WRONG
from flh2edu.widgets import COLORS, Grid, Pen, number, pen

_FREQUENCIES = (0.2, 0.3, 0.5, 0.7, 1, 1.5, 2, 3, 4, 5, 6, 8, 10, 12, 15, 20, 25, 30, 40, 50, 60, 80, 100)


class Shaking(Step):
    """Shakes the table `G` at one frequency, beside the table that the model `reduced` predicts."""

    def __init__(self, G: StateSpace, reduced: StateSpace) -> None:
        super().__init__(WHERE_WRONG, "flh2-shaking")
        self._G, self._reduced = G, reduced
        self.frequency = slider("shake at", _FREQUENCIES, 50, "rad/s")
        self.drawing = ipw.HTML(_dom_classes=["flh2-drawing"])
        self.plot = GainPlot(G, (0.1, 200), (-70, 40), label="Real table", height=250)
        self._model = self.plot.line(pen("balanced"), f"Model, {reduced.nstates} states", width=2.5)
        self._probe = self.plot.line(Pen(COLORS["grey"]), width=1.5)
        self.lay_out([self.frequency], [Grid([self.drawing, self.plot], min_width=380)])

    def update(self) -> None:
        omega = self.frequency.value if self.revealed else 0.5
        amplitudes, seconds = motion(omega), 2.2 / omega**0.25
        real, model = self._G(1j * omega).item(), self._reduced(1j * omega).item()
        self.plot.draw(self._probe, [omega, omega], [-100, 100])
        if not self.revealed:
            self.drawing.value = moving_table(amplitudes, None, seconds)
            return
        # Near an antiresonance the real table stands still, and the model's would leave the picture.
        predicted = amplitudes[0] * model / real
        scale = max(1, abs(predicted))
        self.drawing.value = moving_table(amplitudes / scale, predicted / scale, seconds)
        self.plot.show(self._model, self._reduced)
        self.report(
            {
                "real table moves": f"{number(abs(real), 2)} mm/N",
                "model says": f"{number(abs(model), 2)} mm/N",
                "real ÷ model": number(abs(real / model)),
            }
        )

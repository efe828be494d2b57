"""Step 2: the faster the loop, the less the model's promise is worth."""

import ipywidgets as ipw
import numpy as np

from flh2edu.core import StateSpace
from flh2edu.course import Step, slider
from flh2edu.course.lesson7._loop import Trial, try_out
from flh2edu.course.lesson7._loop_plots import LoopGain, LoopPhase, LoopStep, Margins
from flh2edu.course.lesson7._questions import TOO_FAST
from flh2edu.widgets import Grid

_CROSSOVERS = (2, 2.5, 3, 4, 5, 6, 7, 8, 10, 12, 15, 18, 20, 22, 25, 30, 35, 40, 50, 60, 70, 80)
_LENGTH = 12  # of the step response, in units of 1/crossover


class Speed(Step):
    """Designs a controller on `reduced` for a chosen crossover, and tries it on the real table `G`."""

    def __init__(self, G: StateSpace, reduced: StateSpace) -> None:
        super().__init__(TOO_FAST, "flh2-speed")
        self._G, self._reduced = G, reduced
        self.crossover = slider("target crossover", _CROSSOVERS, 30, "rad/s")
        self.gain, self.phase = LoopGain(y=(-50, 80), height=200), LoopPhase()
        self.step, self.margins = LoopStep("time (in units of 1/target crossover)", _LENGTH), Margins()
        columns = [ipw.VBox([self.gain, self.phase]), ipw.VBox([self.step, self.margins])]
        self.lay_out([self.crossover], [Grid(columns)])

    def update(self) -> None:
        crossover = self.crossover.value
        times = np.linspace(0, _LENGTH / crossover, 400)
        self.compute(lambda: try_out(self._G, self._reduced, crossover, times), self._show)

    def _show(self, trial: Trial) -> None:
        for view in (self.gain, self.phase, self.step, self.margins):
            view.show(trial, self.revealed)

"""Step 2: the faster the loop, the less the model's promise is worth."""

import numpy as np

from flh2edu.core import StateSpace
from flh2edu.course import Step, same, slider, tolerant, usable
from flh2edu.course.lesson7._loop import Trial, checked, try_out
from flh2edu.course.lesson7._loop_plots import LoopPlots, figures, span_of
from flh2edu.course.lesson7._plant import is_lesson, text
from flh2edu.widgets import Plot

_CROSSOVERS = (2, 2.5, 3, 4, 5, 6, 7, 8, 10, 12, 15, 18, 20, 22, 25, 30, 35, 40, 50, 60, 70, 80)


class Speed(Step):
    """Designs a controller on `reduced` for a chosen crossover, and tries it on the real table `G`."""

    @tolerant
    def __init__(self, G: StateSpace, reduced: StateSpace, crossover: float = 50) -> None:
        super().__init__(text("Speed"), "flh2-speed", unchanged=is_lesson(G, reduced) and same(crossover, 50))
        self._models, crossover = (usable(G), usable(reduced)), checked(crossover)
        stops = [stop * crossover / 50 for stop in _CROSSOVERS]
        self.crossover = slider("target crossover", stops, crossover, "rad/s")
        span = (1, 1000) if self.unchanged else span_of(self._models[0], crossover)
        self.plots = plots = LoopPlots(span, (-50, 80), like="balanced")
        angles = (-230, -80) if self.unchanged else (-360, 0)
        self.phase = Plot("frequency (rad/s)", "phase (°)", span, angles, x_log=True, heading="Phase")
        self._phases = plots.curves(self.phase, -180)
        widths = 15, 7  # where the promise is kept, the real bar stands in front of the promised one
        self.bars = [
            self.phase.line(style, width=width, line_style="solid")
            for style, width in zip(plots.pens, widths, strict=True)
        ]
        self.lay_out([self.crossover], [plots.gain, self.phase, plots.step], beside=280)

    def update(self) -> None:
        crossover = self.crossover.value
        self.compute(lambda: try_out(*self._models, crossover), lambda trial: self._show(trial, crossover))

    def _show(self, trial: Trial, crossover: float) -> None:
        loops = [trial.promised, trial.real][: 1 + self.revealed]
        self.plots.show(loops, 12 / crossover)
        for loop, curve, bar in zip(loops, self._phases, self.bars, strict=False):
            omega, _, phase = self.plots.bode(loop)
            gaps = np.angle(-loop.L.frequency_response(loop.crossings).ravel(), deg=True)  # from −180°
            if gaps.size:
                least = np.argmin(abs(gaps))
                place, gap = loop.crossings[least], gaps[least]
                phase = phase - 360 * round((np.interp(place, omega, phase) + 180) / 360)
            self.phase.draw(curve, omega, phase)
            self.phase.draw(bar, *(([place, place], [-180, gap - 180]) if gaps.size else ()))
        self.report(figures(trial, self.revealed))
        if self.revealed and gaps.size:
            self.show_equation(omega=place, phase=f"{gap - 180:.0f}", margin=f"{gap:.0f}")
        else:
            self._equation.value = ""

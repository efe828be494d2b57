"""Step 1: one sine wave through the building and through a model of it."""

import numpy as np

from flh2edu.core import StateSpace
from flh2edu.course import Step, percent, slider
from flh2edu.course.lesson2._building import FAN, TIMES, sines
from flh2edu.course.lesson2._plots import building_plot
from flh2edu.course.lesson2._questions import SINE_TEST
from flh2edu.widgets import COLORS, BandShade, Grid, Pen, Plot, decibels, number, pen

_REDUCED = Pen(COLORS["red"], "dashed")


class SineTest(Step):
    """Choose the fan's speed, and compare the roof's motion with what `reduced` predicts."""

    def __init__(self, building: StateSpace, reduced: StateSpace) -> None:
        super().__init__(SINE_TEST, "flh2-sine-test")
        self._models = building, reduced
        self.omega = slider("fan's speed", np.r_[20:100:1, 100:401:5] / 10, 23, "rad/s")
        self._gains = building_plot(building)
        self._gain = self._gains.line(_REDUCED, "Best overall", 2.5)
        self._cursor = self._gains.line(Pen(COLORS["orange"]), marker="circle", marker_size=60)
        BandShade(self._gains, FAN, draggable=False)
        self._motion = Plot(
            "time (s)", "motion ÷ true amplitude", (0, TIMES[-1]), (-2, 2), heading="The roof"
        )
        self._waves = self._motion.line(pen("model")), self._motion.line(_REDUCED, width=2.5)
        self.lay_out([self.omega], [Grid([self._gains, self._motion], 380)])

    def update(self) -> None:
        omega = self.omega.value
        gains, waves = sines(*self._models, omega)
        shown = 2 if self.revealed else 1
        self._gains.draw(self._cursor, [omega] * (shown + 1), [-100, *decibels(gains[:shown])])
        for mark, wave in zip(self._waves[:shown], waves, strict=False):
            self._motion.draw(mark, TIMES, wave)
        if self.revealed:
            self._gains.show(self._gain, self._models[1])
            true, predicted = abs(gains)
            self.report(
                {
                    "the roof moves by": f"{number(1000 * true, 2)} µm",
                    "the model predicts": f"{number(1000 * predicted, 2)} µm",
                    "prediction ÷ truth": percent(predicted / true, 2),
                }
            )

"""Step 1: one sine wave through the building and through a model of it."""

from typing import Any

import numpy as np

from flh2edu.core import StateSpace
from flh2edu.course import Step, own, same, slider, tolerant, usable
from flh2edu.course.lesson2._fan import BUILDING, FAN, SPAN, is_lesson, text
from flh2edu.methods import Reduction
from flh2edu.widgets import COLORS, BodePlot, Pen, Plot, decibels, number, pen

_SPEEDS = np.r_[20:100:1, 100:401:5] / 10  # rad/s
_FIRST = 23  # rad/s: the speed of the question, and of the code below the step


class SineTest(Step):
    """Choose the fan's speed, and compare the roof's motion with what `reduced` predicts."""

    @tolerant
    def __init__(self, building: StateSpace, reduced: StateSpace, band: Any = FAN) -> None:
        super().__init__(text("Sine test"), "flh2-sine-test", unchanged=is_lesson(building, reduced, band))
        self._known = same(building, BUILDING)  # then its axis and its units hold, whatever the order
        building, reduced, span = usable(building), usable(reduced), SPAN if self._known else None
        state = self.hold(building, reduced.nstates, band, {"Reduced model": own(reduced)}, span=span)
        speeds = _SPEEDS if self._known else np.geomspace(state.frame.low, state.frame.high, 200)
        self.omega = slider("fan's speed", np.union1d(speeds, _FIRST), _FIRST, "rad/s")
        bode = BodePlot(state, draggable=False, switches=False)
        read = decibels([G.frequency_response(speeds) for G in (building, reduced)])  # where the dots can be
        bode.plot.set_y(max(read.min(), read.max() - 200) - 10, read.max() + 10)
        self._gains, self._cursor = bode.plot, bode.plot.line(Pen(COLORS["orange"]), marker="circle")
        self._motion = Plot("time (s)", "motion ÷ true amplitude", heading="The roof", height=250)
        self._waves = self._motion.line(pen("model")), self._motion.line(pen("optimized"), width=2.5)
        self.lay_out([self.omega], [bode, self._motion], beside=380)

    def update(self) -> None:
        if not self.revealed:
            self._draw([self.state.model])

    def show_results(self, results: dict[str, Reduction]) -> None:
        true, predicted = abs(self._draw([self.state.model, results["Reduced model"].model]))
        unit, scale = (" µm", 1000) if self._known else ("", 1)
        self.report(
            {
                "the roof moves by": number(scale * true, 2) + unit,
                "the model predicts": number(scale * predicted, 2) + unit,
                "prediction ÷ truth": f"{predicted / true:.0%}",
            }
        )

    def _draw(self, models: list[StateSpace]) -> np.ndarray:
        """Draw five periods of each model's steady answer to sin(ωt), and return the complex gains."""
        omega = self.omega.value
        gains = np.array([model(1j * omega).item() for model in models])
        self._gains.draw(self._cursor, [omega] * (len(gains) + 1), [-np.inf, *decibels(gains)])
        times, reach = np.linspace(0, 10 * np.pi / omega, 201), max(1.5, 1.1 * abs(gains / gains[0]).max())
        self._motion.set_x(0, times[-1])
        self._motion.set_y(-reach, reach)
        for mark, gain in zip(self._waves, gains, strict=False):
            self._motion.draw(mark, times, np.imag(gain * np.exp(1j * omega * times)) / abs(gains[0]))
        return gains

"""Step 1: a fit is nearer to the truth than the points that it was made from."""

from typing import Any

import numpy as np

from flh2edu.core import StateSpace
from flh2edu.course import Step, percent, same, slider, tolerant, usable
from flh2edu.course.lesson8._plots import bode_with_truth
from flh2edu.course.lesson8._wing import PLAIN, SWEEP, distance, finite, measure, text, typical_noise, wing
from flh2edu.methods import Reduction
from flh2edu.widgets import Plot, pen


class FirstFit(Step):
    """Measures `G` from end to end of `sweep`, with a choice of noise and points, and fits `order` states."""

    @tolerant
    def __init__(self, G: StateSpace, sweep: Any = SWEEP, order: int = 6) -> None:
        unchanged = same(G, wing()) and same(sweep, SWEEP) and same(order, 6)
        super().__init__(text("First fit"), "flh2-first-fit", unchanged=unchanged)
        self._G, band = usable(G), finite(sweep)
        self._ends = band.low, band.high
        state = self.hold(
            measure(G, np.linspace(*self._ends, 80), 0), order, None, {"Fit": "optimized"}, options=PLAIN
        )
        self._gain = 10 * typical_noise(G, band)
        self.points = slider("points", 20 * 2 ** np.arange(7), 80)
        self.noise = slider("noise", [1, 2, 5, 10, 20], 10, "%")
        self.misses = Plot("frequency (rad/s)", "distance", self._ends, heading="From the truth", height=240)
        self._dots = self.misses.points(pen("model"), "Data", default_size=9)
        self._curve = self.misses.line(pen("optimized"), "Fit", width=3)
        self.lay_out([self.points, self.noise], [bode_with_truth(state, self._G), self.misses], beside=380)

    def update(self) -> None:
        omega, noise = np.linspace(*self._ends, self.points.value), self._gain * self.noise.value / 100
        self._truth, data = measure(self._G, omega, 0), measure(self._G, omega, noise, seed=4)
        self.state.update(model=data)
        self.misses.set_y(0, 3 * noise)
        self.misses.draw(self._dots, omega, abs(data.response - self._truth.response).ravel())

    def show_results(self, results: dict[str, Reduction]) -> None:
        fit, data, truth = results["Fit"].model, self.state.model, self._truth
        misses = abs(fit.frequency_response(truth.omega) - truth.response).ravel()
        self.misses.draw(self._curve, truth.omega, misses)
        errors = {"against the data": distance(fit, data), "against the truth": distance(fit, truth)}
        self.report({f"fit's error {name}": percent(error, 2) for name, error in errors.items()})
        if self.unchanged:  # the formula needs the right order
            free, count, noise = 2 * fit.nstates + 1, len(data.omega), self.noise.value / 100
            expected = percent(noise * np.sqrt(free / (2 * count)), 2)
            self.show_equation(noise=percent(noise), free=free, points=str(count), expected=expected)

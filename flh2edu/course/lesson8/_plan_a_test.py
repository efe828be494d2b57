"""The challenge: spend a few points, and a few states, where they count."""

from typing import Any

import numpy as np

from flh2edu.core import StateSpace, h2_norm
from flh2edu.course import BandControl, Challenge, percent, same, tolerant, usable
from flh2edu.course.lesson8._plots import TRUTH, bode_with_truth
from flh2edu.course.lesson8._wing import (
    NOISE,
    QUICK,
    SWEEP,
    distance,
    finite,
    fitted,
    measure,
    text,
    typical_noise,
    wing,
)
from flh2edu.widgets import OrderPicker, Pen, decibels

BAND = (34.0, 42.0)  # rad/s
POINTS, REPEATS, TARGET = 30, 9, 0.03


class PlanATest(Challenge):
    """Choose a sweep and an order, so that the fit to a short, noisy test of `G` is good on `band`."""

    @tolerant
    def __init__(self, G: StateSpace, band: Any = BAND, noise: float | None = None) -> None:
        unchanged = same(G, wing()) and same(band, BAND) and noise in (None, NOISE)
        super().__init__(text("Plan a test"), "flh2-plan-a-test", unchanged=unchanged)
        self._G, self._band = usable(G), finite(band)
        stops = np.linspace(*SWEEP, 76) * self._band.high / BAND[1]
        self._noise = typical_noise(G, (stops[0], stops[-1])) if noise is None else noise
        self.sweep = BandControl(stops, (stops[0], stops[-1]), "sweep (rad/s)")
        self._first = measure(G, self._points(), self._noise)
        state = self.hold(self._first, 8, None, {"Fit": "optimized"}, options=QUICK, span=self.sweep.value)
        self._delay = 2.0  # at first, let the page load
        bode, omega = bode_with_truth(state, self._G), np.linspace(self._band.low, self._band.high, 200)
        wanted = bode.plot.line(Pen(TRUTH.color), "The band", width=10, opacities=[0.35])
        gain = decibels(abs(self._G.frequency_response(omega).ravel()))
        bode.plot.draw(wanted, omega, np.where(self._band.contains(omega), gain, np.nan))
        self.lay_out([self.sweep, OrderPicker(state)], [bode])

    def _points(self) -> np.ndarray:
        low, high = self.sweep.value
        return np.linspace(low, high, POINTS)

    def reset(self) -> None:
        self.set({self.sweep: (0, np.inf)}, model=self._first, band=None, order=8)

    def update(self) -> None:
        omega, order, G = self._points(), self.state.order, self._G
        tests = [measure(G, omega, self._noise, seed) for seed in range(REPEATS)]
        self.state.update(model=tests[0], band=None)

        def work() -> np.ndarray:
            """The typical error on the band, and how much farther the points are from the fit than from G."""
            fits = [(fitted(data, order), data) for data in tests]
            errors = [h2_norm(G - fit, self._band) / h2_norm(G, self._band) for fit, _ in fits]
            return np.median([errors, [distance(fit, data) / distance(G, data) for fit, data in fits]], 1)

        delay, self._delay = self._delay, 0
        self.compute(work, lambda found: self._show(omega, order, *found), finish=False, delay=delay)

    def _show(self, omega: np.ndarray, order: int, error: float, excess: float) -> None:
        inside, shown = int(self._band.contains(omega).sum()), percent(error, 2, TARGET)
        self.report({"typical error on the band": shown, "points on the band": f"{inside} of {POINTS}"})
        if error < TARGET:
            hint = "Solved"
        elif omega[0] > self._band.low or omega[-1] < self._band.high:
            hint = "Not covered"
        elif inside < POINTS / 2:
            hint = "Spread thin"
        else:
            hint = "Too few states" if excess > 1 else "Too many states"
        self.judge(error < TARGET, self.say(hint, error=shown, inside=inside))

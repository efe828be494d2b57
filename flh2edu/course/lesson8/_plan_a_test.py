"""The challenge: spend a few points, and a few states, where they count."""

from typing import Any, NamedTuple

import numpy as np

from flh2edu.core import Band, FrequencyData, StateSpace, h2_norm
from flh2edu.course import BandControl, Challenge, percent, same, tolerant, usable
from flh2edu.course.lesson8._plots import TRUTH, bode_with_truth
from flh2edu.course.lesson8._wing import (
    NOISE,
    PLAIN,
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
_HELPS = 0.9  # a move must leave less of the error than this: the median of nine tests has its own scatter


class Outcome(NamedTuple):
    """What comes of repeating a test."""

    error: float  # the median of the fits' errors on the band
    seed: int  # of the test that has this error
    excess: float  # the median of how much farther the points are from their fit than from the truth


class Plan(NamedTuple):
    """A test of G, and the order of the fit to it."""

    G: StateSpace
    band: Band
    noise: float
    sweep: tuple[float, float]
    order: int

    def data(self, seed: int) -> FrequencyData:
        """One test."""
        return measure(self.G, np.linspace(*self.sweep, POINTS), self.noise, seed)

    def outcome(self) -> Outcome:
        """Repeat the test, and fit each."""
        errors, excesses = [], []
        for data in map(self.data, range(REPEATS)):
            fit = fitted(data, self.order)
            errors.append(h2_norm(self.G - fit, self.band) / h2_norm(self.G, self.band))
            excesses.append(distance(fit, data) / distance(self.G, data))
        median = int(np.argsort(errors)[REPEATS // 2])
        return Outcome(errors[median], median, float(np.median(excesses)))


def advice(plan: Plan, outcome: Outcome) -> str:
    """The first hint whose reason holds, and which is found to help when it is tried."""
    (low, high), band, order = plan.sweep, plan.band, plan.order
    moves = {}
    if low > band.low or high < band.high:
        moves["Not covered"] = [plan._replace(sweep=(min(low, band.low), max(high, band.high)))]
    elif plan.sweep != (band.low, band.high):
        halfway = (low + band.low) / 2, (high + band.high) / 2
        moves["Spread thin"] = [plan._replace(sweep=sweep) for sweep in [(band.low, band.high), halfway]]
    if outcome.excess > 1:
        moves["Too few states"] = [plan._replace(order=order + 1)]
    else:
        moves["Too many states"] = [plan._replace(order=fewer) for fewer in range(2, min(order, 5))]
    for hint, plans in moves.items():
        if any(other.outcome().error < max(_HELPS * outcome.error, TARGET) for other in plans):
            return hint
    return "Start again"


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
        self._seed = 0  # of the test that is plotted
        self._first = self._plan(8).data(self._seed)
        state = self.hold(self._first, 8, None, {"Fit": "optimized"}, options=PLAIN, span=self.sweep.value)
        self._delay = 2.0  # at first, let the page load
        bode, omega = bode_with_truth(state, self._G), np.linspace(self._band.low, self._band.high, 200)
        wanted = bode.plot.line(Pen(TRUTH.color), "The band", width=10, opacities=[0.35])
        gain = decibels(abs(self._G.frequency_response(omega).ravel()))
        bode.plot.draw(wanted, omega, np.where(self._band.contains(omega), gain, np.nan))
        self.lay_out([self.sweep, OrderPicker(state)], [bode])

    def _plan(self, order: int) -> Plan:
        return Plan(self._G, self._band, self._noise, self.sweep.value, order)

    def reset(self) -> None:
        self.set({self.sweep: (0, np.inf)}, model=self._first, band=None, order=8)

    def update(self) -> None:
        plan = self._plan(self.state.order)
        self.state.update(model=plan.data(self._seed), band=None)
        delay, self._delay = self._delay, 0
        self.compute(plan.outcome, lambda outcome: self._show(plan, outcome), finish=False, delay=delay)

    def _show(self, plan: Plan, outcome: Outcome) -> None:
        if outcome.seed != self._seed:  # plot the test that is judged
            self._seed = outcome.seed
            with self._quietly():
                self.state.update(model=plan.data(self._seed), band=None)
        inside = int(self._band.contains(self.state.model.omega).sum())
        shown = percent(outcome.error, 2, TARGET)
        self.report({"typical error on the band": shown, "points on the band": f"{inside} of {POINTS}"})
        if outcome.error < TARGET:
            self.judge(True, self.say("Solved", error=shown, inside=inside))
        else:
            self.judge(False, lambda: self.say(advice(plan, outcome), error=shown, inside=inside))

"""The challenge: choose the lengths at which a scheduled model is fitted."""

from typing import Any

import numpy as np

from flh2edu.core import Band, as_band
from flh2edu.course import BandControl, Challenge, percent, same, tolerant
from flh2edu.course.lesson6._crane import BAND, LENGTHS, text
from flh2edu.course.lesson6._scheduled import ErrorsPlot, Scheduled, scheduled
from flh2edu.widgets import COLORS, Pen

TARGET = 0.27


def advice(fit: Scheduled, band: Band) -> str:
    """The hint for a stable fit: to narrow the gap with the worst error, if one stop of that helps."""
    first, second = np.flatnonzero(fit.given)[1:3]
    worst = fit.errors.argmax()
    if worst < first:
        moves = [(first - 1, second)]
    elif worst < second:
        moves = [(first + 1, second), (first, second - 1)]
    else:
        moves = [(first, second + 1)]
    for low, high in moves:
        if 0 < low < high < len(LENGTHS) - 1:
            narrowed = scheduled(tuple(LENGTHS[[0, low, high, -1]]), band, 3)
            if narrowed.errors.max() < fit.errors.max():
                return "Gap"
    return "Two humps"


class ScheduleChallenge(Challenge):
    """Asks for four lengths at which to fit a cubic in the length, so that it is good on `band` at all."""

    @tolerant
    def __init__(self, band: Any) -> None:
        super().__init__(text("Four lengths"), "flh2-schedule-challenge", unchanged=same(band, BAND))
        self._band = as_band(band)
        self._delay = 2.0  # at first, let the page load
        self.inner = BandControl(LENGTHS[1:-1], (10, 14), "your two lengths (m)")
        self.errors = ErrorsPlot()
        if self.unchanged:
            target = self.errors.line(Pen(COLORS["green"], "dashed"), "Target")
            self.errors.draw(target, [0, 30], [100 * TARGET] * 2)
        self.lay_out([self.inner], [self.errors])

    def update(self) -> None:
        given = (LENGTHS[0], *self.inner.value, LENGTHS[-1])
        delay, self._delay = self._delay, 0
        self.compute(lambda: scheduled(given, self._band, 3), self._show, delay=delay)

    def _show(self, fit: Scheduled) -> None:
        self.errors.show(fit)
        self.report(fit.figures(TARGET))
        error, worst = percent(fit.errors.max(), 2, TARGET), LENGTHS[fit.errors.argmax()]
        if not fit.stable:
            self.judge(False, self.say("Unstable"))
        elif fit.errors.max() < TARGET:
            self.judge(True, self.say("Solved", error=error))
        else:
            self.judge(False, lambda: self.say(advice(fit, self._band), error=error, worst=worst))

"""Step 4 and the challenge: fit one scheduled model to several rope lengths at once."""

from typing import Any

import ipywidgets as ipw
import numpy as np

from flh2edu.core import as_band
from flh2edu.course import Challenge, Step, percent, slider
from flh2edu.course.lesson6._crane import LENGTHS, Scheduled, least_errors, scheduled
from flh2edu.course.lesson6._questions import IN_BETWEEN
from flh2edu.course.lesson6._rope import CraneGain
from flh2edu.widgets import COLORS, Grid, Pen, Plot, pen

POWERS = {"L²": 2, "L": 1, "√L": 0.5, "1/√L": -0.5, "1/L": -1, "1/L²": -2}
TARGET = 0.1

Fitted = tuple[Scheduled, tuple[np.ndarray, list[float]]]  # and the least errors of two states


class _ErrorPlot(Plot):
    """A scheduled model's error over the whole range of the rope."""

    def __init__(self) -> None:
        labels = "rope length (m)", "relative error (%)"
        super().__init__(*labels, (3.5, 20.5), (1, 300), y_log=True, heading="Error", height=240)
        self._least = self.line(Pen(COLORS["grey"], "dotted"), "Best for each length alone")
        self._curve = self.line(pen("optimized"), "Scheduled", width=2.5)
        self._given = self.points(pen("model"))
        self.legend.show(self.legend.entries | {"● given": None})

    def show(self, fitted: Fitted, between: bool = True) -> None:
        """Draw the errors at the given lengths, and if `between` at all the others."""
        fit, (lengths, least) = fitted
        self.draw(self._least, lengths, 100 * np.array(least))
        self.draw(self._given, fit.given, 100 * fit.given_errors)
        if between:
            self.draw(self._curve, LENGTHS, 100 * fit.errors)


def _figures(fit: Scheduled) -> dict[str, str]:
    return {
        "worst error, given lengths": percent(fit.given_errors.max(), 2),
        "worst error, all lengths": percent(fit.errors.max(), 2),
        "stable at all lengths": "yes" if fit.stable else '<span class="flh2-alarm">no</span>',
    }


class Schedule(Step):
    """A scheduled model of two states on `band`, with a choice of its degree and of the lengths given."""

    def __init__(self, band: Any) -> None:
        super().__init__(IN_BETWEEN, "flh2-schedule")
        self._band = as_band(band)
        self._asked: tuple[int, int] | None = None
        self._fitted: Fitted | None = None
        self.length = slider("rope", LENGTHS, 6, "m")
        self.count = ipw.RadioButtons(options=[3, 5, 9], value=3, description="lengths given")
        self.degree = ipw.RadioButtons(options=[0, 1, 2], value=2, description="degree")
        self.errors, self.gain = _ErrorPlot(), CraneGain("Scheduled")
        self._probe = self.errors.line(Pen(COLORS["grey"]), width=1.5)
        self.lay_out([self.length, self.count, self.degree], [Grid([self.errors, self.gain])])

    def update(self) -> None:
        asked = count, degree = self.count.value, self.degree.value
        if asked != self._asked:  # moving the rope needs no new fit, and must not cancel one
            self._asked, given = asked, tuple(np.linspace(4, 20, count))
            self.compute(
                lambda: (scheduled(given, self._band, degree), least_errors(self._band)),
                self._show,
                finish=False,
                delay=0 if self.revealed else 1,  # let the page load first
            )
        self._show(self._fitted)

    def _show(self, fitted: Fitted | None) -> None:
        self._fitted = fitted
        length = self.length.value if self.revealed else LENGTHS[0]
        index = int(np.searchsorted(LENGTHS, length))
        self.errors.draw(self._probe, [length, length], [0.1, 1000])
        self.gain.compare(length, fitted[0].models[index] if fitted else None)
        if fitted:
            self.errors.show(fitted, between=self.revealed)
        if fitted and self.revealed:
            self.report({f"error at {length:g} m": percent(fitted[0].errors[index], 2)} | _figures(fitted[0]))


class ScheduleChallenge(Challenge):
    """Asks for a parameter in which a straight line through three lengths is a good model on `band`."""

    def __init__(self, band: Any) -> None:
        super().__init__(
            "With <b>degree 1</b> and only <b>three given lengths</b> (4 m, 20 m and one of your choice), "
            f"keep the error below {TARGET:.0%} at every length. Think of the pendulum before you choose p.",
            "flh2-schedule-challenge",
        )
        self._band = as_band(band)
        self._delay = 2.0  # at first, let the page load
        self.parameter = ipw.RadioButtons(options=list(POWERS), value="L", description="parameter p")
        self.middle = slider("third length", range(5, 20), 12, "m")
        self.errors = _ErrorPlot()
        target = self.errors.line(Pen(COLORS["green"], "dashed"), "Target")
        self.errors.draw(target, [0, 30], [100 * TARGET] * 2)
        self.lay_out([self.parameter, self.middle], [self.errors])

    def update(self) -> None:
        given, power = (4.0, float(self.middle.value), 20.0), POWERS[self.parameter.value]
        delay, self._delay = self._delay, 0
        self.compute(
            lambda: (scheduled(given, self._band, 1, power), least_errors(self._band)),
            self._show,
            delay=delay,
        )

    def _show(self, fitted: Fitted) -> None:
        fit, power = fitted[0], POWERS[self.parameter.value]
        self.errors.show(fitted)
        self.report(_figures(fit))
        if fit.stable and fit.errors.max() < TARGET:
            self.judge(True, "The physics chose the parameter for you, and a straight line was enough.")
        elif power in (-1, -0.5):
            worst = LENGTHS[fit.errors.argmax()]
            self.judge(
                False, f"A good parameter. But the fit knows too little of the crane near {worst:g} m."
            )
        else:
            self.judge(False, "The load swings at ω = √(g/L). In which p is ω, or ω², a straight line?")

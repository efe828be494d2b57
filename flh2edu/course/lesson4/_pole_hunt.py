"""Step 1 and the challenge: place the poles by hand."""

from typing import Any

import ipywidgets as ipw
import numpy as np

from flh2edu.core import StateSpace, frequency_grid
from flh2edu.course import Challenge, Frame, Step, percent, tolerant, usable
from flh2edu.course.lesson4._bridge import is_lesson, text
from flh2edu.course.lesson4._fit import PoleFit
from flh2edu.course.lesson4._plots import HEIGHT, MINE, OPTIMISER, LinearGain, PolePlane, window
from flh2edu.methods import Reduction
from flh2edu.widgets import Plot, number

_PLACES = (-0.15 + 13j, -1.5 + 10j, -0.9 + 6.95j)  # the pole that each answer stands for
_MACHINE = (10.0, 34.0)  # rad/s: the challenge's band
_NEAR = 0.01  # the challenge allows one percentage point more than the least error


class _Hunt:
    """A pole to drag, the model that it gives, and that model's squared error as an area."""

    def __init__(self, frame: Frame, G: StateSpace, band: Any, height: float) -> None:
        state = frame.hold(usable(G, least=2), 2, band, ["optimized"], options={"tame": False})
        self.fit = fit = PoleFit(state.model, state.band)
        low, high, step = window(fit)
        self.corners = complex(-60 * step, low), complex(-step, high)
        self.plane = PolePlane(frame, fit.G)
        start = complex(-40 * step, low + height * (high - low))
        self.handle = self.plane.handle("Yours", start, self.corners[0], high, step)
        self._gains = LinearGain(frame, fit, "Yours", MINE)
        y = 0, self._gains.scales["y"].max ** 2
        self._squares = plot = Plot(
            "frequency (rad/s)", "|G − Ĝ|²", (low, high), y, heading="Squared error", height=HEIGHT
        )
        self._area = plot.line(
            MINE, "area: π J", fill="bottom", fill_colors=[MINE.color], fill_opacities=[0.35]
        )
        frame.shade(plot, draggable=False)
        self.views = [self.plane, self._gains, plot]

    def draw(self) -> None:
        """Fit the model to the pole, and draw it."""
        fit, model = self.fit, self.fit.model(self.handle.point)
        self.error, difference = fit.error(model), fit.G - model
        omega = frequency_grid([difference], max(fit.low, fit.high / 500), fit.high, points=240)
        squares = abs(difference.frequency_response(omega).ravel()) ** 2
        self._squares.draw(self._area, omega, squares * fit.band.contains(omega))
        self._gains.show(model)
        self.handle.draw()


class PoleHunt(Step):
    """The student drags the poles of a model of two states, and tries to beat the optimiser on `band`."""

    @tolerant
    def __init__(self, G: StateSpace, band: Any) -> None:
        super().__init__(text("Pole hunt"), "flh2-pole-hunt", unchanged=is_lesson(G, band))
        self._record = np.inf
        self.hunt = hunt = _Hunt(self, G, band, height=7 / 8)
        # A ring, since the student's cross would cover any smaller mark just when it is near.
        self._theirs = hunt.plane.points(
            OPTIMISER, "Optimiser", fill=False, default_size=900, stroke_width=2.5
        )
        hunt.plane.figure.marks = sorted(hunt.plane.figure.marks, key=lambda mark: mark is hunt.handle.mark)
        self.give_up = ipw.Checkbox(False, description=text("Pole hunt").plain("Give up"), indent=False)
        real, imaginary = hunt.handle.sliders
        self.follow_answers([{real: pole.real, imaginary: pole.imag} for pole in _PLACES])
        self.lay_out([real, imaginary, self.give_up], hunt.views, beside=300)

    def reset(self) -> None:
        self._record = np.inf
        super().reset()

    def update(self) -> None:
        self.hunt.draw()

    def show_results(self, results: dict[str, Reduction]) -> None:
        optimum, error, size = results["optimized"], self.hunt.error, self.hunt.fit.size
        self._record = min(self._record, error)
        self.hunt.plane.trace(self._theirs, optimum.model.poles() if self.give_up.value else ())
        figures = {"your relative error": error, "your best so far": self._record}
        figures["the optimiser's"] = optimum.relative_error
        draw = self.say("Draw") if self.unchanged and error < optimum.relative_error + 1e-3 else ""
        tiles = {name: percent(value) for name, value in figures.items()}
        if self.give_up.value:
            pole = max(optimum.model.poles(), key=np.imag)
            tiles["its pole"] = f"{number(pole.real, 2)} + {number(pole.imag, 3)}i"
        self.report(tiles, draw)
        self.show_equation(cost=(error * size) ** 2, whole=size**2, error=percent(error))


class PoleChallenge(Challenge):
    """Asks for poles that come within one percentage point of the optimiser on `band`, with no map."""

    @tolerant
    def __init__(self, G: StateSpace, band: Any) -> None:
        unchanged = is_lesson(G, band, _MACHINE)
        super().__init__(text("Pole challenge"), "flh2-pole-challenge", unchanged=unchanged)
        self.hunt = _Hunt(self, G, band, height=0.28)
        self.lay_out(self.hunt.handle.sliders, self.hunt.views, beside=300)

    def update(self) -> None:
        self.hunt.draw()

    def show_results(self, results: dict[str, Reduction]) -> None:
        hunt, least = self.hunt, results["optimized"].relative_error
        self.report({"your relative error": percent(hunt.error)})
        if hunt.error <= least + _NEAR:
            self.judge(True, self.say("Solved", least=percent(least)))
        elif self.unchanged:
            self.judge(False, self.say(self._advice(results["optimized"])))

    def _advice(self, optimum: Reduction) -> str:
        hunt, pole, best = self.hunt, self.hunt.handle.point, max(optimum.model.poles(), key=np.imag)
        bottom = hunt.fit.descend(pole, *hunt.corners)[-1]
        if hunt.fit.errors(bottom) > optimum.relative_error + _NEAR:
            return "Wrong valley"
        # A peak's half-width is its pole's distance from the axis. The valley is where the two peaks meet.
        if abs(pole.imag - best.imag) <= -(pole.real + best.real):
            return "Right valley"
        return "Peak too low" if pole.imag < best.imag else "Peak too high"

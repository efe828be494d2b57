"""The pictures and figures of a trial, which the steps share."""

import numpy as np

from flh2edu.core import StateSpace, bode, frequency_grid, frequency_range
from flh2edu.course import UNSTABLE
from flh2edu.course.lesson7._loop import Loop, Trial
from flh2edu.course.lesson7._plant import text
from flh2edu.figures import COLORS, Pen, decibels, number
from flh2edu.methods import pen
from flh2edu.widgets import Plot

Range = tuple[float, float]
REDUCED = "Reduced model"  # its label in a State
METHOD = {REDUCED: "optimized"}


def span_of(G: StateSpace, crossover: float) -> Range:
    """A frequency axis for any model and crossover."""
    low, high = frequency_range(G)
    return min(low, crossover / 30), max(high, crossover * 30)


class LoopPlots:
    """The promised loop, in the colour of the method `like`, and the real one: gain, and step response."""

    def __init__(self, span: Range, gains: Range = (-40, 40), like: str = "optimized") -> None:
        self.span, self.pens = span, [Pen(pen(like).color, "dashed"), pen("model")]
        self.gain = Plot("frequency (rad/s)", "gain (dB)", span, gains, x_log=True, heading="Loop gain")
        self.step = Plot("time (s)", "position (mm)", y=(-0.5, 2.5), heading="Step response")
        self.gains, self.steps = self.curves(self.gain, 0), self.curves(self.step, 1)
        self._dots = [self.gain.points(style, default_size=40) for style in self.pens]

    def curves(self, plot: Plot, level: float) -> list:
        """Give a plot a level line, and return new marks for the promised loop and the real one."""
        plot.draw(plot.line(Pen(COLORS["grey"]), width=1), [1e-12, 1e12], [level, level])
        return [plot.line(self.pens[0], "Promised", width=2.5), plot.line(self.pens[1], "Real")]

    def bode(self, loop: Loop) -> list[np.ndarray]:
        """Frequencies across the plot, and a loop's gain and phase there."""
        return [np.ravel(part) for part in bode(loop.L, frequency_grid([loop.L], *self.span, points=260))]

    def show(self, loops: list[Loop], seconds: float) -> None:
        """Draw the promised loop and, if it is given, the real one."""
        times = np.linspace(0, seconds, 800)
        self.step.set_x(0, seconds)
        for loop, curve, dots, response in zip(loops, self.gains, self._dots, self.steps, strict=False):
            omega, gain, _ = self.bode(loop)
            self.gain.draw(curve, omega, decibels(gain))
            self.gain.draw(dots, loop.crossings, 0 * loop.crossings)
            with np.errstate(all="ignore"):
                position = loop.L.feedback().step_response(times).ravel()
            end = np.logical_and.accumulate(abs(position) < 20).sum() + 1  # it may run away
            self.step.draw(response, times[:end], position[:end])


def figures(trial: Trial, real: bool = True) -> dict[str, str]:
    """The tiles of a trial. Unless `real`, they keep the real loop secret."""

    def margin(loop: Loop) -> str:
        return f"{loop.margin:.0f}°".replace("inf°", "∞") if loop.stable else UNSTABLE

    crossover = f"{number(trial.real.crossover, 3)} rad/s" if trial.real.crossings.size else "none"
    return {
        "promised margin": margin(trial.promised),
        "real margin": margin(trial.real) if real else "?",
        "real crossover": crossover if real else "?",
    }


def notches(trial: Trial) -> str:
    """A sentence on the controller's notches."""
    places = ", ".join(number(omega, 3) for omega in trial.notches)
    return text("Controller").say("Notch" if places else "No notch", places=places)

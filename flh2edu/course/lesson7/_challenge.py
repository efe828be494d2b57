"""The challenge: a safe loop from four states."""

import numpy as np

from flh2edu.core import Band, StateSpace
from flh2edu.course import Challenge, same, tolerant, usable
from flh2edu.course.lesson7._loop import Trial, checked, try_out
from flh2edu.course.lesson7._loop_plots import METHOD, REDUCED, LoopPlots, figures, notches, span_of
from flh2edu.course.lesson7._plant import shake_table, text
from flh2edu.figures import COLORS, Pen, decibels
from flh2edu.methods import Reduction
from flh2edu.widgets import BandSlider, BodePlot

_RINGING, _CROSSOVER = 700, 90  # rad/s
_GAINS = (-130, 40)  # dB: room for the tallest false peak


def false_peak(G: StateSpace, reduced: StateSpace) -> tuple[np.ndarray, np.ndarray]:
    """The ends of the tallest bar from G's gain up to a resonance of `reduced`: frequencies, and dB."""
    poles = reduced.poles()
    omega = abs(poles[poles.imag > abs(poles.real)])
    gains = decibels(abs(np.array([model.frequency_response(omega).ravel() for model in (G, reduced)])))
    if not np.any(gains[1] > gains[0]):
        return np.empty(0), np.empty(0)
    tallest = np.argmax(gains[1] - gains[0])
    return omega[[tallest, tallest]], gains[:, tallest]


def advice(trial: Trial, band: Band, peak: float) -> str:
    """The part of the text for this trial, whose model has a false peak of so many dB."""
    if trial.real.stable and trial.real.margin >= 30 and abs(trial.real.crossover / _CROSSOVER - 1) <= 0.2:
        return "Solved" if peak < 20 else "False peak"
    if not band.contains(_CROSSOVER):
        return "No crossover"
    if np.any(abs(trial.notches / _RINGING - 1) < 0.01):
        return "Loops differ"
    return "Too short" if band.high <= 1.02 * _RINGING else "Too low"


class LoopChallenge(Challenge):
    """Asks for a band on which a small model of the ringing table `G` gives a safe loop at `crossover`."""

    @tolerant
    def __init__(self, G: StateSpace, crossover: float, order: int = 4) -> None:
        unchanged = all(map(same, (G, crossover, order), (shake_table(_RINGING), _CROSSOVER, 4)))
        super().__init__(text("Challenge"), "flh2-loop-challenge", unchanged=unchanged)
        G, self._crossover = usable(G), checked(crossover)
        span = (3, 3000) if unchanged else span_of(G, crossover)
        state = self.hold(G, order, None, METHOD, span=span)
        self.plots, self._bode = LoopPlots(span), BodePlot(state, 260, switches=False)
        # The bar is wider than the peak that it measures, whose curve would hide it.
        self.peak = self._bode.plot.line(Pen(COLORS["orange"]), "False peak", width=16, opacities=[0.6])
        if unchanged:
            self._bode.plot.set_y(*_GAINS)
        self.shade(self.plots.gain)
        self.lay_out([BandSlider(state, several=False)], [self.plots.gain, self._bode, self.plots.step], 280)

    def show_results(self, results: dict[str, Reduction]) -> None:
        result = results[REDUCED]
        trial = try_out(result.original, result.model, self._crossover)
        self.plots.show([trial.promised, trial.real], 72 / self._crossover)
        omega, ends = false_peak(result.original, result.model)
        self._bode.plot.draw(self.peak, omega, ends)
        peak = np.floor(10 * np.diff(ends).sum()) / 10  # so that 19.97 does not read 20.0
        self.report(figures(trial) | {"false peak": f"{peak:.1f} dB"}, notches(trial))
        part = advice(trial, result.band, peak)
        self.judge(part == "Solved", self.say(part, peak=f"{peak:.1f}"))

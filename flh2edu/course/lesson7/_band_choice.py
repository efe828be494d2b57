"""Steps 3 and 4 and the challenge: choose the band, and with it the controller."""

import functools
from collections.abc import Callable

import ipywidgets as ipw
import numpy as np

from flh2edu.core import Reduction, StateSpace, h2_norm
from flh2edu.course import BandControl, Challenge, Frame, Step, percent
from flh2edu.course.lesson7._loop import Trial, try_out
from flh2edu.course.lesson7._loop_plots import LoopGain, LoopStep, Margins
from flh2edu.course.lesson7._questions import BANDS, CURE, CURES, EVERYTHING, WHICH_BAND
from flh2edu.methods import reduce
from flh2edu.widgets import Grid

CROSSOVER = 80  # rad/s
_SLOW = (0, 0.2, 0.3, 0.5, 0.7, 1, 1.5, 2, 3, 4, 5, 7)
_FAST = (10, 12, 15, 20, 25, 30, 40, 50, 60, 70, 80, 90, 100, 120, 160, 200, 250, 300, 400, 500, 600, 800)
_EDGES = (*_SLOW, *_FAST, 1000, 1500, 2000, 3000)


class _Bench:
    """A band on a loop-gain plot, and the trial of the controller that a model on that band leads to."""

    def __init__(self, G: StateSpace, band: tuple[float, float], gain: LoopGain, seconds: float) -> None:
        self._G, self._times = G, np.linspace(0, seconds, round(1600 * seconds))
        self.gain, self.step, self.margins = gain, LoopStep("time (s)", seconds), Margins()
        self.band = BandControl(_EDGES, band)
        self.band.shade(gain)
        self.views = [Grid([self.gain, self.step]), self.margins]

    def run(
        self, frame: Frame, order: int, crossover: float, then: Callable[[Reduction, Trial], None]
    ) -> None:
        """Reduce, design and draw, and call ``then(result, trial)``: at once as a preview, then in full."""
        band, final = self.band.value, False

        def work(effort: str) -> tuple[str, Reduction, Trial]:
            result = reduce(self._G, order, band, effort=effort)
            return effort, result, try_out(self._G, result.model, crossover, self._times)

        def show(outcome: tuple[str, Reduction, Trial]) -> None:
            nonlocal final
            if final:  # the preview has come last
                return
            effort, result, trial = outcome
            final = effort == "full"
            for view in (self.gain, self.step, self.margins):
                view.show(trial)
            then(result, trial)

        frame.compute(lambda: work("quick"), show)
        frame.compute(lambda: work("full"), show, finish=False, key="full", rank=1, delay=0.2)


class BandChoice(Step):
    """Reduces the table `G` to two states on a chosen band, for a crossover at 80 rad/s."""

    def __init__(self, G: StateSpace) -> None:
        super().__init__(WHICH_BAND, "flh2-band-choice")
        self._G = G
        self.bench = bench = _Bench(G, EVERYTHING, LoopGain(y=(-50, 110)), seconds=0.25)
        buttons = [
            self.button(name, functools.partial(self.set, {bench.band: band})) for name, band in BANDS.items()
        ]
        self.lay_out([bench.band, *buttons], bench.views)
        self.watch(self.prediction, self.reset, "shown")

    def reset(self) -> None:
        """Go to the band of the answer whose reply shows."""
        self.set({self.bench.band: list(BANDS.values())[self.prediction.shown or 0]})

    def update(self) -> None:
        self.bench.run(self, 2, CROSSOVER, self._report)

    def _report(self, result: Reduction, trial: Trial) -> None:
        s = 1j * CROSSOVER
        self.report(
            {
                "model's error at 80 rad/s": percent(abs(1 - result.model(s).item() / self._G(s).item()), 2),
                "its error on the whole axis": percent(h2_norm(self._G - result.model) / h2_norm(self._G), 2),
            }
        )


class Ringing(Step):
    """The same design for a table `G` whose top rings, with the order to choose as well as the band."""

    def __init__(self, G: StateSpace) -> None:
        super().__init__(CURE, "flh2-ringing")
        self.order = ipw.IntSlider(3, 2, 6, description="order")
        self.bench = _Bench(G, (40, 160), LoopGain(10, (-40, 40)), seconds=0.4)
        self.lay_out([self.bench.band, self.order], self.bench.views)
        self.watch(self.prediction, self.reset, "shown")

    def reset(self) -> None:
        """Go to the cure of the answer whose reply shows."""
        order, band = CURES[self.prediction.shown or 0]
        self.set({self.order: order, self.bench.band: band})

    def update(self) -> None:
        self.bench.run(self, self.order.value, CROSSOVER, lambda _, trial: self.report({}, _notches(trial)))


class LoopChallenge(Challenge):
    """Asks for a band on which four states of the ringing table `G` give a safe loop at `crossover`."""

    def __init__(self, G: StateSpace, crossover: float) -> None:
        super().__init__(
            f"Find a band on which a model of only <b>4 states</b> leads to a stable real loop, with its "
            f"crossover within 20% of {crossover:g} rad/s and a phase margin of at least 30°.",
            "flh2-loop-challenge",
        )
        self._crossover = crossover
        self.bench = _Bench(G, EVERYTHING, LoopGain(10, (-40, 40)), seconds=0.8)
        self.lay_out([self.bench.band], self.bench.views)

    def update(self) -> None:
        self.bench.run(self, 4, self._crossover, self._judge)

    def _judge(self, result: Reduction, trial: Trial) -> None:
        self.report({}, _notches(trial))
        real, off = trial.real, abs(trial.real.crossover / self._crossover - 1)
        if real.stable and real.margin >= 30 and off <= 0.2:
            self.judge(True, "Two states for the crossover, two for the resonance, and none to spare.")
        elif not result.band.contains(self._crossover):
            self.judge(False, "Your band leaves out the crossover, where the controller's gain is set.")
        elif trial.controller.nstates > 1:
            self.judge(False, "The controller has a notch, but the two loops differ. Move the band's edges.")
        else:
            self.judge(
                False,
                "The model has missed the resonance. The band must reach past it, and must not start so low "
                "that the large gain down there claims all four states.",
            )


def _notches(trial: Trial) -> str:
    poles = trial.controller.poles()
    places = " and ".join(f"{abs(pole):.0f}" for pole in poles[poles.imag > 0])
    if not places:
        return "The model has no sharp resonance above the crossover, so the controller has <b>no notch</b>."
    return f"The model rings at {places} rad/s, so the controller has <b>a notch</b> there."

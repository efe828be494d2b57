"""Step 1 and the challenge: place the poles by hand."""

from collections.abc import Callable
from typing import Any

import ipywidgets as ipw
import numpy as np

from flh2edu.core import Reduction, StateSpace, as_band, frequency_grid
from flh2edu.course import Challenge, Frame, Step, percent
from flh2edu.course.lesson4._fit import relative_error, upper_pole, with_poles
from flh2edu.course.lesson4._plots import MINE, OPTIMISER, BandPlot, Gains, PoleHandle, PolePlane, around
from flh2edu.course.lesson4._questions import BEST_PLACE, PLACES
from flh2edu.methods import reduce
from flh2edu.widgets import Grid


class _Hunt:
    """A pole to drag, the model that it gives, and that model's squared error as an area."""

    def __init__(self, frame: Frame, G: StateSpace, band: Any, pole: complex) -> None:
        self._frame, self._G, self._band = frame, G, as_band(band)
        self._optimum: Reduction | None = None
        self.plane = PolePlane(G, around(self._band))
        self.plane.name({"yours": MINE})
        self.handle = PoleHandle(frame, self.plane, pole)
        self.gains = Gains(G, self._band, "Your model", MINE)
        self._errors = BandPlot(self._band, "(mm/kN)²", 4.5, "Squared error: the cost is its area")
        self._area = self._errors.line(MINE, fill="bottom", fill_colors=[MINE.color], fill_opacities=[0.35])
        self.view = Grid([self.plane, ipw.VBox([self.gains, self._errors])])

    def run(self, then: Callable[[float, Reduction], None]) -> None:
        """Fit and draw; then call ``then(relative error, the optimiser's result)``."""
        G, band, pole = self._G, self._band, self.handle.pole
        self.handle.draw()

        def work() -> tuple[StateSpace, float, Reduction]:
            self._optimum = self._optimum or reduce(G, 2, band)
            model = with_poles(G, band, pole)
            return model, relative_error(G, model, band), self._optimum

        def show(outcome: tuple[StateSpace, float, Reduction]) -> None:
            model, error, optimum = outcome
            omega = frequency_grid([G, model], *band.intervals[0], points=200)
            squares = np.ravel(abs(G.frequency_response(omega) - model.frequency_response(omega)) ** 2)
            self._errors.draw(self._area, omega, squares)
            self.gains.show(model)
            then(error, optimum)

        self._frame.compute(work, show)


class PoleHunt(Step):
    """The student drags the poles of a model of two states, and tries to beat the optimiser on `band`."""

    def __init__(self, G: StateSpace, band: Any) -> None:
        super().__init__(BEST_PLACE, "flh2-pole-hunt")
        self._record = np.inf
        self.hunt = hunt = _Hunt(self, G, band, -2.5 + 16j)
        self._theirs = hunt.plane.line(OPTIMISER, marker="diamond", marker_size=90)  # lines ignore the mouse
        self.give_up = ipw.Checkbox(False, description="show the optimiser's pole", indent=False)
        self.lay_out([hunt.handle.real, hunt.handle.imaginary, self.give_up], [hunt.view])
        self.watch(self.prediction, self.reset, "shown")

    def reset(self) -> None:
        """Go to the place of the answer whose reply shows."""
        self._record, self.give_up.value = np.inf, False
        self.hunt.handle.move(PLACES[self.prediction.shown or 0])

    def update(self) -> None:
        self.hunt.run(self._score)

    def _score(self, error: float, optimum: Reduction) -> None:
        if not self.revealed:
            return
        self._record = min(self._record, error)
        poles = np.array([upper_pole(optimum.model)] if self.give_up.value else [])
        self.hunt.plane.draw(self._theirs, poles.real, poles.imag)
        self.report(
            {
                "your relative error": percent(error),
                "your best so far": percent(self._record),
                "the optimiser's": percent(optimum.relative_error),
            },
            "A draw: you have found the optimiser's pole." if error < optimum.relative_error + 1e-3 else "",
        )


class PoleChallenge(Challenge):
    """Asks for poles that come within one percentage point of the optimiser on `band`, with no map."""

    def __init__(self, G: StateSpace, band: Any) -> None:
        super().__init__(
            "Drag the pole until the relative error on this band is within one percentage point of the best "
            "that two states can do. This time you are not told how low that is.",
            "flh2-pole-challenge",
        )
        self.hunt = hunt = _Hunt(self, G, band, -1.5 + 15j)
        self.lay_out([hunt.handle.real, hunt.handle.imaginary], [hunt.view])

    def update(self) -> None:
        self.hunt.run(self._judge)

    def _judge(self, error: float, optimum: Reduction) -> None:
        self.report({"your relative error": percent(error)})
        if error <= optimum.relative_error + 0.01:
            self.judge(True, f"The optimiser reaches {percent(optimum.relative_error)}, in the same valley.")
        elif abs(self.hunt.handle.pole.imag - upper_pole(optimum.model).imag) < 3:
            self.judge(False, "You are in the deepest valley. Now go down it, one slider at a time.")
        else:
            self.judge(False, "No small move from here will do. Which peak has the largest area?")

"""The challenge: descend with nothing to go by but the gradient."""

from typing import Any

import ipywidgets as ipw
import numpy as np

from flh2edu import paper
from flh2edu.core import StateSpace, as_band, h2_norm, hinf_norm
from flh2edu.course import (
    Challenge,
    MatrixView,
    percent,
    round_unit,
    same,
    slider,
    tolerant,
    usable,
)
from flh2edu.course.lesson4b._bus import ROAD, BusGains, bus, resonance, text
from flh2edu.widgets import number

TARGET = 0.15


class Blindfold(Challenge):
    """Asks for a model of two states that is within 15% on `band`, and shows only its gradient."""

    @tolerant
    def __init__(self, G: StateSpace, band: Any = ROAD) -> None:
        super().__init__(text("Blindfold"), "flh2-blindfold", unchanged=same(G, bus()) and same(band, ROAD))
        self._G, self._band = G, band = usable(G), as_band(band)
        self._size = h2_norm((G.A, G.B, G.C), band)
        unit = round_unit(min(band.high, max(2 * abs(G.poles()).max(), 2 * band.low)) / 8)
        gain = round_unit(unit * hinf_norm((G.A, G.B, G.C), band) / 3)
        self.a = slider("a", unit * np.arange(4, 41) / 10, 3 * unit)
        self.b = slider("b", unit * np.arange(30, 91) / 10, 7.5 * unit)
        self.c = slider("c", gain * np.arange(4, 57) / 4, 4 * gain)
        self._slopes = MatrixView("∂J/∂Â", "green"), MatrixView("∂J/∂Ĉ", "green")
        self.gain = BusGains(G, band, self.unchanged, 220)
        self.lay_out(
            [self.a, self.b, self.c],
            [ipw.HBox(self._slopes, _dom_classes=["flh2-squares"]), self.gain],
            beside=380,
        )

    def update(self) -> None:
        G, band = self._G, self._band
        setting = {"a": self.a.value, "b": self.b.value, "c": self.c.value}
        Gr = resonance(**setting, D=G.D)

        def show(outcome: tuple[float, Any]) -> None:
            error, gradient = outcome
            solved = error < TARGET
            for view, matrix in zip(self._slopes, (gradient.A, gradient.C), strict=True):
                view.show(matrix, *((2, 2) if self.unchanged else ()))
            self.gain.show(self.gain.reduced, Gr if solved or not self.unchanged else None)
            if solved:
                self.judge(True, self.say("Solved", error=percent(error, target=TARGET)))
            else:
                self.judge(False, lambda: self._hint(setting, gradient, error))
            self.report({} if self.unchanged else {"relative error": percent(error)})

        self.compute(lambda: (self._error(setting), paper.gradient(G, Gr, band)), show)

    def _error(self, setting: dict[str, float]) -> float:
        return h2_norm(self._G - resonance(**setting, D=self._G.D), self._band) / self._size

    def _hint(self, setting: dict[str, float], gradient: Any, error: float) -> str:
        """The slider that gains most by going downhill, its slope by the chain rule, and where to stop."""
        slopes = {"a": -np.trace(gradient.A), "b": gradient.A[0, 1] - gradient.A[1, 0], "c": gradient.C[0, 0]}
        errors = {
            (name, stop): self._error(setting | {name: stop})
            for name, slope in slopes.items()
            for _, stop in getattr(self, name).options
            if (stop - setting[name]) * slope < 0
        }
        least, shown = min(errors.values(), default=error), percent(error, target=TARGET)
        both = min(self._along_the_valley(setting), key=self._error)
        if self._error(both) < min(least, error):  # one slider at a time would zigzag
            return self.say("Valley", error=shown, a=number(both["a"], 4), c=number(both["c"], 4))
        if least >= error:
            return self.say("Stuck", error=shown)
        name, stop = min(errors, key=errors.__getitem__)
        return self.say(f"Slope in {name}", error=shown, slope=slopes[name], stop=number(stop, 4))

    def _along_the_valley(self, setting: dict[str, float]) -> list[dict[str, float]]:
        """The settings with the same c/a, and so the same height of the peak."""
        stops = np.array([stop for _, stop in self.c.options])
        return [
            setting | {"a": a, "c": stops[abs(stops - a * setting["c"] / setting["a"]).argmin()]}
            for _, a in self.a.options
        ]

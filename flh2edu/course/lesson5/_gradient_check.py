"""Step 4: catching a misprint with a gradient check."""

import ipywidgets as ipw

from flh2edu.core import StateSpace
from flh2edu.course import Step
from flh2edu.course.lesson5._questions import GRADIENT_CHECK
from flh2edu.course.lesson5._slopes import CHANGES, Slopes, slopes
from flh2edu.widgets import COLORS, Pen, Plot, number, pen

_ENTRIES = {"Â₁₁": ("A", 0, 0), "Â₂₁": ("A", 1, 0), "Â₂₂": ("A", 1, 1), "Ĉ₁": ("C", 0, 0), "D̂": ("D", 0, 0)}


class GradientCheck(Step):
    """The cost along one entry, with the tangents that the printed and the corrected gradients give."""

    def __init__(self, model: StateSpace) -> None:
        super().__init__(GRADIENT_CHECK, "flh2-gradient-check")
        self._model = model
        self.entry = ipw.RadioButtons(description="entry", options=list(_ENTRIES))
        self._plot = Plot(
            "change of the entry", "change of the cost J", (CHANGES[0], CHANGES[-1]), (-0.3, 0.3), height=280
        )
        self._cost = self._plot.line(pen("model"), "The cost", 2.5)
        self._printed = self._plot.line(Pen(COLORS["red"]), "Slope as printed")
        self._corrected = self._plot.line(Pen(COLORS["green"], "dashed"), "Slope when corrected", 2.5)
        self._plot.draw(self._plot.points(pen("model")), [0], [0])
        self.lay_out([self.entry], [self._plot])

    def update(self) -> None:
        entry = _ENTRIES[self.entry.value]
        self.compute(lambda: slopes(self._model, entry), self._show)

    def _show(self, found: Slopes) -> None:
        self._plot.draw(self._cost, CHANGES, found.costs - found.costs[len(CHANGES) // 2])
        if self.revealed:
            self._plot.draw(self._printed, CHANGES, found.printed * CHANGES)
            self._plot.draw(self._corrected, CHANGES, found.corrected * CHANGES)
            self.report(
                {
                    "slope, measured": number(found.measured, 4),
                    "slope, as printed": number(found.printed, 4),
                    "slope, when corrected": number(found.corrected, 4),
                }
            )

"""Step 1: click zeros into the reduced model, and see what they cost."""

from functools import partial
from typing import Any

import ipywidgets as ipw
import numpy as np

from flh2edu.core import StateSpace
from flh2edu.course import Step, error_figure, own, same, tolerant, usable
from flh2edu.course.lesson6._crane import BAND, crane, swing, text
from flh2edu.course.lesson6._drawings import state_graph
from flh2edu.course.lesson6._patterns import PATTERNS, best_with_zeros, never_stable
from flh2edu.methods import Reduction
from flh2edu.widgets import BandSlider, BodePlot, number

_NAMES = [[*(f"a{row}{column}" for column in "₁₂₃"), f"b{row}"] for row in "₁₂₃"] + [["c₁", "c₂", "c₃"]]


class Mask(Step):
    """Reduces `G` to three states on `band`, with zeros wherever the student clicks."""

    @tolerant
    def __init__(self, G: StateSpace, band: Any) -> None:
        unchanged = same(G, crane(10)) and same(band, BAND)
        super().__init__(text("Mask"), "flh2-mask", unchanged=unchanged)
        state = self.hold(usable(G, least=3), 3, band, [], span=(0.1, 10) if unchanged else None)
        shared = {"layout": ipw.Layout(), "style": ipw.widget_bool.ToggleButtonStyle()}
        self.entries = {
            (row, column): ipw.ToggleButton(True, description=name, tooltip=name, **shared)
            for row, names in enumerate(_NAMES)
            for column, name in enumerate(names)
        }
        for entry in self.entries.values():
            self.track(entry)
        grid = ipw.GridBox(list(self.entries.values()), _dom_classes=["flh2-entries"])
        self.graph = ipw.HTML(_dom_classes=["flh2-drawing"])
        self.follow_answers([self._values(name) for name in ("block diagonal", "triangular", "triangular")])
        buttons = [self.button(name, partial(self.choose, name)) for name in PATTERNS]
        views = [ipw.VBox([ipw.HTML(self.say("Entries")), grid]), self.graph]
        bode = BodePlot(state, 230, draggable=False, switches=False)
        self.lay_out([*buttons, lambda: BandSlider(state, several=False)], [*views, bode], beside=280)

    def choose(self, pattern: str) -> None:
        """Give Â one of `PATTERNS`, and free all of B̂ and Ĉ."""
        self.set(self._values(pattern))

    def _values(self, pattern: str) -> dict[ipw.Widget, bool]:
        free = np.pad(PATTERNS[pattern], (0, 1), constant_values=True)
        return {entry: bool(free[place]) for place, entry in self.entries.items()}

    def update(self) -> None:
        free = np.zeros((4, 4), bool)
        for (row, column), entry in self.entries.items():
            free[row, column] = entry.value
            entry.description = _NAMES[row][column] if entry.value else "0"
            entry.disabled = not self.revealed
        self.graph.value = state_graph(free, text("Mask").plain("Graph"))
        self._zeros = str(len(self.entries) - free.sum())
        if never_stable(free[:3, :3]):  # the optimiser would take a second to give up
            self.state.methods = []
            self._report("–", "–", self.say("Never stable"))
        elif self.revealed:
            self.state.methods = {"Best fit": own(partial(best_with_zeros, free))}

    def show_results(self, results: dict[str, Reduction]) -> None:
        result = results["Best fit"]
        poles = f"at {number(swing(result.model), 2)} rad/s" if swing(result.model) else "none"
        self._report(error_figure(result), poles, self.say("No path") * (result.relative_error > 0.999))

    def _report(self, error: str, poles: str, sentence: str) -> None:
        self.report({"zeros": self._zeros, "relative error": error, "complex poles": poles}, sentence)

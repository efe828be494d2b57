"""Step 1: click zeros into the reduced model, and see what they cost."""

import functools
from typing import Any

import ipywidgets as ipw
import numpy as np

from flh2edu.core import Reduction, StateSpace, as_band
from flh2edu.course import GainPlot, Step, percent
from flh2edu.course.lesson6._drawings import state_graph
from flh2edu.course.lesson6._patterns import PATTERNS, best_with_zeros
from flh2edu.course.lesson6._questions import COSTLY_ZEROS
from flh2edu.widgets import BandShade, Grid, number, pen

_NAMES = [[*(f"a{row}{column}" for column in "₁₂₃"), f"b{row}"] for row in "₁₂₃"] + [["c₁", "c₂", "c₃"]]
_STYLE = """<style>
.flh2 .flh2-entries .jupyter-button { width: 44px; height: 40px; margin: 0; padding: 0; font-size: 16px; }
.flh2-entries > :nth-child(4n) { justify-self: end; }
.flh2-entries > :nth-child(n + 13) { align-self: end; }
</style><b>Â, B̂ and Ĉ</b> <span class="flh2-soft">· a click sets or clears a zero</span>"""


class Mask(Step):
    """Reduces `G` to three states on `band`, with zeros wherever the student clicks."""

    def __init__(self, G: StateSpace, band: Any) -> None:
        super().__init__(COSTLY_ZEROS, "flh2-mask")
        self._G, self._band = G, as_band(band)
        shared = {"layout": ipw.Layout(), "style": ipw.widget_bool.ToggleButtonStyle()}
        self.entries = {
            (row, column): ipw.ToggleButton(True, description=name, tooltip=f"{name}: free or zero", **shared)
            for row, names in enumerate(_NAMES)
            for column, name in enumerate(names)
        }
        for entry in self.entries.values():
            self.track(entry)
        tracks = {"grid_template_columns": "44px 44px 44px 56px", "grid_template_rows": "40px 40px 40px 52px"}
        grid = ipw.GridBox(
            list(self.entries.values()), layout=tracks | {"grid_gap": "4px", "margin": "16px auto"}
        )
        self.graph = ipw.HTML(_dom_classes=["flh2-drawing"])
        self.plot = GainPlot(G, (0.1, 10), (-40, 25), label="Crane", height=230)
        self._reduced = self.plot.line(pen("optimized"), "Best fit", width=2.5)
        BandShade(self.plot, band, draggable=False)
        views = [ipw.VBox([ipw.HTML(_STYLE), grid.add_class("flh2-entries")]), self.graph, self.plot]
        buttons = [self.button(name, functools.partial(self.choose, name)) for name in PATTERNS]
        self.lay_out(buttons, [Grid(views, min_width=280)])
        self.watch(self.prediction, lambda: self.choose("triangular"), "committed")

    def choose(self, pattern: str) -> None:
        """Give Â one of `PATTERNS`, and free all of B̂ and Ĉ."""
        free = np.pad(PATTERNS[pattern], (0, 1), constant_values=True)
        self.set({entry: bool(free[place]) for place, entry in self.entries.items()})

    def update(self) -> None:
        free = np.zeros((4, 4), bool)
        for (row, column), entry in self.entries.items():
            free[row, column] = entry.value
            entry.description = _NAMES[row][column] if entry.value else "0"
            entry.disabled = not self.revealed
        self.graph.value = state_graph(free)
        self.compute(
            lambda: best_with_zeros(self._G, self._band, free), functools.partial(self._show, 15 - free.sum())
        )

    def _show(self, zeros: int, result: Reduction | None) -> None:
        self.plot.show(self._reduced, result.model if result else None)
        if result is None:
            self.report(
                {"zeros": str(zeros), "relative error": "–"},
                '<span class="flh2-alarm">No stable model was found with these zeros.</span> Each state '
                "needs a loop of its own, or a ring with a state that has one. Free more of Â's diagonal.",
            )
            return
        poles = result.model.poles()
        swings = poles.imag[poles.imag > 0.05 * abs(poles)]
        self.report(
            {
                "zeros": str(zeros),
                "relative error": percent(result.relative_error, 2),
                "complex poles": f"at {number(swings[0], 2)} rad/s" if swings.size else "none",
            },
            "Hardly anything gets from u to y: follow the arrows." if result.relative_error > 0.999 else "",
        )

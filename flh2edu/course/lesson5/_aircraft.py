"""Step 3: the aircraft, in the Explorer."""

import html
import itertools
from typing import Any

import ipywidgets as ipw

from flh2edu.core import Band, StateSpace
from flh2edu.course import UNSTABLE, GainPlot, Step, own, tolerant
from flh2edu.course.lesson5._paper import ROWS, THIRD, text
from flh2edu.methods import reduce, title
from flh2edu.widgets import BandShade, Explorer, number, set_visible

_STEPS = 300  # on some bands the paper's descent would creep on for a minute


def _descent(G: StateSpace, order: int, band: Band) -> StateSpace:
    steps = itertools.count()
    return reduce(G, order, band, "petersson", callback=lambda _: next(steps) >= _STEPS).model


class Aircraft(Step):
    """The aircraft's gain, which gives way to an Explorer once the student has predicted.

    Attributes
    ----------
    explorer : flh2edu.widgets.Explorer or None
    """

    @tolerant
    def __init__(self, model: StateSpace, band: Any = THIRD.band, order: int = THIRD.order) -> None:
        super().__init__(text("Aircraft"), "flh2-aircraft", unchanged=THIRD.matches(model, band, order))
        self._inputs, self._view = (model, order, band), ipw.VBox()
        self.explorer: Explorer | None = None
        if self.unchanged:
            plot = GainPlot(model, (0.01, 100), heading="Largest gain, in any direction", label="")
            BandShade(plot, band, draggable=False)
            self._view.children = [plot]
        self.lay_out([], [self._view])

    def update(self) -> None:
        set_visible(self.bar, False)  # the Explorer has a reset of its own
        if self.revealed and self.explorer is None:
            descent = own(_descent, like="petersson")
            descent.__doc__ = html.unescape(self.say("Descent", steps=_STEPS))
            methods = {name: name for name in [*ROWS.values(), "optimized"]} | {"petersson": descent}
            self.explorer = Explorer(*self._inputs, methods=methods, models=[], link=False)
            self._view.children = [self.explorer]
            self.watch(self.explorer.state, self._report_errors, "results")

    def wait(self, timeout: float | None = None) -> bool:
        return self.explorer is None or self.explorer.state.wait(timeout)

    def _report_errors(self) -> None:
        """Repeat the table's main figures for a phone, where it stands far below the controls."""
        assert self.explorer
        figures = dict.fromkeys(["Gawronski", "Petersson", "Optimized"], "…")
        for name, result in self.explorer.state.results.items():
            if title(name) in figures and not result.reason:
                figures[title(name)] = number(result.relative_error) if result.stable else UNSTABLE
        self.report(figures)

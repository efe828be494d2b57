"""Steps 1 and 2: the paper's Tables 1 and 2, and the choices that it leaves unsaid."""

import math
from typing import Any

import ipywidgets as ipw

from flh2edu.core import StateSpace
from flh2edu.course import Step, percent, slider, tolerant, usable
from flh2edu.course.lesson5._paper import FIRST, ROWS, SECOND, PaperExample, text
from flh2edu.course.lesson5._table_view import AGREEMENT, TableView
from flh2edu.methods import Reduction
from flh2edu.widgets import ErrorPlot


class _TableStep(Step):
    """The paper's five methods in a table, beside a plot of their errors."""

    def _set_up(self, example: PaperExample, controls: list[ipw.Widget]) -> None:
        self._table = TableView(example.printed if self.unchanged else ())
        self.lay_out(controls, [self._table, ErrorPlot(self.state, 290, draggable=False)], beside=400)

    def show_results(self, results: dict[str, Reduction]) -> None:
        count = self._table.show(self.state.methods, results)
        if self.unchanged:
            self.report({}, text("Table").say("Agreement", count=count, within=percent(AGREEMENT)))


class FirstTable(_TableStep):
    """The paper's Table 1 beside our figures, with and without a free D."""

    @tolerant
    def __init__(self, model: StateSpace, band: Any = FIRST.band, order: int = FIRST.order) -> None:
        unchanged, words = FIRST.matches(model, band, order), text("First table")
        super().__init__(words, "flh2-first-table", unchanged=unchanged)
        choices = [(words.plain("Free"), "free"), (words.plain("Keep"), "keep")]
        self.feedthrough = ipw.RadioButtons(description="the proposed method", options=choices)
        self.hold(usable(model, channels=True), order, band, ROWS, span=(0.1, 5) if unchanged else None)
        if self.state.band.high == math.inf:  # where a free D makes the error infinite
            self.feedthrough.value = "keep"
        self._set_up(FIRST, [self.feedthrough])

    def update(self) -> None:
        self.state.options = {"feedthrough": self.feedthrough.value}


class SecondTable(_TableStep):
    """The paper's Table 2 beside our figures, with a choice of the method in its first row."""

    @tolerant
    def __init__(self, model: StateSpace, band: Any = SECOND.band, order: int = SECOND.order) -> None:
        unchanged = SECOND.matches(model, band, order)
        super().__init__(text("Second table"), "flh2-second-table", unchanged=unchanged)
        choices = [("Balanced truncation", "balanced"), ("Hankel-norm", "hankel")]
        self.hankel = ipw.RadioButtons(description="first row", options=choices)
        self.filter_order = slider("filter's order", range(1, 13), 10)
        self.hold(usable(model, channels=True), order, band, [], span=(0.5, 8) if unchanged else None)
        self._set_up(SECOND, [self.hankel, self.filter_order])

    def update(self) -> None:
        if self.revealed:
            methods, options = ROWS | {"Hankel": self.hankel.value}, {"filter_order": self.filter_order.value}
            self.state.update(methods=methods, method="Hankel", options=options)

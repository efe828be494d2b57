"""Step 1: Table 1, with and without a free D."""

import ipywidgets as ipw

from flh2edu.core import StateSpace
from flh2edu.course import Step
from flh2edu.course.lesson5._paper import FIRST, recompute
from flh2edu.course.lesson5._questions import FIRST_TABLE
from flh2edu.course.lesson5._table_view import TableView


class FirstTable(Step):
    """The paper's Table 1 beside our figures for the model ``two-modes``."""

    def __init__(self, model: StateSpace) -> None:
        super().__init__(FIRST_TABLE, "flh2-first-table")
        self._model = model
        self.feedthrough = ipw.RadioButtons(
            description="the proposed method", options=[("frees D̂", "free"), ("keeps D̂ = D", "keep")]
        )
        self._view = TableView(model, FIRST, x=(0.1, 5), y=(-60, 45))
        self.lay_out([self.feedthrough], [self._view])

    def update(self) -> None:
        feedthrough = self.feedthrough.value
        if self.revealed:
            self.compute(
                lambda: recompute(self._model, FIRST, feedthrough=feedthrough),
                lambda rows: self.report({}, self._view.show(rows)),
            )

"""Step 2: Table 2, and which method its first row is."""

import ipywidgets as ipw

from flh2edu.core import StateSpace
from flh2edu.course import Step, slider
from flh2edu.course.lesson5._paper import SECOND, recompute
from flh2edu.course.lesson5._questions import SECOND_TABLE
from flh2edu.course.lesson5._table_view import TableView


class SecondTable(Step):
    """The paper's Table 2 beside our figures for the model ``three-masses``."""

    def __init__(self, model: StateSpace) -> None:
        super().__init__(SECOND_TABLE, "flh2-second-table")
        self._model = model
        self.hankel = ipw.RadioButtons(
            description="first row", options=[("Balanced truncation", "balanced"), ("Hankel-norm", "hankel")]
        )
        self.filter_order = slider("filter's order", range(1, 13), 10)
        self._view = TableView(model, SECOND, x=(0.5, 8), y=(-60, 40))
        self.lay_out([self.hankel, self.filter_order], [self._view])

    def update(self) -> None:
        hankel, filter_order = self.hankel.value, self.filter_order.value
        if self.revealed:
            self.compute(
                lambda: recompute(self._model, SECOND, hankel, filter_order=filter_order),
                lambda rows: self.report({}, self._view.show(rows)),
            )

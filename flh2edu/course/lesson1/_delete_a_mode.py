"""Step 1: a large mode that does not matter."""

import ipywidgets as ipw
import numpy as np

from flh2edu.core import StateSpace
from flh2edu.course import Step
from flh2edu.course.lesson1._mode_drawing import mode_drawing
from flh2edu.course.lesson1._plots import HeatingPlot
from flh2edu.course.lesson1._questions import DELETE_A_MODE
from flh2edu.course.lesson1._rod import TIMES, heating, modes
from flh2edu.widgets import Grid, number, pen

_SHOWN = 4
_LENGTH = 10  # cm


class DeleteAMode(Step):
    """Delete one mode of the rod, and move the thermometer."""

    def __init__(self, rod: StateSpace) -> None:
        super().__init__(DELETE_A_MODE, "flh2-delete-a-mode")
        self._modes, cells = modes(rod), rod.nstates
        self.mode = ipw.RadioButtons(
            description="delete mode", options=[(str(k + 1), k) for k in range(_SHOWN)], value=1
        )
        self.cell = ipw.SelectionSlider(
            description="thermometer",
            options=[(f"{_LENGTH * (cell + 1) / cells:.1f} cm", cell) for cell in range(cells)],
            value=int(rod.C.argmax()),
        )
        self._drawing = ipw.HTML(_dom_classes=["flh2-drawing"])
        self._plot = HeatingPlot(rod, y=(-0.5, 1.5))
        self._reduced = self._plot.line(pen("modal")._replace(dash="dashed"), "One mode deleted", 3)
        self.lay_out([self.mode, self.cell], [Grid([self._drawing, self._plot], 380)])

    def update(self) -> None:
        cell, deleted = self.cell.value, self.mode.value if self.revealed else None
        self._drawing.value = mode_drawing(self._modes.patterns[:, :_SHOWN], cell, deleted)
        if deleted is not None:
            self.compute(lambda: self._readings(cell, deleted), self._show)

    def _readings(self, cell: int, deleted: int) -> tuple[np.ndarray, np.ndarray]:
        count = len(self._modes.rates)
        thermometer = np.eye(count)[[cell]]
        full = heating(self._modes.model(range(count), thermometer))
        return full, full - heating(self._modes.model([deleted], thermometer))

    def _show(self, readings: tuple[np.ndarray, np.ndarray]) -> None:
        full, reduced = readings
        self._plot.draw(self._plot.original, TIMES, full)
        self._plot.draw(self._reduced, TIMES, reduced)
        self.report({"largest error of the reading": f"{number(abs(full - reduced).max(), 2)} K"})

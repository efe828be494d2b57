"""Step 2: the gradient gives the direction, and the student the length of each step."""

from typing import Any

import ipywidgets as ipw
import numpy as np

from flh2edu.core import StateSpace, as_band
from flh2edu.course import Step, percent, slider
from flh2edu.course.lesson4._fit import Line, downhill, relative_error, upper_pole
from flh2edu.course.lesson4._plots import MINE, Gains, PolePlane, unstable_region
from flh2edu.course.lesson4._questions import LONG_STEP
from flh2edu.widgets import COLORS, Grid, Pen, Plot

LENGTHS = np.outer([0.1, 1, 10], [1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 9]).ravel().round(2)
_NOW, _WAY = Pen(COLORS["orange"]), Pen(COLORS["grey"], "dashed")


class LineSearch(Step):
    """Gradient descent on `band` from the model `start`, with each step's length chosen by hand."""

    def __init__(self, G: StateSpace, band: Any, start: StateSpace) -> None:
        super().__init__(LONG_STEP, "flh2-line-search")
        self._G, self._band, self._taken = G, as_band(band), [start]
        self._line: Line | None = None  # from the last model taken; None while it is being computed
        self.length = slider("step length", LENGTHS, 40)
        self.plane = plane = PolePlane(G, (4, 10), right=2)
        self._way, self._trail = plane.line(_WAY), plane.line(_NOW, marker="circle", marker_size=50)
        self._pole = plane.points(MINE, default_size=130)
        plane.name({"so far": _NOW, "after the step": MINE})
        self.cost = cost = Plot(
            "step length", "error (%)", (0.1, 90), (54, 74), x_log=True, heading="Error", height=164
        )
        self._level, self._curve = cost.line(_NOW, "before the step", width=1.5), cost.line(MINE, "after it")
        self._wall = unstable_region(cost)
        self._dot = cost.points(MINE, default_size=110)
        self.gains = Gains(G, self._band, "After the step", MINE)
        controls = [self.length, self.button("Take this step", self.take)]
        self.lay_out(controls, [Grid([plane, ipw.VBox([cost, self.gains])])])

    def take(self) -> None:
        """Move to the model after the step, if a line search would allow it."""
        if self._line is None:
            return
        model, error = self._chosen(self._line)
        if not model.stable:
            self.message.show("Refused: that model is unstable. Shorten the step.")
        elif error >= relative_error(self._G, self._taken[-1], self._band):
            self.message.show("Refused: that model is no better than the one you have. Shorten the step.")
        else:
            self._taken, self._line = [*self._taken, model], None
            self.update()

    def reset(self) -> None:
        self._taken, self._line = self._taken[:1], None
        super().reset()

    def update(self) -> None:
        here, line = self._taken[-1], self._line
        poles = np.array([upper_pole(model) for model in self._taken])
        self.plane.draw(self._trail, poles.real, poles.imag)
        if line is not None:
            self._show(line)
            return
        lengths = LENGTHS if self.revealed else LENGTHS[LENGTHS <= 5]  # a short step gives nothing away
        self.compute(lambda: downhill(self._G, here, self._band, lengths), self._show, finish=False)

    def _chosen(self, line: Line) -> tuple[StateSpace, float]:
        index = min(self.length.index, len(line.models) - 1)
        return line.models[index], line.errors[index]

    def _show(self, line: Line) -> None:
        lengths, before = LENGTHS[: len(line.models)], relative_error(self._G, self._taken[-1], self._band)
        self._line = line if len(lengths) == len(LENGTHS) else None
        model, error = self._chosen(line)
        poles = np.array([upper_pole(model) for model in [self._taken[-1], *line.models]])
        self.plane.draw(self._way, poles.real, poles.imag)
        self.plane.draw(self._pole, [upper_pole(model).real], [upper_pole(model).imag])
        self.cost.draw(self._level, [0.1, 90], [100 * before] * 2)
        self.cost.draw(self._curve, lengths, 100 * line.errors)
        self.cost.draw(self._dot, [min(self.length.value, lengths[-1])], [min(100 * error, 73.5)])
        unstable = lengths[np.isinf(line.errors)]
        wall = np.repeat(unstable[[0, -1]], 2) if unstable.size else unstable
        self.cost.draw(self._wall, wall, [0, 100, 100, 0][: len(wall)])
        self.gains.show(model)
        after = percent(error) if model.stable else '<span class="flh2-alarm">unstable</span>'
        self.report(
            {"steps taken": str(len(self._taken) - 1), "error now": percent(before), "after this step": after}
        )

"""Step 3: blending two models entry by entry works only if their states mean the same."""

from typing import Any

import ipywidgets as ipw
import numpy as np

from flh2edu.core import StateSpace
from flh2edu.course import MatrixView, Step, error_figure, own, percent, same, slider, tolerant
from flh2edu.course.lesson6._crane import BAND, SPAN, crane, error_at, local_model, text
from flh2edu.methods import Reduction
from flh2edu.widgets import BodePlot, PolePlot

SHORT, LONG = 9.0, 11.0  # m
COORDINATES = {  # each T is its own inverse
    "as they were": np.eye(2),
    "one sign changed": np.diag([1, -1]),
    "swapped": np.array([[0, 1], [1, 0]]),
}


class Blend(Step):
    """Blends the models for 9 m and 11 m of rope on `band`, with the second in a choice of coordinates."""

    @tolerant
    def __init__(self, band: Any) -> None:
        super().__init__(text("Blend"), "flh2-blend", unchanged=same(band, BAND))
        state = self.hold(crane(10), 2, band, [], span=SPAN if self.unchanged else None)
        self.length = slider("rope", np.linspace(SHORT, LONG, 21).round(1), 10, "m")
        self.states = ipw.RadioButtons(options=list(COORDINATES), index=1, description="states at 11 m")
        self.matrices = [MatrixView(name) for name in ("Â for 9 m", "Â, blend", "Â for 11 m")]
        self.poles = PolePlot(state, 240)
        bode = BodePlot(state, 240, draggable=False, switches=False)
        matrices = ipw.Box(self.matrices, _dom_classes=["flh2-blended"])
        self.lay_out([self.length, self.states], [matrices, bode, self.poles], beside=280)

    def update(self) -> None:
        short, long = (local_model(length, self.state.band) for length in (SHORT, LONG))
        T = COORDINATES[self.states.value if self.revealed else "as they were"]
        long = StateSpace(T @ long.A @ T, T @ long.B, long.C @ T)
        share = (self.length.value - SHORT) / (LONG - SHORT)
        blend = StateSpace(*((1 - share) * getattr(short, M) + share * getattr(long, M) for M in "ABC"))
        for view, model in zip(self.matrices, (short, blend, long), strict=True):
            view.show(model.A, abs(short.A).max(), decimals=2)
        self._ends = error_at(SHORT, short, self.state.band), error_at(LONG, long, self.state.band)
        self.state.update(model=crane(self.length.value), methods={"Blend": own(blend)})

    def show_results(self, results: dict[str, Reduction]) -> None:
        self.report(
            {
                "error of the model for 9 m": percent(self._ends[0], 2),
                "error of the blend": error_figure(results["Blend"]),
                "error of the model for 11 m": percent(self._ends[1], 2),
            }
        )

"""Step 3: blending two models entry by entry works only if their states mean the same."""

from typing import Any

import ipywidgets as ipw
import numpy as np

from flh2edu.core import as_band
from flh2edu.course import Step, percent, slider
from flh2edu.course.lesson6._crane import blend, crane, error_at, in_coordinates, local_model
from flh2edu.course.lesson6._drawings import matrix
from flh2edu.course.lesson6._questions import OTHER_STATES
from flh2edu.course.lesson6._rope import MODEL, CraneGain
from flh2edu.widgets import Grid, Plot, pen

SHORT, LONG = 9.0, 11.0  # m
COORDINATES = {
    "as they were": [[1, 0], [0, 1]],
    "one sign changed": [[1, 0], [0, -1]],
    "swapped": [[0, 1], [1, 0]],
}


class Blend(Step):
    """Blends the models for 9 m and 11 m of rope on `band`, with the second in a choice of coordinates."""

    def __init__(self, band: Any) -> None:
        super().__init__(OTHER_STATES, "flh2-blend")
        self._band = as_band(band)
        self._short, self._long = local_model(SHORT, self._band), local_model(LONG, self._band)
        self.length = slider("rope", np.linspace(SHORT, LONG, 21).round(1), 10, "m")
        self.states = ipw.RadioButtons(options=list(COORDINATES), index=1, description="states at 11 m")
        self.matrices = ipw.HTML()
        self.gain = CraneGain("Blend")
        labels = "real part (1/s)", "imaginary part (rad/s)"
        self.plane = Plot(*labels, (-0.3, 0.1), (-1.3, 1.3), heading="Poles", height=240)
        self.plane.draw(self.plane.line(pen("model"), width=1), [0, 0], [-2, 2])
        self._real = self.plane.points(pen("model"), marker="x", default_size=130)
        self._poles = self.plane.points(MODEL, default_size=60)
        self.plane.legend.show({"✕ crane": None, "● blend": None})
        self.lay_out([self.length, self.states], [self.matrices, Grid([self.gain, self.plane])])

    def update(self) -> None:
        length = self.length.value
        T = COORDINATES[self.states.value if self.revealed else "as they were"]
        long = in_coordinates(self._long, np.array(T))
        model = blend(self._short, long, (length - SHORT) / (LONG - SHORT))
        shown = (self._short, "Â for 9 m"), (model, f"<b>blend, {length:g} m</b>"), (long, "Â for 11 m")
        row = "".join(matrix(G.A, caption) for G, caption in shown)
        self.matrices.value = f'<div style="display:flex;justify-content:space-evenly;gap:4px">{row}</div>'
        self.gain.compare(length, model)
        for mark, poles in ((self._real, crane(length).poles()), (self._poles, model.poles())):
            self.plane.draw(mark, poles.real, poles.imag)
        error = percent(error_at(length, model, self._band), 2)
        self.report(
            {
                "error of the model for 9 m": percent(error_at(SHORT, self._short, self._band), 2),
                "error of the blend": error if model.stable else '<span class="flh2-alarm">not stable</span>',
                "error of the model for 11 m": percent(error_at(LONG, long, self._band), 2),
            }
        )

"""Step 3: the aircraft, in the Explorer."""

import ipywidgets as ipw

from flh2edu.core import StateSpace
from flh2edu.course import GainPlot, Step
from flh2edu.course.lesson5._questions import AIRCRAFT
from flh2edu.widgets import BandShade, Explorer, set_visible

_ORDER, _BAND = 15, (0, 15)
_SCENES = {
    "Example 1: two modes": {"model": "two-modes", "order": 2, "band": (0, 1.7)},
    "Example 2: three masses": {"model": "three-masses", "order": 3, "band": (1.5, 3.2)},
    "Example 3: aircraft": {},
}


class Aircraft(Step):
    """The aircraft's gain, which gives way to an Explorer once the student has predicted.

    Attributes
    ----------
    explorer : flh2edu.widgets.Explorer or None
    """

    def __init__(self, model: StateSpace) -> None:
        super().__init__(AIRCRAFT, "flh2-aircraft")
        self._model = model
        self.explorer: Explorer | None = None
        plot = GainPlot(model, x=(0.01, 100), heading="Largest gain, over both inputs and outputs", label="")
        BandShade(plot, _BAND, draggable=False)
        self._view = ipw.VBox([plot])
        self.lay_out([], [self._view])

    def update(self) -> None:
        set_visible(self.bar, False)  # the Explorer has a reset of its own
        if self.revealed and self.explorer is None:
            self.explorer = Explorer(self._model, _ORDER, _BAND, models=[], presets=_SCENES)
            self._view.children = [self.explorer]

    def wait(self, timeout: float | None = None) -> bool:
        return self.explorer is None or self.explorer.state.wait(timeout)

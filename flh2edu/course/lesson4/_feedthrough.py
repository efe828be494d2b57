"""Step 4: what a free D buys inside the band, and what it costs outside."""

from typing import Any

import numpy as np

from flh2edu.core import Band, Reduction, StateSpace, as_band
from flh2edu.course import GainPlot, Step, percent, slider
from flh2edu.course.lesson4._questions import FREE_D
from flh2edu.methods import reduce
from flh2edu.widgets import COLORS, BandShade, Grid, Pen, Plot, number, pen

_PENS = {"keep": Pen(COLORS["blue"], "dashed"), "free": pen("optimized")}
_NAMES = {"keep": "D kept at 0", "free": "D free"}


class Feedthrough(Step):
    """The best models of four states with D kept and with D free, as the upper edge of `band` moves."""

    def __init__(self, G: StateSpace, band: Any) -> None:
        super().__init__(FREE_D, "flh2-feedthrough")
        self._G = G
        self._low, high = as_band(band).intervals[0]
        self.edge = slider("band up to", np.arange(high - 2, high + 9), high, "rad/s")
        self.gain = GainPlot(G, (1, 300), (-55, 15), label="Bridge")
        self.error = Plot(
            "frequency (rad/s)",
            "|G − Ĝ| (dB)",
            (1, 300),
            (-70, 10),
            x_log=True,
            heading="Error of each model",
        )
        self._gains = {key: self.gain.line(_PENS[key], name, width=2.5) for key, name in _NAMES.items()}
        self._errors = {key: self.error.line(_PENS[key], width=2.5) for key in _NAMES}
        self._shades = [BandShade(plot, band, draggable=False) for plot in (self.gain, self.error)]
        self.lay_out([self.edge], [Grid([self.gain, self.error])])

    def update(self) -> None:
        band, keys = Band(self._low, self.edge.value), ["keep", "free"] if self.revealed else ["keep"]
        for shade in self._shades:
            shade.band = band
        # With a state for each pole in the band, one descent finds what the full search does.
        self.compute(
            lambda: {key: reduce(self._G, 4, band, feedthrough=key, effort="quick") for key in keys},
            self._show,
        )

    def _show(self, results: dict[str, Reduction]) -> None:
        figures = {}
        for key, result in results.items():
            self.gain.show(self._gains[key], result.model)
            self.error.draw(self._errors[key], *self.gain.curve(self._G - result.model))
            figures[f"error on the band, {_NAMES[key]}"] = percent(result.relative_error, 2)
        if "free" in results:
            figures["the free D"] = f"{number(results['free'].model.D.item(), 2)} mm/kN"
        self.report(figures)

"""Step 4: the three terms of ∂J/∂Â on a band, to switch on and off."""

import functools
from typing import Any

import ipywidgets as ipw
import numpy as np

from flh2edu.core import Band, StateSpace, as_band
from flh2edu.course import Step, slider, tolerant
from flh2edu.course.lesson4b._bus import ROAD, is_lesson, text, usable_pair
from flh2edu.course.lesson4b._slopes import SlopePlot, entries, measured, profile, terms
from flh2edu.widgets import COLORS, Pen, Plot, Row, number

_WIDENINGS = (1, 1.1, 1.2, 1.35, 1.5, 1.75, 2, 2.5, 3, 5, 10, 30, 100)
_TERMS = {"overlap": "green", "own size": "orange", "−2 W": "pink"}
_FORMULAS = (r"overlap, $2Y_\Omega^TX$", r"own size, $2\hat Q_\Omega\hat P$", "−2 W")


class Terms(Step):
    """The formula's slope against the measured one, as `band` widens towards the whole axis."""

    @tolerant
    def __init__(self, G: StateSpace, Gr: StateSpace, band: Any = ROAD) -> None:
        super().__init__(text("Terms"), "flh2-terms", unchanged=is_lesson(G, Gr, band))
        (self._G, self._Gr), band = usable_pair(G, Gr), as_band(band)
        self._bands = {k: Band([(low / k, high * k) for low, high in band]) for k in _WIDENINGS}
        self._terms_at = functools.cache(lambda k: terms(self._G, self._Gr, self._bands[k]))
        names = entries(self._Gr)
        self.entry = ipw.Dropdown(options=names, value=names.get("â₂₁", (0, 0)), description="entry")
        self.widening = slider("widen the band ×", _WIDENINGS, 1)
        self.switches = [
            ipw.Checkbox(formula != "−2 W", description=formula, indent=False) for formula in _FORMULAS
        ]
        for switch in self.switches:
            self.track(switch)
        self.plot = SlopePlot()
        self.sizes = Plot(
            "widen the band ×", "slope", (0.9, 110), x_log=True, heading="The terms", height=280
        )
        self._curves = [self.sizes.line(Pen(COLORS[color]), name, 2.5) for name, color in _TERMS.items()]
        self._dots = self.sizes.points(
            Pen(COLORS["pink"]), colors=[COLORS[color] for color in _TERMS.values()]
        )
        self.lay_out(
            [Row(self.switches), self.entry, self.widening], [self.plot, lambda: self.sizes], beside=380
        )

    def update(self) -> None:
        G, Gr, entry, name, k = self._G, self._Gr, self.entry.value, self.entry.label, self.widening.value
        band, chosen, revealed = self._bands[k], [switch.value for switch in self.switches], self.revealed

        def work() -> tuple[Any, ...]:
            every = [self._terms_at(other)[:, *entry] for other in (_WIDENINGS if revealed else ())]
            return (
                self._terms_at(k)[:, *entry],
                np.array(every),
                profile(G, Gr, band, entry),
                measured(G, Gr, band, entry),
            )

        def show(outcome: tuple[Any, ...]) -> None:
            here, every, curve, slope = outcome
            self.plot.show(name, curve, here @ chosen, curve=revealed)
            if not revealed:
                return self.report({"the formula's slope": number(here @ chosen, 2)})
            top = 1.15 * abs(every).max()
            self.sizes.set_y(-top, top)
            for line, values in zip(self._curves, every.T, strict=True):
                self.sizes.draw(line, _WIDENINGS, values)
            self.sizes.draw(self._dots, [k] * 3, here)
            edges = " ∪ ".join(f"{number(low, 2)} to {number(high, 2)}" for low, high in band)
            self.report(
                {
                    "the formula's slope": number(here @ chosen, 2),
                    "measured slope": number(slope, 2),
                    "band (rad/s)": edges,
                }
            )
            overlap, own, W = ("+" * int(term >= 0) + number(term + 0.0) for term in here * chosen)
            self.show_equation(overlap=overlap, own=own, W=W, sum=here @ chosen)

        self.compute(work, show)

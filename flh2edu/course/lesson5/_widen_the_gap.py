"""The challenge: a band on which optimising clearly beats a stable Gawronski model."""

from flh2edu.core import Reduction, StateSpace
from flh2edu.course import BandControl, Challenge, GainPlot, percent
from flh2edu.course.lesson5._paper import SECOND
from flh2edu.methods import METHODS, reduce
from flh2edu.widgets import number, pen

_RIVALS = ("gawronski", "optimized")
_RESONANCE = 2.44  # rad/s
_FACTOR = 2


class WidenTheGap(Challenge):
    """Choose the band for the model ``three-masses``."""

    def __init__(self, model: StateSpace) -> None:
        super().__init__(
            "In Table 2, optimising gains little. Find a band around the middle resonance of the three "
            f"masses, at {_RESONANCE} rad/s, on which Gawronski's model is <b>stable</b>, and yet has more "
            "than <b>twice</b> the error of the optimum.",
            "flh2-widen-the-gap",
        )
        self._model = model
        self.band = BandControl([k / 10 for k in range(10, 46)], SECOND.band)
        self._plot = GainPlot(model, (0.7, 6), (-70, 40), "Errors", "The model itself, for scale")
        self._curves = [self._plot.line(pen(name), METHODS[name].title, 2.5) for name in _RIVALS]
        self.band.shade(self._plot)
        self.lay_out([self.band], [self._plot])

    def update(self) -> None:
        band = self.band.value
        self.compute(lambda: self._reduce(band), lambda found: self._show(band, *found))

    def _reduce(self, band: tuple[float, float]) -> tuple[list[Reduction], float]:
        results = [reduce(self._model, SECOND.order, band, name) for name in _RIVALS]
        return results, results[0].relative_error / results[1].relative_error

    def _show(self, band: tuple[float, float], results: list[Reduction], ratio: float) -> None:
        for curve, result in zip(self._curves, results, strict=True):
            self._plot.show(curve, self._model - result.model)
        gawronski, optimum = results
        error = (
            percent(gawronski.relative_error) if gawronski.stable else '<b class="flh2-alarm">unstable</b>'
        )
        self.report(
            {"Gawronski": error, "the optimum": percent(optimum.relative_error), "ratio": number(ratio)}
        )
        if not band[0] < _RESONANCE < band[1]:
            self.judge(False, "The band must hold the middle resonance.")
        elif not gawronski.stable:
            self.judge(False, "Gawronski's model is unstable here, which is too easy a win. Move an edge.")
        elif ratio <= _FACTOR:
            self.judge(False, "The gap is too small. Try a narrower band, where the third state can do more.")
        else:
            self.judge(True, "How much optimising gains depends on the band. One table is one data point.")

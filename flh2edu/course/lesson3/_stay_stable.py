"""The challenge: a stable model from Gawronski's method, by giving it another band."""

from flh2edu.core import StateSpace
from flh2edu.course import BandControl, Challenge, percent
from flh2edu.course.lesson3._plots import PoleMap, figures, ship_plot
from flh2edu.course.lesson3._ship import BETWEEN, EDGES, Interval, misfit
from flh2edu.methods import reduce
from flh2edu.widgets import COLORS, Grid, Pen, pen

_TARGET = 0.1


class StayStable(Challenge):
    """Choose the band that Gawronski's method is given; the model is judged on the band of the waves."""

    def __init__(self, ship: StateSpace) -> None:
        super().__init__(
            f"The waves stay at {BETWEEN[0]} to {BETWEEN[1]} rad/s, but you may tell Gawronski's method "
            "another band. Get a <b>stable</b> model whose error on the waves' band is below "
            f"<b>{percent(_TARGET)}</b>.",
            "flh2-stay-stable",
        )
        self._ship = ship
        self.band = BandControl(EDGES, BETWEEN, "the method's band (rad/s)")
        self._gains = ship_plot(ship)
        self._gain = self._gains.line(pen("gawronski"), "Gawronski", 3)
        waves = self._gains.line(Pen(COLORS["orange"]), "The waves", 7)
        self._gains.draw(waves, BETWEEN, [35, 35])
        self.band.shade(self._gains)
        self._poles = PoleMap(ship, pen("gawronski").color)
        self.lay_out([self.band], [Grid([self._gains, self._poles], 380)])

    def update(self) -> None:
        band = self.band.value
        self.compute(lambda: self._reduce(band), lambda found: self._show(*found))

    def _reduce(self, band: Interval) -> tuple[StateSpace, float]:
        reduced = reduce(self._ship, 2, band, "gawronski").model
        return reduced, misfit(self._ship, reduced, BETWEEN)

    def _show(self, reduced: StateSpace, error: float) -> None:
        self._gains.show(self._gain, reduced)
        self._poles.show(reduced)
        self.report(figures(reduced, error, "the waves' band"))
        if not reduced.stable:
            self.judge(False, "The model is unstable. Let the method see more of the hull's resonance.")
        elif error >= _TARGET:
            self.judge(False, "It is stable, but not accurate enough. Stay closer to the waves' band.")
        else:
            self.judge(
                True, "It took trial and error, on the brink of instability. There is a more direct way."
            )

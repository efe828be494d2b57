"""Step 4: the stable repair, a little at a time."""

from flh2edu.core import StateSpace
from flh2edu.course import Step, slider
from flh2edu.course.lesson3._plots import PoleMap, figures, ship_plot
from flh2edu.course.lesson3._questions import REPAIR
from flh2edu.course.lesson3._ship import BETWEEN, misfit, repaired
from flh2edu.widgets import BandShade, Grid, pen

_PERCENTAGES = (0, 0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100)


class Repair(Step):
    """Go by degrees from Gawronski's method to the modified one."""

    def __init__(self, ship: StateSpace) -> None:
        super().__init__(REPAIR, "flh2-repair")
        self._ship = ship
        self.amount = slider("repair", _PERCENTAGES, 100, "%")
        self._gains = ship_plot(ship)
        before = self._gains.line(pen("gawronski"), "Gawronski", 1.5)
        self._gains.show(before, repaired(ship, 2, BETWEEN, 0))
        self._gain = self._gains.line(pen("modified-gawronski"), "Repaired", 3)
        BandShade(self._gains, BETWEEN, draggable=False)
        self._poles = PoleMap(ship, pen("modified-gawronski").color)
        self._views = Grid([self._gains], 380)
        self.lay_out([self.amount], [self._views])

    def update(self) -> None:
        amount = self.amount.value / 100
        if self.revealed:
            self.compute(lambda: self._reduce(amount), lambda found: self._show(*found))

    def _reduce(self, amount: float) -> tuple[StateSpace, float]:
        reduced = repaired(self._ship, 2, BETWEEN, amount)
        return reduced, misfit(self._ship, reduced, BETWEEN)

    def _show(self, reduced: StateSpace, error: float) -> None:
        self._views.children = [self._gains, self._poles]
        self._gains.show(self._gain, reduced)
        self._poles.show(reduced)
        self.report(figures(reduced, error))

"""The challenge: place a gentle filter so that it works."""

from flh2edu.core import StateSpace
from flh2edu.course import BandControl, Challenge, percent
from flh2edu.course.lesson2._building import Filtered, filtered, resonances
from flh2edu.course.lesson2._filter_view import FilterView

_BAND = (19.0, 27.0)
_TARGET = 0.2


class DesignAFilter(Challenge):
    """Choose the edges of a first-order filter for a faster fan."""

    def __init__(self, building: StateSpace) -> None:
        super().__init__(
            f"A new fan runs at {_BAND[0]:g} to {_BAND[1]:g} rad/s. You may keep only <b>two states</b>, and "
            "use only a filter of order 1. Place its edges so that the error on the band is below "
            f"<b>{percent(_TARGET)}</b>.",
            "flh2-design-a-filter",
        )
        self._building = building
        self.edges = BandControl([k / 2 for k in range(8, 81)], (12, 27), "filter's edges (rad/s)")
        self._view = FilterView(building, _BAND)
        self.lay_out([self.edges], [self._view])

    def update(self) -> None:
        edges = self.edges.value
        self.compute(lambda: filtered(self._building, 2, _BAND, edges, 1), self._show)

    def _show(self, found: Filtered) -> None:
        self.report(self._view.show(found))
        if found.result.relative_error < _TARGET:
            self.judge(
                True, "A gentle filter works if it is aimed well. But you had to know the answer to aim it."
            )
        elif any(_BAND[0] < omega < _BAND[1] for omega in resonances(found.result.model)):
            self.judge(False, "That is the right resonance, but the fit is off. Narrow the filter around it.")
        else:
            self.judge(
                False, "The states went elsewhere. Make the peak in the band the tallest of the green curve."
            )

"""The control for the band: a logarithmic slider between two number boxes, for each interval.

A slider's handles stand on whole steps, but an edge is exact: a typed one keeps all its digits, and moving
one handle leaves the other's edge as it is.
"""

import functools
import math
from typing import Any

import ipywidgets as ipw
import traitlets

from flh2edu.core import Band, Flh2Error
from flh2edu.widgets._band_shade import edge_at
from flh2edu.widgets._controls import NumberBox, read_number
from flh2edu.widgets._panel import Row, set_class, set_visible
from flh2edu.widgets._state import State
from flh2edu.widgets._view import View

# Steps of a slider, evenly spread over the logarithmic axis. More are finer, but slower with the arrow keys.
_STEPS = 200
# The steps that a gap needs to take a new interval: three for it, and three on each side.
_NARROWEST_GAP = 9
# A box shows the highest frequency with six digits. A typed edge that is this close to it means it.
_SAME_AS_HIGHEST = 1e-5


class BandSlider(View):
    """A logarithmic slider and two number boxes for each interval of the band.

    The ends of the slider stand for 0 and for ∞ (π/dt, if the model is discrete).

    Parameters
    ----------
    state
        The State whose band this sets.
    several
        Whether there is a button that adds an interval.
    """

    def __init__(self, state: State, several: bool = True) -> None:
        super().__init__(state, "flh2-band-slider")
        self._intervals: list[list[float]] = []  # each row's [low, high]: overlaps merge only in the State
        self._rows: list[_IntervalRow] = []  # those beyond the intervals are hidden
        self._add_button = self.button("+ band", self._add_interval, "Add another interval to the band")
        set_visible(self._add_button, several)
        self._column = ipw.VBox()
        self.fill([self._column])
        self.follow(self._show)

    # From the State to the rows.

    def _show(self) -> None:
        if not self._is_valid() or Band(self._intervals) != self.state.band:
            self._intervals = [list(interval) for interval in self.state.band.intervals]
        while len(self._rows) < len(self._intervals):
            self._add_row()
        self.remove_class("flh2-unused")
        set_class(self, "flh2-several", len(self._intervals) > 1)
        for index, row in enumerate(self._rows):
            set_visible(row, index < len(self._intervals))
        for row, interval in zip(self._rows, self._intervals, strict=False):
            self._show_interval(row, interval)

    def _add_row(self) -> None:
        index = len(self._rows)
        if index == 0:
            row = _IntervalRow("band", self._add_button)
        else:
            remove = self.button("remove", functools.partial(self._remove_interval, index))
            row = _IntervalRow(f"band {index + 1}", remove)
        self.control(row.slider, functools.partial(self._handle_moved, index))
        for side, box in enumerate(row.boxes):
            self.control(box, functools.partial(self._edge_typed, index, side))
        self._rows.append(row)
        self._column.children = self._rows

    def _show_interval(self, row: "_IntervalRow", interval: list[float]) -> None:
        unit = self.state.unit
        row.unit.value = unit.name
        for box, edge in zip(row.boxes, interval, strict=True):
            box.show(min(edge, self.state.model.whole_band.high) / unit.size)
        low, high = row.boxes
        row.slider.tooltip = f"{low.value} to {high.value} {unit.name}"  # for a screen reader
        # A handle that already stands for its edge stays put: it may be under the mouse.
        steps = [
            step if self._edge_of(step) == edge else self._step_of(edge)
            for step, edge in zip(row.slider.value, interval, strict=True)
        ]
        row.steps = (min(steps), max(steps))
        row.slider.place(row.steps)

    # Between steps and frequencies: ω = low (high / low)^(step / _STEPS), on an axis from low to high.

    def _step_of(self, edge: float) -> int:
        """The step nearest to an edge. Only an edge at or beyond an end of the axis gets that end's step."""
        low, high = self.state.frame.low, self.state.frame.high
        if edge <= low:
            return 0
        if edge >= high:
            return _STEPS
        step = round(_STEPS * math.log(edge / low) / math.log(high / low))
        return min(max(step, 1), _STEPS - 1)

    def _edge_of(self, step: int) -> float:
        """The edge that a step stands for: a round number in the page's unit, or an open end."""
        low, high = self.state.frame.low, self.state.frame.high
        omega = high if step == _STEPS else low * (high / low) ** (step / _STEPS)
        return edge_at(omega, low, high, self.state.model.whole_band.high, self.state.unit.size)

    # From the rows to the State.

    def _handle_moved(self, index: int) -> None:
        row = self._rows[index]
        for side, step in enumerate(row.slider.value):
            if step != row.steps[side]:
                self._intervals[index][side] = self._edge_of(step)
        row.steps = row.slider.value
        self._apply()

    def _edge_typed(self, index: int, side: int) -> None:
        edge = read_number(self._rows[index].boxes[side].value) * self.state.unit.size
        if edge < 0:
            raise Flh2Error("A frequency cannot be negative.")
        highest = self.state.model.whole_band.high
        if math.isclose(edge, highest, rel_tol=_SAME_AS_HIGHEST):
            edge = highest
        self._intervals[index][side] = edge
        self._apply()

    def _add_interval(self) -> None:
        """Put a new interval in the middle third of the widest gap."""
        starts = [0, *(self._step_of(high) for _, high in self.state.band)]
        ends = [*(self._step_of(low) for low, _ in self.state.band), _STEPS]
        start, end = max(zip(starts, ends, strict=True), key=lambda gap: gap[1] - gap[0])
        if end - start < _NARROWEST_GAP:
            raise Flh2Error("The band leaves no room for another interval. Narrow it first.")
        third = (end - start) // 3
        self._intervals.append([self._edge_of(start + third), self._edge_of(end - third)])
        self._apply()

    def _remove_interval(self, index: int) -> None:
        del self._intervals[index]
        self._apply()

    def _is_valid(self) -> bool:
        """Whether the rows make a band."""
        return bool(self._intervals) and all(low < high for low, high in self._intervals)

    def _apply(self) -> None:
        """Give the State the rows' band. If they make none, strike them out: the other edge may be next."""
        if self._is_valid():
            self.state.band = self._intervals
        else:
            self.add_class("flh2-unused")
            self.message.show(
                "A band must start below its end. The results are still for the band that is shaded."
            )


class _IntervalRow(Row):
    """Two number boxes with a slider between them, the unit, and a button."""

    def __init__(self, name: str, button: ipw.Button) -> None:
        low = NumberBox(description=f"{name} from")
        high = NumberBox(description="to", tooltip="Type inf for no upper end")
        self.boxes = (low, high)
        self.slider = _RangeSlider(name)
        self.unit = ipw.Label()
        self.steps = self.slider.value  # where the handles last stood, which tells which of them has moved
        super().__init__([low, self.slider, high, self.unit, button])


class _RangeSlider(ipw.IntRangeSlider):
    """A range slider that tells the user's moves from the kernel's.

    The browser sends each value that the kernel gives it back, as if the user had moved the handles there.
    If the kernel has placed them again meanwhile, that would put the nearest step in place of a typed edge.
    """

    # The kernel's echo of one key press can arrive after the next, and would put the handle back.
    value = traitlets.Tuple(traitlets.CInt(), traitlets.CInt(), default_value=(0, _STEPS)).tag(
        sync=True, echo_update=False
    )

    def __init__(self, name: str) -> None:
        super().__init__(value=(0, _STEPS), max=_STEPS, readout=False, description=name, _view_count=0)
        self._expected: list[tuple[int, int]] = []  # the values that may still come back, oldest first

    def place(self, steps: tuple[int, int]) -> None:
        """Move the handles from the kernel."""
        if steps == self.value:
            return
        if not self._view_count:  # a browser that opens later sees only the last value
            self._expected.clear()
        self._expected.append(steps)
        self.value = steps

    def set_state(self, sync_data: dict[str, Any]) -> None:
        """Take a message from the browser, but ignore a value that has only come back."""
        if "value" in sync_data:
            steps = tuple(sync_data["value"])
            if steps in self._expected:
                del self._expected[: self._expected.index(steps)]  # this one may come once for each handle
                sync_data = {name: value for name, value in sync_data.items() if name != "value"}
            else:
                self._expected.clear()
        super().set_state(sync_data)

"""The control for the band."""

import functools
import math
from typing import Any

import ipywidgets as ipw
import traitlets

from flh2edu.core import Band, Flh2Error
from flh2edu.figures import ceiling
from flh2edu.widgets._numbers import NumberBox, read_number
from flh2edu.widgets._panel import Row, set_class, set_visible
from flh2edu.widgets._plot import edge_at
from flh2edu.widgets._state import State
from flh2edu.widgets._view import View

_STEPS = 200  # of the slider, evenly spread over the logarithmic axis


class _Slider(ipw.IntRangeSlider):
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
        self._placed: list[tuple[int, int]] = []  # the values that may still come back, oldest first

    def place(self, steps: tuple[int, int]) -> None:
        """Move the handles from the kernel."""
        if steps != self.value:
            self._placed = [*self._placed, steps] if self._view_count else [steps]
            self.value = steps

    def set_state(self, sync_data: dict[str, Any]) -> None:
        """Take a message from the browser, but for a value that has only come back."""
        if "value" in sync_data:
            steps = tuple(sync_data["value"])
            if steps in self._placed:
                del self._placed[: self._placed.index(steps)]  # this one may come once for each handle
                sync_data = {name: value for name, value in sync_data.items() if name != "value"}
            else:
                self._placed.clear()
        super().set_state(sync_data)


class _Interval(Row):
    """Two number boxes with a slider between them."""

    def __init__(self, name: str) -> None:
        self.boxes = [NumberBox(description=text) for text in (f"{name} from", "to")]
        self.boxes[1].tooltip = "Type inf for no upper end"
        self.slider = _Slider(name)
        self.unit = ipw.Label()
        self.steps = self.slider.value
        super().__init__([self.boxes[0], self.slider, self.boxes[1], self.unit])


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
        self._pairs: list[list[float]] = []  # as the rows have them: overlaps merge only in the State
        self._rows: list[_Interval] = []
        self._add = self.button("+ band", self._add_interval, "Add another interval to the band")
        set_visible(self._add, several)
        self._column = ipw.VBox()
        self.fill([self._column])
        self.follow(self._show)

    def _make_row(self) -> None:
        index = len(self._rows)
        row = _Interval(f"band {index + 1}" if index else "band")
        self.control(row.slider, functools.partial(self._slid, index))
        for side, box in enumerate(row.boxes):
            self.control(box, functools.partial(self._typed, index, side))
        last = self.button("remove", functools.partial(self._remove, index)) if index else self._add
        row.children = [*row.children, last]
        self._rows.append(row)
        self._column.children = self._rows

    def _show(self) -> None:
        if not self._valid() or Band(self._pairs) != self.state.band:
            self._pairs = [list(pair) for pair in self.state.band.intervals]
        while len(self._rows) < len(self._pairs):
            self._make_row()
        set_class(self, "flh2-unused", False)
        set_class(self, "flh2-several", len(self._pairs) > 1)
        name, unit = self.state.unit
        for index, row in enumerate(self._rows):
            set_visible(row, index < len(self._pairs))
        for row, pair in zip(self._rows, self._pairs, strict=False):
            row.unit.value = name
            for box, edge in zip(row.boxes, pair, strict=True):
                box.show(min(edge, ceiling(self.state.model)) / unit)
            row.slider.tooltip = f"{row.boxes[0].value} to {row.boxes[1].value} {name}"  # for a screen reader
            # A handle that already stands for its edge stays put: it may be under the mouse.
            steps = [
                step if self._edge(step) == edge else self._step(edge)
                for step, edge in zip(row.slider.value, pair, strict=True)
            ]
            row.steps = (min(steps), max(steps))
            row.slider.place(row.steps)

    def _step(self, edge: float) -> int:
        low, high = self.state.frame.low, self.state.frame.high
        if not low < edge < high:
            return 0 if edge <= low else _STEPS
        return min(max(round(_STEPS * math.log(edge / low) / math.log(high / low)), 1), _STEPS - 1)

    def _edge(self, step: int) -> float:
        low, high = self.state.frame.low, self.state.frame.high
        place = high if step == _STEPS else low * (high / low) ** (step / _STEPS)
        return edge_at(place, low, high, ceiling(self.state.model), self.state.unit[1])

    def _slid(self, index: int) -> None:
        row = self._rows[index]
        before, row.steps = row.steps, row.slider.value
        for side in (0, 1):
            if row.steps[side] != before[side]:
                self._pairs[index][side] = self._edge(row.steps[side])
        self._apply()

    def _typed(self, index: int, side: int) -> None:
        edge = read_number(self._rows[index].boxes[side].value) * self.state.unit[1]
        if edge < 0:
            raise Flh2Error("A frequency cannot be negative.")
        top = ceiling(self.state.model)  # which the box shows rounded
        self._pairs[index][side] = top if math.isclose(edge, top, rel_tol=1e-5) else edge
        self._apply()

    def _valid(self) -> bool:
        return bool(self._pairs) and all(low < high for low, high in self._pairs)

    def _apply(self) -> None:
        if self._valid():
            self.state.band = self._pairs
        else:  # the edges stay, struck out, since the other one is often typed next
            set_class(self, "flh2-unused", True)
            self.message.show(
                "A band must start below its end. The results are still for the band that is shaded."
            )

    def _add_interval(self) -> None:
        """Put a new interval in the middle third of the widest gap."""
        steps = [0, *(self._step(edge) for pair in self.state.band.intervals for edge in pair), _STEPS]
        start, end = max(zip(steps[::2], steps[1::2], strict=True), key=lambda gap: gap[1] - gap[0])
        if end - start < 9:
            raise Flh2Error("The band leaves no room for another interval. Narrow it first.")
        third = (end - start) // 3
        self._pairs.append([self._edge(start + third), self._edge(end - third)])
        self._apply()

    def _remove(self, index: int) -> None:
        del self._pairs[index]
        self._apply()

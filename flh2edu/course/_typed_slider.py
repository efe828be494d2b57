"""Boxes in which to type the value of a slider that stops only at given values."""

import functools
import re
from typing import TypeAlias

import ipywidgets as ipw
import numpy as np

from flh2edu.core import Flh2Error
from flh2edu.widgets import NumberBox, Panel, read_number

SelectionSlider: TypeAlias = ipw.SelectionSlider | ipw.SelectionRangeSlider
_NUMBER = re.compile(r"[-−]?(?:∞|\d[\d.×⁻⁰¹²³⁴-⁹]*)")  # in a label such as “cell 3” or “2×10⁻⁵ m”


class TypedSlider(ipw.HBox):
    """A selection slider, with a box for each handle in place of its readout.

    ipywidgets lets one type into that readout, and then ignores it. A number typed into a box moves
    the handle to the nearest stop, and the box then shows that stop. Problems show in `panel`.
    """

    def __init__(self, slider: SelectionSlider, panel: Panel) -> None:
        self.slider = slider
        ends = [", from", ", to"] if isinstance(slider, ipw.SelectionRangeSlider) else [""]
        self.boxes = [NumberBox(description=f"{slider.description}{end}") for end in ends]
        super().__init__([slider, *self.boxes], _dom_classes=["flh2-typed-slider"])
        self._panel = panel
        self._show()
        slider.observe(self._show, ["index", "_options_labels"])
        for side, box in enumerate(self.boxes):
            box.observe(functools.partial(self._typed, side), "value")

    @property
    def _labels(self) -> tuple[str, ...]:
        return self.slider._options_labels

    def _show(self, _: object = None) -> None:
        for box, index in zip(self.boxes, np.atleast_1d(self.slider.index), strict=True):
            box.value = self._labels[index]

    def _typed(self, side: int, _: object) -> None:
        text = self.boxes[side].value.strip()
        if text != self._labels[np.atleast_1d(self.slider.index)[side]]:
            self._panel.guard(lambda: self._take(side, text))()
        self._show()

    def _take(self, side: int, text: str) -> None:
        stop, is_exact = self._nearest_stop(text)
        self._move(side, stop)
        if not is_exact and not self._panel.message.value:
            words = f"The slider's nearest stop to “{text[:20]}” is {self._labels[stop]}."
            self._panel.message.show(words, problem=False)

    def _move(self, side: int, stop: int) -> None:
        """Move one handle. It pushes the other ahead of it, so either edge can be typed first."""
        if len(self.boxes) == 1:
            self.slider.index = stop
            return
        low, high = self.slider.index
        if side == 0:
            self.slider.index = stop, min(max(high, stop + 1), len(self._labels) - 1)
        else:
            self.slider.index = max(min(low, stop - 1), 0), stop

    def _nearest_stop(self, text: str) -> tuple[int, bool]:
        """The index of the label whose number is nearest to the typed one, and whether the two are equal.

        The unit may be left out.
        """
        if text in self._labels:
            return self._labels.index(text), True
        found = [number for label in self._labels if (number := _NUMBER.search(label))]
        if len(found) < len(self._labels):
            raise Flh2Error(f"“{text[:20]}” is not on this slider. Type one of: {', '.join(self._labels)}.")
        before, _, unit = self._labels[0].partition(found[0][0])
        typed = read_number(text.removeprefix(before.strip()).removesuffix(unit.strip()))
        stops = np.array([read_number(number[0]) for number in found])
        within = np.clip(typed, stops.min(), stops.max())
        nearest = int(stops.argmax() if within == np.inf else abs(stops - within).argmin())
        return nearest, bool(stops[nearest] == typed)

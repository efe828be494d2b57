"""Step 1: the blocks of the error system's Gramians, and the cost that they make."""

import functools
from typing import Any

import ipywidgets as ipw
import numpy as np

from flh2edu.core import StateSpace, as_band, gramians
from flh2edu.course import Step, slider, tolerant
from flh2edu.course._page import Words
from flh2edu.course.lesson4b._bus import ROAD, is_lesson, text, usable_pair
from flh2edu.widgets import COLORS, Pen, Plot, number, set_class

_SPEEDS = np.arange(12, 53) / 40
# Each block's name in the text, its letter, and its colour; row by row, in P_E and then in Q_E
_BLOCKS = [
    *[("P", "PΩ", "grey"), ("X", "XΩ", "green"), ("X", "XΩ", "green"), ("P hat", "P̂Ω", "orange")],
    *[("Q", "QΩ", "grey"), ("Y", "YΩ", "green"), ("Y", "YΩ", "green"), ("Q hat", "Q̂Ω", "orange")],
]
_CURVES = {"‖G‖²": "grey", "overlap": "green", "‖Ĝ‖²": "orange", "J": "indigo"}


class Blocks(Step):
    """Click a block to see its equation; speed up or slow down `Gr` to see which blocks change."""

    @tolerant
    def __init__(self, G: StateSpace, Gr: StateSpace, band: Any = ROAD) -> None:
        super().__init__(text("Blocks"), "flh2-blocks", unchanged=is_lesson(G, Gr, band))
        (self._G, self._Gr), self._band = usable_pair(G, Gr), as_band(band)
        self._blocks_at = functools.cache(self._solve)
        self.speed = slider("Ĝ's frequency ×", _SPEEDS, 1)
        self.block = ipw.Select(options=dict.fromkeys(name for name, _, _ in _BLOCKS).keys(), value="X")
        self.track(self.block)
        self._buttons = [
            self.button("", functools.partial(self.set, {self.block: name})) for name, _, _ in _BLOCKS
        ]
        for button, (_, _, color) in zip(self._buttons, _BLOCKS, strict=True):
            button.add_class(f"flh2-{color}")
        squares = [
            ipw.VBox([ipw.Label(name, _dom_classes=["flh2-heading"]), ipw.GridBox(self._buttons[k : k + 4])])
            for k, name in ((0, "The error's P"), (4, "The error's Q"))
        ]
        self._solves = Words("flh2-equation")
        self.plot = Plot("Ĝ's frequency ×", "mean square", (0.3, 1.3), heading="The cost", height=300)
        self._curves = [
            self.plot.line(Pen(COLORS[color]), name, 2 + (name == "J")) for name, color in _CURVES.items()
        ]
        self._dots = self.plot.points(
            Pen(COLORS["indigo"]), colors=[COLORS[color] for color in _CURVES.values()]
        )
        picture = ipw.VBox([ipw.HBox(squares, _dom_classes=["flh2-squares"]), self._solves])
        self.lay_out([self.speed], [picture, self.plot], beside=380)
        self.watch(self.prediction, lambda: self.set({self.speed: 0.8}), "committed")

    def _solve(self, speed: float) -> list[np.ndarray]:
        G, Gr, n = self._G, self._Gr, self._G.nstates
        both = gramians(G - StateSpace(speed * Gr.A, speed * Gr.B, Gr.C, Gr.D), self._band)
        return [block for M in both for block in (M[:n, :n], M[:n, n:], M[n:, :n], M[n:, n:])]

    def _terms(self, speed: float) -> list[float]:
        (P, X, _, Pr, *_), C, Cr = self._blocks_at(speed), self._G.C, self._Gr.C
        whole, overlap, own = (C @ P @ C.T).item(), (C @ X @ Cr.T).item(), (Cr @ Pr @ Cr.T).item()
        return [whole, overlap, own, max(whole - 2 * overlap + own, 0)]

    def update(self) -> None:
        for button, (name, _, _) in zip(self._buttons, _BLOCKS, strict=True):
            set_class(button, "flh2-chosen", name == self.block.value)
        self._solves.value = self.say(self.block.value)
        speed, speeds = self.speed.value, _SPEEDS if self.revealed else np.ones(1)
        self.compute(
            lambda: np.array([self._terms(k) for k in speeds]).T,
            lambda terms: self._show(speed, speeds, terms),
        )

    def _show(self, speed: float, speeds: np.ndarray, terms: np.ndarray) -> None:
        blocks = zip(self._buttons, _BLOCKS, self._blocks_at(1.0), self._blocks_at(speed), strict=True)
        for button, (_, letter, _), before, after in blocks:
            remark = "same" if np.linalg.norm(after - before) <= 1e-7 * np.linalg.norm(before) else "changed"
            button.description = f"{letter}\n" + (remark if self.revealed else "{} × {}".format(*after.shape))
        self.plot.set_y(min(1.1 * terms.min(), -0.05 * terms.max()), 1.1 * terms.max())
        for curve, values in zip(self._curves, terms, strict=True):
            self.plot.draw(curve, speeds, values)
        whole, overlap, own, J = self._terms(speed)
        self.plot.draw(self._dots, [speed] * 4, [whole, overlap, own, J])
        if self.revealed:
            self.show_equation(
                whole=whole, overlap=f"({number(overlap)})" if overlap < 0 else overlap, own=own, J=J
            )

"""One mark for each method on a plot: the chosen one bold, the others faint, outdated ones fainter."""

import asyncio
import contextlib
from collections.abc import Callable

import bqplot as bq
from numpy.typing import ArrayLike

from flh2edu.figures import Pen, Symbol, number, pen, title
from flh2edu.widgets.plots._plot import Entries, Plot
from flh2edu.widgets.state._answers import Solved
from flh2edu.widgets.state._runner import DRAWING
from flh2edu.widgets.state._state import State

_LAG = 0.3  # seconds that a curve may trail the settings before it fades; less would flicker in a drag


def instability(answer: Solved) -> str:
    """Where the worst pole of a reduced model is, in words."""
    model = answer.reduction.model
    if model is not None and model.dt is not None:
        return f"pole at radius {number(max(abs(model.poles())), 4)}"
    return f"pole at Re s = +{number(abs(answer.reduction.max_real_pole))}"


class MethodMarks:
    """Keeps the marks of a plot, its legend and its warning in step with a State's answers.

    `make(pen)` adds an empty mark to the plot, and `data(answer)` gives its x and y.
    """

    def __init__(
        self,
        state: State,
        plot: Plot,
        make: Callable[[Pen], bq.Mark],
        data: Callable[[Solved], tuple[ArrayLike, ArrayLike]],
    ) -> None:
        self._state, self._plot, self._make, self._data = state, plot, make, data
        self._marks: list[bq.Mark] = []
        self._drawn: dict[int, object] = {}
        self._styled: dict[int, object] = {}
        self._timers: dict[int, asyncio.TimerHandle] = {}
        self._overdue: set[int] = set()
        self._grow()
        plot._waits.append(lambda timeout: state.hidden or state.wait(timeout))
        place = {name: bq.LinearScale(min=0, max=1, allow_padding=False) for name in "xy"}
        self._words = bq.Label(scales=place, default_size=14, x_offset=8, font_weight="bold")
        plot.add(self._words)

    def forget(self) -> None:
        """Draw every mark anew at the next `show`: what `data` gives has changed."""
        self._drawn.clear()

    def describe(self, original: Entries, caption: list[str], short: bool = True) -> None:
        """Set the legend, of which a short one names only the chosen method, and the saved plot's caption."""
        state, plot = self._state, self._plot
        crosses = any(isinstance(mark, bq.Scatter) for mark in self._marks)
        methods = {
            title(label): Symbol(style.color, "x") if crosses else style
            for label, style in state.pens().items()
        }
        chosen = {text: style for text, style in methods.items() if text == title(state.method)}
        plot._list({**original, **(chosen if short else methods)})
        plot._caption = [f"order {state.order}" if methods else "", *caption]

    def show(self) -> None:
        """Bring the marks up to date, sending only what has changed."""
        state = self._state
        self._grow()
        pens = list(state.pens().items())
        if pens:  # the chosen method takes the mark in front
            place = list(state.methods).index(state.method)
            pens[place], pens[-1] = pens[-1], pens[place]
        for index, mark in enumerate(self._marks):
            label, style = pens[index] if index < len(pens) else ("", pen("model"))
            answer = None if state.hidden else state.answers.get(label)
            reduction = answer.reduction if answer and answer.curve else None
            new = self._drawn.get(index, self) is not reduction
            if new or answer is None or state.current(label):
                self._stop_timer(index)
            if answer and not state.current(label) and index not in self._timers:
                self._start_timer(index)
            look = label, style, label == state.method, index in self._overdue
            if new or look != self._styled.get(index):
                self._drawn[index], self._styled[index] = reduction, look
                with mark.hold_sync():
                    if new:
                        self._plot.draw(mark, *(self._data(answer) if answer and reduction else ()))
                    restyle(mark, *look)
        self._say(self._sentences({label for index, (label, _) in enumerate(pens) if index in self._overdue}))

    def _grow(self) -> None:
        while len(self._marks) < len(self._state.methods):
            self._marks.append(self._make(pen("model")))

    def _start_timer(self, index: int) -> None:
        def fade() -> None:
            with DRAWING:
                if index in self._timers:
                    self._overdue.add(index)
                    self.show()

        with contextlib.suppress(RuntimeError):  # no loop, so no page
            self._timers[index] = asyncio.get_running_loop().call_later(_LAG, fade)

    def _stop_timer(self, index: int) -> None:
        self._overdue.discard(index)
        if timer := self._timers.pop(index, None):
            timer.cancel()

    def _sentences(self, overdue: set[str]) -> list[tuple[str, bool]]:
        """What the plot must say in words, and whether each is an alarm."""
        state = self._state
        if state.hidden:
            return [("Results hidden: what do you expect?", False)]
        answers = {label: answer for label, answer in state.answers.items() if label not in overdue}
        chosen, lines = answers.pop(state.method, None), []
        if state.method is not None and chosen is None:
            lines.append((f"{title(state.method)}: computing…", False))
        elif chosen and chosen.curve is None:
            lines.append((f"{title(state.method)} gives no model here", True))
        elif chosen and chosen.unstable:
            lines.append((f"{title(state.method)} is unstable", True))
        if others := [title(label) for label, answer in answers.items() if answer.unstable]:
            lines.append((f"Unstable: {', '.join(others)}", True))
        if state.frame.dense and not state.model.stable:
            lines.append(("The model itself is unstable", False))
        return lines

    def _say(self, lines: list[tuple[str, bool]]) -> None:
        texts = [text for text, _ in lines]
        if texts != list(self._words.text if self._words.text is not None else []):
            height = int(self._plot.figure.layout.height.removesuffix("px")) - 48
            with self._words.hold_sync():
                self._words.text = texts
                self._words.x = [0.0] * len(texts)
                self._words.y = [1 - (14 + 18 * row) / height for row in range(len(texts))]
                colors = ("var(--flh2-soft, #616161)", "var(--flh2-alarm, #b3261e)")
                self._words.colors = [colors[alarm] for _, alarm in lines] or [colors[0]]


def restyle(mark: bq.Mark, label: str, style: Pen, chosen: bool, overdue: bool = False) -> None:
    """Draw a method's mark with its pen: bold if it is the chosen one, else faint."""
    mark.colors, mark.labels = [style.color], [title(label)]
    mark.opacities = [(1.0 if chosen else 0.65) * (0.25 if overdue else 1)]
    if isinstance(mark, bq.Lines):
        mark.line_style, mark.stroke_width = style.dash, 3.0 if chosen else 1.5
    else:
        mark.default_size = 90 if chosen else 30

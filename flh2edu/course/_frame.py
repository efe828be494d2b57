"""Boxes in which to type the value of a slider that stops only at given values."""

import contextlib
import functools
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, TypeAlias

import ipywidgets as ipw
import numpy as np

from flh2edu.core import Flh2Error
from flh2edu.course._page import Words, ask, column, drag_script, reply, stylesheet
from flh2edu.course._text import Text
from flh2edu.methods import Reduction
from flh2edu.widgets import (
    BandShade,
    Grid,
    NumberBox,
    Panel,
    Plot,
    Row,
    Runner,
    State,
    View,
    read_number,
    set_class,
    set_visible,
)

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


# TODO-MERGED The frame around a lesson's widget: its controls, its State, a reset, and the figures that it r


Part: TypeAlias = ipw.Widget | Callable[[], ipw.Widget]  # a function makes its widget when it is first shown
_SETTINGS = ("order", "band", "options", "channel", "phase", "zoom")  # those that a reset restores


class Frame(View):
    """A widget made for one idea. A subclass makes its plots, calls `lay_out`, and says how to redraw.

    One about a reduction calls `hold` and defines `show_results`; any other defines `update`.
    It has the CSS class ``flh2-busy`` while its pictures are behind its controls.

    Parameters
    ----------
    text
        Where `say` and `show_equation` find their sentences.
    unchanged
        Whether the inputs are those that the text was written for.

    Attributes
    ----------
    controls : list of widgets
        Those that have a ``value``. A change calls `update`, and `reset` restores the first values.
    runner : flh2edu.widgets.Runner
    state : flh2edu.widgets.State
        Only after `hold`.
    """

    def __init__(self, css_class: str = "", *, text: Text | None = None, unchanged: bool = True) -> None:
        super().__init__(None, f"flh2-frame {css_class}")
        self.runner = Runner(self._failed)
        self.controls: list[ipw.Widget] = []
        self.unchanged = bool(unchanged)
        self._lesson_text, self._frame_words = text, Text("common", "Frame")
        self._first_values: list[Any] = []
        self._first_settings: dict[str, Any] = {}  # empty unless a State is held
        self._shown_results: dict[str, Reduction] = {}
        self._pending: dict[Any, object] = {}  # the newest job of each key, until it is drawn
        self._typed_sliders: dict[ipw.Widget, TypedSlider] = {}
        self._is_usable = True
        self._is_updated = False  # `show_results` may count on what `update` has made
        self._readout, self._equation = Words("flh2-readout"), Words("flh2-equation")

    fail = Panel.fail  # View's needs a State

    def hold(self, model: Any, order: int | None, band: Any, methods: Any, **settings: Any) -> State:
        """Make the frame's `State`, from the same arguments. A step runs its methods only once revealed."""
        self._held_methods = {"methods": methods, "method": settings.pop("method", None)}
        self.state = State(model, order, band, methods=[], **settings)
        self._first_settings = {name: getattr(self.state, name) for name in _SETTINGS}
        return self.state

    def shade(self, plot: Plot, draggable: bool = True) -> None:
        """Shade the State's band on a plot of your own. Call it after adding the curves."""
        state, shade = self.state, BandShade(plot, self.state.band, draggable)
        state.observe(lambda _: shade.set_trait("band", state.band), "revision")
        dragged = self.guard(lambda: state.update(band=shade.band))
        shade.observe(lambda _: shade.band == state.band or dragged(), "band")

    def lay_out(self, controls: Iterable[Part], views: Iterable[Part], beside: int | None = None) -> None:
        """Put the controls and a reset button above the views, and call `update`.

        A function in place of a widget is called when a step is revealed. With `beside`, the views stand
        side by side wherever each has that many pixels.
        """
        self._control_parts, self._view_parts = list(controls), list(views)
        self._reset_button = self.button(self._frame_words.plain("Reset"), self.reset)
        self.bar = Row([]).add_class("flh2-controls")
        self._view_grid = Grid([], beside or 10_000).add_class("flh2-views")
        if self._first_settings:
            super().control(self.state, self._inputs_changed, "revision")
            self.state.observe(self._answered, ["answers", "busy"])
        self._place_parts()
        figures = Row([self._readout, self._equation]).add_class("flh2-figures")
        parts = [self.bar, self._view_grid, figures, self.message]
        if not self.unchanged:
            self.add_class("flh2-changed")
            parts.insert(0, Words("flh2-notice", self._frame_words.say("Changed")))
        self.fill(
            [*(self._around(parts) if self.unchanged else parts), stylesheet(), column(), drag_script()]
        )
        self.guard(self._inputs_changed)()

    def track(self, control: ipw.Widget) -> None:
        """Treat a widget that stands elsewhere than in the row of controls as one of them."""
        self.controls.append(control)
        self._first_values.append(control.value)
        super().control(control, self._inputs_changed)

    def update(self) -> None:
        """Called when a control or a setting changes. Redraw, through `compute` if that takes any time."""

    def show_results(self, results: dict[str, Reduction]) -> None:
        """Called with each method's result for the State's present settings. Report, and draw own marks."""

    def compute(
        self, work: Callable[[], Any], show: Callable[[Any], object], finish: bool = True, **options: Any
    ) -> None:
        """Call ``show(work())``, with `work` in the background. The options are `Runner.submit`'s."""
        self._outdate()
        self._submit(work, show, finish=finish, **options)

    def say(self, part: str, /, **figures: Any) -> str:
        """A part of the frame's text, as HTML, with these figures put in."""
        if self._lesson_text is None:
            raise Flh2Error(f"There is no text to find “{part}” in. Give the step a Text.")
        return self._lesson_text.say(part, **figures)

    def report(self, figures: Mapping[str, str], sentence: str = "") -> None:
        """Show named figures under the views, and a sentence about them. All of it is HTML."""
        tiles = "".join(f"<div><dt>{name}</dt><dd>{value}</dd></div>" for name, value in figures.items())
        self._readout.value = (f"<dl>{tiles}</dl>" if tiles else "") + (
            f'<p role="status">{sentence}</p>' if sentence else ""
        )

    def show_equation(self, **figures: Any) -> None:
        """Show the part ``Equation`` of the text beside the figures, with the present numbers put in."""
        self._equation.value = self.say("Equation", **figures)

    def reset(self) -> None:
        """Put the controls and the State's settings back as they were at first."""
        self.set(dict(zip(self.controls, self._first_values, strict=True)), **self._first_settings)

    def set(self, values: Mapping[ipw.Widget, Any], **settings: Any) -> None:
        """Give several controls, and settings of the State, new values, and update once."""
        if self._is_usable:
            self.message.show("")
            with self._quietly():
                for control, value in values.items():
                    control.value = value
                if settings:
                    self.state.update(**settings)
            self._inputs_changed()

    def wait(self, timeout: float | None = None) -> bool:
        """Block until the pictures are final, and say whether that happened within `timeout` seconds."""
        return (not self._first_settings or self.state.wait(timeout)) and self.runner.wait(timeout)

    @property
    def _is_open(self) -> bool:
        """Whether the controls and results may be seen."""
        return True

    @property
    def _is_behind(self) -> bool:
        return bool(self._pending or (self._first_settings and self.state.busy))

    @contextlib.contextmanager
    def _quietly(self) -> Iterator[None]:
        """Change controls as `follow` does: they do not call back."""
        before, self._showing = self._showing, True
        try:
            yield
        finally:
            self._showing = before

    def _submit(self, work: Callable[[], Any], show: Callable[[Any], object], **options: Any) -> None:
        job = self._pending[options.get("key")] = object()

        def done(result: Any) -> None:
            if self._pending.get(options.get("key")) is job:
                del self._pending[options.get("key")]
            show(result)
            self._settle()

        self.add_class("flh2-busy")
        self.runner.submit(work, done, **options)

    def _place_parts(self) -> None:
        def made(parts: list[Part]) -> list[ipw.Widget]:
            if self._is_open:
                parts[:] = [part if isinstance(part, ipw.Widget) else part() for part in parts]
            return [part for part in parts if isinstance(part, ipw.Widget)]

        controls, self._view_grid.children = made(self._control_parts), made(self._view_parts)
        for control in controls:
            tracked = control in self.controls or isinstance(control, ipw.Label | ipw.HTML)
            if control.has_trait("value") and not tracked:
                self.track(control)
        self.bar.children = [*map(self._typable, controls), self._reset_button]
        set_visible(self.bar, self._is_open)
        if self._is_open and self._first_settings:
            with self._quietly():
                self.state.update(**self._held_methods)

    def _typable(self, control: ipw.Widget) -> ipw.Widget:
        """The control; if it is a selection slider, with boxes in which to type its value."""
        if isinstance(control, SelectionSlider) and control not in self._typed_sliders:
            self._typed_sliders[control] = TypedSlider(control, self)
        return self._typed_sliders.get(control, control)

    def _around(self, parts: list[ipw.Widget]) -> list[ipw.Widget]:
        """The frame's parts, with whatever a subclass puts above and below them."""
        return parts

    def _inputs_changed(self) -> None:
        self._outdate()
        self._shown_results = {}
        with self._quietly() if self._first_settings else contextlib.nullcontext():  # it may set the State
            self.update()
        self._is_updated = True
        self._answered()

    def _answered(self, _: object = None) -> None:
        if self._first_settings and self._is_usable and self._is_updated and not self._showing:
            answers = {label: self.state.current(label) for label in self.state.methods}
            results = {label: answer.reduction for label, answer in answers.items() if answer}
            fresh = any(result is not self._shown_results.get(label) for label, result in results.items())
            if fresh and len(results) == len(answers):
                self._shown_results = results
                try:
                    if reasons := [result.reason for result in results.values() if result.reason]:
                        raise Flh2Error(reasons[0])
                    self.show_results(results)
                except Exception as error:
                    self._failed(error)
        self._settle()

    def _outdate(self) -> None:
        """Take back whatever was said of the settings before."""

    def _settle(self) -> None:
        set_class(self, "flh2-busy", self._is_behind)

    def _failed(self, error: Exception) -> None:
        self._pending.clear()
        self._readout.value = self._equation.value = ""  # they were for other settings
        self._settle()
        self.fail(error)

    def _give_up(self, error: Exception) -> None:
        self._is_usable = False
        self.add_class("flh2-revealed")
        self.fill([stylesheet(), column()])
        self.fail(error)


# TODO-MERGED The task that ends a lesson, and checks itself.


class Challenge(Frame):
    """A `Frame` between a task and a button that checks the student's settings.

    A subclass calls `judge` whenever it draws. The verdict shows when the student asks for it,
    and goes when the settings change.

    Parameters
    ----------
    task
        A `Text` with the part ``Task``, or what to achieve as HTML.
    unchanged
        Whether the inputs are those that the task is about. If not, there is no task and no verdict.

    Attributes
    ----------
    passed : bool
        Whether the settings that are drawn solve the task.
    """

    def __init__(self, task: str | Text, css_class: str = "", *, unchanged: bool = True) -> None:
        text = task if isinstance(task, Text) else None
        super().__init__(f"flh2-challenge {css_class}", text=text, unchanged=unchanged)
        self.passed = self._asked = False
        self._reply: str | Callable[[], str] = ""
        self.verdict = Words("flh2-grow")
        self._challenge_words = Text("common", "Challenge")
        self._task = task.say("Task") if isinstance(task, Text) else task

    def judge(self, passed: bool, reply: str | Callable[[], str]) -> None:
        """Record whether the task is solved, with praise or a hint (HTML).

        A hint that takes time to work out may be a function, which touches no widget.
        It is called in the background when the student asks for the verdict.
        """
        self.passed, self._reply = bool(passed) and self.unchanged, reply
        self.verdict.value = ""

    def check(self) -> None:
        """Show the verdict, as the button does: at once, or when the computation has ended."""
        self._asked = self.unchanged and self._is_usable
        self._settle()

    def _check_clicked(self) -> None:
        # While the kernel is busy the browser holds back a slider's last change, but not a click. So wait
        # until the browser reports a new, empty widget as shown: by then it has sent that change too.
        def arrived() -> None:
            if echo in self._check_row.children:
                self._check_row.children = [part for part in self._check_row.children if part is not echo]
                self.check()

        echo = ipw.HTML(_view_count=0, _dom_classes=["flh2-hidden"])
        self.watch(echo, arrived, "_view_count")
        self._check_row.children = [*self._check_row.children, echo]
        if not self._view_count:  # there is no browser
            arrived()

    def _around(self, parts: list[ipw.Widget]) -> list[ipw.Widget]:
        button = self.button(self._challenge_words.plain("Button"), self._check_clicked)
        button.button_style = "primary"
        self._check_row = Row([button, self.verdict]).add_class("flh2-check")
        return [
            Words("flh2-task", ask(self._challenge_words.say("Tag"), self._task)),
            *parts,
            self._check_row,
        ]

    def _outdate(self) -> None:
        self._asked, self.verdict.value = False, ""

    def _settle(self) -> None:
        super()._settle()
        if not self._asked or self._is_behind:
            return
        if callable(self._reply):
            self._work_out(self._reply)
        else:
            self._asked = False
            word = self._challenge_words.say("Solved" if self.passed else "Not solved")
            self.verdict.value = reply(self.passed, word, self._reply)

    def _work_out(self, hint: Callable[[], str]) -> None:
        def keep(words: str) -> None:
            if self._reply is hint:  # the settings may have moved on
                self._reply = words

        self._submit(hint, keep, key="hint")

    def _failed(self, error: Exception) -> None:
        self.judge(False, self._challenge_words.say("No result"))
        super()._failed(error)

"""The frame around a lesson's widget: its controls, its State, a reset, and the figures that it reports."""

import contextlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, TypeAlias

import ipywidgets as ipw

from flh2edu.core import Flh2Error, Reduction
from flh2edu.course._page import Words, column, drag_script, stylesheet
from flh2edu.course._text import Text
from flh2edu.course._typed_slider import SelectionSlider, TypedSlider
from flh2edu.widgets import BandShade, Grid, Panel, Plot, Row, Runner, State, View, set_class, set_visible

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

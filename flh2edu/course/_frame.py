"""The frame around a lesson's widget: its controls, a reset, and computing in the background."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import ipywidgets as ipw

from flh2edu.course._page import stylesheet
from flh2edu.widgets import Panel, Row, Runner, number


def percent(fraction: float, digits: int = 3) -> str:
    """A fraction as a percentage.

    Examples
    --------
    >>> percent(0.04851, 2), percent(float("inf"))
    ('4.9%', '∞')
    """
    return number(100 * fraction, digits) + ("%" if abs(fraction) < float("inf") else "")


def slider(description: str, values: Iterable[float], value: float, unit: str = "") -> ipw.SelectionSlider:
    """A slider that stops only at `values`, and shows each with its unit. It starts nearest to `value`."""
    stops = list(values)
    options = [(f"{number(stop, 4)} {unit}".strip(), stop) for stop in stops]
    start = min(stops, key=lambda stop: abs(stop - value))
    return ipw.SelectionSlider(description=description, options=options, value=start)


class Frame(Panel):
    """A widget made for one idea. A subclass makes its plots, calls `lay_out`, and defines `update`.

    It has the CSS class ``flh2-busy`` while its pictures are behind its controls.

    Attributes
    ----------
    controls : list of widgets
        Those that have a ``value``. A change calls `update`, and `reset` restores the first values.
    runner : flh2edu.widgets.Runner
    """

    def __init__(self, css_class: str = "") -> None:
        super().__init__(css_class=f"flh2-frame {css_class}")
        self.runner = Runner(self._failed)
        self.controls: list[ipw.Widget] = []
        self._first_values: list[Any] = []
        self._setting = False
        self._pending: dict[Any, object] = {}  # the newest job of each key, until it is drawn
        self._readout = ipw.HTML(_dom_classes=["flh2-readout"])

    def lay_out(self, controls: Iterable[ipw.Widget], views: Iterable[ipw.Widget]) -> None:
        """Put the controls and a reset button above the views, and call `update`."""
        controls = list(controls)
        for control in controls:
            if control.has_trait("value") and not isinstance(control, ipw.Label | ipw.HTML):
                self.track(control)
        self.bar = Row([*controls, self.button("Reset", self.reset)]).add_class("flh2-controls")
        self.fill([*self._around([self.bar, *views, self._readout, self.message]), stylesheet()])
        self.guard(self.update)()

    def track(self, control: ipw.Widget) -> None:
        """Treat a widget that stands elsewhere than in the row of controls as one of them."""
        self.controls.append(control)
        self._first_values.append(control.value)
        self.watch(control, self._changed)

    def update(self) -> None:
        """Read the controls, and redraw, through `compute` if that takes any time."""
        raise NotImplementedError

    def compute(
        self, work: Callable[[], Any], show: Callable[[Any], object], finish: bool = True, **options: Any
    ) -> None:
        """Call ``show(work())``, with `work` in the background. The options are `Runner.submit`'s."""
        job = self._pending[options.get("key")] = object()

        def done(result: Any) -> None:
            if self._pending.get(options.get("key")) is job:
                del self._pending[options.get("key")]
            show(result)
            self._settle()

        self.add_class("flh2-busy")
        self.runner.submit(work, done, finish=finish, **options)

    def report(self, figures: Mapping[str, str], sentence: str = "") -> None:
        """Show named figures under the views, and a sentence about them. All of it is HTML."""
        tiles = "".join(f"<div><dt>{name}</dt><dd>{value}</dd></div>" for name, value in figures.items())
        self._readout.value = (f"<dl>{tiles}</dl>" if tiles else "") + (
            f'<p role="status">{sentence}</p>' if sentence else ""
        )

    def reset(self) -> None:
        """Put the controls back as they were at first."""
        self.set(dict(zip(self.controls, self._first_values, strict=True)))

    def set(self, values: Mapping[ipw.Widget, Any]) -> None:
        """Give several controls new values, and update once."""
        self._setting = True
        self.message.show("")
        try:
            for control, value in values.items():
                control.value = value
        finally:
            self._setting = False
        self.update()

    def wait(self, timeout: float | None = None) -> bool:
        """Block until the pictures are final, and say whether that happened within `timeout` seconds."""
        return self.runner.wait(timeout)

    def _around(self, parts: list[ipw.Widget]) -> list[ipw.Widget]:
        """The frame's parts, with whatever a subclass puts above and below them."""
        return parts

    def _changed(self) -> None:
        if not self._setting:
            self.update()

    def _settle(self) -> None:
        if not self._pending:
            self.remove_class("flh2-busy")

    def _failed(self, error: Exception) -> None:
        self._pending.clear()
        self.report({})  # the figures were for other settings
        self._settle()
        self.fail(error)

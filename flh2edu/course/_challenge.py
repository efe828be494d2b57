"""The task that ends a lesson, and checks itself."""

from collections.abc import Callable
from typing import Any

import ipywidgets as ipw

from flh2edu.course._frame import Frame
from flh2edu.widgets import Row


class Challenge(Frame):
    """A `Frame` between a task and a button that checks the student's settings.

    A subclass calls `judge` whenever it draws. The verdict shows when the student asks for it,
    and goes when the settings change.

    Parameters
    ----------
    task
        What to achieve, as HTML.

    Attributes
    ----------
    passed : bool
        Whether the settings that are drawn solve the task.
    """

    def __init__(self, task: str, css_class: str = "") -> None:
        super().__init__(f"flh2-challenge {css_class}")
        self.passed = False
        self._task = task
        self._reply = ""
        self._asked = False
        self.verdict = ipw.HTML(_dom_classes=["flh2-grow"])

    def judge(self, passed: bool, reply: str) -> None:
        """Record whether the task is solved, with praise or a hint (HTML)."""
        self.passed, self._reply = bool(passed), reply
        self.verdict.value = ""

    def check(self) -> None:
        """Show the verdict, as the button does: at once, or when the computation has ended."""
        self._asked = True
        self._settle()

    def compute(
        self, work: Callable[[], Any], show: Callable[[Any], object], finish: bool = True, **options: Any
    ) -> None:
        self._asked, self.verdict.value = False, ""
        super().compute(work, show, finish, **options)

    def _around(self, parts: list[ipw.Widget]) -> list[ipw.Widget]:
        task = f'<p class="flh2-ask"><b class="flh2-tag">Challenge</b> {self._task}</p>'
        button = self.button("Check my answer", self.check)
        button.button_style = "primary"
        last = Row([button, self.verdict]).add_class("flh2-check")
        return [ipw.HTML(task, _dom_classes=["flh2-task"]), *parts, last]

    def _settle(self) -> None:
        super()._settle()
        if self._asked and not self._pending:
            self._asked = False
            kind, word = ("flh2-right", "✓ Solved.") if self.passed else ("flh2-wrong", "✗ Not yet.")
            self.verdict.value = f'<p class="flh2-reply {kind}" role="status"><b>{word}</b> {self._reply}</p>'

    def _failed(self, error: Exception) -> None:
        self.judge(False, "These settings give no result. Try others.")
        super()._failed(error)

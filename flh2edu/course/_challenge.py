"""The task that ends a lesson, and checks itself."""

from collections.abc import Callable

import ipywidgets as ipw

from flh2edu.course._frame import Frame
from flh2edu.course._page import Words, ask, reply
from flh2edu.course._text import Text
from flh2edu.widgets import Row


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

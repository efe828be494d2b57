"""The library's advice, for a reader who has a page's controls and no Python."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

import ipywidgets as ipw

from flh2edu.widgets._panel import Panel, sentence
from flh2edu.widgets._state import State

_CONTROLS = {  # the longer phrases first
    "scale it up with weights": "choose it under “channel” to see its error, and raise the order",
    "give feedthrough='free'": "set D to “free”",
    "feedthrough='free'": "D set to “free”",
    "give tame=False": "untick “tame”",
    "tame=False": "“tame” unticked",
    "give stable=False": "untick “stable”",
    "stable=False": "“stable” unticked",
    "passive=True": "“passive” set to “yes”",
    "give passive=False": "set “passive” to “no”",
}


def with_controls(text: str) -> str:
    """A message of the library, with each argument that it advises replaced by what a page offers."""
    for argument, control in _CONTROLS.items():
        text = text.replace(argument, control)
    return text


# TODO-MERGED What the widgets that observe a State have in common.


class View(Panel):
    """A panel whose controls change a State, and which shows what the State then holds."""

    def __init__(self, state: State | None, css_class: str) -> None:
        super().__init__(css_class=css_class)
        if state is not None:  # a lesson's step may get its State later, or have none
            self.state = state
        self._showing = False
        self._followers: list[Callable[[], None]] = []

    def follow(self, show: Callable[[], None], *names: str) -> None:
        """Call `show()` now, and after each change of the settings or of the named traits."""

        def update() -> None:
            with self.showing():
                show()

        self._followers.append(update)
        self.watch(self.state, update, ["revision", *names])
        self.guard(update)()

    @contextlib.contextmanager
    def showing(self) -> Iterator[None]:
        """Set controls without that counting as the user's doing."""
        before, self._showing = self._showing, True
        try:
            yield
        finally:
            self._showing = before

    def fail(self, error: BaseException) -> None:
        """Show an error as a sentence, with the page's own controls and unit."""
        text = with_controls(sentence(error))
        self.message.show(self.state.in_unit(text) if hasattr(self, "state") else text)

    def control(self, widget: ipw.Widget, action: Callable[[], Any], name: str = "value") -> None:
        """Run `action()` when the user changes a control, but not when `follow` does.

        If it raises, the controls show the State's values again, as those are still the ones in use.
        """

        def act() -> None:
            try:
                action()
            except Exception:
                for update in self._followers:
                    update()
                raise

        guarded = self.guard(act)
        widget.observe(lambda _: None if self._showing else guarded(), name)

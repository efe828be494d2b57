"""A text that the browser's tab keeps, so that a reload does not lose it."""

from collections.abc import Callable
from importlib.resources import files

import anywidget
import traitlets


class KeptText(anywidget.AnyWidget):
    """Stores `value` in the tab, and calls `restore` with what an earlier load of the page stored."""

    _esm = files("flh2edu.widgets.controls").joinpath("kept_text.js").read_text(encoding="utf-8")
    value = traitlets.Unicode().tag(sync=True)

    def __init__(self, restore: Callable[[str], object]) -> None:
        super().__init__()
        self.on_msg(lambda _, message, __: restore(str(message["text"])))

"""How a user takes something from a page: a download link, a copy button, and a menu of links."""

import base64
import html
from collections.abc import Callable

import ipywidgets as ipw

from flh2edu.widgets._panel import Panel, set_class


def download_link(name: str, content: bytes, media_type: str = "application/octet-stream") -> str:
    """HTML for a link that holds its file, and so needs no server."""
    address = f"data:{media_type};base64,{base64.b64encode(content).decode()}"
    return f'<a class="flh2-download" download="{html.escape(name)}" href="{address}">{html.escape(name)}</a>'


class CopyButton(Panel):
    """A button that copies `text()`.

    The kernel gives the text after the click, and so after any number that was typed before it.
    page.js waits for the text, and does the copying.
    """

    def __init__(self, name: str, text: Callable[[], str]) -> None:
        super().__init__(css_class="flh2-copy")
        self._text = text
        self._clicks = 0  # makes each answer differ from the last, or it would not be sent
        self._answer = ipw.HTML()
        self.trigger = self.button(name, self._give_text)
        self.fill([self.trigger, self._answer])

    def _give_text(self) -> None:
        self._clicks += 1
        self._answer.value = f'<i data-click="{self._clicks}" data-copy="{html.escape(self._text())}"></i>'


class Menu(Panel):
    """A button that drops down the HTML that `content()` gives. Escape, or a click elsewhere, closes it."""

    def __init__(self, text: str, tooltip: str, content: Callable[[], str]) -> None:
        super().__init__(css_class="flh2-menu")
        self.opened = False
        self._content = content
        self._list = ipw.HTML()
        close = self.button("close", self.close_list).add_class("flh2-close")
        toggle = self.button(text, lambda: self._set(not self.opened), tooltip)
        self.fill([toggle, ipw.VBox([self._list, self.message, close]).add_class("flh2-drop")])

    def close_list(self) -> None:
        """Close the menu, if it is open."""
        self._set(False)

    def refresh(self) -> None:
        """Ask for the content again, if the menu is open."""
        self._set(self.opened)

    def _set(self, opened: bool) -> None:
        self.opened = opened
        set_class(self, "flh2-open", opened)
        self._list.value = self._content() if opened else ""

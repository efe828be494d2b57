"""Settings in a page's address: explorer.ipynb?model=building&order=4&band=10,27&method=gawronski"""

import numbers
import os
from collections.abc import Callable
from importlib.resources import files
from typing import Any
from urllib.parse import parse_qs, quote, urlencode

import anywidget
import numpy as np
import traitlets

from flh2edu import examples
from flh2edu.core import Flh2Error
from flh2edu.io import read_poles, write_poles
from flh2edu.widgets._numbers import read_number
from flh2edu.widgets._panel import CopyButton
from flh2edu.widgets._state import State, checked, example_name
from flh2edu.widgets._view import View

_MOST_INTERVALS = 32  # each takes a row of controls
_SWITCHES = ("phase", "zoom", "hz", "hidden")


def _number(text: str) -> float:
    value = read_number(text)
    return int(value) if value.is_integer() else value


def _pair(text: str) -> tuple[float, float]:
    if text.count(",") != 1:
        raise Flh2Error("Give two numbers with a comma between them, such as 1,2.")
    first, second = map(_number, text.split(","))
    return first, second


def _switch(text: str) -> bool:
    if text.lower() not in ("", "1", "true", "0", "false"):
        raise Flh2Error("Give 1 or 0.")
    return text.lower() in ("", "1", "true")


def _example(text: str) -> str:
    if text not in examples.names():
        raise Flh2Error(f"A link can name only an example: {', '.join(examples.names())}.")
    return text


_OPTIONS: dict[str, Callable[[str], Any]] = {
    **dict.fromkeys(("criterion", "feedthrough", "effort", "start", "structure"), str),
    **dict.fromkeys(("filter_order", "margin", "horizon"), _number),
    **dict.fromkeys(("tame", "match_dc", "stable", "passive"), _switch),
    "keep": read_poles,
}
# In this order, since a model brings its own order and band.
_READERS: dict[str, Callable[[str], Any]] = {
    "model": _example,
    "order": _number,
    "band": _pair,
    "method": str,
    "channel": _pair,
    **dict.fromkeys(_SWITCHES, _switch),
    **_OPTIONS,
}


def read_link(query: str, settings: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """The settings as a query changes them, and a sentence for each value that had to be left out."""
    given, problems = parse_qs(query, keep_blank_values=True), []
    for name, read in _READERS.items():
        if not (texts := given.get(name)):
            continue
        try:
            if len(texts) > _MOST_INTERVALS:
                raise Flh2Error(f"A link can hold at most {_MOST_INTERVALS} intervals.")
            if name in _OPTIONS:
                value = None if texts[-1] == "auto" else read(texts[-1])
                change = {"options": settings["options"] | {name: value}}
            else:
                change = {name: [read(text) for text in texts] if name == "band" else read(texts[-1])}
            settings = checked(settings, change)
        except Flh2Error as error:
            shown = "; ".join(texts)[:40]
            problems.append(f"The link’s {name} “{shown}” was not used. {str(error)[:300]}")
    return settings, problems


def obstacle(settings: dict[str, Any], defaults: dict[str, Any]) -> str:
    """Why no query leads from a page's defaults to these settings; empty if one does."""
    if example_name(settings["model"]) is None and settings["model"] is not defaults["model"]:
        return "A link can name only an example"
    label = settings["method"]
    if _recipes(settings).get(label) != _recipes(defaults).get(label, label):
        return "A link cannot name this method"
    for name in sorted({*settings["options"], *defaults["options"]}):
        value = settings["options"].get(name)
        writable = name == "keep" or (name in _OPTIONS and isinstance(value, str | numbers.Real | None))
        if value is not defaults["options"].get(name) and not writable:
            return f"A link cannot hold the option “{name}”"
    return ""


def _recipes(settings: dict[str, Any]) -> dict[str, Any]:
    methods = settings["methods"]
    return methods if isinstance(methods, dict) else {name: name for name in methods}


def write_link(settings: dict[str, Any], defaults: dict[str, Any]) -> str:
    """The query that leads from a page's defaults to these settings."""
    if why := obstacle(settings, defaults):
        raise Flh2Error(f"{why}.")
    pairs = [("model", example_name(settings["model"])), ("order", settings["order"])]
    pairs += [("band", f"{_text(low)},{_text(high)}") for low, high in settings["band"].intervals]
    pairs += [("method", settings["method"])]
    if settings["channel"]:
        pairs += [("channel", "{},{}".format(*settings["channel"]))]
    pairs += [(name, settings[name]) for name in _SWITCHES if settings[name] != defaults[name]]
    for name in _OPTIONS:
        value, default = settings["options"].get(name), defaults["options"].get(name)
        if value is not default:
            if name == "keep" and value is not None:
                value = write_poles(np.ravel(value))
            pairs += [(name, "auto" if value is None else value)]
    return urlencode([(name, _text(value)) for name, value in pairs if value is not None], safe=",")


def _text(value: Any) -> str:
    return str(int(value) if isinstance(value, bool) else value).removesuffix(".0")


def _address(query: str) -> str:
    """A session on Binder is one person's and soon ends, so there the link starts a new one."""
    launcher, repository = os.environ.get("BINDER_LAUNCH_HOST"), os.environ.get("BINDER_REQUEST")
    page = os.environ.get("SCRIPT_NAME", "").partition("/voila/render/")[2]  # set by Voilà
    if launcher and repository and page:
        return f"{launcher}{repository}?urlpath={quote(f'voila/render/{page}?{query}', safe='')}"
    return f"?{query}"


class CopyLink(View):
    """A button that copies a link to the present settings. It takes no query, and so no token, along."""

    def __init__(self, state: State, defaults: dict[str, Any]) -> None:
        super().__init__(state, "flh2-copy-link")
        self._defaults = defaults
        self._copy = CopyButton("copy link", lambda: _address(write_link(state.settings(), defaults)))
        self.fill([self._copy])
        self.follow(self._show)

    def _show(self) -> None:
        why = obstacle(self.state.settings(), self._defaults)
        self._copy.trigger.disabled = bool(why)
        self._copy.trigger.tooltip = why


# TODO-MERGED A text that the browser's tab keeps, so that a reload does not lose it.


class KeptText(anywidget.AnyWidget):
    """Stores `value` in the tab, and calls `restore` with what an earlier load of the page stored."""

    _esm = files("flh2edu.widgets").joinpath("kept_text.js").read_text(encoding="utf-8")
    value = traitlets.Unicode().tag(sync=True)

    def __init__(self, restore: Callable[[str], object]) -> None:
        super().__init__()
        self.on_msg(lambda _, message, __: restore(str(message["text"])))

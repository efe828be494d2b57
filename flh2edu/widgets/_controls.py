"""The control for the order."""

import functools
import html
import inspect
from typing import Any, NamedTuple

import ipywidgets as ipw
import numpy as np

from flh2edu.core import CRITERIA, FrequencyData, default_criterion
from flh2edu.io import read_poles, write_poles
from flh2edu.methods import METHODS, highest_order, title
from flh2edu.widgets._answers import PATTERNS, Recipe, options_of
from flh2edu.widgets._numbers import NumberBox, read_number
from flh2edu.widgets._panel import Row, set_class, set_visible
from flh2edu.widgets._state import State
from flh2edu.widgets._view import View


class OrderPicker(View):
    """A number box for the order of the reduced models, between a − and a + button.

    Parameters
    ----------
    state
        The State whose order this sets.
    """

    def __init__(self, state: State) -> None:
        super().__init__(state, "flh2-order-picker")
        self._box = NumberBox(description="order")
        self._fewer = self.button("−", lambda: self._step(-1), "One state fewer")
        self._more = self.button("+", lambda: self._step(+1), "One state more")
        self._total = ipw.Label()
        self.control(self._box, self._typed)
        self.fill([Row([self._box, self._fewer, self._more, self._total])])
        self.follow(self._show)

    def _typed(self) -> None:
        order = read_number(self._box.value)
        self.state.order = int(order) if order.is_integer() else order

    def _step(self, step: int) -> None:
        self.state.order = min(max(self.state.order + step, 1), highest_order(self.state.model))

    def _show(self) -> None:
        order, model = self.state.order, self.state.model
        self._box.value = order
        self._total.value = "" if isinstance(model, FrequencyData) else f"of {model.nstates}"
        self._fewer.disabled, self._more.disabled = order == 1, order == highest_order(model)


# TODO-MERGED Controls for the options of the chosen method.


class _Choice(NamedTuple):
    label: str
    meaning: str
    values: dict[str, Any]  # by what the menu calls them
    default: Any = None


_STARTS = {"automatic": None} | {title(name): name for name in ("balanced", "gawronski", "hankel", "modal")}
_ZEROS = {"none": None} | {name.replace("_", " "): name for name in PATTERNS}
_FILTERS = {str(order): order for order in (1, 2, 3, 4, 6, 8, 10, 12, 16)}
_CRITERIA = {criterion.title: name for name, criterion in CRITERIA.items()}
_MENUS = {
    "criterion": _Choice("criterion", "Which error is minimised", _CRITERIA),
    "passive": _Choice(
        "passive",
        "Whether the gain must be at most 1 at every frequency. Automatic: yes, if the data are passive",
        {"automatic": None, "yes": True, "no": False},
    ),
    "feedthrough": _Choice(
        "D", "Whether the feedthrough D may change", {"kept": "keep", "free": "free"}, "keep"
    ),
    "effort": _Choice(
        "effort", "A search from many starts, or descent alone", {"full": "full", "quick": "quick"}, "full"
    ),
    "start": _Choice("start", "Where the descent starts", _STARTS),
    "structure": _Choice("pattern", "The pattern of zeros in the reduced A", _ZEROS),
    "filter_order": _Choice("filter order", "The order of the Butterworth filter", _FILTERS, 10),
}
# option: (label, what it means, default)
_SWITCHES = {
    "tame": ("tame", "Keep the peak gain within twice the model's. Untick for the least band error", True),
    "match_dc": ("match DC", "Make the reduced model exact at frequency 0", False),
    "stable": ("stable", "All poles but the kept ones are stable. Untick for an unstable plant", True),
}
_NUMBERS = {
    "margin": ("margin", "The least decay rate of a reduced pole, in 1/s", "auto"),
    "horizon": (
        "horizon (s)",
        "The time that the Gramians count; by default the slowest time constant",
        "auto",
    ),
}
_KEEP = "Poles that the reduced model must have, each with its conjugate. A rigid body has 0, 0"
_POLE_DIGITS = 10  # enough for what is typed, and too few to show the rounding of a change of unit
# In this order three rows hold them, and those that only a measurement has come last.
_ORDER = (
    "criterion",
    "feedthrough",
    "effort",
    "tame",
    "start",
    "structure",
    "match_dc",
    "margin",
    "keep",
    "filter_order",
    "horizon",
    "stable",
    "passive",
)
_GIVEN = "as given"  # stands for a value that was set from Python and is not on the menu


class Options(View):
    """Shows the controls for the options that the chosen method takes. A default is left out of the State."""

    def __init__(self, state: State) -> None:
        super().__init__(state, "flh2-options")
        self._controls: dict[str, Any] = {}
        for name, (label, meaning, values, _) in _MENUS.items():
            self._controls[name] = ipw.Dropdown(options=list(values), description=label, tooltip=meaning)
        for name, (label, meaning, empty) in _NUMBERS.items():
            self._controls[name] = NumberBox(description=label, tooltip=meaning, placeholder=empty)
        for name, (label, meaning, _) in _SWITCHES.items():
            self._controls[name] = ipw.Checkbox(description=label, tooltip=meaning, indent=False)
        self._controls["keep"] = ipw.Text(tooltip=_KEEP, placeholder="0, 0, -1+20j", continuous_update=False)
        self._controls["keep"].add_class("flh2-long")
        for name, control in self._controls.items():
            self.control(control, functools.partial(self._set, name))
        self._shown: Any = None
        self.fill([Row(self._controls[name] for name in _ORDER)])
        self.follow(self._show)

    def _applies(self, name: str) -> bool:
        """Whether an option means anything for the model. One that is set can always be unset."""
        model = self.state.model
        if name == "stable":
            return isinstance(model, FrequencyData)
        if name == "passive":
            return name in self.state.options or (isinstance(model, FrequencyData) and model.scattering)
        return True

    def _default(self, name: str) -> Any:
        if name == "criterion":
            return default_criterion(self.state.model, self.state.options.get("weights"))
        measured = isinstance(self.state.model, FrequencyData)  # data have no D of their own to keep
        return "free" if measured and name == "feedthrough" else _MENUS[name].default

    def _set(self, name: str) -> None:
        control, self._shown = self._controls[name], None
        if name in _MENUS:
            value, default = _MENUS[name].values[control.value], self._default(name)
        elif name in _SWITCHES:
            value, default = control.value, _SWITCHES[name][2]
        elif name == "keep":
            value, default = read_poles(control.value, self.state.pole_unit[1]), []
        else:
            value, default = control.number(), None
        self.state.options = self.state.options | {name: None if value == default else value}

    def _show(self) -> None:
        method, options = self.state.method, self.state.options
        taken = options_of(self.state.recipe(method)) if method is not None else frozenset()
        view = taken, self.state.model, self.state.hz
        if self._shown and self._shown[0] == view and self._shown[1] is options:
            return
        self._shown = view, options
        for name, control in self._controls.items():
            set_visible(control, name in taken and self._applies(name))
            if name in _MENUS:
                _show_choice(control, _MENUS[name].values, options.get(name, self._default(name)))
            elif name in _SWITCHES:
                control.value = bool(options.get(name, _SWITCHES[name][2]))
            elif name == "keep":
                unit_name, unit = self.state.pole_unit
                control.description = f"keep poles ({unit_name})"
                control.value = write_poles(np.ravel(options.get(name, [])), unit, _POLE_DIGITS)
            else:
                control.show(options.get(name))
        self._controls["criterion"].tooltip = CRITERIA[self.state.criterion].summary


def _show_choice(menu: ipw.Dropdown, values: dict[str, Any], value: Any) -> None:
    plain = value is None or isinstance(value, str | int)
    text = next((text for text, choice in values.items() if plain and choice == value), _GIVEN)
    listed = (*values, _GIVEN) if text == _GIVEN else tuple(values)
    if tuple(menu.options) != listed:
        menu.options = listed
    menu.value = text


# TODO-MERGED The tabs that choose a method, say what it does, and offer its options.


def _summary(recipe: Recipe) -> str:
    if isinstance(recipe, str):
        return METHODS[recipe].summary
    described = inspect.isroutine(recipe) and inspect.getdoc(recipe)
    return described.split("\n\n")[0] if described else "A method of your own."


class MethodTabs(View):
    """A tab for each method shown. The open one is the chosen method.

    Parameters
    ----------
    state
        The State whose method and options this sets.
    options
        Whether the chosen method's options are offered.
    """

    def __init__(self, state: State, options: bool = True) -> None:
        super().__init__(state, "flh2-method-tabs")
        self._tabs = ipw.Tab()
        self._pages: list[ipw.HTML] = []
        self._shown: Any = None
        self.control(self._tabs, self._choose, "selected_index")
        self.fill([self._tabs, *([Options(state)] if options else [])])
        self.follow(self._show)

    def _choose(self) -> None:
        if self._tabs.selected_index is not None:
            self.state.method = list(self.state.methods)[self._tabs.selected_index]

    def _show(self) -> None:
        labels = list(self.state.methods)
        # A measurement mostly has one method. With nothing to choose, its table moves up into view.
        no_choice = self.state.frame.measured and len(labels) == 1
        set_visible(self._tabs, not no_choice)
        set_class(self, "flh2-no-choice", no_choice)
        with self._tabs.hold_sync():
            if self._shown != self.state.methods:
                self._shown = self.state.methods
                self._pages += [ipw.HTML() for _ in labels[len(self._pages) :]]
                for page, (label, pen) in zip(self._pages, self.state.pens().items(), strict=False):
                    page.value = pen.swatch() + html.escape(_summary(self.state.recipe(label)))
                self._tabs.children = self._pages[: len(labels)]
                self._tabs.titles = [title(label) for label in labels]
            self._tabs.selected_index = labels.index(self.state.method) if labels else None

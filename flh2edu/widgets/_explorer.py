"""The Explorer: the controls, plots and table on one screen."""

import functools
import os
from collections.abc import Iterable, Mapping
from typing import Any

import ipywidgets as ipw

from flh2edu import examples
from flh2edu.core import Flh2Error
from flh2edu.widgets._answers import Recipe
from flh2edu.widgets._band_slider import BandSlider
from flh2edu.widgets._controls import MethodTabs, OrderPicker
from flh2edu.widgets._frequency_plots import BodePlot, ErrorPlot, PhasePlot
from flh2edu.widgets._link import CopyLink, read_link
from flh2edu.widgets._panel import Row, set_visible
from flh2edu.widgets._state import State, as_shown, checked, example_model, example_name, first_settings
from flh2edu.widgets._tables import ResultsTable, SaveTable
from flh2edu.widgets._view import View

_OTHER = "Your model"
# The plots' heights in pixels, without and with a plot of the phase between them.
_BODE_HEIGHTS = (275, 215)
_ERROR_HEIGHTS = (210, 165)
_PHASE_HEIGHT = 155
_PRESETS_ROOM = 18  # pixels that each plot gives up to a row of presets


class Explorer(View):
    """Drag a band across a Bode plot, and watch each method's model, error and stability follow.

    Parameters
    ----------
    model, order, band, methods, method, options
        The first settings, as for `State`. The reset button returns to them, but reveals no hidden results.
    models
        The menu: names of examples, or a mapping from labels to models or such names. By default
        all examples; empty for no menu.
    presets
        A button for each prepared scene: label → settings, as for `State.update`. Those that a scene
        leaves out are the first ones, but its results stay hidden if they are.
    hidden
        Whether the results are hidden at first, until the class has predicted them.
    link
        Whether, under Voilà, the page's address overrides the first settings, and **copy link** is offered.

    Attributes
    ----------
    state : State

    Examples
    --------
    >>> explorer = Explorer("two-modes", presets={"Between the modes": {"band": (1.5, 2.5)}})
    >>> explorer.state.wait()
    True
    >>> round(explorer.state.results["optimized"].relative_error, 4)
    0.0485
    """

    def __init__(
        self,
        model: Any = "two-modes",
        order: int | None = None,
        band: Any = None,
        *,
        methods: Iterable[Recipe] | Mapping[str, Recipe] | None = None,
        method: str | None = None,
        options: Mapping[str, Any] | None = None,
        models: Iterable[str] | Mapping[str, Any] | None = None,
        presets: Mapping[str, Mapping[str, Any]] | None = None,
        hidden: bool = False,
        link: bool = True,
    ) -> None:
        self._defaults = first_settings(
            model, order, band, methods=methods, method=method, options=options, hidden=hidden
        )
        query = os.environ.get("QUERY_STRING") if link else None  # Voilà gives each page's kernel its own
        first, problems = read_link(query or "", self._defaults)
        state = State(**first)
        super().__init__(state, "flh2-explorer")
        self.remember()
        self._models = _menu(models)
        self._menu = ipw.Dropdown(description="model")
        set_visible(self._menu, bool(self._models))
        self.control(self._menu, self._pick_model)
        self._hide = ipw.Checkbox(description="hide results", indent=False)
        self.control(self._hide, lambda: state.update(hidden=self._hide.value))

        self._room = _PRESETS_ROOM if presets else 0
        self._bode, self._error = BodePlot(state), ErrorPlot(state)
        self._plots = ipw.VBox([self._bode, self._error])
        actions = [
            self._hide.add_class("flh2-grow"),
            SaveTable(state),
            *([CopyLink(state, self._defaults)] if query is not None else []),
            self.button("reset", self._reset, "Return to the first settings"),
        ]
        controls = Row([self._menu, OrderPicker(state), BandSlider(state)])
        scenes = [self._scene(label, settings) for label, settings in (presets or {}).items()]
        self._side = ipw.VBox([Row(actions).add_class("flh2-tools"), MethodTabs(state), ResultsTable(state)])
        board = ipw.Box([self._plots, self._side])
        self.fill(
            [
                *([Row(scenes)] if scenes else []),
                controls.add_class("flh2-bar"),
                self.message,
                board.add_class("flh2-board"),
            ]
        )
        self.follow(self._show)
        self.follow(self._arrange_plots)
        self.message.show(" ".join(problems))

    def remember(self) -> None:
        """Make the present settings those that the reset button returns to."""
        self._first = self.state.settings()
        del self._first["hz"]

    def add_under_table(self, widget: ipw.Widget) -> None:
        """Put a widget at the foot of the column that has the table."""
        self._side.children = [*self._side.children, widget]

    def _reset(self) -> None:
        self.state.update(**self._first | {"hidden": self._first["hidden"] or self.state.hidden})

    def _scene(self, label: str, settings: Mapping[str, Any]) -> ipw.Button:
        scene = checked(self._defaults, dict(settings))  # a mistake shows now, not in the lecture
        for name in {"hidden", "hz"} - settings.keys():
            del scene[name]
        return self.button(label, functools.partial(self.state.update, **scene))

    def _pick_model(self) -> None:
        """A model starts afresh: what was chosen for the last one, such as a margin, may not suit it."""
        model = self._models[self._menu.value]
        if (example_model(model) if isinstance(model, str) else model) is self._first["model"]:
            self.state.update(**{name: self._first[name] for name in ("model", "order", "band", "options")})
            return
        settings = (
            {"model": model} if isinstance(model, str) else {"model": model, "order": None, "band": None}
        )
        try:
            self.state.update(**settings, options=self._defaults["options"])
        except Flh2Error:  # the page's own options, such as weights, fit only its first model
            self.state.update(**settings, options=None)

    def _arrange_plots(self) -> None:
        """A measurement has its phase under its magnitude. That plot is made when data first come."""
        with_phase = PhasePlot.needed(self.state)
        if with_phase and len(self._plots.children) == 2:
            phase = PhasePlot(self.state, _PHASE_HEIGHT - self._room)
            self._plots.children = [self._bode, phase, self._error]
        self._bode.offer_phase(self.state.phase or not self.state.frame.measured)
        for view, heights in ((self._bode, _BODE_HEIGHTS), (self._error, _ERROR_HEIGHTS)):
            view.plot.figure.layout.height = f"{heights[with_phase] - self._room}px"

    def _show(self) -> None:
        self._hide.value = self.state.hidden
        shown = self.state.model, example_name(self.state.model)
        label = next((label for label, model in self._models.items() if model in shown), None)
        if label is None:
            label = _OTHER
            self._models = {label: self.state.model} | {k: v for k, v in self._models.items() if k != label}
        if list(self._menu.options) != list(self._models):
            self._menu.options = list(self._models)
        self._menu.value = label
        model = self._models[label]
        self._menu.tooltip = f"{examples.info(model).description}" if isinstance(model, str) else ""


def _menu(models: Iterable[str] | Mapping[str, Any] | None) -> dict[str, Any]:
    if isinstance(models, Mapping):
        return {
            label: model if isinstance(model, str) else as_shown(model) for label, model in models.items()
        }
    return {examples.info(name).title: name for name in (examples.names() if models is None else models)}

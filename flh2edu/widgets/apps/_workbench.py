"""The workbench: the Explorer for a model of one's own, with every method and more views."""

import functools
from typing import Any

import ipywidgets as ipw

from flh2edu.core import Flh2Error, StateSpace
from flh2edu.figures import frequency_unit
from flh2edu.methods import METHODS
from flh2edu.widgets._panel import Grid, Panel, Row, set_visible
from flh2edu.widgets.apps._explorer import Explorer
from flh2edu.widgets.controls._modes_table import ModesTable
from flh2edu.widgets.controls._sources import ModelSource
from flh2edu.widgets.controls._takeaway import Takeaway
from flh2edu.widgets.plots._order_plots import HankelPlot, OrderPlot
from flh2edu.widgets.plots._pole_plot import PolePlot
from flh2edu.widgets.plots._step_plot import StepPlot
from flh2edu.widgets.state._state import State
from flh2edu.widgets.state._view import View


class _Choices(View):
    """Which methods are shown, and in which unit the frequencies are."""

    def __init__(self, state: State) -> None:
        super().__init__(state, "flh2-choices")
        self._boxes = {
            name: ipw.Checkbox(description=row.title, indent=False) for name, row in METHODS.items()
        }
        for name, box in self._boxes.items():
            self.control(box, functools.partial(self._toggle, name))
        self._unit = ipw.Dropdown(description="frequencies in", options=[("rad/s", False), ("Hz", True)])
        self.control(self._unit, lambda: state.update(hz=self._unit.value))
        self._why = ipw.HTML("<small>The other methods need full matrices A, B, C.</small>")
        self.fill([Row([*self._boxes.values(), self._unit, self._why])])
        self.follow(self._show)

    def _toggle(self, name: str) -> None:
        recipes = {label: self.state.recipe(label) for label in self.state.methods if label != name}
        if self._boxes[name].value:
            order = {label: place for place, label in enumerate(METHODS)}
            labels = sorted([*recipes, name], key=lambda label: order.get(label, len(order)))
            self.state.update(methods={label: recipes.get(label, label) for label in labels}, method=name)
        elif recipes:
            self.state.methods = recipes
        else:
            self._boxes[name].value = True
            raise Flh2Error("At least one method must stay. Tick another first.")

    def _show(self) -> None:
        hertz, _ = frequency_unit(True, self.state.model)
        if self._unit.options[1] != (hertz, True):
            self._unit.options = [("rad/s", False), (hertz, True)]
        self._unit.value = self.state.hz
        dense = isinstance(self.state.model, StateSpace)
        set_visible(self._why, not dense)
        for name, box in self._boxes.items():
            box.value = name in self.state.methods
            set_visible(box, dense or box.value or METHODS[name].optimiser)


class _Checks(View):
    """The plots that check a result. Data have no Hankel values, and their order plot goes in `aside`."""

    def __init__(self, state: State) -> None:
        super().__init__(state, "flh2-checks")
        self._views = [view(state, 230) for view in (PolePlot, StepPlot, HankelPlot, OrderPlot)]
        self._modes = ModesTable(state)
        self._grid = Grid(self._views, 460)
        self.aside = ipw.VBox()
        self.fill([self._grid])
        self.follow(self._show)

    def _show(self) -> None:
        poles, step, _, orders = self._views
        measured = self.state.frame.measured
        self._grid.children = [poles, step, self._modes] if measured else self._views
        self.aside.children = [orders] if measured else []


class Workbench(Panel):
    """Reduce your own model with no code: upload or type it, compare the methods, download the result.

    Parameters
    ----------
    model, order, band
        What it opens on, as for `State`.

    Attributes
    ----------
    state : State
    """

    def __init__(self, model: Any = "building", order: int | None = None, band: Any = None) -> None:
        super().__init__(css_class="flh2-workbench")
        explorer = Explorer(model, order, band, models=[], link=False)
        self.state = state = explorer.state
        source = ModelSource(state, model if isinstance(model, str) else None)
        self.watch(state, explorer.remember, "model")  # so that reset does not throw an upload away
        checks = _Checks(state)
        explorer.add_under_table(checks.aside)
        sections: dict[str, list[ipw.Widget]] = {
            "1. Choose a model": [source],
            "2. Reduce it": [_Choices(state), explorer],
            "3. Check the result": [checks],
            "4. Take it with you": [Takeaway(state, lambda: source.source.code)],
        }
        self.fill(part for text, parts in sections.items() for part in [ipw.HTML(f"<h2>{text}</h2>"), *parts])

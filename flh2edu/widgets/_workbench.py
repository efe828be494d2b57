"""What a student takes from the workbench: the reduced model as a file, and the Python that makes it."""

import functools
import html
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import ipywidgets as ipw

from flh2edu import io
from flh2edu.core import Band, Flh2Error, FrequencyData, StateSpace
from flh2edu.figures import frequency_unit
from flh2edu.methods import METHODS, Reduction, made_unstable, title, warnings_of
from flh2edu.widgets._answers import Request
from flh2edu.widgets._explorer import Explorer
from flh2edu.widgets._other_plots import HankelPlot, OrderPlot, PolePlot, StepPlot
from flh2edu.widgets._panel import CopyButton, Grid, Panel, Row, download_link, set_visible
from flh2edu.widgets._sources import ModelSource
from flh2edu.widgets._state import State
from flh2edu.widgets._tables import ModesTable, excuse_for_instability
from flh2edu.widgets._view import View


def script(model_code: str, request: Request, figure: str) -> str:
    """Python that gives exactly the result of a request, and prints the named figure of it."""
    pairs = [f"({low!r}, {high!r})".replace("inf", 'float("inf")') for low, high in request.band.intervals]
    whole = request.model.band if isinstance(request.model, FrequencyData) else Band()
    band = "None" if request.band == whole else pairs[0] if len(pairs) == 1 else f"[{', '.join(pairs)}]"
    method = repr(request.recipe) if isinstance(request.recipe, str) else "your_method"
    options = "".join(f", {argument}" for argument in request.arguments())
    return (
        f"import flh2edu as fl\n\nG = {model_code}\nband = {band}  # rad/s\n"
        f"result = fl.reduce(G, order={request.order}, band=band, method={method}{options})\n"
        f"print(result.{figure}, result.stable)\n"
    )


def _links(model: StateSpace) -> str:
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"reduced.{ending}") for ending in ("mat", "npz", "json")]
        for path in paths:
            io.save(model, path)
        return "".join(download_link(path.name, path.read_bytes()) for path in paths)


class Takeaway(View):
    """Download links and Python for the chosen method. `model_code()` gives the Python for the model."""

    def __init__(self, state: State, model_code: Callable[[], str]) -> None:
        super().__init__(state, "flh2-takeaway")
        self._model_code = model_code
        self._files, self._code = ipw.HTML(), ipw.HTML()
        self._linked: Reduction | None = None
        self._copy = CopyButton("copy the Python", self._script)
        self.fill([self._files, self._code, self._copy])
        self.follow(self._show, "results")

    def _show(self) -> None:
        state = self.state
        result = None if state.hidden else state.results.get(state.method)
        if result is None or result.model is None:
            self._linked = None
            why = ", as the results are hidden" if state.hidden else "" if result else " yet"
            self._files.value = f"<p>There is no model to download{why}.</p>"
        elif result is not self._linked:
            self._linked = result
            about = f"{html.escape(title(state.method))}, order {result.order}"
            if made_unstable(result):
                about += ', <span class="flh2-alarm">not stable</span>'
            elif not result.stable:
                _, excuse = excuse_for_instability(state.answers[state.method])
                about += f", {excuse}"
            if warnings_of(result):
                about += ', <span class="flh2-alarm">see the warning under the table</span>'
            self._files.value = f"<p>Download the reduced model ({about}): {_links(result.model)}</p>"
        code = self._script()
        self._code.value = f"<pre>{html.escape(code)}</pre>" if code else ""
        set_visible(self._copy, bool(code))

    def _script(self) -> str:
        state = self.state
        if state.method is None:
            return ""
        return script(self._model_code(), state.requests[state.method], state.figure_name)


# TODO-MERGED The workbench: the Explorer for a model of one's own, with every method and more views.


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

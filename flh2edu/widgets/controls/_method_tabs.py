"""The tabs that choose a method, say what it does, and offer its options."""

import html
import inspect
from typing import Any

import ipywidgets as ipw

from flh2edu.figures import title
from flh2edu.methods import METHODS
from flh2edu.widgets._panel import set_class, set_visible
from flh2edu.widgets.controls._options import Options
from flh2edu.widgets.state._answers import Recipe
from flh2edu.widgets.state._state import State
from flh2edu.widgets.state._view import View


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

"""The save control and the pointer's read-out. One widget serves all plots: each shows a view of it."""

import re
import weakref
from importlib.resources import files
from typing import Any

import anywidget

from flh2edu.figures import file_content
from flh2edu.widgets._panel import sentence
from flh2edu.widgets.state._runner import DRAWING


class PlotTools(anywidget.AnyWidget):
    """Answers a browser's request for a plot, which it names by the model id of its figure, with the file."""

    _esm = files(__package__).joinpath("tools.js").read_text(encoding="utf-8")
    _css = files(__package__).joinpath("tools.css").read_text(encoding="utf-8")
    _shared: "PlotTools | None" = None

    def __init__(self) -> None:
        super().__init__(_dom_classes=["flh2-plot-tools"])
        self._plots: weakref.WeakValueDictionary[str, Any] = weakref.WeakValueDictionary()
        self.on_msg(self._receive)

    @classmethod
    def serving(cls, figure_id: str, plot: Any) -> "PlotTools":
        """The kernel's one instance, which from here on knows this plot."""
        if cls._shared is None or cls._shared.comm is None:  # as after Widget.close_all()
            cls._shared = cls()
        cls._shared._plots[figure_id] = plot
        return cls._shared

    def _receive(self, _: object, request: dict[str, Any], buffers: object) -> None:
        reply = {"ticket": request.get("ticket")}
        try:
            with DRAWING:
                plot, ending = self._plots[request["figure"]], request["ending"]
                if not plot._wait(0):
                    return self.send(reply | {"wait": True})
                figure = plot.to_figure()
            name = "-".join(re.findall(r"\w+", plot.heading.value.lower()))[:60] or "plot"
            self.send(reply | {"name": f"{name}.{ending}"}, [file_content(figure, ending)])
        except Exception as error:
            self.send(reply | {"problem": sentence(error)})

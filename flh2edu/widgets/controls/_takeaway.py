"""What a student takes from the workbench: the reduced model as a file, and the Python that makes it."""

import html
import tempfile
from collections.abc import Callable
from pathlib import Path

import ipywidgets as ipw

from flh2edu import io
from flh2edu.core import Band, FrequencyData, Reduction, StateSpace, warnings_of
from flh2edu.figures import made_unstable, title
from flh2edu.widgets._menu import CopyButton, download_link
from flh2edu.widgets._panel import set_visible
from flh2edu.widgets.controls._results_table import excuse_for_instability
from flh2edu.widgets.state._answers import Request
from flh2edu.widgets.state._state import State
from flh2edu.widgets.state._view import View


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

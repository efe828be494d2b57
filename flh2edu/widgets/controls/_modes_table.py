"""The table of a fit's modes."""

import ipywidgets as ipw
import numpy as np

from flh2edu.core import StateSpace
from flh2edu.widgets.state._state import State
from flh2edu.widgets.state._view import View


def _modes(model: StateSpace) -> list[tuple[float, float]]:
    """The natural frequency |p| in rad/s and the damping ratio −Re p / |p| of each pair of poles."""
    poles = model.poles()
    poles = poles[poles.imag > 0]
    if model.dt is not None:
        poles = np.log(poles) / model.dt  # z = exp(p dt)
    return sorted((abs(pole), 0.0 - pole.real / abs(pole)) for pole in poles)


class ModesTable(View):
    """The natural frequency and the damping ratio of each mode of the chosen result."""

    def __init__(self, state: State) -> None:
        super().__init__(state, "flh2-modes-table")
        self._table = ipw.HTML()
        self.fill([self._table])
        self.follow(self._show, "results")

    def _show(self) -> None:
        state = self.state
        result = None if state.hidden else state.results.get(state.method)
        modes = _modes(result.model) if result and result.model else []
        name, unit = state.unit
        head = f'<tr><th scope="col">frequency ({name})</th><th scope="col">damping ratio</th></tr>'
        rows = "".join(f"<tr><td>{omega / unit:.5g}</td><td>{ratio:.3g}</td></tr>" for omega, ratio in modes)
        caption = '<caption class="flh2-heading">Modes of the fit</caption>'
        self._table.value = f"<table>{caption}{head}{rows}</table>" if modes else ""

"""What the steps of lesson 1 share."""

import math
from functools import partial
from typing import Any

import bqplot as bq
import numpy as np
import scipy.linalg

from flh2edu import examples
from flh2edu.core import StateSpace, frequency_grid, hinf_norm
from flh2edu.course import Text, own, same
from flh2edu.methods import Reduction
from flh2edu.widgets import Plot, State, StepPlot

text = partial(Text, "1-which-states-matter")

ROD = examples.rod(position=0.68)
SPAN = (1e-3, 100.0)  # of the frequency axis, in rad/s


def is_lesson(rod: Any) -> bool:
    """Whether this is the lesson's rod."""
    return same(rod, ROD, states=True)


def orders(model: StateSpace) -> range:
    """The orders that a slider offers."""
    return range(1, min(model.nstates, 9))


def slowest_modes(G: StateSpace, order: int, band: Any = None) -> StateSpace:
    """Modal truncation that keeps the slowest modes, where the library's keeps the largest."""
    if order == G.nstates:
        return G
    limit = (1 - 1e-9) * np.sort(abs(G.poles()))[order]
    T, Z, r = scipy.linalg.schur(G.A, sort=lambda real, imag: math.hypot(real, imag) < limit)
    # T₁₁ X − X T₂₂ + T₁₂ = 0 decouples the slow states from the others.
    X = scipy.linalg.solve_sylvester(T[:r, :r], -T[r:, r:], -T[:r, r:]) if r else T[:0]
    return StateSpace(T[:r, :r], (Z[:, :r].T - X @ Z[:, r:].T) @ G.B, G.C @ Z[:, :r], G.D)


METHODS = {"Modal": own(slowest_modes, like="modal"), "Balanced": "balanced", "DC matching": "matched-dc"}


def peak_error(result: Reduction) -> float:
    """The largest gain of G − Ĝ."""
    return hinf_norm(result.original - result.model)


def heating_plot(state: State, unit: str) -> StepPlot:
    """The toolkit's step response, as the thermometer's reading if its unit is known."""
    view = StepPlot(state)
    view.plot.y_axis.label = f"reading ({unit.strip()})" if unit else "output"
    return view


class ErrorGains(Plot):
    """The gain of G − Ĝ as a plain number, which can be compared with Hankel singular values."""

    def __init__(self, state: State) -> None:
        self._ends = state.frame.low, state.frame.high
        top = 10.0 ** math.ceil(math.log10(hinf_norm(state.model)) - 1e-6)
        labels, y = ("frequency (rad/s)", "gain of the error"), (1e-7 * top, top)
        super().__init__(*labels, self._ends, y, x_log=True, y_log=True, heading="Error", height=250)

    def show(self, mark: bq.Lines, result: Reduction) -> None:
        """Draw a result's error with a mark of this plot."""
        omega = frequency_grid([result.original, result.model], *self._ends, points=160)
        self.draw(mark, omega, abs(result.error_response(omega)[:, 0, 0]))

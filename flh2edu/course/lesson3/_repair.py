"""Step 4: the stable repair, a little at a time."""

from functools import partial
from typing import Any

import bqplot as bq
import numpy as np

from flh2edu.core import Flh2Error, StateSpace, gramians
from flh2edu.course import Step, error_figure, own, slider, tolerant, usable
from flh2edu.course.lesson3._ship import BETWEEN, SPAN, figures, gain_plot, is_lesson, text
from flh2edu.methods import Reduction
from flh2edu.widgets import Plot, PolePlot, number, pen

_PERCENTAGES = (0, 0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100)


def repaired(model: StateSpace, order: int, band: Any, amount: float) -> StateSpace:
    """Gawronski's model for amount 0, the modified one for amount 1, and a blend between them."""
    P, Q = gramians(model, band)
    Lp, Lq = _repaired_root(model.A, P, amount), _repaired_root(model.A.T, Q, amount)
    U, sigma, Vt = np.linalg.svd(Lq.T @ Lp)
    if sigma[order - 1] <= 1e-12 * sigma[0]:
        raise Flh2Error(text("Repair").plain("Order too high"))
    W, V = (L @ turn[:, :order] / np.sqrt(sigma[:order]) for L, turn in ((Lq, U), (Lp, Vt.T)))
    return StateSpace(W.T @ model.A @ V, W.T @ model.B, model.C @ V, model.D)


def _repaired_root(A: np.ndarray, P: np.ndarray, amount: float) -> np.ndarray:
    # A P + P Aᵀ + M = 0, where M stands in for B Bᵀ, but has a negative eigenvalue
    values, vectors = np.linalg.eigh(-(A @ P + P @ A.T))
    # The repair adds F Fᵀ to M, and so the ordinary Gramian of an input F to P.
    F = vectors * np.sqrt(amount * (abs(values) - values))
    values, vectors = np.linalg.eigh(P + gramians(StateSpace(A, F, F.T))[0])
    return vectors * np.sqrt(abs(values))


class Repair(Step):
    """Go by degrees from Gawronski's method to the modified one."""

    @tolerant
    def __init__(self, ship: StateSpace, band: Any = BETWEEN, order: int = 2) -> None:
        unchanged = is_lesson(ship, band, order, BETWEEN)
        super().__init__(text("Repair"), "flh2-repair", unchanged=unchanged)
        state = self.hold(usable(ship), order, band, [], span=SPAN if unchanged else None)
        self.amount = slider("repair", _PERCENTAGES, 100, "%")
        A, P = state.model.A, gramians(state.model, band)[0]
        self._values = np.linalg.eigvalsh(-(A @ P + P @ A.T))
        reach = 1.2 * abs(self._values).max()
        self._plot = plot = Plot(
            "number", "eigenvalue", y=(-reach, reach), heading="Eigenvalues of M", height=250
        )
        plot.set_x(0.4, len(A) + 0.6, ticks=range(1, len(A) + 1, 1 + len(A) // 9))
        pens = {"M": pen("gawronski"), "Repaired": pen("modified-gawronski")._replace(dash="solid")}
        plot.legend.show(pens)
        self._bars = plot.add(
            bq.Bars(scales=plot.scales, type="grouped", colors=[c for c, _ in pens.values()])
        )
        self.lay_out([self.amount], [gain_plot(state, draggable=False), plot, lambda: PolePlot(state)], 300)

    def update(self) -> None:
        amount, values = self.amount.value / 100, self._values
        after = values + amount * (abs(values) - values)
        self._plot.draw(self._bars, np.arange(len(values)) + 1, [values, after])
        if self.revealed:
            method = own(partial(repaired, amount=amount), like="modified-gawronski")
            self.state.update(methods={"Best stable": "optimized", "Repaired": method}, method="Repaired")
            self.show_equation(before=number(values[0]), after=number(after[0]))

    def show_results(self, results: dict[str, Reduction]) -> None:
        self.report(
            figures(results["Repaired"]) | {"best stable model": error_figure(results["Best stable"])}
        )

"""A new kind of original is one class, and a new criterion is one class and one row."""

import numpy as np
import pytest
from scipy.integrate import quad

import flh2edu as fl
from flh2edu.core import CRITERIA, Criterion, FigureColumn, Original

BAND = (0.5, 4)


class DelayedLag(Original):
    D = np.full((1, 1), 0.5)

    def frequency_response(self, omega):
        s = 1j * np.asarray(omega).reshape(-1, 1, 1)
        return np.exp(-s) / (s + 1) + self.D


class Velocity(Criterion):
    name = "velocity"
    title = "Velocity"
    summary = "The H2 error of the output's derivative."
    column = FigureColumn("velocity_error", "velocity error", "velocity", "Velocity", "velocity error")

    def density(self, omega):
        return omega[:, None, None] ** 2


def integrated_error(G, Gr, power):
    def norm(respond):
        return np.sqrt(quad(lambda w: w**power * abs(respond([w]).item()) ** 2, *BAND, limit=200)[0])

    return norm(lambda w: G.frequency_response(w) - Gr.frequency_response(w)) / norm(G.frequency_response)


def test_a_fifth_kind_is_reduced_measured_and_drawn():
    G = DelayedLag()
    result = fl.reduce(G, 3, BAND)
    assert result.relative_error == pytest.approx(integrated_error(G, result.model, power=0), rel=1e-6)
    assert result.relative_error < 0.05
    assert result.model.D == G.D
    drawn = result.plot().axes[0].lines[0]
    assert drawn.get_ydata() == pytest.approx(
        20 * np.log10(abs(G.frequency_response(drawn.get_xdata()).ravel()))
    )


def test_a_new_criterion_is_minimised_and_leads_the_tables(monkeypatch):
    for module in ("_options", "_run", "_results", "_columns"):
        monkeypatch.setattr(f"flh2edu.methods.{module}.CRITERIA", {**CRITERIA, "velocity": Velocity})
    G = fl.StateSpace.from_tf([1], [1, 0.2, 1]) + fl.StateSpace.from_tf([4], [1, 0.6, 9])
    table = fl.compare(G, 2, BAND, methods=["gawronski", "optimized"], criterion="velocity")
    for row in table.rows():
        model = table[row["method"]].model
        assert row["velocity_error"] == pytest.approx(integrated_error(G, model, power=2), rel=1e-6)
    assert table["optimized"].figure < 0.99 * integrated_error(G, fl.reduce(G, 2, BAND).model, power=2)
    assert repr(table).split()[2] == "velocity"
    assert "Order & Velocity" in table.to_latex()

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


class LowPass(Velocity):
    name = "low-pass"
    column = FigureColumn("low_pass_error", "low-pass error", "low-pass", "Low-pass")

    def density(self, omega):
        return 1 / (1 + omega[:, None, None] ** 2)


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


@pytest.fixture
def new_rows(monkeypatch):
    for module in ("_options", "_run", "_results", "_columns"):
        table = {**CRITERIA, "velocity": Velocity, "low-pass": LowPass}
        monkeypatch.setattr(f"flh2edu.methods.{module}.CRITERIA", table)


@pytest.mark.parametrize("speed", [1e-3, 1, 1e3, 1e6])
@pytest.mark.parametrize("edge", [5, np.inf])
def test_a_density_is_resolved_however_far_from_the_poles_it_bends(new_rows, speed, edge):
    def lag(pole):
        return fl.StateSpace.from_tf([pole * speed], [1, pole * speed])

    G, band = lag(1) * lag(3), (0, edge * speed)
    result = fl.reduce(G, 1, band, criterion="low-pass")
    low_pass = fl.StateSpace.from_tf([1], [1, 1])  # its squared gain is the density
    expected = fl.h2_norm(low_pass * (G - result.model), band) / fl.h2_norm(low_pass * G, band)
    assert result.figure == pytest.approx(expected, rel=1e-5)
    assert result.figure < 1.01 * fl.reduce(G, 1, band, weights=(low_pass, None)).figure


def test_a_new_criterion_is_minimised_and_leads_the_tables(new_rows):
    G = fl.StateSpace.from_tf([1], [1, 0.2, 1]) + fl.StateSpace.from_tf([4], [1, 0.6, 9])
    table = fl.compare(G, 2, BAND, methods=["gawronski", "optimized"], criterion="velocity")
    for row in table.rows():
        model = table[row["method"]].model
        assert row["velocity_error"] == pytest.approx(integrated_error(G, model, power=2), rel=1e-6)
    assert table["optimized"].figure < 0.99 * integrated_error(G, fl.reduce(G, 2, BAND).model, power=2)
    direct = fl.reduce(G, 2, BAND, "gawronski")
    assert direct.value_of("velocity_error") == table["gawronski"].figure
    assert repr(table).split()[2] == "velocity"
    assert "Order & Velocity" in table.to_latex()

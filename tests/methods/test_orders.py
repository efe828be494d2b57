"""`compare_orders`, and the figure that a table leads with."""

import itertools

import numpy as np
import pytest

import flh2edu as fl

NOISE = 0.02


@pytest.fixture(scope="module")
def measured():
    """A system of order 3, with noise of 2% of its gain."""
    omega = np.geomspace(0.05, 50, 400)
    s = 1j * omega
    noise = np.random.default_rng(0).standard_normal((len(omega), 2)) @ [1, 1j] / np.sqrt(2)
    return fl.FrequencyData(omega, (s + 5) / ((s + 0.5) * (s**2 + 0.6 * s + 9)) * (1 + NOISE * noise))


@pytest.fixture(scope="module")
def table(measured):
    return fl.compare_orders(measured, [4, 1, 3, 2, 3, 401])


def test_the_error_falls_to_the_noise_at_the_true_order(table):
    assert list(table) == [1, 2, 3, 4, 401]
    assert table[2].figure > 3 * NOISE
    assert [table[3].figure, table[4].figure] == pytest.approx([NOISE, NOISE], rel=0.15)
    assert "at most 400" in table[401].reason


def test_the_plot_has_the_errors_a_gap_and_the_noise(table):
    (axes,) = table.plot().axes
    errors, noise = axes.lines
    assert (axes.get_yscale(), axes.get_ylabel()) == ("log", "multiplicative error")
    assert list(errors.get_xdata()) == [1, 2, 3, 4, 401]
    assert errors.get_ydata()[2:] == pytest.approx([NOISE, NOISE, np.nan], rel=0.15, nan_ok=True)
    assert noise.get_label().startswith("Noise level")
    assert noise.get_ydata()[0] == pytest.approx(NOISE, rel=0.25)
    with pytest.raises(fl.Flh2Error, match=r"table\[1\].plot"):
        table.plot(phase=True)


def test_every_kind_of_table_leads_with_the_figure_that_was_minimised(table):
    assert list(table.rows()[0])[:4] == ["method", "asked_order", "order", "multiplicative_error"]
    header, _, *rows = repr(table).splitlines()
    assert header.split()[:2] == ["order", "multiplicative"]
    assert rows[2].split()[:2] == ["3", f"{table[3].multiplicative_error:.3e}"]
    assert (rows[4].split()[0], "failed" in rows[4], "Noise" in rows[5]) == ("401", True, True)
    assert "multiplicative</th>" in table._repr_html_()
    latex = table.to_latex().splitlines()
    assert latex[2].startswith("Order & Mult. & ")
    assert latex[8] == r"401 & \multicolumn{6}{c}{no model} \\"


def test_another_method_gives_the_papers_figure_and_no_noise():
    table = fl.compare_orders(fl.examples.load("two-modes"), np.arange(1, 4), (0, 1.7), "gawronski")
    assert table[2].error == pytest.approx(9.14e-2, rel=1e-3)
    assert len(table.plot().axes[0].lines) == 1


def test_a_row_with_fewer_states_says_so():
    table = fl.compare_orders(fl.examples.load("three-masses"), [3], (1.5, 3.2), "modal")
    assert repr(table).splitlines()[2].endswith("order 2")
    assert "Order 3: order 2." in table.to_latex()


@pytest.mark.parametrize(
    ("orders", "options", "message"),
    [
        (4, {}, "range"),
        ("2:4", {}, "range"),
        ([], {}, "no order"),
        ([1, 2.5], {}, "whole number"),
        (range(3), {}, "1 or more"),
        (itertools.count(1), {}, "wider steps"),
        ([1], {"tol": 0.1}, "tol chooses"),
        ([1], {"method": "best"}, "no method"),
        ([1], {"method": "modal", "margin": 1}, "takes the option margin"),
    ],
)
def test_a_bad_request_is_explained(orders, options, message):
    with pytest.raises(fl.Flh2Error, match=message):
        fl.compare_orders(fl.examples.load("two-modes"), orders, **options)

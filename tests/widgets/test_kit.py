import math

import ipywidgets as ipw
import numpy as np
import pytest

import flh2edu as fl
from flh2edu.methods import METHODS
from flh2edu.widgets import BandShade, Legend, Panel, Plot, pen


def test_every_method_has_a_pen_of_its_own():
    assert len({pen(name) for name in [*METHODS, "model"]}) == len(METHODS) + 1


def test_a_guard_shows_an_error_as_text_until_the_next_success(page_of, caplog):
    panel, box = Panel(), ipw.IntText(1)
    panel.watch(box, lambda: fl.Band("<b>" if box.value == 2 else 1 / box.value, 2))
    box.value = 2
    assert "&lt;b&gt;" in panel.message.value
    box.value = 0
    assert "ZeroDivisionError" in page_of(panel).problems[0]
    assert caplog.records.pop().exc_info[0] is ZeroDivisionError
    box.value = 3
    assert page_of(panel).problems == []


def test_changes_are_sent_again_once_the_page_shows_the_panel(monkeypatch):
    plot, sent = Plot("x", "y"), []
    line, panel = plot.line(pen("model")), Panel([plot])
    later = plot.line(pen("balanced"), "made later")
    plot.set_x(1, 2)
    plot.draw(line, [1, 2], [3, 4])
    monkeypatch.setattr(ipw.Widget, "send_state", lambda self, key=None: sent.append(self))
    panel.set_state({"_view_count": 1})
    assert {line, later, plot.figure, plot.x_axis, plot.scales["x"], plot.legend} <= set(sent)
    assert plot.y_axis not in sent


@pytest.mark.parametrize("log", [False, True])
def test_ticks_are_few_distinct_and_on_the_axis(log):
    random, plot = np.random.default_rng(0), Plot("x", "y", x_log=log)
    for _ in range(200):
        low = 10 ** random.uniform(-12, 12)
        high = low * (1 + 10 ** random.uniform(-2, 15))
        plot.set_x(low, high)
        ticks = plot.x_axis.tick_values
        assert 2 <= len(ticks) == len(set(plot.x_axis.tick_labels.values())) <= 8
        assert low - 1e-8 * high <= ticks.min() < ticks.max() <= high * (1 + 1e-8)


def test_ticks_in_hertz_stand_at_their_angular_frequency():
    plot = Plot("f", "y", x_log=True)
    plot.set_x(1, 1e5, unit=2 * math.pi)
    assert plot.x_axis.tick_labels["6.283185307179586"] == "1"


def test_a_legend_keeps_added_entries_when_its_first_ones_are_replaced():
    legend = Legend()
    legend.show_first({"old": pen("model")})
    legend.add({"mine": None})
    legend.show_first({"new": pen("balanced")})
    assert list(legend.entries) == ["new", "mine"]


def test_infinite_values_leave_no_gap():
    plot = Plot("x", "y", y_log=True)
    line = plot.line(pen("model"))
    plot.draw(line, [1, 2, 3], [0, 1, np.inf])
    assert np.isfinite(np.log(line.y)).all()


def test_a_drag_moves_one_edge_and_the_ends_of_the_axis_are_open():
    plot = Plot("ω", "y", x=(0.1, 10), x_log=True)
    shade = BandShade(plot, [(0, 0.54321), (2, 3)])
    grips = plot.figure.marks[-1]
    for index, place, band in [
        (2, 1.23456, [(0, 0.54321), (1.23, 3)]),
        (3, 50, [(0, 0.54321), (1.23, math.inf)]),
        (0, 0.7, [(0.54321, 0.7), (1.23, math.inf)]),  # past the other edge
        (1, 2, [(0.54321, math.inf)]),  # into the next interval
    ]:
        grips.x = np.where(np.arange(len(grips.x)) == index, place, grips.x)
        assert shade.band == fl.Band(band)
    assert list(grips.x) == [0.54321, 10]

"""The holder of settings, with controls as a frame has them and with traits as a State has them."""

import ipywidgets as ipw

from flh2edu.widgets import Settings, State


def test_controls_that_change_together_are_announced_once():
    low, high, settings, heard = ipw.IntSlider(1), ipw.IntSlider(2), Settings(), []
    settings.add(low)
    settings.add(high)
    settings.observe(lambda _: heard.append((low.value, high.value)), "revision")
    settings.change({low: 5, high: 6})
    high.value = 7
    settings.reset()
    assert heard == [(5, 6), (5, 7), (1, 2)]


def test_a_state_resets_to_what_it_remembered_but_for_what_is_left():
    state = State("two-modes", methods=[])
    state.order = 3
    state.remember()
    state.update(order=1, zoom=True, hz=True)
    state.reset(leave=["hz"])
    assert (state.order, state.zoom, state.hz) == (3, False, True)

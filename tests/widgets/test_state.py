import gc
import math
import re
import threading
import weakref
from pathlib import Path

import numpy as np
import pytest

import flh2edu as fl
from flh2edu.widgets import State

LONG = 120  # seconds; only a failing test waits that long


def assert_as_the_library(state):
    assert state.wait(LONG)
    assert not state.busy
    expected = fl.compare(state.model, state.order, state.band, state.methods, **state.options)
    assert list(state.results) == list(expected)
    for label, result in state.results.items():
        np.testing.assert_equal(result.relative_error, expected[label].relative_error)


def test_results_after_a_burst_of_changes_are_exactly_the_librarys():
    random, state = np.random.default_rng(1), State("three-masses")
    assert_as_the_library(state)
    for _ in range(60):
        state.update(band=np.sort(random.uniform(0.5, 6, 2)), order=int(random.integers(2, 5)))
    state.band = (1.5, 3.2)
    assert_as_the_library(state)


def test_no_observer_ever_sees_a_result_of_other_settings():
    state, wrong = State("two-modes"), []

    def check(_):
        wrong.extend(r for r in state.results.values() if (r.band, r.original) != (state.band, state.model))

    state.observe(check)
    for high in np.linspace(1, 2, 20):
        state.band = (0, high)
        state.wait(0.01)
    state.model = "three-masses"
    assert_as_the_library(state)
    assert wrong == []


def test_an_option_reaches_only_the_methods_that_take_it():
    state = State("two-modes", methods=["hankel-filtered", "optimized"])
    state.wait(LONG)
    untouched = state.results["optimized"]
    state.options = {"filter_order": 4}
    assert state.results == {"optimized": untouched}
    assert_as_the_library(state)


def test_a_named_pattern_follows_the_order():
    state = State("three-masses", methods=["optimized"], options={"structure": "tridiagonal"})
    state.order = 4
    state.wait(LONG)
    assert not np.triu(state.results["optimized"].model.A, 2).any()


def test_a_slow_chosen_method_holds_up_no_other_and_a_broken_one_is_a_row():
    release = threading.Event()

    def slow(G, order, band):
        release.wait(LONG)
        return fl.reduce(G, order, band, "modal").model

    methods = {"slow": slow, "broken": lambda G, order, band: 1 / 0, "plain": "balanced"}
    state = State("two-modes", methods=methods, method="slow")
    while len(state.results) < 2:
        assert not state.wait(0.01)
    assert state.results["broken"].status == "failed"
    assert "division by zero" in state.results["broken"].reason
    release.set()
    assert_as_the_library(state)
    assert len(set(state.pens().values())) == 3


@pytest.mark.parametrize(
    "change",
    [
        {"order": 0},
        {"order": 5},
        {"order": 2.5},
        {"band": (2, 1)},
        {"band": "low"},
        {"model": "no such"},
        {"model": ([[1, 2]], [1], [1])},
        {"method": "no such"},
        {"methods": [3]},
        {"options": {"colour": 1}},
        {"options": {"feedthrough": "bogus"}},
        {"options": {"margin": -1}},
        {"options": {"tol": 0.1}},
        {"options": {"structure": "round"}},
        {"channel": (0, 1)},
        {"order": 3, "colour": "red"},
    ],
)
def test_a_bad_setting_raises_and_changes_nothing(change):
    state = State("two-modes", methods=["balanced"])
    state.wait(LONG)
    before = state.trait_values()
    with pytest.raises(fl.Flh2Error):
        state.update(**change)
    assert state.trait_values() == before


def test_a_new_model_keeps_what_still_fits():
    state = State("beam", 6, (70, 280), methods=["balanced"])
    state.model = fl.StateSpace(np.diag([-0.5, -0.25]), [1, 1], [1, 2], dt=0.1)
    assert (state.order, state.band) == (2, fl.Band(0, math.pi / 0.1))
    assert_as_the_library(state)


def test_choosing_a_method_shows_it():
    state = State("two-modes", methods=["balanced"])
    state.method = "modal"
    assert state.methods == ["balanced", "modal"]
    state.methods = ["balanced"]
    assert state.method == "balanced"


def test_old_results_are_freed():
    state, results = State("two-modes", methods=["gawronski", "optimized"], options={"effort": "quick"}), []
    state.observe(
        lambda change: results.extend(weakref.ref(a.reduction) for a in change.new.values()), "answers"
    )
    for high in np.linspace(1, 2, 40):
        state.band = (0, high)
        state.wait(0.02)
    state.wait(LONG)
    gc.collect()
    assert len({id(ref()) for ref in results if ref()}) <= 6


def test_a_page_has_its_own_words_for_all_advice_that_names_an_argument():
    package = Path(fl.__file__).parent
    code = "\n".join(path.read_text(encoding="utf-8") for path in (package / "methods").rglob("*.py"))
    advice = set(re.findall(r'\bArgument\("([^"]*)"\)', code))
    assert advice == set(State("two-modes", methods=[]).wording.controls)

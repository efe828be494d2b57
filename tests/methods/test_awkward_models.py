"""Models on which a method once went wrong, each standing for a kind."""

import warnings
from concurrent.futures import ThreadPoolExecutor

import control
import numpy as np
import pytest

import flh2edu as fl

tf = fl.StateSpace.from_tf


def rotated(G, seed):
    Q = np.linalg.qr(np.random.default_rng(seed).standard_normal(G.A.shape))[0]
    return fl.StateSpace(Q.T @ G.A @ Q, Q.T @ G.B, G.C @ Q, G.D, G.dt)


UNSEEN = fl.StateSpace(np.zeros((10, 10)), np.ones(10), np.zeros(10))
HIDDEN = {  # a model, the degree of its transfer function, and how many states it hides
    "integrators": (tf([1], [1, 1, 0]) + tf([2], [1, 5, 0]) + tf([1], [1, 0.1, 4, 0]), 5, 2),
    "double integrators": (tf([1], [1, 1, 0, 0]) + tf([2], [1, 5, 0, 0]), 4, 2),
    "oscillators": (tf([1], [1, 1, 4, 4]) + tf([1], [1, 3, 4, 12]), 4, 2),
    "unstable": (tf([1], [1, 1, -2]) + tf([1], [1, 4, -5]), 3, 1),
    "discrete": (tf([1], [1, -1.5, 0.5], 0.1) + tf([1], [1, -1.2, 0.2], 0.1), 3, 1),
    "unseen": (tf([1], [1, 3, 2]) + UNSEEN, 2, 10),
}


@pytest.mark.parametrize("seed", [None, 0, 1])
@pytest.mark.parametrize("kind", HIDDEN)
def test_only_the_poles_of_the_transfer_function_are_kept(solved, kind, seed):
    G, degree, hidden = HIDDEN[kind]
    G = G if seed is None else rotated(G, seed)
    result = fl.reduce(G, degree, (0.1, 3), "balanced")
    for omega in (0.01, 0.7, 9):
        assert solved(result.model, omega) == pytest.approx(solved(G, omega), rel=1e-7)
    assert f"does not show {hidden} of the states" in " ".join(result.notes)
    assert result.stable == (kind == "unseen")


@pytest.mark.parametrize(
    "G",
    [
        tf([1], [1, 1]) + tf([1e-10], [1, 0]),
        fl.StateSpace(np.diag([0, -1]), [1e-20, 1], [1e20, 1]),
        fl.StateSpace(np.diag([1e-3, 2e-3, -1e6]), [1, 1, 1], [1, 1, 1]),
        fl.StateSpace(np.diag([0, 0, -1]), [[1, 0], [0, 1e-15], [1, 0]], [[1, 0, 1], [0, 1e-15, 0]]),
    ],
)
def test_weak_or_close_poles_are_not_taken_for_hidden_ones(G):
    assert np.isinf(fl.hankel_singular_values(G)).sum() == G.nstates - 1


@pytest.mark.parametrize("method", ["balanced", "matched-dc"])
def test_equal_hankel_values_cost_no_stability(method):
    ringing = [tf([1], [1, 1e-9 * k, k]) + tf([1], [1, 1e-8, 7 * k]) for k in range(1, 6)]
    for G in (tf([1, -6, 12], [1, 6, 12]), tf([1, -12, 60, -120], [1, 12, 60, 120]), *ringing):
        for order in range(1, G.nstates):
            result = fl.reduce(G, order, (0, 1), method)
            assert result.stable
            assert abs(result.model.poles()).max(initial=0) < 1e9 * abs(G.poles()).max()
            assert result.order == order or "equal Hankel" in " ".join(result.notes)


def test_petersson_on_a_filter_whose_poles_are_all_zero():
    C = [-1.606993320652016, 1.1318611228134192, -1.2350854283086032, 0.5736427921805267]
    C += [0.9792508199333954, -1.1327090777568225, 1.1255915551037776, 0.24994802046907547]
    band = np.pi * np.array([[1 / 80, 1 / 40], [1 / 8, 3 / 16], [1 / 4, 3 / 8]])
    result = fl.reduce(fl.StateSpace(np.eye(8, k=-1), np.eye(8, 1), C, dt=1), 5, band, "petersson")
    assert result.stable
    assert result.error < result.history[0].error


@pytest.mark.parametrize(
    ("band", "words"),
    [((1e-8, 1e9), "Give 0 for a very low"), (np.arange(1, 601).reshape(-1, 2), "limit is")],
)
def test_a_filter_that_cannot_be_built_says_why(band, words):
    with pytest.raises(fl.Flh2Error, match=words):
        fl.reduce(fl.examples.load("two-modes"), 2, band, "hankel-filtered")


def test_python_controls_constants_and_names():
    G = tf([1], [1, -0.7, 0.1], 0.1)
    gain = control.ss([], [], [], 2, None)
    assert (G * gain)(1).item() == pytest.approx(5)
    assert G.feedback(gain).dt == 0.1
    assert fl.reduce(G, 1, method="enns", weights=(gain, None)).stable
    plant = control.tf([1], [1, 3, 2], inputs="force", outputs="height")
    back = fl.reduce(plant, 1, (0, 1)).model.to_control()
    assert (back.input_labels, back.output_labels) == (["force"], ["height"])


def test_threads_leave_the_warning_filters_alone(random_model):
    G, Gr, before = random_model(0), random_model(1, 3), list(warnings.filters)
    with ThreadPoolExecutor(2) as pool:
        assert len({*pool.map(lambda _: fl.cost_and_gradient(G, Gr, (0, 1))[0], range(30))}) == 1
    assert warnings.filters == before


def test_copies_of_a_double_integrator_are_found_in_any_coordinates():
    G, _, hidden = HIDDEN["double integrators"]
    for seed in range(40):
        assert (fl.hankel_singular_values(rotated(G, seed)) == 0).sum() == hidden

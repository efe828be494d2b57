import copy

import numpy as np
import pytest
import scipy.linalg
import scipy.signal
import scipy.sparse

import flh2edu as fl

A, B, C = [[-1, 0], [0, -3]], [[2], [1]], [[1, 3]]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (([[1, 2, 3]], B, C), "square"),
        ((A, [[2, 1]], C), "transpose"),
        ((A, B, [1, 2, 3]), "C has 3 columns"),
        ((A, B, C, [[1, 2]]), "D is 1 × 2"),
        ((A, np.eye(2), np.eye(2), 1), "D is a single number"),
        (([[-1, np.nan], [0, 1]], B, C), r"NaN.*\(0, 1\)"),
        ((A, [np.inf, 1], C), "infinity"),
        ((A, B, [1j, 1]), "complex"),
        (([[1, 2], [3]], B, C), "equal length"),
        ((A, ["1", "2"], C), "numbers"),
        ((A, None, C), "B is not"),
        ((A, np.zeros((2, 0)), C), "no inputs"),
        ((A, B, C, None, -0.1), "sample time"),
        ((A, B, C, None, True), "sample time"),
    ],
)
def test_bad_matrices_are_named(arguments, words):
    with pytest.raises(fl.Flh2Error, match=words):
        fl.StateSpace(*arguments)


def test_a_model_cannot_be_changed():
    source = np.array(A, float)
    G = fl.StateSpace(source, scipy.sparse.csr_array(B), C, notes=["assumed"])
    source[0, 0] = G.poles()[0] = 7
    for H in (G, copy.deepcopy(G)):
        assert sorted(H.poles().real) == [-3, -1]
        assert H.notes == ("assumed",)
        with pytest.raises(ValueError, match="read-only"):
            H.A[0, 0] = 1
        with pytest.raises(AttributeError):
            H.A = source


@pytest.mark.parametrize("dt", [None, 0.1])
def test_algebra_is_that_of_the_transfer_matrices(random_model, solved, dt):
    G, H, K = random_model(1, dt=dt), random_model(2, dt=dt), random_model(3, 4, 3, 2, dt=dt)
    g, h, k = (solved(model, 1.3) for model in (G, H, K))
    for model, value in [
        (G + H, g + h),
        (G - H, g - h),
        (1 - G, 1 - g),
        (G * K, g @ k),
        (2 * G * 3, 6 * g),
        (np.ones((1, 3)) * G, np.ones((1, 3)) @ g),
        (G.channel(2, 1), g[2:, 1:]),
        (G.feedback(K), np.linalg.solve(np.eye(3) + g @ k, g)),
        ((G * K).feedback(), np.linalg.solve(np.eye(3) + g @ k, g @ k)),
    ]:
        assert model.frequency_response([1.3])[0] == pytest.approx(value, rel=1e-9)


def test_models_that_do_not_fit_together(random_model):
    G = random_model(0)
    for operation in (
        lambda: G * G,
        G.feedback,
        lambda: G + G.channel(0, 0),
        lambda: G + random_model(0, dt=1),
    ):
        with pytest.raises(fl.Flh2Error):
            operation()
    with pytest.raises(fl.Flh2Error, match="singular"):
        fl.StateSpace(A, B, C, -1).feedback()


def test_from_tf_has_the_form_of_tf2ss():
    G = fl.StateSpace.from_tf([2, 1, 5], [4, 3, 2])
    for ours, theirs in zip((G.A, G.B, G.C, G.D), scipy.signal.tf2ss([2, 1, 5], [4, 3, 2]), strict=True):
        assert ours == pytest.approx(theirs)


def test_a_transfer_matrix_shares_unstable_poles_and_keeps_small_channels():
    G = fl.StateSpace.from_tf([[[1]], [[1e-18, 0]]], [[[1, -1, 0]], [[1, 1, -2]]])
    assert np.sort(G.poles().real) == pytest.approx([-2, 0, 1], abs=1e-9)
    assert G(3).ravel() == pytest.approx([1 / 6, 3e-19], rel=1e-9, abs=0)


def test_step_responses_in_closed_form():
    t = np.array([3, 0, 0.5, 1, 1.5])
    for G, expected in [
        (fl.StateSpace.from_tf([1, 3], [1, 1]), 3 - 2 * np.exp(-t)),
        (fl.StateSpace.from_tf([1], [1, 0]), t),
        (fl.StateSpace.from_tf([1], [1, 2, 1]), 1 - (1 + t) * np.exp(-t)),
        (fl.StateSpace.from_tf([1], [1, -0.5], dt=0.5), 2 - 2 * 0.25**t),
    ]:
        assert G.step_response(t)[:, 0, 0] == pytest.approx(expected, abs=1e-12)


def test_the_response_keeps_its_digits_far_down_a_roll_off():
    n, omega = 80, np.array([1.0, 30.0])
    rod = fl.StateSpace(np.eye(n, k=1) + np.eye(n, k=-1) - 2 * np.eye(n), np.eye(n)[0], np.eye(n)[-1])
    poles = -4 * np.sin(np.arange(1, n + 1) * np.pi / (2 * n + 2)) ** 2
    exact = 1 / (1j * omega[:, None] - poles).prod(axis=1)
    assert rod.frequency_response(omega).ravel() == pytest.approx(exact, rel=1e-8, abs=0)


def test_the_response_at_a_pole_is_infinite():
    assert abs(fl.StateSpace.from_tf([1], [1, 0, 0])(0)) == np.inf


@pytest.mark.parametrize("seed", range(10))
def test_rounding_does_not_make_integrators_stable(seed):
    random = np.random.default_rng(seed)
    T, count = random.standard_normal((5, 5)), 1 + seed % 3
    A = scipy.linalg.block_diag(np.eye(count, k=1), *-np.arange(1.0, 6 - count))
    G = fl.StateSpace(np.linalg.solve(T, A @ T), random.standard_normal(5), random.standard_normal(5))
    assert not G.stable
    assert np.isinf(fl.hankel_singular_values(G)).sum() == count
    assert fl.h2_norm(G, (0, 1)) == fl.hinf_norm(G, (0, 1)) == np.inf
    assert np.isfinite(fl.h2_norm(G, (0.5, 1)))


def test_large_one_way_couplings_make_no_pole_an_integrator():
    cascade = fl.StateSpace(3 * np.eye(60, k=-1) - np.eye(60), np.eye(60)[0], np.eye(60)[-1])
    assert cascade.stable
    assert fl.hinf_norm(cascade) == pytest.approx(3.0**59)
    G = fl.StateSpace([[0, 1e14, 0], [0, 0, 0], [0, 0, -1e-3]], [0, 1e-14, 1], [1, 0, 1])
    assert fl.hankel_singular_values(G) == pytest.approx([np.inf, np.inf, 500])


@pytest.mark.parametrize("dt", [None, 1])
@pytest.mark.parametrize("chains", [(2, 2), (2, 2, 2), (2, 2, 1), (3, 3)])
def test_response_of_integrator_chains_whose_zeros_are_rounding(solved, chains, dt):
    """In their Schur form, entries near 1e-16 mislead the scaling of the states."""
    J = scipy.linalg.block_diag(*[np.eye(length, k=1) for length in chains])
    for seed in range(50):
        random = np.random.default_rng(seed)
        Q = np.linalg.qr(random.standard_normal(J.shape))[0]
        G = fl.StateSpace(scipy.linalg.schur(Q.T @ J @ Q)[0], *random.standard_normal((2, len(J))), 0, dt)
        expected = np.array([solved(G, omega) for omega in (0.1, 1, 3)])
        assert G.frequency_response([0.1, 1, 3]) == pytest.approx(expected, rel=1e-6)

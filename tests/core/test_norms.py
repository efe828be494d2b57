import numpy as np
import pytest
import scipy.io
import scipy.linalg
import scipy.signal
from scipy.integrate import quad_vec

import flh2edu as fl

BAND = [(0, 0.7), (1.5, 4)]


def test_the_check_values_of_the_papers_examples():
    two, three = fl.examples.load("two-modes"), fl.examples.load("three-masses")
    assert fl.h2_norm(two, (0, 1.7)) == pytest.approx(1.75479967, rel=1e-8)
    assert fl.h2_norm(three, (1.5, 3.2)) == pytest.approx(0.304070345, rel=1e-8)
    assert fl.hinf_norm(two) == pytest.approx(124.65, abs=0.005)
    P, _ = fl.gramians(([[-0.1, -1], [1, 0]], [1, 0], [0, 1]), (0.8, 1.2))
    assert np.allclose(P, np.diag([4.2132, 4.2433]), atol=5e-5)


@pytest.mark.parametrize("dt", [None, 0.3])
@pytest.mark.parametrize("seed", range(3))
def test_norms_agree_with_quadrature_and_a_dense_sweep(random_model, integrated, seed, dt):
    G = random_model(seed, dt=dt)
    assert fl.h2_norm(G, BAND) == pytest.approx(integrated(G, BAND), rel=1e-8)
    omega = np.concatenate([np.linspace(low, high, 8000) for low, high in BAND])
    points = 1j * omega if dt is None else np.exp(1j * omega * dt)
    sweep = G.C @ np.linalg.inv(points[:, None, None] * np.eye(6) - G.A) @ G.B + G.D
    assert 1 - 1e-12 <= fl.hinf_norm(G, BAND) / np.linalg.norm(sweep, 2, axis=(1, 2)).max() <= 1 + 1e-4


@pytest.mark.parametrize("dt", [None, 0.3])
@pytest.mark.parametrize("repeated", [False, True])
def test_gramians_are_their_defining_integrals(random_model, dt, repeated):
    G = random_model(4, states=3, inputs=2, outputs=2, dt=dt)
    G = G * G if repeated else G

    def integral(A, B):
        def term(omega):
            X = np.linalg.solve(
                (1j * omega if dt is None else np.exp(1j * omega * dt)) * np.eye(len(A)) - A, B
            )
            return (X @ X.conj().T).real * (dt or 1) / np.pi

        return sum(quad_vec(term, low, high, epsrel=1e-11)[0] for low, high in BAND)

    P, Q = integral(G.A, G.B), integral(G.A.T, G.C.T)
    for ours, expected in zip(fl.gramians(G, BAND), (P, Q), strict=True):
        assert np.linalg.norm(ours - expected) < 1e-9 * np.linalg.norm(expected)
    values = np.sqrt(np.sort(np.linalg.eigvals(P @ Q).real)[::-1])
    assert fl.hankel_singular_values(G, BAND) == pytest.approx(values, rel=1e-6)


def test_the_whole_axis_gives_the_usual_gramians_and_norm(random_model):
    G = random_model(5, feedthrough=False)
    P = scipy.linalg.solve_continuous_lyapunov(G.A, -G.B @ G.B.T)
    assert np.allclose(fl.gramians(G)[0], P)
    assert fl.h2_norm(G) ** 2 == pytest.approx(np.trace(G.C @ P @ G.C.T), rel=1e-9)


def test_a_long_delay_line_has_the_norm_of_its_taps():
    taps = np.random.default_rng(0).standard_normal(60)
    G = fl.StateSpace.from_tf(taps, np.eye(1, 60)[0], dt=0.01)
    assert fl.h2_norm(G) == pytest.approx(np.linalg.norm(taps), rel=1e-8)
    assert fl.hinf_norm(G) == pytest.approx(abs(np.fft.rfft(taps, 2**18)).max(), rel=1e-6)


def test_a_band_deep_in_the_stop_band():
    G = fl.StateSpace.from_tf(*scipy.signal.butter(16, 1.0, analog=True))
    for high in (100, np.inf):
        assert fl.h2_norm(G, (20, high)) == pytest.approx(np.sqrt(20.0**-31 / 31 / np.pi), rel=1e-7, abs=0)


def test_norms_of_models_that_are_not_stable():
    assert fl.h2_norm(([[1]], [1], [1]), (0, 1)) == pytest.approx(0.5)
    assert fl.h2_norm(([[0]], [1], [1]), (1, 2)) == pytest.approx(np.sqrt(0.5 / np.pi))
    assert fl.h2_norm((np.diag([0, -1]), [0, 1], [1, 1]), (0, 1)) == pytest.approx(0.5)  # a hidden integrator
    undamped = fl.StateSpace.from_tf([1], [1, 0, 4])
    assert fl.hinf_norm(undamped, (0, 1)) == pytest.approx(1 / 3)
    assert fl.h2_norm(undamped, (1, 2)) == fl.hinf_norm(undamped, (1, 3)) == np.inf
    with pytest.raises(fl.Flh2Error, match="not stable"):
        fl.gramians(undamped)


@pytest.mark.parametrize("name", ["build", "CDplayer", "iss", "pde", "heat-cont", "beam"])
def test_hankel_values_agree_with_those_of_the_benchmarks_authors(data, name):
    file = scipy.io.loadmat(data / "benchmarks" / f"{name}.mat")
    theirs = np.sort(file["hsv"].ravel())[::-1]
    count = np.count_nonzero(theirs > 1e-6 * theirs[0])
    ours = fl.hankel_singular_values((file["A"], file["B"], file["C"]))
    assert ours[:count] == pytest.approx(theirs[:count], rel=1e-4)

import numpy as np
import pytest

import flh2edu as fl

from_tf = fl.StateSpace.from_tf


def plant(p, damping=0.2):
    return from_tf([1], [1, damping, p]) * from_tf([9], [1, 0.003, 9])


def test_an_affine_model_is_as_good_as_local_ones_at_points_it_never_saw(integrated):
    points = np.linspace(0.5, 1.5, 5)
    band = [(0, 1.7)]
    result = fl.reduce_lpv([plant(p) for p in points], points, 2, band)
    errors = [
        integrated(plant(p), band, result.model(p)) / integrated(plant(p), band) for p in points[:4] + 0.125
    ]
    assert errors == pytest.approx([0.0391, 0.0457, 0.0511, 0.0555], abs=5e-5)
    assert np.allclose(result.model(1).A, (result.model(0.5).A + result.model(1.5).A) / 2)
    sweep = max(np.linalg.eigvals(result.model(p).A).real.max() for p in np.linspace(0.5, 1.5, 77))
    assert result.stable
    assert result.status == "converged"
    assert result.max_real_pole == pytest.approx(sweep, rel=1e-4)
    with pytest.raises(fl.Flh2Error, match="outside"):
        result.model(2)


@pytest.mark.parametrize("dt", [None, 0.1])
@pytest.mark.slow
def test_a_polynomial_family_is_recovered_from_any_coordinates_and_orders(dt):
    def exact(p):
        pole = -0.02 + 1j * (1 + p + p**2) if dt is None else 0.9 - 0.1 * p**2 + 1j * (0.1 + 0.3 * p)
        return fl.StateSpace(
            [[pole.real, pole.imag], [-pole.imag, pole.real]], [[1, p], [0, 1]], [1, 2], [p, 0], dt
        )

    random = np.random.default_rng(0)
    points = [1, 0, 0.25, 0.75, 0.5, 0.1, 0.9]
    hidden_state = fl.StateSpace([[-0.5]], [[0, 0]], [1], dt=dt)
    models = []
    for k, p in enumerate(points):
        G = exact(p) + hidden_state if k % 2 else exact(p)
        T = random.standard_normal(G.A.shape)
        models.append(fl.StateSpace(np.linalg.solve(T, G.A @ T), np.linalg.solve(T, G.B), G.C @ T, G.D, dt))
    result = fl.reduce_lpv(models, points, 2, (0, 5), degree=2)
    assert result.model(0.6)(2j) == pytest.approx(exact(0.6)(2j), rel=1e-4)


def test_stability_between_the_points_is_looked_after():
    # The parabola through these three poles crosses the axis between the first two.
    models = [from_tf([1], [1, rate]) for rate in (0.05, 0.05, 10)]
    result = fl.reduce_lpv(models, [0, 1, 2], 1, (0, 3), degree=2)
    sweep = max(result.model(p).A.item() for p in np.linspace(0, 2, 2001))
    assert result.max_real_pole == pytest.approx(sweep, abs=1e-5)
    assert result.stable == (sweep < 0)
    assert result.stable or "unstable near" in result.notes[0]


@pytest.mark.parametrize(
    ("models", "points", "words"),
    [
        ([plant(1), plant(2)], [1], "2 models but 1"),
        ([plant(1), plant(2)], [1, 1], "2 different"),
        ([plant(1), plant(2, -1)], [1, 2], "p = 2 is not stable"),
        (plant(1), [1], "not a list"),
    ],
)
def test_bad_families(models, points, words):
    with pytest.raises(fl.Flh2Error, match=words):
        fl.reduce_lpv(models, points, 2, (0, 1.7))


def test_a_band_without_end_needs_the_same_feedthrough():
    models = [fl.StateSpace([[-1]], [1], [1], D) for D in (0, 1)]
    with pytest.raises(fl.Flh2Error, match="same D"):
        fl.reduce_lpv(models, [0, 1], 1, (1, np.inf))

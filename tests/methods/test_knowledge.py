"""What the caller knows of the plant: poles to keep, instability, and passivity."""

import numpy as np
import pytest
import scipy.sparse
from scipy.optimize import minimize

import flh2edu as fl

tf = fl.StateSpace.from_tf
OMEGA = np.geomspace(1, 1000, 300)
S = 1j * OMEGA


def noisy(H, seed=0):
    return H * (1 + 0.02 * (np.random.default_rng(seed).normal(size=(*H.shape, 2)) @ [1, 1j]) / np.sqrt(2))


def largest_gain(model, omega):
    return np.linalg.norm(model.frequency_response(omega), 2, axis=(1, 2)).max()


@pytest.mark.parametrize("criterion", ["multiplicative", "h2", "peak"])
def test_a_rigid_body_is_kept(criterion):
    truth = 1 / S**2 - 0.4 / (S**2 + 8 * S + 201**2)
    data = fl.FrequencyData(OMEGA, truth if criterion != "multiplicative" else noisy(truth))
    result = fl.reduce(data, 4, keep=[0, 0], criterion=criterion)
    poles = sorted(result.model.poles(), key=abs)
    assert poles[:2] == [0, 0]
    assert abs(poles[2]) == pytest.approx(201, rel=2e-3)
    assert result.figure < 0.021
    assert not result.stable
    assert "but" not in repr(result)


def test_a_slow_pole_may_join_a_kept_integrator():
    result = fl.reduce(fl.FrequencyData(OMEGA, noisy(1 / S**2 + 0.5 / (S**2 + 0.8 * S + 400))), 4, keep=[0])
    assert result.multiplicative_error < 0.025
    assert result.peak_ratio == pytest.approx(1, abs=0.05)


def test_a_sample_at_rest_is_left_out_for_an_integrator():
    omega = np.arange(50.0)
    data = fl.FrequencyData(omega, np.append(7, 1 / (1j * omega[1:] * (1j * omega[1:] + 5))))
    assert fl.reduce(data, 2, keep=[0]).model(0.01j) == pytest.approx(1 / (0.01j * (0.01j + 5)))


@pytest.mark.parametrize(("keep", "power", "rank"), [([0, 0], 2, 1), ([0, 0], 1, 2), ([0] * 4, 2, 2)])
def test_repeated_poles_take_the_form_that_several_channels_need(keep, power, rank):
    random = np.random.default_rng(rank)
    rigid = random.normal(size=(3, rank)) @ random.normal(size=(rank, 2))
    mode = np.outer([1, -2, 0.5], [1, 0.7])
    H = rigid / S[:, None, None] ** power + mode / (S**2 + 2 * S + 900)[:, None, None]
    result = fl.reduce(fl.FrequencyData(OMEGA, H), len(keep) + 2, keep=keep)
    assert result.model.frequency_response(OMEGA) == pytest.approx(H, rel=1e-4)


def test_with_all_poles_given_only_the_residues_are_fitted():
    pole = -0.01 + 0.3j  # a peak far above the data, and below them in frequency

    def respond(s):
        return (s + 2) / ((s - pole) * (s - pole.conjugate())) + 3 / (s + 40)

    truth = respond(S)
    for G in fl.FrequencyData(OMEGA, truth), respond:
        result = fl.reduce(G, 3, (1, 1000), keep=[pole, pole.conjugate(), -40])
        assert result.model.frequency_response(OMEGA).ravel() == pytest.approx(truth, rel=1e-8)


def test_a_discrete_integrator_is_kept():
    z = np.exp(0.003j * OMEGA)
    truth = (z - 0.5) / ((z - 1) * (z - 0.9))
    result = fl.reduce(fl.FrequencyData(OMEGA, truth, 0.003), 2, keep=[1])
    assert np.sort(result.model.poles()) == pytest.approx([0.9, 1], abs=1e-8)


@pytest.mark.parametrize("seed", range(4))
def test_a_value_names_the_nearest_pole_of_a_model(random_model, seed):
    G = random_model(seed, 9, 1 + seed % 2, 2, dt=0.1 if seed == 2 else None)
    pole = max(np.linalg.eigvals(G.A), key=lambda pole: pole.imag)
    given = fl.SparseModel(scipy.sparse.csc_array(G.A), G.B, G.C, G.D) if seed == 3 else G
    result = fl.reduce(given, 4, (0, 7), keep=[1.001 * pole.conjugate()])
    assert abs(np.linalg.eigvals(result.model.A) - pole).min() < 1e-6
    assert result.order == 4
    assert result.relative_error <= 1.001 * fl.reduce(given, 2, (0, 7), keep=[pole]).relative_error


def test_an_unstable_pole_that_is_named_is_not_kept_twice():
    G = tf([1], [1, -2]) + tf([1], [1, 1]) + tf([1], [1, 30])
    assert np.sort(fl.reduce(G, 2, (0, 5), keep=[2, -29]).model.poles()) == pytest.approx([-30, 2])


def test_tol_leaves_room_for_the_kept_poles():
    data = fl.FrequencyData(OMEGA, 1 / S**2 + 1 / (S + 100) / 100)
    assert fl.reduce(data, tol=1e-6, keep=[0, 0]).order == 3


@pytest.mark.parametrize("kind", ["data", "function", "discrete"])
def test_an_unstable_plant_gets_its_poles(kind):
    poles = np.array([-30, 30, 2 - 100j, 2 + 100j, -400])
    dt = 0.002 if kind == "discrete" else None
    poles, points = (np.exp(poles * dt), np.exp(S * dt)) if dt else (poles, S)

    def respond(s):
        return np.sum([1, -1, 0.3, 0.3, 2] / (np.asarray(s)[..., None] - poles), axis=-1)

    G = respond if kind == "function" else fl.FrequencyData(OMEGA, respond(points), dt)
    result = fl.reduce(G, 5, (1, 1000), stable=False)
    assert np.sort_complex(result.model.poles()) == pytest.approx(np.sort_complex(poles), rel=1e-6)
    assert result.relative_error < 1e-8
    assert not result.stable


def test_a_stable_fit_says_when_an_unstable_one_is_far_better():
    data = fl.FrequencyData(OMEGA, noisy(900 / (S**2 - 900)))
    result = fl.reduce(data, 2)
    assert result.stable
    assert "but an unstable model fits far better" in repr(result)
    assert "stable=False" in result.notes[0]
    assert "unstable" not in repr(fl.reduce(fl.FrequencyData(OMEGA, noisy(900 / (S + 30) ** 3)), 1))


def reflection():
    omega = 2 * np.pi * np.linspace(1e9, 2e9, 101)
    Z = 5 + 8e-9j * omega + 1 / (1.4e-12j * omega) + 2e-4 * np.sqrt(1j * omega)
    return omega, (Z - 50) / (Z + 50)


def test_a_passive_fit_is_as_good_as_a_constrained_solvers():
    omega, H = reflection()
    everywhere = np.append(0, np.geomspace(1e-3, 1e4, 1500))
    result = fl.reduce(fl.FrequencyData(omega, H), 2, passive=True, criterion="h2")
    assert largest_gain(result.model, 1e10 * everywhere) <= 1

    def respond(x, omega):
        return np.polyval(x[:3], 1j * omega) / np.polyval([1, *x[3:]], 1j * omega)

    rival = minimize(
        lambda x: np.trapezoid(abs(respond(x, omega / 1e10) - H) ** 2) / np.trapezoid(abs(H) ** 2),
        [1, -0.5, 0.9, 0.7, 0.9],
        constraints={"type": "ineq", "fun": lambda x: 1 - abs(respond(x, everywhere))},
        tol=1e-12,
    )
    assert result.relative_error <= 1.02 * np.sqrt(rival.fun)


def test_passive_scattering_data_get_a_passive_model_by_default():
    omega, H = reflection()
    data = fl.FrequencyData(omega, H, scattering=True)
    assert fl.hinf_norm(fl.reduce(data, 2).model) <= 1
    assert "but it is not passive" in repr(fl.reduce(data, 2, passive=False))
    amplifier = fl.reduce(fl.FrequencyData(omega, 5 * H, scattering=True), 2)
    assert amplifier.multiplicative_error < 0.005


def test_a_passive_touchstone_file_loses_next_to_nothing(data):
    result = fl.reduce(fl.load(data / "measured" / "ring_slot.s2p"), 6)
    assert largest_gain(result.model, np.geomspace(1e8, 1e16, 20_000)) <= 1
    assert result.relative_error < 2e-5


@pytest.mark.parametrize("seed", range(4))
def test_a_barely_passive_network_stays_passive(random_model, seed):
    G = random_model(seed, 9, 2, 2, dt=0.1 if seed == 1 else None)
    G = G * (0.999 / fl.hinf_norm(G))
    omega = np.linspace(0.5, 3, 80)
    given = fl.FrequencyData(omega, noisy(G.frequency_response(omega), seed), G.dt) if seed % 2 else G
    options = {"criterion": "peak"} if seed == 2 else {}
    result = fl.reduce(given, 5, (0.5, 3), passive=True, effort="quick", feedthrough="free", **options)
    assert largest_gain(result.model, np.geomspace(1e-3, 31.4 if G.dt else 1e6, 20_000)) <= 1 + 1e-9
    assert result.stable
    assert result.relative_error < 0.3


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"keep": "rigid"}, "list of poles"),
        ({"keep": [[0, 1], [2]]}, "list of poles"),
        ({"keep": [np.nan]}, "list of poles"),
        ({"keep": [0, -1 + 1j]}, "need 3 states"),
        ({"keep": [1j]}, "makes the gain infinite at 1 rad/s"),
        ({"keep": [0], "structure": fl.Structure.diagonal(2)}, "structure cannot go with"),
        ({"keep": [0], "method": "petersson"}, "choose one of: optimized"),
        ({"stable": "no"}, "True or False"),
        ({"stable": False, "margin": 1}, "cannot go with stable=False"),
        ({"stable": False, "passive": True}, "passive model is stable"),
        ({"passive": True}, "G's gain reaches"),
    ],
)
def test_what_cannot_be_is_refused(options, cause):
    with pytest.raises(fl.Flh2Error, match=cause):
        fl.reduce(fl.FrequencyData(OMEGA, 50 / (S + 1)), 2, **options)


def test_a_model_has_no_use_for_stable():
    with pytest.raises(fl.Flh2Error, match="for data and functions"):
        fl.reduce(fl.examples.load("two-modes"), 2, stable=False)

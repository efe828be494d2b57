import numpy as np
import pytest

import flh2edu as fl
from flh2edu.figures import Scene, axis_ticks, step_curve, step_duration


def spread(times, values, at, span):
    near = values[abs(times - at) <= span]
    return near.min(), near.max()


@pytest.mark.parametrize("omega", [70, 16 * np.pi, 1600 * np.pi, 1e6])  # two are in step with the columns
@pytest.mark.parametrize("lags", [1, 2])  # a double pole has no modal form
def test_fast_ringing_fills_its_envelope(omega, lags):
    slow = fl.StateSpace(
        np.eye(lags, k=1) - 0.1 * np.eye(lags), np.eye(lags)[-1], 0.1**lags * np.eye(lags)[0]
    )
    G = slow + fl.StateSpace([[-0.05, omega], [-omega, -0.05]], [0, omega], [1, 0])
    times, values = step_curve(G, step_duration(G, 0.01), (0, 0))
    assert len(times) < 1000
    for at in np.linspace(1, 49, 25):
        middle, swing = 2 - np.exp(-0.1 * at) * (1 + 0.1 * at * (lags - 1)), np.exp(-0.05 * at)
        assert spread(times, values, at, 0.3) == pytest.approx((middle - swing, middle + swing), abs=0.08)


def test_a_discrete_response_that_alternates_keeps_both_sides():
    G = fl.StateSpace(np.diag([0.9995, -0.9999]), [1, 1], [0, 2], dt=0.1)
    times, values = step_curve(G, step_duration(G, 1e-3), (0, 0))
    k = np.round(times / 0.1)
    assert values == pytest.approx(2 * (1 - (-0.9999) ** k) / 1.9999)
    assert spread(k, values, 5000, 50) == pytest.approx((1 - 0.9999**5000, 1 + 0.9999**5000), abs=0.01)


def test_a_step_response_outlasts_a_chain_of_delays():
    G = fl.StateSpace(np.eye(50, k=-1), np.eye(50)[0], np.eye(50)[-1], dt=1)
    times, values = step_curve(G, step_duration(G, 0.1), (0, 0))
    assert times[-1] > 50
    assert values == pytest.approx(1.0 * (times >= 50))


@pytest.mark.parametrize("band", [[(0, 5), (20, 40)], [(1, 40)], [(2, 2.001), (30, 30.001)]])
def test_a_phase_lies_beside_the_models_all_over_the_band(band):
    G, band = fl.examples.load("aircraft"), fl.Band(band)
    reduced, scene = fl.reduce(G, 8, [(0, 5), (20, 40)], "gawronski").model, Scene(G, band)
    omega, phase = scene.reduced_phase(reduced, scene.sample(reduced).omega, (0, 1), band)
    assert np.nanmax(abs(np.diff(phase))) < 180  # a change of turns is a gap, not a cliff
    omega, phase = omega[~np.isnan(phase)], phase[~np.isnan(phase)]
    assert np.exp(1j * np.radians(phase)) == pytest.approx(
        np.sign(reduced.frequency_response(omega)[:, 0, 1])
    )
    inside = band.contains(omega)
    assert abs(phase - fl.bode(G, omega).phase[:, 0, 1])[inside].max() < 185


def test_long_labels_get_fewer_ticks():
    assert axis_ticks(0, 7, pixels=280) == [0, 1, 2, 3, 4, 5, 6, 7]
    assert axis_ticks(-7e-6, 0, pixels=280) == [-6e-6, -4e-6, -2e-6, 0]

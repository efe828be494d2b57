"""Originals of which only the frequency response is known."""

from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse

import flh2edu as fl
from flh2edu.core import Original
from flh2edu.figures import Pen, Scene, Series, plot_responses


def delayed(s):
    return np.exp(-2 * s) / (s + 1)


@pytest.mark.parametrize("criterion", ["h2", "multiplicative"])
def test_data_are_drawn_as_their_points_and_the_error_at_them(criterion):
    omega = np.linspace(0, 3, 61)
    result = fl.reduce(
        fl.FrequencyData(omega, delayed(1j * omega)), 3, (0, 2), effort="quick", criterion=criterion
    )
    gain, phase, error = (axes.lines[0] for axes in result.plot(phase=True).axes)
    omega = omega[1:]  # a logarithmic axis has no 0
    assert (gain.get_linestyle(), gain.get_xdata()) == ("None", pytest.approx(omega))
    assert gain.get_ydata() == pytest.approx(-10 * np.log10(1 + omega**2))
    assert phase.get_ydata() == pytest.approx(-np.degrees(2 * omega + np.arctan(omega)))
    misfit = delayed(1j * omega) - result.model.frequency_response(omega).ravel()
    divisor = delayed(1j * omega) if criterion == "multiplicative" else 1
    assert error.get_ydata() == pytest.approx(20 * np.log10(abs(misfit / divisor)))


def test_noise_adds_no_turns_to_the_phase_and_the_fit_lies_on_the_same_branch():
    omega = np.geomspace(0.1, 100, 1400)
    G = fl.StateSpace.from_tf([1], [1, 1, 0, 0])  # from −180° to −270°
    random = np.random.default_rng(0)
    noise = np.exp(2j * np.pi * random.random(len(omega)))
    lost = (omega > 1) & (omega < 10)
    data = fl.FrequencyData(omega, G.frequency_response(omega).ravel() * np.where(lost, noise, 1))
    scene = Scene(data, data.band)
    exact = -180 - np.degrees(np.arctan(omega))
    phase = scene.phase(None)[1]
    assert phase[~lost] == pytest.approx(exact[~lost])
    assert abs(phase - exact).max() < 360
    fit = scene.reduced_phase(G, omega, None, data.band)
    assert fit[1] == pytest.approx(exact)
    assert abs(scene.phase(None, fit)[1] - exact).max() <= 180


def test_the_axis_holds_data_that_fall_through_many_decades():
    omega = np.geomspace(1e-3, 1e4, 300)
    data = fl.FrequencyData(omega, (1j * omega) ** -2.0)
    low, high = Scene(data, data.band).gain_range(None)
    assert low <= -160 < 120 <= high


def test_many_points_are_thinned_without_losing_an_outlier_or_a_turn():
    omega = np.linspace(0.1, 2000, 100_000)
    response = delayed(1j * omega)
    response[77_777] *= 10
    data = fl.FrequencyData(omega, response)
    scene = Scene(data, data.band)
    shown, phase = scene.phase(None)
    assert (scene.low, scene.high) == (0.1, 2000)
    assert omega[77_777] in shown
    assert len(shown) <= 1500
    assert phase == pytest.approx(-np.degrees(2 * shown + np.arctan(shown)))


def test_a_functions_phase_follows_its_delay():
    result = fl.reduce(delayed, 3, (0, 2), effort="quick")
    omega, phase = result.plot(phase=True).axes[1].lines[0].get_data()
    assert omega[0] < 0.01 < 10 < omega[-1]
    assert phase == pytest.approx(-np.degrees(2 * omega + np.arctan(omega)))


def test_a_sparse_model_is_drawn_on_its_band_with_no_further_factorisation(monkeypatch):
    rates = np.geomspace(0.1, 1000, 400)
    G = fl.SparseModel(scipy.sparse.diags_array(-rates), np.ones(400), np.ones(400))
    result = fl.reduce(G, 2, [(1, 2), (5, 20)], effort="quick")
    assert result.relative_error < 0.1
    monkeypatch.setattr("scipy.sparse.linalg.splu", None)
    monkeypatch.setattr(fl.SparseModel, "frequency_response", None)
    omega, gain = result.plot().axes[0].lines[0].get_data()
    inside = result.band.contains(omega)
    assert np.isnan(gain[~inside]).all()
    assert {1, 2, 5, 20} <= set(omega[inside])
    exact = (1 / (1j * omega[inside, None] + rates)).sum(axis=1)
    assert gain[inside] == pytest.approx(20 * np.log10(abs(exact)), abs=0.02)


def test_a_new_kind_of_original_is_drawn_from_what_it_says_of_itself():
    class Diffusion(Original):
        D = np.zeros((1, 1))

        def frequency_response(self, omega):
            return np.exp(-np.sqrt(1j * omega))[:, None, None]

        def natural_range(self):
            return 0.01, 200.0

    lag = fl.StateSpace.from_tf([1], [1, 1])
    reduced = SimpleNamespace(original=Diffusion(), band=fl.Band(0, 1), model=lag)
    series = [Series("Lag", Pen("blue"), reduced)]
    figure = plot_responses(series, relative=False, channel=None, hz=False, phase=True, zoom=False)
    _, phase_axes, error_axes = figure.axes
    assert error_axes.get_xlim() == pytest.approx((0.01, 200))
    omega, phase = phase_axes.lines[0].get_data()
    assert phase == pytest.approx(-np.degrees(np.sqrt(omega / 2)))
    omega, error = error_axes.lines[0].get_data()
    assert error == pytest.approx(20 * np.log10(abs(np.exp(-np.sqrt(1j * omega)) - 1 / (1j * omega + 1))))

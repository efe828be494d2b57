"""Fits to measurements: the multiplicative criterion, noise, and what lies between the samples."""

import numpy as np
import pytest
import scipy.io
from scipy.integrate import quad
from scipy.ndimage import median_filter
from scipy.optimize import least_squares

import flh2edu as fl


def noise(seed, *shape):
    """Complex noise with the standard deviation 1."""
    return np.random.default_rng(seed).normal(size=(*shape, 2)) @ [1, 1j] / np.sqrt(2)


def resonances(result):
    """The frequencies of the result's complex poles, from the lowest up."""
    frequencies = result.model.poles().imag
    return np.sort(frequencies[frequencies > 0])


def shares(omega, H, sigma=None):
    """The multiplicative criterion's shares by their definition, with SciPy's running median."""
    if sigma is None:
        bend = np.pad(abs(H[1:-1] - (H[:-2] + H[2:]) / 2), ((1, 1), (0, 0), (0, 0)), "edge")
        sigma = median_filter(bend, (21, 1, 1), mode="nearest") / np.sqrt(1.5)
    gain = median_filter(abs(H), (5, 1, 1), mode="nearest")
    return np.gradient(np.log(omega))[:, None, None] / (sigma**2 + (0.02 * gain) ** 2)


def test_a_motion_stage_keeps_its_modes(data):
    stage = fl.load(data / "measured" / "20160829_ident.mat", name="frf.Pp")
    result = fl.reduce(stage, 10)
    assert result.criterion == "multiplicative"
    assert resonances(result)[1:4] == pytest.approx([191.6, 555, 1900], rel=0.015)
    assert repr(result).index("multiplicative_error") < repr(result).index("relative_error")


def test_a_battery_is_right_at_both_ends(data):
    battery = fl.load(data / "measured" / "exampleData.csv", columns="Hz, real, imaginary")
    ratios = fl.reduce(battery, 5).model.frequency_response(battery.omega) / battery.response
    assert np.sqrt(np.mean(abs(ratios - 1) ** 2)) < 0.04


@pytest.mark.parametrize("band", [None, fl.Band.from_hz(10, 450)])
def test_a_beam_keeps_a_resonance_that_one_sample_holds(data, band):
    file = scipy.io.loadmat(data / "measured" / "case1.mat")
    result = fl.reduce(fl.FrequencyData(2 * np.pi * file["Freq_domain"], file["Hf_chan_2"]), 6, band)
    assert resonances(result)[-2:] / (2 * np.pi) == pytest.approx([34.05, 212.1], rel=1e-3)
    assert band is None or result.multiplicative_error == pytest.approx(0.0872, rel=0.005)


def test_the_region_of_low_gain_is_fitted():
    omega = np.logspace(1, 7, 121)
    s = 1j * omega
    result = fl.reduce(
        fl.FrequencyData(omega, s**2 / ((s + 1e3) * (s + 1e5)) * (1 + 0.014 * noise(0, 121))), 2
    )
    assert np.sort(result.model.poles()) == pytest.approx([-1e5, -1e3], rel=0.01)
    assert abs(result.model(10j)) == pytest.approx(1e-6, rel=0.02)


@pytest.mark.parametrize("seed", range(4))
def test_the_figure_is_the_definition_and_no_worse_than_the_truths(random_model, seed):
    G = random_model(seed, 5, inputs=1 + seed % 2, outputs=1 + seed // 2 * 2, dt=0.05 if seed == 1 else None)
    omega = np.geomspace(0.05, 50, 90 + 200 * seed)
    truth = G.frequency_response(omega)
    H = truth * (1 + 0.03 * noise(seed, *truth.shape))
    sigma = 0.03 * abs(truth) if seed == 2 else None
    result = fl.reduce(fl.FrequencyData(omega, H, G.dt, noise=sigma), 5)
    weights = shares(omega, H, sigma)
    ours, true = (
        np.sqrt(np.sum(weights * abs(H - other) ** 2) / np.sum(weights * abs(H) ** 2))
        for other in (result.model.frequency_response(omega), truth)
    )
    assert result.multiplicative_error == result.figure == pytest.approx(ours, rel=1e-9)
    assert ours <= true
    assert result.noise_level == pytest.approx(0.03, rel=0.2)


def test_the_units_of_the_channels_change_nothing(random_model):
    omega = np.geomspace(0.1, 20, 100)
    H = random_model(3, 8).frequency_response(omega) * (1 + 0.01 * noise(1, 100, 3, 2))
    units = np.outer([1e-6, 1, 1e4], [1e3, 1e-3])
    plain, scaled = (fl.reduce(fl.FrequencyData(omega, H * unit), 4, tame=False) for unit in (1, units))
    assert scaled.multiplicative_error == pytest.approx(plain.multiplicative_error, rel=0.01)


def test_a_channel_that_is_zero_stays_small():
    omega = np.geomspace(0.1, 10, 60)
    lag = 1 / (1j * omega + 1)
    result = fl.reduce(fl.FrequencyData(omega, lag[:, None, None] * np.eye(2)), 1)
    # One state can fit both diagonal entries exactly, but only by filling the other two.
    misses = result.model.frequency_response(omega) / lag[:, None, None] - np.eye(2)
    assert result.multiplicative_error == pytest.approx(np.sqrt(np.mean(abs(misses) ** 2) * 2), rel=0.01)
    assert abs(misses[:, 0, 1]).max() < 0.9


def test_given_noise_keeps_bad_points_out():
    omega = 2 * np.pi * np.arange(1, 201.0)
    truth = 1 / (1 - (omega / 502.655) ** 2 + 0.1j * omega / 502.655)
    spoilt = np.where(omega < 100, 3 * truth, truth)  # smooth, so no estimate could find it
    fit = fl.reduce(fl.FrequencyData(omega, spoilt, noise=np.where(omega < 100, np.inf, 0.01)), 2).model
    assert fit.frequency_response(omega).ravel() == pytest.approx(truth, rel=2e-3)


@pytest.mark.parametrize("wrong", [-1, [1, 2], "much", 1j, np.inf])
def test_noise_that_cannot_be_is_refused(wrong):
    with pytest.raises(fl.Flh2Error, match="noise"):
        fl.FrequencyData([1, 2, 3], [1, 1, 1], noise=wrong)


def test_a_band_of_nothing_but_noise_is_refused():
    with pytest.raises(fl.Flh2Error, match="all noise"):
        fl.reduce(fl.FrequencyData(range(1, 7), np.ones(6), noise=[np.inf] * 4 + [0, 0]), 1, (1, 4))


def test_noise_follows_its_points_and_shrinks_when_they_are_averaged():
    data = fl.FrequencyData([3, 1, 2, 2, 4], [1, 1, 1, 1, np.nan], noise=[0.3, 0.1, 0.2, 0.2, 9])
    assert data.noise.ravel() == pytest.approx([0.1, 0.2 / np.sqrt(2), 0.3])


@pytest.mark.parametrize("criterion", ["h2", "multiplicative", "peak"])
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_spare_states_make_no_peak_between_the_samples(criterion, seed):
    omega, fine = np.linspace(0.1, 5, 50), np.linspace(0.1, 5, 20_001)
    data = fl.FrequencyData(omega, (1 + 0.028 * noise(4 + seed, 50)) / (1 - omega**2 + 0.4j * omega))
    fit = fl.reduce(data, 4 + 2 * seed, criterion=criterion).model
    assert abs(fit.frequency_response(fine).ravel() * (1 - fine**2 + 0.4j * fine)).max() < 2


@pytest.mark.parametrize(("level", "closeness"), [(0, 1e-6), (0.003, 0.25)])
def test_a_true_resonance_may_be_narrower_than_the_spacing(level, closeness):
    omega = np.linspace(0.1, 10, 100)
    G = fl.StateSpace.from_tf([1], [1, 0.4, 1]) + fl.StateSpace.from_tf([1], [1, 0.01, 5.03**2])
    data = fl.FrequencyData(omega, G.frequency_response(omega).ravel() * (1 + level * noise(2, 100)))
    result = fl.reduce(data, 4)
    assert result.max_real_pole == pytest.approx(-0.005, rel=closeness)
    assert "a peak lies between the samples" in repr(result)


def lightly_damped(s):
    return 400 / (s * s + 0.8 * s + 400) / (s / 200 + 1)


@pytest.mark.parametrize(
    "omega", [np.geomspace(1, 1000, 12), np.geomspace(1, 1000, 20), np.geomspace(30, 1e3)]
)
def test_exact_samples_fix_a_peak_that_none_of_them_is_near(omega):
    result = fl.reduce(fl.FrequencyData(omega, lightly_damped(1j * omega)), 3)
    assert result.model(20j) == pytest.approx(lightly_damped(20j), rel=1e-6)
    assert result.peak_ratio == pytest.approx(1, abs=0.01)
    assert (result.noise_level or 0) < 1e-9


@pytest.mark.parametrize("places", [[174], [40, 100, 101, 102]])
@pytest.mark.parametrize("given", [False, True])
def test_hum_does_not_move_the_poles(places, given):
    omega = np.geomspace(0.1, 1000, 200)
    truth = lightly_damped(1j * omega)
    H = truth * (1 + 0.01 * noise(0, 200))
    H[places] *= 30
    result = fl.reduce(fl.FrequencyData(omega, H, noise=0.01 * abs(truth) if given else None), 3)
    assert result.model.frequency_response(omega).ravel() == pytest.approx(truth, rel=0.01)
    assert result.multiplicative_error < 1.2 * result.noise_level < 0.02


def test_a_stretch_that_the_error_hides_is_named():
    omega = np.geomspace(0.01, 1e4, 200)
    data = fl.FrequencyData(omega, 1 / (1j * omega + 1) / (0.01j * omega + 1))
    result = fl.reduce(data, 1, criterion="h2", feedthrough="keep")
    ratios = result.model.frequency_response(omega) / data.response
    assert result.relative_error < 0.15
    assert f"but {np.mean(abs(ratios - 1) > 0.5):.0%} of the samples are far off" in repr(result)


@pytest.mark.slow
def test_a_tol_that_cannot_be_met_says_why():
    omega = np.geomspace(0.1, 1000, 100)
    with pytest.raises(fl.Flh2Error, match="noise in the data alone gives about 0.0[45]"):
        fl.reduce(fl.FrequencyData(omega, (1 + 0.05 * noise(0, 100)) / (1j * omega + 1)), tol=0.001)
    with pytest.raises(fl.Flh2Error, match="stable=False"):
        fl.reduce(fl.FrequencyData(omega, 9 / (omega**2 + 9)), tol=0.001)


def test_a_narrow_peak_among_many_samples_is_found():
    omega = np.linspace(0, 100, 30_000)
    s = 1j * omega
    data = fl.FrequencyData(omega, 1 / (s * s + 0.01 * s + 900) + 3 / (s * s + 2 * s + 100))
    assert fl.reduce(data, 2, criterion="h2").relative_error == pytest.approx(0.53679, rel=1e-4)


def test_tol_bounds_the_criterions_own_figure():
    omega = np.geomspace(0.01, 1e4, 150)
    s = 1j * omega
    data = fl.FrequencyData(omega, 1 / (s + 0.1) + 0.5e6 / (s + 1) / (s * s + 20 * s + 1e6) * 1e-2)
    plain, result = fl.reduce(data, tol=0.01, criterion="h2"), fl.reduce(data, tol=0.01)
    assert plain.relative_error <= 0.01 < plain.multiplicative_error
    assert result.multiplicative_error <= 0.01 < fl.reduce(data, result.order - 1).multiplicative_error
    assert "lowest found with a multiplicative error of at most 0.01" in " ".join(result.notes)


def test_weights_and_the_papers_method_keep_the_papers_cost():
    omega = np.geomspace(0.1, 10, 40)
    data = fl.FrequencyData(omega, 1 / (1j * omega + 1) ** 3)
    assert fl.reduce(data, 2, weights=(None, fl.StateSpace.from_tf([1], [1, 1]))).criterion == "h2"
    assert fl.reduce(data, 2, method="petersson").criterion == "h2"


@pytest.mark.parametrize("as_function", [False, True])
def test_a_model_is_fitted_as_least_squares_on_the_relative_error_would(as_function):
    G = fl.StateSpace.from_tf([1, 0.02, 4], np.polymul([1, 0.2, 1], [0.01, 1])) * fl.StateSpace.from_tf(
        [1], [1, 3]
    )
    result = fl.reduce((lambda s: G(s)) if as_function else G, 3, (0.1, 50), criterion="multiplicative")

    def square(x):
        return abs(result.model(1j * np.exp(x)) / G(1j * np.exp(x)) - 1).item() ** 2

    mean = quad(square, np.log(0.1), np.log(50), points=np.log([1, 2]), limit=200)[0] / np.log(500)
    assert result.multiplicative_error == pytest.approx(np.sqrt(mean), rel=2e-3)

    s = 1j * np.geomspace(0.1, 50, 3000)
    truth = G.frequency_response(s.imag).ravel()
    rival = least_squares(
        lambda x: (np.polyval(x[:3], s) / np.polyval([1, *x[3:]], s) / truth - 1).view(float),
        [1, 0.02, 4, 3.2, 1.6, 3],
    )
    assert result.multiplicative_error <= 1.005 * np.sqrt(2 * rival.cost / 3000)


def test_a_zero_on_the_axis_and_an_integrator_are_no_obstacle():
    notch = fl.StateSpace.from_tf([1, 0, 4], [1, 2, 4]) * fl.StateSpace.from_tf([1, 50], [1, 60, 0])
    result = fl.reduce(notch, 3, (0.01, 10), criterion="multiplicative", feedthrough="free")
    omega = np.array([0.01, 1, 1.9, 2.1, 10])
    assert result.model.frequency_response(omega) == pytest.approx(notch.frequency_response(omega), rel=0.01)


def test_a_band_of_endless_decades_has_no_multiplicative_error():
    G = fl.examples.load("two-modes")
    assert np.isnan(fl.reduce(G, 2, (0, 1.7), "balanced").multiplicative_error)
    with pytest.raises(fl.Flh2Error, match="lower edge above 0"):
        fl.reduce(G, 2, (0, 1.7), criterion="multiplicative")
    with pytest.raises(fl.Flh2Error, match="Did you mean 'multiplicative'"):
        fl.reduce(G, 2, (1, 2), criterion="multiplicativ")


def test_weights_favour_a_signal_but_cannot_mix_them(random_model):
    G = random_model(5, 10, inputs=1, outputs=2)
    options = {"band": (0.1, 10), "criterion": "multiplicative"}
    first, second = (fl.reduce(G, 3, weights=(W, None), **options) for W in ([30, 1], [1, 30]))
    assert first.channel_errors[0] < second.channel_errors[0]
    assert first.channel_errors[1] > second.channel_errors[1]
    omega = np.geomspace(0.1, 10, 5000)
    squares = abs(first.model.frequency_response(omega) / G.frequency_response(omega) - 1) ** 2
    expected = np.sqrt(np.average(squares.mean(axis=(0, 2)), weights=[900, 1]))
    assert first.figure == first.weighted_multiplicative_error == pytest.approx(expected, rel=2e-3)
    with pytest.raises(fl.Flh2Error, match="cannot mix"):
        fl.reduce(G, 3, weights=(np.ones((2, 2)), None), **options)


def test_the_order_of_a_fit_may_pass_100():
    omega = np.linspace(0, 200, 2001)
    fit = fl.reduce(lambda s: np.exp(-s), 102, (0, 200), effort="quick", tame=False).model
    assert fit.frequency_response(omega).ravel() == pytest.approx(np.exp(-1j * omega), abs=1e-3)

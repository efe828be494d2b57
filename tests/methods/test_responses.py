"""Reducing what has no dense model: data, functions of s, and sparse models."""

import tracemalloc

import control
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from scipy.integrate import quad

import flh2edu as fl

OMEGA = np.linspace(0, 10, 201)
LAG = fl.FrequencyData(OMEGA, 1 / (1j * OMEGA + 1))


@pytest.mark.parametrize("dt", [None, 0.2])
@pytest.mark.parametrize("signals", [(1, 1), (2, 3), (7, 6)])
def test_exact_samples_give_the_model_back(random_model, solved, signals, dt):
    G = random_model(0, 4, *signals, dt=dt)
    result = fl.reduce(fl.FrequencyData(OMEGA, [solved(G, omega) for omega in OMEGA], dt), 4)
    assert result.relative_error < 1e-8
    assert solved(result.model, 3.33) == pytest.approx(solved(G, 3.33), rel=1e-6)


def test_a_measurement_is_fitted_better_than_by_vector_fitting(data):
    file = scipy.io.loadmat(data / "measured" / "case1.mat")
    hz, response = file["Freq_domain"].ravel().astype(float), file["Hf_chan_2"].ravel()
    inside = (hz >= 10) & (hz <= 450)
    for order, rival in ((6, 0.0303), (10, 0.0155)):  # scikit-rf 2.3
        measured = fl.FrequencyData(2 * np.pi * hz, response)
        result = fl.reduce(measured, order, fl.Band.from_hz(10, 450), criterion="h2")
        miss = response - result.model.frequency_response(2 * np.pi * hz)[:, 0, 0]
        squares = [np.trapezoid(abs(values[inside]) ** 2, hz[inside]) for values in (miss, response)]
        assert result.relative_error == pytest.approx(np.sqrt(squares[0] / squares[1]), rel=1e-6)
        assert result.relative_error < rival
        assert result.stable
        assert "narrower than the spacing of the data at 214 rad/s" in " ".join(result.notes)
        assert "but a peak lies between the samples" in repr(result)


def test_many_noisy_points_give_the_poles():
    omega, noise = np.linspace(0.01, 10, 100_000), np.random.default_rng(0).standard_normal((100_000, 2))
    G = fl.StateSpace.from_tf([1], [1, 0.2, 1]) + fl.StateSpace.from_tf([0.1], [1, 0.002, 25])
    response = G.frequency_response(omega)[:, 0, 0] + 0.01 * noise @ [1, 1j]
    poles = fl.reduce(fl.FrequencyData(omega, response), 4).model.poles()
    assert np.sort_complex(poles) == pytest.approx(np.sort_complex(G.poles()), abs=3e-4)


def test_python_controls_data_with_weights_and_a_matched_dc_gain():
    plant = control.tf([6], [1, 6, 11, 6])
    result = fl.reduce(control.frd(plant, OMEGA), 2, match_dc=True, weights=(None, control.tf([1], [1, 1])))
    assert result.model(0).item() == pytest.approx(1, rel=1e-12)
    assert result.relative_weighted_error < 0.02


def test_untidy_data_get_notes():
    omega = np.r_[9.0, 8, 7, 7, 100, 101, 102, np.nan]
    data = fl.FrequencyData(omega, [1, 1, 1, 3, 1, np.inf, 1, 1])
    assert (data.omega.tolist(), data.response[0].item()) == ([7, 8, 9, 100, 102], 2)
    for words, note in zip(("2 of the 8", "sorted", "averaged", "gap on [9, 100]"), data.notes, strict=True):
        assert words in note
    assert set(data.notes) <= set(fl.reduce(data, 1).notes)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: fl.FrequencyData(1j * OMEGA, OMEGA), "not as iω"),
        (lambda: fl.FrequencyData(OMEGA, np.ones((1, 1, 201))), "shape"),
        (lambda: fl.FrequencyData([-1, 1], [1, 1]), "negative"),
        (lambda: fl.FrequencyData([1, 2], [1, np.nan]), "fewer than two"),
        (lambda: fl.reduce(LAG, 1, (5, 20)), "beyond the data"),
        (lambda: fl.reduce(LAG, 1, (1.01, 1.04)), "fewer than two"),
        (lambda: fl.reduce(LAG, 6, (1, 1.11)), "too few"),
        (lambda: fl.reduce(LAG, 1, method="gawronski"), "needs the matrices"),
        (lambda: fl.gramians(LAG), "needs a dense"),
        (lambda: fl.reduce(fl.FrequencyData([1, 2, 3], [3, 2, 1]), 1, match_dc=True), "begin at 1 rad/s"),
        (lambda: fl.reduce(lambda s: 1 / (s + 1), 1), "upper edge"),
        (lambda: fl.reduce(lambda s: 1 / (s * s + 2), 1, (0, 3)), "pole on the axis|not finite"),
        (lambda: fl.reduce(lambda s: "gain", 1, (0, 3)), "must return a number"),
        (lambda: fl.reduce(fl.SparseModel([[0, 1], [-2, 0]], [0, 1], [1, 0]), 1, (0, 3)), "undamped"),
        (lambda: fl.SparseModel(scipy.sparse.eye_array(3, 2), [1] * 3, [1] * 3), "square"),
        (lambda: fl.SparseModel(scipy.sparse.eye_array(3), [1] * 2, [1] * 3), "B has 2 rows"),
        (lambda: fl.StateSpace(scipy.sparse.eye_array(100_000), [1], [1]), "SparseModel"),
        (lambda: fl.StateSpace.from_tf([1], np.ones(20_000)), "19,999 states"),
    ],
)
def test_bad_requests_name_their_cause(call, words):
    with pytest.raises(fl.Flh2Error, match=words):
        call()


@pytest.mark.parametrize("method", ["optimized", "petersson"])
def test_a_delay(method):
    def delayed(s):
        return np.exp(-s) / (s + 1)

    result = fl.reduce(delayed, 4, (0, 5), method)
    miss = quad(lambda w: abs(delayed(1j * w) - result.model(1j * w).item()) ** 2, 0, 5, epsabs=0)[0]
    assert result.relative_error == pytest.approx(np.sqrt(miss / np.arctan(5)), rel=1e-6)
    assert result.relative_error == pytest.approx(0.0034972, rel=0.01)


def test_a_functions_sharp_peak_is_found():
    G = fl.StateSpace.from_tf([1], [1, 1]) + fl.StateSpace.from_tf([0.01], [1, 0.0001, 53])
    assert fl.hinf_norm(lambda s: G(s), (0, 20)) == pytest.approx(13.8709, rel=1e-5)
    assert fl.reduce(lambda s: G(s), 3, (0, 20)).relative_error < 1e-7


def second_difference(size):
    return scipy.sparse.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(size, size))


def test_a_large_laplacian_never_becomes_dense():
    T, states = second_difference(141) * 142**2, 141**2
    G = fl.SparseModel(-scipy.sparse.kronsum(T, T), np.ones(states), np.ones(states) / states)
    tracemalloc.start()
    result = fl.reduce(G, 3, (0, 100))
    memory = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.error / result.relative_error == pytest.approx(0.106529, rel=1e-5)
    assert memory < states**2 * 8 / 30
    assert "The full model is not proven to be stable" in " ".join(result.notes)


def sparse_and_dense(kind):
    K, identity = 400 * second_difference(60), scipy.sparse.eye_array(60)
    B, C = np.eye(60)[:, [7, 40]], np.eye(60)[[20]]
    if kind == "second order":
        matrices = identity, 0.002 * K + 0.02 * identity, K, B, C, 0.1 * C
        return fl.SparseModel.from_second_order(*matrices), fl.StateSpace.from_second_order(*matrices)
    E = scipy.sparse.diags_array((np.arange(60) % 3 != 1) * 1.0)
    return fl.SparseModel(-K, B, C, None, E), fl.StateSpace.from_descriptor(E, -K, B, C)


@pytest.mark.parametrize("kind", ["second order", "index 1"])
@pytest.mark.parametrize("order", [4, 8])
def test_a_sparse_models_reported_error_is_the_true_one(kind, order):
    sparse, dense = sparse_and_dense(kind)
    result = fl.reduce(sparse, order, (0.5, 6), match_dc=True)
    true = fl.h2_norm(dense - result.model, (0.5, 6)) / fl.h2_norm(dense, (0.5, 6))
    assert result.relative_error == pytest.approx(true, rel=0.01, abs=1e-10)
    assert result.model(0) == pytest.approx(dense(0), rel=1e-9)
    fresh = fl.reduce(sparse_and_dense(kind)[0], order, (0.5, 6), match_dc=True, effort="quick")
    again = fl.reduce(sparse, order, (0.5, 6), match_dc=True, effort="quick")
    assert np.array_equal(fresh.model.A, again.model.A)


@pytest.mark.parametrize("decades", [0, 3, 6])
def test_units_do_not_matter_to_a_sparse_model(decades):
    K, identity, random = 6e7 * second_difference(150), scipy.sparse.eye_array(150), np.random.default_rng(0)
    matrices, B, C = (identity, 10 * identity + 1e-5 * K, K), np.eye(150)[:, [25]], np.eye(150)[[100]]
    L, R = (scipy.sparse.diags_array(10 ** random.uniform(-decades, decades, 150)) for _ in "LR")
    G = fl.SparseModel.from_second_order(*(L @ M @ R for M in matrices), L @ B, C @ R)
    true = fl.h2_norm(fl.StateSpace.from_second_order(*matrices, B, C), (0, 600))
    assert fl.h2_norm(G, (0, 600)) == pytest.approx(true, rel=1e-6)


def test_a_free_structure_needs_a_band_above_zero():
    springs = 1e9 * (1 + np.random.default_rng(0).random(599))
    K = scipy.sparse.diags_array([-springs, np.convolve(springs, [1, 1]), -springs], offsets=[-1, 0, 1])
    G = fl.SparseModel.from_second_order(
        scipy.sparse.eye_array(600), 1e-4 * K, K, np.eye(600, 1), np.eye(1, 600)
    )
    assert fl.frequency_range(G)[0] == 10  # the first mode is near π √(1.44e9) / 600 = 200 rad/s
    with pytest.raises(fl.Flh2Error, match="rigid body"):
        fl.reduce(G, 8, (0, 600))


@pytest.mark.slow
def test_the_steel_rail(data):
    result = fl.reduce(fl.load(data / "sparse" / "rail_20209.mat"), 20, (0.01, 10))
    assert result.error / result.relative_error == pytest.approx(0.00409734, rel=1e-5)
    assert result.relative_error < 0.016
    assert result.stable


def test_a_gap_in_the_data_has_no_weight():
    omega = np.r_[np.linspace(0, 2, 41), np.linspace(50, 52, 41)]
    data = fl.FrequencyData(omega, 1 / (1j * omega + 1) + 1 / (1j * omega + 30))
    whole, parts = fl.reduce(data, 1), fl.reduce(data, 1, [(0, 2), (50, 52)])
    squares = abs(data.response - whole.model.frequency_response(omega)).ravel() ** 2
    by_hand = np.trapezoid(squares[:41], omega[:41]) + np.trapezoid(squares[41:], omega[41:])
    assert whole.error == pytest.approx(np.sqrt(by_hand / np.pi))
    assert whole.error == pytest.approx(parts.error, rel=1e-3)
    with pytest.raises(fl.Flh2Error, match="no gap between"):
        fl.reduce(data, 1, (2, 50))


@pytest.mark.parametrize(
    ("omega", "gaps"),
    [
        (10.0 ** np.arange(-3, 9), ""),
        (np.r_[1:20, 1.001:20], ""),
        (np.r_[0, 100:120], "a gap"),
        (np.r_[0:20, 100, 200:220], "2 gaps"),
    ],
)
def test_what_a_gap_is(omega, gaps):
    notes = "".join(note for note in fl.FrequencyData(omega, 1 / (1j * omega + 1)).notes if "gap" in note)
    assert gaps in notes if gaps else not notes


def test_noisy_repeats_are_averaged_and_different_sweeps_refused():
    for seed in range(60):
        generator = np.random.default_rng(seed)
        omega = np.linspace(0.1, 10, (5, 20, 200)[seed % 3])
        first = 1 / (1j * omega + 1)
        noise = generator.normal(size=(2 * len(omega), 2)) @ [1, 1j]
        data = fl.FrequencyData(np.r_[omega, omega], np.r_[first, first] + 0.1 * noise)
        assert len(data.omega) == len(omega)
        with pytest.raises(fl.Flh2Error, match="two different sweeps"):
            fl.FrequencyData(np.r_[omega, omega], np.r_[first, 2 * first] * (1 + 0.005 * noise))
    merged = fl.FrequencyData(np.r_[omega, omega], np.r_[first, 2 * first], merge=True)
    assert merged.response.ravel() == pytest.approx(1.5 * first)

"""Inputs on which tools of this kind go wrong. The values come from 50-digit arithmetic or closed forms."""

from functools import partial

import numpy as np
import pytest
import scipy.signal

import flh2edu as fl

approx = partial(pytest.approx, rel=6e-6, abs=0)
from_tf = fl.StateSpace.from_tf


@pytest.mark.parametrize("method", sorted(set(fl.METHODS) - {"hankel-filtered"}))
def test_an_order_above_the_minimal_order(method):
    Q = np.eye(4) - 0.5
    G = fl.StateSpace(Q @ np.diag([-1, -3, -4, -7]) @ Q, Q @ [2, 1, 0, 1], [1, 3, 5, 0] @ Q)
    assert fl.hankel_singular_values(G) == approx([1.41144, 0.0885622, 0, 0], abs=1e-14)
    result = fl.reduce(G, 3, (0, 2), method)
    assert np.sort(result.model.poles()) == approx([-3, -1])
    assert result.model(1).item() == approx(1.75)
    assert "lowered from 3 to 2" in " ".join(result.notes)


def test_an_integrator_and_an_unstable_pole():
    G = fl.StateSpace(np.diag([0, 0.5, -2, -9]), [1, 1, 1, 1], [1, 2, 4, 1])
    result = fl.reduce(G, 3, method="balanced")
    assert result.model(1).item() == approx(1 + 4 + 4.61845 / 3.23374)
    assert result.relative_peak_error * (2 + 1 / 9) == approx(0.0435246)
    assert fl.hankel_singular_values(G) == approx([np.inf, np.inf, 1.03379, 0.0217623])
    result = fl.reduce(G, 3, (0, 2), "balanced")
    assert (result.error, result.relative_error, result.max_real_pole) == approx((0.0342446, 0.0228798, 0.5))
    assert not result.stable
    assert "0, 0.5" in result.notes[0]
    with pytest.raises(fl.Flh2Error, match="at least 2"):
        fl.reduce(G, 1, method="balanced")


def test_a_discrete_model_that_also_looks_stable_in_continuous_time():
    G = scipy.signal.StateSpace(np.diag([-0.5, -0.25]), [[1], [1]], [[1, 2]], [[0]], dt=0.1)
    assert fl.hankel_singular_values(G) == approx([3.39834, 0.0683274])
    assert (fl.h2_norm(G, (0, 10)), fl.h2_norm(G)) == approx((1.31768, 3.18927))
    assert fl.reduce(G, 1, (0, 10), "gawronski").error == approx(0.00238552)
    assert fl.reduce(G, 1, (0, 10), "matched-dc").model(1).item() == approx(34 / 15)
    for method in ("optimized", "petersson"):
        best = fl.reduce(G, 1, (0, 10), method)
        assert (best.error, best.model.dt) == approx((0.00162079, 0.1))
        assert (best.model.A.item(), (best.model.B * best.model.C).item()) == approx((-0.315938, 2.97872))


def test_feedthrough_in_the_norm():
    G = ([[-2]], [[1]], [[3]], [[0.5]])
    assert (fl.h2_norm(G, (0, 2)), fl.h2_norm(G)) == approx((1.42624, np.inf))


def test_dc_matching_with_three_outputs_and_two_inputs():
    B, C, D = [[1, 0], [2, 1], [0, 5]], [[1, 1, 0], [0, 2, 1], [3, 0, -1]], [[0, 1], [0.5, 0], [0, -2]]
    Gr = fl.reduce((np.diag([-1, -4, -10]), B, C, D), 1, method="matched-dc").model
    assert Gr(0).ravel() == approx([1.5, 1.25, 1.5, 1, 3, -2.5])
    assert Gr.poles() == approx([-1.08921])
    assert Gr.D.ravel() == approx([0.236582, 1.22445, 1.04978, 0.990896, -0.116396, -2.56302])


def test_badly_scaled_states():
    G = fl.StateSpace([[-1, 2e-9, 0], [-2e9, -1, 1e-9], [0, -1e9, -3]], [1e-9, 0, 1e9], [1e9, 1, 1e-9])
    assert fl.hankel_singular_values(G) == approx([0.326738, 0.0987500, 0.0220121])
    assert (G(0).item(), fl.h2_norm(G, (0, 2))) == approx((0.5, 0.416889))


@pytest.mark.parametrize("shape", ["chain", "triangular", "series", "masses"])
@pytest.mark.parametrize("seed", range(3))
def test_any_units_of_the_states_give_the_same_figures(shape, seed):
    random, n = np.random.default_rng(seed), 24
    K = 2 * np.eye(n) - np.eye(n, k=1) - np.eye(n, k=-1)
    k = K[:12, :12]
    A = {
        "chain": -K + 0.7 * (np.eye(n, k=1) - np.eye(n, k=-1)),
        "triangular": np.eye(n, k=-1) - np.diag(np.linspace(1, 2, n)),
        "series": np.kron(np.eye(n // 2), [[-0.5, 1], [-1, -0.5]]) + 0.5 * np.eye(n, k=-2),
        "masses": np.block([[0 * k, np.eye(12)], [-k, -0.1 * k]]),
    }[shape]
    B, C, d = random.standard_normal(n), random.standard_normal(n), 10 ** random.uniform(-9, 9, n)
    G, scaled = fl.StateSpace(A, B, C), fl.StateSpace(A * d / d[:, None], B / d, C * d)
    assert scaled.stable
    for band in (None, (0.2, 1)):
        assert fl.hankel_singular_values(scaled, band)[:4] == approx(fl.hankel_singular_values(G, band)[:4])
        assert fl.reduce(scaled, 3, band, "gawronski").error == approx(
            fl.reduce(G, 3, band, "gawronski").error
        )


def test_a_butterworth_filter_from_its_coefficients():
    G = from_tf(*scipy.signal.butter(16, 2000.0, analog=True))
    assert G.stable
    assert (G.nstates, fl.h2_norm(G), fl.h2_norm(G, (0, 2000)), fl.hinf_norm(G)) == approx(
        (16, 25.2516, 24.9665, 1)
    )
    assert fl.hankel_singular_values(G)[:4] == approx([0.999815, 0.995808, 0.961618, 0.826012])


def test_clustered_tiny_poles():
    den = np.poly(-1e-7 * np.arange(10, 15))
    G = from_tf([den[-1]], den)
    assert G.stable
    assert fl.hankel_singular_values(G) == approx([0.727667, 0.280316, 0.0590750, 0.00676030, 0.000334970])
    assert (G(0).item(), fl.h2_norm(G, (0, 1e-6)), fl.h2_norm(G)) == approx((1, 3.94984e-4, 4.01487e-4))


def test_a_transfer_matrix_with_constant_zero_and_shared_entries():
    G = from_tf([[[2], [0], [1, 1]], [[3], [5], [1]]], [[[1, 3], [1], [1, 6]], [[1], [2, 6], [1, 9, 18]]])
    assert G.D.tolist() == [[0, 0, 1], [3, 0, 0]]
    assert G(0).ravel() == approx([2 / 3, 0, 1 / 6, 3, 5 / 6, 1 / 18], abs=1e-12)
    assert fl.hankel_singular_values(G) == approx([0.527416, 0.416559, 0.0880839])
    assert fl.h2_norm(G, (0, 2)) == approx(2.53178)


def test_improper_transfer_functions():
    for den in ([1, 4], [0, 1, 4]):
        with pytest.raises(fl.Flh2Error, match="improper"):
            from_tf([3, 0, 2], den)
    G = from_tf([0, 0, 2, 1], [1, 4])
    assert (G.nstates, G.D.item(), fl.h2_norm(G, (0, 2))) == approx((1, 2, 0.471208))


def test_a_singular_e():
    G = fl.StateSpace.from_descriptor(
        np.diag([1, 2, 0]), [[-2, 0, 1], [0, -6, 1], [1, 1, -2]], [1, 0, 1], [0, 1, 1]
    )
    assert (G.D.item(), G(0).item(), fl.h2_norm(G, (0, 2))) == approx((0.5, 1.3125, 0.887900))


def test_gramians_that_rounding_makes_indefinite():
    G = fl.StateSpace(np.diag([-3, -3 - 2.0**-30]), [1, 1], [1, -1])
    assert (fl.h2_norm(G), fl.h2_norm(G, (0, 2))) == approx((8.96166e-11, 7.32534e-11))
    values = fl.hankel_singular_values((-np.diag(np.arange(1.0, 15)), np.ones(14), np.ones(14)))
    assert values[:3] == approx([1.39174, 0.210543, 0.0216315])
    assert values[-1] >= 0


def test_peaks_of_a_static_model_and_at_the_ends_of_the_axis():
    static = fl.StateSpace(np.zeros((0, 0)), np.zeros((0, 3)), np.zeros((2, 0)), [[1, 2, 0], [0, 2, -2]])
    lead = from_tf([4, 1], [1, 5])
    peaks = [
        fl.hinf_norm(static),
        fl.hinf_norm(from_tf([6], [1, 3, 2])),
        fl.hinf_norm(lead),
        fl.hinf_norm(lead, (0, 2)),
    ]
    assert peaks == approx([3.28207, 3, 4, 1.49712])


def test_a_sharp_peak_between_grid_points():
    G = from_tf([1], [1, 1]) + from_tf([0.01], [1, 0.0001, 53])
    assert fl.hinf_norm(G) == approx(13.8709)
    assert 20 * np.log10(fl.bode(G).magnitude.max()) == pytest.approx(22.8421, abs=0.05)


def test_the_phase_does_not_depend_on_the_grid():
    G = from_tf([128], np.poly([-2.0] * 7))
    assert fl.bode(G, [0.1, 2, 50]).phase.ravel() == approx([-20.0368, -315, -613.966])
    assert fl.bode(G, [50]).phase.item() == approx(-613.966)
    for G, phase in [
        (from_tf([1], [1, 0, 0, 0]), -270),
        (from_tf([-1], [1, 2]), -225),
        (from_tf([1], [1, 0, 1]), -180),
        (from_tf([1, 0, 1], [1, 4, 4]), 90),
        (from_tf([1, -4, 4], [1, 4, 4]), -180),
        (from_tf([1], np.eye(1, 8)[0], dt=1), -np.degrees(14)),
    ]:
        assert fl.bode(G, [2]).phase.item() == approx(phase)


def test_integer_matrices():
    G = fl.StateSpace(np.diag([-2, -5]).astype(np.int16), np.uint8([[200], [16]]), np.uint8([[20, 130]]))
    assert (*fl.hankel_singular_values(G), G(0).item(), fl.h2_norm(G)) == approx(
        (1175.50, 32.5003, 2416, 2609.56)
    )
    assert fl.h2_norm(G - G) < 1e-10


@pytest.mark.parametrize(("layout", "writable"), [("C", True), ("F", True), ("F", False)])
def test_the_callers_arrays_stay_unchanged(layout, writable):
    lists = [[-2, 1, 0], [-3, -1, 2], [1, 0, -4]], [[1], [2], [-1]], [[1, 0, 3]]
    G = tuple(np.array(matrix, float, order=layout) for matrix in lists)
    for matrix in G:
        matrix.flags.writeable = writable
    for _ in range(3):
        assert (fl.h2_norm(G), *fl.hankel_singular_values(G)) == approx(
            (0.672008, 0.350348, 0.207003, 0.0322343)
        )
        fl.reduce(G, 2, effort="quick")
    assert tuple(matrix.tolist() for matrix in G) == lists
    assert all(matrix.flags.writeable == writable for matrix in G)

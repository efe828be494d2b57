import numpy as np
import pytest
import scipy.linalg
import scipy.signal

import flh2edu as fl

from_tf = fl.StateSpace.from_tf
WEIGHTED = ["enns", "lin-chiu", "wang"]


@pytest.mark.parametrize(
    ("name", "order", "band", "method", "expected"),
    [
        ("three-masses", 3, (1.5, 3.2), "modal", 0.114471),
        ("two-modes", 2, (0, 1.7), "enns", 0.0521297),
        ("two-modes", 2, (0, 1.7), "lin-chiu", 0.0596684),
        ("two-modes", 2, (0, 1.7), "wang", 1.00612),
        ("two-modes", 3, (0, 1.7), "modified-gawronski", 0.983863),
        ("two-modes", 3, (0, 1.7), "balanced", 1.07946),
        ("three-masses", 2, (4, np.inf), "gawronski", 0.0473267),
        ("three-masses", 2, (4, np.inf), "hankel-filtered", 0.735238),
    ],
)
def test_check_values(name, order, band, method, expected):
    result = fl.reduce(fl.examples.load(name), order, band, method)
    assert result.relative_error == pytest.approx(expected, rel=6e-6)


def test_modified_gawronski_depends_on_the_coordinates():
    balanced = fl.reduce(fl.examples.load("two-modes"), 4, method="balanced").model
    result = fl.reduce(balanced, 3, (0, 1.7), "modified-gawronski")
    assert result.relative_error == pytest.approx(1.00233, rel=6e-6)


def test_which_methods_stay_stable_between_two_peaks():
    G = fl.examples.load("two-modes")
    band = (1.5, 2.5)
    table = fl.compare(G, 2, band, ["gawronski", "modified-gawronski", *WEIGHTED])
    assert [name for name, result in table.items() if not result.stable] == ["gawronski", "enns"]
    assert table["gawronski"].max_real_pole == pytest.approx(0.309, abs=5e-4)
    assert table["enns"].max_real_pole == pytest.approx(0.260291, rel=6e-6)
    assert table["enns"].error == table["enns"].relative_error == table["enns"].relative_peak_error == np.inf
    assert fl.reduce(G, 2, band, "enns", weights=(None, fl.band_filter(band))).stable


def test_on_the_whole_axis_the_band_methods_are_the_plain_ones(random_model):
    direct = [name for name, row in fl.METHODS.items() if "start" not in row.options]
    table = fl.compare(random_model(0), 3, None, direct)
    for name in ("gawronski", "modified-gawronski", *WEIGHTED):
        assert table[name].error == pytest.approx(table["balanced"].error, rel=1e-8)
    assert table["hankel-filtered"].error == table["hankel"].error
    matched = table["matched-dc"]
    assert (matched.error, matched.stable) == (np.inf, True)
    assert np.isfinite(matched.relative_peak_error)
    assert "infinite" in matched.notes[0]


def test_a_relative_error_on_a_band_without_end_leaves_d_out(random_model, integrated):
    G = random_model(1)
    result = fl.reduce(G, 3, (1, np.inf), "balanced")
    assert result.error / result.relative_error == pytest.approx(
        integrated(fl.StateSpace(G.A, G.B, G.C), [(1, np.inf)])
    )


@pytest.mark.parametrize("dt", [None, 0.2])
@pytest.mark.parametrize("seed", range(4))
def test_the_hankel_norm_of_the_error_is_the_next_hankel_value(random_model, seed, dt):
    def hankel_values(G):
        def gramian(A, B):
            if dt is None:
                return scipy.linalg.solve_continuous_lyapunov(A, -B @ B.T)
            return scipy.linalg.solve_discrete_lyapunov(A, B @ B.T)

        squares = abs(np.linalg.eigvals(gramian(G.A, G.B) @ gramian(G.A.T, G.C.T)))
        return np.sqrt(np.sort(squares)[::-1])

    G = random_model(seed, states=7, dt=dt)
    Gr = fl.reduce(G, 3, method="hankel").model
    assert hankel_values(G - Gr)[0] == pytest.approx(hankel_values(G)[3], rel=1e-7)
    assert np.array_equal(Gr.D, G.D)


def test_hankel_removes_equal_values_together():
    G = fl.StateSpace(*(np.kron(np.eye(2), matrix) for matrix in (np.diag([-1, -3]), [[2], [1]], [[1, 3]])))
    three, one = (fl.reduce(G, order, method="hankel") for order in (3, 1))
    assert three.model.poles() == pytest.approx([-1.43050] * 2, rel=6e-6)
    assert (one.model.nstates, one.relative_error) == (0, pytest.approx(1))
    assert "lowered from 3 to 2" in three.notes[0]


def test_modal_never_splits_a_pair_or_a_repeated_pole():
    double, pair, small = from_tf([9], [1, 2, 1]), from_tf([1], [1, 1, 4]), from_tf([0.01], [1, 5])
    G = double + pair + small
    for order, kept in [(1, small), (2, double), (3, double + small), (4, double + pair)]:
        assert fl.reduce(G, order, (0, 3), "modal").model(1j) == pytest.approx(kept(1j))
    assert fl.reduce(double + pair, 3, (0, 3), "modal").order == 2


@pytest.mark.parametrize("method", WEIGHTED)
def test_weighted_gramians_as_their_papers_define_them(random_model, method):
    G, W_out, W_in = random_model(0), random_model(1, 3, 3, 2), random_model(2, 4, 1, 2)

    def gramian(A, B, Aw, Bw, Cw, Dw):
        joined = np.block([[A, B @ Cw], [np.zeros((len(Aw), 6)), Aw]])
        inputs = np.vstack([B @ Dw, Bw])
        P = scipy.linalg.solve_continuous_lyapunov(joined, -inputs @ inputs.T)
        P11, P12, P22 = P[:6, :6], P[:6, 6:], P[6:, 6:]
        values, U = np.linalg.eigh(A @ P11 + P11 @ A.T)
        wang = scipy.linalg.solve_continuous_lyapunov(A, -U * abs(values) @ U.T)
        return {"enns": P11, "lin-chiu": P11 - P12 @ np.linalg.solve(P22, P12.T), "wang": wang}[method]

    P = gramian(G.A, G.B, W_in.A, W_in.B, W_in.C, W_in.D)
    Q = gramian(G.A.T, G.C.T, W_out.A.T, W_out.C.T, W_out.B.T, W_out.D.T)
    values, V = np.linalg.eig(P @ Q)
    V = V[:, np.argsort(-values.real)].real
    expected = fl.StateSpace(
        np.linalg.solve(V, G.A @ V)[:3, :3], np.linalg.solve(V, G.B)[:3], (G.C @ V)[:, :3], G.D
    )
    result = fl.reduce(G, 3, method=method, weights=(W_out, W_in))
    assert result.model(1j) == pytest.approx(expected(1j), rel=1e-6)


def test_lin_chiu_when_a_weight_cancels_a_pole():
    G = fl.StateSpace(np.diag([-1, -3]), [2, 1], [1, 3])
    result = fl.reduce(G, 2, (0, 2), "lin-chiu", weights=(None, from_tf([1, 1], [1, 5])))
    assert result.order == 1  # the Gramian is singular
    assert np.isfinite(result.model.A).all()


@pytest.mark.parametrize("order", [1, 3, 10])
@pytest.mark.parametrize(
    ("band", "edges", "kind"),
    [
        ((0, 2), 2, "low"),
        ((4, np.inf), 4, "high"),
        ((2.4, 2.5), (2.4, 2.5), "band"),
        ((1, 3e3), (1, 3e3), "band"),
    ],
)
def test_the_filter_is_butterworths(band, edges, kind, order):
    omega = np.append(np.geomspace(0.8, 6, 9), [2.39, 2.45, 3e3])
    zeros, poles, gain = scipy.signal.butter(order, edges, kind, analog=True, output="zpk")
    _, expected = scipy.signal.freqs_zpk(zeros, poles, gain, omega)
    assert fl.band_filter(band, order).frequency_response(omega).ravel() == pytest.approx(expected, abs=1e-9)


def test_a_filter_with_too_many_states_is_refused():
    band = [(k, k + 0.5) for k in range(1, 52)]  # 20 states for each interval
    with pytest.raises(fl.Flh2Error, match="1,020 states, and the limit is 1,000"):
        fl.band_filter(band)

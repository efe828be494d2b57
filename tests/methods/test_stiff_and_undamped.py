"""Which poles are kept, and what the error is relative to."""

import control
import numpy as np
import pytest
import scipy.signal
import scipy.sparse

import flh2edu as fl

tf = fl.StateSpace.from_tf
LAG_NORM = np.sqrt(1e-4 * np.arctan(10) / np.pi)  # of 1e-4/(s + 1e-4) on [0, 1e-3]


@pytest.mark.parametrize(
    ("G", "order", "band", "norm"),
    [
        ((tf([1], [1, 0, 0]) * tf([2, 1], [1 / 2e9, 1])).feedback(), 2, (0, 10), 1.0599115),
        ((tf([1], [1, 0, 0]) * tf([1, 1], [1e-9, 1])).feedback(), 2, (0, 10), 0.9838477),
        ((tf([1e-4], [1, 0]) * tf([1], [1e-10, 1])).feedback(), 1, (0, 1e-3), LAG_NORM),
        (scipy.signal.ZerosPolesGain([], [-1e-4, -1e10], 1e6), 1, (0, 1e-3), LAG_NORM),
        (tf([1e12], [1, 1e16, 1e12]), 1, (0, 1e-3), LAG_NORM),
    ],
)
@pytest.mark.parametrize("method", ["optimized", "balanced", "modal"])
def test_a_fast_pole_leaves_the_slow_ones_stable(solved, G, order, band, norm, method):
    G = fl.core.as_model(G)
    assert G.stable
    assert fl.h2_norm(G, band) == pytest.approx(norm, rel=1e-6)
    result = fl.reduce(G, order, band, method)
    assert result.stable
    for omega in np.array([0, 0.1, 1]) * band[1]:
        assert solved(result.model, omega) == pytest.approx(solved(G, omega), rel=1e-4)


@pytest.mark.parametrize("seed", range(30))
def test_a_stiff_loop_has_the_poles_of_the_loop_without_its_fast_lag(solved, seed):
    random = np.random.default_rng(seed)
    den = np.poly(random.choice([0, -0.3, -1, -4], 3))
    gain, fast = 10 ** random.uniform(-1, 1.5), 10 ** random.uniform(9, 16)
    G = (tf([gain], den) * tf([1], [1 / fast, 1])).feedback()
    shuffle = random.permutation(4)
    G = fl.StateSpace(G.A[shuffle][:, shuffle], G.B[shuffle], G.C[:, shuffle])
    slow = np.roots(np.polyadd(den, [gain]))
    assert all(abs(G.poles() - pole).min() < 1e-6 for pole in slow)
    assert G.stable == (slow.real < 0).all()
    result = fl.reduce(G, 3, (0, 5), "balanced")
    assert result.order == 3
    assert solved(result.model, 0.7) == pytest.approx(gain / (np.polyval(den, 0.7j) + gain), rel=1e-6)


def test_a_loop_with_the_fast_pole_of_a_near_optimal_controller(integrated):
    s = control.tf("s")
    plant = control.ss(1 / (s**2 + 0.2 * s + 1))
    controller = control.ss((s**2 + 0.2 * s + 1) / (s + 1e-3) / (s / 20 + 1) / (s / 4e7 + 1))
    loop = fl.core.as_model(control.feedback(plant, controller))
    assert loop.stable
    result = fl.reduce(loop, 3, (0, 10))
    assert result.error == pytest.approx(integrated(loop, [(0, 10)], result.model), rel=1e-4)


@pytest.mark.parametrize("den", [[1, 3, 2, 1e-17], [1, 3, 2, -1e-17]])
def test_what_rounding_has_left_of_an_integrator_is_one(den):
    assert not tf([1], den).stable
    assert fl.h2_norm(tf([1], den), (0, 1)) == np.inf


def test_a_pole_that_rounding_swamps_is_refused():
    Q = np.linalg.qr(np.random.default_rng(0).standard_normal((3, 3)))[0]
    G = fl.StateSpace(Q @ np.diag([-1, -2, -3e14]) @ Q.T, np.ones(3), np.ones(3))
    for call in (lambda: fl.reduce(G, 2, (0, 1)), lambda: fl.h2_norm(G, (0, 1))):
        with pytest.raises(fl.Flh2Error, match="cannot settle"):
            call()


@pytest.mark.parametrize(
    ("band", "error", "relative"), [((1, 4), 0.0402306, 0.0168), ((0, 2), 0.0342446, 0.0228798)]
)
def test_the_error_is_relative_to_all_of_the_model_unless_that_is_infinite(band, error, relative):
    G = fl.StateSpace(np.diag([0, 0.5, -2, -9]), [1, 1, 1, 1], [1, 2, 4, 1])
    result = fl.reduce(G, 3, band, "balanced")
    assert result.error == pytest.approx(error, rel=1e-5)
    assert result.relative_error == pytest.approx(relative, rel=3e-3)


def test_parts_that_cancel_do_not_hide_the_error(solved):
    G, band = tf([1], np.poly([0, -1, -2, -3, -4])), (10, 100)
    result = fl.reduce(G, 2, band, tame=False, weights=(3, None))
    assert result.relative_error == pytest.approx(8.766, rel=0.01)
    assert result.channel_errors.item() == pytest.approx(result.relative_error)
    assert result.relative_weighted_error == pytest.approx(result.relative_error)
    peak = max(abs(solved(G, omega) - solved(result.model, omega)) for omega in np.geomspace(*band, 500))
    assert result.relative_peak_error == pytest.approx(peak / abs(solved(G, 10)), rel=1e-3)
    assert fl.reduce(G, band=band, tol=0.01).order == 5


def test_an_integrator_just_below_the_band_excuses_no_error(integrated):
    stable, band = tf([1], [1, 0.2, 1]) + tf([2], [1, 0.3, 4]), (1e-6, 3)
    result = fl.reduce(stable + tf([1], [1, 0]), band=band, tol=0.05)
    assert result.error <= 0.05 * integrated(stable, [band])


def chain(dt=None):
    """Ten undamped masses, with modes at 2 sin(kπ/22) = 0.285, 0.563, 0.831, … rad/s."""
    K, B = 2 * np.eye(10) - np.eye(10, k=1) - np.eye(10, k=-1), np.eye(10, 1)
    G = fl.StateSpace.from_second_order(np.eye(10), 0 * K, K, B, B.T)
    if dt is None:
        return G
    sampled = G.to_scipy().to_discrete(dt)
    return fl.StateSpace(sampled.A, sampled.B, sampled.C, dt=dt)


@pytest.mark.parametrize("dt", [None, 0.3])
@pytest.mark.parametrize("method", ["optimized", "petersson", "gawronski", "modal"])
def test_undamped_modes_outside_the_band_can_be_reduced(integrated, method, dt):
    G, band = chain(dt), [(0, 0.2)]
    result = fl.reduce(G, 2, band, method)
    assert result.order == 2
    if result.stable:
        assert result.relative_error == pytest.approx(integrated(G, band, result.model) / integrated(G, band))
    assert method != "optimized" or result.relative_error < (0.02 if dt else 0.0055)


def test_undamped_modes_in_the_band_are_kept(solved):
    G = chain()
    result = fl.reduce(G, 8, (0, 0.7))
    for k in (1, 2):
        assert abs(result.model.poles() - 2j * np.sin(k * np.pi / 22)).min() < 1e-12
    for omega in (0.1, 0.4, 0.65):
        assert solved(result.model, omega) == pytest.approx(solved(G, omega), abs=1e-3)
    with pytest.raises(fl.Flh2Error, match="at least 4"):
        fl.reduce(G, 3, (0, 0.7))
    assert fl.reduce(G, band=(0, 0.2), tol=0.01).order == 2


def test_a_band_of_a_thousand_intervals():
    band = [(k / 100, k / 100 + 0.005) for k in range(1, 1001)]
    G = fl.examples.load("two-modes")
    assert fl.h2_norm(G, band) == pytest.approx(3.634927879)
    assert fl.reduce(G, 2, band).relative_error <= 0.34575


def rod(size, growth=0.0, flow=0.0):
    """Heat along a rod, whose slowest pole without flow is about growth − π²."""
    diffusion = (size + 1) ** 2 * np.array([1.0, -2, 1])
    entries = diffusion + flow * (size + 1) * np.array([1, -1, 0]) + [0, growth, 0]
    A = scipy.sparse.diags_array(entries, offsets=[-1, 0, 1], shape=(size, size))
    return fl.SparseModel(A, np.eye(1, size, size // 5).T, np.eye(1, size, size // 2))


def test_an_unstable_sparse_model_gets_no_stable_fit():
    with pytest.raises(fl.Flh2Error, match=r"unstable pole at 2\.13"):
        fl.reduce(rod(2000, growth=12), 4, (1, 100))


def test_a_structure_with_negative_damping_gets_no_stable_fit():
    M = scipy.sparse.eye_array(500)
    K = 501**2 * scipy.sparse.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(500, 500))
    G = fl.SparseModel.from_second_order(M, 1e-3 * K - 0.02 * M, K, np.eye(1, 500, 99).T, np.eye(1, 500, 300))
    with pytest.raises(fl.Flh2Error, match=r"unstable pole at 0\.00506. ± 3\.14"):
        fl.reduce(G, 4, (0, 8))


@pytest.mark.parametrize("masses", [500, 3000])
def test_a_buckled_structure_is_refused_on_a_band_far_above_its_unstable_pole(masses):
    M = scipy.sparse.eye_array(masses)
    K = (masses + 1) ** 2 * scipy.sparse.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=M.shape)
    B = np.eye(1, masses, 37).T
    G = fl.SparseModel.from_second_order(M, 0.1 * M, K - 12 * M, B, B.T)
    with pytest.raises(fl.Flh2Error, match=r"unstable pole at 1\.41"):  # s² + 0.1 s + π² − 12 = 0
        fl.reduce(G, 4, (100, 300))


def test_an_unstable_mode_far_above_the_band_is_found():
    slow = rod(1000)
    A = scipy.sparse.block_diag([slow.A, [[1e3, 1e5], [-1e5, 1e3]]])
    G = fl.SparseModel(A, np.vstack([slow.B, [[1], [1]]]), np.hstack([slow.C, [[1, 1]]]))
    with pytest.raises(fl.Flh2Error, match=r"unstable pole at 1000 ± 1e\+05i"):
        fl.reduce(G, 4, (0, 1))


@pytest.mark.parametrize("seed", range(10))
def test_a_constraints_pole_at_infinity_is_not_taken_for_an_unstable_one(seed):
    rng = np.random.default_rng(seed)
    K = 1600 * scipy.sparse.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(40, 40)).toarray()
    tie, B = rng.normal(size=(40, 2)), np.eye(1, 42, rng.integers(40)).T
    M, damping = np.diag([1.0] * 40 + [0, 0]), np.pad(10 ** rng.uniform(-5, -2) * K, (0, 2))
    G = fl.SparseModel.from_second_order(M, damping, np.block([[K, tie], [tie.T, np.zeros((2, 2))]]), B, B.T)
    assert fl.reduce(G, 2, (0, 1)).stable  # a damped structure stays stable when it is tied


@pytest.mark.parametrize(("growth", "flow"), [(9, 0), (30, 20), (300, 200)])
def test_a_stable_sparse_model_is_not_refused_for_its_surrogates_poles(growth, flow):
    assert fl.reduce(rod(2000, growth, flow), 4, (1, 100)).stable  # the slowest pole is growth − π² − flow²/4


@pytest.mark.parametrize("fast", np.geomspace(1e8, 4e9, 9))
def test_a_double_pole_beside_a_fast_one_is_truncated_accurately(fast):
    G = (tf([1], [1, 0, 0]) * tf([2, 1], [1 / fast, 1])).feedback()  # (2s + 1)/(s + 1)², and a fast pole
    reduced = fl.reduce(G, 2, (0, 10), "balanced").model
    for s in (0, 1j, 10j):
        assert reduced(s).item() == pytest.approx((2 * s + 1) / (s + 1) ** 2, rel=2e-5)

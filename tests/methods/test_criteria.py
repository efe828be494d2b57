"""Weights, a matched DC gain, and the figures that a thesis reports."""

import numpy as np
import pytest
import scipy.linalg

import flh2edu as fl

BAND = [(0.3, 1), (2, 4)]
tf = fl.StateSpace.from_tf
in_both_times = pytest.mark.parametrize("dt", [None, 0.2])


def weights_of(kind, random_model, dt):
    """Weights for a model with three outputs and two inputs."""
    lag = tf([1], [1, 1]) if dt is None else tf([0.2], [1, -0.8], dt)
    return {
        "scalar": (None, lag),
        "constant": (np.array([[1, 2, 0], [0, 0.1, 5]]), [3, 0.5]),
        "matrix": (random_model(7, 3, 3, 2, dt=dt), random_model(8, 2, 3, 2, dt=dt)),
    }[kind]


def as_factor(W):
    if W is None:
        return 1
    return np.diag(W) if isinstance(W, list) else W


def weighted(G, weights):
    """W_out G W_in as one model."""
    output, input = map(as_factor, weights)
    if isinstance(input, fl.StateSpace) and input.D.size == 1:
        input = fl.StateSpace(*(np.kron(np.eye(2), getattr(input, name)) for name in "ABCD"), input.dt)
    return output * G * input


@in_both_times
@pytest.mark.parametrize("kind", ["scalar", "constant", "matrix"])
@pytest.mark.slow
def test_the_optimisers_minimise_the_weighted_error(random_model, integrated, kind, dt):
    G = random_model(1, 8, dt=dt)
    weights = weights_of(kind, random_model, dt)
    table = fl.compare(G, 3, BAND, ["balanced", "enns", "petersson", "optimized"], weights=weights)
    best = table["optimized"]
    size = integrated(weighted(G, weights), BAND)
    error = integrated(weighted(G - best.model, weights), BAND)
    assert best.relative_weighted_error == pytest.approx(error / size, rel=1e-6)
    assert best.relative_weighted_error <= table["enns"].relative_weighted_error
    assert table["petersson"].relative_weighted_error < table["balanced"].relative_weighted_error
    assert "rel. weighted" in str(table)
    # No small step from the untamed optimum lowers the weighted error.
    Gr = fl.reduce(G, 3, BAND, weights=weights, tame=False).model
    least = fl.h2_norm(weighted(G - Gr, weights), BAND)
    random = np.random.default_rng(0)
    for _ in range(5):
        B, C = (M * (1 + 1e-3 * random.standard_normal(M.shape)) for M in (Gr.B, Gr.C))
        nearby = fl.StateSpace(Gr.A, B, C, Gr.D, dt)
        assert fl.h2_norm(weighted(G - nearby, weights), BAND) >= least * (1 - 1e-6)


def test_a_list_gives_each_signal_its_own_filter(random_model, integrated):
    G = random_model(1, 8)
    lag = tf([1], [1, 1])
    result = fl.reduce(G, 3, BAND, weights=(None, [lag, 5]))
    W = fl.StateSpace([[-1]], [[1, 0]], [[1], [0]], [[0, 0], [0, 5]])
    expected = integrated((G - result.model) * W, BAND) / integrated(G * W, BAND)
    assert result.relative_weighted_error == pytest.approx(expected, rel=1e-6)


def test_the_reference_errors(data):
    result = fl.reduce(fl.examples.load("two-modes"), 2, (0, 1.7), match_dc=True)
    assert result.relative_error == pytest.approx(0.085134, rel=1e-3)
    assert result.relative_weighted_error is None
    building = fl.load(data / "benchmarks" / "build.mat")
    result = fl.reduce(building, 6, (0, 20), weights=(None, tf([1], [1, 1])))
    assert result.relative_weighted_error == pytest.approx(0.092383, rel=1e-3)


@in_both_times
@pytest.mark.parametrize(
    "options",
    [{}, {"feedthrough": "free"}, {"structure": fl.Structure.tridiagonal(4)}, "constant", "matrix"],
    ids=str,
)
@pytest.mark.slow
def test_the_dc_gain_is_matched(random_model, solved, options, dt):
    G = random_model(2, 8, dt=dt)
    options = {"weights": weights_of(options, random_model, dt)} if isinstance(options, str) else options
    result = fl.reduce(G, 4, (1, 4), match_dc=True, **options)
    assert solved(result.model, 0) == pytest.approx(solved(G, 0), rel=1e-10)
    assert result.changes_feedthrough == ("feedthrough" in options)
    assert result.stable


def test_a_dc_gain_of_too_high_a_rank_says_so(random_model):
    with pytest.raises(fl.Flh2Error, match="has rank 2. Raise the order"):
        fl.reduce(random_model(2), 1, (1, 4), match_dc=True)


def test_a_poor_channel_is_named_and_weights_mend_it(data):
    G = fl.load(data / "benchmarks" / "CDplayer.mat")
    result = fl.reduce(G, 8, (10, 1000))
    assert result.relative_error < 1e-4
    assert result.channel_errors[1, 0] == pytest.approx(0.3, abs=0.02)
    assert "from input 1 to output 2" in result.notes[0]
    assert fl.reduce(G, 8, (10, 1000), weights=([1, 300], None)).channel_errors[1, 0] < 0.2


@in_both_times
def test_each_channels_error(random_model, integrated, dt):
    G = random_model(3, dt=dt)
    result = fl.reduce(G, 3, BAND, "balanced")
    for place in np.ndindex(3, 2):
        one, reduced = G.channel(*place), result.model.channel(*place)
        expected = integrated(one, BAND, reduced) / integrated(one, BAND)
        assert result.channel_errors[place] == pytest.approx(expected, rel=1e-6)


@in_both_times
@pytest.mark.parametrize("unstable", [False, True])
@pytest.mark.parametrize("method", fl.METHODS)
def test_a_projection_gives_the_reduced_matrices(random_model, method, unstable, dt):
    G = random_model(4, dt=dt)
    if unstable:
        G += fl.StateSpace([[1.1]], np.ones((1, 2)), np.ones((3, 1)), None, dt)
    T = np.random.default_rng(0).standard_normal((G.nstates,) * 2)
    G = fl.StateSpace(np.linalg.solve(T, G.A @ T), np.linalg.solve(T, G.B), G.C @ T, G.D, dt)
    result = fl.reduce(G, 4, BAND, method, **{"effort": "quick"} if method == "optimized" else {})
    if method in ("matched-dc", "hankel", "hankel-filtered", "petersson", "optimized"):
        assert result.projection is None
        return
    W, V = result.projection
    Gr = result.model
    for made, matrix in (
        (W.T @ G.A @ V, Gr.A),
        (W.T @ G.B, Gr.B),
        (G.C @ V, Gr.C),
        (W.T @ V, np.eye(len(V.T))),
    ):
        assert made == pytest.approx(matrix, abs=1e-8 * abs(matrix).max())


@in_both_times
@pytest.mark.parametrize("seed", range(3))
def test_the_bounds_hold(random_model, solved, seed, dt):
    G = random_model(seed, dt=dt)
    bounded = ("balanced", "matched-dc", "hankel", "modified-gawronski", "wang")
    solve = scipy.linalg.solve_discrete_lyapunov if dt else lambda A, Q: scipy.linalg.solve_lyapunov(A, -Q)
    values = np.sort(np.sqrt(np.linalg.eigvals(solve(G.A, G.B @ G.B.T) @ solve(G.A.T, G.C.T @ G.C)).real))
    for method, result in fl.compare(G, 3, BAND, [*bounded, "gawronski", "enns"]).items():
        if method not in bounded:
            assert result.error_bound is None
            continue
        gaps = (solved(G, omega) - solved(result.model, omega) for omega in np.linspace(0, 15, 200))
        assert max(np.linalg.norm(gap, 2) for gap in gaps) <= result.error_bound
        if method in bounded[:3]:
            assert result.error_bound == pytest.approx(2 * values[:3].sum(), rel=1e-6)


@in_both_times
@pytest.mark.parametrize("horizon", [0.6, 2.2, 1e4])
def test_time_limited_balances_the_gramians_of_the_horizon(random_model, solved, horizon, dt):
    G = random_model(5, dt=dt)
    solve = scipy.linalg.solve_discrete_lyapunov if dt else lambda A, Q: scipy.linalg.solve_lyapunov(A, -Q)
    E = np.linalg.matrix_power(G.A, round(horizon / dt)) if dt else scipy.linalg.expm(G.A * horizon)
    P, Q = solve(G.A, G.B @ G.B.T), solve(G.A.T, G.C.T @ G.C)
    values, vectors = np.linalg.eig((P - E @ P @ E.T) @ (Q - E.T @ Q @ E))
    top = np.argsort(-values.real)[:3]
    V, W = vectors[:, top].real, np.linalg.inv(vectors)[top].real.T
    expected = fl.StateSpace(W.T @ G.A @ V, W.T @ G.B, G.C @ V, G.D, dt)
    result = fl.reduce(G, 3, method="time-limited", horizon=horizon)
    assert solved(result.model, 1.3) == pytest.approx(solved(expected, 1.3), rel=1e-6)


def test_a_horizon_that_was_not_given_is_named():
    result = fl.reduce(tf([1], np.poly([-0.25, -1, -3])), 2, method="time-limited")
    assert "slowest time constant, 4 s" in " ".join(result.notes)


@pytest.mark.parametrize("weights", [[1, 10], (1.0, np.float64(10))])
def test_two_numbers_are_not_taken_for_the_weights_of_two_outputs(weights):
    with pytest.raises(fl.Flh2Error, match=r"weights=\(\[1, 10\], None\)"):
        fl.reduce(fl.examples.load("aircraft"), 8, (0, 15), weights=weights)


@pytest.mark.slow
def test_tol_bounds_the_weighted_error_if_there_are_weights(integrated):
    G = tf([1], [1, 0.2, 1]) + tf([0.9], [1, 0.06, 9]) + tf([2.5], [1, 0.5, 25])
    W = tf([25, 0], [1, 1, 25]) * tf([25, 0], [1, 1, 25])
    table = fl.compare(G, None, (0, 10), ["optimized", "modal"], tol=0.1, weights=(W, None))
    assert table["optimized"].order == 3
    for result in table.values():
        error = integrated(W * G, [(0, 10)], W * result.model) / integrated(W * G, [(0, 10)])
        assert result.relative_weighted_error == pytest.approx(error, rel=1e-6)
        assert error <= 0.1
    assert "relative_weighted_error=0.08" in repr(table["optimized"])


@pytest.mark.parametrize("tol", [1, 5])
def test_a_tol_that_the_zero_model_meets_is_refused(tol):
    with pytest.raises(fl.Flh2Error, match=f"for {tol}%, give tol=0.0{tol}"):
        fl.reduce(fl.examples.load("building"), band=(10, 27), tol=tol)

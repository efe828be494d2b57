from itertools import pairwise

import numpy as np
import pytest
import scipy.io
import scipy.linalg

import flh2edu.core as fl

POINTS = (0.3j, 2j, 1 + 7j)


def pencil(seed, dynamic, algebraic, mixed=True):
    """A descriptor model of index 1 whose structure is hidden by dense transformations."""
    rng = np.random.default_rng(seed)
    n = dynamic + algebraic
    E = np.diag([1.0] * dynamic + [0.0] * algebraic)
    A = rng.normal(size=(n, n)) - 4 * np.eye(n)
    left, right = rng.normal(size=(2, n, n)) if mixed else (np.eye(n), np.eye(n))
    return left @ E @ right, left @ A @ right, rng.normal(size=(n, 2)), rng.normal(size=(3, n))


def in_wild_units(seed, E, A, B, C):
    rows, columns = 10 ** np.random.default_rng(seed).uniform(-12, 12, (2, len(A)))
    return rows[:, None] * E * columns, rows[:, None] * A * columns, rows[:, None] * B, C * columns


def direct(model, s):
    """The response, solved in balanced states, so that only the conversion is under test."""
    A, (scale, _) = scipy.linalg.matrix_balance(model.A, permute=False, separate=True)
    return model.C * scale @ np.linalg.solve(s * np.eye(len(A)) - A, model.B / scale[:, None]) + model.D


def test_singular_E_gives_the_model_found_by_hand():
    A = [[-2, 0, 1], [0, -6, 1], [1, 1, -2]]
    model = fl.StateSpace.from_descriptor(np.diag([1, 2, 0]), A, [1, 0, 1], [0, 1, 1])
    assert model.nstates == 2
    for s in POINTS:
        assert model(s).item() == pytest.approx((0.5 * s**2 + 3.25 * s + 5.25) / (s**2 + 4.25 * s + 4))
    assert fl.h2_norm(model, (0, 2)) == pytest.approx(0.887900, rel=1e-5)


@pytest.mark.parametrize("mixed", [False, True])
@pytest.mark.parametrize(("dynamic", "algebraic"), [(6, 0), (5, 3), (1, 6), (20, 10)])
def test_units_change_neither_order_nor_response(dynamic, algebraic, mixed):
    for seed in range(10):
        E, A, B, C = pencil(seed, dynamic, algebraic, mixed)
        model = fl.StateSpace.from_descriptor(*in_wild_units(seed, E, A, B, C))
        assert model.nstates == dynamic
        for s in POINTS:
            np.testing.assert_allclose(direct(model, s), C @ np.linalg.solve(s * E - A, B), rtol=1e-6)


def test_a_badly_scaled_chain_is_invertible():
    n = 12
    E, scale = np.eye(n) + np.eye(n, k=1), 1e9 ** np.arange(n)
    model = fl.StateSpace.from_descriptor(E * scale / scale[:, None], -np.eye(n), 1 / scale, scale)
    assert model.nstates == n
    assert direct(model, 2j).item() == pytest.approx(np.linalg.inv(2j * E + np.eye(n)).sum())


def test_a_zero_E_leaves_a_static_gain():
    model = fl.StateSpace.from_descriptor(np.zeros((2, 2)), np.diag([-2, -4]), [1, 1], [1, 1])
    assert (model.nstates, model.D.item()) == (0, 0.75)


def test_constrained_models_found_by_hand():
    A = [[-1, 0, 1], [0, -2, -1], [1, -1, 0]]
    second = fl.StateSpace.from_descriptor(np.diag([1, 1, 0]), A, [1, 0, 0], [1, 0, 0])
    A = [[0, 0, 1, 0, 0], [0, 0, 0, 1, 0], [-1, 0, -0.1, 0, 1], [0, -3, 0, -0.2, -1], [1, -1, 0, 0, 0]]
    third = fl.StateSpace.from_descriptor(np.diag([1, 1, 1, 2, 0]), A, [0, 0, 1, 0, 0], [1, 0, 0, 0, 0])
    assert (second.nstates, third.nstates) == (1, 2)
    assert fl.h2_norm(second) == pytest.approx(12**-0.5)  # of 1/(2s + 3)
    assert fl.h2_norm(third) == pytest.approx(2.4**-0.5)  # of 1/(3s² + 0.3s + 4)


def weierstrass(seed, dynamic, chains, kind):
    """A pencil with chains of infinite poles. In a proper one no input enters a chain below an output."""
    rng = np.random.default_rng(seed)
    E = scipy.linalg.block_diag(np.eye(dynamic), *(np.eye(length, k=1) for length in chains))
    A = scipy.linalg.block_diag(
        rng.normal(size=(dynamic, dynamic)) - 3 * np.eye(dynamic), np.eye(sum(chains))
    )
    B, C = rng.normal(size=(len(A), 2)), rng.normal(size=(3, len(A)))
    if kind == "proper":
        for start, end in pairwise(dynamic + np.cumsum([0, *chains])):
            link = rng.integers(start, end)
            B[link + 1 : end] = C[:, start:link] = 0
    if kind == "singular":
        A[-1, -1] = 0
    return E, A, B, C


def disguised(seed, E, A, B, C):
    left, right = np.random.default_rng(seed).normal(size=(2, *A.shape))
    return in_wild_units(seed, left @ E @ right, left @ A @ right, left @ B, C @ right)


CHAINS = [(3, [2]), (0, [2]), (4, [1, 2, 3]), (5, [5]), (20, [3, 3, 2, 2, 1])]


@pytest.mark.parametrize(("dynamic", "chains"), CHAINS)
@pytest.mark.slow
def test_a_proper_model_of_any_index_in_any_coordinates(dynamic, chains):
    for seed in range(6):
        E, A, B, C = plain = weierstrass(seed, dynamic, chains, "proper")
        for matrices in (plain, disguised(seed, *plain)):
            model = fl.StateSpace.from_descriptor(*matrices)
            assert model.nstates == dynamic
            for s in POINTS:
                np.testing.assert_allclose(model(s), C @ np.linalg.solve(s * E - A, B), rtol=1e-6)


@pytest.mark.parametrize("kind", ["improper", "singular"])
@pytest.mark.parametrize(("dynamic", "chains"), CHAINS)
def test_other_pencils_are_refused_in_any_coordinates(dynamic, chains, kind):
    for seed in range(4):
        plain = weierstrass(seed, dynamic, chains, kind)
        for matrices in (plain, disguised(seed, *plain)):
            with pytest.raises(fl.Flh2Error, match=f"is {kind}"):
                fl.StateSpace.from_descriptor(*matrices)


def test_a_stiff_structure_with_constraints_moves_in_their_null_space():
    rng, n, k = np.random.default_rng(0), 20, 6
    M, K = np.diag(rng.uniform(1, 100, n)), 1e8 * (2 * np.eye(n) - np.eye(n, k=1) - np.eye(n, k=-1))
    G, b = rng.normal(size=(k, n)) * 10 ** rng.uniform(-12, 0, (k, n)), rng.normal(size=n)
    with_multipliers = (
        np.pad(M, (0, k)),
        np.pad(1e-5 * K, (0, k)),
        np.block([[K, G.T], [G, np.zeros((k, k))]]),
    )
    model = fl.StateSpace.from_second_order(*with_multipliers, np.pad(b, (0, k)), np.pad(b, (0, k)))
    N, s = scipy.linalg.null_space(G), 700j
    exact = b @ N @ np.linalg.solve(N.T @ (s**2 * M + (1 + 1e-5 * s) * K) @ N, N.T @ b)
    assert (model.nstates, model.stable, model.D.item()) == (2 * (n - k), True, 0)
    assert model(s).item() == pytest.approx(exact, rel=1e-8, abs=0)


@pytest.mark.slow
def test_two_circuits_of_index_two(data):
    peec, mna = (scipy.io.loadmat(data / "benchmarks" / name) for name in ("peec.mat", "MNA_1.mat"))
    model = fl.StateSpace.from_descriptor(*(peec[name] for name in "EABC"))
    gains = abs(model.frequency_response([0.1, 3, 30])).ravel()
    assert gains == pytest.approx([1.911143855e-3, 4.205881705e-3, 1.506422229e-8], rel=1e-6, abs=0)
    with pytest.raises(fl.Flh2Error, match="improper.*SparseModel"):
        fl.StateSpace.from_descriptor(mna["E"], mna["A"], mna["B"], mna["B"].T)


@pytest.mark.parametrize(
    ("masses", "dampers", "states"),
    [([1, 2, 3], [0.1, 0.2, 0.3], 6), ([1, 0, 3], [0.1, 0.2, 0.3], 5), ([1, 0, 3], [0.1, 0, 0.3], 4)],
)
def test_second_order_with_and_without_massless_nodes(masses, dampers, states):
    M, damping, K = np.diag(masses), np.diag(dampers), np.array([[2, -1, 0], [-1, 2, -1], [0, -1, 2]])
    B, C, Cv = np.array([[1], [2], [0]]), np.array([[0, 1, 1]]), np.array([[1, 0, 0]])
    model = fl.StateSpace.from_second_order(M, damping, K, B, C, Cv, [[0.5]])
    assert model.nstates == states
    for s in POINTS:
        expected = (C + s * Cv) @ np.linalg.solve(s**2 * M + s * damping + K, B) + 0.5
        np.testing.assert_allclose(model(s), expected)


def test_second_order_states_are_position_then_velocity():
    model = fl.StateSpace.from_second_order([[2]], [[3]], [[8]], [[1]], [[5]])
    assert model.A.tolist() == [[0, 1], [-4, -1.5]]
    assert (model.B.tolist(), model.C.tolist()) == ([[0], [0.5]], [[5, 0]])

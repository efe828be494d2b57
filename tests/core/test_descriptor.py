import numpy as np
import pytest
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


@pytest.mark.parametrize("mixed", [False, True])
def test_index_two_is_refused_in_any_coordinates(mixed):
    E = scipy.linalg.block_diag(np.eye(3), [[0, 1], [0, 0]])
    A = scipy.linalg.block_diag(-np.diag([1.0, 2, 3]), np.eye(2))
    for seed in range(30):
        left, right = np.random.default_rng(seed).normal(size=(2, 5, 5)) if mixed else (np.eye(5),) * 2
        hidden = in_wild_units(seed, left @ E @ right, left @ A @ right, np.ones((5, 1)), np.ones((1, 5)))
        with pytest.raises(fl.Flh2Error, match="index above 1"):
            fl.StateSpace.from_descriptor(*hidden)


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

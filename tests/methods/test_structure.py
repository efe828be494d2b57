from itertools import product

import numpy as np
import pytest

import flh2edu as fl
from flh2edu import Structure

BAND = (0, 5)
both = pytest.mark.parametrize("method", ["petersson", "optimized"])


@both
@pytest.mark.parametrize("pattern", ["tridiagonal", "block_diagonal", "companion"])
@pytest.mark.parametrize(("signals", "dt"), [(1, None), (2, None), (2, 0.2)])
def test_a_choice_of_coordinates_costs_nothing(random_model, method, pattern, signals, dt):
    G = random_model(0, states=9, inputs=signals, outputs=signals, dt=dt)
    structure = getattr(Structure, pattern)(5)
    options = {"effort": "quick"} if method == "optimized" else {}
    result = fl.reduce(G, 5, BAND, method, structure=structure, **options)
    assert result.error <= fl.reduce(G, 5, BAND, method, **options).error * (1 + 1e-6)
    fixed = np.eye(5, k=-1) if pattern == "companion" else np.zeros((5, 5))
    for step in result.history:
        assert np.array_equal(step.model.A[~structure.A], fixed[~structure.A])


def test_a_mask_of_ones_own_is_reached_by_a_change_of_coordinates(random_model):
    G = random_model(1, states=9, inputs=1, outputs=1)
    hessenberg = Structure(A=np.triu(np.ones((4, 4)), -1), B=[1, 0, 0, 0])
    cross = Structure(A=np.eye(4) + np.eye(4)[::-1])
    for structure in (hessenberg, cross):
        result = fl.reduce(G, 4, BAND, structure=structure)
        assert result.error == pytest.approx(fl.reduce(G, 4, BAND).error, rel=1e-5)
        assert not result.model.A[~structure.A].any()
    assert not fl.reduce(G, 4, BAND, structure=hessenberg).model.B[1:].any()


@both
@pytest.mark.parametrize("pattern", ["diagonal", "upper_triangular"])
def test_triangular_patterns_have_real_poles_and_do_as_well_as_any(method, pattern):
    G = fl.examples.load("two-modes")
    structure = getattr(Structure, pattern)(2)
    result = fl.reduce(G, 2, (0, 1.7), method, structure=structure)
    assert not result.model.A[~structure.A].any()
    # The best pair of real poles on a grid, with residues by least squares.
    omega = np.linspace(0, 1.7, 600)
    g = G.frequency_response(omega).ravel().view(float)
    rates = np.geomspace(0.1, 10, 25)
    errors = []
    for a, b in product(rates, 1.01 * rates):
        lags = np.array([1 / (1j * omega + a), 1 / (1j * omega + b)]).view(float).T
        _, squared_residual, _, _ = np.linalg.lstsq(lags, g)
        errors.append(np.sqrt(squared_residual.item() / (g @ g)))
    assert result.relative_error == pytest.approx(min(errors), rel=0.005)


@both
def test_a_start_model_fixes_entries_exactly(method):
    G = fl.examples.load("two-modes")
    start = fl.StateSpace([[0, 1], [-1.1, -0.3]], [0, 0.7], [1, 0], 0.01)
    structure = Structure(A=[[0, 0], [1, 1]], B=[0, 0], D=[[0]])
    result = fl.reduce(G, 2, (0, 1.7), method, start=start, structure=structure)
    assert result.model.A[0].tolist() == [0, 1]
    assert result.model.B.ravel().tolist() == [0, 0.7]
    assert result.model.D.item() == 0.01
    _, gradient = fl.cost_and_gradient(G, result.model, (0, 1.7))
    assert abs(np.append(gradient.A[1], gradient.C)).max() < 1e-3


@both
def test_a_mask_on_d(random_model, method):
    G = random_model(2)
    mask = np.eye(3, 2, dtype=bool)
    result = fl.reduce(G, 3, BAND, method, structure=Structure(D=mask))
    assert np.array_equal(result.model.D != G.D, mask)
    assert result.error < fl.reduce(G, 3, BAND, method).error


@both
@pytest.mark.slow
def test_structures_that_cannot_be_met(method):
    G = fl.examples.load("two-modes")
    for structure, words in [
        (Structure(A=[[0, 1], [1, 0]]), "No stable start"),
        (Structure(A=np.zeros((2, 2))), "No stable start"),
        (Structure.diagonal(3), "mask on A is 3 × 3"),
        ("diagonal", "not a Structure"),
    ]:
        with pytest.raises(fl.Flh2Error, match=words):
            fl.reduce(G, 2, (0, 1.7), method, structure=structure)
    with pytest.raises(fl.Flh2Error, match="True"):
        Structure(A=[[0.5]])


def test_a_pattern_takes_in_the_kept_poles():
    G = fl.examples.load("two-modes") + fl.StateSpace.from_tf([1], [1, -0.1, 4])
    for structure in (Structure.companion(4), Structure.tridiagonal(4)):
        result = fl.reduce(G, 4, (0, 1.7), structure=structure)
        assert result.model(1j) == pytest.approx(fl.reduce(G, 4, (0, 1.7)).model(1j))
        assert set(result.model.A[~structure.A]) <= {0, 1}
    with pytest.raises(fl.Flh2Error, match="kept exactly"):
        fl.reduce(G, 4, (0, 1.7), structure=Structure.diagonal(4))


@both
@pytest.mark.slow
def test_a_companion_matrix_that_rounding_would_ruin_is_refused(method):
    G = fl.examples.load("three-masses").to_scipy().to_discrete(1e-4)
    with pytest.raises(fl.Flh2Error, match="block_diagonal"):
        fl.reduce(G, 5, (1.5, 3.2), method, structure=Structure.companion(5))

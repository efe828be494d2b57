"""Sparse structures, against sums over their modes and dense solves with K − ω²M + iωD."""

import runpy

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
import scipy.sparse.linalg
from scipy.integrate import quad

import flh2edu as fl

BAND = (3000, 13000)  # five modes of the plate


@pytest.fixture(scope="module")
def plate(data):
    return runpy.run_path(data / "sparse" / "plate.py")["plate"]


@pytest.fixture
def factor_sizes(monkeypatch):
    """The number of entries of each sparse factorisation that the test makes."""
    sizes, splu = [], scipy.sparse.linalg.splu

    def counted(*arguments, **keywords):
        factors = splu(*arguments, **keywords)
        sizes.append(factors.nnz)
        return factors

    monkeypatch.setattr(scipy.sparse.linalg, "splu", counted)
    return sizes


def modal(M, damping, K, B, C):
    """The undamped frequencies, and the response as a function of ω, for proportional damping."""
    squares, V = scipy.linalg.eigh(K.real.toarray(), M.toarray())
    stiffnesses, dampings = (np.sum(V * (matrix @ V), axis=0) for matrix in (K, damping))
    residues = (C @ V).ravel() * (B.T @ V).ravel()
    return np.sqrt(squares), lambda omega: np.sum(residues / (stiffnesses - omega**2 + 1j * omega * dampings))


def norm(response, band, peaks):
    inside = [peak for peak in peaks if band[0] < peak < band[1]]
    area = quad(lambda omega: abs(response(omega)) ** 2, *band, points=inside, epsabs=0, limit=400)[0]
    return np.sqrt(area / np.pi)


def first_order_forms(M, damping, K, B, C):
    """(A, B, C, D, E) as programs write a structure."""
    identity, block = scipy.sparse.eye_array(K.shape[0]), scipy.sparse.block_array
    B, C = scipy.sparse.vstack([0 * B, B]).toarray(), scipy.sparse.hstack([C, 0 * C]).toarray()
    forms = {}
    for name, F in (("usual", identity), ("symmetric", -K)):
        forms[name] = block([[None, F], [-K, -damping]]), B, C, None, block([[F, None], [None, M]])
    A, E = block([[None, 1e3 * identity], [-K, -1e3 * damping]]), block([[identity, None], [None, 1e3 * M]])
    forms["velocity in km/s"] = A, B, C, None, E
    A, E = block([[-K, None], [None, M]]), block([[damping, M], [M, None]])
    forms["forces first"] = A, np.roll(B, K.shape[0]), C, None, E
    A, E, states = forms["usual"][0].tocsr(), forms["usual"][4].tocsr(), np.arange(len(B))
    shuffled = np.random.default_rng(0).permutation(states)
    for name, order in (("velocities first", np.roll(states, K.shape[0])), ("shuffled", shuffled)):
        forms[name] = A[order][:, order], B[order], C[:, order], None, E[order][:, order]
    return forms


def test_a_plate_is_factored_without_fill_in_any_first_order_form(plate, factor_sizes):
    matrices = plate(30, 19)
    for name, form in first_order_forms(*matrices).items():
        gains = abs(fl.SparseModel(*form).frequency_response([1000, 4000])).ravel()
        assert gains == pytest.approx([7.442322183e-8, 1.662117861e-8], rel=1e-8, abs=0), name
    assert max(factor_sizes) < 150_000  # SciPy's own factors of K − ω²M + iωD have 100,000 entries
    G = fl.SparseModel.from_second_order(*matrices)
    assert fl.h2_norm(G, BAND) == pytest.approx(3.807989089e-7, rel=1e-7, abs=0)


def test_a_plate_with_an_actuator_is_not_called_singular(plate, factor_sizes):
    A, B, C, _, E = first_order_forms(*plate(30, 19))["usual"]
    A = scipy.sparse.block_array([[A, B], [None, np.array([[-4000.0]])]])  # a lag, which hides the structure
    G = fl.SparseModel(
        A, 4000 * np.eye(len(B) + 1)[-1], np.append(C, 0), None, scipy.sparse.block_diag([E, 1])
    )
    assert abs(G.frequency_response([4000]).item()) == pytest.approx(1.662117861e-8 / 2**0.5, rel=1e-6, abs=0)
    assert max(factor_sizes) < 1_000_000  # full factors have 5.8 million entries


def test_neither_units_nor_entries_of_mere_rounding_spoil_a_plates_norm(plate):
    M, damping, K, B, C = plate(30, 19)
    L, R = map(scipy.sparse.diags_array, 10 ** np.random.default_rng(0).uniform(-6, 6, (2, K.shape[0])))
    G = fl.SparseModel.from_second_order(L @ M @ R, L @ damping @ R, L @ K @ R, L @ B, C @ R)
    assert fl.h2_norm(G, BAND) == pytest.approx(3.807989089e-7, rel=1e-8, abs=0)


@pytest.mark.parametrize("hysteretic", [False, True])
def test_the_error_and_the_peak_are_the_full_models(plate, hysteretic):
    M, damping, K, B, C = plate(16, 7)
    matrices = (M, 0 * damping, K * (1 + 0.02j), B, C) if hysteretic else (M, damping, K, B, C)
    modes, response = modal(*matrices)
    result = fl.reduce(fl.SparseModel.from_second_order(*matrices), 8, BAND, effort="quick")
    peaks = [*modes, *result.model.poles().imag]
    error = norm(lambda omega: response(omega) - result.model(1j * omega).item(), BAND, peaks)
    assert result.relative_error == pytest.approx(error / norm(response, BAND, modes), rel=1e-4)
    peak = max(abs(response(mode)) for mode in modes)  # the first mode's, below the band
    assert 0.9 * peak < fl.hinf_norm(result.model) / result.peak_ratio < 1.001 * peak


def test_an_undamped_plate_has_a_norm_between_its_modes_and_none_across_them(plate):
    M, damping, K, B, C = plate(20, 9)
    G, (modes, response) = fl.SparseModel.from_second_order(M, 0 * damping, K, B, C), modal(M, 0 * M, K, B, C)
    for below, above in zip(modes[:30:2], modes[1:31:2], strict=True):
        band = (0.98 * below + 0.02 * above, 0.02 * below + 0.98 * above)
        assert fl.reduce(G, 2, band, effort="quick").relative_error < 1
        assert fl.h2_norm(G, band) == pytest.approx(norm(response, band, []), rel=1e-6, abs=0)
        with pytest.raises(fl.Flh2Error, match=f"undamped pole at {above:.4g}".replace("+", r"\+")):
            fl.h2_norm(G, (band[0], 1.0001 * above))


@pytest.mark.parametrize("kind", [fl.StateSpace, fl.SparseModel])
def test_hysteretic_damping(kind):
    K = np.array([[2, -1], [-1, 2]]) * (1 + 0.02j)
    G = kind.from_second_order(np.eye(2), np.zeros((2, 2)), K, [1, 0], [1, 0])
    assert fl.h2_norm(G, (0.5, 2)) == pytest.approx(2.708890007, rel=1e-8)
    result = fl.reduce(G, 4, (0.5, 2))
    assert result.stable
    assert result.relative_error < 0.0013
    value = np.linalg.inv(K - np.eye(2))[0, 0]
    assert G.frequency_response([1, -1]).ravel() == pytest.approx([value, value.conjugate()])


def test_only_a_structure_may_be_complex():
    with pytest.raises(fl.Flh2Error, match="complex entries.*from_second_order"):
        fl.SparseModel(np.diag([-1 + 1j, -2]), [1, 1], [1, 1])


def test_a_finely_meshed_beam_is_not_called_singular():
    elements = 2000
    stiffness = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]]) * elements**3
    mass = np.array([[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]])
    nodes = 2 * np.arange(elements)[:, None] + np.arange(4)
    places = np.repeat(nodes, 4, axis=1).ravel(), np.tile(nodes, 4).ravel()
    M, K = (
        scipy.sparse.csr_array((np.tile(matrix.ravel(), elements), places))[2:, 2:]
        for matrix in (mass / (420 * elements), stiffness)
    )
    tip = np.eye(1, 2 * elements, 2 * elements - 2)
    G = fl.SparseModel.from_second_order(M, 0 * M, K, tip.T, tip)
    x = np.sqrt(4.0)  # the tip receptance of a cantilever at 4 rad/s, just above its first mode
    exact = (np.sin(x) * np.cosh(x) - np.cos(x) * np.sinh(x)) / (x**3 * (1 + np.cos(x) * np.cosh(x)))
    assert G.frequency_response([4]).item() == pytest.approx(exact, rel=2e-3)


def test_a_functions_peak_off_the_band_is_found():
    def sharp(s):
        return 1 / (s + 1) + 0.01 / (s**2 + 0.0001 * s + 53)

    peak = fl.core.as_original(sharp).target(fl.Band(0, 1)).overall_peak
    assert 0.99 * 13.8709 < peak <= 13.8709


def test_a_function_need_only_be_known_on_the_band():
    def tabulated(s):
        if abs(s) > 2:
            raise ValueError("beyond the table")
        return 1 / (s + 1)

    assert fl.reduce(tabulated, 1, (0, 2)).peak_ratio == pytest.approx(1)

import numpy as np
import pytest
import scipy.signal

import flh2edu as fl
from flh2edu import examples


def frequencies(model):
    poles = model.poles()
    return np.sort(np.abs(poles[poles.imag >= 0]))


def test_the_papers_examples_have_their_band_norms():
    assert fl.h2_norm(examples.load("two-modes"), (0, 1.7)) == pytest.approx(1.754800, abs=1e-6)
    assert fl.h2_norm(examples.load("three-masses"), (1.5, 3.2)) == pytest.approx(0.304070, abs=1e-6)


def test_two_modes_has_scipys_coordinates():
    model = examples.two_modes(stiffness=0.5)
    expected = scipy.signal.tf2ss([9], np.polymul([1, 0.2, 0.5], [1, 0.003, 9]))
    for name, matrix in zip("ABCD", expected, strict=True):
        np.testing.assert_allclose(getattr(model, name), matrix)


def test_the_building_is_a_uniform_shear_chain():
    model = examples.building(6, mass=1e5, stiffness=4e7, damping_ratio=0.05, floor=2)
    assert frequencies(model) == pytest.approx(2 * 20 * np.sin(np.arange(1, 12, 2) * np.pi / 26))
    assert -model.poles().real / np.abs(model.poles()) == pytest.approx(0.05)
    assert model(0).item() == pytest.approx(2 * 1e6 / 4e7)  # two storeys bend, in mm/kN


def test_the_beam_has_a_cantilevers_modes_and_deflection():
    model = examples.beam(position=0.4)
    roots = np.array([1.875104, 4.694091, 7.854757, 10.995541])  # of cos x cosh x = −1
    assert frequencies(model)[:4] == pytest.approx(roots**2 * np.sqrt(50 / 2**4), rel=1e-4)
    assert model(0).item() == pytest.approx(1e3 * 0.8**2 * (3 * 2 - 0.8) / (6 * 50))


def test_the_rod_follows_the_heat_equation():
    k = np.sqrt(0.5j / 1e-4)
    assert examples.rod(400)(0.5j).item() == pytest.approx(np.cosh(0.07 * k) / np.cosh(0.1 * k), rel=5e-3)


@pytest.mark.parametrize("name", examples.names())
def test_each_suggestion_shows_what_the_band_buys(name):
    model, info = examples.load(name), examples.info(name)
    table = fl.compare(model, info.order, info.band, methods=["balanced", "optimized"])
    assert model.stable
    assert table["optimized"].relative_error < min(0.15, table["balanced"].relative_error / 3)


def test_gawronski_is_unstable_on_the_aircraft_and_on_its_neighbours():
    model, info = examples.load("aircraft"), examples.info("aircraft")
    assert (model.nstates, model.ninputs, model.noutputs, info.band, info.order) == (22, 2, 2, (0, 15), 15)
    values = fl.hankel_singular_values(model, info.band)
    assert values[14] > max(1e-5 * values[0], 1.5 * values[15])  # rounding does not choose the states
    rng = np.random.default_rng(0)
    for _ in range(10):
        near = [matrix * rng.uniform(0.99, 1.01, matrix.shape) for matrix in (model.A, model.B, model.C)]
        assert fl.reduce(near, 15, (0, 15), "gawronski").max_real_pole > 1


@pytest.mark.parametrize(
    ("build", "arguments", "message"),
    [
        (examples.load, {"name": "two modes"}, "Choose one of two-modes"),
        (examples.two_modes, {"stiffness": 0}, "stiffness must be a positive"),
        (examples.three_masses, {"masses": (1, 2)}, "three masses"),
        (examples.building, {"floor": 11}, "from 1 to 10"),
        (examples.beam, {"elements": 2.5}, "whole number"),
        (examples.rod, {"position": 3}, "fraction"),
    ],
)
def test_bad_parameters(build, arguments, message):
    with pytest.raises(fl.Flh2Error, match=message):
        build(**arguments)

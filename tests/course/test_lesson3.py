"""Lesson 3's keys and figures, against integrals over frequency and the library's own recipes."""

import numpy as np
import pytest
import scipy.integrate

import flh2edu as fl
from flh2edu.course import lesson3
from flh2edu.course.lesson3._ship import repaired

from .reading import check_figures, settle, verdict

SHIP, HULL = fl.examples.two_modes(), fl.StateSpace([[0, 1], [-1, -0.2]], [[0], [1]], [[1, 0]])
ROLL, BETWEEN = (0, 1.7), (1.7, 2.2)


def energy(gain, band):
    return scipy.integrate.quad(lambda omega: abs(gain(1j * omega).item()) ** 2, *band)[0] / np.pi


def misfit(method, band, **options):
    model = fl.reduce(SHIP, 2, band, method, **options).model
    return np.sqrt(energy(SHIP - model, band) / energy(SHIP, band))


def test_figures():
    facts = {
        "5.2%": misfit("gawronski", ROLL),
        "101%": misfit("balanced", ROLL),
        "3.1%": misfit("gawronski", BETWEEN),
        "0.83": fl.reduce(SHIP, 2, BETWEEN, "gawronski").max_real_pole,
        "4.9%": misfit("optimized", BETWEEN),
        "66%": misfit("modified-gawronski", BETWEEN),
    }
    check_figures(3, facts, settings="0.7 1.3 1.7 2.2 10% 50%")
    second, third, fourth = (misfit("enns", ROLL, filter_order=order) for order in (2, 3, 4))
    assert fourth < 0.055 < 0.2 < third < 1 < second


def test_a_slow_swell_flattens_the_ellipse():
    step = lesson3.GramianEllipse(HULL)
    assert step.prediction.question.key.text == "Smaller, and flat"
    for band, flat in [((0, 0.7), True), ((1.3, 4), False)]:
        settle(step, band=band)
        width, height = step._ellipse.x.max(), step._ellipse.y.max()
        assert width == pytest.approx(2 * np.sqrt(energy(HULL, band)), rel=1e-3)
        assert height == pytest.approx(2 * np.sqrt(energy(lambda s: s * HULL(s), band)), rel=1e-3)
        assert (height < width) == flat
        assert np.mean((step._path.x / width) ** 2 + (step._path.y / height) ** 2 < 1) > 0.7


def test_the_hull_wins_until_the_band_reaches_the_mast():
    step = lesson3.IdealFilter(SHIP)
    assert step.prediction.question.key.text == "The hull, with a small error"
    assert settle(step) == "misfit on the band 5.2% largest real part of a pole −0.099 the model is stable"
    everywhere, on_band = step._bars.y
    assert on_band[:2] == pytest.approx(everywhere[2:], rel=0.1)
    assert on_band[2] < 0.001 * everywhere[0]
    assert "−0.0015" in settle(step, band=(0, 3.2))


def test_the_good_curve_is_unstable():
    step = lesson3.HiddenPoles(SHIP)
    assert step.prediction.question.key.text == "It grows without limit"
    assert settle(step) == "misfit on the band 3.1% largest real part of a pole +0.83 the model is unstable"
    assert step._step.y[-1] > 100
    assert settle(step, band=(1, 1.5)).endswith("is stable")


@pytest.mark.parametrize(("amount", "method"), [(0, "gawronski"), (1, "modified-gawronski")])
@pytest.mark.parametrize("band", [ROLL, BETWEEN])
def test_the_ends_of_the_repair_are_the_two_methods(amount, method, band):
    omega = np.linspace(0, 2.5, 9)
    expected = fl.reduce(SHIP, 2, band, method).model.frequency_response(omega)
    assert repaired(SHIP, 2, band, amount).frequency_response(omega) == pytest.approx(expected, rel=1e-6)


def test_the_repair_loses_the_band():
    step = lesson3.Repair(SHIP)
    assert step.prediction.question.key.text == "It grows to over 50%"
    assert settle(step) == "misfit on the band 66% largest real part of a pole −0.0015 the model is stable"
    assert settle(step, amount=0.1).endswith("unstable")
    assert settle(step, amount=1).endswith("is stable")


def test_the_challenge():
    challenge = lesson3.StayStable(SHIP)
    assert "unstable" in verdict(challenge)
    assert "not accurate enough" in verdict(challenge, band=(1, 2.2))
    assert "Solved" in verdict(challenge, band=(1.4, 2.4))

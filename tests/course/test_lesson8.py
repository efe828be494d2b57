"""Lesson 8's keys and figures, against the wing's formula and the theory of least squares."""

import re

import numpy as np
import pytest

import flh2edu as fl
from flh2edu.course import lesson8

from .reading import assert_changed, check_curiosity, check_figures, printed, settle, variations, verdict

G, OMEGA = lesson8.wing(), np.linspace(5, 80, 80)
DATA, AGAIN = (lesson8.measure(G, OMEGA, seed=seed) for seed in (4, 5))
MODES = [(15, 0.08, 1), (38, 0.05, -0.35), (62, 0.04, 0.15)]
TRUTH = sum(gain / (1 - (OMEGA / omega) ** 2 + 2j * zeta * OMEGA / omega) for omega, zeta, gain in MODES)


def away(values, reference=TRUTH):
    return np.linalg.norm(np.ravel(values) - np.ravel(reference)) / np.linalg.norm(reference)


def fit(data, order):
    return fl.reduce(data, order, criterion="h2", tame=False, effort="quick").model


def shares(text):
    return [float(figure) / 100 for figure in re.findall(r"([\d.]+)%", text)]


def test_figures():
    check_figures(8, {"10%": away(DATA.response)}, "80 5% 12 16 30 34 42 3%")


def test_a_measurement_is_the_truth_plus_noise_of_the_given_size():
    assert away(lesson8.measure(G, OMEGA, 0).response) < 1e-12
    omega = np.linspace(0, 100, 5000)
    noise = (lesson8.measure(G, omega, 0.3, 7).response - G.frequency_response(omega)).ravel()
    assert [noise.real.std(), noise.imag.std()] == pytest.approx([0.3 / np.sqrt(2)] * 2, rel=0.04)


@pytest.mark.parametrize("wrong", [{"noise": -1}, {"noise": np.nan}, {"seed": -1}, {"seed": 0.5}])
def test_a_measurement_that_cannot_be_is_refused(wrong):
    with pytest.raises(fl.Flh2Error, match=next(iter(wrong))):
        lesson8.measure(G, OMEGA, **wrong)


def test_the_formulas_hold_on_average():
    tests = [lesson8.measure(G, OMEGA, seed=seed) for seed in range(100, 125)]
    fits = [fit(data, 6).frequency_response(OMEGA) for data in tests]

    def square(references):
        return np.mean([abs(np.ravel(a) - np.ravel(b)) ** 2 for a, b in zip(fits, references, strict=True)])

    points, share = [data.response for data in tests], 13 / 160
    assert square([TRUTH] * 25) == pytest.approx(share * 0.18**2, rel=0.2)
    assert square(points) == pytest.approx((1 - share) * 0.18**2, rel=0.06)
    assert square(points[1:] + points[:1]) == pytest.approx((1 + share) * 0.18**2, rel=0.06)


def test_a_fit_is_better_than_its_data():
    step = lesson8.FirstFit(G)
    assert step.prediction.question.key.text == "Less than 5%"
    own, true = shares(settle(step))
    assert 0.09 < own < 0.1
    assert true == pytest.approx(away(fit(DATA, 6).frequency_response(OMEGA)), abs=0.002)
    assert true < 0.05
    assert shares(settle(step, noise=5))[1] == pytest.approx(true / 2, rel=0.1)
    assert shares(settle(step, noise=10, points=320))[1] == pytest.approx(true / 2, rel=0.35)


def test_more_states_come_nearer_to_the_data_and_leave_the_truth():
    step = lesson8.MoreStates(G, DATA)
    assert step.prediction.question.key.text == "The first falls, and the second rises"
    many, right, few = (shares(settle(step, order=order)) for order in (16, 6, 4))
    assert many[0] < right[0]
    assert many[1] > 1.5 * right[1]
    assert many[2] > 1.5 * many[1]  # between the points
    own, true = (curve.y for curve in step.orders.curves)
    assert true.argmin() + 1 == 6
    assert np.hypot(own, true)[5:] == pytest.approx(100 * away(DATA.response), rel=0.05)
    assert 100 * min(few) > step.orders.scales["y"].max


def test_only_the_wings_poles_come_back():
    step = lesson8.MeasureAgain(DATA, AGAIN)
    assert step.prediction.question.key.text == "Three"
    for order in 12, 6:
        settle(step, order=order)
        first, second = (
            step.state.results["First fit"].model.poles(),
            step._second_crosses.x + 1j * step._second_crosses.y,
        )
        assert sum(first.imag > 0) == order / 2
        back = [pole.imag for pole in first if pole.imag > 0 and abs(second - pole).min() < 1]
        assert sorted(back) == pytest.approx([15, 38, 62], rel=0.02)
    assert step.orders.curves[1].y.argmin() + 1 == 6


@pytest.mark.slow
def test_the_challenge_needs_both_a_sweep_and_an_order():
    challenge = lesson8.PlanATest(G)
    for order in 2, 4, 6, 7:
        assert "only 3 of your points" in verdict(challenge, order=order)
    assert "Try fewer states" in verdict(challenge, sweep=(33, 43), order=8)
    assert "Add a state" in verdict(challenge, order=1)
    assert "Solved" in verdict(challenge, order=3)
    assert "leaves out part" in verdict(challenge, sweep=(50, 70))
    challenge.reset()
    assert (challenge.sweep.value, challenge.state.order) == ((5, 80), 8)
    assert shares(settle(challenge)) == pytest.approx(shares(printed(8)[-1]), abs=0.005)


def test_the_code_prints_the_claims():
    first, more, again, _ = printed(8)
    noise, error, expected = shares(first)
    assert noise == pytest.approx(away(DATA.response), abs=0.001)
    assert error == pytest.approx(expected, rel=0.2)
    assert shares(more)[5::3] == pytest.approx([noise] * 3, rel=0.05)
    assert "the best order is 6" in again


@pytest.mark.slow
def test_other_models():
    check_curiosity(lesson8.FirstFit, G)
    check_curiosity(lambda model: lesson8.MoreStates(model, DATA, 6), G)
    for seed, model in enumerate(variations(G)):
        omega = np.geomspace(0.2, 2, 12 + seed) * abs(model.poles()).max()
        noise = 0.03 * abs(model.frequency_response(omega)).max()
        data, again = (lesson8.measure(model, omega[k:], noise, seed + k) for k in (0, 1))
        assert_changed(lesson8.MeasureAgain(data, again, 4 + seed))
        assert_changed(lesson8.PlanATest(model, (omega[2], omega[5])))


@pytest.mark.slow
def test_other_bands_and_orders():
    for sweep, order in ((0, 30), 2), ((30, 200), 9), ((5, 80), 4):
        assert_changed(lesson8.FirstFit(G, sweep, order))
    assert_changed(lesson8.MoreStates(G, DATA, 20))
    assert_changed(lesson8.PlanATest(G, (0, 20)))


def test_what_cannot_be_measured_gets_a_sentence():
    assert "upper edge" in lesson8.FirstFit(G, (1, np.inf)).message.value
    assert "upper edge" in lesson8.PlanATest(G, None).message.value
    assert "needs FrequencyData" in lesson8.MoreStates(G, G).message.value
    assert "needs FrequencyData" in lesson8.MeasureAgain(DATA, "again").message.value


def test_a_test_without_noise_can_be_planned():
    challenge = lesson8.PlanATest(lesson8.wing(), noise=0)
    assert challenge.wait(60)
    assert challenge.message.value == ""
    assert "typical error" in challenge._readout.value

"""Lesson 7's keys and figures, against Newton's law and python-control."""

import re

import control
import numpy as np
import pytest

import flh2edu as fl
from flh2edu.course import lesson7

from .reading import check_figures, settle, verdict

G, RINGING = lesson7.shake_table(), lesson7.shake_table(ringing=500)
BALANCED = fl.reduce(G, 2, method="balanced").model


def loop(plant, model, crossover):
    """Stability, the highest crossover, and the phase margin there, by python-control."""
    L = plant.to_control() * lesson7.design_controller(model, crossover).to_control()
    omega = np.geomspace(0.1, 3000, 3000)
    values = L(1j * omega)
    last = np.flatnonzero(abs(values) > 1)[-1]
    share = np.log(abs(values[last])) / np.log(abs(values[last] / values[last + 1]))
    crossing = omega[last] + share * (omega[last + 1] - omega[last])
    stable = control.feedback(L).poles().real.max() < 0
    return stable, crossing, np.angle(-L(1j * crossing), deg=True)


def whole_axis_error(model):
    return control.norm(G.to_control() - model.to_control(), 2) / control.norm(G.to_control(), 2)


def table(margins):
    """The row of the promised loop, and that of the real one."""
    text = re.sub(r"\s+", " ", re.sub(r"<[^>]+>", " ", margins.value)).strip()
    return tuple(part.strip() for part in re.split("Promised|Real", text)[1:])


def test_figures():
    facts = {
        "2.5%": whole_axis_error(BALANCED),
        "10": G.nstates,
        "400": 1e3 / (abs(G(0).item()) * abs(G.poles()).min() ** 2) // 10 * 10,  # m = k/ω²
        "70": loop(BALANCED, BALANCED, 30)[2],
        "154": loop(G, BALANCED, 30)[1],
        "100%": whole_axis_error(fl.reduce(G, 2, (40, 160)).model),
        "500": RINGING.poles().imag.max(),
    }
    check_figures(7, facts, settings="180 30 40 50 80 90 160 200 700 1000 20%")


def test_at_high_frequency_only_the_table_moves():
    s = 5000j
    lags = 250 / (s + 250) * 500 / (s + 500)
    assert G(s).item() == pytest.approx(1e3 / (40 * s**2) * lags, rel=0.01)
    step = lesson7.Shaking(G, BALANCED)
    assert "dasharray:7 4" not in step.drawing.value  # the model's table waits for the prediction
    assert step.prediction.question.key.text == "About ten times as far"
    assert float(settle(step).split()[-1]) == pytest.approx(400 / 40, rel=0.1)
    assert float(settle(step, frequency=1).split()[-1]) == pytest.approx(1, abs=0.03)


def test_the_fast_loop_breaks_its_promise_and_the_slow_one_keeps_it():
    step = lesson7.Speed(G, BALANCED)
    assert step.wait(60)
    assert table(step.margins) == ("30 rad/s 70° stable", "? ? ?")
    assert step.prediction.question.key.text == "It shakes ever harder"
    stable, _, margin = loop(G, BALANCED, 30)
    assert not stable
    assert margin < 0
    settle(step)
    assert table(step.margins)[1] == "154 rad/s none unstable"
    assert abs(step.step.real.y).max() > 10
    settle(step, crossover=2)
    assert loop(G, BALANCED, 2)[1:] == pytest.approx(loop(BALANCED, BALANCED, 2)[1:], rel=0.1)
    assert table(step.margins)[1].endswith(f"{loop(G, BALANCED, 2)[2]:.0f}° stable")


@pytest.mark.parametrize("answer", range(4))
def test_only_the_band_around_the_crossover_gives_a_stable_loop(answer):
    step = lesson7.BandChoice(G)
    step.prediction.commit(answer)
    assert step.wait(60)
    model = fl.reduce(G, 2, step.bench.band.value).model
    stable, crossover, margin = loop(G, model, 80)
    assert stable == step.prediction.question.answers[answer].right
    assert table(step.bench.margins)[1].endswith(f"{margin:.0f}° stable" if stable else "unstable")
    if stable:
        assert crossover == pytest.approx(80, rel=0.05)
        gap = abs(step.bench.step.real.y - step.bench.step.promised.y)
        assert gap[30] < 0.15 < gap[-1]  # the step responses rise together, and part later
        assert margin == pytest.approx(loop(model, model, 80)[2], abs=3)


@pytest.mark.parametrize("answer", range(3))
def test_only_a_band_that_holds_the_resonance_cures_the_ringing(answer):
    step = lesson7.Ringing(RINGING)
    assert step.wait(60)
    assert table(step.bench.margins)[1].endswith("unstable")
    step.prediction.commit(answer)
    right = step.prediction.question.answers[answer].right
    assert ("rings at 500 rad/s" if right else "no notch") in settle(step)
    model = fl.reduce(RINGING, step.order.value, step.bench.band.value).model
    assert loop(RINGING, model, 80)[0] == right
    assert table(step.bench.margins)[1].endswith("° stable" if right else "unstable")


def test_the_design_meets_its_crossover_with_a_notch_too():
    K = lesson7.design_controller(RINGING, 80)
    assert abs((RINGING * K)(80j).item()) == pytest.approx(1)
    assert abs(K(500j).item()) < 0.05 * abs(K(3000j).item())


def test_the_challenge():
    plant = lesson7.shake_table(ringing=700)
    challenge = lesson7.LoopChallenge(plant, crossover=90)
    challenge.band = challenge.bench.band
    assert "Solved" in verdict(challenge, band=(70, 1000))
    stable, crossover, margin = loop(plant, fl.reduce(plant, 4, (70, 1000)).model, 90)
    assert stable
    assert margin > 30
    assert crossover == pytest.approx(90, rel=0.2)
    assert "missed the resonance" in verdict(challenge, band=(20, 1000))
    assert "missed the resonance" in verdict(challenge, band=(50, 160))
    assert "leaves out the crossover" in verdict(challenge, band=(500, 1000))


def test_another_answer_after_the_commitment_shows_its_own_result():
    step = lesson7.Ringing(RINGING)
    step.prediction.commit(0)
    assert (step.order.value, tuple(step.bench.band.value)) == (6, (40, 160))
    step.prediction.commit(2)  # "Five states, on 40–1000 rad/s"
    assert (step.order.value, tuple(step.bench.band.value)) == (5, (40, 1000))
    assert step.prediction.committed == 0
    assert step.wait()

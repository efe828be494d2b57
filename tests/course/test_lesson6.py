"""Lesson 6's keys and figures, against the pendulum's formula and quadrature."""

import itertools

import numpy as np
import pytest

import flh2edu as fl
from flh2edu.course import lesson6
from flh2edu.course.lesson6._patterns import _never_stable

from .reading import check_figures, settle, verdict

BAND = (0, 3)
OMEGA = np.linspace(0.001, 2.999, 1500)
G = lesson6.crane(10)
MODEL = fl.reduce(G, 2, BAND).model


def error(length, model):
    s = 1j * OMEGA
    swing = 9.81 / (length * (s**2 + 0.12 * s) + 9.81)
    crane = swing * 64 / (s**2 + 0.8 * s + 64) * 4 / (s + 4) * 20 / (s + 20)
    return np.linalg.norm(crane - model.frequency_response(OMEGA).ravel()) / np.linalg.norm(crane)


def figure(report, name):
    """The percentage after a name, as a fraction."""
    return float(report.split(f"{name} ")[1].split("%")[0]) / 100


def test_figures():
    check_figures(6, {"2.5%": error(10, MODEL), "9%": 1 - np.sqrt(10 / 12)}, "10 11 12 20 10% 11% 80%")


@pytest.mark.parametrize("length", [0, -1, np.nan, np.inf])
def test_a_rope_has_a_length(length):
    with pytest.raises(fl.Flh2Error, match="Give a positive length"):
        lesson6.crane(length)


def set_mask(step, rows):
    step.prediction.commit(0)
    step.set({entry: rows[row][column] == "x" for (row, column), entry in step.entries.items()})
    return settle(step)


def test_three_zeros_cost_more_than_four():
    step = lesson6.Mask(G, BAND)
    assert all(entry.disabled for entry in step.entries.values())
    assert step.prediction.question.key.text == "Triangular"
    triangular = settle(step)
    assert triangular.startswith("zeros 3")
    assert triangular.endswith("complex poles none")
    assert figure(triangular, "error") > 0.5
    free = f"relative error {error(10, fl.reduce(G, 3, BAND).model):.3%} complex poles at 0.99 rad/s"
    step.choose("block diagonal")
    assert settle(step) == f"zeros 4 {free}"
    assert set_mask(step, ["xxxx", "xxxx", "..xx", "xxx"]) == f"zeros 2 {free}"  # one ring is closed
    assert set_mask(step, ["xx.x", "x...", "..xx", "xxx"]) == f"zeros 6 {free}"


def test_a_hopeless_mask_is_explained():
    step = lesson6.Mask(G, BAND)
    assert "No stable model" in set_mask(step, [".xxx", "x.xx", "xx.x", "xxx"])  # the poles add up to 0
    assert "follow the arrows" in set_mask(step, ["xxx.", "xxx.", "xxx.", "xxx"])


def test_two_metres_of_rope_ruin_the_model():
    step = lesson6.Rope(MODEL, BAND)
    assert step.prediction.question.key.text == "More than 80%"
    assert error(12, MODEL) > 0.8
    assert settle(step).endswith(f"0.9 rad/s the model at 0.99 rad/s relative error {error(12, MODEL):.0%}")
    assert figure(settle(step, length=10.5), "error") > 10 * error(10, MODEL)


def test_a_sign_ruins_the_blend_but_neither_end():
    step = lesson6.Blend(BAND)
    assert step.prediction.question.key.text == "It loses its resonance altogether"
    assert "error of the blend not stable" in settle(step)
    assert not step._poles.y.any()
    assert figure(settle(step, states="as they were"), "blend") < 0.1
    for states in step.states.options:
        for length in 9, 11:
            best = error(length, fl.reduce(lesson6.crane(length), 2, BAND).model)
            assert figure(settle(step, states=states, length=length), "blend") == pytest.approx(
                best, abs=6e-4
            )


def test_a_fit_is_good_only_where_it_was_asked():
    lengths = [4, 12, 20]
    fit = fl.reduce_lpv(
        [lesson6.crane(length) for length in lengths], lengths, 2, BAND, degree=2, effort="quick"
    )
    alone = [error(length, fl.reduce(lesson6.crane(length), 2, BAND).model) for length in lengths]
    assert [error(length, fit.model(length)) for length in lengths] == pytest.approx(alone, rel=0.02)
    assert error(6, fit.model(6)) > 5 * max(alone)

    step = lesson6.Schedule(BAND)
    assert step.prediction.question.key.text == "More than five times worse"
    three = settle(step)
    assert figure(three, "at 6 m") == pytest.approx(error(6, fit.model(6)), abs=0.006)
    assert figure(settle(step, count=9), "all lengths") < figure(three, "all lengths") / 3
    assert figure(settle(step, degree=1), "all lengths") > 0.5


def test_the_pendulum_solves_the_challenge():
    challenge = lesson6.ScheduleChallenge(BAND)
    for parameter in challenge.parameter.options:
        reply = verdict(challenge, parameter=parameter, middle=10)
        assert ("Solved" if parameter in ("1/L", "1/√L") else "√(g/L)") in reply


def test_only_masks_without_a_stable_matrix_are_ruled_out():
    random = np.random.default_rng(0)
    entries = random.normal(size=(1000, 3, 3)) * random.lognormal(size=(1000, 3, 3))
    for bits in itertools.product([False, True], repeat=9):
        mask = np.reshape(bits, (3, 3))
        A = entries * mask
        # Routh: s³ + a s² + b s + c is stable if a, c and a b − c are positive.
        a, c = -np.einsum("kii->k", A), -np.linalg.det(A)
        b = (a**2 - np.einsum("kij,kji->k", A, A)) / 2
        assert _never_stable(mask) != (np.min([a, c, a * b - c], axis=0) > 1e-7).any()

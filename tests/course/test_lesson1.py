"""Lesson 1's keys and figures, against the heat equation's own solution and plain linear algebra."""

import numpy as np
import pytest
import scipy.linalg

import flh2edu as fl
from flh2edu.course import lesson1

from .reading import check_figures, settle, verdict

ROD = fl.examples.rod(position=0.68)
TIMES = np.linspace(0, 200, 2001)


def size(mode):
    """The Fourier coefficient of a uniform temperature."""
    return 4 / (np.pi * (2 * mode - 1))


def seen(mode, cell=34):
    return size(mode) * np.sin((2 * mode - 1) * np.pi * cell / 101)


@pytest.fixture(scope="module")
def sigma():
    P = scipy.linalg.solve_continuous_lyapunov(ROD.A, -ROD.B @ ROD.B.T)
    Q = scipy.linalg.solve_continuous_lyapunov(ROD.A.T, -ROD.C.T @ ROD.C)
    return np.sqrt(np.sort(abs(np.linalg.eigvals(P @ Q)))[::-1])[:8]


def reduced(order, method="balanced"):
    return fl.reduce(ROD, order, method=method).model


def step_error(order):
    return abs((ROD - reduced(order)).step_response(TIMES)).max()


def test_figures(sigma):
    facts = {
        "50": ROD.nstates,
        "6.8": 10 * (ROD.C.argmax() + 1) / 50,
        "0.42": size(2),
        "0.013": -seen(2),
        "0.21": -seen(3),
        "0.16": seen(4),
        "0.06": step_error(1),
        "0.001": sigma[3],
        "1.11": seen(1),
        "1.09": reduced(1)(0).real.item(),
        "0.0061": sigma[2],
        "0.0073": sigma[2:].sum(),
        "0.015": 2 * sigma[2:].sum(),
        "0.011": fl.hinf_norm(ROD - reduced(2)),
    }
    check_figures(1, facts, settings="0.01 10 25 0.0005")
    assert sigma[3] < 0.001
    assert sigma[2] / sigma[0] == pytest.approx(0.01, rel=0.2)


def test_the_second_mode_is_missed_least():
    step = lesson1.DeleteAMode(ROD)
    assert step.prediction.question.key.text == f"Mode {min(range(1, 5), key=lambda k: abs(seen(k)))}"
    assert settle(step).endswith("0.013 K")
    assert settle(step, mode=3).endswith("0.16 K")
    assert settle(step, mode=1, cell=49).endswith("0.42 K")
    assert float(settle(step, mode=2, cell=19).split()[-2]) < 0.01


def test_two_balanced_states_are_enough():
    step = lesson1.BalancedStates(ROD)
    assert step_error(2) < 0.01 < step_error(1)
    assert step.prediction.question.key.text == "2"
    assert settle(step).endswith(f"2 of 50 largest error of the reading {step_error(2):.4f} K")
    step.set({box: box is not step.kept[0] for box in step.kept})
    assert float(settle(step).split()[-2]) > 0.5


def test_only_dc_matching_ends_at_the_true_value():
    step = lesson1.ThreeWays(ROD)
    assert step.prediction.question.key.text == "Letting states settle"
    assert settle(step) == (
        f"Modal truncation ends at {seen(1):.3f} K Balanced truncation ends at 1.086 K DC matching ends at "
        "1.000 K"
    )
    assert abs(reduced(1, "matched-dc").D.item()) > 0.05  # the jump at time 0


def test_the_error_stays_in_its_corridor():
    step = lesson1.ErrorBound(ROD)
    assert step.prediction.question.key.text == "Between 0.0061 and 0.015"
    assert (
        settle(step)
        == "largest deleted σ 0.0061 peak error, balanced 0.011 twice the sum of the deleted σ 0.015"
    )
    low, high = step._corridor.y[:8], step._corridor.y[:7:-1]
    assert np.all((low < step._dots["balanced"].y) & (step._dots["balanced"].y < high))
    assert np.all(step._dots["modal"].y[1:] > high[1:])


def test_the_challenge_has_one_solution(sigma):
    challenge = lesson1.SmallestModel(ROD)
    assert "Solved" in verdict(challenge, method="matched-dc", order=4)
    assert sigma[3] > 0.0005  # so no model of order 3 will do
    assert "rises above" in verdict(challenge, order=3)
    assert "smaller model" in verdict(challenge, order=5)
    assert "not exact" in verdict(challenge, method="balanced", order=8)

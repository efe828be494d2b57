"""Lesson 5's keys and figures, against the paper's tables and finite differences."""

import numpy as np
import pytest
import scipy.linalg

import flh2edu as fl
from flh2edu.course import lesson5
from flh2edu.course.lesson5._slopes import ROUGH, slopes

from .reading import check_figures, settle, verdict

SHIP, MASSES, AIRCRAFT = (fl.examples.load(name) for name in ("two-modes", "three-masses", "aircraft"))


@pytest.fixture(scope="module")
def aircraft_results():
    step = lesson5.Aircraft(AIRCRAFT)
    assert step.explorer is None
    settle(step)
    assert step.prediction.question.key.text == "Below 1%"
    return step.explorer.state.results


def test_figures(aircraft_results):
    rivals = [result for name, result in aircraft_results.items() if name != "optimized"]
    facts = {
        "0.0485": fl.reduce(SHIP, 2, (0, 1.7), "petersson").relative_error,
        "0.00547": fl.reduce(SHIP, 2, (0, 1.7), "petersson", feedthrough="free").relative_error,
        "3.05": fl.reduce(MASSES, 3, (1.5, 3.2), "hankel").relative_error,
        "1.02": fl.reduce(MASSES, 3, (1.5, 3.2), "balanced").relative_error,
        "2.44": np.median(abs(MASSES.poles())),
        "0.01": MASSES.A[3, 3] / MASSES.A[3, 0],
        "22": AIRCRAFT.nstates,
        "30%": min(result.relative_error for result in rivals),
        "13.5%": 1.35e-1,  # the paper's Table 3
        "0.45%": 4.51e-3,
    }
    check_figures(5, facts, settings="1.7 1.5 3.2 10 15 20 25% 10% 1%")


def test_the_aircraft(aircraft_results):
    assert not aircraft_results["gawronski"].stable
    assert aircraft_results["optimized"].stable
    assert aircraft_results["optimized"].relative_error < 0.01


def test_table_1_keeps_the_direct_term():
    step = lesson5.FirstTable(SHIP)
    assert step.prediction.question.key.text == "It falls to about a ninth"
    assert "0.00547" not in step._view._text.value
    assert settle(step).startswith("17 of 20")
    assert "✗ 0.00547" in step._view._text.value
    assert settle(step, feedthrough="keep").startswith("20 of 20")


def test_table_2_has_the_hankel_norm_approximation():
    step = lesson5.SecondTable(MASSES)
    assert step.prediction.question.key.text == "No, about 1"
    assert settle(step).startswith("16 of 20")
    assert "✗ 1.02" in step._view._text.value
    assert settle(step, hankel="hankel").startswith("20 of 20")
    assert not settle(step, filter_order=4).startswith("20 of 20")


def test_the_printed_slope_has_the_wrong_sign():
    step = lesson5.GradientCheck(SHIP)
    assert step.prediction.question.key.text == "Slope the wrong way"
    for entry in [("A", 0, 0), ("A", 1, 0), ("A", 1, 1), ("C", 0, 0), ("D", 0, 0)]:
        found = slopes(SHIP, entry)
        assert found.corrected == pytest.approx(found.measured, rel=1e-6)
        assert (found.printed == pytest.approx(found.measured, rel=0.1)) == (entry[0] == "C")
    assert slopes(SHIP, ("A", 0, 0)).printed < 0 < slopes(SHIP, ("A", 0, 0)).measured
    assert slopes(SHIP, ("D", 0, 0)).printed > slopes(SHIP, ("D", 0, 0)).measured > 0


def test_the_printed_slopes_are_those_of_the_papers_final_formulas():
    A, B, C, Ar, Br, Cr, Dr, omega = SHIP.A, SHIP.B, SHIP.C, ROUGH.A, ROUGH.B, ROUGH.C, ROUGH.D, 1.7

    def S(A):
        return (1j / np.pi * scipy.linalg.logm(-A - 1j * omega * np.eye(len(A)))).real

    X, Pr = (
        scipy.linalg.solve_sylvester(A, Ar.T, -B @ Br.T),
        scipy.linalg.solve_sylvester(Ar, Ar.T, -Br @ Br.T),
    )
    Y = scipy.linalg.solve_sylvester(A.T, Ar, S(A).T @ C.T @ Cr + C.T @ Cr @ S(Ar))
    Qr = scipy.linalg.solve_sylvester(Ar.T, Ar, -(S(Ar).T @ Cr.T @ Cr + Cr.T @ Cr @ S(Ar)))
    V = Cr.T @ Cr @ Pr - Cr.T @ C @ X + Cr.T @ Dr @ Br.T
    W = ((S(Ar - 1e-6 * V) - S(Ar + 1e-6 * V)) / 2e-6).T
    assert slopes(SHIP, ("A", 0, 0)).printed == pytest.approx(2 * (Y.T @ X + Qr @ Pr - W)[0, 0], rel=1e-5)
    printed = -2 * (C @ S(A) @ B - Cr @ S(Ar) @ Br - 2 * Dr * omega)
    assert slopes(SHIP, ("D", 0, 0)).printed == pytest.approx(printed.item())


def test_the_challenge():
    challenge = lesson5.WidenTheGap(MASSES)
    assert "too small" in verdict(challenge)
    assert "must hold" in verdict(challenge, band=(1, 2))
    assert "unstable" in verdict(challenge, band=(1.2, 3.2))
    assert "Solved" in verdict(challenge, band=(2, 3))

import random

import numpy as np
import pytest

from flh2edu.core import Flh2Error
from flh2edu.io import OpenQuestion, parse_transfer_function

MODES = range(1, 26)


@pytest.mark.parametrize(
    ("text", "states", "function"),
    [
        ("9/((s^2+0.2s+1)(s^2+0.003s+9))", 4, lambda s: 9 / (s**2 + 0.2 * s + 1) / (s**2 + 0.003 * s + 9)),
        ("G(s) = (2*s - 1)/(s**2 + 3*s + 2);", 2, lambda s: (2 * s - 1) / (s**2 + 3 * s + 2)),
        ("−s² / [S² + 1e-1·s + .5]", 2, lambda s: -(s**2) / (s**2 + 0.1 * s + 0.5)),
        ("1/(s+1) - 2/(s+1) + 3", 1, lambda s: 3 - 1 / (s + 1)),
        ("(s+1)^-2 * -3", 2, lambda s: -3 / (s + 1) ** 2),
        ("1/2*s/(s+1)", 1, lambda s: s / 2 / (s + 1)),
        ("1/(1 + 1/(s(s+2)))", 2, lambda s: s * (s + 2) / (s + 1) ** 2),
        ("(0.1s + 0.2s - 0.3s + 1)", 0, lambda s: 1),
        ("−0.9/(s + 1e−1) ‑ 2·10⁻¹/(s\u200b+\u20091)", 2, lambda s: -0.9 / (s + 0.1) - 0.2 / (s + 1)),
        ("s - s", 0, lambda s: 0),
        ("1/(s+1)^40", 40, lambda s: (s + 1) ** -40),
        (
            "+".join(f"1/(s^2+0.01s+{k * k})" for k in MODES),
            50,
            lambda s: sum(1 / (s**2 + 0.01 * s + k * k) for k in MODES),
        ),
    ],
)
def test_text_gives_its_function(text, states, function):
    model = parse_transfer_function(text)
    assert (model.nstates, model.notes) == (states, ())
    for s in (0.1j, 1 + 1j, 0.7j):
        assert model(s).item() == pytest.approx(function(s), rel=1e-8)


def test_factors_side_by_side_stay_below_the_line():
    model = parse_transfer_function("6/(s+1)(s+2)")
    assert (np.sort(model.poles().real), model.notes) == (pytest.approx([-2, -1]), ())


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1/(1/2s+1)", {"1/(1/(2s)+1)": 6 / 7, "1/(1/2*s+1)": 2 / 5}),
        ("G = 1/−2(s+1)/(s+2)", {"1/(-2(s+1))/(s+2)": -1 / 40, "1/-2*(s+1)/(s+2)": -2 / 5}),
        ("1/2s", {"1/(2s)": 1 / 6}),
    ],
)
def test_factors_beside_a_number_below_the_line_are_asked_about(text, values):
    with pytest.raises(OpenQuestion, match="Write one of") as asked:
        parse_transfer_function(text)
    found = {choice: parse_transfer_function(choice)(3).item() for choice in asked.value.choices}
    assert found == pytest.approx(values)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "Type a transfer function"),
        ("s^2/(s+1)", "improper"),
        ("1/(s-s)", "divides by zero"),
        ("1/(s+1", "ends where an operator or a closing bracket"),
        ("1/(s+1))", "has '\\)'"),
        ("1/(s 2)", "has '2'"),
        ("1/(s+0,5)", "with a point"),
        ("1,000/(s+1)", "with a point"),
        ("1 000/(s+1)", "has '000'"),
        ("1/(s+0·5)", "raised dot"),
        ("1/(s²3+1)", "has '3'"),
        ("1\n-----\ns + 1", "on one line"),
        ("1/(z-0.5)", "'z' is not known"),
        ("exp(-s)/(s+1)", "delay"),
        ("1/s^0.5", "whole number"),
        ("9^9^9^9", "has '\\^'"),
        ("(((9^60)^60)^60)^60", "too large"),
        ("1e999999999/s", "too large"),
        ("1e400/s", "too large"),
        ("1/((s+1)^60)^60", "degree is above 60"),
        ("(" * 500 + "1" + ")" * 500, "nested"),
        ("1+" * 2000 + "1", "longer than"),
        ("__import__('os')", "has '__import__'"),
    ],
)
def test_bad_text_is_explained(text, message):
    with pytest.raises(Flh2Error, match=message):
        parse_transfer_function(text)


def test_any_text_gives_a_model_or_a_message():
    chance = random.Random(0)
    outcomes = set()
    for _ in range(3000):
        text = "".join(
            chance.choices([*"s()+-*/^.e²=", "1", "0", "2.5", "(s+1)", "1/"], k=chance.randint(1, 7))
        )
        try:
            outcomes.add(type(parse_transfer_function(text)).__name__)
        except Flh2Error:
            outcomes.add("message")
    assert outcomes == {"StateSpace", "message"}

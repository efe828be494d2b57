"""Lesson 4's keys and figures, against quadrature and a general-purpose minimiser."""

import numpy as np
import pytest
import scipy.optimize

import flh2edu as fl
from flh2edu.course import lesson4

from .reading import check_figures, settle, verdict

G, BAND = lesson4.footbridge(), (4, 16)


def samples(model, band=BAND):
    edges = np.linspace(*band, 2001)
    return model.frequency_response((edges[1:] + edges[:-1]) / 2).ravel()


def error(model, band=BAND):
    return np.linalg.norm(samples(G, band) - samples(model, band)) / np.linalg.norm(samples(G, band))


def least_error(pole, band=BAND):
    """The relative error with the best numerator over this pair of poles, by plain least squares."""
    denominator = np.poly([pole, np.conj(pole)]).real
    basis = np.array([samples(fl.StateSpace.from_tf(top, denominator), band) for top in ([1, 0], [1])])
    target = samples(G, band).view(float)
    return np.sqrt(np.linalg.lstsq(basis.view(float).T, target)[1].item()) / np.linalg.norm(target)


def valley(pole, band=BAND):
    """The local minimum near a pole, and the error there."""
    found = scipy.optimize.minimize(
        lambda x: least_error(complex(*x), band), [pole.real, pole.imag], method="Nelder-Mead", tol=5e-3
    )
    return complex(*found.x), found.fun


def test_figures():
    frequencies = np.sort(G.poles().imag)[4:]
    facts = dict(zip(["7", "13", "26", "42"], frequencies, strict=True))
    assert round(facts.pop("7")) == 7
    check_figures(4, facts, settings="10 13.5 16 20 34 40 58%")


@pytest.mark.parametrize("seed", range(5))
def test_with_poles_has_those_poles_and_the_best_numerator(seed):
    random = np.random.default_rng(seed)
    pole = complex(-random.uniform(0.05, 3), random.uniform(2, 18))
    model = lesson4.with_poles(G, BAND, pole)
    assert np.sort_complex(model.poles()) == pytest.approx([pole.conjugate(), pole])
    assert error(model) == pytest.approx(least_error(pole), rel=1e-5)


@pytest.mark.parametrize(("band", "pole"), [(BAND, 1 + 5j), (BAND, -1 + 0j), (None, -1 + 5j)])
def test_with_poles_says_what_it_needs(band, pole):
    with pytest.raises(fl.Flh2Error, match="a finite band, and a pole such as"):
        lesson4.with_poles(G, band, pole)


def test_the_broad_peak_is_the_best_of_the_three_places():
    errors = []
    for answer in range(3):
        step = lesson4.PoleHunt(G, BAND)
        step.prediction.commit(answer)
        figures = settle(step)
        errors.append(least_error(step.hunt.handle.pole))
        assert figures.startswith(f"your relative error {errors[-1]:.1%}")
    assert step.prediction.question.answers[np.argmin(errors)].right
    assert errors[1] > 0.9  # "almost all of the error is left"

    best, lowest = valley(-0.9 + 7j)
    assert lowest < errors[2] - 0.01  # the bridge's own pole is not the best place
    step.hunt.handle.move(best)
    assert settle(step, give_up=True).endswith(
        f"the optimiser's {lowest:.1%} A draw: you have found the optimiser's pole."
    )


def test_a_pole_dragged_off_the_plane_comes_back_to_a_stable_place():
    step = lesson4.PoleHunt(G, BAND)
    settle(step)
    mark = step.hunt.handle.mark
    mark.set_state({"x": [0.3], "y": [99.0]})
    assert (mark.x[0], mark.y[0]) == (-0.05, 18)
    assert settle(step).startswith(f"your relative error {100 * least_error(-0.05 + 18j):.3g}%")


def test_a_long_step_is_unstable_and_refused():
    start = lesson4.with_poles(G, BAND, -2 + 6j)
    _, slope = fl.cost_and_gradient(G, start, BAND)

    def after(t):
        return fl.StateSpace(start.A - t * slope.A, start.B - t * slope.B, start.C - t * slope.C)

    assert error(after(5)) < error(start) < error(after(20))
    assert np.trace(after(20).A) < 0 < np.trace(after(40).A)
    step = lesson4.LineSearch(G, BAND, start)
    assert step.prediction.question.key.text == "It makes the model unstable"
    for length, outcome, reason in (40, "unstable", "unstable"), (20, f"{error(after(20)):.0%}", "no better"):
        assert settle(step, length=length) == f"steps taken 0 error now 62.8% after this step {outcome}"
        step.take()
        assert reason in step.message.value
        step.message.show("")


def test_six_good_steps_reach_the_goal():
    step = lesson4.LineSearch(G, BAND, lesson4.with_poles(G, BAND, -2 + 6j))
    for _ in range(6):
        settle(step)
        settle(step, length=step._curve.x[step._curve.y.argmin()])
        step.take()
    assert settle(step).startswith("steps taken 6")
    assert error(step._taken[-1]) < 0.58
    step.reset()
    assert settle(step).startswith("steps taken 0")


def test_the_start_decides_the_valley():
    step = lesson4.Landscape(G, BAND)
    assert step.wait(60)
    assert len(step._route.x) == 1  # no path before the prediction
    assert step.prediction.question.key.text.startswith("At the tall peak's pole")
    (shallow, high), (_, low) = valley(-0.2 + 13j), valley(-0.9 + 7j)
    assert shallow.imag == pytest.approx(13, abs=0.1)
    assert settle(step).endswith(f"at the end {high:.1%}")
    step.handle.move(-2 + 9j)
    assert settle(step).endswith(f"at the end {low:.1%}")
    assert np.all(np.diff(step._descent.y) < 0)
    assert step._route.x.max() < 0
    step.iteration.value = 0
    assert (step._route.x[0], step._route.y[0], len(step._route.x)) == pytest.approx((-2, 9, 1))


def test_the_map_shows_the_least_error_of_each_place():
    step = lesson4.Landscape(G, BAND)
    assert step.wait(60)
    for row, column in (0, 0), (30, 35), (75, 47), (109, 20):
        pole = complex(step._map.x[column], step._map.y[row])
        assert step._map.color[row, column] ** 2 == pytest.approx(1 - least_error(pole) ** 2, abs=1e-4)


def test_a_free_feedthrough_helps_in_the_band_and_harms_far_above_it():
    def both(band):
        return [fl.reduce(G, 4, band, feedthrough=choice).model for choice in ("keep", "free")]

    kept, free = both(BAND)
    assert round(error(kept) / error(free)) == 7
    assert error(free, (200, 300)) > 10 * error(kept, (200, 300))
    nearer = [error(model, (4, 24)) for model in both((4, 24))]
    assert nearer[0] / nearer[1] < 3
    step = lesson4.Feedthrough(G, BAND)
    assert step.prediction.question.key.text == "Much better in the band, worse far above it"
    assert f"D kept at 0 {error(kept):.0%} error on the band, D free {error(free):.1%}" in settle(step)


def test_the_challenge():
    band = (10, 34)
    challenge = lesson4.PoleChallenge(G, band)
    best, lowest = valley(-0.7 + 26j, band)
    for pole, reply in (best, f"reaches {lowest:.1%}"), (-2 + 25j, "deepest"), (-0.15 + 13j, "largest area"):
        challenge.hunt.handle.move(pole)
        assert reply in verdict(challenge)
        assert challenge.passed == (pole == best)

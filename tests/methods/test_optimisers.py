"""`petersson` and `optimized`: their minima, their histories, the margin, the starts and the search."""

import runpy
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

import flh2edu as fl

REFERENCE = runpy.run_path(str(Path(__file__).parents[1] / "benchmarks" / "cases.py"))
both_optimisers = pytest.mark.parametrize("method", ["petersson", "optimized"])


@pytest.fixture
def G():
    return fl.examples.load("three-masses")


@pytest.mark.usefixtures("data")
@pytest.mark.slow
def test_the_reference_cases():
    ratios = []
    for case in REFERENCE["CASES"]:
        G = REFERENCE["load"](case.model)
        assert fl.h2_norm(G, case.band) == pytest.approx(case.norm, rel=1e-7)
        for method in ("balanced", "gawronski"):
            error = fl.reduce(G, case.order, case.band, method).relative_error
            assert error == pytest.approx(getattr(case, method), rel=6e-4), (case, method)
        results = [
            fl.reduce(G, case.order, case.band, feedthrough=choice, tame=False) for choice in ("keep", "free")
        ]
        assert all(result.max_real_pole <= G.poles().real.max() / 10 for result in results)
        ratios.append([results[0].relative_error / case.best, results[1].relative_error / case.best_free])
    assert np.max(ratios) <= 1.1
    assert (np.log(ratios).mean(axis=0) <= 0).all()


@both_optimisers
def test_the_result_is_a_stationary_point_of_the_papers_cost(random_model, method):
    G = random_model(0)
    Gr = fl.reduce(G, 4, (0, 5), method, feedthrough="free").model
    cost, gradient = fl.cost_and_gradient(G, Gr, (0, 5))
    assert max(np.linalg.norm(getattr(gradient, name)) for name in "ABCD") < 0.01 * cost


@both_optimisers
def test_the_iterates_descend_from_the_start_to_the_result(G, integrated, method):
    seen = []
    start = fl.reduce(G, 3, method="balanced").model
    result = fl.reduce(G, 3, (1.5, 3.2), method, start=start, callback=seen.append)
    errors = [step.error for step in result.history]
    assert errors[0] == pytest.approx(integrated(G, [(1.5, 3.2)], start))
    assert errors[-1] == result.error
    assert all(later < earlier for earlier, later in pairwise(errors))
    assert all(np.linalg.eigvals(step.model.A).real.max() < 0 for step in result.history)
    assert [step.error for step in seen] == errors


@both_optimisers
def test_a_callback_stops_the_run(G, method):
    seen = []

    def stop_at_the_second(step):
        seen.append(step)
        return len(seen) == 2

    result = fl.reduce(G, 3, (1.5, 3.2), method, callback=stop_at_the_second)
    assert (result.status, len(seen), result.error) == ("stopped", 2, seen[-1].error)


@both_optimisers
@pytest.mark.parametrize("dt", [None, 0.1])
def test_a_margin_holds_and_is_reported(method, dt):
    G = fl.examples.load("two-modes")
    if dt:
        discrete = G.to_scipy().to_discrete(dt)
        G = fl.StateSpace(discrete.A, discrete.B, discrete.C, dt=dt)
    result = fl.reduce(G, 2, (0, 1.7), method, margin=0.3)
    assert -0.303 < result.max_real_pole <= -0.3
    assert "rests on the margin" in " ".join(result.notes)


@both_optimisers
def test_an_unstable_start_is_mended(method):
    result = fl.reduce(fl.examples.load("two-modes"), 2, (1.5, 2.5), method, start="gawronski")
    assert result.stable
    assert result.relative_error < 0.6782  # balanced truncation's


def test_the_search_leaves_a_local_minimum_that_descent_stays_in():
    large, small = fl.StateSpace.from_tf([1], [1, 0.02, 1]), fl.StateSpace.from_tf([0.5], [1, 0.02, 9])
    quick, full = (fl.reduce(large + small, 2, (0, 4), start=small, effort=e) for e in ("quick", "full"))
    assert (abs(quick.model.poles()[0]), abs(full.model.poles()[0])) == pytest.approx((3, 1), rel=0.01)


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.slow
def test_one_pair_of_poles_does_as_well_as_on_any_point_of_a_grid(seed):
    """Among several peaks, the starts may all agree on one that is not the best."""
    random = np.random.default_rng(seed)
    peaks = zip(
        random.uniform(1, 5, 4), random.uniform(0.02, 0.3, 4), random.normal(size=(4, 2)), strict=True
    )
    first, *others = (fl.StateSpace.from_tf(top, [1, 2 * zeta * w, w**2]) for w, zeta, top in peaks)
    G = sum(others, first)
    s = 1j * np.linspace(1.5, 4.5, 601)[1::2]
    values = G.frequency_response(s.imag)[:, 0, 0]

    def error(a, w):
        columns = np.array([s, s**0]) / (s**2 + a * s + w**2)
        return np.linalg.lstsq(columns.view(float).T, values.view(float))[1][0] ** 0.5

    best = min(error(a, w) for a in np.geomspace(0.05, 5, 15) for w in np.linspace(1, 5, 60))
    assert fl.reduce(G, 2, (1.5, 4.5), tame=False).relative_error <= 1.01 * best / np.linalg.norm(values)


@pytest.mark.parametrize("method", ["balanced", "optimized"])
def test_tol_finds_the_lowest_order(method):
    G = fl.examples.load("building")
    result = fl.reduce(G, band=(0, 20), method=method, tol=0.02)
    assert result.relative_error <= 0.02
    assert all(fl.reduce(G, order, (0, 20), method).relative_error > 0.02 for order in range(1, result.order))


def test_a_tol_out_of_reach_names_the_best(G):
    with pytest.raises(fl.Flh2Error, match="its best is"):
        fl.reduce(G, band=(1.5, 3.2), method="hankel-filtered", tol=1e-3)


@both_optimisers
def test_a_start_with_too_few_states_is_given_more(G, method):
    result = fl.reduce(G, 3, (1.5, 3.2), method, start="modal")
    assert (result.order, result.relative_error) == (3, pytest.approx(0.08945, rel=1e-3))

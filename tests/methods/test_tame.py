"""Taming: a result's gain is within twice G's at every frequency, and that costs little on the band."""

import runpy
from pathlib import Path

import numpy as np
import pytest

import flh2edu as fl

load = runpy.run_path(str(Path(__file__).parents[1] / "benchmarks" / "cases.py"))["load"]


def peak(G):
    """The peak gain on a grid that holds the frequency of every pole, by dense solves."""
    poles = np.linalg.eigvals(G.A)
    omega = np.concatenate([[0], abs(poles.imag), np.geomspace(1e-3, 10 * abs(poles).max(), 300)])
    identity = np.eye(len(G.A))
    return max(np.linalg.norm(G.C @ np.linalg.solve(1j * w * identity - G.A, G.B) + G.D, 2) for w in omega)


@pytest.mark.usefixtures("data")
@pytest.mark.parametrize(
    ("name", "band", "order", "least"),
    [
        ("CDplayer", (1000, 5000), 5, 0.01491),
        ("CDplayer", (1000, 10000), 8, 0.001361),
        ("beam", (4, 10), 12, 0.0272),
        ("build", (10, 34), 10, 0.08842),
    ],
)
def test_wild_optima_are_tamed_for_under_one_percent(name, band, order, least):
    G = load(name)
    result = fl.reduce(G, order, band)
    assert result.relative_error <= 1.01 * least
    assert peak(result.model) <= 2 * fl.hinf_norm(G)
    assert abs(result.model.poles()).max() <= 20 * abs(G.poles()).max()
    assert not any("peak gain" in note or "faster" in note for note in result.notes)


@pytest.mark.parametrize("dt", [None, 0.2])
def test_untamed_is_the_least_error_and_says_where_it_is_wild(dt):
    G = fl.examples.load("two-modes")
    if dt:
        sampled = G.to_scipy().to_discrete(dt)
        G = fl.StateSpace(sampled.A, sampled.B, sampled.C, dt=dt)
    wild, tame = (fl.reduce(G, 2, (1.5, 2.5), tame=choice) for choice in (False, True))
    assert wild.error < tame.error <= 1.01 * wild.error
    assert tame.peak_ratio <= 2 < 10 < wild.peak_ratio
    assert wild.peak_ratio == pytest.approx(abs(wild.model(1 if dt else 0).item()) / fl.hinf_norm(G))
    assert "gain at 0 rad/s" in wild.notes[0]
    assert "widen the band" in wild.notes[0]
    errors = [step.error for step in tame.history]
    assert errors == sorted(errors, reverse=True)
    assert errors[-1] == tame.error


def test_the_peak_ratio_is_that_of_the_stable_parts():
    lag, twice = fl.StateSpace.from_tf([1], [1, 3, 2]), fl.StateSpace.from_tf([3], [1, 1])
    result = fl.reduce(lag + fl.StateSpace.from_tf([1], [1, 0]), 2, (0, 1), lambda *_: twice)
    assert result.peak_ratio == pytest.approx(3 / 0.5)
    assert "6.0 times" in " ".join(result.notes)


@pytest.mark.usefixtures("data")
@pytest.mark.parametrize(
    ("name", "band", "order", "most"),
    [
        ("b767-stable", (2.03, 9.6), 8, 7.29e-5),
        ("three-masses", (2.32, 2.92), 5, 7.37e-4),
        ("build", (7.5, 12), 4, 0.1065),
        ("build", (7.33, 9.24), 5, 0.06),  # the least error at order 4, which is tame
    ],
)
@pytest.mark.slow
def test_wild_optima_are_tamed_whatever_it_costs(name, band, order, most):
    G = load(name)
    result = fl.reduce(G, order, band)
    assert peak(result.model) <= 2 * fl.hinf_norm(G)
    assert result.relative_error <= 1.01 * most


KINDS = {
    "default": {},
    "quick": {"effort": "quick"},
    "free D": {"feedthrough": "free"},
    "DC gain": {"match_dc": True},
    "weights": {"weights": (fl.StateSpace.from_tf([1, 0], [1, 1]), None)},
    "tridiagonal": {"structure": fl.Structure.tridiagonal(3)},
    "real poles": {"structure": fl.Structure.diagonal(3), "effort": "quick"},
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.slow
def test_every_result_is_tame(random_model, seed, kind):
    dt = 0.1 if seed == 3 and kind != "weights" else None
    G = random_model(seed, 12, 1 + seed % 2, 1, feedthrough=False, dt=dt)
    low = 0.5 + 0.7 * seed
    result = fl.reduce(G, 3, (low, 1.2 * low), **KINDS[kind])
    assert result.peak_ratio <= 2
    assert fl.hinf_norm(result.model) <= 2 * fl.hinf_norm(G)
    if G.dt is None:
        assert peak(result.model) <= 2 * fl.hinf_norm(G)


def test_another_methods_wild_gain_stands_beside_its_error():
    G = fl.StateSpace.from_tf([1], [1, 3, 2])
    table = fl.compare(G, 1, (0, 1), {"mine": lambda *_: fl.StateSpace.from_tf([3], [1, 1])})
    assert "peak gain 6.0 times the original's" in repr(table["mine"])
    assert "peak gain 6.0 times the original's" in repr(table).splitlines()[2]
    printed = [line for line in table.to_latex().splitlines() if not line.startswith("%")]
    assert "mine: peak gain 6.0 times the original's" in "".join(printed)


def test_latex_tells_a_kept_integrator_from_a_lost_stability():
    G = fl.StateSpace.from_tf([1], [1, 3, 2, 0])
    assert "no, as G" in fl.compare(G, 2, (1, 2), ["balanced"]).to_latex()
    assert (
        "no, unstable" in fl.compare(fl.examples.load("two-modes"), 2, (1.5, 2.5), ["gawronski"]).to_latex()
    )


@pytest.mark.parametrize("seed", range(5))
def test_spare_states_put_no_high_peak_between_noisy_samples(seed):
    omega = np.linspace(0.1, 5, 50)
    noise = np.random.default_rng(seed).normal(size=(50, 2)) @ [1, 1j]
    response = (1 + 0.02 * noise) / (1 - omega**2 + 0.4j * omega)
    result = fl.reduce(fl.FrequencyData(omega, response), 6)
    assert peak(result.model) <= 2 * abs(response).max()
    assert result.relative_error < 0.03


@pytest.mark.parametrize(
    "response",
    [
        lambda s: 1 / (s * (s + 30)),
        lambda s: 1 / s**2,
        lambda s: 1 / (s**2 + 0.002 * s + 10.3**2),
        lambda s: s / (s / 1000 + 1),
    ],
)
def test_taming_spares_a_peak_that_the_samples_show(response):
    omega = np.linspace(1, 30, 30)
    assert fl.reduce(fl.FrequencyData(omega, response(1j * omega)), 2).relative_error < 0.01


@pytest.mark.parametrize("seed", range(4))
def test_a_slope_at_the_end_of_the_data_is_no_licence_for_spare_states(seed):
    omega = np.linspace(5, 20, 40)
    noise = np.random.default_rng(seed).normal(size=(40, 2)) @ [1, 1j]
    response = (1 + 0.02 * noise) / (1j * omega + 1)
    result = fl.reduce(fl.FrequencyData(omega, response), 6)
    assert peak(result.model) <= 10  # ten times the true peak, and a fifth of what the slope would allow

import numpy as np
import pytest

import flh2edu as fl
from flh2edu.methods.optimise import Entries, sample


def changed(G, name, step):
    return fl.StateSpace(
        **{key: getattr(G, key) + step if key == name else getattr(G, key) for key in "ABCD"}, dt=G.dt
    )


@pytest.mark.parametrize(
    ("band", "dt"),
    [([(0, 0.7), (1.5, 4)], None), ([(1, np.inf)], None), ([(0, np.inf)], None), ([(0.5, 4)], 0.3)],
)
def test_cost_against_quadrature_and_gradient_against_finite_differences(random_model, integrated, band, dt):
    finite = band[-1][1] < np.inf
    G, Gr = random_model(1, feedthrough=finite, dt=dt), random_model(2, states=3, feedthrough=finite, dt=dt)
    cost, gradient = fl.cost_and_gradient(G, Gr, band)
    assert cost == pytest.approx(integrated(G, band, Gr) ** 2, rel=1e-9)
    for name in "ABCD" if finite else "ABC":
        step = 1e-6 * np.random.default_rng(0).standard_normal(getattr(Gr, name).shape)
        ahead, behind = (fl.cost_and_gradient(G, changed(Gr, name, sign * step), band)[0] for sign in (1, -1))
        assert np.sum(getattr(gradient, name) * step) == pytest.approx((ahead - behind) / 2, rel=1e-6)


@pytest.mark.parametrize("dt", [None, 0.3])
def test_the_gradient_on_samples_is_the_papers(random_model, dt):
    G, Gr, band = random_model(1, dt=dt), random_model(2, states=3, dt=dt), fl.Band([(0, 0.7), (1.5, 4)])
    cost, plain = fl.cost_and_gradient(G, Gr, band)
    point = Entries.at(sample(G.target(band), 3), Gr, np.ones((6, 5), bool), 0)
    expected = np.block([[plain.A, plain.B], [plain.C, plain.D]]).ravel()
    assert point.cost == pytest.approx(cost, rel=1e-4)
    assert np.linalg.norm(2 * point.gradient() - expected) < 1e-3 * np.linalg.norm(expected)


def test_a_cost_that_does_not_exist_is_an_error():
    lag = ([[-1]], [1], [1])
    for Gr, band, words in [(([[1]], [1], [1]), (0, 1), "not stable"), ((*lag, 1), None, "without end")]:
        with pytest.raises(fl.Flh2Error, match=words):
            fl.cost_and_gradient(lag, Gr, band)

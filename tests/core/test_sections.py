"""Zeros, poles and gain, and polynomials of high degree, against products and exact rational arithmetic."""

from fractions import Fraction

import control
import numpy as np
import pytest
import scipy.signal

import flh2edu as fl
from flh2edu.core import as_model

tf = fl.StateSpace.from_tf


def random_roots(random, count, decades, stable):
    """Real roots, pairs and repeated ones; zeros also on the right, on the axis and at 0."""
    roots = []
    while len(roots) < count:
        size, damping = 10 ** random.uniform(-decades, decades), 10 ** random.uniform(-2, 0)
        side = -1 if stable else random.choice([-1, -1, 1, 0])
        pair = size * (side * damping + np.sqrt(1 - damping**2) * np.array([1j, -1j]))
        new = [*pair] if random.random() < 0.5 else [side * size]
        new *= random.choice([1, 1, 1, 2])
        if len(roots) + len(new) <= count:
            roots += new
    return random.permutation(np.array(roots, complex))


@pytest.mark.parametrize("dt", [None, 0.1])
@pytest.mark.parametrize(("most", "decades"), [(7, 1), (7, 3), (40, 1), (25, 2)])
@pytest.mark.slow
def test_any_mix_of_zeros_and_poles(most, decades, dt):
    random, omega = np.random.default_rng(most + decades), np.geomspace(0.3 / 10**decades, 10**decades, 50)
    for _ in range(40):
        poles = random_roots(random, random.integers(1, most + 1), decades, stable=True)
        zeros = random_roots(random, random.integers(0, len(poles) + 1), decades, stable=False)
        points, time, scale = 1j * omega, {}, 1
        if dt:
            scale, time = 3 / 10**decades / dt, {"dt": dt}
            zeros, poles, points = (np.exp(each * scale * dt) for each in (zeros, poles, points))
        G = as_model(scipy.signal.ZerosPolesGain(zeros, poles, -2.5, **time))
        exact = -2.5 * np.prod(points[:, None] - zeros, axis=1) / np.prod(points[:, None] - poles, axis=1)
        assert (G.nstates, G.stable) == (len(poles), True)
        assert abs(G.frequency_response(omega * scale).ravel() - exact).max() < 1e-7 * abs(exact).max()


@pytest.mark.parametrize(
    ("zeros", "poles", "gain", "norm"),
    [
        ([-1 + 2j, -1 - 2j], [-1, -5 + 1j, -5 - 1j], 1, 0.1667043625),
        ([-1 + 3j, -1 - 3j, -5], [-3, -2, -2], 2, 5.568447281),
        ([], [-1], 0, 0),
    ],
)
def test_norms_found_by_quadrature(zeros, poles, gain, norm):
    assert fl.h2_norm(scipy.signal.ZerosPolesGain(zeros, poles, gain), (0, 10)) == pytest.approx(norm)


def test_a_butterworth_filter_of_order_150():
    G = as_model(scipy.signal.lti(*scipy.signal.butter(150, 1, analog=True, output="zpk")))
    assert G.stable
    assert fl.h2_norm(G) == pytest.approx((300 * np.sin(np.pi / 300)) ** -0.5, rel=1e-9)


def exact_value(coefficients, point):
    x, y, real, imag = Fraction(point.real), Fraction(point.imag), 0, 0
    for coefficient in coefficients:
        real, imag = real * x - imag * y + Fraction(coefficient), real * y + imag * x
    return complex(real, imag)


def exactly_stable(den, dt):
    """The test of Routh, or of Schur and Cohn."""
    a = [Fraction(coefficient) for coefficient in den]
    while len(a) > 1:
        if abs(a[-1]) >= abs(a[0]) if dt else a[1] / a[0] <= 0:
            return False
        if dt:
            a = [x - a[-1] / a[0] * y for x, y in zip(a, a[::-1], strict=True)][:-1]
        else:
            a = [
                x - a[0] / a[1] * y * (k % 2) for k, (x, y) in enumerate(zip(a[1:], [*a[2:], 0], strict=True))
            ]
    return True


FILTERS = {
    "butter 48": (*scipy.signal.butter(48, 1, analog=True), None),
    "butter 60": (*scipy.signal.butter(60, 1, analog=True), None),
    "cheby2 36": (*scipy.signal.cheby2(36, 60, 1, analog=True), None),
    "high-pass 40": (*scipy.signal.butter(40, 1, "high", analog=True), None),
    "narrow band-pass": (*scipy.signal.butter(4, [0.999, 1.001], "band", analog=True), None),
    "70 lags": ([1], np.poly([-1.0] * 70), None),
    "discrete 8": (*scipy.signal.butter(8, 0.01), 1),
    "discrete 30": (*scipy.signal.butter(30, 0.3), 1),
    "one discrete pole 30 times": ([1], np.poly([0.5] * 30), 1),
}


@pytest.mark.parametrize("name", FILTERS)
def test_a_long_polynomial_is_what_its_stored_coefficients_say(name):
    num, den, dt = FILTERS[name]
    omega = np.array([0.003, 0.03, 0.3, 0.9, 0.9995, 1.02, 2])
    exact = np.array(
        [exact_value(num, s) / exact_value(den, s) for s in (np.exp(1j * omega) if dt else 1j * omega)]
    )
    G = tf(num, den, dt)
    assert G.stable == exactly_stable(den, dt)
    assert abs(G.frequency_response(omega).ravel() - exact).max() < 1e-10 * abs(exact).max()


def test_long_polynomials_of_peers_have_norms_and_reduce():
    butter, cheby = (FILTERS[name][:2] for name in ("butter 48", "cheby2 36"))
    assert fl.h2_norm(control.tf(*butter)) == pytest.approx(0.564240, rel=1e-5)
    assert fl.h2_norm(scipy.signal.lti(*cheby), (0, 0.5)) == pytest.approx(0.39894228)
    assert fl.reduce(control.tf(*cheby), 8, (0, 0.5), effort="quick").relative_error < 1e-9


@pytest.mark.parametrize(
    ("poles", "dt"),
    [
        (scipy.signal.butter(16, 2000, analog=True, output="zpk")[1], None),
        ([0, 0, 1.1j, -1.1j, 1.1j, -1.1j, -0.3], None),
        ([-1e-9 + 1j, -1e-9 - 1j, -2], None),
        ([1, 1, 0.9, 0.7], 0.1),
        ([0.99, 0.98, 0.97], 0.1),
    ],
)
def test_a_well_conditioned_polynomial_keeps_the_controller_form(poles, dt):
    den = np.poly(poles).real
    assert np.array_equal(tf([1], den, dt).A, scipy.signal.tf2ss([1], den)[0])


def test_a_discrete_integrator_beside_slow_poles_stays_one():
    G = tf([1], np.poly([1, 0.999, 0.998, 0.997]), 0.001)
    assert (G.stable, abs(G.poles()).max()) == (False, 1)

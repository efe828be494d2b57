"""Exercises 1 and 2: the band norm, the matrix S and the Gramians."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.linalg

from flh2edu.core import StateSpace, h2_norm
from flh2edu.paper import band_matrix, gramians

from ._exercise import (
    GRAMIANS,
    HERTZ,
    IDENTITY,
    NORMS,
    REDUCTIONS,
    Exercise,
    Interval,
    Mistakes,
    chain,
    compare,
    in_hertz,
    lag,
    two_by_two,
)

LOWER_EDGE = "You start at frequency 0, but this band has a lower edge too."


def _norm_cases() -> dict[str, tuple[Any, ...]]:
    return {
        "the lag 1/(s + 1) on [0, 2]": (lag(), (0.0, 2.0)),
        "a resonance on [0.5, 3]": (chain(), (0.5, 3.0)),
        "a model with D ≠ 0": (chain(0.5), (0.5, 3.0)),
        "two inputs and two outputs": (two_by_two(), (1.0, 5.0)),
        "a very sharp peak": (StateSpace.from_tf([9], [1, 0.003, 9]), (0.0, 4.3)),
    }


def _norm_mistakes(G: StateSpace, band: Interval, norm: float) -> Mistakes:
    yield norm**2, "That is the square of the norm. Take the square root at the end."
    yield norm / np.sqrt(2), "The square is a factor of 2 too small. Over positive frequencies, use 1/π."
    yield norm * np.sqrt(2), "The square is a factor of 2 too large. 1/π already counts negative frequencies."
    yield norm * np.sqrt(np.pi), "The factor 1/π is missing."
    yield norm / np.sqrt(np.pi), "The factor 1/π belongs under the square root."
    for factor in (2, 0.5):
        yield norm * factor, "The norm is off by a factor of 2. Its square is 1/π times the integral."
    yield h2_norm((G.A, G.B, G.C), band), "You have forgotten D: G(s) = C (sI − A)⁻¹ B + D."
    yield h2_norm(G, (0, band[1])), LOWER_EDGE
    yield h2_norm(G.channel(0, 0), band), "That is the first entry of G alone. Add up |Gᵢⱼ|² for all entries."
    for other in in_hertz(band):
        yield h2_norm(G, other), HERTZ
        yield h2_norm(G, other) * np.sqrt(band[1] / other[1]), HERTZ

    def norm_of(integrand: Callable[[float], Any]) -> Any:
        nodes, weights = np.polynomial.legendre.leggauss(200)
        half = (band[1] - band[0]) / 2
        return np.emath.sqrt(half * weights @ [integrand(band[0] + half * (x + 1)) for x in nodes] / np.pi)

    def norm_with(resolvent: Callable[[complex], np.ndarray]) -> Any:
        return norm_of(lambda w: np.sum(abs(G.C @ resolvent(1j * w) @ G.B + G.D) ** 2))

    identity = np.eye(G.nstates)
    yield norm_with(lambda s: np.linalg.inv(s - G.A)), IDENTITY
    yield norm_with(lambda s: np.linalg.inv(s * identity + G.A)), "The sign of A is wrong. Invert iωI − A."
    yield norm_with(lambda s: s * identity - G.A), "The inverse is missing: use np.linalg.solve(iωI − A, B)."
    yield norm_of(lambda w: np.sum(abs(G(w)) ** 2)), "You evaluate G at s = ω. The response is at s = iω."
    yield norm_of(lambda w: np.linalg.norm(G(1j * w))), "You integrate |G|. Integrate its square."
    yield norm_of(lambda w: np.sum(G(1j * w) ** 2).real), "You square the complex G. Square its magnitude."
    yield (
        norm_of(lambda w: np.linalg.norm(G(1j * w), 2) ** 2),
        "That uses the largest singular value. The H2 norm uses the Frobenius norm, the sum of all |Gᵢⱼ|².",
    )


def _judge_norm(answer: Any, G: StateSpace, band: Interval) -> str:
    norm = h2_norm(G, band)
    hint = (
        "A fixed grid steps over a narrow peak; an adaptive rule such as scipy.integrate.quad does not."
        if G.poles().real.max() > -0.01
        else "Test your G(iω) at one frequency against G(1j * omega). If they agree, look at the integral."
    )
    return compare("Your norm", answer, norm, _norm_mistakes(G, band, norm), hint, 1e-4)


def _matrix_cases() -> dict[str, tuple[Any, ...]]:
    return {
        "one state, on [0, 1]": (np.array([[-2.0]]), (0.0, 1.0)),
        "three states, on [0, 3]": (chain().A.copy(), (0.0, 3.0)),
        "a band with a lower edge": (two_by_two().A.copy(), (1.0, 5.0)),
    }


def _matrix_mistakes(A: np.ndarray, band: Interval, S: np.ndarray) -> Mistakes:
    yield S / 2, "S is a factor of 2 too small. The paper prints i/2π in two places, but i/π is right."
    yield S * 2, "S is a factor of 2 too large. The factor is i/π."
    yield -S, "S has the wrong sign. The logarithm is that of −A − iωI, and S = S(high) − S(low)."
    yield S.T, "That is the transpose of S. The logarithm is that of A, not of Aᵀ."
    yield band_matrix(A, (0, band[1])), LOWER_EDGE
    for other in in_hertz(band):
        yield band_matrix(A, other), HERTZ
    identity, ones, logm = np.eye(len(A)), np.ones(A.shape), scipy.linalg.logm
    entrywise = "np.log works entry by entry. The logarithm of a matrix is scipy.linalg.logm."
    for log, M, unit, reply in [
        (np.log, -A, identity, entrywise),
        (logm, -A, ones, IDENTITY),
        (np.log, -A, ones, f"{entrywise} {IDENTITY}"),
        (logm, A, identity, "A has the wrong sign. The logarithm is that of −A − iωI."),
    ]:
        low, high = ((1j / np.pi * log(M - 1j * omega * unit)).real for omega in band)
        yield high - low, reply
        yield high, reply


def _judge_matrix(answer: Any, A: np.ndarray, band: Interval) -> str:
    S = band_matrix(A, band)
    hint = "Compare your code with the formula: the real part of (i/π) logm(−A − iωI), at both edges."
    return compare("Your S", answer, S, _matrix_mistakes(A, band, S), hint)


def _gramian_cases() -> dict[str, tuple[Any, ...]]:
    return {
        "one state, on [0, 1]": (StateSpace([[-2]], [1], [3]), (0.0, 1.0)),
        "three states, on [0.5, 3]": (chain(), (0.5, 3.0)),
        "two inputs and two outputs": (two_by_two(), (1.0, 5.0)),
    }


def _gramian_mistakes(G: StateSpace, band: Interval, which: int) -> Mistakes:
    """For P if `which` is 0, and for Q if it is 1."""
    right = gramians(G, band)[which]
    A, B = (G.A.T, G.C.T) if which else (G.A, G.B)
    S, lyapunov = band_matrix(A, band), scipy.linalg.solve_continuous_lyapunov
    yield gramians(G, band)[1 - which], "P and Q are swapped. Return P, which comes from B, first."
    yield gramians(G)[which], "That is the Gramian of the whole axis. Put S into the equation."
    yield -right, "The sign is wrong. SciPy solves A X + X Aᵀ = R, so the known terms move to the right."
    for half in (right / 2, lyapunov(A, -S @ B @ B.T)):
        yield half, "It is a factor of 2 too small. Both terms with S are needed, and S has the factor i/π."
    yield right * 2, "It is a factor of 2 too large. Each of the two terms with S comes once."
    for other in in_hertz(band):
        yield gramians(G, other)[which], HERTZ
    yield gramians(G, (0, band[1]))[which], LOWER_EDGE
    pairs = ((S, S.T), (S.T, S), (S, S), (S.T, S.T))
    for M in (A, A.T):
        for first, second in pairs:
            yield (
                lyapunov(M, -(first @ B @ B.T + B @ B.T @ second)),
                f"A transpose is missing or misplaced in the equation of {'PQ'[which]}, on "
                f"{'S' if M is A else 'A'}. Compare it with the formula, term by term.",
            )


def _judge_gramians(answer: Any, G: StateSpace, band: Interval) -> str:
    if not isinstance(answer, tuple | list) or len(answer) != 2:
        return "Return both Gramians, as in: return P, Q"
    for which, expected in enumerate(gramians(G, band)):
        hint = "Does your S pass its own check? Matrices are multiplied with @, not with *."
        mistakes = _gramian_mistakes(G, band, which)
        if message := compare(f"Your {'PQ'[which]}", answer[which], expected, mistakes, hint):
            return message
    return ""


BAND_NORM = Exercise("G, band", _norm_cases, _judge_norm, NORMS + GRAMIANS + REDUCTIONS)
BAND_MATRIX = Exercise("A, band", _matrix_cases, _judge_matrix, GRAMIANS)
BAND_GRAMIANS = Exercise("G, band", _gramian_cases, _judge_gramians, GRAMIANS)

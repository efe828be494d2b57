"""Exercise 4: finite differences, and the paper's gradient with its misprint."""

from typing import Any

import numpy as np
import scipy.linalg

from flh2edu import paper
from flh2edu.core import StateSpace

from ._exercise import HERTZ, NORMS, Exercise, Interval, Mistakes, chain, compare, in_hertz, two_by_two


class _Cubic:
    """f(X) = Σ wᵢⱼ Xᵢⱼ³, whose gradient is known. It remembers where it was asked."""

    def __init__(self, weights: list[list[float]]) -> None:
        self.weights = np.array(weights)
        self.points: list[np.ndarray] = []

    def __call__(self, X: np.ndarray) -> float:
        self.points.append(np.array(X))
        return float(np.sum(self.weights * X**3))


def _difference_cases() -> dict[str, tuple[Any, ...]]:
    return {
        "x³ at x = 2": (_Cubic([[1]]), np.array([[2.0]])),
        "a function of a 2 × 2 matrix": (_Cubic([[1, -2], [3, 0.5]]), np.array([[1.0, 2], [-0.5, 3]])),
        "a function of a 2 × 3 matrix": (
            _Cubic([[1, 2, 3], [-1, 4, 2]]),
            np.array([[1, 0, 2], [3, -1, 0.5]]),
        ),
    }


def _judge_differences(answer: Any, f: _Cubic, X: np.ndarray) -> str:
    gradient = 3 * f.weights * X**2
    sides = {side for point in f.points if point.shape == X.shape for side in np.sign(point - X).flat}
    mistakes = [
        (2 * gradient, "It is a factor of 2 too large. The two points are 2h apart."),
        (
            gradient / 2,
            "It is a factor of 2 too small. Step both ways, to X + h and X − h, and divide by 2h.",
        ),
        (-gradient, "The sign is wrong. Subtract f at X − h from f at X + h."),
        (gradient.T, "That is the transpose. Entry (i, j) of the gradient belongs to entry (i, j) of X."),
        (0 * gradient, "It is zero. Are both of your points the same array? Make a new array for each."),
        (np.full_like(X, gradient.sum()), "You move all entries at once. Move one at a time."),
    ]
    hint = "Use central differences, with a step near 1e-6: much smaller, and rounding takes over."
    roughly = compare("Your gradient", answer, gradient, mistakes, hint, 0.05)
    if not roughly and not sides - {0}:
        return "You never evaluate f away from X. Take f at X + h and at X − h, and divide by 2h."
    if not roughly and len(sides - {0}) == 1:
        return (
            "You step to one side only. The error of such a difference falls as h, that of a central one "
            "as h². Take f at X + h and at X − h, and divide by 2h."
        )
    return compare("Your gradient", answer, gradient, mistakes, hint)


def _formula_cases() -> dict[str, tuple[Any, ...]]:
    Ar = [[-0.5, 2], [-1, -0.2]]
    return {
        "one reduced state": (chain(), StateSpace([[-1]], [1], [0.5]), (0.0, 3.0)),
        "two reduced states": (chain(), StateSpace(Ar, [1, 0.5], [1, -2]), (0.0, 3.0)),
        "a band with a lower edge": (chain(), StateSpace(Ar, [1, 0.5], [1, -2]), (0.5, 3.0)),
        "two inputs, two outputs and another D": (
            two_by_two(),
            StateSpace(Ar, [[1, 0], [0.5, -1]], [[1, 0.3], [-2, 1]]),
            (1.0, 5.0),
        ),
    }


def _formula_mistakes(G: StateSpace, Gr: StateSpace, band: Interval, gradient: np.ndarray) -> Mistakes:
    X = scipy.linalg.solve_sylvester(G.A, Gr.A.T, -G.B @ Gr.B.T)
    Pr = scipy.linalg.solve_continuous_lyapunov(Gr.A, -Gr.B @ Gr.B.T)
    V_without_D = Gr.C.T @ (Gr.C @ Pr - G.C @ X)
    V, r = V_without_D - Gr.C.T @ (G.D - Gr.D) @ Gr.B.T, Gr.nstates

    def change_of_S(E: np.ndarray, edges: Interval = band) -> np.ndarray:
        """The derivative of Ŝ as Â moves along E. It is the corner of S for [[Â, −E], [0, Â]]."""
        return paper.band_matrix(np.block([[Gr.A, -E], [0 * E, Gr.A]]), edges)[:r, r:]

    W = change_of_S(V.T).T
    rest = gradient + 2 * W
    yield gradient / 2, "It is a factor of 2 too small. The whole bracket is multiplied by 2."
    yield gradient.T, "You have transposed the whole gradient. Only one matrix inside it needs that."
    yield rest - W, "W is a factor of 2 too small. Its factor is i/π."
    yield rest + 2 * W, "W has the wrong sign. It was right as printed."
    yield rest, "W is missing. It is there because Ŝ changes with Â."
    yield (
        rest - 2 * change_of_S(V).T,
        "That is the formula as printed, with its misprint. It is right for one state and wrong for two: "
        "what does nothing to a 1 × 1 matrix? Look at what goes into L.",
    )
    for wrong in (change_of_S(V), W.T):  # L(Mᵀ, V) = L(M, Vᵀ)ᵀ, so each of these has two causes
        yield (
            rest - 2 * wrong,
            "A transpose is the right idea, but not there. The first argument of L, −Â − iωI, was right as "
            "printed, and so was the transpose outside Re[…]. Look at the second argument.",
        )
    yield rest - 2 * change_of_S(V_without_D.T).T, "You have forgotten D: V has a term with D − D̂."
    yield rest - 2 * change_of_S(V.T, (0, band[1])).T, "W needs the lower edge too, with a minus sign."
    for other in in_hertz(band):
        yield paper.gradient(G, Gr, other).A, HERTZ


def _judge_formula(answer: Any, G: StateSpace, Gr: StateSpace, band: Interval) -> str:
    gradient = paper.gradient(G, Gr, band).A
    hint = "Go back to the formula as printed, and change one thing at a time."
    return compare("Your gradient", answer, gradient, _formula_mistakes(G, Gr, band, gradient), hint)


NUMERICAL_GRADIENT = Exercise("f, X", _difference_cases, _judge_differences)
GRADIENT_A = Exercise("G, Gr, band", _formula_cases, _judge_formula, NORMS)

"""The functions that the student writes in the five notebooks, in their order there.

Each exercise has three parts. Its cases are inputs, from easy to hard. Its mistakes are the results that the
usual wrong solutions give on a case. Its judge compares the student's answer with the library's, and with
those results.
"""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy.linalg import logm, solve_continuous_lyapunov, solve_sylvester

from flh2edu import paper
from flh2edu.core import StateSpace, as_model, cost_and_gradient, h2_norm
from flh2edu.methods import reduce

from ._judging import NEAR, UNCHANGED, Mistakes, is_close, judge_form, judge_numbers, judge_response

Interval = tuple[float, float]
Cases = dict[str, tuple[Any, ...]]  # maps a short description to the arguments for the student's function

# Replies that several exercises share
HERTZ = "The band is already in rad/s, but you treat it as if it were in Hz. Leave out the factor 2π."
IDENTITY = "The identity is missing from iωI: NumPy adds a bare number to every entry. Use np.eye(len(A))."
LOWER_EDGE = "You start at frequency 0, but this band has a lower edge too."

# The library's functions, by what they compute
NORMS = ("h2_norm", "cost_and_gradient", "paper.cost", "paper.gradient")
GRAMIANS = ("gramians", "paper.gramians", "paper.band_matrix")
REDUCTIONS = ("reduce", "compare", "paper.reduce", "paper.gawronski")

NORM_TOLERANCE = 1e-4  # looser than elsewhere, as the student integrates numerically
# The number of nodes for the norms that mistakes give. It is too few for the sharp peak, but an earlier case
# reveals each of those mistakes.
GAUSS_NODES = 200
SHARP_DECAY = 0.01  # only the case of the sharp peak has a pole this near the axis
REQUIRED_FALL = 0.9  # 60 gradient steps must achieve this share of the possible fall in the cost
# With B and C of this size the gradient is near 1e24, so a step is too long even after 60 halvings (1e-18).
HUGE_GAIN = 1e6


class Exercise(NamedTuple):
    """A function for the student to write.

    Attributes
    ----------
    parameters
        The names of its parameters, with commas between them.
    cases
        Makes the inputs to try it on, afresh for each check.
    judge
        ``judge(answer, *arguments)`` says what is wrong with an answer, and is empty if that is right.
    shortcuts
        The library's functions that would do the exercise for the student.
    """

    parameters: str
    cases: Callable[[], Cases]
    judge: Callable[..., str]
    shortcuts: tuple[str, ...] = ()


def _three_states(D: float = 0.0) -> StateSpace:
    """A model with a resonance. Its A is not symmetric, so that a missing transpose shows."""
    return StateSpace([[-0.3, 2, 0], [-1, -0.4, 1], [0.5, 0, -2]], [1, 0, 2], [1, -1, 0.5], D)


def _two_by_two() -> StateSpace:
    """A model with two inputs, two outputs and a D."""
    A = [[-0.2, 1, 0, 0.3], [-2, -0.3, 0.5, 0], [0, 0, -0.4, 4], [0.2, 0, -3, -0.5]]
    B = [[1, 0], [0.5, -1], [0, 2], [1, 1]]
    C = [[1, 0, 2, 0], [0, 1, -1, 0.5]]
    return StateSpace(A, B, C, [[0.5, 0], [-0.2, 0.3]])


def _misconverted(band: Interval) -> list[Interval]:
    """The band after a needless conversion from Hz, and after one to Hz."""
    low, high = band
    return [(low * factor, high * factor) for factor in (2 * np.pi, 1 / (2 * np.pi))]


def _from_zero(band: Interval) -> Interval:
    """The band with its lower edge forgotten."""
    return 0, band[1]


# Notebook 1: band_norm


def _norm_cases() -> Cases:
    return {
        "the lag 1/(s + 1) on [0, 2]": (StateSpace([[-1]], [1], [1]), (0.0, 2.0)),
        "a resonance on [0.5, 3]": (_three_states(), (0.5, 3.0)),
        "a model with D ≠ 0": (_three_states(D=0.5), (0.5, 3.0)),
        "two inputs and two outputs": (_two_by_two(), (1.0, 5.0)),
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
    yield h2_norm(G, _from_zero(band)), LOWER_EDGE
    yield h2_norm(G.channel(0, 0), band), "That is the first entry of G alone. Add up |Gᵢⱼ|² for all entries."
    for other in _misconverted(band):
        yield h2_norm(G, other), HERTZ
        yield h2_norm(G, other) * np.sqrt(band[1] / other[1]), HERTZ  # with ω converted, but not dω
    yield from _integrand_mistakes(G, band)


def _integrand_mistakes(G: StateSpace, band: Interval) -> Mistakes:
    low, high = band
    half_width = (high - low) / 2
    nodes, weights = np.polynomial.legendre.leggauss(GAUSS_NODES)
    identity = np.eye(G.nstates)

    def norm_of(integrand: Callable[[float], Any]) -> complex:
        """√(1/π ∫ integrand(ω) dω) over the band, by Gauss's rule."""
        values = [integrand(low + half_width * (node + 1)) for node in nodes]
        return np.emath.sqrt(half_width * weights @ values / np.pi)

    def norm_with(resolvent: Callable[[complex], np.ndarray]) -> complex:
        """The norm with something else in place of (sI − A)⁻¹."""
        return norm_of(lambda w: np.sum(abs(G.C @ resolvent(1j * w) @ G.B + G.D) ** 2))

    yield norm_with(lambda s: np.linalg.inv(s - G.A)), IDENTITY
    yield norm_with(lambda s: np.linalg.inv(s * identity + G.A)), "The sign of A is wrong. Invert iωI − A."
    yield norm_with(lambda s: s * identity - G.A), "The inverse is missing: use np.linalg.solve(iωI − A, B)."
    yield norm_of(lambda w: np.sum(abs(G(w)) ** 2)), "You evaluate G at s = ω. The response is at s = iω."
    yield norm_of(lambda w: np.linalg.norm(G(1j * w))), "You integrate |G|. Integrate its square."
    yield norm_of(lambda w: np.sum(G(1j * w) ** 2).real), "You square the complex G. Square its magnitude."
    yield (
        norm_of(lambda w: np.linalg.norm(G(1j * w), ord=2) ** 2),
        "That uses the largest singular value. The H2 norm uses the Frobenius norm, the sum of all |Gᵢⱼ|².",
    )


def _judge_norm(answer: Any, G: StateSpace, band: Interval) -> str:
    norm = h2_norm(G, band)
    if G.poles().real.max() > -SHARP_DECAY:
        hint = (
            "A fixed grid steps over a narrow peak; an adaptive rule such as scipy.integrate.quad does not."
        )
    else:
        hint = "Test your G(iω) at one frequency against G(1j * omega). If they agree, look at the integral."
    mistakes = _norm_mistakes(G, band, norm)
    return judge_numbers("Your norm", answer, norm, mistakes=mistakes, hint=hint, tolerance=NORM_TOLERANCE)


# Notebook 2: band_matrix and band_gramians


def _matrix_cases() -> Cases:
    return {
        "one state, on [0, 1]": (np.array([[-2.0]]), (0.0, 1.0)),
        "three states, on [0, 3]": (_three_states().A.copy(), (0.0, 3.0)),
        "a band with a lower edge": (_two_by_two().A.copy(), (1.0, 5.0)),
    }


def _matrix_mistakes(A: np.ndarray, band: Interval, S: np.ndarray) -> Mistakes:
    yield S / 2, "S is a factor of 2 too small. The paper prints i/2π in two places, but i/π is right."
    yield S * 2, "S is a factor of 2 too large. The factor is i/π."
    yield -S, "S has the wrong sign. The logarithm is that of −A − iωI, and S = S(high) − S(low)."
    yield S.T, "That is the transpose of S. The logarithm is that of A, not of Aᵀ."
    yield paper.band_matrix(A, _from_zero(band)), LOWER_EDGE
    for other in _misconverted(band):
        yield paper.band_matrix(A, other), HERTZ

    # S(ω) = Re[(i/π) logm(−A − iωI)], with something else in place of logm, of −A or of I
    identity = np.eye(len(A))
    ones = np.ones(A.shape)
    entrywise = "np.log works entry by entry. The logarithm of a matrix is scipy.linalg.logm."
    for log, M, unit, reply in [
        (np.log, -A, identity, entrywise),
        (logm, -A, ones, IDENTITY),
        (np.log, -A, ones, f"{entrywise} {IDENTITY}"),
        (logm, A, identity, "A has the wrong sign. The logarithm is that of −A − iωI."),
    ]:
        S_low, S_high = ((1j / np.pi * log(M - 1j * omega * unit)).real for omega in band)
        yield S_high - S_low, reply
        yield S_high, reply


def _judge_matrix(answer: Any, A: np.ndarray, band: Interval) -> str:
    S = paper.band_matrix(A, band)
    hint = "Compare your code with the formula: the real part of (i/π) logm(−A − iωI), at both edges."
    return judge_numbers("Your S", answer, S, mistakes=_matrix_mistakes(A, band, S), hint=hint)


def _gramian_cases() -> Cases:
    return {
        "one state, on [0, 1]": (StateSpace([[-2]], [1], [3]), (0.0, 1.0)),
        "three states, on [0.5, 3]": (_three_states(), (0.5, 3.0)),
        "two inputs and two outputs": (_two_by_two(), (1.0, 5.0)),
    }


def _gramian(letter: Literal["P", "Q"], G: StateSpace, band: Interval | None) -> np.ndarray:
    P, Q = paper.gramians(G, band)
    return P if letter == "P" else Q


def _gramian_mistakes(letter: Literal["P", "Q"], G: StateSpace, band: Interval) -> Mistakes:
    # A P + P Aᵀ + S B Bᵀ + B Bᵀ Sᵀ = 0. The equation of Q is the same, with Aᵀ for A and Cᵀ for B.
    A, B = (G.A, G.B) if letter == "P" else (G.A.T, G.C.T)
    S = paper.band_matrix(A, band)
    right = _gramian(letter, G, band)
    swapped = _gramian("Q" if letter == "P" else "P", G, band)

    yield swapped, "P and Q are swapped. Return P, which comes from B, first."
    yield _gramian(letter, G, band=None), "That is the Gramian of the whole axis. Put S into the equation."
    yield -right, "The sign is wrong. SciPy solves A X + X Aᵀ = R, so the known terms move to the right."
    for half in (right / 2, solve_continuous_lyapunov(A, -S @ B @ B.T)):
        yield half, "It is a factor of 2 too small. Both terms with S are needed, and S has the factor i/π."
    yield right * 2, "It is a factor of 2 too large. Each of the two terms with S comes once."
    for other in _misconverted(band):
        yield _gramian(letter, G, other), HERTZ
    yield _gramian(letter, G, _from_zero(band)), LOWER_EDGE
    for M, culprit in [(A, "S"), (A.T, "A")]:
        for first, second in [(S, S.T), (S.T, S), (S, S), (S.T, S.T)]:
            yield (
                solve_continuous_lyapunov(M, -(first @ B @ B.T + B @ B.T @ second)),
                f"A transpose is missing or misplaced in the equation of {letter}, on {culprit}. Compare it "
                "with the formula, term by term.",
            )


def _judge_gramians(answer: Any, G: StateSpace, band: Interval) -> str:
    if not isinstance(answer, tuple | list) or len(answer) != 2:
        return "Return both Gramians, as in: return P, Q"
    your_P, your_Q = answer
    P, Q = paper.gramians(G, band)
    hint = "Does your S pass its own check? Matrices are multiplied with @, not with *."
    if reply := judge_numbers("Your P", your_P, P, mistakes=_gramian_mistakes("P", G, band), hint=hint):
        return reply
    return judge_numbers("Your Q", your_Q, Q, mistakes=_gramian_mistakes("Q", G, band), hint=hint)


# Notebook 3: gawronski


def _truncation_cases() -> Cases:
    return {
        "three states to two, on [0, 2]": (_three_states(), 2, (0.0, 2.0)),
        "a model with D ≠ 0, to one state": (_three_states(D=0.5), 1, (0.5, 3.0)),
        "two inputs and two outputs": (_two_by_two(), 2, (2.5, 5.0)),
    }


def _truncation_mistakes(G: StateSpace, order: int, band: Interval) -> Mistakes:
    # The method:  P = R Rᵀ,  Q = L Lᵀ,  Lᵀ R = U Σ Vᵀ,  W = L U Σ^(−1/2),  T = R V Σ^(−1/2)
    largest = slice(None, order)
    smallest = slice(-order, None)

    def projected(W: np.ndarray, T: np.ndarray, kept: slice = largest) -> StateSpace:
        W, T = W[:, kept], T[:, kept]
        return StateSpace(W.T @ G.A @ T, W.T @ G.B, G.C @ T, G.D)

    yield paper.gawronski(G, order, band=None), "That is plain balanced truncation. Use the band's Gramians."
    for other in _misconverted(band):
        yield paper.gawronski(G, order, other), HERTZ
    identity = np.eye(G.nstates)
    yield projected(identity, identity), "You keep the first states of G as they are. Balance them first."

    P, Q = paper.gramians(G, band)
    whole_P, whole_Q = paper.gramians(G)
    for mixed in [(P, whole_Q), (whole_P, Q)]:
        R, L = map(_eigenvector_root, mixed)
        U, values, Vt = np.linalg.svd(L.T @ R)
        yield (
            projected(L @ U / values**0.5, R @ Vt.T / values**0.5),
            "One of your Gramians is that of the whole axis. Gawronski's method takes both from the band.",
        )

    # What a mistake gives can depend on which roots R and L the student has chosen.
    for root in (np.linalg.cholesky, _eigenvector_root, _symmetric_root):
        R, L = root(P), root(Q)
        U, values, Vt = np.linalg.svd(L.T @ R)
        scale = values**-0.5
        yield (
            projected(L @ U * scale, R @ Vt.T * scale, kept=smallest),
            "You keep the smallest Hankel singular values. Keep the largest, which the SVD puts first.",
        )
        for power in (0, -1, 0.5):
            yield (
                projected(L @ U * values**power, R @ Vt.T * values**power),
                "W and T are not scaled so that Wᵀ T = I. Divide both by the square roots of the values.",
            )
        yield (
            projected(L @ U * scale, R @ Vt * scale),
            "A transpose is missing: np.linalg.svd returns Vᵀ, not V.",
        )


def _eigenvector_root(P: np.ndarray) -> np.ndarray:
    """V Λ^(1/2), where P = V Λ Vᵀ."""
    values, V = np.linalg.eigh(P)
    return V * np.sqrt(values)


def _symmetric_root(P: np.ndarray) -> np.ndarray:
    """V Λ^(1/2) Vᵀ, where P = V Λ Vᵀ."""
    values, V = np.linalg.eigh(P)
    return (V * np.sqrt(values)) @ V.T


def _judge_truncation(answer: Any, G: StateSpace, order: int, band: Interval) -> str:
    if reply := judge_form(answer, order, G.D):
        return reply
    return judge_response(
        as_model(answer),
        paper.gawronski(G, order, band),
        mistakes=_truncation_mistakes(G, order, band),
        hint="Your model is not Gawronski's. Test your steps: R Rᵀ should be P, L Lᵀ should be Q, and Wᵀ T "
        "the identity. If one of them fails, a transpose is the usual cause: the SVD is that of Lᵀ R.",
    )


# Notebook 4: numerical_gradient and gradient_A


class _Cubic:
    """f(X) = Σ wᵢⱼ Xᵢⱼ³, whose gradient is known. It records the `points` at which it is evaluated."""

    def __init__(self, weights: list[list[float]]) -> None:
        self.weights = np.array(weights)
        self.points: list[np.ndarray] = []

    def __call__(self, X: np.ndarray) -> float:
        self.points.append(np.array(X))
        return float(np.sum(self.weights * X**3))

    def sides_evaluated(self, X: np.ndarray) -> int:
        """The number of sides of X on which f was evaluated: 0, 1, or 2 (both above and below)."""
        signs: set[float] = set()
        for point in self.points:
            if point.shape == X.shape:
                signs.update(np.sign(point - X).flat)
        return len(signs - {0})


def _difference_cases() -> Cases:
    square = _Cubic([[1, -2], [3, 0.5]])
    wide = _Cubic([[1, 2, 3], [-1, 4, 2]])
    return {
        "x³ at x = 2": (_Cubic([[1]]), np.array([[2.0]])),
        "a function of a 2 × 2 matrix": (square, np.array([[1.0, 2], [-0.5, 3]])),
        "a function of a 2 × 3 matrix": (wide, np.array([[1, 0, 2], [3, -1, 0.5]])),
    }


def _difference_mistakes(gradient: np.ndarray) -> Mistakes:
    yield 2 * gradient, "It is a factor of 2 too large. The two points are 2h apart."
    yield gradient / 2, "It is a factor of 2 too small. Step both ways, to X + h and X − h, and divide by 2h."
    yield -gradient, "The sign is wrong. Subtract f at X − h from f at X + h."
    yield gradient.T, "That is the transpose. Entry (i, j) of the gradient belongs to entry (i, j) of X."
    yield 0 * gradient, "It is zero. Are both of your points the same array? Make a new array for each."
    yield np.full_like(gradient, gradient.sum()), "You move all entries at once. Move one at a time."


def _judge_differences(answer: Any, f: _Cubic, X: np.ndarray) -> str:
    gradient = 3 * f.weights * X**2
    # A one-sided difference can be accurate too, so a good answer is also judged by where it evaluated f.
    is_roughly_right = not judge_numbers("", answer, gradient, mistakes=[], hint="", tolerance=NEAR)
    sides = f.sides_evaluated(X)
    if is_roughly_right and sides == 0:
        return "You never evaluate f away from X. Take f at X + h and at X − h, and divide by 2h."
    if is_roughly_right and sides == 1:
        return (
            "You step to one side only. The error of such a difference falls as h, that of a central one "
            "as h². Take f at X + h and at X − h, and divide by 2h."
        )
    hint = "Use central differences, with a step near 1e-6: much smaller, and rounding takes over."
    mistakes = _difference_mistakes(gradient)
    return judge_numbers("Your gradient", answer, gradient, mistakes=mistakes, hint=hint)


def _formula_cases() -> Cases:
    Ar = [[-0.5, 2], [-1, -0.2]]
    return {
        "one reduced state": (_three_states(), StateSpace([[-1]], [1], [0.5]), (0.0, 3.0)),
        "two reduced states": (_three_states(), StateSpace(Ar, [1, 0.5], [1, -2]), (0.0, 3.0)),
        "a band with a lower edge": (_three_states(), StateSpace(Ar, [1, 0.5], [1, -2]), (0.5, 3.0)),
        "two inputs, two outputs and another D": (
            _two_by_two(),
            StateSpace(Ar, [[1, 0], [0.5, -1]], [[1, 0.3], [-2, 1]]),
            (1.0, 5.0),
        ),
    }


def _formula_mistakes(G: StateSpace, Gr: StateSpace, band: Interval, gradient: np.ndarray) -> Mistakes:
    # (43)  A X + X Âᵀ + B B̂ᵀ = 0,  Â P̂ + P̂ Âᵀ + B̂ B̂ᵀ = 0
    X = solve_sylvester(G.A, Gr.A.T, -G.B @ Gr.B.T)
    Pr = solve_continuous_lyapunov(Gr.A, -Gr.B @ Gr.B.T)
    # (29b)  V = Ĉᵀ Ĉ P̂ − Ĉᵀ C X − Ĉᵀ (D − D̂) B̂ᵀ
    V_without_D = Gr.C.T @ (Gr.C @ Pr - G.C @ X)
    V = V_without_D - Gr.C.T @ (G.D - Gr.D) @ Gr.B.T

    def change_of_S(E: np.ndarray, edges: Interval = band) -> np.ndarray:
        """Re[(i/π) L(−Â − iωI, E)] between the edges: the upper right block of S for [[Â, −E], [0, Â]]."""
        S = paper.band_matrix(np.block([[Gr.A, -E], [0 * E, Gr.A]]), edges)
        return S[: Gr.nstates, Gr.nstates :]

    # (29a)  W = Re[(i/π) L(−Â − iωI, Vᵀ)]ᵀ
    W = change_of_S(V.T).T
    # (28a)  ∂J/∂Â = rest − 2 W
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
    yield rest - 2 * change_of_S(V.T, _from_zero(band)).T, "W needs the lower edge too, with a minus sign."
    for other in _misconverted(band):
        yield paper.gradient(G, Gr, other).A, HERTZ


def _judge_formula(answer: Any, G: StateSpace, Gr: StateSpace, band: Interval) -> str:
    gradient = paper.gradient(G, Gr, band).A
    hint = "Go back to the formula as printed, and change one thing at a time."
    mistakes = _formula_mistakes(G, Gr, band, gradient)
    return judge_numbers("Your gradient", answer, gradient, mistakes=mistakes, hint=hint)


# Notebook 5: descend. It has no one right answer, so its judge looks at what the descent has achieved.


def _descent_cases() -> Cases:
    return {
        "one state": (
            StateSpace(np.diag([-1, -3]), [1, 1], [1, 2]),
            StateSpace([[-3]], [1], [1]),
            (0.0, 2.0),
        ),
        "a model with D ≠ 0": (
            _three_states(D=0.5),
            StateSpace([[-0.6, 1], [-1, -0.6]], [1, 0], [1, 0], 0.5),
            (0.5, 3.0),
        ),
        "a start from which a long step is unstable": (
            StateSpace([[-0.3]], [1], [1]),
            StateSpace([[-0.6]], [1], [1]),
            (0.0, 1.0),
        ),
        "a gain so small that the steps must grow": (
            StateSpace([[-1]], [0.02], [0.02]),
            StateSpace([[-1]], [0.01], [0.01]),
            (0.0, 1.0),
        ),
        "a gain so large that all 60 steps are too long": (
            StateSpace([[-0.3]], [HUGE_GAIN], [HUGE_GAIN]),
            StateSpace([[-0.6]], [HUGE_GAIN], [HUGE_GAIN]),
            (0.0, 1.0),
        ),
    }


def _judge_descent(answer: Any, G: StateSpace, start: StateSpace, band: Interval) -> str:
    if reply := judge_form(answer, start.nstates, start.D):
        return reply
    model = as_model(answer)
    if G.B.max() < HUGE_GAIN:  # true for every case but the last
        return _judge_progress(model, G, start, band)
    # No step can succeed, so the start is a right answer.
    if model.stable and h2_norm(G - model, band) <= h2_norm(G - start, band):
        return ""
    return (
        "Your model is worse than the start. Return the last model that you moved to, and not the last "
        "trial, which may have failed."
    )


def _judge_progress(model: StateSpace, G: StateSpace, start: StateSpace, band: Interval) -> str:
    if not model.stable:
        return "Your model is unstable. Refuse a step to an unstable model, and try a shorter one."
    unmoved = [name for name in "ABC" if np.array_equal(getattr(model, name), getattr(start, name))]
    before = h2_norm(G - start, band) ** 2
    after = h2_norm(G - model, band) ** 2
    if unmoved == ["A", "B", "C"] or abs(after - before) < UNCHANGED * before:
        return "That is still the start. Do you step against the gradient, and keep the step that succeeds?"
    if after > before:
        return (
            f"The cost rose from {before:.4g} to {after:.4g}. Step against the gradient, and take a step "
            "only if it lowers the cost."
        )
    if unmoved:
        return f"You never change {' and '.join(unmoved)}. Move A, B and C together."

    best = reduce(G, start.nstates, band, start=start, effort="quick", tame=False).error ** 2
    if before - after >= REQUIRED_FALL * (before - best):
        return ""
    too_little = f"The cost fell from {before:.4g} to {after:.4g}, but {best:.4g} is possible."
    if _is_along_first_gradient(model, G, start, band):
        return (
            f"{too_little} You only ever move along the gradient of the start. After each step that "
            "succeeds, go on from the new model, with its own gradient and cost."
        )
    return (
        f"{too_little} After each step that succeeds, do you keep the new cost, to compare the next trial "
        "with? If so, let the step grow again after a success, and make all 60 rounds."
    )


def _is_along_first_gradient(model: StateSpace, G: StateSpace, start: StateSpace, band: Interval) -> bool:
    """Whether the whole way from the start to the model is straight down the gradient at the start."""
    _, gradient = cost_and_gradient(G, start, band)
    uphill = np.concatenate([gradient.A, gradient.B, gradient.C], axis=None)
    way_back = np.concatenate([start.A - model.A, start.B - model.B, start.C - model.C], axis=None)
    return is_close(way_back / np.linalg.norm(way_back), uphill / np.linalg.norm(uphill))


EXERCISES = {
    "band_norm": Exercise("G, band", _norm_cases, _judge_norm, shortcuts=NORMS + GRAMIANS + REDUCTIONS),
    "band_matrix": Exercise("A, band", _matrix_cases, _judge_matrix, shortcuts=GRAMIANS),
    "band_gramians": Exercise("G, band", _gramian_cases, _judge_gramians, shortcuts=GRAMIANS),
    "gawronski": Exercise("G, order, band", _truncation_cases, _judge_truncation, shortcuts=REDUCTIONS),
    "numerical_gradient": Exercise("f, X", _difference_cases, _judge_differences),
    "gradient_A": Exercise("G, Gr, band", _formula_cases, _judge_formula, shortcuts=NORMS),
    "descend": Exercise("G, start, band", _descent_cases, _judge_descent, shortcuts=REDUCTIONS),
}

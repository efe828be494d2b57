"""Exercises 3 and 5: Gawronski's method, and a descent. Models are compared by their responses."""

from typing import Any

import numpy as np

from flh2edu.core import Flh2Error, StateSpace, as_model, cost_and_gradient, h2_norm
from flh2edu.methods import reduce
from flh2edu.paper import gawronski, gramians

from ._exercise import HERTZ, REDUCTIONS, Exercise, Interval, Mistakes, chain, close, in_hertz, two_by_two

FORGOT_D = "You have forgotten D. The reduced model keeps the D that it was given."
LAST_TRIAL = (
    "Your model is worse than the start. Return the last model that you moved to, and not the last trial, "
    "which may have failed."
)
FREQUENCIES = np.array([0.0, 0.3, 1.1, 2.3, 7.0])
SHARE = 0.9  # of the possible fall in the cost that a descent must achieve
STEEP = 1e6  # With this B and C the gradient is near 1e24, and 60 halvings shorten a step only to 1e-18.


def _model_or_message(answer: Any, order: int, like: StateSpace) -> StateSpace | str:
    try:
        model = as_model(answer)
    except Flh2Error as error:
        return f"Return a model, as in fl.StateSpace(Ar, Br, Cr, D). {error}"
    if model.nstates != order:
        return f"Your model has {model.nstates} states, but should have {order}."
    if model.D.shape != like.D.shape or model.dt is not None:
        return f"Your model is {model!r}. It should be continuous, with the inputs and outputs of G."
    if not close(model.D, like.D, 1e-9):
        return "Your model has another D. In this exercise D stays as it is." if model.D.any() else FORGOT_D
    return model


def _truncation_cases() -> dict[str, tuple[Any, ...]]:
    return {
        "three states to two, on [0, 2]": (chain(), 2, (0.0, 2.0)),
        "a model with D ≠ 0, to one state": (chain(0.5), 1, (0.5, 3.0)),
        "two inputs and two outputs": (two_by_two(), 2, (2.5, 5.0)),
    }


def _truncation_mistakes(G: StateSpace, order: int, band: Interval) -> Mistakes:
    yield gawronski(G, order, None), "That is plain balanced truncation. Use the band's Gramians."
    for other in in_hertz(band):
        yield gawronski(G, order, other), HERTZ

    def projected(W: np.ndarray, T: np.ndarray) -> StateSpace:
        return StateSpace(W.T @ G.A @ T, W.T @ G.B, G.C @ T, G.D)

    first = np.eye(G.nstates)[:, :order]
    yield projected(first, first), "You keep the first states of G as they are. Balance them first."
    (P, Q), (whole_P, whole_Q) = gramians(G, band), gramians(G)
    for pair in ((P, whole_Q), (whole_P, Q)):
        R, L = map(_eigen_root, pair)
        U, values, Vt = np.linalg.svd(L.T @ R)
        yield (
            projected((L @ U / values**0.5)[:, :order], (R @ Vt.T / values**0.5)[:, :order]),
            "One of your Gramians is that of the whole axis. Gawronski's method takes both from the band.",
        )
    for root in (np.linalg.cholesky, _eigen_root, _symmetric_root):
        R, L = root(P), root(Q)
        U, values, Vt = np.linalg.svd(L.T @ R)
        W, T, scale = L @ U, R @ Vt.T, values**-0.5
        yield (
            projected((W * scale)[:, -order:], (T * scale)[:, -order:]),
            "You keep the smallest Hankel singular values. Keep the largest, which the SVD puts first.",
        )
        for power in (0, -1, 0.5):
            yield (
                projected((W * values**power)[:, :order], (T * values**power)[:, :order]),
                "W and T are not scaled so that Wᵀ T = I. Divide both by the square roots of the values.",
            )
        yield (
            projected((W * scale)[:, :order], (R @ Vt * scale)[:, :order]),
            "A transpose is missing: np.linalg.svd returns Vᵀ, not V.",
        )


def _eigen_root(P: np.ndarray) -> np.ndarray:
    values, vectors = np.linalg.eigh(P)
    return vectors * np.sqrt(values)


def _symmetric_root(P: np.ndarray) -> np.ndarray:
    return _eigen_root(P) @ np.linalg.eigh(P)[1].T


def _judge_truncation(answer: Any, G: StateSpace, order: int, band: Interval) -> str:
    model = _model_or_message(answer, order, G)
    if isinstance(model, str):
        return model
    response = model.frequency_response(FREQUENCIES)
    if close(response, gawronski(G, order, band).frequency_response(FREQUENCIES), 1e-6):
        return ""
    for wrong, reply in _truncation_mistakes(G, order, band):
        if close(response, wrong.frequency_response(FREQUENCIES), 1e-6):
            return reply
    return (
        "Your model is not Gawronski's. Test your steps: R Rᵀ should be P, L Lᵀ should be Q, and Wᵀ T the "
        "identity. If one of them fails, a transpose is the usual cause: the SVD is that of Lᵀ R."
    )


def _descent_cases() -> dict[str, tuple[Any, ...]]:
    return {
        "one state": (
            StateSpace(np.diag([-1, -3]), [1, 1], [1, 2]),
            StateSpace([[-3]], [1], [1]),
            (0.0, 2.0),
        ),
        "a model with D ≠ 0": (
            chain(0.5),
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
            StateSpace([[-0.3]], [STEEP], [STEEP]),
            StateSpace([[-0.6]], [STEEP], [STEEP]),
            (0.0, 1.0),
        ),
    }


def _judge_descent(answer: Any, G: StateSpace, start: StateSpace, band: Interval) -> str:
    model = _model_or_message(answer, start.nstates, start)
    if isinstance(model, str):
        return model
    if G.B.max() >= STEEP:
        return "" if model.stable and h2_norm(G - model, band) <= h2_norm(G - start, band) else LAST_TRIAL
    if not model.stable:
        return "Your model is unstable. Refuse a step to an unstable model, and try a shorter one."
    unmoved = [name for name in "ABC" if np.array_equal(getattr(model, name), getattr(start, name))]
    before, after = (h2_norm(G - Gr, band) ** 2 for Gr in (start, model))
    if len(unmoved) == 3 or abs(after - before) < 1e-9 * before:
        return "That is still the start. Do you step against the gradient, and keep the step that succeeds?"
    if after > before:
        return (
            f"The cost rose from {before:.4g} to {after:.4g}. Step against the gradient, and take a step "
            "only if it lowers the cost."
        )
    if unmoved:
        return f"You never change {' and '.join(unmoved)}. Move A, B and C together."
    best = reduce(G, start.nstates, band, start=start, effort="quick", tame=False).error ** 2
    if before - after >= SHARE * (before - best):
        return ""
    return (
        f"The cost fell from {before:.4g} to {after:.4g}, but {best:.4g} is possible. "
        + _why_a_descent_is_short(G, start, band, model)
    )


def _why_a_descent_is_short(G: StateSpace, start: StateSpace, band: Interval, model: StateSpace) -> str:
    move, first = _entries(start) - _entries(model), _entries(cost_and_gradient(G, start, band)[1])
    if close(move / np.linalg.norm(move), first / np.linalg.norm(first), 1e-6):
        return (
            "You only ever move along the gradient of the start. After each step that succeeds, go on from "
            "the new model, with its own gradient and cost."
        )
    return (
        "After each step that succeeds, do you keep the new cost, to compare the next trial with? If so, let "
        "the step grow again after a success, and make all 60 rounds."
    )


def _entries(matrices: Any) -> np.ndarray:
    return np.concatenate([matrices.A, matrices.B, matrices.C], axis=None)


GAWRONSKI = Exercise("G, order, band", _truncation_cases, _judge_truncation, REDUCTIONS)
DESCEND = Exercise("G, start, band", _descent_cases, _judge_descent, REDUCTIONS)

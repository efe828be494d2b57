"""Which of a model's undamped or unstable states show in its response. They have no Gramians to tell."""

import numpy as np
from scipy.sparse.csgraph import connected_components

from ._factors import factors_of
from ._responses import dynamic_response
from ._scaling import rescale
from ._stability import rounding_level
from ._system import Array, Model, Projected, System, project

_ROUNDING = 1000 * np.finfo(float).eps
_LOSS = 1e-7  # the share of the response that dropping a state may change


def visible(part: Projected[Model], whole: Model, other_poles: Array) -> Projected[Model]:
    """The part less its states that are only copies, or that no input reaches, or no output sees.

    This is Kalman's decomposition, in which a coupling counts unless it is the rounding of the whole model.
    """
    G, scaled = part.model, rescale(whole.A)
    if len(G.A) == 0:
        return part
    B, C = _unit_columns(scaled.inputs(whole.B)), _unit_columns(scaled.outputs(whole.C).T)
    # Subsystems that do not touch have units of their own. Make each as easy to reach as to see.
    group = connected_components(scaled.A != 0, directed=False)[1]
    reach, sight = (np.bincount(group, (M**2).sum(axis=1))[group] for M in (B, C))
    units = np.where(reach * sight > 0, ((reach + 1e-200) / (sight + 1e-200)) ** 0.25, 1)[:, None]
    B, C = B / units, C * units
    V, R = np.linalg.qr(scaled.inputs(part.V) / units)
    W = scaled.outputs(part.W.T).T * units @ R.T
    A = R @ G.A @ np.linalg.inv(R)

    size, poles = np.linalg.norm(scaled.A, 1) or 1.0, factors_of(G).poles
    gaps = abs(poles[:, None] - other_poles).min(axis=1, initial=size)
    # Splitting the part off has tilted its states, the more the nearer the other poles are.
    noise = _ROUNDING * np.linalg.norm(W, 2)
    tilt = min(noise * size / max(gaps.min(), noise * size), 1e-8)
    probes, tolerances = _probes(poles, gaps, whole)
    for share in (tilt, noise):
        reached = _krylov(A, W.T @ B, share * np.linalg.norm(B), noise * size)
        seen = _krylov(
            reached.T @ A.T @ reached, reached.T @ V.T @ C, share * np.linalg.norm(C), noise * size
        )
        basis = reached @ seen
        if basis.shape[1] == len(A):
            break
        lean = project(G, R.T @ basis, np.linalg.solve(R, basis))
        loss = dynamic_response(G, probes) - dynamic_response(lean.model, probes)
        if _negligible(loss, dynamic_response(whole, probes), tolerances):
            return lean.within(part)
    return part


def _probes(poles: Array, gaps: Array, whole: System) -> tuple[Array, Array]:
    """Points near the poles at which to compare responses, and the relative difference to allow at each.

    Seen from a stiff model's fast poles all the slow ones are alike, so each time scale adds its own points.
    """
    radii, tolerances = [gaps], [np.full(len(poles), _LOSS)]
    for scale in factors_of(whole).time_scales:
        scaled = rescale(scale.A)
        level = rounding_level(scaled.matrix(scale.terms))
        if level > 0:
            size = max(float(np.linalg.norm(scaled.A, 1)), 1000 * level)
            radii.append(np.minimum(gaps, size))
            tolerances.append(np.maximum(_LOSS, 10 * level / radii[-1]))
    points = [poles + 0.1 * radius * np.exp(1.3j) for radius in radii]
    return np.concatenate(points), np.concatenate(tolerances)


def _krylov(A: Array, B: Array, noise_of_B: float, noise_of_A: float) -> Array:
    """An orthonormal basis of B, A B, A² B, …, as far as each adds more than noise."""
    basis, new, noise = A[:, :0], B, noise_of_B
    while new.size and basis.shape[1] < len(A):
        for _ in range(2):
            new = new - basis @ (basis.T @ new)
        U, sizes, _ = np.linalg.svd(new, full_matrices=False)
        basis, new, noise = np.hstack([basis, U[:, sizes > noise]]), A @ U[:, sizes > noise], noise_of_A
    return basis


def _negligible(loss: Array, response: Array, tolerances: Array) -> bool:
    """Whether the loss is nothing beside the response, for each input and each output in its own units."""
    gain = abs(response)
    scale = np.minimum(gain.max(axis=1, keepdims=True), gain.max(axis=2, keepdims=True))
    allowed = tolerances[:, None, None] * scale + 1e-14 * gain.max(axis=(1, 2), keepdims=True)
    return bool((abs(loss) <= allowed).all())


def _unit_columns(M: Array) -> Array:
    return M / np.where(M.any(axis=0), np.linalg.norm(M, axis=0), 1)

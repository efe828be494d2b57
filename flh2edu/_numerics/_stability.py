"""Which poles decay once rounding is allowed for, and the split G = G_s + G_k at the axis.

Rounding moves poles off the axis, so a pole counts as on the axis ("undamped") when it lies within its own
error bound of it. G_s has the decaying poles and D, and is what a method reduces. G_k has the poles on or
beyond the axis. It is kept exactly, except for hidden states, which do not affect the response.
"""

from collections.abc import Callable
from typing import Generic, NamedTuple

import numpy as np
import scipy.linalg
from scipy.linalg import lapack
from scipy.sparse.csgraph import connected_components

from ._factors import Factors, dynamic_response, factorize, factors_of, solve_shifted
from ._running import call_interruptibly, checkpoint, one_thread, remembered
from ._scaling import rescale, rounding_level
from ._system import (
    EPSILON,
    PROBE_DIRECTION,
    Array,
    Flh2Error,
    Intervals,
    Model,
    Projected,
    System,
    all_states,
    decay_rates,
    distance_to_axis,
    nearest_on_axis,
    no_states,
    project,
    with_feedthrough,
)

_CLEAR_OF_AXIS = 1e6  # in units of `rounding_level`; rounding cannot move a pole of a modal form this far
# With only the halfway point, the pole −2 would count as an integrator in a model with the poles 0 and −1.
_ON_THE_WAY = (0.5, 0.7236)  # fractions of the way from the axis to a pole, where T − zI is tested too
_PLAIN_DECAY = 1e-3  # in 1/s, or per sample: a pole that decays faster is clearly not an integrator
_PLAIN_DAMPING = 1e-6  # for fast poles the decay must also be this share of their size

# For finding hidden states. Smaller values keep states that come from rounding; larger ones drop weak states.
_COUPLING_ROUNDING = 1000 * EPSILON  # the relative size of a coupling that is taken for rounding
_MOST_TILT = 1e-8  # the upper limit of that size, where nearby poles have made the split inaccurate
_ALLOWED_LOSS = 1e-7  # the share of the response that dropping states may change
_RESPONSE_ROUNDING = 1e-14  # a change below this fraction of the largest channel is allowed in any channel


@remembered(1)
@one_thread()
def is_stable(model: System) -> bool:
    """Whether every pole decays, by more than rounding can explain."""
    return bool((decay_rates(factors_of(model).poles, model.dt) > 0).all()) and not _touches_axis(model)


def _touches_axis(model: System) -> bool:
    """Whether any pole is on the axis, to within rounding."""
    factors = factors_of(model)
    distance = distance_to_axis(factors.poles, model.dt)
    if factors.modal and (distance > _CLEAR_OF_AXIS * rounding_level(model.A)).all():
        return False  # the usual case
    if not factors.time_scales:
        return _block_touches_axis(model.A, model.A, factors, model.dt)
    for scale in factors.time_scales:
        own_factors = factorize(scale.A, B=scale.A[:, :0], C=scale.A[:0])
        if _block_touches_axis(scale.A, scale.terms, own_factors, dt=None):
            return True
    return False


def _block_touches_axis(A: Array, terms: Array, factors: Factors, dt: float | None) -> bool:
    """Whether one time scale has a pole on the axis. `terms` is as in `TimeScale`."""
    scaled = rescale(A)
    level = scaled.rounding_level(terms)
    if not factors.modal:
        return bool(SchurForm(factors.T, level, dt).on_axis().any())
    # A pole's condition is the product of the lengths of its right and left eigenvectors.
    condition = np.linalg.norm(scaled.inputs(factors.V), axis=0)
    condition *= np.linalg.norm(scaled.outputs(factors.V_inverse), axis=1)
    return bool((distance_to_axis(factors.poles, dt) <= condition * level).any())


class SchurForm(NamedTuple):
    """A complex upper triangular T with the poles on its diagonal, and its `rounding_level`.

    The methods that mark poles return one boolean for each entry of the diagonal.
    """

    T: Array
    level: float
    dt: float | None

    @property
    def poles(self) -> Array:
        return self.T.diagonal()

    def nearly_singular(self, point: complex) -> bool:
        """Whether T − point·I has a singular value below the level, by one step of inverse iteration."""
        checkpoint()
        if abs(self.poles - point).min() <= self.level:
            return True
        start = np.exp(1j * np.arange(len(self.T)) ** 2)  # irregular, but the same every time
        with np.errstate(all="ignore"):
            x = solve_shifted(self.T, -point, start)
            x = solve_shifted(self.T.T[::-1, ::-1], -point, x[::-1].conj() / np.linalg.norm(x))
            return not 0 < np.linalg.norm(x) * self.level < 1

    def on_axis(self) -> Array:
        """Mark the poles that only rounding may have moved off the axis."""
        return self._within_rounding_of(nearest_on_axis(self.poles, self.dt))

    def integrators(self) -> Array:
        """Mark the poles that are at s = 0, or at z = 1 in discrete time, to within rounding."""
        return self._within_rounding_of(nearest_on_axis(np.zeros(len(self.T)), self.dt))

    def _within_rounding_of(self, points: Array) -> Array:
        """Mark each pole that equals its entry z of `points`, to within rounding.

        The distance alone cannot decide that: a triple pole at 0 is computed as three poles of size ε^(1/3).
        So T − zI must be nearly singular, and stay so as z moves towards the pole.
        """
        singular = {point: self.nearly_singular(point) for point in set(points)}
        marks = np.zeros(len(points), bool)
        for k, (pole, z) in enumerate(zip(self.poles, points, strict=True)):
            if singular[z]:
                marks[k] = all(self.nearly_singular(z + share * (pole - z)) for share in _ON_THE_WAY)
        return marks

    def undamped(self) -> Array:
        """Mark the poles on the axis. Raise an error if they may be ill-conditioned poles off the axis.

        Rounding scatters a repeated pole on the axis evenly to both sides, so the mean stays on the axis. If
        the mean of the marked poles is clearly off the axis, stability cannot be decided.
        """
        marks = self.on_axis()
        if not marks.any():
            return marks
        poles = self.poles[marks]
        offset = abs(poles.real.mean()) if self.dt is None else abs(abs(poles).mean() - 1)
        beyond_rounding = offset > max(self.level, np.sqrt(self.level * abs(self.T).max()))
        plainly_damped = offset > max(_PLAIN_DECAY, _PLAIN_DAMPING * abs(poles).mean())
        if beyond_rounding or plainly_damped:
            raise Flh2Error(
                f"Double precision cannot settle whether this model is stable: in its coordinates, rounding "
                f"could move {len(poles)} of its poles across the axis. Give it as zeros, poles and gain "
                "(scipy.signal.ZerosPolesGain), as a product of small sections, or in physical coordinates."
            )
        return marks

    def within_band(self, undamped: Array, band: Intervals) -> Array:
        """Mark those of the undamped poles that lie in the band, as far as rounding lets one tell."""
        poles, dt = self.poles, self.dt
        omega = abs(poles.imag) if dt is None else abs(np.angle(poles)) / dt
        # Rounding scatters a repeated pole about as far along the axis as away from it. The 4 is a margin.
        scatter = distance_to_axis(poles, dt)[undamped].max(initial=0)
        slack = max(4 * scatter, self.level) / (dt or 1)
        inside = np.any([(low - slack <= omega) & (omega <= high + slack) for low, high in band], axis=0)
        starts_at_zero = any(low == 0 for low, _ in band)
        return undamped & np.where(self.integrators(), starts_at_zero, inside)


# Splitting a model by its poles


class Split(NamedTuple, Generic[Model]):
    """G = G₁ + G₂, both as projections of G."""

    chosen: Projected[Model]  # it has the chosen poles, and D
    rest: Projected[Model]


@one_thread()
def split(model: Model, choose: Callable[[SchurForm], Array]) -> Split[Model]:
    """Split the model between the poles that `choose` marks and the others.

    `choose` is called once for each time scale of a stiff model.
    """
    scales = factors_of(model).time_scales
    if not scales:
        return _split_block(model, model.A, choose)
    chosen = no_states(model)
    rest = no_states(with_feedthrough(model, None))
    for scale in scales:
        part = scale.part_of(model)
        pieces = _split_block(part.model, scale.terms, choose)
        chosen = chosen.plus(pieces.chosen.within(part))
        rest = rest.plus(pieces.rest.within(part))
    return Split(chosen, rest)


def _split_block(model: Model, terms: Array, choose: Callable[[SchurForm], Array]) -> Split[Model]:
    """Split one time scale: order its real Schur form, and remove the coupling between the two blocks."""
    without_D = with_feedthrough(model, None)
    if len(model.A) == 0:
        return Split(all_states(model), no_states(without_D))
    scaled = rescale(model.A)
    T, U = call_interruptibly(scipy.linalg.schur, scaled.A)
    triangle, _ = scipy.linalg.rsf2csf(T, U)
    marks = choose(SchurForm(np.triu(triangle), scaled.rounding_level(terms), model.dt))
    T, U, _, _, k, _, _, failed = lapack.dtrsen(marks, T, U, job="N")  # the k chosen poles now come first
    if k == len(T):
        return Split(all_states(model), no_states(without_D))
    if k == 0:
        return Split(no_states(model), all_states(without_D))

    # T₁₁ X − X T₂₂ = −T₁₂
    X, scale, too_close = lapack.dtrsyl(T[:k, :k], T[k:, k:], -T[:k, k:], isgn=-1)
    if failed or too_close:
        raise Flh2Error(
            "Some poles are too close to be told apart in double precision. "
            "Give the model in better conditioned coordinates, such as modal or physical ones."
        )
    W, V = U.copy(), U.copy()
    W[:, :k] -= U[:, k:] @ X.T / scale
    V[:, k:] += U[:, :k] @ X / scale
    W, V = scaled.original(W, V)
    B, C = W.T @ model.B, model.C @ V

    def part(states: slice, D: Array | None) -> Projected[Model]:
        block = type(model)(T[states, states], B[states], C[:, states], D, model.dt)
        return Projected(block, W[:, states], V[:, states])

    return Split(part(slice(None, k), model.D), part(slice(k, None), None))


def stable_and_kept(model: Model) -> tuple[Model, Model]:
    """G = G_s + G_k, where G_s has D and the decaying poles, and G_k those on or beyond the axis."""
    if is_stable(model):
        return model, type(model)([], [], [], 0 * model.D, model.dt)
    stable, kept = unstable_split(model)
    return stable.model, kept.model


@remembered(3)
def unstable_split(model: Model, band: Intervals | None = None) -> Split[Model]:
    """G_s and G_k as projections of G. Hidden states are removed from G_k.

    If a band is given, the undamped resonances outside it go with G_s.
    """

    def reducible(form: SchurForm) -> Array:
        undamped = form.undamped()
        decaying = (decay_rates(form.poles, model.dt) > 0) & ~undamped
        if band is None:
            return decaying
        resonant = undamped & ~form.integrators()
        return decaying | (resonant & ~form.within_band(undamped, band))

    stable, kept = split(model, reducible)
    return Split(stable, _without_hidden_states(kept, model, factors_of(stable.model).poles))


def finite_on(model: Model, band: Intervals) -> Model | None:
    """The model without its undamped poles in the band; None if any of them affects the response."""
    if is_stable(model) or not _touches_axis(model):
        return model
    parts = _split_off_poles_within(model, band)
    if parts is None:
        return model
    return parts.chosen.model if len(parts.rest.model.A) == 0 else None


@remembered(3)
def _split_off_poles_within(model: Model, band: Intervals) -> Split[Model] | None:
    """Split off the undamped poles in the band, as `rest`; None if there are none.

    Hidden states are removed from `rest`, so it may be left with no states.
    """
    others, inside = split(model, lambda form: ~form.within_band(form.undamped(), band))
    if len(inside.model.A) == 0:
        return None
    return Split(others, _without_hidden_states(inside, model, factors_of(others.model).poles))


# Hidden states, which do not affect the response. Gramians cannot find them among undamped or unstable
# states, because those have no Gramians.


def _without_hidden_states(part: Projected[Model], whole: Model, other_poles: Array) -> Projected[Model]:
    """Remove the states of `part` that are uncontrollable or unobservable, such as duplicated ones.

    This is Kalman's decomposition. A coupling counts as zero if it is within the rounding of the whole model.
    """
    G = part.model
    if len(G.A) == 0:
        return part
    # The whole model's B and Cᵀ, in units that favour no state and no signal.
    scaled = rescale(whole.A)
    B = _unit_columns(scaled.inputs(whole.B))
    Ct = _unit_columns(scaled.outputs(whole.C).T)
    units = _subsystem_units(scaled.A, B, Ct)
    B, Ct = B / units, Ct * units
    # The part's bases and its A in those units, with V orthonormal.
    V, R = np.linalg.qr(scaled.inputs(part.V) / units)
    W = scaled.outputs(part.W.T).T * units @ R.T
    A = R @ G.A @ np.linalg.inv(R)

    size = np.linalg.norm(scaled.A, 1) or 1.0
    poles = factors_of(G).poles
    gaps = abs(poles[:, None] - other_poles).min(axis=1, initial=size)
    noise = _COUPLING_ROUNDING * np.linalg.norm(W, 2)
    noise_of_A = noise * size
    # Splitting off the part has left an error in its bases (the tilt). Nearer poles make it larger.
    tilt = min(noise_of_A / max(gaps.min(), noise_of_A), _MOST_TILT)
    probes, tolerances = _probes(poles, gaps, whole)

    # First treat couplings below the tilt as zero. If that changes the response, try the noise as the limit.
    for share in (tilt, noise):
        reached = _krylov_basis(A, W.T @ B, share * np.linalg.norm(B), noise_of_A)
        At_reached = reached.T @ A.T @ reached
        seen = _krylov_basis(At_reached, reached.T @ V.T @ Ct, share * np.linalg.norm(Ct), noise_of_A)
        basis = reached @ seen
        if basis.shape[1] == len(A):
            break
        smaller = project(G, R.T @ basis, np.linalg.solve(R, basis))
        loss = dynamic_response(G, probes) - dynamic_response(smaller.model, probes)
        if _is_negligible(loss, dynamic_response(whole, probes), tolerances):
            return smaller.within(part)
    return part


def _unit_columns(M: Array) -> Array:
    return M / np.where(M.any(axis=0), np.linalg.norm(M, axis=0), 1)


def _subsystem_units(A: Array, B: Array, Ct: Array) -> Array:
    """A column of scales for the states that makes each uncoupled subsystem's B and C equally large."""
    _, subsystem = connected_components(A != 0, directed=False)
    reach = np.bincount(subsystem, (B**2).sum(axis=1))[subsystem]
    sight = np.bincount(subsystem, (Ct**2).sum(axis=1))[subsystem]
    tiny = 1e-200  # only keeps the division from being by zero
    return np.where(reach * sight > 0, ((reach + tiny) / (sight + tiny)) ** 0.25, 1)[:, None]


def _krylov_basis(A: Array, B: Array, noise_of_B: float, noise_of_A: float) -> Array:
    """An orthonormal basis of B, A B, A² B, …, as far as each adds more than noise."""
    basis = A[:, :0]
    new, noise = B, noise_of_B
    while new.size and basis.shape[1] < len(A):
        for _ in range(2):  # the second pass removes the rounding of the first
            new = new - basis @ (basis.T @ new)
        U, sizes, _ = np.linalg.svd(new, full_matrices=False)
        added = U[:, sizes > noise]
        basis = np.hstack([basis, added])
        new, noise = A @ added, noise_of_A
    return basis


def _probes(poles: Array, gaps: Array, whole: System) -> tuple[Array, Array]:
    """Points near the poles at which to compare responses, and the relative difference to allow at each.

    Each point is a tenth as far from its pole as the nearest other pole is. In a stiff model that can be too
    far away to tell the slow poles apart. So each time scale adds points at a distance of its own size, with
    a tolerance that allows for its own rounding.
    """
    radii = [gaps]
    tolerances = [np.full(len(poles), _ALLOWED_LOSS)]
    for scale in factors_of(whole).time_scales:
        scaled = rescale(scale.A)
        level = scaled.rounding_level(scale.terms)
        if level > 0:
            size = max(float(np.linalg.norm(scaled.A, 1)), 1000 * level)  # well clear of the rounding
            radius = np.minimum(gaps, size)
            radii.append(radius)
            # Rounding changes the response at this radius by about level/radius. The 10 is a margin.
            tolerances.append(np.maximum(_ALLOWED_LOSS, 10 * level / radius))
    points = [poles + 0.1 * radius * PROBE_DIRECTION for radius in radii]
    return np.concatenate(points), np.concatenate(tolerances)


def _is_negligible(loss: Array, response: Array, tolerances: Array) -> bool:
    """Whether the change `loss` is negligible, relative to the gain of its own input and its own output."""
    gain = abs(response)
    scale = np.minimum(gain.max(axis=1, keepdims=True), gain.max(axis=2, keepdims=True))
    allowed = tolerances[:, None, None] * scale + _RESPONSE_ROUNDING * gain.max(axis=(1, 2), keepdims=True)
    return bool((abs(loss) <= allowed).all())

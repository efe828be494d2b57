"""Structures: which entries of the reduced model an optimiser may change."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.linalg import block_diag
from scipy.sparse.csgraph import connected_components

from .._numerics import Array, Flh2Error, checkpoint
from ..core import Original, StateSpace, real_array, whole_number


@dataclass(frozen=True, eq=False)
class Structure:
    """Boolean masks on Â, B̂, Ĉ and D̂, true where an entry is free.

    ``None`` leaves a whole matrix free, except that D then follows `feedthrough`. With a `start` model, the
    other entries keep that model's values. Without one they are zero, or for D the original's.

    The named patterns shape Â only. They carry their own fixed values, and transform any start.

    Examples
    --------
    >>> Structure.tridiagonal(3).A.astype(int)
    array([[1, 1, 0],
           [1, 1, 1],
           [0, 1, 1]])
    """

    A: Any = None
    B: Any = None
    C: Any = None
    D: Any = None

    def __post_init__(self) -> None:
        for name in "ABCD":
            if (value := getattr(self, name)) is not None:
                mask = real_array(value, f"The mask on {name}")
                if mask.ndim > 2 or not np.isin(mask, (0, 1)).all():
                    raise Flh2Error(f"The mask on {name} must be a matrix of True (free) and False (fixed).")
                mask = (mask.reshape(-1, 1) if name == "B" and mask.ndim < 2 else np.atleast_2d(mask)).astype(
                    bool
                )
                mask.flags.writeable = False
                object.__setattr__(self, name, mask)

    @classmethod
    def upper_triangular(cls, order: int) -> "Structure":
        """Zeros below the diagonal. Such a matrix has only real poles."""
        return _Pattern(np.triu(_full(order)))

    @classmethod
    def tridiagonal(cls, order: int) -> "Structure":
        """Zeros outside the three middle diagonals. It costs no accuracy."""
        return _Pattern(np.tril(np.triu(_full(order), -1), 1))

    @classmethod
    def diagonal(cls, order: int) -> "Structure":
        """Only the diagonal. Such a matrix has only real poles."""
        return _Pattern(np.triu(np.tril(_full(order))))

    @classmethod
    def block_diagonal(cls, order: int) -> "Structure":
        """BlockForm of 2 × 2, and for an odd order a last one of 1 × 1. It costs no accuracy."""
        block = np.arange(len(_full(order))) // 2
        return _Pattern(block[:, None] == block)

    @classmethod
    def companion(cls, order: int) -> "Structure":
        """A free first row over ones below the diagonal, as in `StateSpace.from_tf`. It suits low orders."""
        mask = ~_full(order)
        mask[0] = True
        return _Pattern(mask, fixed=np.eye(order, k=-1))


@dataclass(frozen=True, eq=False)
class _Pattern(Structure):
    fixed: Any = 0.0  # the values of Â's fixed entries


def _full(order: int) -> Array:
    return np.ones((whole_number(order, "The order", 1),) * 2, bool)


@dataclass(frozen=True, eq=False)
class Layout:
    """A structure for one problem, on the system matrix [[Â, B̂], [Ĉ, D̂]]."""

    order: int
    free: Array
    values: Array  # those of the fixed entries
    pinned: bool  # whether they come from the caller's start, whose coordinates then stay as they are

    @classmethod
    def of(
        cls,
        structure: Structure | None,
        model: Original,
        order: int,
        feedthrough: str | None,
        start: Any = None,
    ) -> "Layout":
        given = structure or Structure()
        (outputs, inputs), masks = model.D.shape, []
        for name, shape in zip(
            "ABCD", ((order, order), (order, inputs), (outputs, order), (outputs, inputs)), strict=True
        ):
            mask = getattr(given, name)
            if mask is not None and mask.shape != shape:
                raise Flh2Error(
                    f"The mask on {name} is {mask.shape[0]} × {mask.shape[1]}, but at order {order} "
                    f"the reduced {name} is {shape[0]} × {shape[1]}. Give a mask of that size."
                )
            masks.append(np.full(shape, name != "D" or feedthrough == "free") if mask is None else mask)
        if feedthrough == "keep" and masks[3].any():
            raise Flh2Error("The mask frees entries of D, but feedthrough='keep'. Leave one of the two out.")
        free = np.block([masks[:2], masks[2:]])
        values = np.zeros(free.shape)
        values[order:, order:] = model.D
        pinned = type(structure) is Structure and isinstance(start, StateSpace)
        if isinstance(given, _Pattern):
            values[:order, :order] = given.fixed
        elif pinned:
            values = np.block([[start.A, start.B], [start.C, model.D if given.D is None else start.D]])
        layout = cls(order, free, values, pinned)
        # A start that fixes nothing but G's own D is a start like any other.
        own_D = np.array_equal(values[order:, order:], model.D) or masks[3].all()
        return replace(layout, pinned=pinned and (layout.shapes_states or not own_D))

    @property
    def free_D(self) -> Array:
        return self.free[self.order :, self.order :]

    def relaxed(self) -> "Layout":
        """All of Â, B̂ and Ĉ free; D̂ too if all of it was."""
        free = np.ones_like(self.free)
        free[self.order :, self.order :] = self.free_D.all()
        return replace(self, free=free, pinned=False)

    def for_states(self, order: int) -> "Layout":
        """The layout of D̂ alone, for another order."""
        free, values = (
            np.pad(part[self.order :, self.order :], (order, 0), constant_values=1)
            for part in (self.free, self.values)
        )
        return Layout(order, free, values, self.pinned)

    @property
    def is_companion(self) -> bool:
        """No other pattern fixes entries of Â at values other than 0."""
        return not self.pinned and self.shapes_states and bool(self.values[: self.order, : self.order].any())

    @property
    def has_real_poles(self) -> bool:
        """Whether Â is triangular, in some order of the states."""
        links = (self.free | (self.values != 0))[: self.order, : self.order]
        return connected_components(links, connection="strong")[0] == self.order

    def couples(self) -> list[tuple[int, int]]:
        """Disjoint couples of states that may act on each other, so that each can hold a complex pair."""
        mutual = self.free[: self.order, : self.order] & ~np.eye(self.order, dtype=bool)
        mutual, couples = mutual & mutual.T, []
        while mutual.any():
            choices = mutual.sum(axis=1)  # states with few choices go first
            i, j = np.argwhere(mutual)[(choices[:, None] + choices)[mutual].argmin()]
            couples.append((int(i), int(j)))
            mutual[[i, j]], mutual[:, [i, j]] = False, False
        return couples

    @property
    def shapes_states(self) -> bool:
        """Whether any entry of Â, B̂ or Ĉ is fixed."""
        return not (self.free[: self.order].all() and self.free[:, : self.order].all())


# TODO-MERGED Bring a model into a structure: by a change of coordinates where there is one, else by force.


def system_matrix(model: StateSpace) -> Array:
    return np.block([[model.A, model.B], [model.C, model.D]])


def from_system_matrix(Z: Array, order: int, dt: float | None) -> StateSpace:
    return StateSpace(Z[:order, :order], Z[:order, order:], Z[order:, :order], Z[order:, order:], dt)


def _forced(model: StateSpace, layout: Layout) -> StateSpace:
    """The model with the layout's fixed entries put in."""
    return from_system_matrix(
        np.where(layout.free, system_matrix(model), layout.values), layout.order, model.dt
    )


def attempts(model: StateSpace, layout: Layout) -> Iterator[StateSpace]:
    """Models in the layout, each forced into it from other coordinates of the same model."""
    model = padded(model, layout.order)
    if layout.pinned or not layout.shapes_states:
        yield _forced(model, layout)
        return
    n, forms = layout.order, list(_normal_forms(model, layout))
    for form in forms:
        yield _forced(form, layout)
    random = np.random.default_rng(0)
    turns = [np.eye(n)[random.permutation(n)] for _ in range(3)]
    turns += [np.linalg.qr(random.standard_normal((n, n)))[0] for _ in range(6)]
    for form in forms + [_transformed(forms[-1], T) for T in turns]:
        yield _forced(_by_newton(form, layout), layout)


def _normal_forms(model: StateSpace, layout: Layout) -> Iterator[StateSpace]:
    n = layout.order
    poles, V = np.linalg.eig(model.A)
    distinct = np.linalg.cond(V / np.linalg.norm(V, axis=1, keepdims=True)) < 1e12
    B, C = np.linalg.solve(V, model.B) if distinct else model.B, model.C @ V
    if layout.is_companion:
        if distinct:
            yield _companion(poles, B, C, model)
        # Repeated poles need the Krylov basis tₖ₊₁ = A tₖ + aₖ b, which is less accurate for spread ones.
        T = [model.B @ np.cos(np.arange(model.ninputs))]
        for coefficient in np.poly(poles)[1:-1].real:
            T.append(model.A @ T[-1] + coefficient * T[0])
        yield _transformed(model, np.transpose(T)) if np.linalg.slogdet(T)[0] else model
        return
    yield model
    if distinct:
        yield (modal := _modal(poles, B, C, model))
        if coupled := [state for couple in layout.couples() for state in couple]:
            yield _transformed(modal, np.eye(n)[coupled + sorted(set(range(n)) - set(coupled))])


def _transformed(model: StateSpace, T: Array) -> StateSpace:
    A, B = np.linalg.solve(T, model.A @ T), np.linalg.solve(T, model.B)
    return StateSpace(A, B, model.C @ T, model.D, model.dt)


def padded(model: StateSpace, order: int) -> StateSpace:
    """The same response with `order` states: the new ones are driven, but not seen."""
    extra = order - model.nstates
    if extra == 0:
        return model
    rates = np.arange(2, extra + 2)
    poles = -rates * (abs(model.poles()).max(initial=0) or 1) if model.dt is None else 0.3 / rates
    B = np.full((extra, model.ninputs), abs(model.B).max(initial=0) or 1)
    return model + StateSpace(np.diag(poles), B, np.zeros((model.noutputs, extra)), None, model.dt)


def _modal(poles: Array, B: Array, C: Array, model: StateSpace) -> StateSpace:
    """Block diagonal, the pairs first, each kind by rising frequency."""
    size = np.sqrt((np.linalg.norm(C, axis=0) + 1e-100) / (np.linalg.norm(B, axis=1) + 1e-100)).clip(
        1e-20, 1e20
    )
    B, C = B * size[:, None], C / size
    rising = np.argsort(abs(poles), kind="stable")
    pairs, reals = rising[poles[rising].imag > 0], rising[poles[rising].imag == 0]
    blocks = [[[pole.real, -pole.imag], [pole.imag, pole.real]] for pole in poles[pairs]]
    rows = [part for k in pairs for part in (B[k].real, B[k].imag)] + list(B[reals].real)
    columns = [2 * part for k in pairs for part in (C[:, k].real, -C[:, k].imag)] + list(C[:, reals].real.T)
    return StateSpace(block_diag(*blocks, *poles[reals].real), rows, np.transpose(columns), model.D, model.dt)


def aligned_modal_forms(models: list[StateSpace]) -> list[StateSpace]:
    """Each model in modal form, its blocks turned so that B is like the one before it."""
    forms: list[StateSpace] = []
    for model in models:
        poles, V = np.linalg.eig(model.A)
        form = _modal(poles, np.linalg.lstsq(V, model.B)[0], model.C @ V, model)
        if forms:
            # Any rotation commutes with a pair's block, and a change of sign with a real pole's.
            overlap, turn = form.B @ forms[-1].B.T, np.eye(model.nstates)
            for k in range(model.nstates):
                if k < np.count_nonzero(poles.imag) and k % 2 == 0:
                    angle = np.arctan2(
                        overlap[k + 1, k] - overlap[k, k + 1], overlap[k, k] + overlap[k + 1, k + 1]
                    )
                    turn[k : k + 2, k : k + 2] = [
                        [np.cos(angle), -np.sin(angle)],
                        [np.sin(angle), np.cos(angle)],
                    ]
                elif k >= np.count_nonzero(poles.imag):
                    turn[k, k] = np.copysign(1, overlap[k, k])
            form = _transformed(form, turn)
        forms.append(form)
    return forms


def _companion(poles: Array, B: Array, C: Array, model: StateSpace) -> StateSpace:
    """Its right eigenvectors are (λⁿ⁻¹, …, 1); its left ones are the polynomials of the other poles."""
    poles = poles * (1 + 1e-8 * np.triu(poles[:, None] == poles, 1).sum(axis=1))  # part exact repeats
    A = np.eye(len(poles), k=-1)
    A[0] = -np.poly(poles)[1:].real
    left = np.array([np.atleast_1d(np.poly(np.delete(poles, k))) for k in range(len(poles))])
    slopes = (poles[:, None] - poles + np.eye(len(poles))).prod(axis=1)
    # Scale the modes so that one mixture of the inputs drives the first state alone.
    drive = B @ np.cos(np.arange(model.ninputs))
    drive = np.where(drive == 0, 1, drive)
    B = np.vander(poles).T @ (B / (drive * slopes)[:, None]) if model.ninputs > 1 else np.eye(len(A), 1)
    return StateSpace(A, B.real, (C * drive @ left).real, model.D, model.dt)


def _by_newton(model: StateSpace, layout: Layout) -> StateSpace:
    """Newton's method on T. With T = I + Δ, A changes by A Δ − Δ A, B by −Δ B and C by C Δ."""
    n = layout.order
    fixed = ~layout.free
    fixed[n:, n:] = False
    rows, columns = np.nonzero(fixed)
    sizes = np.where(
        rows >= n, abs(model.C).max(), np.where(columns >= n, abs(model.B).max(), abs(model.A).max())
    )
    sizes = np.where(sizes > 0, sizes, 1)
    for _ in range(40):
        checkpoint()
        Z = system_matrix(model)
        misfit = (Z - layout.values)[fixed] / sizes
        if abs(misfit).max() < 1e-15:
            break
        jacobian = Z[rows, :n, None] * np.eye(Z.shape[1], n)[columns, None, :]
        jacobian -= np.eye(len(Z), n)[rows, :, None] * Z[:n, columns].T[:, None, :]
        step = np.linalg.lstsq(jacobian.reshape(len(rows), -1) / sizes[:, None], -misfit, rcond=1e-11)[
            0
        ].reshape(n, n)
        model = _transformed(model, np.eye(n) + step / max(1, 2 * np.linalg.norm(step, 2)))
    return model


def in_layout_exactly(model: StateSpace, layout: Layout) -> StateSpace:
    """The same response in the layout. This is all that can be done for a model with kept poles."""
    sizes = abs(model.poles())
    probes = np.append(
        sizes[sizes > 1e-6 * sizes.max()], 1 if sizes.max() == 0 else 2 * sizes.max()
    ) * np.exp(1.3j)
    for attempt in () if layout.pinned else attempts(model, layout):
        if attempt.stable == model.stable and all(
            np.linalg.norm(attempt(s) - model(s)) <= 1e-10 * np.linalg.norm(model(s)) for s in probes
        ):
            return attempt
    raise Flh2Error(
        "The model has unstable poles, which are kept exactly, and no change of coordinates brings them "
        "into this structure. Choose a tridiagonal, block-diagonal or companion pattern, or reduce the "
        "stable part alone."
    )

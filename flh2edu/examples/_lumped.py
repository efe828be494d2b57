"""Models made of a few masses and springs."""

from collections.abc import Sequence

import numpy as np

from flh2edu.core import Flh2Error, StateSpace

from ._parameters import check_positive, check_whole


def two_modes(stiffness: float = 1.0) -> StateSpace:
    """Example 1 of Petersson and Löfberg: 1/(s² + 0.2 s + stiffness) · 9/(s² + 0.003 s + 9).

    Parameters
    ----------
    stiffness
        The square of the first mode's frequency, in (rad/s)².

    Examples
    --------
    >>> two_modes(stiffness=2.0)(0).real.round(6)
    array([[0.5]])
    """
    check_positive(stiffness=stiffness)
    return StateSpace.from_tf([9.0], np.polymul([1.0, 0.2, stiffness], [1.0, 0.003, 9.0]))


def three_masses(
    masses: Sequence[float] = (11.0, 5.0, 10.0),
    springs: Sequence[float] = (10.0, 50.0, 55.0, 10.0),
    damping: float = 0.01,
) -> StateSpace:
    """Example 2 of Petersson and Löfberg: three masses in a chain between two walls.

    The input u pushes the masses with the forces (1, 2, −5)·u, and the output is 2 q₁ − 2 q₂ + 3 q₃.
    The states are the positions q and then their velocities.

    Parameters
    ----------
    masses
        Three masses in kg, from left to right.
    springs
        Four spring constants in N/m, from the left wall to the right one.
    damping
        Each spring has a damper of this many seconds times its constant.
    """
    if np.shape(masses) != (3,) or np.shape(springs) != (4,):
        raise Flh2Error("The chain needs three masses and four springs.")
    check_positive(masses=min(masses), springs=min(springs), damping=damping)
    K = _chain(springs)
    return StateSpace.from_second_order(np.diag(masses), damping * K, K, [[1], [2], [-5]], [[2, -2, 3]])


def building(
    storeys: int = 10,
    *,
    mass: float = 2e5,
    stiffness: float = 2e8,
    damping_ratio: float = 0.02,
    floor: int | None = None,
) -> StateSpace:
    """A building that sways, from a sideways force on one floor (kN) to the roof's displacement (mm).

    The states are the floors' displacements, from the lowest up, and then their velocities.

    Parameters
    ----------
    storeys
        The number of storeys; the model has twice as many states.
    mass, stiffness
        The mass of one floor in kg, and the shear stiffness of one storey in N/m.
    damping_ratio
        The damping ratio of every mode.
    floor
        Where the force acts, from 1 to `storeys`. By default it is the roof.

    Examples
    --------
    >>> building(storeys=3).nstates
    6
    """
    check_whole("storeys", storeys, 1, 500)
    floor = storeys if floor is None else floor
    check_whole("floor", floor, 1, storeys)
    check_positive(mass=mass, stiffness=stiffness, damping_ratio=damping_ratio)
    K = _chain([stiffness] * storeys + [0.0])  # nothing holds the roof
    # With equal masses, the damping 2 ζ √(m K) gives every mode the ratio ζ.
    values, shapes = np.linalg.eigh(K)
    damping = 2 * damping_ratio * (shapes * np.sqrt(mass * values)) @ shapes.T
    floors = np.eye(storeys)
    return StateSpace.from_second_order(
        mass * floors, damping, K, 1e3 * floors[:, [floor - 1]], 1e3 * floors[[-1]]
    )


def _chain(springs: Sequence[float]) -> np.ndarray:
    """The stiffness matrix of n masses between two walls, joined by n + 1 springs."""
    k = np.asarray(springs, dtype=float)
    return np.diag(k[:-1] + k[1:]) - np.diag(k[1:-1], 1) - np.diag(k[1:-1], -1)

"""Partial differential equations, cut into many small pieces."""

import numpy as np
import scipy.linalg

from flh2edu.core import StateSpace

from ._parameters import check_fraction, check_positive, check_whole


def beam(
    elements: int = 25,
    *,
    length: float = 2.0,
    rigidity: float = 50.0,
    density: float = 1.0,
    damping_ratio: float = 0.01,
    position: float = 1.0,
) -> StateSpace:
    """A clamped Euler–Bernoulli beam, from a force (N) to the deflection of its free tip (mm).

    The states are each node's deflection and slope, from the clamp outwards, and then their rates.

    Parameters
    ----------
    elements
        The number of cubic finite elements; each brings four states.
    length, rigidity, density
        In m, N·m² (the product EI) and kg/m. The defaults are close to an aluminium bar of 75 × 5 mm.
    damping_ratio
        The damping ratio of every mode.
    position
        Where the force acts, as a fraction of the length. The nearest free node takes it.

    Examples
    --------
    >>> beam()(0).real.round(3)  # L³ / (3 EI), in mm/N
    array([[53.333]])
    """
    check_whole("elements", elements, 1, 100)
    check_positive(length=length, rigidity=rigidity, density=density, damping_ratio=damping_ratio)
    check_fraction(position=position)
    h = length / elements
    units = np.outer([1, h, 1, h], [1, h, 1, h])
    element_stiffness = [[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]]
    element_mass = [[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]]
    M, K = np.zeros((2, 2 * elements + 2, 2 * elements + 2))
    for element in range(elements):
        ends = slice(2 * element, 2 * element + 4)
        M[ends, ends] += density * h / 420 * units * element_mass
        K[ends, ends] += rigidity / h**3 * units * element_stiffness
    M, K = M[2:, 2:], K[2:, 2:]  # the clamp holds the first node
    # With Φᵀ M Φ = I, the damping M Φ diag(2 ζ ω) Φᵀ M gives every mode the ratio ζ.
    values, shapes = scipy.linalg.eigh(K, M)
    damping = 2 * damping_ratio * (M @ shapes * np.sqrt(values)) @ (M @ shapes).T
    deflections = np.eye(2 * elements)[::2]
    force = deflections[[_nearest(position, elements)]].T
    return StateSpace.from_second_order(M, damping, K, force, 1e3 * deflections[[-1]])


def rod(
    cells: int = 50, *, length: float = 0.1, diffusivity: float = 1e-4, position: float = 0.3
) -> StateSpace:
    """A heated rod, from the temperature of one end (K) to that of a point along it (K).

    The other end is insulated. The states are the temperatures of equal cells, from the heated end on.

    Parameters
    ----------
    cells
        The number of cells, and so of states.
    length, diffusivity
        In m and m²/s. The defaults are close to 10 cm of aluminium.
    position
        Where the thermometer is, as a fraction of the length.

    Examples
    --------
    >>> rod()(0).real.round(6)  # in the end the whole rod is as warm as the heater
    array([[1.]])
    """
    check_whole("cells", cells, 1, 2000)
    check_positive(length=length, diffusivity=diffusivity)
    check_fraction(position=position)
    # ∂T/∂t = α ∂²T/∂x² by central differences, with the nodes at h, 2h, ..., and the insulation at (n + ½) h
    rate = diffusivity * ((cells + 0.5) / length) ** 2
    nodes = np.eye(cells)
    A = np.eye(cells, k=1) + np.eye(cells, k=-1) - 2 * nodes
    A[-1, -1] = -1
    return StateSpace(rate * A, rate * nodes[:, [0]], nodes[[_nearest(position, cells)]])


def _nearest(position: float, nodes: int) -> int:
    """The index of the node nearest to a fraction of the length; the fixed end is not a node."""
    return max(round(position * nodes), 1) - 1

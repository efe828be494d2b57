"""The examples by name, each with a band and an order to start from."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from ..core import Flh2Error, StateSpace
from ._models import aircraft, beam, building, rod, three_masses, two_modes


@dataclass(frozen=True)
class Example:
    """What an example is, and where to start with it.

    Attributes
    ----------
    title, description
        A few words for a menu, and a few sentences for a reader.
    units
        What goes in and what comes out, with the units.
    band, order
        A band in rad/s and an order at which the methods differ clearly.
    """

    title: str
    description: str
    units: str
    band: tuple[float, float]
    order: int


class _CatalogueEntry(NamedTuple):
    """The function that builds an example, and what is said of it."""

    build: Callable[[], StateSpace]
    info: Example


_EXAMPLES = {
    "two-modes": _CatalogueEntry(
        two_modes,
        Example(
            title="Two modes",
            description="Example 1 of Petersson and Löfberg: a broad resonance at 1 rad/s and a very sharp "
            "one at 3 rad/s. The band holds the first, but the second is far taller.",
            units="input and output without units",
            band=(0.0, 1.7),
            order=2,
        ),
    ),
    "three-masses": _CatalogueEntry(
        three_masses,
        Example(
            title="Three masses",
            description="Example 2 of Petersson and Löfberg: three masses joined by springs between two "
            "walls. The band holds the middle one of its three resonances.",
            units="force (N) to a weighted sum of the positions (m)",
            band=(1.5, 3.2),
            order=3,
        ),
    ),
    "building": _CatalogueEntry(
        building,
        Example(
            title="Ten-storey building",
            description="A fan on the roof shakes a building of ten storeys. It runs too fast to excite the "
            "slow sway, which is the largest resonance, but it meets the next two.",
            units="force on the roof (kN) to its displacement (mm)",
            band=(10.0, 27.0),
            order=4,
        ),
    ),
    "beam": _CatalogueEntry(
        beam,
        Example(
            title="Clamped beam",
            description="A bar of 2 m, clamped at one end and pushed at the other, in 25 finite elements. "
            "Of its 50 bending modes the band holds the third and the fourth.",
            units="force at the tip (N) to its deflection (mm)",
            band=(70.0, 280.0),
            order=6,
        ),
    ),
    "rod": _CatalogueEntry(
        rod,
        Example(
            title="Heated rod",
            description="Heat spreads along a rod of 10 cm from a heater at one end, in 50 cells. It has no "
            "resonance, only real poles. The band is that of a heater that is switched quickly.",
            units="temperature of the heater (K) to that 3 cm along the rod (K)",
            band=(1.0, 10.0),
            order=3,
        ),
    ),
    "aircraft": _CatalogueEntry(
        aircraft,
        Example(
            title="Flexible aircraft",
            description="The pitching and bending of a large aircraft, in 22 states. It is our own stand-in, "
            "with invented numbers, for the aircraft of Petersson and Löfberg, which is not public. As with "
            "theirs, Gawronski's method gives an unstable model on this band.",
            units="elevator and flap commands (degrees) to pitch rate (degrees/s) and wing-tip bending (dm)",
            band=(0.0, 15.0),
            order=15,
        ),
    ),
}


def names() -> list[str]:
    """The names that `load` and `info` take.

    Examples
    --------
    >>> names()
    ['two-modes', 'three-masses', 'building', 'beam', 'rod', 'aircraft']
    """
    return list(_EXAMPLES)


def load(name: str) -> StateSpace:
    """The example of this name.

    Examples
    --------
    >>> load("aircraft").nstates
    22
    """
    return _find(name).build()


def info(name: str) -> Example:
    """The title, description, units and suggested band and order of an example.

    Examples
    --------
    >>> info("two-modes").band, info("two-modes").order
    ((0.0, 1.7), 2)
    """
    return _find(name).info


def _find(name: str) -> _CatalogueEntry:
    if not isinstance(name, str) or name not in _EXAMPLES:
        raise Flh2Error(f"There is no example called {name!r}. Choose one of {', '.join(_EXAMPLES)}.")
    return _EXAMPLES[name]

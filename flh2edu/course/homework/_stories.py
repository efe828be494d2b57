"""What shakes a student's plant, in words and as a band."""

import math
from dataclasses import dataclass

from ._dice import Dice


@dataclass(frozen=True)
class Story:
    """`hertz` is the band that the text implies. It spans a factor of about three."""

    title: str
    text: str
    hertz: tuple[float, float]

    @property
    def band(self) -> tuple[float, float]:
        return 2 * math.pi * self.hertz[0], 2 * math.pi * self.hertz[1]


def _fan(dice: Dice) -> Story:
    slow = 30 * dice.pick(range(8, 21))
    fast = 3 * slow + 30 * dice.pick(range(-1, 4))
    return Story(
        "A fan on a laboratory floor",
        "A fan stands on the floor of a laboratory, near a microscope. Its rotor is out of balance, and "
        f"pushes on the floor once in every revolution. The fan runs at any speed from {slow} to {fast} "
        "revolutions per minute. The input is the fan's force, and the output is the floor's velocity "
        "under the microscope.",
        (slow / 60, fast / 60),
    )


def _propeller(dice: Dice) -> Story:
    blades, slow = dice.pick([3, 4, 5]), 5 * dice.pick(range(10, 19))
    fast = 3 * slow + 5 * dice.pick(range(-1, 5))
    return Story(
        "A ferry's propeller",
        f"A ferry's propeller has {blades} blades, and each gives the hull one push as it passes. The shaft "
        f"turns at {slow} to {fast} revolutions per minute. The input is the force on the hull, and the "
        "output is the velocity of the deck in the restaurant.",
        (blades * slow / 60, blades * fast / 60),
    )


def _tram(dice: Dice) -> Story:
    spacing, slow = dice.pick([60, 65, 70, 75]), dice.pick(range(15, 26))
    fast = 3 * slow + dice.pick(range(-1, 7))
    return Story(
        "A tram on its sleepers",
        f"A tram's wheel gets one jolt from each sleeper, and the sleepers lie {spacing} cm apart. The tram "
        f"travels at {slow} to {fast} km/h. The input is the force on the wheel, and the output is the "
        "velocity of the driver's seat.",
        (slow / 3.6 / (spacing / 100), fast / 3.6 / (spacing / 100)),
    )


def _waves(dice: Dice) -> Story:
    short = dice.pick(range(30, 56))
    long = 3 * short + dice.pick(range(-3, 15))
    return Story(
        "A floating bridge in waves",
        f"Waves push on a floating bridge. At this site, from {short / 10:g} to {long / 10:g} seconds pass "
        "between one crest and the next. The input is the force of the waves, and the output is the "
        "sideways velocity of the road at midspan.",
        (10 / long, 10 / short),
    )


def draw_story(dice: Dice) -> Story:
    return dice.pick([_fan, _propeller, _tram, _waves])(dice)

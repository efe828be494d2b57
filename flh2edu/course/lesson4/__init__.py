"""Lesson 4, Minimising the error: the cost, its gradient, its local minima, and a free D."""

from flh2edu.course.lesson4._bridge import footbridge
from flh2edu.course.lesson4._feedthrough import Feedthrough
from flh2edu.course.lesson4._fit import with_poles
from flh2edu.course.lesson4._landscape import Landscape
from flh2edu.course.lesson4._line_search import LineSearch
from flh2edu.course.lesson4._pole_hunt import PoleChallenge, PoleHunt

__all__ = ["Feedthrough", "Landscape", "LineSearch", "PoleChallenge", "PoleHunt", "footbridge", "with_poles"]

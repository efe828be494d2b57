"""Lesson 3: frequency-limited Gramians. The widgets take the model of the ship, or of its hull."""

from flh2edu.course.lesson3._gramian_ellipse import GramianEllipse
from flh2edu.course.lesson3._hidden_poles import HiddenPoles
from flh2edu.course.lesson3._ideal_filter import IdealFilter
from flh2edu.course.lesson3._repair import Repair
from flh2edu.course.lesson3._stay_stable import StayStable

__all__ = ["GramianEllipse", "HiddenPoles", "IdealFilter", "Repair", "StayStable"]

"""Lesson 1: which states matter? Each widget takes the model of the heated rod."""

from flh2edu.course.lesson1._balanced_states import BalancedStates
from flh2edu.course.lesson1._delete_a_mode import DeleteAMode
from flh2edu.course.lesson1._error_bound import ErrorBound
from flh2edu.course.lesson1._smallest_model import SmallestModel
from flh2edu.course.lesson1._three_ways import ThreeWays

__all__ = ["BalancedStates", "DeleteAMode", "ErrorBound", "SmallestModel", "ThreeWays"]

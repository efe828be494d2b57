"""Lesson 8, Fitting measurements: a model from noisy points, and how many states they can support."""

from flh2edu.course.lesson8._first_fit import FirstFit
from flh2edu.course.lesson8._measure_again import MeasureAgain
from flh2edu.course.lesson8._more_states import MoreStates
from flh2edu.course.lesson8._plan_a_test import PlanATest
from flh2edu.course.lesson8._wing import measure, typical_noise, wing

__all__ = ["FirstFit", "MeasureAgain", "MoreStates", "PlanATest", "measure", "typical_noise", "wing"]

"""Lesson 2: only a band matters. Each widget takes the model of the building."""

from flh2edu.course.lesson2._design_a_filter import DesignAFilter
from flh2edu.course.lesson2._error_area import ErrorArea
from flh2edu.course.lesson2._filter_order import FilterOrder
from flh2edu.course.lesson2._sine_test import SineTest

__all__ = ["DesignAFilter", "ErrorArea", "FilterOrder", "SineTest"]

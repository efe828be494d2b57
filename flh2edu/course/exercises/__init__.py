"""Checks for the exercises: they try a student's function, and recognise the usual mistakes."""

from ._check import Feedback, check

__all__ = ["Feedback", "check"]

"""Checks for the exercises: they try a student's function, and recognise the usual mistakes."""

from ._check import check
from ._feedback import Feedback

__all__ = ["Feedback", "check"]

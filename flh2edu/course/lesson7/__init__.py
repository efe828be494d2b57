"""Lesson 7, Closing the loop: a controller designed on a reduced model meets the real plant."""

from flh2edu.course.lesson7._band_choice import BandChoice, LoopChallenge, Ringing
from flh2edu.course.lesson7._loop import design_controller
from flh2edu.course.lesson7._plant import shake_table
from flh2edu.course.lesson7._shaking import Shaking
from flh2edu.course.lesson7._speed import Speed

__all__ = ["BandChoice", "LoopChallenge", "Ringing", "Shaking", "Speed", "design_controller", "shake_table"]

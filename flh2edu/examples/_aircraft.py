"""A flexible aircraft. The numbers are invented, of the size that a large airliner has."""

import numpy as np

from flh2edu.core import StateSpace

from ._parameters import check_positive

SPEED = 230.0  # m/s
GRAVITY = 9.81  # m/s²

# One row for each bending mode: its frequency (rad/s); how the angle of attack, the elevator and the
# flaps drive it (m/s² per rad); its slope at the gyro (rad/m); and its deflection at the wing tip.
MODES = np.array(
    [
        [7.0, 90.0, -12.0, 60.0, 0.004, 1.0],
        [10.5, -25.0, 30.0, 25.0, -0.015, 0.5],
        [13.0, 15.0, 55.0, -20.0, 0.03, -0.4],
        [19.0, 20.0, -25.0, 45.0, 0.02, 0.7],
        [24.0, -10.0, 70.0, 30.0, -0.04, 0.3],
        [29.0, 12.0, 40.0, -80.0, 0.03, -0.8],
        [39.0, -6.0, -90.0, 110.0, -0.05, 0.6],
    ]
)


def aircraft(damping_ratio: float = 0.03, actuator_frequency: float = 25.0) -> StateSpace:
    """The longitudinal motion of a flexible aircraft in cruise: 22 states, two inputs, two outputs.

    It stands in for the aircraft of Petersson and Löfberg's Example 3, which is not public. The inputs
    are the commands to the elevator and to the outer flaps (degrees). The outputs are the pitch rate at
    a gyro in the fuselage (degrees/s) and the bending of the wing tip (dm).

    The states are the rigid motion (speed, angle of attack, pitch rate, pitch angle), each actuator's
    angle and rate, and the amplitude and rate of seven bending modes.

    Parameters
    ----------
    damping_ratio
        The damping ratio of the bending modes.
    actuator_frequency
        The natural frequency of the elevator's actuator in rad/s. That of the flaps is 40% higher.
    """
    check_positive(damping_ratio=damping_ratio, actuator_frequency=actuator_frequency)
    A, B, C = np.zeros((22, 22)), np.zeros((22, 2)), np.zeros((2, 22))
    attack, pitch_rate, elevator, flaps = 1, 2, 4, 6
    A[:4, :4] = [
        [-0.02, 5.0, 0.0, -GRAVITY],
        [-2 * GRAVITY / SPEED**2, -0.7, 1.0, 0.0],
        [0.0, -2.6, -0.9, 0.0],
        [0.0, 0.0, 1.0, 0.0],
    ]
    A[attack, [elevator, flaps]] = -0.04, -0.08
    A[pitch_rate, [elevator, flaps]] = -2.2, -0.3
    C[0, pitch_rate] = np.degrees(1)

    for command, (surface, w) in enumerate(
        [(elevator, actuator_frequency), (flaps, 1.4 * actuator_frequency)]
    ):
        A[surface : surface + 2, surface : surface + 2] = _oscillator(w, 0.7)
        B[surface + 1, command] = w**2 * np.radians(1)

    for k, (w, *drives, slope, tip) in zip(range(8, 22, 2), MODES, strict=True):
        A[k : k + 2, k : k + 2] = _oscillator(w, damping_ratio)
        A[k + 1, [attack, elevator, flaps]] = drives
        C[0, k + 1] = np.degrees(slope)
        C[1, k] = 10 * tip
    return StateSpace(A, B, C)


def _oscillator(w: float, damping_ratio: float) -> list[list[float]]:
    """ẍ + 2 ζ w ẋ + w² x = 0, with the states (x, ẋ)."""
    return [[0.0, 1.0], [-(w**2), -2 * damping_ratio * w]]

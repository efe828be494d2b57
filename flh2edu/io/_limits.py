"""The sizes above which a file is refused, before its matrices are allocated."""

from flh2edu.core import Flh2Error

MAX_STATES = 5000
MAX_BYTES = 500_000_000


def check_states(states: int) -> None:
    if states > MAX_STATES:
        raise Flh2Error(
            f"The model has {states:,} states, and the limit is {MAX_STATES:,}, as the methods work on dense "
            "matrices. Reduce it first with a tool for sparse models, such as pyMOR."
        )


def check_bytes(size: int) -> None:
    if size > MAX_BYTES:
        raise Flh2Error(
            f"It takes {size / 1e6:,.0f} MB unpacked, and the limit is {MAX_BYTES / 1e6:.0f} MB. Save only "
            f"the model's matrices, with at most {MAX_STATES:,} states."
        )

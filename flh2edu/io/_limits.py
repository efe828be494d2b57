"""The sizes above which a file is refused, before its matrices are allocated."""

from flh2edu.core import Flh2Error

MAX_STATES = 5000
SPARSE_ABOVE = 1000  # states; below, dense matrices are quick, and allow every method
MAX_SPARSE_STATES = 2_000_000
MAX_BYTES = 500_000_000


def check_states(states: int, sparse: bool = False) -> None:
    if sparse and states > MAX_SPARSE_STATES:
        raise Flh2Error(
            f"The model has {states:,} states, and the limit is {MAX_SPARSE_STATES:,}. Use a coarser mesh."
        )
    if not sparse and states > MAX_STATES:
        raise Flh2Error(
            f"The model has {states:,} states, and the limit is {MAX_STATES:,} for dense matrices. If most "
            "entries are zero, save the square matrices as sparse ones, as with sparse(A) in MATLAB."
        )


def check_bytes(size: int) -> None:
    if size > MAX_BYTES:
        raise Flh2Error(
            f"It takes {size / 1e6:,.0f} MB unpacked, and the limit is {MAX_BYTES / 1e6:.0f} MB. Save only "
            "the model's matrices, and the large ones as sparse matrices."
        )

"""Ranks and solutions that depend neither on units nor on the rounding of earlier steps.

The units of the equations and of the states are arbitrary, so the size of an entry says nothing about
rank. Every rank here is decided after the rows and columns have been scaled.
"""

import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.linalg

_EPS = np.finfo(float).eps
_SAMPLES = 3  # that all of them are far too small by chance is rare


@dataclass(frozen=True)
class Rounded:
    """A matrix, with samples of the error that rounding may have left in it, in units of ε.

    Each operation carries the samples along to first order, and adds random ones of its own. Bounds would not
    do: they cannot cancel, and after a few steps they exceed the values.
    """

    value: np.ndarray
    errors: np.ndarray  # samples × rows × columns

    @classmethod
    def of(cls, value: np.ndarray) -> "Rounded":
        return cls(value, _noise(np.abs(value)))

    @classmethod
    def block(cls, rows: list[list["Rounded"]]) -> "Rounded":
        return cls(
            np.block([[part.value for part in row] for row in rows]),
            np.block([[part.errors for part in row] for row in rows]),
        )

    @property
    def size(self) -> np.ndarray:
        """The entries are known to ε·size. Where terms have cancelled, that is far above ε·|value|."""
        return np.maximum(np.abs(self.value), np.abs(self.errors).max(axis=0))

    @property
    def T(self) -> "Rounded":
        return Rounded(self.value.T, self.errors.swapaxes(1, 2))

    def __len__(self) -> int:
        return len(self.value)

    def __getitem__(self, index: Any) -> "Rounded":
        return Rounded(self.value[index], np.array([error[index] for error in self.errors]))

    def __setitem__(self, index: Any, part: "Rounded") -> None:
        self.value[index] = part.value
        for error, new in zip(self.errors, part.errors, strict=True):
            error[index] = new

    def __neg__(self) -> "Rounded":
        return Rounded(-self.value, -self.errors)

    def __add__(self, other: "Rounded") -> "Rounded":
        own = _noise(np.abs(self.value) + np.abs(other.value))
        return Rounded(self.value + other.value, self.errors + other.errors + own)

    def __sub__(self, other: "Rounded") -> "Rounded":
        return self + -other

    def __matmul__(self, other: "Rounded") -> "Rounded":
        own = _noise(np.abs(self.value) @ np.abs(other.value))
        return Rounded(self.value @ other.value, self.errors @ other.value + self.value @ other.errors + own)

    def solve(self, right_side: "Rounded") -> "Rounded":
        """self⁻¹ right_side."""
        _, rows, columns = scaled_rank(self.value, self.size)
        X = scaled_solve(self.value, right_side.value, rows, columns)
        # The residual shows what the elimination has spread to entries that should be zero.
        own = _noise(np.abs(self.value) @ np.abs(X) + np.abs(right_side.value - self.value @ X) / _EPS)
        return Rounded(X, scaled_solve(self.value, right_side.errors - self.errors @ X + own, rows, columns))

    def padded(self, rows: tuple[int, int] = (0, 0), columns: tuple[int, int] = (0, 0)) -> "Rounded":
        """With so many rows and columns of zeros before and after it."""
        return Rounded(np.pad(self.value, (rows, columns)), np.pad(self.errors, ((0, 0), rows, columns)))


def _noise(size: np.ndarray) -> np.ndarray:
    """Random errors of about this size. They are seeded by it, so the same model always gets the same."""
    random = np.random.default_rng(zlib.crc32(size.tobytes()))
    return size * random.standard_normal((_SAMPLES, *size.shape))


def pivots(M: np.ndarray, rank: int) -> tuple[np.ndarray, np.ndarray]:
    """Masks of `rank` rows and columns of M that are far from dependent."""
    equations, states = np.zeros(len(M), bool), np.zeros(len(M.T), bool)
    if rank:
        states[scipy.linalg.qr(M, mode="r", pivoting=True)[1][:rank]] = True
        equations[scipy.linalg.qr(M[:, states].T, mode="r", pivoting=True)[1][:rank]] = True
    return equations, states


def scaled_solve(M: np.ndarray, right_side: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    return columns[:, None] * np.linalg.solve(rows[:, None] * M * columns, rows[:, None] * right_side)


def scaled_rank(M: np.ndarray, size: np.ndarray) -> tuple[int, np.ndarray, np.ndarray]:
    """The rank of M, whose entries are known to ε·size, and the row and column scales that show it.

    No scaling can show more rank than there is, so of two the one that shows more is right.
    """
    best = 0, np.ones(len(M)), np.ones(len(M.T))
    highest = min(size.any(axis=0).sum(), size.any(axis=1).sum())
    for geometric in (False, True):
        if best[0] == highest:
            break
        rows, columns = equilibrate(size, _geometric_scales(size) if geometric else np.ones(len(M.T)))
        noise = 8 * max(M.shape) * _EPS * np.linalg.norm(rows[:, None] * size * columns, 1)
        rank = int(np.linalg.matrix_rank(rows[:, None] * M * columns, tol=noise))
        if rank > best[0]:
            best = rank, rows, columns
    return best


def equilibrate(size: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Row and column scales that bring all sums near 1 (Sinkhorn). Powers of two, so they round nothing."""
    for _ in range(30):
        rows = _reciprocal(size @ columns)
        columns = _reciprocal(rows @ size)
    return np.exp2(np.round(np.log2(rows))), np.exp2(np.round(np.log2(columns)))


def _reciprocal(sums: np.ndarray) -> np.ndarray:
    return 1 / np.clip(np.where(sums > 0, sums, 1), 1e-300, 1e300)


def _geometric_scales(size: np.ndarray) -> np.ndarray:
    """The column scales of Curtis and Reid, who minimise Σ log²(rᵢ sizeᵢⱼ cⱼ) over the nonzero entries.

    They undo any change of units, even along a chain of couplings, where equilibration stalls.
    """
    pattern = size > 0
    logs = np.log2(size, where=pattern, out=np.zeros_like(size))
    shares = pattern / np.maximum(pattern.sum(axis=1, keepdims=True), 1)
    # The normal equations, with the row scales eliminated; the small shift settles the common factor.
    normal = np.diag(pattern.sum(axis=0) + 1e-9) - shares.T @ pattern
    exponents = np.linalg.solve(normal, shares.T @ logs.sum(axis=1) - logs.sum(axis=0))
    return np.exp2(np.clip(exponents, -500, 500))

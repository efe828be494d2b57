"""The 16 reference cases, which the benchmarks and the tests share."""

import os
from math import inf
from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy.io
import scipy.linalg

import flh2edu as fl

DATA = Path(os.environ.get("FLH2EDU_DATA") or Path(__file__).resolve().parents[3] / "shared" / "data")


class Case(NamedTuple):
    """Relative band errors, inf for an unstable result. The best known keep a tenth of the slowest decay."""

    model: str
    band: list
    order: int
    norm: float
    balanced: float
    gawronski: float
    best: float
    best_free: float

    def __str__(self):
        return f"{self.model} {'∪'.join(f'[{low:g}, {high:g}]' for low, high in self.band)} {self.order}"


CASES = [
    Case("two-modes", [(0, 1.7)], 2, 1.75479967, 1.006, 0.05209, 0.04851, 0.00547),
    Case("two-modes", [(1.5, 2.5)], 2, 0.381458196, 0.6782, inf, 0.1204, 0.03329),
    Case("three-masses", [(1.5, 3.2)], 3, 0.304070345, 1.018, 0.1087, 0.08945, 0.08885),
    Case("build", [(0, 10)], 4, 0.00296017067, 0.2192, 0.1338, 0.1304, 0.1089),
    Case("build", [(10, 34)], 10, 0.00302202552, 0.1565, 0.1826, 0.08848, 0.07876),
    Case("build", [(4, 8), (30, 40)], 8, 0.00300322603, 0.2074, 0.1689, 0.06163, 0.0581),
    Case("CDplayer", [(10, 1000)], 12, 1098496.66, 3.491e-05, 3.494e-05, 3.478e-05, 3.45e-05),
    Case("CDplayer", [(1000, 10000)], 8, 388.141351, 0.03109, inf, 0.001359, 0.001348),
    Case("iss", [(0.5, 5)], 8, 0.00795775748, 0.0548, 0.01564, 0.01472, 0.01162),
    Case("iss", [(12, 50)], 20, 0.00507749137, 0.1288, 0.04571, 0.008887, 0.008881),
    Case("beam", [(0, 2)], 6, 326.576037, 0.009183, 0.008979, 0.008847, 0.001091),
    Case("beam", [(4, 10)], 6, 5.83186093, 1.032, 0.2012, 0.08928, 0.0861),
    Case("pde", [(0, 100)], 2, 59.4597214, 0.0004281, inf, 2.387e-05, 1.376e-05),
    Case("heat-cont", [(0, 1)], 4, 0.0112326887, 0.001277, 9.315e-06, 5.388e-06, 2.614e-07),
    Case("b767-stable", [(0, 15)], 15, 20489.5082, 0.2457, inf, 4.504e-07, 1.332e-07),
    Case("b767-stable", [(0, 15)], 8, 20489.5082, 1.118, 0.4681, 0.07501, 0.04031),
]


def load(name):
    """A new model, with nothing computed for it yet."""
    if name in ("two-modes", "three-masses"):
        G = fl.examples.load(name)
        return fl.StateSpace(G.A, G.B, G.C)
    file = scipy.io.loadmat(
        DATA / ("aircraft/b767.mat" if name == "b767-stable" else f"benchmarks/{name}.mat")
    )
    G = fl.StateSpace(file["A"], file["B"], file["C"])
    if name != "b767-stable":
        return G
    A, scale = scipy.linalg.matrix_balance(G.A)
    T, U, k = scipy.linalg.schur(A, sort="lhp")
    X = scipy.linalg.solve_sylvester(T[:k, :k], -T[k:, k:], -T[:k, k:])
    B, C = U.T @ np.linalg.solve(scale, G.B), G.C @ scale @ U
    return fl.StateSpace(T[:k, :k], B[:k] - X @ B[k:], C[:, :k])

"""Large sparse models: the steel rail beside pyMOR, a plate beside its own LUs, and how the cost grows."""

import resource
import runpy
import time
from concurrent.futures import ProcessPoolExecutor
from unittest.mock import patch

import numpy as np
import scipy.sparse
from cases import DATA
from pymor.core.logger import set_log_levels
from pymor.models.iosys import LTIModel
from pymor.reductors.bt import BTReductor
from scipy.sparse.linalg import splu
from tabulate import tabulate
from threadpoolctl import threadpool_limits

import flh2edu as fl


def timed(function):
    started = time.process_time()
    with threadpool_limits(1):
        result = function()
    return result, time.process_time() - started


def rail():
    G, band = fl.load(DATA / "sparse" / "rail_20209.mat"), (0.01, 10)
    error, ours = timed(lambda: fl.reduce(G, 20, band).relative_error)
    A, E = (scipy.sparse.csc_matrix(M, copy=True) for M in (G.A, G.E))
    rom, theirs = timed(lambda: BTReductor(LTIModel.from_matrices(A, G.B.copy(), G.C.copy(), E=E)).reduce(20))
    A, B, C, _, E = rom.to_matrices()
    truncated = fl.StateSpace.from_descriptor(np.eye(20) if E is None else E, A, B, C)
    rival = fl.reduce(G, 20, band, "petersson", start=truncated, callback=lambda _: True).relative_error
    print(
        f"rail: {error:.4g} in {ours:.1f} s; pyMOR {rival:.3g} in {theirs:.1f} s; ratio {ours / theirs:.2f}"
    )


def plate():
    """A finite-element plate of 19,880 degrees of freedom, given as (E, A), with five modes in the band."""
    given = fl.SparseModel.from_second_order(*runpy.run_path(DATA / "sparse" / "plate.py")["plate"](140, 70))
    G, factorisations = fl.SparseModel(given.A, given.B, given.C, E=given.E), []

    def timed_splu(*arguments, **keywords):
        started = time.thread_time()
        factors = splu(*arguments, **keywords)
        factorisations.append(time.thread_time() - started)
        return factors

    with patch("scipy.sparse.linalg.splu", timed_splu):
        error, seconds = timed(lambda: fl.reduce(G, 10, (3000, 13000)).relative_error)
    print(
        f"plate: {error:.4g} in {seconds:.1f} s; its {len(factorisations)} factorisations "
        f"{sum(factorisations):.1f} s; ratio {seconds / sum(factorisations):.2f}"
    )


def heat(side, reduce):
    """CPU seconds and added MiB for heat on a square grid: of one complex LU, or of a whole reduction."""
    T = scipy.sparse.diags_array([1.0, -2, 1], offsets=[-1, 0, 1], shape=(side, side)) * (side + 1) ** 2
    G = fl.SparseModel(scipy.sparse.kronsum(T, T), np.ones(side**2), np.ones(side**2) / side**2)
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    _, seconds = timed(lambda: fl.reduce(G, 4, (0, 100)) if reduce else splu((100j * G.E - G.A).tocsc()))
    return seconds, (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) / 1024


if __name__ == "__main__":
    set_log_levels({"pymor": "ERROR"})
    rows = []
    for side in (141, 448):
        rows.append([side**2])
        for reduce in (False, True):
            with ProcessPoolExecutor(1) as fresh:
                rows[-1] += fresh.submit(heat, side, reduce).result()
    print(tabulate(rows, ["states", "one LU, s", "MiB", "reduce, s", "MiB"], "github", floatfmt=".3g"))
    rail()
    plate()

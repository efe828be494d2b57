"""Relative band errors beside python-control (with slycot), pyMOR and the best known."""

import warnings

import control
import numpy as np
from cases import CASES, load
from pymor.core.logger import set_log_levels
from pymor.models.iosys import LTIModel
from pymor.reductors.bt import BTReductor
from pymor.reductors.h2 import IRKAReductor, TSIAReductor
from pymor.reductors.loewner import LoewnerReductor
from scipy.stats import gmean
from tabulate import tabulate

import flh2edu as fl


def system(G):
    return LTIModel.from_matrices(*(matrix.copy() for matrix in (G.A, G.B, G.C)))


def loewner(G, order, band):
    omega = np.concatenate([np.linspace(max(low, high / 200), high, 100) for low, high in band])
    rom = LoewnerReductor(1j * omega, G.frequency_response(omega)).reduce(r=order)
    A, B, C, _, E = rom.to_matrices()
    return fl.StateSpace.from_descriptor(E.real, A.real, B.real, C.real)


PEERS = {
    "balred": lambda G, order, band: control.balred(G.to_control(), order),
    "BT": lambda G, order, band: BTReductor(system(G)).reduce(order),
    "IRKA": lambda G, order, band: IRKAReductor(system(G)).reduce(order),
    "TSIA": lambda G, order, band: TSIAReductor(system(G)).reduce(order),
    "Loewner": loewner,
}


def row(case):
    G = load(case.model)
    kept, free = (
        fl.reduce(G, case.order, case.band, feedthrough=choice, tame=False).relative_error
        for choice in ("keep", "free")
    )
    default = fl.reduce(G, case.order, case.band).relative_error
    with warnings.catch_warnings(action="ignore"):
        peers = {
            name: result.relative_error
            for name, result in fl.compare(G, case.order, case.band, PEERS).items()
        }
    balred = peers.pop("balred")
    name = min(peers, key=lambda name: np.nan_to_num(peers[name], nan=np.inf))
    ratios = (
        kept / case.best,
        free / case.best_free,
        default / case.best,
        balred / default,
        peers[name] / default,
    )
    return [str(case), kept, free, *ratios, name]


if __name__ == "__main__":
    set_log_levels({"pymor": "ERROR"})
    rows = [row(case) for case in CASES]
    ratios = [row[3:8] for row in rows]
    for title, summary in (("median", np.median), ("geometric mean", gmean), ("largest", np.max)):
        rows.append([title, None, None, *summary(ratios, axis=0)])
    header = [
        "case",
        "error, D kept",
        "D free",
        "kept ÷ reference",
        "free ÷ reference",
        "default ÷ reference",
        "balred ÷ default",
        "pyMOR ÷ default",
        "pyMOR's best",
    ]
    print(tabulate(rows, header, "github", floatfmt=["", ".4g", ".4g", ".4f", ".4f", ".4f", ".3g", ".3g"]))

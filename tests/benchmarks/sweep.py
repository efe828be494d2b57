"""How tame `optimized` is, on seeded random bands and orders of the public models, and what that costs.

An argument is another seed.
"""

import sys

import numpy as np
from cases import load
from scipy.stats import gmean

import flh2edu as fl

RANGES = {
    "build": (3, 100),
    "CDplayer": (10, 30000),
    "iss": (0.5, 60),
    "beam": (0.05, 30),
    "pde": (30, 3000),
    "heat-cont": (0.03, 30),
    "b767-stable": (0.3, 100),
    "three-masses": (0.7, 6),
}


def cases(seed, each=18):
    """Bands from a third of an octave to two decades wide, a quarter of them from 0, at orders 2 to 12."""
    random = np.random.default_rng(seed)
    for name, ends in RANGES.items():
        G = load(name)
        for _ in range(each):
            low, high = np.exp(np.sort(random.uniform(*np.log(ends), 2)))
            band = (low * (random.random() > 0.25), float(np.clip(high, 1.26 * low, 100 * low)))
            yield name, G, int(random.integers(2, min(13, G.nstates))), band


if __name__ == "__main__":
    rows = []
    for name, G, order, band in cases(int(sys.argv[1]) if len(sys.argv) > 1 else 0):
        tame, wild = (fl.reduce(G, order, band, tame=choice) for choice in (True, False))
        price = max(tame.relative_error, 1e-9) / max(wild.relative_error, 1e-9)
        rows.append((wild.peak_ratio, tame.peak_ratio, price))
        if price > 1.1:
            print(f"{name} {fl.Band(band)}, order {order}: {price:.3g} times the error")
    wild, tame, price = np.transpose(rows)
    print(f"{len(rows)} runs; peak ratio above 2: {np.sum(wild > 2)} untamed, {np.sum(tame > 2)} by default")
    print(f"largest peak ratio: {wild.max():.3g} untamed, {tame.max():.3g} by default")
    print(f"error over that with tame=False, geometric mean of all runs: {gmean(price):.4f}")
    print(f"of the runs that were wild: median {np.median(price[wild > 2]):.4f}, largest {price.max():.4f}")

"""How the cost grows with the states, the order and the signals, for lightly damped dense models."""

import time
import tracemalloc

import numpy as np
from scipy.linalg import block_diag
from tabulate import tabulate

import flh2edu as fl

SIZES = 300, 3000


def model(states, inputs=2, outputs=2):
    random = np.random.default_rng(0)
    omega = np.geomspace(0.1, 1000, states // 2)
    A = block_diag(*(w * np.array([[-0.01, 1], [-1, -0.01]]) for w in omega))
    Q = np.linalg.qr(random.standard_normal(A.shape))[0]
    return Q.T @ A @ Q, random.standard_normal((states, inputs)), random.standard_normal((outputs, states))


def measure(states):
    """CPU seconds and peak MiB of each step, all on one model."""
    G = fl.StateSpace(*model(states))
    steps = {
        "factor the model": G.poles,
        "gawronski, with its errors": lambda: fl.compare(G, 10, (1, 3), ["gawronski"]).rows(),
        "optimized, quick": lambda: fl.reduce(G, 10, (2, 5), effort="quick").relative_error,
        "optimized, full": lambda: fl.reduce(G, 10, (2, 5)).relative_error,
    }
    for name, step in steps.items():
        tracemalloc.start()
        started = time.process_time()
        step()
        yield name, time.process_time() - started, tracemalloc.get_traced_memory()[1] / 2**20
        tracemalloc.stop()


def seconds(states, order, inputs=1, outputs=1):
    """The time and the error with each effort, on a cold model."""
    row = [states, order, inputs, outputs]
    for effort in ("full", "quick"):
        G, started = fl.StateSpace(*model(states, inputs, outputs)), time.process_time()
        result = fl.reduce(G, order, (1, 100), effort=effort)
        row += [time.process_time() - started, result.relative_error]
    return row


if __name__ == "__main__":
    rows = []
    for (name, *small), (_, *large) in zip(*(list(measure(states)) for states in SIZES), strict=True):
        powers = np.log(np.divide(large, small)) / np.log(SIZES[1] / SIZES[0])
        rows.append([name, small[0], large[0], powers[0], small[1], large[1], powers[1]])
    header = ["step", "s at 300", "s at 3,000", "power of n", "MiB at 300", "MiB at 3,000", "power of n"]
    print(tabulate(rows, header, "github", floatfmt=".3g"))

    rows = [seconds(300, order) for order in (10, 20, 40, 100)]
    rows += [seconds(600, 200), seconds(300, 100, 4, 4), seconds(300, 10, 39, 78)]
    header = ["states", "order", "inputs", "outputs", "full s", "error", "quick s", "error"]
    print(tabulate(rows, header, "github", floatfmt=".3g"))

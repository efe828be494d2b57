"""Speed on one thread, as ratios within one run. Needs python-control with slycot.

Times are CPU seconds; ours are the median of several runs, each on a cold model.
"""

import time

import control
import numpy as np
from cases import CASES, load
from recipe import recipe
from scipy.stats import gmean
from tabulate import tabulate
from threadpoolctl import threadpool_limits

import flh2edu as fl


def timed(function, arguments):
    """The median time of function(argument), and its last result."""
    times = []
    for argument in arguments:
        started = time.process_time()
        result = function(argument)
        times.append(time.process_time() - started)
    return np.median(times), result


def against_the_recipe(case):
    G = load(case.model)

    def cold(count):
        return [fl.StateSpace(G.A, G.B, G.C) for _ in range(count)]

    plain, model = timed(lambda G: recipe(G, case.order, case.band), cold(1))
    quick, result = timed(lambda G: fl.reduce(G, case.order, case.band, effort="quick"), cold(5))
    full, _ = timed(lambda G: fl.reduce(G, case.order, case.band), cold(3))
    error = fl.reduce(G, case.order, case.band, lambda *_: model).relative_error
    return [str(case), plain, quick, full, plain / quick, plain / full, error, result.relative_error / error]


def against_balred(case):
    G = load(case.model)
    fl.reduce(G, case.order, (0, 1), "gawronski")
    bands = [np.multiply(case.band, 1 + k / 100) for k in range(7)]
    ours, _ = timed(lambda band: fl.reduce(G, case.order, band, "gawronski").model, bands)
    theirs, _ = timed(lambda G: control.balred(G, case.order), [G.to_control()] * 7)
    return [str(case), ours, theirs, theirs / ours]


if __name__ == "__main__":
    with threadpool_limits(1):
        rows = [against_the_recipe(case) for case in CASES]
        figures = [row[1:] for row in rows]
        rows += [["median", *np.median(figures, axis=0)], ["geometric mean", *gmean(figures)]]
        header = [
            "case",
            "recipe s",
            "quick s",
            "full s",
            "quick speed-up",
            "full speed-up",
            "recipe error",
            "quick ÷ recipe error",
        ]
        print(tabulate(rows, header, "github", floatfmt=".4g"), end="\n\n")
        rows = [against_balred(case) for case in CASES if case.model in ("iss", "beam")]
        print(tabulate(rows, ["case", "gawronski s", "balred s", "speed-up"], "github", floatfmt=".3g"))

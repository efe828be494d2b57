"""Fits to the public measurements, beside scikit-rf's vector fitting and pyMOR's Loewner method.

Every fit sees every other point. Its errors are computed here, on those points and on the ones left out.
"""

import time
import warnings

import numpy as np
import skrf
from cases import DATA
from pymor.core.logger import set_log_levels
from pymor.reductors.loewner import LoewnerReductor
from scipy.ndimage import median_filter
from skrf.vectorFitting import VectorFitting
from tabulate import tabulate
from threadpoolctl import threadpool_limits

import flh2edu as fl

FILES = {  # how to load each, and its three orders
    "stage": ("20160829_ident.mat", {"name": "frf.Pp"}, (6, 10, 16)),
    "beam": ("case1.mat", {"name": "Hf_chan_2", "frequency_unit": "Hz"}, (6, 10, 16)),
    "battery": ("exampleData.csv", {"columns": "Hz, real, imaginary"}, (4, 6, 10)),
    "CH cell": ("exampleDataCHInstruments.txt", {}, (4, 6, 10)),
    "Gamry cell": ("exampleDataGamry.DTA", {}, (4, 6, 10)),
    "ZPlot cell": ("exampleDataZPlot.z", {}, (2, 3, 4)),
    "LTspice filter": ("ltspice_dm.txt", {}, (2, 3, 4)),
    "Siglent filter": ("siglent_dm.csv", {}, (6, 10, 16)),
    "UFF structure": ("measurement.uff", {}, (10, 20, 30)),
    "woofer": ("rew_woofer.txt", {}, (10, 20, 30)),
    "ring slot": ("ring_slot.s2p", {}, (2, 4, 6)),
}
MOST_LOEWNER_POINTS = 500  # its work grows as their cube


def timed(function, *arguments, **options):
    started = time.process_time()
    return function(*arguments, **options), time.process_time() - started


def multiplicative(omega, H, fitted):
    """The figure of docs/methods.md, written out again."""
    omega, H, fitted = (values[omega > 0] for values in (omega, H, fitted))
    gain = median_filter(abs(H), (5, 1, 1), mode="nearest")
    bend = np.pad(abs(H[1:-1] - (H[:-2] + H[2:]) / 2), ((1, 1), (0, 0), (0, 0)), "edge") / np.sqrt(1.5)
    noise = median_filter(bend, (21, 1, 1), mode="nearest")
    shares = np.gradient(np.log(omega))[:, None, None] / (noise**2 + (0.02 * gain) ** 2)
    return np.sqrt(np.sum(shares * abs(H - fitted) ** 2) / np.sum(shares * abs(H) ** 2))


def h2(omega, H, fitted):
    areas = [np.trapezoid((abs(values) ** 2).sum(axis=(1, 2)), omega) for values in (H - fitted, H)]
    return np.sqrt(areas[0] / areas[1])


def ours(omega, H, order, scattering=False):
    return fl.reduce(fl.FrequencyData(omega, H, scattering=scattering), order).model.frequency_response


def vector_fitting(omega, H, order, spacing):
    """With as many states: a pole has one for each input. A network is square, so columns are repeated."""
    (outputs, inputs), poles = H.shape[1:], order // H.shape[2]
    frequency = skrf.Frequency.from_f(omega / (2 * np.pi), "Hz")
    fit = VectorFitting(skrf.Network(frequency=frequency, s=np.tile(H, outputs // inputs)))
    real = poles % 2 or min(2, poles - 2)
    fit.vector_fit(real, (poles - real) // 2, spacing, enforce_dc=False)

    def respond(omega):
        values = [fit.get_model_response(i, j, omega / (2 * np.pi)) for i, j in np.ndindex(outputs, inputs)]
        return np.transpose(values).reshape(-1, outputs, inputs)

    return respond


def loewner(omega, H, order):
    """It may be unstable."""
    picked = np.unique(np.linspace(omega[0] == 0, len(omega) - 1, MOST_LOEWNER_POINTS).astype(int))
    scale = np.median(omega)
    model = LoewnerReductor(1j * omega[picked] / scale, H[picked]).reduce(r=order, tol=1e-16)
    return lambda omega: model.transfer_function.freq_resp(omega / scale)


def scores(fit, data):
    """Both errors on the fitted points, both on the others, and the time."""
    respond, seconds = fit
    halves = [(data.omega[first::2], data.response[first::2]) for first in (0, 1)]
    halves[1] = tuple(values[halves[1][0] < halves[0][0][-1]] for values in halves[1])
    return [error(w, H, respond(w)) for w, H in halves for error in (multiplicative, h2)] + [seconds]


def geometric_mean(values):
    return float(np.exp(np.mean(np.log(values), axis=0)))


def accuracy():
    labels, results = [], []
    for label, (file, answers, orders) in FILES.items():
        data = fl.load(DATA / "measured" / file, **answers)
        omega, H = data.omega[::2], data.response[::2]
        for order in orders:
            own = scores(timed(ours, omega, H, order, data.scattering), data)
            tries = [scores(timed(vector_fitting, omega, H, order, way), data) for way in ("lin", "log")]
            results.append([own, min(tries), scores(timed(loewner, omega, H, order), data)])
            labels.append(f"{label} {order}")
    results = np.array(results)
    kinds = ["mult.", "H2", "mult., left out", "H2, left out", "s"]
    headings = [f"{who} {kind}" for who in ("flh2edu", "VF", "Loewner") for kind in kinds]
    rows = [[label, *result.ravel()] for label, result in zip(labels, results, strict=True)]
    print(tabulate(rows, ["case", *headings], "github", floatfmt=".3g"))

    summary = []
    for column, kind in enumerate(kinds):
        own, peers = results[:, 0, column], results[:, 1:, column].T
        wins = f"{np.sum(own < peers.min(axis=0))} of {len(own)}"
        summary.append(
            [kind, wins, *(mean(own / peer) for peer in peers for mean in (np.median, geometric_mean))]
        )
    headings = ["", "lowest", "÷ VF, median", "geometric mean", "÷ Loewner, median", "geometric mean"]
    print("\n" + tabulate(summary, headings, "github", floatfmt=".2g"))


def speed():
    """Random structures with 3 to 15 modes and 0.1 to 3% of noise, and the UFF file's first 2,000 points."""
    measured = fl.load(DATA / "measured" / "measurement.uff")
    cases = [(measured.omega[:2000], measured.response[:2000], "lin")]
    for seed in range(20):
        random = np.random.default_rng(100 + seed)
        spacing, modes = ("lin", "log")[seed % 2], (3, 5, 5, 8, 15)[seed // 4]
        omega = np.linspace(0.5, 1000, 2000) if spacing == "lin" else np.geomspace(1, 1000, 2000)
        w, damping = 10 ** random.uniform(1.3, 2.9, modes), 10 ** random.uniform(-2.3, -1, modes)
        s = 1j * omega[:, None]
        H = (w**2 / (s**2 + 2 * damping * w * s + w**2)) @ random.normal(size=modes)
        H *= 1 + 10 ** random.uniform(-3, -1.5) * (random.normal(size=(2000, 2)) @ [1, 1j]) / np.sqrt(2)
        cases.append((omega, H.reshape(-1, 1, 1), spacing))
    times = [
        [
            min(timed(fit, omega, H, 10, *more)[1] for _ in range(3))
            for fit, more in ((ours, []), (vector_fitting, [way]))
        ]
        for omega, H, way in cases
    ]
    own, theirs = np.transpose(times)
    ratios = own / theirs
    print(
        f"\n2,000 points, order 10: median {np.median(own):.3f} s, vector fitting {np.median(theirs):.3f} s; "
        f"ratio: median {np.median(ratios):.2f}, largest {max(ratios):.2f}, UFF {ratios[0]:.2f}"
    )


if __name__ == "__main__":
    set_log_levels({"pymor": "ERROR"})
    warnings.simplefilter("ignore")
    with threadpool_limits(1):
        accuracy()
        speed()

"""``flh2edu reduce``."""

import argparse
import contextlib
import json
import math
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from flh2edu import examples
from flh2edu.core import (
    TAME_RATIO,
    Band,
    Flh2Error,
    FrequencyData,
    NoStateSpace,
    Reduction,
    SparseModel,
    StateSpace,
)
from flh2edu.figures import file_content, in_hertz
from flh2edu.io import MAX_STATES, check_destination, load, save, write_whole
from flh2edu.methods import METHODS, Comparison, compare

JSON_VERSION = 1
# The arguments of `load` that are text, each with its placeholder and its help.
ABOUT_THE_FILE = {
    "name": ("NAME", "which model or response, if the file holds several"),
    "roles": ("LIST", "what things in the file are, such as M=mass,tau=unused"),
    "scale": ("LIST", "the factor for numbers whose title or heading has one, such as kOhm=1000"),
    "decimal": ("MARK", "point or comma, if the numbers can be read in two ways"),
    "frequency": ("NAME", "the column or variable with a measurement's frequencies"),
    "frequency_unit": ("UNIT", "Hz, kHz, MHz, GHz, rpm or rad/s, if the file does not say"),
    "magnitude_unit": ("UNIT", "dB or linear, if the file does not say"),
    "phase_unit": ("UNIT", "deg or rad, if the file does not say"),
    "columns": ("LIST", "headings in place of the table's own, such as Hz,dB,deg"),
    "sheet": ("NAME", "the sheet of a workbook that holds the measurement"),
    "sweep": ("N", "which of several sweeps in one table, or all"),
}

Loaded = StateSpace | SparseModel | FrequencyData


def add_command(command: Callable[..., Any]) -> None:
    add = command("reduce", _reduce, "reduce a model or fit a measurement, and compare the methods")
    add("file", metavar="FILE", help=f"a file or folder, or one of: {', '.join(examples.names())}")
    add("--order", type=int, required=True, metavar="R", help="the number of states to keep")
    add(
        "--band",
        type=float,
        nargs=2,
        action="append",
        metavar=("LOW", "HIGH"),
        help="in rad/s; HIGH may be inf; repeat it for several intervals (default: all frequencies)",
    )
    add("--hz", action="store_true", help="the band and the plot are in Hz")
    add("--method", action="append", metavar="NAME", help=f"repeat it for several of: {', '.join(METHODS)}")
    add("--feedthrough", choices=("keep", "free"), help="whether the optimisers may change D")
    add("--match-dc", action="store_const", const=True, help="optimized keeps the gain at frequency 0")
    add(
        "--no-tame", dest="tame", action="store_const", const=False, help="optimized ignores all but the band"
    )
    add("--horizon", type=float, metavar="T", help="the seconds that the method time-limited counts")
    add("--output", metavar="FILE", help="save the best model that is as asked, as .mat, .npz or .json")
    add("--plot", metavar="FILE", help="save the responses and errors as .pdf, .svg or .png")
    add("--force", action="store_true", help="replace files that exist, but never the input")
    add("--json", action="store_true", help="print JSON in place of the table")
    add("--dense", action="store_true", help="use dense matrices even if the file stores sparse ones")
    add("--dt", type=float, help="the sample time in seconds, or 0 for none, if the file leaves it open")
    for keyword, (placeholder, text) in ABOUT_THE_FILE.items():
        add(f"--{keyword.replace('_', '-')}", metavar=placeholder, help=text)


def _reduce(arguments: argparse.Namespace) -> int:
    try:
        return _compare_and_write(arguments)
    except Flh2Error as error:
        raise Flh2Error(in_hertz(str(error))) if arguments.hz else error from None


def _compare_and_write(arguments: argparse.Namespace) -> int:
    band = arguments.band and (Band.from_hz(arguments.band) if arguments.hz else Band(arguments.band))
    output = _destination(arguments.output, (".mat", ".npz", ".json"), arguments)
    plot = _destination(arguments.plot, (".pdf", ".svg", ".png"), arguments)
    model = _model(arguments, band)
    options = {name: getattr(arguments, name) for name in ("feedthrough", "match_dc", "tame", "horizon")}
    table = compare(model, arguments.order, band, arguments.method, **options)
    first = next(iter(table.values()))
    if all(result.reason for result in table.values()):
        raise Flh2Error(first.reason)
    saved = _save_best(table, model, output, arguments) if output else None
    if plot:
        write_whole(plot, file_content(table.plot(hz=arguments.hz), plot.suffix[1:].lower()))
    if arguments.json:
        print(_report(model, arguments.order, first.band, table, saved))
        return 0
    print(
        f"{Path(arguments.file).name} ({_sizes(model)}) to order {arguments.order} on {first.band}\n\n{table}"
    )
    ratios = [f"{label} {result.peak_ratio:.3g}" for label, result in table.items() if not result.reason]
    print(f"\nPeak gain over the original's, on all frequencies: {', '.join(ratios)}.")
    if saved:
        print(f"Saved the model of {saved} as {arguments.output}.")
    if plot:
        print(f"Saved the plot as {arguments.plot}.")
    return 0


def _destination(name: str | None, endings: tuple[str, ...], arguments: argparse.Namespace) -> Path | None:
    if name is None:
        return None
    return check_destination(name, endings, inputs=[arguments.file], force=arguments.force)


def _model(arguments: argparse.Namespace, band: Band | None) -> Loaded:
    answers = {keyword: getattr(arguments, keyword) for keyword in ABOUT_THE_FILE}
    if arguments.file not in examples.names() or os.path.exists(arguments.file):
        model = load(arguments.file, dt=arguments.dt, dense=arguments.dense, **answers)
        if isinstance(model, SparseModel) and model.nstates <= MAX_STATES and _needs_dense(arguments, band):
            with contextlib.suppress(NoStateSpace):
                return load(arguments.file, dt=arguments.dt, dense=True, **answers)
        return model
    if arguments.dt or any(answers.values()):
        raise Flh2Error(
            f"{arguments.file} is an example. Leave out --name, --dt and the other options for files."
        )
    return examples.load(arguments.file)


def _needs_dense(arguments: argparse.Namespace, band: Band | None) -> bool:
    """A sparse model can be reduced only by an optimiser, and on a band that ends."""
    classical = any(name in METHODS and not METHODS[name].optimiser for name in arguments.method or ())
    return classical or band is None or band.high == math.inf


def _sizes(model: Loaded) -> str:
    count = f"points: {len(model.omega)}" if isinstance(model, FrequencyData) else f"states: {model.nstates}"
    time = f", sample time: {model.dt:g} s" if model.dt else ""
    return f"{count}, inputs: {model.ninputs}, outputs: {model.noutputs}{time}"


def _save_best(table: Comparison, original: Loaded, path: Path, arguments: argparse.Namespace) -> str:
    """Save the model with the least error among those that are as asked. A tame one goes first."""
    faults = {method: _fault(result, original, arguments) for method, result in table.items()}
    usable = [method for method, fault in faults.items() if not fault]
    if not usable:
        reasons = "; ".join(f"{method} {fault}" for method, fault in faults.items())
        advice = "Choose" if "optimized" in table else "Add --method optimized, choose"
        raise Flh2Error(
            f"Nothing was saved: {reasons}. {advice} another order or band, or leave out --output to see "
            "the table."
        )
    if arguments.tame is not False:
        usable = [method for method in usable if table[method].peak_ratio <= TAME_RATIO] or usable
    best = min(usable, key=lambda method: table[method].error)
    save(table[best].model, path)
    return best


def _fault(result: Reduction, original: Loaded, arguments: argparse.Namespace) -> str:
    """Why a result may not be saved, or "". That of an unstable original has kept its unstable poles."""
    may_be_unstable = isinstance(original, StateSpace) and not original.stable
    if result.reason:
        return "failed"
    if not math.isfinite(result.error) or not (result.stable or may_be_unstable):
        return "gave no stable model with a finite error"
    if arguments.match_dc and "match_dc" not in METHODS[result.method].options:
        return "does not take --match-dc"
    if arguments.feedthrough == "keep" and result.changes_feedthrough:
        return "changes D"
    return ""


def _report(model: Loaded, order: int, band: Band, table: Comparison, saved: str | None) -> str:
    facts = {name: getattr(model, name, None) for name in ("nstates", "ninputs", "noutputs", "dt", "notes")}
    report = {
        "version": JSON_VERSION,
        "model": facts | ({"npoints": len(model.omega)} if isinstance(model, FrequencyData) else {}),
        "order": order,
        "band": band.intervals,
        "results": [row | {"peak_ratio": table[row["method"]].peak_ratio} for row in table.rows()],
        "saved": saved,
    }
    return json.dumps(_finite(report), indent=2, allow_nan=False)


def _finite(value: Any) -> Any:
    """JSON has no infinity and no NaN, so they become null."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value

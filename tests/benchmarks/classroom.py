"""A class on one `flh2edu serve`: python tests/benchmarks/classroom.py [--students 60]

Each student opens the Explorer, and every few seconds moves the band's upper edge to a value that is theirs
alone. Two sit at real pages in Chromium; the others are websocket clients, whose delay is compared with that
of one student alone in the same run.
It needs Linux for PSS, stays on loopback, takes about three minutes, and exits with 1 if a check fails.
"""

import argparse
import math
import random
import re
import statistics
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from playwright.sync_api import expect, sync_playwright

import flh2edu as fl

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))
from tests.browser.conftest import Visitor, chromium
from tests.serving.harness import Server, until
from tests.serving.student import Student

MIB = 2**20
EXAMPLE = "two-modes"  # the model with which the Explorer opens


@dataclass
class Move:
    edge: float
    first: float  # seconds until the chosen method has a figure for the new band
    final: float  # seconds until every figure is final
    shown: float  # the chosen method's final figure


class Explorer:
    """One student's page."""

    def __init__(self, server, notebook):
        self.student = student = Student(server, notebook)
        self.box = student.find(description="to")
        self.table = student.widgets[student.find("flh2-results-table")]
        (self.cells,) = (w for w in student.widgets.values() if "<thead>" in str(w.get("value")))
        student.wait(lambda: not self.busy())

    def busy(self):
        return "flh2-busy" in self.table["_dom_classes"]

    def figure(self):
        """The first figure in the row of `optimized`, also if it is a preview; or None."""
        cell = re.search(r'data-method="optimized".*?<td[^>]*>(?:≈ )?(.*?)</td>', self.cells["value"])[1]
        return None if cell == "…" else float(cell)

    def move(self, edge, to_the_end=True):
        """Move the edge, and wait for the first figure and then for the final ones."""
        start = time.perf_counter()
        self.student.set(self.box, value=str(edge))
        self.student.wait(lambda: self.figure() is None)
        self.student.wait(lambda: self.figure() is not None)
        first = time.perf_counter() - start
        if to_the_end:
            self.student.wait(lambda: not self.busy())
        return Move(edge, first, time.perf_counter() - start, self.figure())


class RealPages:
    """Students at real pages, who take turns."""

    def __init__(self, visitor, server, notebook, count):
        self.pages = [visitor.voila(server, notebook) for _ in range(count)]
        self.turn = 0

    def move(self, edge):
        seat = self.turn // 2 % len(self.pages)  # two moves each, as the edge alternates between two values
        self.turn += 1
        page, edge = self.pages[seat], round(edge + 0.001 * (seat + 1), 3)
        cell = page.locator('.flh2-results-table:not(.flh2-busy) [data-method="optimized"] td').first
        before, start = cell.inner_text(), time.perf_counter()
        page.get_by_label("to", exact=True).fill(str(edge))
        page.keyboard.press("Enter")
        expect(cell).not_to_have_text(before)
        assert page.errors == page.outside == []
        return Move(edge, math.nan, time.perf_counter() - start, float(cell.inner_text()))


def attend(page, seat, seconds, pause):
    """Start a move every `pause` seconds or so, until the time is up."""
    rng, end, moves = random.Random(seat), time.monotonic() + seconds, []
    edges = [round(base + 0.008 * seat, 3) for base in (1.2, 2.0)]  # never 1.7, where the page opens
    due = time.monotonic() + rng.uniform(0, pause)
    while max(due, time.monotonic()) < end:
        time.sleep(max(0, due - time.monotonic()))
        moves.append(page.move(edges[len(moves) % 2]))
        due += pause * rng.uniform(0.5, 1.5)
    return moves


def wrong_figures(moves):
    """The moves that did not end with the figure that the library gives for this student's band."""
    model, order = fl.examples.load(EXAMPLE), fl.examples.info(EXAMPLE).order
    right = {edge: fl.reduce(model, order, (0, edge)).relative_error for edge in {m.edge for m in moves}}
    return [move for move in moves if move.shown != float(f"{right[move.edge]:.4g}")]


def pss(process):
    return process.memory_full_info().pss / MIB


def cpu(processes):
    return sum(sum(process.cpu_times()[:2]) for process in processes)


def check(passed, text):
    print(f"{'ok  ' if passed else 'FAIL'} {text}", flush=True)
    return passed


def note(text):
    print(f"     {text}", flush=True)


def report_delays(alone, together):
    for name in ("first", "final"):
        one, many = ([1000 * getattr(move, name) for move in moves] for moves in (alone, together))
        ratio = statistics.median(many) / statistics.median(one)
        note(
            f"{name} figures: median {statistics.median(one):.0f} ms alone, {statistics.median(many):.0f} ms "
            f"in the class (95 %: {statistics.quantiles(many, n=20)[-1]:.0f} ms); ratio {ratio:.1f}, aim 2"
        )


def check_class(server, visitor, options):
    clients = options.students - options.browsers
    pages = [Explorer(server, options.notebook)]
    alone = attend(pages[0], 0, options.seconds / 4, pause=1)
    empty = pss(server.process)
    with ThreadPoolExecutor(clients) as pool:
        start = time.perf_counter()
        opening = pool.map(lambda _: Explorer(server, options.notebook), range(clients - 1))
        real = RealPages(visitor, server, options.notebook, options.browsers)
        pages += opening
        note(f"{options.students - 1} more pages, opened at once, took {time.perf_counter() - start:.0f} s")
        kernels = list(server.kernels().values())
        before = cpu(kernels), cpu([server.process])
        seats = range(1, clients + 1)
        moving = pool.map(lambda page, seat: attend(page, seat, options.seconds, options.pause), pages, seats)
        seen = attend(real, 0, options.seconds, options.pause / options.browsers) if options.browsers else []
        together = [move for moves in moving for move in moves]
    count = len(together + seen)
    note(
        f"a move costs {1000 * (cpu(kernels) - before[0]) / count:.0f} ms of CPU in its kernel "
        f"and {1000 * (cpu([server.process]) - before[1]) / count:.0f} ms in the server"
    )

    time.sleep(4)  # until the last answers are drawn
    before = cpu([*kernels, server.process])
    time.sleep(10)
    idle = 100 * (cpu([*kernels, server.process]) - before) / 10 / options.students
    memory = (sum(map(pss, [server.process, *server.process.children(recursive=True)])) - empty) / len(
        kernels
    )
    visitor.leave()
    for page in pages[1:]:
        page.student.leave()
    until(lambda: len(server.kernels()) == 1, "those who left have freed their kernels")
    alone += attend(pages[0], 0, options.seconds / 4, pause=1)
    pages[0].student.leave()

    report_delays(alone, together)
    wrong = wrong_figures(alone + together + seen)
    return [
        check(not wrong, f"{count} moves in the class, {len(seen)} in Chromium; wrong figures: {wrong or 0}"),
        check(memory <= 130, f"{memory:.0f} MiB (PSS) for each student, and {empty:.0f} MiB for the server"),
        check(idle < 0.2, f"{idle:.2f} % of a core for each idle student"),
    ]


def check_memory(server, options):
    """A long drag, in which every twentieth move rests until its figures are final."""
    page = Explorer(server, options.notebook)
    kernel, sizes = server.kernels()[page.student.kernel], []
    for count in range(-100, options.moves + 1):  # the first hundred fill the caches
        page.move(round(2 + (count + 100) / (options.moves + 100) / 2, 5), to_the_end=count % 20 == 0)
        if count in (0, options.moves):
            resident = (process.memory_info().rss / MIB for process in (kernel, server.process))
            sizes.append((*resident, len(page.student.widgets)))
    kernel, own, widgets = (after - before for before, after in zip(*sizes, strict=True))
    text = f"over {options.moves} moves: kernel {kernel:+.1f} MiB, server {own:+.1f} MiB, {widgets:+} widgets"
    return check(max(kernel, own) < 3 and widgets == 0, text)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--students", type=int, default=60, choices=range(3, 61), metavar="3..60")
    parser.add_argument("--browsers", type=int, default=2, help="how many of them have a real page")
    parser.add_argument("--seconds", type=float, default=30, help="for which the class moves the band")
    parser.add_argument("--pause", type=float, default=5, help="mean seconds between a student's moves")
    parser.add_argument("--moves", type=int, default=1000, help="of the test of memory")
    parser.add_argument("--notebook", default="explorer.ipynb", help=f"a page with an Explorer of {EXAMPLE}")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as home, Server.flh2edu(Path(home), "serve") as server:
        with sync_playwright() as playwright:
            visitor = Visitor(options.browsers and chromium(playwright), None)
            checks = check_class(server, visitor, options)
        checks.append(check_memory(server, options))
        complaints = server.log.split("Press Ctrl-C to stop.\n")[1]
        checks.append(check(not complaints, f"the server's log: {complaints or 'empty'}"))
    return 0 if all(checks) else 1


if __name__ == "__main__":
    sys.exit(main())

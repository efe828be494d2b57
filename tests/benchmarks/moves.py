"""The CPU time for one move of the band, as a ratio to another version of flh2edu in the same run.

    git worktree add ../released 169d3b2
    python tests/benchmarks/moves.py ../released

Each version serves five Explorers to websocket clients. The versions take turns, and in a turn each page
moves the band once and waits until every figure is final. The first round only fills the caches.
"""

import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from classroom import Explorer, Server, cpu
from tabulate import tabulate

ROOT = Path(__file__).resolve().parents[2]
PAGES, ROUNDS = 5, 30


def turn(server, pages, edge):
    """Milliseconds of CPU for a move, in its kernel and in the server."""
    groups = list(server.kernels().values()), [server.process]
    before = [cpu(group) for group in groups]
    with ThreadPoolExecutor(PAGES) as pool:
        list(pool.map(Explorer.move, pages, np.round(edge + 0.1 * np.arange(PAGES), 4)))
    return 1000 * (np.array([cpu(group) for group in groups]) - before) / PAGES


def main(baseline):
    with ExitStack() as stack:
        classes = []
        for checkout in (baseline, ROOT):
            home = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            server = stack.enter_context(Server.flh2edu(home, "serve", env={"PYTHONPATH": str(checkout)}))
            assert str(checkout) in server.log
            classes.append((server, [Explorer(server, "explorer.ipynb") for _ in range(PAGES)]))
        edges = [(1.2, 2.0)[k % 2] + 0.003 * (k + 1) for k in range(ROUNDS + 1)]
        old, new = np.mean([[turn(*each, edge) for each in classes] for edge in edges][1:], axis=0)
    rows = zip(["in the kernel", "in the server", "in all"], [*old, sum(old)], [*new, sum(new)], strict=True)
    header = ["CPU for a move (ms)", "baseline", "this version", "ratio"]
    print(tabulate([[name, a, b, a / b] for name, a, b in rows], header, "github", floatfmt=".2f"))


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())

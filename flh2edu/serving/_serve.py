"""`flh2edu serve`: notebooks as pages, with a kernel for each open page."""

import asyncio
import os
import secrets
import socket
import sys
import tempfile
import threading
import webbrowser
from pathlib import Path

from tornado.httpserver import HTTPServer

from flh2edu.core import Flh2Error

from ._address import EVERYWHERE, LOOPBACK, link, listen
from ._environment import environment, lessons
from ._signals import on_stop_signals
from ._windows import correct_file_types, event_loop

DEFAULT_PORT = 8866
DEFAULT_MAX_KERNELS = 60  # two pages for each student in a class of thirty


def serve(
    folder: Path | None = None,
    *,
    host: str = LOOPBACK,
    port: int | None = None,
    open_browser: bool = True,
    max_kernels: int | None = None,
) -> int:
    """Serve notebooks as pages with Voilà, until Ctrl-C or a termination signal.

    Parameters
    ----------
    folder : Path, optional
        The notebooks to serve; by default the lessons. ``/`` leads to its ``index.ipynb``, or to a list.
    host : str
        The address to listen on. On any but 127.0.0.1, visitors need the token in the printed link.
        It is random, unless the environment variable ``JUPYTER_TOKEN`` gives one.
    port : int, optional
        By default the first free one from 8866 on; 0 is any free one.
    open_browser : bool
        Whether to open the link in this machine's browser.
    max_kernels : int, optional
        How many pages may be open at once, by default 60. Further visitors are told that it is full,
        but the lecturer is let in.

    Returns
    -------
    int
        The exit status.

    Raises
    ------
    Flh2Error
        If the folder has no notebook, or the address or the port cannot be used.
    """
    folder = lessons() if folder is None else Path(folder).expanduser().resolve()
    if not folder.is_dir():
        raise Flh2Error(f"{folder} is not a folder. Name a folder of notebooks, or none for the lessons.")
    if not any(folder.rglob("*.ipynb")):
        raise Flh2Error(f"{folder} has no notebook. Name a folder of .ipynb files, or none for the lessons.")
    max_kernels = DEFAULT_MAX_KERNELS if max_kernels is None else max_kernels
    if max_kernels < 1:
        raise Flh2Error(f"With {max_kernels} kernels no page can open. Allow at least 1.")
    host = {"localhost": LOOPBACK, "": "0.0.0.0"}.get(host, host)
    token = "" if host == LOOPBACK else os.environ.get("JUPYTER_TOKEN") or secrets.token_hex(16)

    sockets = listen(host, port, DEFAULT_PORT)
    os.environ.update(environment())
    _allow_many_files()
    correct_file_types()
    with asyncio.Runner(loop_factory=event_loop) as runner:
        runner.run(_run(folder, sockets, host, token, max_kernels, open_browser))
    return 0


async def _run(
    folder: Path, sockets: list[socket.socket], host: str, token: str, max_kernels: int, open_browser: bool
) -> None:
    from ._application import Classroom  # Voilà is slow to import, so bad arguments are answered first
    from ._votes import set_up_votes

    stop, loop = asyncio.Event(), asyncio.get_running_loop()
    on_stop_signals(lambda: loop.call_soon_threadsafe(stop.set))
    # Windows cannot delete a file that a dying kernel, or a virus scanner, still has open.
    with tempfile.TemporaryDirectory(prefix="flh2edu-", ignore_cleanup_errors=True) as connections:
        classroom = Classroom.instance(folder, connections, token, max_kernels)  # so Voilà logs to it
        votes = set_up_votes(sockets, token)
        server = HTTPServer(
            classroom.web_application(votes), max_body_size=2**20
        )  # uploads use the websocket
        await classroom.kernel_manager.warm.start()
        server.add_sockets(sockets)
        try:
            _announce(folder, host, sockets[0].getsockname()[1], token, votes.lecturers_link, open_browser)
            await stop.wait()
        finally:
            server.stop()
            await classroom.kernel_manager.close()


def _announce(
    folder: Path, host: str, port: int, token: str, lecturers_link: str, open_browser: bool
) -> None:
    here = link(EVERYWHERE.get(host, host), port, token)
    lines = [f"Serving {folder} at", f"    {here}"]
    if host in EVERYWHERE:
        lines += ["From other machines, with this machine's name or its address:"]
        lines += [f"    {link(socket.gethostname(), port, token)}"]
    lines += ["For the lecturer alone, to hold votes and to enter a full server:", f"    {lecturers_link}"]
    print(*lines, "Press Ctrl-C to stop.", sep="\n", flush=True)
    if open_browser:
        threading.Thread(
            target=webbrowser.open, args=[lecturers_link if token else here], daemon=True
        ).start()


def _allow_many_files() -> None:
    """Each page holds some twenty file descriptors, and a shell may allow as few as 256 in all."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        wanted = 8192 if hard == resource.RLIM_INFINITY else min(8192, hard)
        if 0 <= soft < wanted:
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))

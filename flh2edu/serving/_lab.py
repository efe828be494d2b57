"""`flh2edu lab`: a student's own copy of the notebooks, in JupyterLab."""

import contextlib
import os
import secrets
import warnings
from pathlib import Path

from traitlets import TraitError

from flh2edu.core import Flh2Error

from ._address import LOOPBACK, link, listen
from ._environment import INDEX, JUPYTER, environment, lessons
from ._signals import on_stop_signals

DEFAULT_FOLDER = "flh2edu-notebooks"
DEFAULT_PORT = 8888


def lab(folder: Path | None = None, *, port: int | None = None, open_browser: bool = True) -> int:
    """Copy the notebooks to a folder and open JupyterLab there, until Ctrl-C or a termination signal.

    Parameters
    ----------
    folder : Path, optional
        By default the copy that the working directory is in, or else ``flh2edu-notebooks`` below it.
        No file in it is ever overwritten.
    port : int, optional
        By default the first free one from 8888 on; 0 is any free one.
    open_browser : bool
        Whether to open the index in this machine's browser.

    Returns
    -------
    int
        The exit status.

    Raises
    ------
    Flh2Error
        If the folder cannot be written, or the port cannot be used.
    """
    folder = Path(folder or default_folder()).expanduser().resolve()
    (free,) = listen(LOOPBACK, port, DEFAULT_PORT)
    with free:
        port = free.getsockname()[1]
    kept = copy_notebooks(lessons(), folder)
    print(f"Your notebooks are in {folder}")
    if kept:
        print("These differ from the course's and were kept. Rename or delete one to get a fresh copy:")
        print(*(f"    {name}" for name in kept), sep="\n")
    token = os.environ.get("JUPYTER_TOKEN") or secrets.token_hex(16)

    os.environ.update(environment())
    from jupyterlab.labapp import LabApp  # slow to import, so bad arguments are answered first

    arguments = [
        f"--ServerApp.root_dir={folder}",
        f"--ServerApp.ip={LOOPBACK}",
        f"--ServerApp.port={port}",
        "--ServerApp.port_retries=0",
        "--ServerApp.allow_root=True",  # as in a container
        "--Application.log_level=ERROR",  # or a tab from last week fills the terminal with warnings
        f"--IdentityProvider.token={token}",
        f"--LabApp.open_browser={open_browser}",
        f"--LabApp.default_url=/lab/tree/{INDEX}",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    ]
    if _can_encrypt():  # or each kernel warns of eavesdropping
        arguments.append("--KernelManager.transport_encryption=auto")
    with contextlib.chdir(JUPYTER):  # Voilà's extension would run a voila.py in the working directory
        with warnings.catch_warnings(record=True):  # Jupyter warns itself of its own deprecations
            server = LabApp.initialize_server(arguments)
        on_stop_signals(lambda: server.io_loop.asyncio_loop.call_soon_threadsafe(server.stop))
        print(f"JupyterLab is at\n    {link(LOOPBACK, port, token)}\nPress Ctrl-C to stop.", flush=True)
        server.start()
    return 0


def _can_encrypt() -> bool:
    """Whether the server can encrypt what it exchanges with its kernels. Older releases of Jupyter cannot."""
    from jupyter_client.manager import KernelManager

    if "transport_encryption" not in KernelManager.class_trait_names():
        return False
    try:
        KernelManager(transport_encryption="auto")
    except TraitError:  # ZeroMQ was built without it
        return False
    return True


def default_folder() -> Path:
    """The copy of the course that the working directory is in, under any name; or a new one below it."""
    here, course = Path.cwd(), lessons()
    numbered = [lesson.name for lesson in course.glob("[0-9]*.ipynb")]
    for place in (here, *here.parents):
        is_copy = os.path.isfile(place / INDEX) and any(os.path.isfile(place / name) for name in numbered)
        if place.name == DEFAULT_FOLDER or (is_copy and place != course):
            return place
    return here / DEFAULT_FOLDER


def copy_notebooks(source: Path, target: Path) -> list[Path]:
    """Copy the files that `target` lacks. Return the names of those that it has in another version."""
    kept = []
    try:
        for original in sorted(source.rglob("*")):
            name = original.relative_to(source)
            if original.is_dir() or any(part.startswith((".", "__")) for part in name.parts):
                continue
            copy, content = target / name, original.read_bytes()
            if not os.path.lexists(copy):
                copy.parent.mkdir(parents=True, exist_ok=True)
                copy.write_bytes(content)  # the content alone: an installed file may be read-only
            elif not copy.is_file() or copy.read_bytes() != content:
                kept.append(name)
    except OSError as error:
        raise Flh2Error(
            f"Cannot copy the notebooks to {target} ({error.strerror}). Name a folder that you can write to."
        ) from error
    return kept

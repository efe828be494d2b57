"""Every change that the server makes to the inner workings of Voilà, Jupyter and Python.

Each relies on a private name or on undocumented behaviour, so look here first when an upgrade breaks the
server. The repair of ipykernel is in widgets/_kernel.py, as it runs inside the kernels.
"""

import asyncio
import selectors
from typing import Any

from jinja2 import Environment, FileSystemBytecodeCache
from jupyter_server.services.contents.filemanager import FileContentsManager
from jupyter_server.services.kernels.kernelmanager import MappingKernelManager
from jupyter_server.services.kernels.websocket import KernelWebsocketHandler
from nbconvert.filters.markdown_mistune import IPythonRenderer
from traitlets import Unicode
from traitlets.config import Config
from voila import notebook_renderer
from voila.exporter import VoilaExporter, VoilaMarkdownRenderer
from voila.tornado.kernel_websocket_handler import VoilaKernelWebsocketHandler

_SOCKETS_IN_A_BATCH = 512  # the most that `select` takes on Windows, where a page needs a dozen
_WAIT_SECONDS = 0.2  # the longest that Ctrl-C goes unnoticed, as it cannot interrupt `select` on Windows
_WAIT_SECONDS_WITH_BATCHES = 0.005  # the longest that a socket goes unnoticed if it is not in the first batch


class LinkedPictures(VoilaMarkdownRenderer):
    """Renders `![](picture.svg)` as a reference to the file. Voilà would embed it, which can hang the page.

    jupyter/jupyter_server_config.json names this class, so JupyterLab's and Binder's servers use it too.
    """

    image = IPythonRenderer.image


class CachingExporter(VoilaExporter):
    """Keeps its compiled templates in a folder, for the exporters of later pages."""

    cache_folder = Unicode(config=True)

    @property
    def environment(self) -> Environment:
        environment = super().environment
        environment.bytecode_cache = FileSystemBytecodeCache(self.cache_folder)
        return environment


def cache_compiled_templates(config: Config, folder: str) -> None:
    """Make Voilà compile its two dozen templates once, and not for each page. It has no setting for this."""
    config.CachingExporter.cache_folder = folder
    notebook_renderer.VoilaExporter = CachingExporter


class EitherProtocolWebsocket(VoilaKernelWebsocketHandler):
    """Voilà's websocket, made safe for clients that speak the older of Jupyter's two protocols.

    Voilà assumes that every binary message uses the newer protocol. A message in the older one then freezes
    the server.
    """

    def write_message(self, message: Any, binary: bool = False) -> Any:
        if binary and not self.selected_subprotocol:
            return KernelWebsocketHandler.write_message(self, message, binary)
        return super().write_message(message, binary)


class UnsignedContentsManager(FileContentsManager):
    """Reads notebooks without checking their signatures, which only matter for stored outputs."""

    def mark_trusted_cells(self, nb: object, path: str = "") -> None:
        """Do nothing, as a page never shows a stored output."""


def is_connected(kernels: MappingKernelManager, kernel_id: str) -> bool:
    """Whether a kernel has an open websocket. Jupyter counts them in a private attribute."""
    return bool(kernels._kernel_connections.get(kernel_id))


def selector_event_loop() -> asyncio.AbstractEventLoop:
    """An event loop with a selector, which ZeroMQ needs, and which is not the default on Windows."""
    has_only_select = selectors.DefaultSelector is selectors.SelectSelector
    return asyncio.SelectorEventLoop(_BatchingSelector() if has_only_select else None)


class _BatchingSelector(selectors.SelectSelector):
    """A selector for Windows, which watches any number of sockets and wakes often enough to see Ctrl-C."""

    def _select(self, readers: set, writers: set, _: object, timeout: float | None) -> tuple[list, ...]:
        """Take the place of `select.select`: return the readable, the writable and the failed sockets."""
        sockets = list(readers | writers)
        wait = _WAIT_SECONDS if len(sockets) <= _SOCKETS_IN_A_BATCH else _WAIT_SECONDS_WITH_BATCHES
        if timeout is not None:
            wait = min(timeout, wait)
        select = super()._select  # type: ignore[misc]
        all_readable = []
        all_writable = []
        for start in range(0, len(sockets), _SOCKETS_IN_A_BATCH):
            batch = set(sockets[start : start + _SOCKETS_IN_A_BATCH])
            readable, writable, _ = select(readers & batch, writers & batch, [], wait)
            all_readable += readable
            all_writable += writable
            wait = 0  # only the first batch is waited for
        return all_readable, all_writable, []

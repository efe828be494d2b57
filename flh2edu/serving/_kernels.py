"""One kernel for each open page, up to a limit, and none for a page that has gone.

A page is *loading* while the server is still sending it, and then it is *open*. Its kernel is *ending* while
it is being killed. Most pages tell the server when they close. If a page does not, its kernel is culled (shut
down) after a timeout.
"""

import asyncio
import logging
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime
from typing import Any

from jupyter_client.manager import KernelManager
from jupyter_server.services.kernels.kernelmanager import AsyncMappingKernelManager
from traitlets import Bool, Instance, Integer, Set

from ._patches import is_connected
from ._warm import ForkingProvisioner, WarmProcess

_KERNEL_ARGUMENTS = (
    "--HistoryManager.enabled=False",  # otherwise all kernels would wait for one history database
    "--IPKernelApp.log_level=ERROR",  # otherwise each kernel on Windows would warn that it uses TCP
)
# Voilà does not tell the handler which kernel it starts for a page. So the handler chooses the id beforehand,
# with `reserve`, and `start_kernel` reads it from here.
_reserved_id: ContextVar[str] = ContextVar("reserved_id")


class Kernels(AsyncMappingKernelManager):
    """Manages the kernels of all pages. With `limit` pages, the server counts as full."""

    limit = Integer(config=True)
    loading = Set()  # the ids of the kernels, started or not, whose pages are still being sent
    ending = Set()  # the ids of the kernels that are being killed
    closed = Bool(False)  # whether the server is stopping
    warm = Instance(WarmProcess, ())

    # Seconds in which a page may reconnect before its kernel ends. A download, for example, can make a page
    # seem to close although it stays.
    time_to_return = Integer(10)
    # Five minutes let a page connect after it has loaded, or survive a gap in the Wi-Fi.
    cull_idle_timeout = Integer(300)
    cull_interval = Integer(30)
    cull_busy = Bool(True)

    @property
    def full(self) -> bool:
        """Whether there is no place for another page."""
        occupied = (set(self.list_kernel_ids()) | self.loading) - self.ending
        return self.closed or len(occupied) >= self.limit

    def is_open(self, kernel_id: str | None) -> bool:
        """Whether this is the kernel of a page that has loaded, and has not gone."""
        open_ids = set(self.list_kernel_ids()) - self.loading - self.ending
        return not self.closed and kernel_id in open_ids

    @contextmanager
    def reserve(self) -> Iterator[str]:
        """Hold a place for a page while it loads, and give the id that its kernel will have."""
        kernel_id = str(uuid.uuid4())
        _reserved_id.set(kernel_id)
        self.loading.add(kernel_id)
        try:
            yield kernel_id
        finally:
            self.loading.remove(kernel_id)
            self._restart_idle_timeout(kernel_id)

    async def end(self, kernel_id: str) -> None:
        """Kill a kernel, which holds nothing that needs saving. It is safe to call this more than once."""
        if kernel_id in self and kernel_id not in self.ending:
            self.ending.add(kernel_id)
            try:
                await self.shutdown_kernel(kernel_id, now=True)
            finally:
                self.ending.remove(kernel_id)

    async def end_if_unused(self, kernel_id: str) -> None:
        """End a kernel unless a page is connected to it."""
        if not is_connected(self, kernel_id):
            await self.end(kernel_id)

    async def close(self) -> None:
        """End every kernel, and start no more."""
        self.closed = True
        logging.disable()  # pages that are still loading would each report their kernel's death
        await asyncio.gather(*map(self.end, self.list_kernel_ids()), return_exceptions=True)
        await self.warm.stop()

    def _restart_idle_timeout(self, kernel_id: str) -> None:
        if kernel_id in self:
            self.get_kernel(kernel_id).last_activity = datetime.now(UTC)  # type: ignore[attr-defined]

    # Jupyter and Voilà call the methods below.

    async def start_kernel(self, **kwargs: Any) -> str:  # type: ignore[override]
        """Start the kernel that the page being loaded has reserved."""
        kernel_id = await super().start_kernel(
            kernel_id=_reserved_id.get(), extra_arguments=list(_KERNEL_ARGUMENTS), **kwargs
        )
        self.get_kernel(kernel_id).execution_state = "idle"  # type: ignore[attr-defined]
        return kernel_id

    def pre_start_kernel(self, kernel_name: str | None, kwargs: Any) -> tuple[KernelManager, str, str]:
        """Have a new kernel forked from the warm process."""
        manager, name, kernel_id = super().pre_start_kernel(kernel_name, kwargs)
        manager.provisioner = ForkingProvisioner(
            kernel_id=kernel_id, kernel_spec=manager.kernel_spec, parent=manager, warm=self.warm
        )
        return manager, name, kernel_id

    def start_watching_activity(self, kernel_id: str) -> None:
        """Do nothing. Jupyter would read every message a second time, which culling does not need here."""

    def notify_disconnect(self, kernel_id: str) -> None:
        """Count a kernel as idle from the moment at which its page disconnects."""
        super().notify_disconnect(kernel_id)
        self._restart_idle_timeout(kernel_id)

    async def cull_kernel_if_idle(self, kernel_id: str) -> None:
        """Cull a kernel as Jupyter does, but never while its page is loading."""
        if kernel_id in self and kernel_id not in self.loading:
            await super().cull_kernel_if_idle(kernel_id)

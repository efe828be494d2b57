"""One kernel for each open page, up to a limit, and none for a page that has gone."""

import asyncio
import logging
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime
from typing import Any

from jupyter_server.services.kernels.kernelmanager import AsyncMappingKernelManager
from traitlets import Bool, Instance, Integer, Set

from ._warm import Forking, WarmProcess

# Voilà starts a page's kernel without telling the handler which one it is, so the handler names it first.
_reserved: ContextVar[str] = ContextVar("reserved")


class Kernels(AsyncMappingKernelManager):
    """The kernels of all pages. One whose page has been out of reach for five minutes is culled."""

    limit = Integer(config=True)
    loading = Set()  # the kernels, started or not, of pages that are still being sent
    ending = Set()
    closed = Bool(False)
    warm = Instance(WarmProcess, ())

    time_to_return = Integer(10)  # seconds, for a page that seemed to go but stayed, as for a download
    cull_idle_timeout = Integer(300)
    cull_interval = Integer(30)
    cull_busy = Bool(True)

    @property
    def full(self) -> bool:
        return self.closed or len({*self.list_kernel_ids(), *self.loading} - self.ending) >= self.limit

    def is_open(self, kernel_id: str | None) -> bool:
        """Whether this is the kernel of a page that has loaded, and has not gone."""
        return not self.closed and kernel_id in {*self.list_kernel_ids()} - self.loading - self.ending

    @contextmanager
    def reserve(self) -> Iterator[str]:
        """Count a page from its first moment, and give the id that its kernel will have."""
        kernel_id = str(uuid.uuid4())
        _reserved.set(kernel_id)
        self.loading.add(kernel_id)
        try:
            yield kernel_id
        finally:
            self.loading.remove(kernel_id)
            self._start_the_five_minutes(kernel_id)

    async def start_kernel(self, **kwargs: Any) -> str:  # type: ignore[override]
        arguments = [
            "--HistoryManager.enabled=False",  # or all kernels would queue for one database
            "--IPKernelApp.log_level=ERROR",  # or on Windows each would warn that it uses TCP, on loopback
        ]
        kernel_id = await super().start_kernel(kernel_id=_reserved.get(), extra_arguments=arguments, **kwargs)
        self.get_kernel(kernel_id).execution_state = "idle"  # type: ignore[attr-defined]
        return kernel_id

    def start_watching_activity(self, kernel_id: str) -> None:
        """Jupyter would read every message a second time. Culling needs only to know when a page has gone."""

    def pre_start_kernel(self, kernel_name: str | None, kwargs: Any) -> tuple[Any, str, str]:
        manager, name, kernel_id = super().pre_start_kernel(kernel_name, kwargs)
        spec = manager.kernel_spec
        manager.provisioner = Forking(kernel_id=kernel_id, kernel_spec=spec, parent=manager, warm=self.warm)
        return manager, name, kernel_id

    def notify_disconnect(self, kernel_id: str) -> None:
        super().notify_disconnect(kernel_id)
        self._start_the_five_minutes(kernel_id)

    def _start_the_five_minutes(self, kernel_id: str) -> None:
        """They let a page connect after it has loaded, or survive a gap in the Wi-Fi."""
        if kernel_id in self:
            self.get_kernel(kernel_id).last_activity = datetime.now(UTC)  # type: ignore[attr-defined]

    async def cull_kernel_if_idle(self, kernel_id: str) -> None:
        if kernel_id in self and kernel_id not in self.loading:
            await super().cull_kernel_if_idle(kernel_id)

    async def end(self, kernel_id: str) -> None:
        """End a kernel, however often this is asked. It holds nothing to save, so it is simply killed."""
        if kernel_id in self and kernel_id not in self.ending:
            self.ending.add(kernel_id)
            try:
                await self.shutdown_kernel(kernel_id, now=True)
            finally:
                self.ending.remove(kernel_id)

    async def end_if_unused(self, kernel_id: str) -> None:
        if not self._kernel_connections.get(kernel_id):
            await self.end(kernel_id)

    async def close(self) -> None:
        """End every kernel, and start no more."""
        self.closed = True
        logging.disable()  # pages that are still loading would each report their kernel's death
        await asyncio.gather(*map(self.end, self.list_kernel_ids()), return_exceptions=True)
        await self.warm.stop()

"""A repair for the first releases of ipykernel 7, one of which Binder has."""

from typing import Any

from ipykernel.kernelbase import Kernel


def keep_listening() -> None:
    """Keep the kernel from going deaf if a page sends a message while a cell is finishing.

    These releases read through a stream but reply on its bare socket, which can swallow the signal that a
    message waits. Later ones reply through the stream (ipykernel's pull request 1529), and so will this one.
    """
    kernel: Any = Kernel.instance() if Kernel.initialized() else None
    manager = getattr(getattr(kernel, "shell_channel_thread", None), "manager", None)
    if manager and hasattr(manager, "_shell_socket") and not hasattr(manager, "_shell_stream"):
        manager._shell_socket = kernel.shell_stream

"""A repair for the first releases of ipykernel 7, one of which Binder has."""


def patch_ipykernel() -> None:
    """Keep the kernel from missing a message that a page sends while the kernel replies to another.

    These releases read through a ZeroMQ stream, but reply directly on the stream's socket. That can consume
    the signal that a new message is waiting. Later releases reply through the stream (ipykernel's pull
    request 1529), and this function makes the running kernel do the same.
    """
    import sys

    module = sys.modules.get("ipykernel.kernelbase")
    if module is None or not module.Kernel.initialized():
        return
    kernel = module.Kernel.instance()
    shell_thread = getattr(kernel, "shell_channel_thread", None)
    manager = getattr(shell_thread, "manager", None)
    if manager and hasattr(manager, "_shell_socket") and not hasattr(manager, "_shell_stream"):
        manager._shell_socket = kernel.shell_stream


# JupyterLab talks to a kernel before any cell runs, so `serving.environment` makes this file PYTHONSTARTUP.
# The file then runs in the user's namespace, and in any Python installation. So it must leave no names
# behind, and must import nothing outside the standard library.
if __name__ == "__main__":
    patch_ipykernel()
    del patch_ipykernel

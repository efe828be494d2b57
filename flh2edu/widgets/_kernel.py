"""A repair for the first releases of ipykernel 7, one of which Binder has."""


def keep_listening() -> None:
    """Keep the kernel from going deaf if a page sends a message while the kernel replies to another.

    These releases read through a stream but reply on its bare socket, which can swallow the signal that a
    message waits. Later ones reply through the stream (ipykernel's pull request 1529), and so will this one.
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
# It then runs among the user's own names, in any Python: it must leave none behind, and need no package.
if __name__ == "__main__":
    keep_listening()
    del keep_listening

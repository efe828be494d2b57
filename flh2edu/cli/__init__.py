"""The ``flh2edu`` command."""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from flh2edu import __version__
from flh2edu.core import Flh2Error
from flh2edu.io import AssumptionWarning

from . import _homework, _reduce


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command. The status is 0 if it worked, 2 after bad input, and 130 after Ctrl-C.

    It is 141 if the program that reads the output has closed the pipe.
    """
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # not every terminal has λ and ∪
    try:
        arguments = _parser().parse_args(_reduce.with_poles_attached(sys.argv[1:] if argv is None else argv))
        with warnings.catch_warnings(action="always", category=AssumptionWarning):
            warnings.showwarning = _show_warning
            status: int = arguments.run(arguments)
        sys.stdout.flush()
    except Flh2Error as error:
        print(f"flh2edu: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # the program that reads the output, such as head, has closed the pipe
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    return status


def _show_warning(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
    print(f"{'Note' if category is AssumptionWarning else category.__name__}: {message}", file=sys.stderr)


class _Arguments(argparse.ArgumentParser):
    """A parser that raises `Flh2Error` for bad arguments, so that they are reported like any bad input."""

    def error(self, message: str) -> NoReturn:
        raise Flh2Error(f"{message[0].upper()}{message[1:]}. See {self.prog} --help.")


def _parser() -> argparse.ArgumentParser:
    parser = _Arguments(prog="flh2edu", description="Learn and use frequency-limited model reduction.")
    parser.add_argument("--version", action="version", version=f"flh2edu {__version__}")
    parser.set_defaults(run=lambda _: parser.error("give a command: serve, lab, reduce, assign or grade"))
    commands = parser.add_subparsers(metavar="COMMAND")

    def command(name: str, run: Any, summary: str) -> Any:
        """Add a command, and return the function that adds its arguments."""
        subparser = commands.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.")
        subparser.set_defaults(run=run)
        return subparser.add_argument

    serve = command("serve", _serve, "serve the lessons with Voilà, and open them")
    serve(
        "folder", nargs="?", type=Path, metavar="FOLDER", help="your own notebooks, in place of the lessons"
    )
    serve(
        "--host", default="127.0.0.1", help="the address to listen on; any but this machine's needs a token"
    )
    serve("--max-kernels", type=int, metavar="N", help="how many pages may run at once")
    lab = command("lab", _lab, "copy the notebooks to a folder, and open JupyterLab there")
    lab("folder", nargs="?", type=Path, metavar="FOLDER", help="a changed notebook there is never replaced")
    for add in (serve, lab):
        add("--port", type=int, help="the port to listen on")
        add("--no-browser", action="store_true", help="only print the link")

    _reduce.add_command(command)
    _homework.add_commands(command)
    return parser


def _serve(arguments: argparse.Namespace) -> int:
    from flh2edu.serving import serve

    return serve(
        arguments.folder,
        host=arguments.host,
        port=arguments.port,
        open_browser=not arguments.no_browser,
        max_kernels=arguments.max_kernels,
    )


def _lab(arguments: argparse.Namespace) -> int:
    from flh2edu.serving import lab

    return lab(arguments.folder, port=arguments.port, open_browser=not arguments.no_browser)

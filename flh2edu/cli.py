"""The ``flh2edu`` command."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from flh2edu.core import Flh2Error


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parser().parse_args(argv)
    try:
        return arguments.run(arguments)
    except Flh2Error as error:
        print(f"flh2edu: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="flh2edu")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    serve = commands.add_parser("serve")
    serve.add_argument("--host", default="127.0.0.1")
    serve.add_argument("--max-kernels", type=int)
    serve.set_defaults(run=_serve)
    lab = commands.add_parser("lab")
    lab.set_defaults(run=_lab)
    for command in (serve, lab):
        command.add_argument("folder", nargs="?", type=Path)
        command.add_argument("--port", type=int)
        command.add_argument("--no-browser", action="store_true")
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

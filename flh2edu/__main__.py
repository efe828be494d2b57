"""Lets ``python -m flh2edu`` stand for the ``flh2edu`` command."""

import sys

from flh2edu.cli import main

if __name__ == "__main__":
    sys.exit(main())

"""Models from files and from typed text, and models to files."""

from ._expression import parse_transfer_function
from ._load import AssumptionWarning, load
from ._save import save

__all__ = ["AssumptionWarning", "load", "parse_transfer_function", "save"]

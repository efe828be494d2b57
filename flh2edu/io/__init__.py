"""Models from files and from typed text, and models to files."""

from ._decoding import Decoded as Decoded
from ._decoding import decode as decode
from ._errors import AssumptionWarning, OpenQuestion
from ._errors import TooManyStates as TooManyStates
from ._expression import parse_transfer_function
from ._limits import MAX_STATES as MAX_STATES
from ._load import load
from ._save import check_destination as check_destination
from ._save import save
from ._save import write_whole as write_whole
from ._typed_poles import read_poles as read_poles
from ._typed_poles import write_poles as write_poles

__all__ = ["AssumptionWarning", "OpenQuestion", "load", "parse_transfer_function", "save"]

"""The library's advice, for a reader who has a page's controls and no Python."""

import re

_CONTROLS = {
    r"scale it up with weights": "choose it under “channel” to see its error, and raise the order",
    r"feedthrough=.free.": "D set to “free”",
    r"tame=False": "“tame” unticked",
    r"tame=True": "“tame” ticked",
}


def with_controls(text: str) -> str:
    """A message of the library, with each argument that it advises replaced by what a page offers."""
    for argument, control in _CONTROLS.items():
        text = re.sub(argument, control, text)
    return text

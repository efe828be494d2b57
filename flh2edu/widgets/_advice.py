"""The library's advice, for a reader who has a page's controls and no Python."""

_CONTROLS = {  # the longer phrases first
    "scale it up with weights": "choose it under “channel” to see its error, and raise the order",
    "give feedthrough='free'": "set D to “free”",
    "feedthrough='free'": "D set to “free”",
    "give tame=False": "untick “tame”",
    "tame=False": "“tame” unticked",
    "give stable=False": "untick “stable”",
    "stable=False": "“stable” unticked",
    "passive=True": "“passive” set to “yes”",
    "give passive=False": "set “passive” to “no”",
}


def with_controls(text: str) -> str:
    """A message of the library, with each argument that it advises replaced by what a page offers."""
    for argument, control in _CONTROLS.items():
        text = text.replace(argument, control)
    return text

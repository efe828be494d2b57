"""What a check tells the student."""

import html
from dataclasses import dataclass


@dataclass(frozen=True, repr=False)
class Feedback:
    """The outcome of `check`. It is true if the function passed, and shows itself in a notebook.

    Attributes
    ----------
    passed_cases
        A few words on each input that the function got right.
    failed_case, message
        The first input that it got wrong, and what to look at. Both are empty after a pass.
    """

    passed_cases: tuple[str, ...]
    failed_case: str = ""
    message: str = ""

    @property
    def passed(self) -> bool:
        """Whether the function was right on every input."""
        return not self.message

    def __bool__(self) -> bool:
        return self.passed

    def _lines(self) -> list[str]:
        lines = [f"✓ {case}" for case in self.passed_cases]
        if self.passed:
            return ["Correct.", *lines]
        return ["Not yet.", *lines, *([f"✗ {self.failed_case}"] if self.failed_case else []), self.message]

    def __repr__(self) -> str:
        return "\n".join(self._lines())

    def _repr_html_(self) -> str:
        verdict, *lines = map(html.escape, self._lines())
        colour = "#009e73" if self.passed else "#e69f00"
        return (
            f'<div class="flh2-feedback tex2jax_ignore mathjax_ignore" role="status" style="border-left: 4px '
            f'solid {colour}; padding: 4px 12px; line-height: 1.6">'
            f"<b>{verdict}</b><br>{'<br>'.join(lines)}</div>"
        )

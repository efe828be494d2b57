"""What all widgets that observe a State have in common."""

import contextlib
from collections.abc import Callable, Iterator

import traitlets

from flh2edu.widgets._panel import Panel, explanation
from flh2edu.widgets._state import State


class View(Panel):
    """A panel whose controls change a State, and which shows what the State then holds.

    `control` binds the one direction and `follow` the other. A control that `follow` sets does not call back,
    so the two never chase each other.
    """

    def __init__(self, state: State | None, css_class: str) -> None:
        super().__init__(css_class=css_class)
        if state is not None:  # a lesson's frame may get its State later, or have none
            self.state = state
        self.is_showing = False  # true within `showing`
        self._redraws: list[Callable[[], None]] = []

    def follow(self, show: Callable[[], None], *names: str) -> None:
        """Call `show()` now, and after each change of the settings or of the State's named traits."""

        def redraw() -> None:
            with self.showing():
                show()

        self._redraws.append(redraw)
        self.watch(self.state, redraw, ["revision", *names])
        self.guard(redraw)()

    def control(self, widget: traitlets.HasTraits, action: Callable[[], object], name: str = "value") -> None:
        """Run `action()` when the user changes the named trait of a control, but not when `follow` does.

        If the action raises, the controls show the State's values again, as those are still the ones in use.
        """

        def act_or_take_back() -> None:
            try:
                action()
            except Exception:
                for redraw in self._redraws:
                    redraw()
                raise

        def changed(_: object) -> None:
            if not self.is_showing:
                self.guard(act_or_take_back)()

        widget.observe(changed, name)

    @contextlib.contextmanager
    def showing(self) -> Iterator[None]:
        """Within this block, a change of a control does not count as the user's doing."""
        before = self.is_showing
        self.is_showing = True
        try:
            yield
        finally:
            self.is_showing = before

    def fail(self, error: BaseException) -> None:
        """Show an error as a sentence, with the page's own controls and unit."""
        self.message.show(self.state.wording.of(explanation(error)))

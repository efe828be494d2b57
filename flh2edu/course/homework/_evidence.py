"""Noticing from the hand-ins that the seed, the kind or the identifiers are not those of the homework."""

from collections.abc import Iterable

from flh2edu.core import Flh2Error

from ._hand_in import Judged
from ._likeness import joint_chance, likeness

# Hand-ins confirm their tasks if strangers would be so like them less often than this. A lower level would
# refuse a lone right answer to a loop task, whose chance is up to 4e-4.
SIGNIFICANCE = 5e-4
# Above this chance, what looks like a right answer is far too unlike its task to be one.
STRANGER = 0.02


def check_tasks(hand_ins: Iterable[Judged], kind: str, example: str) -> None:
    """Refuse unless the hand-ins confirm their tasks, or are so poor that the tasks make no difference."""
    chances: dict[bytes, float] = {}  # by model, so that copies count once
    serious = set()
    for hand_in in hand_ins:
        if hand_in.model is not None and hand_in.likeness is not None:
            key = hand_in.model.A.tobytes()
            chances[key] = min(hand_in.likeness.chance, chances.get(key, 1))
            if hand_in.likeness.looks_serious or hand_in.grade.share:
                serious.add(key)
    among_all = joint_chance(list(chances.values()))
    among_serious = joint_chance([chances[key] for key in serious])
    if serious and min(among_all, among_serious) > SIGNIFICANCE:
        raise Flh2Error(
            "The hand-ins do not look like answers to these tasks, so nothing was graded. Are --seed, "
            f"--kind (now {kind}) and --column (now identifiers such as {example!r}) those that the homework "
            "was set with, and are these its hand-ins? If so, confirm it with --tasks (in Python, tasks=) "
            "and the folder that assign wrote."
        )


def answers_its_task(hand_in: Judged) -> bool:
    """Whether it was clearly made from the task that it was measured against, well or badly."""
    return hand_in.likeness is not None and hand_in.likeness.chance < SIGNIFICANCE


def is_stranger(hand_in: Judged) -> bool:
    """Whether it looks like the right answer to some task, but not to its own."""
    return (
        hand_in.likeness is not None and hand_in.likeness.looks_right and hand_in.likeness.chance > STRANGER
    )


def solved_task(hand_in: Judged, classmates: Iterable[Judged]) -> str | None:
    """The identifier of the student whose task it answers, if there is one."""
    for classmate in classmates:
        task = classmate.grade.task
        if hand_in.model is not None and likeness(hand_in.model, task).chance < SIGNIFICANCE:
            return task.identifier
    return None

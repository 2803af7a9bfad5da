"""The values that pass through the board."""

import hashlib
import re
import secrets
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

_TOKEN = re.compile(r"[0-9a-f]{32}")


class Place(NamedTuple):
    """A step of a lesson."""

    lesson: str
    step: int  # Steps count from 1.


@dataclass(frozen=True)
class Instructions:
    """What the teacher wants the class to do.

    Instructions stay in force until they are changed, so a student who comes late gets them too.
    """

    # Each erasure begins a new epoch. Answers and samples from an earlier epoch are not stored.
    epoch: str = field(default_factory=lambda: secrets.token_hex(8))
    move: int = 0  # This counts how often the teacher has sent the class somewhere.
    # The next three say where the class was last sent: to a lesson's step, or else to some
    # settings. With `generations`, those settings are a class run.
    place: Place | None = None
    settings: Mapping[str, Any] | None = None
    generations: int = 0
    is_led: bool = False  # While this is false, everyone goes at their own pace.
    is_paused: bool = False
    revealed: tuple[Place, ...] = ()
    # This holds the number of the latest round of each experiment.
    rounds: Mapping[str, int] = field(default_factory=dict)


class Answer(NamedTuple):
    """A student's prediction. It repeats the lesson's words, since the lesson's file may change."""

    student: str
    lesson: str
    step: int
    title: str
    choice: int  # Choices count from 1.
    text: str
    is_right: bool | None


class Round(NamedTuple):
    """One class run. Only samples of the same round are pooled."""

    # This text holds every setting of the run except its seed, and says what is measured and when.
    experiment: str
    number: int


class Sample(NamedTuple):
    """The values measured on one student's population in one round, as far as it has come."""

    student: str
    seed: int
    quantity: str
    generations: tuple[int, ...]
    values: tuple[float, ...]


class Overview(NamedTuple):
    """The part of the class's state that only the teacher may see."""

    present: Mapping[str, Place | None]  # This gives the step that each student is at.
    # This gives the number of students who made each choice.
    votes: Mapping[Place, Mapping[int, int]]
    # This gives the number of students who have answered and are still present.
    answered: Mapping[Place, int]


NOBODY = Overview({}, {}, {})


def student_of(token: object) -> str:
    """Return the name under which a browser's token is stored.

    The name is a hash, so the token cannot be recovered from it.
    """
    if not isinstance(token, str) or not _TOKEN.fullmatch(token):
        raise ValueError("This browser's token for the class is damaged.")
    return "s" + hashlib.sha256(token.encode()).hexdigest()[:12]


def seed_of(student: str, epoch: str, run: Round) -> int:
    """Return a student's own seed. It is a hash, so every worker arrives at the same one."""
    digest = hashlib.sha256(f"{student} {epoch} {run.number} {run.experiment}".encode()).digest()
    return int.from_bytes(digest[:4])

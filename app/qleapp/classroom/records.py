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
    step: int  # counted from 1


@dataclass(frozen=True)
class Instructions:
    """What the teacher wants of the class. They stand until changed, so a latecomer gets them."""

    # New after each erasure. What a page began in an earlier epoch is not stored.
    epoch: str = field(default_factory=lambda: secrets.token_hex(8))
    move: int = 0  # how many times the class has been sent somewhere
    # Where to, the last time: a step or else settings, and with `generations` as a class run.
    place: Place | None = None
    settings: Mapping[str, Any] | None = None
    generations: int = 0
    is_led: bool = False  # or else everyone goes at their own pace
    is_paused: bool = False
    revealed: tuple[Place, ...] = ()
    rounds: Mapping[str, int] = field(default_factory=dict)  # the latest, by experiment


class Answer(NamedTuple):
    """It has the lesson's words too, since the lesson's file may change."""

    student: str
    lesson: str
    step: int
    title: str
    choice: int  # counted from 1
    text: str
    is_right: bool | None


class Round(NamedTuple):
    """One class run. Only samples of the same round are pooled."""

    experiment: str  # spells out all that decides a run but its seed, and what is measured when
    number: int


class Sample(NamedTuple):
    """One student's population in a round, as far as it has come."""

    student: str
    seed: int
    quantity: str
    generations: tuple[int, ...]
    values: tuple[float, ...]


class Overview(NamedTuple):
    """What only the teacher may see."""

    present: Mapping[str, Place | None]  # by student
    votes: Mapping[Place, Mapping[int, int]]  # how many made each choice
    answered: Mapping[Place, int]  # how many of those present have made one


NOBODY = Overview({}, {}, {})


def student_of(token: object) -> str:
    """Return the name under which a browser's token is filed. The token cannot be had from it."""
    if not isinstance(token, str) or not _TOKEN.fullmatch(token):
        raise ValueError("This browser's token for the class is damaged.")
    return "s" + hashlib.sha256(token.encode()).hexdigest()[:12]


def seed_of(student: str, epoch: str, run: Round) -> int:
    """Return a student's own seed, which every worker finds without asking the others."""
    digest = hashlib.sha256(f"{student} {epoch} {run.number} {run.experiment}".encode()).digest()
    return int.from_bytes(digest[:4])

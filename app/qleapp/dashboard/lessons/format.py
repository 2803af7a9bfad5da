"""Lessons and presets, read from TOML files. `docs/lessons.md` gives the format."""

import logging
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cache
from pathlib import Path
from typing import Any

from qleapp.live.parsing import quoted, read_settings
from qlecore import checks
from qlecore.files.source import DEFAULT_LIMITS, load

CONTENT = Path(__file__).with_name("content")
PLOTS = ("domains", "phase", "correlations", "order", "inference")
EITHER_TERMS = "either"
_LARGEST_FILE = 200_000
_TWO_WORDINGS = re.compile(r"\[\[(?P<biology>[^][|]*)\|(?P<paper>[^][|]*)\]\]")


@dataclass(frozen=True)
class Step:
    title: str
    plot: str
    beside: str
    pin: bool
    restart: bool
    settings: Mapping[str, Any]
    generations: int
    ask: str
    choices: tuple[str, ...]
    answer: int | None  # counted from 1
    explain: str
    as_class: bool = False  # in a class, each student runs it with a seed of their own


@dataclass(frozen=True)
class Lesson:
    title: str
    summary: str
    steps: tuple[Step, ...]
    terms: str = "paper"  # that its text needs, or EITHER_TERMS

    def in_terms(self, terms: str) -> "Lesson":
        """Return it with one half of each `[[the biologist's words|the paper's]]`."""
        if self.terms != EITHER_TERMS:
            return self

        def say(text: str) -> str:
            return _TWO_WORDINGS.sub(lambda match: match[terms], text)

        def worded(step: Step) -> Step:
            choices = tuple(map(say, step.choices))
            return replace(step, ask=say(step.ask), choices=choices, explain=say(step.explain))

        return replace(self, steps=tuple(map(worded, self.steps)))


@cache
def read_presets() -> dict[str, dict[str, Any]]:
    return {title: _settings(table) for title, table in _toml(CONTENT / "presets.toml").items()}


def all_lessons(own_folder: Path | None) -> dict[str, Lesson]:
    """Return the numbered built-in lessons, then a teacher's own, then the other built-in ones.

    Links name a lesson by its place or name, so a new built-in one must leave a teacher's both.
    """
    built_in = read_lessons(CONTENT / "lessons")
    lessons = {name: built_in.pop(name) for name in list(built_in) if name[0].isdigit()}
    own = {} if own_folder is None else read_lessons(Path(own_folder))
    # A teacher's copy of a built-in lesson may have kept its name.
    for prefix, more in (("own-", own), ("built-in-", built_in)):
        for name, lesson in more.items():
            lessons[prefix * (name in lessons) + name] = lesson
    return lessons


def read_lessons(folder: Path) -> dict[str, Lesson]:
    """Return the folder's lessons by file name, in the order of those names."""
    if not folder.is_dir():
        raise ValueError(f"the lessons folder {folder} does not exist")
    # Names with a leading dot are editors' and macOS's side files.
    paths = [path for path in sorted(folder.iterdir()) if _is_lesson(path)]
    if not paths:
        raise ValueError(f"the lessons folder {folder} holds no .toml file")
    lessons = {}
    for path in paths:
        try:
            lessons[path.stem] = _lesson(_toml(path))
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None
    return lessons


def _is_lesson(path: Path) -> bool:
    return path.suffix.lower() == ".toml" and not path.name.startswith(".")


def _toml(path: Path) -> dict[str, Any]:
    if path.stat().st_size > _LARGEST_FILE:
        raise ValueError(f"a lesson may be at most {_LARGEST_FILE // 1000} kB")
    source = load(path, name=path.name, limits=DEFAULT_LIMITS)
    text = source.text().read()
    for note in source.notes:
        logging.getLogger(__name__).warning(note)
    return tomllib.loads(text)


def _lesson(table: dict[str, Any]) -> Lesson:
    _only(table, ("title", "summary", "terms", "step"))
    tables = table.get("step")
    if not isinstance(tables, list) or not tables or not all(isinstance(t, dict) for t in tables):
        raise ValueError("a lesson needs at least one [[step]]")
    steps = []
    for number, step in enumerate(tables, 1):
        try:
            steps.append(_step(step, first=number == 1))
        except ValueError as error:
            raise ValueError(f"step {number}: {error}") from None
    terms = _text(table, "terms", "paper").strip().lower()
    checks.choice("terms", terms, ("paper", "biology", EITHER_TERMS))
    return Lesson(_text(table, "title"), _text(table, "summary", ""), tuple(steps), terms)


def _step(table: dict[str, Any], *, first: bool) -> Step:
    _only(table, tuple("set" if each.name == "settings" else each.name for each in fields(Step)))
    choices = table.get("choices", [])
    if not isinstance(choices, list) or not all(isinstance(choice, str) for choice in choices):
        raise ValueError('choices must be a list of texts, like ["Up", "Down"]')
    answer = table.get("answer")
    if answer is not None and not choices:
        raise ValueError("an answer needs choices")
    restart = checks.flag("restart", table.get("restart", True)) or first
    as_class = checks.flag("as_class", table.get("as_class", False))
    if as_class and not restart:
        raise ValueError("as_class needs restart, since each student's seed starts a new run")
    if as_class and _text(table, "plot") == "inference":
        raise ValueError("as_class pools a plot against time, so its plot cannot be inference")
    return Step(
        title=_text(table, "title"),
        plot=checks.choice("plot", _text(table, "plot"), PLOTS),
        beside=checks.choice("beside", table["beside"], PLOTS) if "beside" in table else "",
        pin=checks.flag("pin", table.get("pin", False)),
        restart=restart,
        settings=_settings(table.get("set", {})),
        generations=checks.integer("generations", table.get("generations", 300), 1, 10**9),
        ask=_text(table, "ask"),
        choices=tuple(choices),
        answer=None if answer is None else checks.integer("answer", answer, 1, len(choices)),
        explain=_text(table, "explain"),
        as_class=as_class,
    )


def _settings(table: object) -> dict[str, Any]:
    if not isinstance(table, dict):
        raise ValueError("set must be a table, like { mu = 0.01, N = 500 }")
    values, problems = read_settings(table.items())
    if problems:
        raise ValueError(problems[0])
    return values


def _text(table: dict[str, Any], key: str, default: str | None = None) -> str:
    value = table.get(key, default)
    if not isinstance(value, str):
        raise ValueError(f"{key} is missing" if value is None else f"{key} must be text in quotes")
    return value


def _only(table: dict[str, Any], known: tuple[str, ...]) -> None:
    for key in table.keys() - set(known):
        raise ValueError(f"{quoted(key)} is not one of {', '.join(known)}")

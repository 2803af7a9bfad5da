"""The manual's examples give what they say, and it lists every key and name."""

import re
from pathlib import Path

import pytest

import qlecore as qle
from qleapp.dashboard.lessons.format import read_lessons
from qleapp.live.settings import KEYS

ROOT = Path(__file__).parents[1]


def text_of(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def example(name, language):
    return re.search(rf"```{language}\n(.*?)```", text_of(name), re.DOTALL)[1]


def test_the_library_example_prints_what_it_says(capsys):
    exec(example("library.md", "python"), {})
    *overlaps, correlation = map(float, capsys.readouterr().out.split())
    assert overlaps == pytest.approx([0.70] * 3, abs=0.02)
    assert correlation == pytest.approx(0.076, abs=4 / (10_000 * 50) ** 0.5)


def test_the_example_lesson_reads(tmp_path):
    (tmp_path / "example.toml").write_text(example("lessons.md", "toml"), encoding="utf-8")
    assert [step.restart for step in read_lessons(tmp_path)["example"].steps] == [True, False]


def test_every_link_key_and_public_name_is_listed():
    assert [key for key in KEYS if f"`{key}`" not in text_of("dashboard.md")] == []
    names = set(qle.__all__) - {"__version__"}
    assert [name for name in names if f"`{name}`" not in text_of("library.md")] == []

import pytest

from qleapp.dashboard.lessons.format import read_lessons, read_presets
from qleapp.dashboard.ui.markup import to_html
from tests.unit.live.driving import controller_for, play

LESSON = """title = "Café"
[[step]]
title = "One"
plot = "order"
set = { MU = "0,01", N = 1e3 }
ask = "Well?"
choices = ["Up", "Down"]
answer = 2
explain = "Down."
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_lesson_reads_however_it_was_saved(tmp_path, encoding, caplog):
    (tmp_path / "mine.TOML").write_bytes(LESSON.replace("\n", "\r\n").encode(encoding))
    (tmp_path / "._mine.toml").write_bytes(b"\0")
    lesson = read_lessons(tmp_path)["mine"]
    assert (lesson.title, lesson.steps[0].settings) == ("Café", {"mu": 0.01, "N": 1000})
    assert ("read as Windows-1252" in caplog.text) == (encoding == "cp1252")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"Well?"', "Well?", "line 6"),
        ("answer = 2", "answer = 3", "step 1: answer must be a whole number from 1 to 2"),
        ('"0,01"', "7", "step 1: mu must be a number from 0 to 0.2"),
        ('"order"', '"pie"', "plot must be one of"),
        ("explain", "explian", "“explian” is not one of"),
        ("answer = 2", 'as_class = "all"', "step 1: as_class must be"),
        ('"order"', '"inference"\nas_class = true', "its plot cannot be inference"),
        (
            '"Down."',
            f'""\n{LESSON.partition(chr(10))[2]}restart = false\nas_class = true',
            "needs restart",
        ),
        ('title = "Café"', "", "title is missing"),
    ],
)
def test_a_bad_lesson_is_named_with_its_fault(tmp_path, old, new, message):
    (tmp_path / "mine.toml").write_text(LESSON.replace(old, new), encoding="utf-8")
    with pytest.raises(ValueError, match=f"mine.toml: .*{message}"):
        read_lessons(tmp_path)


def test_a_folder_without_lessons_is_refused(tmp_path):
    with pytest.raises(ValueError, match=r"holds no \.toml file"):
        read_lessons(tmp_path)


@pytest.mark.parametrize(
    "text",
    [
        "<script>alert(1)</script>",
        "[x](javascript:alert(1))",
        "$<img src=x onerror=alert(1)>$",
        "$$\n<img src=x>\n$$",
        "![x](picture.png)",
    ],
)
def test_lesson_text_holds_no_script_and_loads_nothing(text):
    html = to_html(text)
    assert not any(part in html for part in ("<script", "<img", 'href="javascript'))


@pytest.mark.parametrize(("title", "values"), read_presets().items())
def test_presets_run(title, values):
    controller = controller_for()
    controller.load(values)
    assert (play(controller, 2).generation, controller.told) == (2, [])

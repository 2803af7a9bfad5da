"""What the teacher sees and steers, and what a page without the secret cannot."""

import csv
import io
import time

import pytest

from qleapp.classroom.board import Board
from qleapp.dashboard.host import Host
from qleapp.live.settings import DEFAULTS, RUN_KEYS
from tests.integration.dashboard.visiting import Page

OF_THE_TEACHER = [
    {"do": "show", "what": "1-drift/2"},
    {"do": "reveal", "is_revealed": True},
    {"do": "send_step"},
    {"do": "send_here"},
    {"do": "send_settings"},
    {"do": "run_settings", "generations": 5},
    {"do": "pause", "is_paused": True},
    {"do": "release"},
    {"do": "sit", "at_desk": True},
    {"do": "download", "what": "answers"},
    {"do": "download", "what": "runs"},
    {"do": "erase"},
]


def votes(room):
    room.teacher.poll()
    return room.teacher.facts["class_votes"]


def table(teacher, what):
    teacher.do("download", what=what)
    content = teacher.until(lambda: teacher.deliveries).pop()["file"]["content"].tobytes()
    return list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"))))


@pytest.mark.parametrize("who", ["student", "wrong secret", "no token", "not joined"])
def test_without_the_secret_no_request_reads_or_steers(room, who):
    voter = room.join()
    room.send("1-drift/1", voter)
    voter.pick(2)
    room.teacher.do("reveal", is_revealed=True)
    page = {
        "student": room.join,
        "wrong secret": lambda: room.join(secret="0" * 32),
        "no token": lambda: room.join(token="<b>"),
        "not joined": room.open,
    }[who]()
    before = room.board.instructions
    # A page has one try, so even the right secret comes too late.
    retry = [{"do": "join", "secret": room.board._store.secret}] * (who != "not joined")
    for request in (*retry, *OF_THE_TEACHER):
        page.notices.clear()
        page.poll({"op": "class", **request})
        assert "did not understand" in page.notices[-1]
    page.poll()
    assert room.board.instructions is before and page.deliveries == []
    assert not page.facts.keys() & {"class_votes", "class_present", "class_answers"}
    assert votes(room) == {"total": 1, "present": 1, "counts": [0, 1, 0]}


def test_a_server_without_a_class_takes_no_such_request():
    page = Page(Host())
    page.ask("class", do="join", token="0" * 32)
    assert "did not understand" in page.notices[0] and "class" not in page.dashboard.views
    page.dashboard.close()


def test_only_a_choice_on_offer_counts_and_only_the_first(room):
    page = room.join("lesson=1")
    room.teacher.do("show", what="1-drift/1")
    for choice in (0, 4, -1, True, 10**30, "1", 1.0, None):
        page.pick(choice)
    assert votes(room)["total"] == 0 and "picked" not in page.screen
    for choice in (2, *[1, 3] * 10):
        page.pick(choice)
        page.dashboard.lessons.act_on({"open": 0})
    assert votes(room) == {"total": 1, "present": 1, "counts": None}
    room.teacher.do("reveal", is_revealed=True)
    assert votes(room)["counts"] == [0, 1, 0]
    room.teacher.do("reveal", is_revealed=False)
    assert votes(room)["counts"] is None


def test_a_led_class_stays_at_its_step_and_a_latecomer_lands_there(room):
    early = room.join("lesson=2")
    room.send("3-linkage/2", early)
    late = room.join("N=77")
    for page in (early, late):
        for message in ("next", "list", "close", {"open": 0}):
            page.dashboard.lessons.act_on(message)
        page.click("lessons")
        page.poll()
        assert page.facts["address"] == "lesson=3-linkage&step=2"
        assert "sent you to this step" in page.notices[0] and "chooses" in page.notices[-1]
    room.teacher.do("release")
    late.poll()
    late.dashboard.lessons.act_on("next")
    late.ready().poll()
    room.teacher.poll()
    assert "own pace" in late.notices[-1]
    places = sorted(room.teacher.facts["class_places"])
    assert [(words[-1], count) for words, count in places] == [("2", 1), ("3", 1)]
    assert room.join("N=77").settings["N"] == 77


def test_a_pause_holds_against_every_control_and_the_step_goes_on_afterwards(room):
    page = room.join()
    room.teacher.do("pause", is_paused=True)
    room.send("1-drift/1", page)
    page.pick(3)
    page.set(speed="max")
    page.click("step")
    page.click("play")
    page = room.reload(page)
    for _ in range(20):
        time.sleep(0.005)
        page.poll()
    assert page.status["generation"] == 0 and page.facts["class_is_paused"]
    room.teacher.do("pause", is_paused=False)
    page.until(lambda: page.screen.get("verdict") == "Your prediction held.")


@pytest.mark.parametrize("control", ["play", "step", "space bar"])
def test_a_student_who_taps_during_the_teachers_pause_runs_on_with_the_class(room, control):
    page = room.join("N=50&L=4")
    room.teacher.do("pause", is_paused=True)
    page.until(lambda: page.facts.get("class_is_paused"))
    page.ask("toggle_pause") if control == "space bar" else page.click(control)
    page.poll()
    assert not page.settings["paused"] and "class is paused" in page.notices[-1]
    held_at = page.status["generation"]
    room.teacher.do("pause", is_paused=False)
    page.until(lambda: page.status["generation"] > held_at + 3)


def test_one_who_has_answered_and_left_is_not_counted_among_those_present(room):
    gone, silent = room.join(), room.join()
    room.send("1-drift/1", gone, silent)
    gone.pick(1)
    gone.dashboard.close()
    silent.poll()
    assert votes(room) == {"total": 1, "present": 0, "counts": None}
    assert room.teacher.facts["class_present"] == 1


@pytest.mark.parametrize("way", ["sent again", "another tab"])
def test_a_student_is_not_asked_twice_and_is_judged_on_the_answer_that_counts(room, way):
    page = room.join()
    room.send("1-drift/1", page)
    page.pick(2)  # a wrong one
    if way == "sent again":
        room.send("1-drift/2", page)
        room.send("1-drift/1", page)
    else:
        page = room.join(token=page.token)
    page.poll()
    page.pick(3)
    page.set(speed="max")
    assert page.until(lambda: page.screen.get("verdict")).startswith("What happened")
    assert page.screen["picked"] == 2


def test_the_worksheet_has_no_key_while_the_teacher_leads(room):
    def worksheet():
        page.dashboard.lessons.act_on("worksheet")
        return page.until(lambda: page.deliveries).pop()["worksheet"]["html"]

    page = room.join()
    room.send("1-drift/1", page)
    led = worksheet()
    assert "Nothing but luck" in led and "Answer key" not in led and "wanders" not in led
    room.teacher.do("release")
    page.poll()
    assert "Answer key" in worksheet()


def test_the_teacher_is_told_of_a_deleted_file(open_class, tmp_path):
    room = open_class(board=Board(tmp_path / "class.sqlite"))
    (tmp_path / "class.sqlite").unlink()
    for _ in range(2):
        room.teacher.poll()
    assert "has been written again" in " ".join(room.teacher.notices)


def test_the_teachers_settings_reach_the_class_but_not_the_teachers_screen(room):
    page = room.join("lesson=1&theme=dark")
    room.teacher.set(N=60, mu=0.03, seed=9, terms="paper", trace="fitness")
    room.teacher.do("send_settings")
    page.until(lambda: page.settings["N"] == 60)
    assert all(page.settings[key] == room.teacher.settings[key] for key in (*RUN_KEYS, "trace"))
    assert (page.settings["theme"], page.settings["terms"]) == ("dark", DEFAULTS.terms)
    assert room.teacher.settings["projector"] and not page.settings["projector"]
    assert not page.screen
    page.set(N=70)
    assert room.reload(page).settings["N"] == 70  # it has followed that move already
    page = room.pages[-1]
    page.do("rejoin")
    assert page.ready().settings["N"] == 60


def test_a_page_that_missed_a_move_follows_it_and_not_its_bookmark(room):
    page = room.join("lesson=2")
    room.send("1-drift/2")
    again = room.reload(page)
    assert again.facts["address"] == "lesson=1-drift&step=2" and again.settings["mu"] == 0


def test_a_reload_hands_an_answer_in_again_unless_it_was_erased(room):
    page = room.join("lesson=1")
    room.teacher.do("show", what="1-drift/1")
    page.pick(1)
    room.board._answers.clear()  # as when its worker dies
    page.ready()
    assert votes(room)["total"] == 0
    page = room.reload(room.reload(page))
    assert votes(room)["total"] == 1
    room.teacher.do("erase")
    page.poll()
    assert room.reload(page).screen["picked"] == 1
    assert votes(room)["total"] == 0 and table(room.teacher, "answers") == []


def test_a_lessons_words_stay_text_in_the_table_and_on_the_desk(open_class, tmp_path):
    step = 'title = "@SUM(1)"\nplot = "order"\nask = "<script>?"\nchoices = ["=1+1", "x;-2"]\n'
    (tmp_path / "=cmd.toml").write_text(f'title = "T"\n[[step]]\n{step}answer = 1\nexplain = "."')
    room = open_class(tmp_path)
    pages = [room.join(), room.join()]
    room.send("=cmd/1", *pages)
    for choice, page in enumerate(pages, 1):
        page.pick(choice)
    rows = sorted(list(row.values())[1:] for row in table(room.teacher, "answers"))
    assert rows == [
        ["'=cmd", "1", "'@SUM(1)", "1", "'=1+1", "1"],
        ["'=cmd", "1", "'@SUM(1)", "2", "x;'-2", "0"],
    ]
    assert "<script>" not in room.teacher.facts["class_question"]["ask"]


@pytest.mark.parametrize(
    ("settings", "generations", "message"),
    [
        ({}, 0, "generations must be"),
        ({}, 100_001, "generations must be"),
        ({}, "many", "generations must be"),
        ({"trace": "walls", "f": 0}, 10, "is blank at your settings"),
    ],
)
def test_a_class_run_that_cannot_be_made_is_refused(room, settings, generations, message):
    room.teacher.set(**settings)
    room.teacher.do("run_settings", generations=generations)
    assert message in room.teacher.notices[-1] and not room.board.instructions.is_led

"""The board and its file. Two boards on one file stand for two workers."""

import shutil
import sqlite3
import stat
import subprocess
import sys
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest

from qleapp.classroom import store
from qleapp.classroom.board import Attendance, Board
from qleapp.classroom.records import Answer, Place, Round, Sample, seed_of, student_of
from tests.support.processes import python

STEP, RUN = Place("drift", 1), Round("N=100", 1)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "class.sqlite"


def answer(board, student, choice, text="Up"):
    board.answer(board.instructions.epoch, Answer(student, *STEP, "One", choice, text, False))


def report(board, student, *values, run=RUN):
    sample = Sample(student, 1, "overlap", tuple(range(len(values))), values)
    board.report(board.instructions.epoch, run, sample)


def teachers_view(board):
    board.attend("desk", Attendance(None, watched=RUN))
    board.sync()
    return board.overview


def test_a_student_counts_once_over_tabs_and_workers_and_the_first_answer_stands(path):
    first, second = Board(path), Board(path)
    for board, choice in ((first, 1), (second, 2)):
        for tab in range(2):
            board.attend(tab, Attendance("ann", STEP))
            answer(board, "ann", choice + tab)
        board.sync()
    second.attend("other", Attendance("bo"))
    answer(second, "bo", 2)
    second.sync()
    assert not any(second.overview)  # no teacher is there
    assert teachers_view(first) == ({"ann": STEP, "bo": None}, {STEP: {1: 1, 2: 1}}, {STEP: 2})
    second.attend("other", None)
    second.sync()
    assert teachers_view(first) == ({"ann": STEP}, {STEP: {1: 1, 2: 1}}, {STEP: 1})


def test_the_students_of_a_dead_worker_stop_being_present(path, monkeypatch):
    dead, living = Board(path), Board(path)
    dead.attend(0, Attendance("ann"))
    dead.sync()
    assert len(teachers_view(living).present) == 1
    later = store.time.time() + store.PRESENCE_SECONDS + 1
    monkeypatch.setattr(store, "time", SimpleNamespace(time=lambda: later))
    assert teachers_view(living).present == {}


def test_a_pool_has_each_students_longest_sample_of_its_own_round():
    board = Board()
    for values in ((0.1, 0.2), (0.1, 0.2, 0.3), (0.1,)):  # the last as after a reload
        report(board, "ann", *values)
        board.sync()
    report(board, "bo", 0.5, run=RUN._replace(number=2))
    report(board, "cy", 0.5, run=RUN._replace(experiment="N=101"))
    teachers_view(board)
    assert [(each.student, each.values) for each in board.pools[RUN]] == [("ann", (0.1, 0.2, 0.3))]


def test_erasing_leaves_no_byte_and_lets_nothing_in_that_was_on_its_way(path):
    first, second = Board(path), Board(path)
    answer(first, "ann", 1, "a telltale answer")
    first.steer(lambda old: replace(old, is_paused=True))
    first.sync()
    assert any(b"telltale" in file.read_bytes() for file in path.parent.iterdir())
    answer(second, "bo", 1)
    report(second, "bo", 0.5)
    first.erase()
    first.sync()
    second.sync()
    assert teachers_view(first).votes == {} and first.pools[RUN] == ()
    assert not first.instructions.is_paused
    assert not any(b"telltale" in file.read_bytes() for file in path.parent.iterdir())


def test_the_secret_is_the_files_own_and_only_its_owner_reads_it(path):
    secret = store.Store(path).secret
    assert len(secret) == 32 and Board(path).is_secret(secret)
    assert not any(map(Board(path).is_secret, (secret[:-1], "", None, [secret], "é", "\ud800")))
    assert not Board().is_secret(secret)
    if sys.platform != "win32":
        assert {stat.S_IMODE(file.stat().st_mode) for file in path.parent.iterdir()} == {0o600}


def test_a_full_disk_is_named_and_loses_nothing(path, monkeypatch, caplog):
    monkeypatch.setattr(store, "MOST_BYTES", 60_000)
    board = Board(path)
    for number in range(100):
        answer(board, f"s{number}", 1, "long" * 300)
    for _ in range(2):
        board.sync()
    assert "disk is full" in board.fault and len(caplog.records) == 1
    board._store._database.execute("PRAGMA max_page_count = 1000")
    assert teachers_view(board).votes == {STEP: {1: 100}} and board.fault == ""


def run_sql(path, statement):
    with closing(sqlite3.connect(path)) as database, database:
        database.execute(statement)


def spoil(path, how):
    store.Store(path).close()
    match how:
        case "text":
            path.write_text("student,answer\n" * 100)
        case "cut short":
            path.write_bytes(path.read_bytes()[:9000])
        case "foreign":
            run_sql(path, "PRAGMA application_id = 0")
        case "newer":
            run_sql(path, f"PRAGMA user_version = {store.FORMAT_VERSION + 1}")
        case "edited":
            run_sql(path, "UPDATE class SET instructions = '[]'")
        case table:
            run_sql(path, f"DROP TABLE {table}")


@pytest.mark.parametrize(
    "how", ["text", "cut short", "foreign", "newer", "edited", "answers", "samples", "presence"]
)
def test_a_file_that_cannot_be_used_is_named_and_left_alone(path, how):
    spoil(path, how)
    before = path.read_bytes()
    message = "has format 2" if how == "newer" else "is damaged"
    with pytest.raises(ValueError, match=f"class.sqlite {message}.*--class-file"):
        Board(path)
    assert path.read_bytes() == before


def answers_in(path):
    with closing(sqlite3.connect(path)) as database:
        return sorted(database.execute("SELECT student, choice FROM answers"))


@pytest.mark.skipif(sys.platform == "win32", reason="an open file cannot be deleted there")
@pytest.mark.parametrize("deleted", ["class.sqlite", "class.sqlite*", "class.sqlite-*"])
def test_a_file_that_is_deleted_while_serving_comes_back_whole(path, deleted, caplog):
    first, second = Board(path), Board(path)
    answer(first, "ann", 1)
    first.sync()
    for file in path.parent.glob(deleted):
        file.unlink()
    answer(second, "bo", 2)
    answer(first, "cy", 1)
    for board in (second, first, second):
        board.sync()
    assert answers_in(path) == [("ann", 1), ("bo", 2), ("cy", 1)]
    assert teachers_view(second).votes == {STEP: {1: 2, 2: 1}}
    assert "was deleted" in caplog.text and (first.fault, second.fault) == ("", "")
    assert stat.S_IMODE(path.stat().st_mode) == 0o600


@pytest.mark.skipif(sys.platform == "win32", reason="an open file cannot be deleted there")
def test_a_deleted_folder_is_named_and_the_answers_can_still_be_downloaded(tmp_path):
    (folder := tmp_path / "class").mkdir()
    board = Board(folder / "class.sqlite")
    shutil.rmtree(folder)
    answer(board, "ann", 1)
    answers = board.read_answers(list)
    board.sync()
    assert "download the answers" in board.fault and len(answers.result()) == 1


# Root may write to any file, so the program first becomes another user.
_OPEN_READ_ONLY_AND_THEN_WRITABLE = """
import os, sqlite3, tempfile
from pathlib import Path
from qleapp.classroom.store import Store

if os.geteuid() == 0:
    os.setuid(65534)
with tempfile.TemporaryDirectory() as folder:
    path = Path(folder, "class.sqlite")
    Store(path).close()
    path.chmod(0o400)
    sqlite3.connect(path).execute("SELECT * FROM answers")  # leaves side files that are read-only
    try:
        Store(path)
    except OSError as error:
        print(error)
    path.chmod(0o600)
    Store(path).erase()
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX permissions")
def test_a_file_that_was_once_read_only_works_when_it_is_writable_again():
    with python("-c", _OPEN_READ_ONLY_AND_THEN_WRITABLE) as process:
        refusal, traceback = process.communicate()
    assert traceback == "" and "read-only" in refusal


def test_erasing_says_when_a_reader_keeps_answers_in_the_log_and_finishes_later(path, monkeypatch):
    monkeypatch.setattr(store, "_LOCK_SECONDS", 0.05)
    board = Board(path)
    answer(board, "ann", 1, "a telltale answer")
    board.sync()
    with closing(sqlite3.connect(path)) as reader:
        reader.execute("BEGIN")
        reader.execute("SELECT * FROM answers").fetchall()
        erased = board.erase()
        board.sync()
        assert erased.result() is False and "another program is reading" in board.fault
    board.sync()
    assert board.fault == ""
    assert not any(b"telltale" in file.read_bytes() for file in path.parent.iterdir())


def test_a_folder_that_is_not_there_is_named(tmp_path):
    with pytest.raises(OSError, match=r"cannot keep the class's answers in .*nowhere.*No such"):
        Board(tmp_path / "nowhere" / "class.sqlite")


def test_a_file_of_format_1_opens_whole(path):
    shutil.copy(Path(__file__).with_name("class_v1.sqlite"), path)
    board = Board(path)
    answers, samples = board.read_answers(list), board.read_samples(list)
    board.sync()
    assert answers.result() == [("ann", "drift", 1, "One", 2, "Up", False)]
    assert samples.result() == [(RUN, ("ann", 1, "overlap", (0, 1), (0.25, 0.5)))]
    instructions = board.instructions
    assert (instructions.place, instructions.revealed) == (STEP, (STEP,))
    assert instructions.rounds == {"N=100": 1} and instructions.is_led


@pytest.mark.parametrize("token", [None, 7, "", "a" * 31, "a" * 33, "A" * 32, "a" * 32 + "\n"])
def test_a_token_is_checked(token):
    with pytest.raises(ValueError, match="damaged"):
        student_of(token)


def test_seeds_differ_by_student_round_and_epoch():
    names = [student_of(f"{number:032x}") for number in range(200)]
    rounds = [RUN, RUN._replace(number=2), RUN._replace(experiment="N=5")]
    seeds = {seed_of(name, epoch, run) for name in names for epoch in "ab" for run in rounds}
    assert len(seeds) == 200 * 2 * 3 and 0 <= min(seeds) < max(seeds) < 2**32


def test_the_board_loads_neither_panel_nor_numba():
    code = "import sys, qleapp.classroom.board; assert not {'panel', 'numba'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True, cwd=Path(store.__file__).parents[2])

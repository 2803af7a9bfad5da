"""A teacher and three students, each in a browser of their own, on two workers."""

import csv
import io
import re
from collections import Counter
from contextlib import ExitStack

import pytest
from playwright.sync_api import expect

from tests.browser.test_layout import faults, faults_at_every_size
from tests.browser.test_lessons import hurry
from tests.browser.test_recovery import coming_back
from tests.browser.test_teaching import HOSTILE_LESSON, serious_faults
from tests.support.processes import wait_until
from tests.support.serving import fetch, free_port, running_server

PHONE, PROJECTOR = (390, 844), (1920, 1080)


def bars(teacher):
    return teacher.page.locator(".votes b")


def download(teacher, what):
    teacher.page.click(".records")
    content = teacher.download(f".download-{what}")
    teacher.page.keyboard.press("Escape")
    return list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"))))


def send(teacher, step, clicks=1):
    teacher.page.select_option(".desk select", step)
    teacher.until(f"qle.state.facts.class_bookmark.shown === '{step}'")
    teacher.page.click(".send-step", click_count=clicks, delay=50)


def pick(student, heading, choice):
    student.shows(".lesson h3", heading)
    student.page.locator(".lesson .choice").nth(choice - 1).click()


def worker_of(tab):
    return tab.page.evaluate("Bokeh.documents[0].roots()[0].data.options.socket")


def test_a_class_keeps_its_counts_through_a_reload_a_killed_worker_and_a_restart(
    open_tab, tmp_path
):
    (tmp_path / "mine.toml").write_text(HOSTILE_LESSON)
    flags = ["--classroom", "--address", "127.0.0.1", "--port", free_port(), "--prefix", "/a"]
    flags += ["--workers", 2, "--spare-pages", 0, "--lessons", tmp_path]
    flags += ["--class-file", tmp_path / "class.sqlite", "--allow-origin", "school.example"]
    with ExitStack() as running:
        # The teacher comes at once, as the server's own browser does, and waits for the start.
        server = running.enter_context(running_server(*flags, ready=False))
        secret = server.secret

        def join(link="?N=50&L=4&paused=1", size=PHONE):
            # An option gives it a context, and so a storage, of its own.
            return open_tab(url=server.url + link, terms=None, size=size, color_scheme="light")

        teacher = join(f"#teacher={secret}", size=(1366, 768))
        teacher.complaints[:] = [each for each in teacher.complaints if "503" not in each]
        server.wait_for("Ready")
        students = [join(), join()]
        teacher.shows(".invitation", "http://school.example/a/")
        teacher.shows(".present", "2 present")
        assert secret not in teacher.page.url and teacher.page.get_by_text(secret).count() == 0
        assert secret.encode() not in fetch(server.url)[2]
        assert fetch(f"{server.url}static/qle/class.sqlite")[0] == 404
        students[0].shows(".class-strip", "answers are counted")

        # A question under a pause, with a latecomer.
        teacher.page.click(".desk .pause-all")
        send(teacher, "mine/1")
        students[0].notice("sent you to this step")
        students.append(join())
        assert len({worker_of(tab) for tab in students}) == 2
        for student, choice in zip(students, (2, 1, 2), strict=True):
            pick(student, "<script>", choice)
            student.shows(".class-strip", "paused the class")
        teacher.shows(".question", "3 of 3 answered")
        teacher.shows(".places", "<img src=x onerror='window.ran=1'>, step 13")
        expect(bars(teacher)).to_have_text(["", ""])
        teacher.page.click(".reveal")
        expect(bars(teacher)).to_have_text(["1", "2"])
        assert teacher.page.locator(":is(.desk, .question) :is(img, script, a)").count() == 0
        assert [student.generation for student in students] == [0, 0, 0]
        teacher.page.click(".desk .pause-all")
        for student in students:
            student.shows(".lesson", "Because")

        # A double click is one round.
        send(teacher, "1-drift/3", clicks=2)
        for student, choice in zip(students, (1, 3, 3), strict=True):
            student.until("qle.state.settings.speed === '10'")
            hurry(student)
            pick(student, "A population each", choice)
        teacher.page.click(".reveal")

        def tables_if_all_is_counted():
            teacher.shows(".present", "3 present")
            teacher.shows(".view-class", "3 of 3 have reached generation 100")
            expect(bars(teacher)).to_have_text(["1", "0", "2"])
            teacher.until_plotted("outcomes_overlap", "class_simulation")
            assert sum(teacher.plotted("outcomes_overlap", "class_simulation", "populations")) == 3
            answers, runs = download(teacher, "answers"), download(teacher, "runs")
            choices = Counter((row["lesson"], row["choice"]) for row in answers)
            drift = {("1-drift", "1"): 1, ("1-drift", "3"): 2}
            assert choices == {("mine", "1"): 1, ("mine", "2"): 2, **drift}
            ends = {row["seed"]: row["value"] for row in runs if row["generation"] == "100"}
            assert len(ends) == 3 and {row["round"] for row in runs} == {"1"}
            for student in students:
                student.shows(".lesson", "The theory expects")
                student.until_plotted("outcomes_overlap", "class_own")
                end = float(ends[str(student.settings["seed"])])
                assert student.page.evaluate("qle.state.facts.status_H") == f"{end:.3f}"
                own = student.plotted("class_overlap", "class_own", "overlap")
                assert own[-1] == pytest.approx(end)
            return answers, runs

        tables = tables_if_all_is_counted()

        with coming_back(students[0]):
            students[0].page.reload()
        assert tables_if_all_is_counted() == tables

        # Workers are numbered in the order of their start.
        everyone, victim = [teacher, *students], worker_of(students[1])
        workers = sorted(server.workers(), key=lambda worker: worker.create_time())
        with ExitStack() as returning:
            for tab in [tab for tab in everyone if worker_of(tab) == victim]:
                returning.enter_context(coming_back(tab))
            workers[int(victim[-1])].kill()
        assert tables_if_all_is_counted() == tables
        assert re.fullmatch(r".*worker \d ended with status -9.*", server.complaints())

        with ExitStack() as returning:
            for tab in everyone:
                returning.enter_context(coming_back(tab))
            running.close()
            server = running.enter_context(running_server(*flags))
        assert server.secret == secret
        assert tables_if_all_is_counted() == tables

        students.pop().page.close()
        teacher.shows(".question", "2 of 2 answered, and 1 who left")
        teacher.page.click(".records")
        teacher.page.click(".erase")
        teacher.page.click("text=Erase for good")
        teacher.shows(".question", "0 of 2 answered")
        students[0].notice("own pace")
        for tab in everyone:
            tab.page.close()
        wait_until(lambda: server.health()["visitors"] == 0)
        assert server.complaints() == ""


@pytest.mark.slow
def test_the_teacher_runs_their_own_settings_as_a_class_and_every_screen_fits(open_tab):
    flags = "--classroom", "--address", "127.0.0.1", "--workers", 1, "--spare-pages", 2
    with running_server(*flags, "--allow-origin", "school.example") as server:
        teacher = open_tab(url=f"{server.url}#teacher={server.secret}", terms=None, locale="en")
        student = open_tab("N=50", url=server.url, size=PHONE, color_scheme="dark")
        teacher.shows(".present", "1 present")
        assert (faults_at_every_size(teacher), serious_faults(teacher)) == ({}, [])
        teacher.resize(PROJECTOR)
        teacher.page.click(".invite")
        teacher.shows("dialog", "http://school.example/")
        teacher.page.keyboard.press("Escape")

        teacher.page.click(".own-run")
        teacher.type("N", 300)
        teacher.select("trace", "Fitness")
        assert faults(teacher, check="hiddenLabels()") == []
        teacher.page.click(".send-here")
        student.until("qle.state.settings.N === 300 && qle.state.settings.trace === 'fitness'")
        teacher.page.click(".to-desk")
        teacher.page.fill(".desk [type=number]", "120")
        teacher.page.click(".run-settings")
        for tab in (teacher, student):
            tab.shows(".view-class", "1 of 1 have reached generation 120")
            tab.until_plotted("class_fitness", "class_band")
            assert serious_faults(tab) == []
        assert student.generation == 120 and faults(student) == []
        assert faults(teacher, check="hiddenLabels()") == []
        teacher.page.click(".view-class .download")
        table = teacher.download("dialog button[aria-label$='against time as CSV']").decode()
        assert table.count("\nsimulation,") == 41 and "\nband," in table
        teacher.page.keyboard.press("Escape")

        send(teacher, "7-new-mutant/4")
        pick(student, "A mutant each", 2)
        teacher.page.keyboard.press("Space")
        student.shows(".class-strip", "paused the class")
        teacher.page.click(".reveal")
        assert (faults_at_every_size(teacher), serious_faults(teacher)) == ({}, [])
        for tab in (teacher, student):
            tab.page.close()
        assert server.complaints() == ""

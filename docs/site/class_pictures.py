"""Plays the class of `docs/teaching.md`, and takes its pictures on a projector and a phone."""

import asyncio
import threading
from collections.abc import Coroutine
from pathlib import Path
from typing import Any

from playwright.sync_api import Browser

from benchmarks.classroom.visitor import Visitor
from tests.browser.tab import Tab
from tests.support.serving import running_server

PROJECTOR, PHONE = (1920, 1080), (390, 844)
CLASSMATES = 29  # scripted, beside the one on the phone


class Classmates:
    """They have a thread of their own, since Playwright takes this one's event loop."""

    def __init__(self, url: str) -> None:
        self._loop = asyncio.new_event_loop()
        threading.Thread(target=self._loop.run_forever, daemon=True).start()
        self._all = [self._run(Visitor.join_class(url, number)) for number in range(CLASSMATES)]

    def pick(self, choices: str) -> None:
        """They take the digits in turn."""
        for number, each in enumerate(self._all):
            self._run(each.until(lambda each=each: not each.screen.get("picked")))
            self._run(each.tell_lesson({"pick": int(choices[number % len(choices)])}))

    def _run(self, work: Coroutine[Any, Any, Any]) -> Any:
        return asyncio.run_coroutine_threadsafe(work, self._loop).result()


def take_class(browser: Browser, folder: Path, *, every_screen: bool = False) -> None:
    """every_screen: also those that the manual leaves out, to look at."""
    flags = "--address", "127.0.0.1", "--spare-pages", 0, "--allow-origin", "192.168.1.20:5006"
    with running_server("--classroom", *flags) as server:
        link = f"#teacher={server.secret}"
        teacher = Tab(browser, server.url, link, size=PROJECTOR, color_scheme="light")
        phone = Tab(browser, server.url, size=PHONE, color_scheme="light", has_touch=True)

        def shoot(name: str, *in_manual: Tab) -> None:
            teacher.page.mouse.move(0, 0)
            phone.page.mouse.move(0, 0)
            teacher.page.wait_for_timeout(2000)  # for the bands, and the students' slower pool
            if phone in in_manual:
                phone.page.locator(".notices > *").last.wait_for(state="detached")
            for tab, screen in ((teacher, "projector"), (phone, "phone")):
                if every_screen or tab in in_manual:
                    tab.page.screenshot(path=folder / f"class-{name}-{screen}.png")

        def ask(lesson: str, step: int, choices: str) -> None:
            teacher.page.select_option(".desk select", f"{lesson}/{step}")
            teacher.page.click(".desk .send-step")
            at = f"lesson === '{lesson}' && qle.state.facts.lesson_screen.step === {step}"
            phone.until(f"qle.state.facts.lesson_screen?.{at}")
            shoot(f"{lesson}-{step}-asked")
            classmates.pick(choices)
            phone.page.locator(".lesson .choice").nth(int(choices[0]) - 1).click()
            teacher.shows(".question", f"{CLASSMATES + 1} of {CLASSMATES + 1} answered")
            teacher.page.click(".reveal")

        classmates = Classmates(f"{server.url}?paused=1")
        shoot("join", teacher)
        teacher.page.click(".desk .pause-all")
        ask("1-drift", 1, "1131321133")
        shoot("question", teacher, phone)
        teacher.page.click(".desk .pause-all")
        phone.until("qle.state.facts.lesson_screen.explain")
        teacher.page.click(".solve")
        shoot("explained")
        ask("1-drift", 2, "2312")
        phone.until("qle.state.facts.lesson_screen.explain")
        shoot("large")
        for name, lesson, step, choices in (
            ("drift", "1-drift", 3, "2322123"),
            ("mutant", "7-new-mutant", 4, "3321232"),
            ("walls", "5-domains", 3, "2231232"),
        ):
            ask(lesson, step, choices)
            teacher.shows(".view-class", f"{CLASSMATES + 1} of {CLASSMATES + 1} have reached")
            shoot(name, teacher, *[phone] * (name == "drift"))
        teacher.page.click(".release")
        phone.page.click("text=All lessons")
        teacher.page.click(".records")
        shoot("end")
        teacher.page.keyboard.press("Escape")
        teacher.page.click(".own-run")
        shoot("own-run")
        for tab in (teacher, phone):
            assert not tab.complaints, tab.complaints
            tab.page.context.close()

"""Every step of every lesson, as a student walks it."""

from itertools import pairwise

import pytest
from playwright.sync_api import expect

from qleapp.dashboard.lessons.format import CONTENT, read_lessons
from qleapp.dashboard.lessons.staging import stages
from tests.support.processes import wait_until

LESSONS = read_lessons(CONTENT / "lessons")
VERDICTS = {
    False: ("Your prediction held.", "What happened"),
    True: ("The theory agrees with you.", "The theory expects"),
}


def choose(tab, stage, number):
    tab.until(f"qle.state.status.generation === {stage.start} && qle.state.settings.paused")
    tab.page.locator(".lesson .choice").nth(number - 1).click()
    running(tab, stage)


def running(tab, stage):
    tab.until(
        f"qle.state.status.stop_at === {stage.end} || qle.state.status.generation === {stage.end}"
    )


def hurry(tab):
    expect(tab.page.locator(".speed option:checked")).to_have_text(f"{tab.settings['speed']} /s")
    tab.page.select_option(".speed select", label="Fastest")


# One player shows them all, so `make test` walks the first and `make test-slow` the others.
@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=[pytest.mark.slow] * (n != "1-drift")) for n in LESSONS]
)
def test_each_step_with_a_wrong_answer_an_interruption_and_the_right_one(open_tab, name):
    lesson = LESSONS[name].in_terms("paper")
    tab = open_tab(f"lesson={name}", size=(1024, 768))
    page, place = tab.page, f"{list(LESSONS).index(name) + 1}. {lesson.title}"
    for is_right in (False, True):
        for number, (step, stage) in enumerate(zip(lesson.steps, stages(lesson), strict=True), 1):
            tab.shows(".lesson .hint", f"Step {number} of")
            page.wait_for_selector(f".pointed.view-{step.plot}")
            choose(tab, stage, step.answer if is_right else step.answer % len(step.choices) + 1)
            if is_right:
                tab.until("qle.state.status.stop_at")
                page.evaluate("qle.send({ op: 'rewind', generation: 0 })")
                page.get_by_text("cannot test your prediction").wait_for()
                assert page.locator(".lesson .right").count() == 0
                page.click("text=Run the step again")
                running(tab, stage)
            hurry(tab)
            held, other = VERDICTS[step.as_class]
            right = step.choices[step.answer - 1]
            page.get_by_text(held if is_right else f"{other}: {right}").wait_for()
            tab.until(f"qle.state.status.generation === {stage.end}")
            assert page.locator(".lesson .wrong").count() == (not is_right)
            tab.select("speed", f"{stage.settings.speed} /s")
            page.click(".lesson .row .primary")
        expect(page.locator(".lesson .choice:has(.tick)")).to_contain_text(f"✓ Done{place}")
        page.click(f".lesson .choice:has-text('{lesson.title}')")


def test_the_space_bar_does_not_skip_the_explanation_and_a_reload_keeps_the_place(open_tab):
    tab = open_tab("lesson=1&step=2")
    stage = stages(LESSONS["1-drift"])[1]
    choose(tab, stage, 2)
    hurry(tab)
    tab.page.wait_for_selector(".lesson .wrong")
    fill = "(node) => getComputedStyle(node).backgroundColor"
    assert tab.page.locator(".wrong").evaluate(fill) == "rgba(0, 0, 0, 0)"
    assert tab.page.locator(".right").evaluate(fill) == "rgb(11, 103, 168)"
    tab.page.locator(".lesson [role=status]").focus()
    tab.act(lambda: tab.page.keyboard.press("Space"))
    assert not tab.settings["paused"] and tab.page.is_visible("text=Luck averages out")
    tab.until("location.search === '?lesson=1-drift&step=2&terms=paper'")
    tab.page.reload()
    tab.shows(".lesson .hint", "Step 2 of 3")
    tab.page.click("text=All lessons")
    expect(tab.page.locator(".lesson .tick")).to_have_text("1 of 3")


def test_a_phone_keeps_the_steps_plot_and_the_verdict_in_sight(open_tab):
    tab = open_tab("lesson=1", size=(390, 844), has_touch=True)

    def in_sight():
        parts = (".status", ".pointed", ".lesson")
        status, plot, lesson = (tab.page.locator(part).first.bounding_box() for part in parts)
        edges = [status["y"], status["y"] + status["height"], plot["y"]]
        edges += [plot["y"] + plot["height"], lesson["y"], 844 - 200]
        return all(upper <= lower + 1 for upper, lower in pairwise([0, *edges]))

    wait_until(in_sight)
    tab.page.wait_for_timeout(1500)  # and it stays so while the other plots arrive
    assert in_sight()
    tab.page.locator(".lesson .choice").last.click()
    hurry(tab)
    tab.page.locator(".pointed").evaluate("(node) => node.scrollIntoView()")
    tab.page.get_by_text("Your prediction held.").wait_for()
    assert in_sight()
    for part in ("text=Your prediction held.", "[data-fact=status_verdict]"):
        expect(tab.page.locator(part)).to_be_in_viewport(ratio=1)


def test_the_worksheet_prints_with_its_key_on_a_page_of_its_own(open_tab):
    tab = open_tab("lesson=4")
    html = tab.download(".worksheet").decode()
    sheet = tab.page.context.new_page()
    sheet.set_content(html)
    assert sheet.locator("math").count() > 5 and sheet.locator("script, link").count() == 0
    assert sheet.locator(".key").evaluate("(node) => getComputedStyle(node).breakBefore") == "page"
    assert "Fall to almost exactly 0" in sheet.inner_text(".key")
    sheet.close()

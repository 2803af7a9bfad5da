"""The work that a page is spared, or that waits, so that a class fits on one machine."""

import itertools
import threading
import time
from types import SimpleNamespace

import numpy as np
import pytest

import qlecore as qle
from qleapp import Chart, Plot, View
from qleapp.dashboard.host import Host
from qleapp.limits import Limits
from qleapp.live import steps
from qleapp.live.jobs import assessment
from qleapp.live.scheduling.admission import Admission
from qleapp.live.settings import DEFAULTS
from qlecore import closure, population


def test_a_busy_server_checks_the_theory_once_the_settings_have_lasted(visit, monkeypatch):
    clock = SimpleNamespace(monotonic=time.monotonic)
    monkeypatch.setattr(assessment, "time", clock)
    page = visit(host=Host()).ready()
    page.until(lambda: page.facts.get("verdict") == "trust")
    page.dashboard.host.crowding.joining = 10
    page.poll()
    now = time.monotonic()
    clock.monotonic = lambda: now
    page.set(mu=0.0294, r=0.112)
    page.play(20)
    assert page.facts["assessing"] and not page.dashboard.handle.job(assessment.ErrorEstimate).busy
    clock.monotonic = lambda: now + 3600
    page.until(lambda: page.facts.get("verdict") == "distrust")


def test_visitors_on_one_ring_share_one_check_and_any_of_them_may_leave(monkeypatch):
    model = qle.Model.ring(L=30, f=0.028, mu=0.00777, r=0.85, rho=0.6)
    begun, assess = [], closure.assess_in_steps
    monkeypatch.setattr(
        closure, "assess_in_steps", lambda *a, **k: begun.append(1) or assess(*a, **k)
    )
    monkeypatch.setattr(steps, "time", SimpleNamespace(monotonic=itertools.count().__next__))
    first, second, third = (
        assessment.assessment(model, True, np.zeros(30), Admission(Limits())) for _ in range(3)
    )
    assert [next(first), next(second), next(third)] == [None] * 3
    first.close()
    assert [[*each][-1].facts["verdict"] for each in (second, third)] == ["trust"] * 2
    assert len(begun) == 1


def test_a_plot_that_names_its_inputs_is_drawn_only_when_they_change(visit):
    drawn = []

    class Hundreds(Plot):
        name = title = "hundreds"

        def chart(self, settings):
            return Chart("x", "y")

        def frame_inputs(self, frame):
            return (frame.status["generation"] // 100,)

        def layers(self, frame):
            drawn.append(frame.status["generation"] // 100)
            return {}

    class Card(View):
        key = title = "card"
        plots = (Hundreds,)

    page = visit("N=100&L=8&speed=200&paused=1").ready()
    page.dashboard.add_view(Card)
    page.until(lambda: drawn)
    for _ in range(3):
        page.click("step")
    page.until(lambda: page.status["generation"] == 3)
    assert drawn == [0]
    page.play(100)
    assert drawn[-1] == 1
    for change in (lambda: page.set(mu=0.1), lambda: page.dashboard.pin(page.visit.frame)):
        drawn.clear()
        change()
        page.poll()
        assert drawn == [1]


def test_a_view_of_ones_own_can_come_and_go_with_a_slider(visit):
    class Rare(View):
        key = title = "rare"

        def applies(self, settings):
            return settings.mu > 0.1

    page = visit().ready()
    page.dashboard.add_view(Rare)
    page.layout = page.dashboard.__panel__()
    page.set(mu=0.15)
    assert page.widget("view-rare").visible and page.facts["heading_rare"] == "rare"
    page.set(mu=0.05)
    assert not page.widget("view-rare").visible and page.facts["heading_rare"] is None


def test_the_first_generation_of_a_costly_model_is_not_taken_in_the_quick_lane(visit, monkeypatch):
    threads, evolve = [], population.Population.evolve

    def noted(self, generations):
        if self.model.mu > 0.1:
            threads.append(threading.current_thread().name)
        evolve(self, generations)

    monkeypatch.setattr(population.Population, "evolve", noted)
    page = visit("N=20000&L=150&landscape=random&coupling_sd=0.0001&mu=0&r=0").ready()
    page.until(lambda: page.status["generation"] > 3)
    page.set(mu=0.2, r=5)
    page.until(lambda: threads)
    assert threads[0] == "qle-heavy"


def test_settings_are_still_checked_by_param_and_can_be_read_through_it():
    settings = DEFAULTS.changed({"mu": 0.02})
    assert (settings.mu, DEFAULTS.mu, settings.param.values()["mu"]) == (0.02, 0.0084, 0.02)
    with pytest.raises(ValueError, match="mu"):
        settings.changed({"mu": 5})

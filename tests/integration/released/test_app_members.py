"""The members of the app's public classes stay, and do what they did."""

import param
import pytest

from tests.integration.released import signatures


@pytest.fixture
def page():
    # Imported here, so that collecting the library's tests loads no Panel.
    from qleapp.dashboard.host import Host
    from tests.integration.dashboard.visiting import Page

    opened = Page(Host(), "N=20&L=4&paused=1").ready()
    yield opened
    opened.dashboard.close()


def test_every_member_takes_the_calls_that_it_took(release):
    members, promised = signatures.app_members(), release.recorded("members.json")
    assert promised.keys() - members.keys() == set()
    faults = {
        name: signatures.broken_calls(old, members[name]) for name, old in promised.items() if old
    }
    assert {name: found for name, found in faults.items() if found} == {}


def test_the_terms_of_a_view_show_with_its_help(page):
    from qleapp import View

    class Former(View):
        key = title = "former"
        terms = ("drift", "band")

    class Choosing(View):
        key = title = "choosing"
        terms = param.Selector(objects=["few", "many"])

    former, choosing = map(page.dashboard.add_view, (Former, Choosing))
    assert former.card().options["glossary"] == ["drift", "band"]
    assert (choosing.card().options["glossary"], choosing.terms) == ([], "few")
    domains = page.dashboard.views["domains"]
    assert "domain" in domains.terms and "domain" in type(domains).terms


def test_obey_acts_and_scene_gives_the_drawings_and_facts(page):
    drawings, facts = page.dashboard.scene(page.visit.frame)
    assert len(drawings["profile"].layers["profile_simulation"]["mean"]) == 4
    assert facts["status_generation"] == "0"
    page.dashboard.obey({"op": "toggle_pause"})
    assert not page.ready().settings["paused"]


def test_files_still_go_through_the_former_members(page):
    page.dashboard.downloads.send("snippet")
    assert page.until(lambda: page.deliveries)[0]["file"]["name"] == "run.py"
    page.dashboard.uploads.discard()
    with pytest.raises(ValueError, match="from sequences first"):
        page.dashboard.sequences.result  # noqa: B018


def test_the_pinned_frame_can_be_watched_and_set_as_a_parameter(page):
    seen = []
    page.dashboard.param.watch(lambda event: seen.append(event.new), "pinned")
    page.click("pin")
    assert len(seen) == 1 and seen[0] is page.dashboard.pinned is not None
    page.until(lambda: page.has("profile_pinned"))
    page.dashboard.param.update(pinned=None)
    page.until(lambda: not page.has("profile_pinned"))
    assert seen[1:] == [None]


def test_an_unknown_layer_is_not_pinned_and_warns(page):
    page.click("pin")
    plot = page.dashboard.views["domains"].own_plots["profile"]
    with pytest.warns(UserWarning, match="no frame has a layer 'profil'"):
        assert plot.pinned("profil") is None

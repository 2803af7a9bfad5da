"""The status line, and the other words that describe the whole run."""

from collections.abc import Iterator, Mapping
from typing import Any
from urllib.parse import urlencode

from qleapp.dashboard.plotting.terms import rounded, terms_of
from qleapp.dashboard.ui.components import Readout
from qleapp.live.declarations import spelled_out
from qleapp.live.frame import Frame
from qleapp.live.memo import Memo
from qleapp.live.settings import DISPLAY_KEYS, Settings

# `term` is the entry of the glossary that a click opens. In `text`, {} is the fact.
_ITEMS = [
    {"text": "Generation {}", "fact": "status_generation", "term": "generation"},
    {"text": "{} a second", "fact": "status_rate"},
    {"text": "H = {}", "fact": "status_H", "term": "heterozygosity"},
    {"text": "q = {}", "fact": "status_q", "term": "heterozygosity"},
    {"text": "x = {}", "fact": "status_x", "term": "ratios"},
    {"text": "y = {}", "fact": "status_y", "term": "ratios"},
    {"text": "At N = ∞: {}", "fact": "status_phase", "term": "phase"},
    {"text": "Landscape: {}", "fact": "landscape_source"},
    {"text": "{}", "fact": "status_verdict", "term": "verdict"},
    {"text": "⚠ {}", "fact": "busy"},
]
_SIGNS = {
    "closure": "✓",
    "windows": "✓",
    "band": "✓",
    "partly": "✓",
    "neither": "⚠",
    "broken": "⚠",
    "open": "",
}


def status_line(feed: str) -> Readout:
    return Readout(options={"feed": feed, "items": _ITEMS}, css_classes=["status"])


def facts(frame: Frame, place: Mapping[str, object], memo: Memo) -> dict[str, Any]:
    """The slow ones are worded again only when they change. place: of the lesson, if any."""
    settings, status, overlap = frame.settings, frame.status, terms_of(frame.settings).overlap
    trouble = frame.picture.facts.get("trouble")
    return {
        **memo.get("settings", lambda: _of_settings(settings, place), settings, *place.values()),
        **memo.get("theory", lambda: _of_theory(frame), frame.slow, trouble),
        "status_generation": f"{status['generation']:,}" + " (rewinding)" * status["seeking"],
        "status_rate": rounded(status["rate"], 2),
        f"status_{overlap.symbol}": f"{overlap.of(frame.moments.overlap):.3f}",
    }


def _of_theory(frame: Frame) -> dict[str, str]:
    facts, say = frame.picture.facts, terms_of(frame.settings).say
    validity, trouble = facts.get("validity"), facts.get("trouble") or ""
    return {
        "validity": "–" if validity is None else f"{validity:.2f}" + " ⚠" * (validity > 1),
        "status_phase": say(facts.get("phase", "")),
        "trouble": say(trouble + " The windows go on." * bool(trouble and frame.windows)),
        "status_verdict": f"{_SIGNS[facts['verdict_kind']]} {say(facts['verdict_words'])}".strip(),
        "verdict_figures": say(" ".join(_figures(frame))),
    }


def _figures(frame: Frame) -> Iterator[str]:
    """Yield the sentences that follow the verdict in its help."""
    facts = frame.picture.facts
    if "draft" in facts:
        doubt, draft = (rounded(facts[key], 2) for key in ("band_doubt", "draft"))
        yield f"The band's doubt is {doubt}, where 1 is the limit. Its draft is {draft}."
        yield f"Of its paths, {facts['broken_paths']:.0%} have broken down so far."
        if frame.script.origin:
            yield "They started from the population in the opened file."
    if "error" in facts:
        error, noise = (rounded(facts[key], 2) for key in ("error", "error_noise"))
        yield f"The closure for N = ∞ has an error ε of {error} here."
        yield f"Sampling noise alone would give a perfect theory about {noise}."
    # An earlier estimate would be one of other settings.
    if "reason" in facts and not facts["assessing"]:
        reason = facts["reason"][:1].lower() + facts["reason"][1:]
        yield f"As for the closure in the long run, without drift: {reason}"


def _of_settings(settings: Settings, place: Mapping[str, object]) -> dict[str, str]:
    changed = settings.for_a_link()
    parameters = f"{spelled_out(settings.numbers)}, seed {settings.seed}"
    if place:  # a step sets all else itself
        changed = {key: changed[key] for key in DISPLAY_KEYS if key in changed}
    facts = {"address": urlencode({**place, **changed}), "parameters": parameters}
    if settings.on_ring and settings.f:
        facts |= {"status_x": rounded(settings.x, 3), "status_y": rounded(settings.y, 3)}
    return facts

"""A page without a browser: it polls a Dashboard and keeps what the packets say."""

import base64
import itertools
import json
import time

from qleapp import Dashboard
from qleapp.dashboard.session import wire
from qleapp.dashboard.transfers.downloads import Downloads
from tests.support.processes import PATIENCE_SECONDS


class Page:
    def __init__(self, host, query="N=200&L=12"):
        self.dashboard = Dashboard(host=host, link=query)
        self.visit = self.dashboard.visit
        self.layout = self.dashboard.__panel__()
        self.status, self.settings, self.drawings, self.facts = {}, {}, {}, {}
        self.notices, self.deliveries, self.generations = [], [], []
        self.applied = 0
        self.script = {"changes": []}
        self._ids = itertools.count(1)
        self.poll()

    def poll(self, *requests):
        text = json.dumps({"id": next(self._ids), "requests": requests})
        self.last = packet = wire.decode(self.dashboard.answer(text))
        for name in ("status", "settings", "facts"):
            getattr(self, name).update(packet.get(name, {}))
        for name, news in packet.get("drawings", {}).items():
            known = self.drawings.pop(name, {"layers": {}})
            if news:
                earlier = {} if "chart" in news else known["layers"]
                self.drawings[name] = known | news | {"layers": earlier | news["layers"]}
        self.notices += packet.get("notices", [])
        self.deliveries += packet.get("deliveries", [])
        self.applied = packet.get("applied", self.applied)
        if script := packet.get("script"):
            kept = self.script["changes"][: script["kept"]]
            self.script = script | {"changes": kept + script["changes"]}
        if history := packet.get("history"):
            keep = history.get("keep", range(len(self.generations)))
            self.generations = [self.generations[int(i)] for i in keep] + [
                row[0] for row in history["numbers"]
            ]

    @property
    def layers(self):
        return {name: each for d in self.drawings.values() for name, each in d["layers"].items()}

    def bookmark(self):
        """As `bookmark.js` makes it."""
        run = {"generation": self.status["destination"], "stop_at": self.status["stop_at"]}
        beside = {name: self.facts.get(name) for name in ("pinned", "lesson")}
        return {"settings": self.settings, "script": self.script, **run, **beside}

    def until(self, condition, seconds=PATIENCE_SECONDS):
        deadline = time.monotonic() + seconds
        while not (result := condition()):
            assert time.monotonic() < deadline, (self.last, self.notices)
            time.sleep(0.005)
            self.poll()
        return result

    def ready(self):
        """Wait until every command so far shows."""
        self.until(lambda: self.applied >= self.visit.runner.posted)
        return self

    def widget(self, name):
        (found,) = self.layout.select(lambda part: name in getattr(part, "css_classes", ()))
        return found

    def click(self, name):
        self.widget(name).clicks += 1
        self.ready()

    def ask(self, op, **details):
        self.poll({"op": op, **details})
        self.ready()

    def set(self, **values):
        self.dashboard.settings.param.update(**values)
        self.ready()

    def start_playing(self, generations):
        self.visit.post(lambda controller: controller.play_for(generations))
        self.ready()

    def play(self, generations):
        self.start_playing(generations)
        self.until(lambda: self.status["stop_at"] is None)

    def upload(self, name, data, what):
        self.upload_together({name: data}, what)

    def upload_together(self, files, what):
        steps = [{"step": "begin"}]
        for name, data in files.items():
            steps.append({"step": "file", "name": name})
            steps.append({"step": "piece", "data": base64.b64encode(data).decode()})
        steps.append({"step": "end", "what": what})
        self.poll(*({"op": "upload", **step} for step in steps))

    def download(self, what):
        self.dashboard.handle.job(Downloads).send(what)
        self.until(lambda: self.deliveries)
        return self.deliveries.pop()["file"]["content"].tobytes()

    def fetch(self, op, plot):
        """Return what the browser asks for when a plot is downloaded."""
        self.ask(op, plot=plot)
        assert self.deliveries, self.notices
        return self.deliveries.pop()[op]

    def has(self, layer):
        return self.layers.get(layer) is not None

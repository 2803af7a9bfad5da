"""The dashboard in one browser tab."""

from pathlib import Path

from playwright.sync_api import expect

from tests.support.processes import PATIENCE_SECONDS

LAPTOP = (1366, 768)
PHONE = {"size": (390, 844), "has_touch": True, "is_mobile": True}
_SWIPE_STEPS = 6
PATIENCE_MS = 1000 * PATIENCE_SECONDS
expect.set_options(timeout=PATIENCE_MS)

_PLOTTED = """([plot, layer, column]) => Array.from(
    qle.plots[plot].figure.named(layer).data[column])"""
_ALL_DRAWN = """Object.keys(qle.state.drawings).every(
    (name) => qle.plots[name]?.figure?.chart.item.root_id
        === qle.state.drawings[name].chart.item.root_id)"""

# Drawing twenty frames a second in software takes a whole core. Commands still show at once.
_FEWER_FRAMES = """() => {
    let feed;
    const slowed = (given) => {
        const { poller } = (feed = given);
        const answered = Object.getPrototypeOf(poller).answered.bind(poller);
        poller.answered = (news) => answered({ ...news, interval: Math.max(news.interval, 250) });
    };
    Object.defineProperty(window, "qle", { get: () => feed, set: slowed });
}"""
_FORGET_ON_LEAVING = """addEventListener("pagehide", () => {
    sessionStorage.clear();
    localStorage.clear();
})"""
_NO_LONG_PRESS = """() => {
    const usual = setTimeout;
    window.setTimeout = (call, ms, ...rest) => usual(call, ms === 300 ? 1e9 : ms, ...rest);
    addEventListener("pointerup", () => (window.setTimeout = usual), { capture: true, once: true });
}"""


class Tab:
    def __init__(self, browser, url, query="", *, size=LAPTOP, wait=True, page=None, **options):
        """Open the link in a new context with these options, or in a `page` from `vacate`."""
        if page is None:
            page = browser.new_context(**options).new_page()
            page.set_default_timeout(PATIENCE_MS)
            page.add_init_script(f"({_FEWER_FRAMES})()")
        self.page = page
        self.resize(size)
        self.complaints = []
        own = ("/".join(url.split("/")[:3]), "blob:", "data:")
        self._listeners = {
            "console": self._heard,
            "pageerror": lambda error: self.complaints.append(error.stack or error.message),
            "request": lambda r: r.url.startswith(own) or self.complaints.append(r.url),
        }
        for event, listener in self._listeners.items():
            page.on(event, listener)
        page.goto(f"{url}?{query}" if query else url)
        if wait:
            self.streaming()

    def vacate(self):
        """Leave the dashboard, and return the page with nothing left of the visit but caches."""
        page = self.page
        page.evaluate(_FORGET_ON_LEAVING)
        page.goto("about:blank")
        page.mouse.move(0, 0)
        for event, listener in self._listeners.items():
            page.remove_listener(event, listener)
        return page

    def resize(self, size):
        self.page.set_viewport_size(dict(zip(("width", "height"), size, strict=True)))

    def _heard(self, message):
        if message.type in ("error", "warning"):
            self.complaints.append(message.text)

    def streaming(self):
        self.until("window.qle?.state.applied > 0 && qle.state.frames > 0")
        self.drawn()

    def until(self, expression):
        self.page.wait_for_function(f"() => {expression}")

    def drawn(self):
        self.until(_ALL_DRAWN)
        self.page.evaluate(
            "new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))"
        )

    def act(self, action):
        """Do something that sends one command, and wait until its effect is drawn."""
        before = self.page.evaluate("qle.state.applied")
        action()
        self.until(f"qle.state.applied > {before} && !qle.state.status.seeking && !qle.dragged")
        self.drawn()

    def click(self, selector):
        self.act(lambda: self.page.click(selector))

    def box(self, key):
        return self.page.locator(f".{key} input[type=text]")

    def slider(self, key):
        return self.page.locator(f".{key} input[type=range]")

    def enter(self, key, text):
        self.box(key).fill(str(text))
        self.box(key).press("Enter")

    def type(self, key, text):
        self.act(lambda: self.enter(key, text))

    def slide(self, key, position):
        self.act(lambda: self.slider(key).fill(str(position)))
        expect(self.box(key)).to_have_value(f"{self.settings[key]:.10g}")

    def select(self, name, label):
        self.act(lambda: self.page.select_option(f".{name} select", label=label))

    def choose(self, key, label):
        self.act(lambda: self.page.locator(f".tabs.{key}").get_by_label(label, exact=True).check())

    def run_past(self, generation):
        self.until(f"qle.state.status.generation > {generation}")

    @property
    def settings(self):
        return self.page.evaluate("qle.state.settings")

    @property
    def generation(self):
        return self.page.evaluate("qle.state.status.generation")

    def plotted(self, plot, layer, column):
        """Return a column of the data source that Bokeh draws."""
        return self.page.evaluate(_PLOTTED, [plot, layer, column])

    def until_plotted(self, plot, layer):
        self.until(f"qle.plots['{plot}']?.figure?.poured['{layer}']")

    @property
    def means(self):
        return self.plotted("profile", "profile_simulation", "mean")

    def screen_point(self, plot, x, y):
        self.until(f"qle.plots.{plot}?.figure?.view.is_idle")
        return self.page.evaluate(
            """([name, x, y]) => {
                const { frame, el } = qle.plots[name].figure.view;
                const box = el.getBoundingClientRect();
                return [box.x + frame.x_scale.compute(x), box.y + frame.y_scale.compute(y)];
            }""",
            [plot, x, y],
        )

    def drag(self, plot, start, end):
        mouse = self.page.mouse
        first, last = self.screen_point(plot, *start), self.screen_point(plot, *end)
        mouse.move(*first)
        # Bokeh takes a button held still for 0.3 s as a long press, which a loaded machine causes.
        self.page.evaluate(_NO_LONG_PRESS)
        mouse.down()
        mouse.move(*last, steps=6)
        mouse.up()

    def swipe(self, start, across, down):
        """Draw a finger over the screen from a point, by so many pixels."""
        touch = self.page.context.new_cdp_session(self.page)
        for step, kind in enumerate(["touchStart", *["touchMove"] * _SWIPE_STEPS, "touchEnd"]):
            share = step / _SWIPE_STEPS
            point = {"x": start[0] + share * across, "y": start[1] + share * down}
            points = [] if kind == "touchEnd" else [point]
            touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
        touch.detach()

    def download(self, selector):
        with self.page.expect_download() as arrival:
            self.page.click(selector)
        return Path(arrival.value.path()).read_bytes()

    def open_files(self):
        self.page.click(".files")
        self.page.wait_for_selector("dialog[open]")

    def upload(self, what, name, data):
        if what != "sequences":
            self.open_files()
        file = {"name": name, "mimeType": "application/octet-stream", "buffer": data}
        self.page.set_input_files(f".open-{what} input", file)

    def notice(self, text):
        self.page.locator(".notices").get_by_text(text).first.wait_for()

    def shows(self, selector, text):
        expect(self.page.locator(selector).first).to_contain_text(text)

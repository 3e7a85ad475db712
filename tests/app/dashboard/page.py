"""The pricing page, as its tests use it."""

import re
from urllib.parse import urlencode

from tests.app.support import KEY, csv_rows

#: Chromium itself logs each refusal that the API is meant to give.
_EXPECTED_REFUSAL = re.compile(r"Failed to load resource: .* status of (401|422) ")
_DROP = """([text, name]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([text], name));
    dispatchEvent(new DragEvent("drop", { dataTransfer }));
}"""
_RECORD_CHARTS = """() => {
    const construct = (Plot, [options, points, box]) => new Plot(options, (box.points = points), box);
    window.uPlot = new Proxy(uPlot, { construct });
}"""

MARKUP = "<img src=x onerror=alert(1)>"


class PricingPage:
    def __init__(self, tab, url):
        self.tab, self.url, self.faults = tab, url, []
        tab.set_default_timeout(60_000)
        tab.on("pageerror", lambda error: self.faults.append(error.stack))
        tab.on("console", self._check_message)
        tab.on("request", self._check_request)

    def _check_message(self, message):
        if message.type in ("error", "warning") and not _EXPECTED_REFUSAL.match(message.text):
            self.faults.append(message.text)

    def _check_request(self, request):
        if not request.url.removeprefix("blob:").startswith(f"{self.url}/"):
            self.faults.append(request.url)

    def open(self, state, key=KEY):
        if key:
            self.tab.add_init_script(f"sessionStorage.setItem('drawdown-pricer.key', '{key}')")
        self.tab.goto(f"{self.url}/#{urlencode(state)}")
        self.settle()

    def settle(self):
        self.tab.locator("#price").wait_for(state="attached")
        self.tab.locator("[aria-busy=true]").first.wait_for(state="detached")

    def __getitem__(self, name):
        return self.tab.locator(f'[id="{name}"]')

    def type(self, name, text):
        self[name].fill(text)
        self.settle()

    def choose(self, name, value):
        self[name].select_option(value)
        self.settle()

    def press(self, name):
        self[name].click()
        self.settle()

    def drop(self, text, name="file.csv"):
        self.tab.evaluate(_DROP, [text, name])
        self.settle()

    def record_charts(self):
        """From now on, `charts` gives the points of each chart that is in view."""
        self.tab.evaluate(_RECORD_CHARTS)

    def charts(self):
        self.tab.locator("#figure canvas").first.wait_for()
        return self.tab.evaluate("[...document.querySelectorAll('.chart')].map((box) => box.points)")

    def is_in_sight(self, selector):
        box = self.tab.locator(selector).first.bounding_box()
        return box["y"] >= 0 and box["y"] + box["height"] <= self.tab.viewport_size["height"]

    def number(self, selector="#price"):
        text = self.tab.locator(selector).inner_text().replace("−", "-").replace(",", "")
        return float(text[:-1]) / 100 if text.endswith("%") else float(text)

    def error_at(self, name):
        assert self[name].get_attribute("aria-invalid") == "true"
        return self[f"{name}-error"].text_content()

    def saved_rows(self, card="view"):
        with self.tab.expect_download() as download:
            self[card].get_by_text("Save CSV").click()
        return csv_rows(download.value.path().read_text())

    def copied(self, button):
        button.click()
        self["toast"].get_by_text("opied").wait_for()
        return self.tab.evaluate("navigator.clipboard.readText()")

"""Headless Chromium through ChromeDriver, whose protocol is JSON over HTTP on loopback."""

import base64
import contextlib
import http.client
import json
import os
import re
import shutil
import subprocess

import pytest

FLAGS = [
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update", "--disable-dev-shm-usage"),
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost",
]
PHONE, DESKTOP = 360, 1100
HOSTILE_NAMES = ("</script><script>ran=1</script>", "\"'><img src=x onerror=ran=1>", "<!--&amp;")
_DRAWN = """
const done = arguments[0], drawn = (chart) => chart.childNodes.length;
const poll = () => [...document.querySelectorAll(".apagent-chart")].every(drawn)
  ? done() : setTimeout(poll, 10);
poll();
"""


class Browser:
    def __init__(self, port, binary, profile):
        self._port, self._prefix = port, "/session"
        flags = [*FLAGS, f"--user-data-dir={profile}", *["--no-sandbox"] * (os.geteuid() == 0)]
        wanted = {
            "goog:chromeOptions": {"binary": binary, "args": flags},
            "goog:loggingPrefs": {"browser": "ALL"},
        }
        self._prefix += "/" + self._ask("", capabilities={"alwaysMatch": wanted})["sessionId"]

    def show(self, path, width=DESKTOP, scheme="light"):
        size = {"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": False}
        self.devtools("Emulation.setScrollbarsHidden", hidden=True)
        self.devtools("Emulation.setDeviceMetricsOverride", **size)
        features = [{"name": "prefers-color-scheme", "value": scheme}]
        self.devtools("Emulation.setEmulatedMedia", features=features)
        self._ask("/url", url=path.as_uri())
        self._ask("/execute/async", script=_DRAWN, args=[])

    def value(self, expression):
        return self._ask("/execute/sync", script=f"return {expression}", args=[])

    def texts(self, selector):
        nodes = f"[...document.querySelectorAll({json.dumps(selector)})]"
        return self.value(f"{nodes}.map((node) => node.textContent)")

    def complaints(self):
        """The console since the last call: errors, and whatever the policy refused."""
        return [entry["message"] for entry in self._ask("/se/log", type="browser")]

    def picture(self, path, height=None):
        page = self.devtools("Page.getLayoutMetrics")["cssContentSize"]
        clip = {**page, "height": height or page["height"], "scale": 1}
        taken = self.devtools("Page.captureScreenshot", captureBeyondViewport=True, clip=clip)
        path.write_bytes(base64.b64decode(taken["data"]))

    def devtools(self, command, **parameters):
        return self._ask("/goog/cdp/execute", cmd=command, params=parameters)

    def close(self):
        self._ask("", "DELETE")

    def _ask(self, path, method="POST", **body):
        link = http.client.HTTPConnection("127.0.0.1", self._port, timeout=120)
        with contextlib.closing(link):
            link.request(method, self._prefix + path, json.dumps(body))
            answer = link.getresponse()
            value = json.load(answer)["value"]
        assert answer.status == 200, value["message"]
        return value


@contextlib.contextmanager
def chromium(profile):
    binary, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (binary and driver):
        give_up = pytest.fail if os.environ.get("CI", "").lower() in ("true", "1") else pytest.skip
        give_up("chromium and chromium-driver are not installed")
    with subprocess.Popen([driver, "--port=0"], stdout=subprocess.PIPE, text=True) as process:
        try:
            ports = (re.search(r"successfully on port (\d+)", line) for line in process.stdout)
            port = int(next(filter(None, ports))[1])
            with contextlib.closing(Browser(port, binary, profile)) as browser:
                yield browser
        finally:
            process.terminate()


def check_page(browser, path):
    """A report with HOSTILE_NAMES among its neighbours, at both widths and in both schemes."""
    for width in (PHONE, DESKTOP):
        for scheme in ("dark", "light"):
            browser.show(path, width, scheme)
            assert browser.complaints() == []
            assert browser.value("document.documentElement.scrollWidth") == width
            assert browser.value("document.querySelector('svg[role]').clientWidth") > 0.8 * width
            style = "getComputedStyle(document.body)"
            colours = browser.value(f"[{style}.backgroundColor, {style}.color]")
            page, text = (int(re.search(r"\d+", colour)[0]) for colour in colours)
            assert (text - page if scheme == "dark" else page - text) > 150
    assert set(HOSTILE_NAMES) <= set(browser.texts("td bdi")) & set(browser.texts("svg title"))
    assert (browser.value("window.ran"), browser.texts("img")) == (None, [])
    assert browser.value("performance.getEntriesByType('resource').length") == 0

"""Headless Chromium, and a record of all that a page asks for or gets wrong."""

import os
import shutil
import time
from contextlib import contextmanager

import pytest

# Only a failing test waits this long.
TIMEOUT = 45

# Each would run, vanish or change if a page or Plotly took it for anything but text.
AWKWARD_NAMES = (
    "<script>",
    "=1+1",
    "</script><script>window.ran=1</script>",
    "<img src=x onerror=window.ran=1>",
    "<b>a</b><br>&amp;",
    "%{x} {{7*7}}",
    "__proto__",
    "车床 \"'",
)

_QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


@contextmanager
def chromium():
    """Start a headless browser. The test is skipped where there is none, unless this is CI."""
    programs = map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))
    program = next(filter(None, programs), None)
    if not os.environ.get("CI"):
        pytest.importorskip("playwright")
        if program is None:
            pytest.skip("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=_QUIET)
        try:
            yield browser
        finally:
            browser.close()


class Visit:
    """An open page. On leaving, it must have thrown nothing, and asked only for its own address."""

    def __init__(self, browser, url):
        self.url = url
        self.requests = []
        self.errors = []
        self.page = browser.new_page(viewport={"width": 1400, "height": 1000})
        self.page.set_default_timeout(1000 * TIMEOUT)
        self.page.on("request", lambda request: self.requests.append(request.url))
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))
        self.page.on("console", self._on_console)
        self.page.goto(url)

    def _on_console(self, message):
        # A request that the page's policy blocks never counts as one, but is reported here.
        if "Content Security Policy" in message.text or message.text.startswith("Error:"):
            self.errors.append(message.text)

    def __enter__(self):
        return self

    def __exit__(self, failure, *_):
        try:
            if failure is None:
                assert self.errors == []
                assert self.page.evaluate("window.ran") is None
                own = (self.url, "data:", "blob:")
                assert [url for url in self.requests if not url.startswith(own)] == []
        finally:
            self.page.close()

    def texts(self, selector):
        """The text of each element that the selector matches."""
        return [text.strip() for text in self.page.locator(selector).all_text_contents()]

    def until(self, selector, text=None):
        """Wait for a visible element, with `text` in it if that is given."""
        self.page.locator(selector, has_text=text).first.wait_for()

    def until_true(self, expression):
        """Wait until a JavaScript expression is true on the page."""
        # Not `wait_for_function`, whose eval the page's policy forbids.
        deadline = time.monotonic() + TIMEOUT
        while not self.page.evaluate(expression):
            assert time.monotonic() < deadline, expression
            self.page.wait_for_timeout(50)

    def until_gone(self, selector):
        """Wait until the first element that the selector matches is hidden."""
        self.page.locator(selector).first.wait_for(state="hidden")

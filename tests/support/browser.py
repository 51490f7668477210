"""Open a page in a real browser, and fail on any console error or request."""

import re
import shutil
from contextlib import contextmanager
from urllib.parse import urlsplit

import pytest

QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


@contextmanager
def _browser(*flags):
    playwright = pytest.importorskip("playwright.sync_api")
    chromium = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not chromium:
        pytest.skip("no Chromium on PATH")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium, args=[*QUIET, *flags])
        yield browser
        browser.close()


@contextmanager
def opened_on_loopback(address, width=1000):
    """Open a page of a server that the test started. Requests to anywhere else are blocked."""
    server = f"http://127.0.0.1:{urlsplit(address).port}/"
    with _browser("--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1") as browser:
        context = browser.new_context(viewport={"width": width, "height": 800}, service_workers="block")
        context.route(re.compile(f"^(?!{re.escape(server)})"), lambda route: route.abort())
        page = context.new_page()
        page.goto(address)
        yield page


@contextmanager
def opened(path, width=1000):
    faults, address = [], path.resolve().as_uri()
    with _browser() as browser:
        page = browser.new_context(viewport={"width": width, "height": 800}, offline=True).new_page()
        page.on("console", lambda message: faults.append(message.text) if message.type == "error" else None)
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on(
            "request",
            lambda sent: None if sent.url.startswith((address, "data:")) else faults.append(sent.url),
        )
        page.goto(address)
        yield page
    assert faults == []

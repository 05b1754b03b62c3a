"""The machine's own Chromium, headless."""

import contextlib
import shutil

from playwright.sync_api import sync_playwright

from tests.support.daemon import require_tools

_OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@contextlib.contextmanager
def chromium():
    require_tools("chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=_OFFLINE)
        with contextlib.closing(browser):
            yield browser

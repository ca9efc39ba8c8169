"""Starts the system's Chromium, and opens the page in it."""

import os
import shutil
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
]


def chromium_path():
    return os.environ.get("CHROMIUM") or shutil.which("chromium")


@contextmanager
def chromium():
    assert chromium_path(), "install Chromium, or name its program in CHROMIUM"
    with (
        sync_playwright() as driver,
        driver.chromium.launch(executable_path=chromium_path(), args=FLAGS) as browser,
    ):
        yield browser


def drawn(page):
    """Waits until the view has drawn its first answer."""
    page.locator("main[aria-busy=false]").wait_for()
    return page

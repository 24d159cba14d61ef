"""A tab in headless Chromium."""

import shutil
import sys
from contextlib import contextmanager

from playwright.sync_api import sync_playwright


@contextmanager
def tab():
    if not (executable := shutil.which("chromium") or shutil.which("chromium-browser")):
        sys.exit("This part needs Chromium on the PATH: sudo apt-get install chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=executable).new_page()


def heap_mb(page):
    """What its scripts hold after a garbage collection."""
    tools = page.context.new_cdp_session(page)
    tools.send("HeapProfiler.collectGarbage")
    used = tools.send("Runtime.getHeapUsage")["usedSize"]
    tools.detach()
    return used / 1e6

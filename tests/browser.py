"""A real Chromium for tests. Import `chromium` and `open_page` into a test module or a conftest.py."""

import shutil
from urllib.parse import urlsplit

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect, sync_playwright

expect.set_options(timeout=20_000)  # a limit on patience, not a test of speed


@pytest.fixture(scope="module")
def chromium():
    """Per module, because Playwright holds this thread's event loop for as long as it runs."""
    executable = shutil.which("chromium") or shutil.which("chromium-browser")
    if executable is None:
        pytest.skip("needs Chromium on the PATH: sudo apt-get install chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=executable)
        yield browser
        browser.close()


@pytest.fixture
def open_page(chromium):
    """Opens a URL in a fresh profile. An error in the page, or a request elsewhere, fails the test."""
    contexts, faults = [], []

    def open_page(url, size=(1366, 768), **options):
        def check_address(request):
            if urlsplit(request.url).netloc != urlsplit(url).netloc:
                faults.append(f"request to {request.url}")

        def check_message(message):
            # The browser itself logs each attempt to reach a server that has stopped.
            if message.type == "error" and not message.text.startswith("WebSocket connection to"):
                faults.append(message.text)

        contexts.append(chromium.new_context(viewport={"width": size[0], "height": size[1]}, **options))
        page = contexts[-1].new_page()
        page.on("request", check_address)
        page.on("websocket", check_address)
        page.on("console", check_message)
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.goto(url)
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert faults == [], faults


def with_plots(page):
    """A page fetches Plotly only once it is live, and a server that ended before then would be an error."""
    page.wait_for_function("() => 'Plotly' in window")
    return page


def assert_accessible(page, within=None):
    """axe-core finds no breach of WCAG 2.2 AA in what shows now. `within` is a selector, and saves time."""
    tags = ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa", "wcag22aa"]
    axe = Axe("0") if page.evaluate("'axe' in window") else Axe()  # loading it again takes a second
    results = axe.run(page, within, {"runOnly": tags, "resultTypes": ["violations"]})
    assert results.violations_count == 0, results.generate_report()
